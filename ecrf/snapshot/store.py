"""The files of the state directory that hold sources, and the snapshots compiled from them.

    sources/ID/                            a loaded source, in a form that every later release reads
    cache/ID[.PARTNERS].addressesN.arrow   the source's address index
    cache/KEY.joinN.arrow                  the boundaries of all sources together
    cache/ID.KEY.zonesN.arrow              where the source's addresses lie among those boundaries
    cache/VERSION.aliasesN.arrow           the local aliases of all sources, and their findings
    cache/ID.fieldsN.json                  the findings of the source's field checks
    cache/VERSION.KEY.harmN.json           the harm of the version's findings; it may be absent

ID is the source's id, which is a hash of its content. PARTNERS is a hash of the ids of the sources
with which it shares aliases, if there are any. KEY is a hash of all boundary layers and of the
compile settings. VERSION is the version's id. N is `LAYOUT`.

A file's name thus depends on what it was made from, so no file is ever changed, and versions share
the files that they have in common. A release with another layout simply compiles `cache/` again.
Every file is checked against its checksum before it is used.
"""

import contextlib
import errno
import hashlib
import time
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ecrf.model.problems import Finding
from ecrf.snapshot.address_zones import AddressZones
from ecrf.snapshot.array_files import (
    ArrayFile,
    is_intact,
    map_array_file,
    verify_array_file,
    write_array_file,
)
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.checksums import DamagedFile, read_checked_json, write_checked_json
from ecrf.snapshot.compile.address_zones import compile_address_zones
from ecrf.snapshot.compile.addresses import compile_addresses
from ecrf.snapshot.compile.aliases import alias_partners
from ecrf.snapshot.compile.boundaries import CompileSettings, compile_boundaries
from ecrf.snapshot.compile.findings import collect_source_findings
from ecrf.snapshot.compile.local_aliases import (
    CompiledAliases,
    compile_local_aliases,
    decode_local_aliases,
    has_local_aliases,
)
from ecrf.snapshot.files import remove
from ecrf.snapshot.judged_findings import JudgedFindings
from ecrf.snapshot.snapshot import CompiledBoundaries, Snapshot, SourceSummary
from ecrf.snapshot.stored_source import (
    StoredSource,
    finding_from_json,
    finding_to_json,
    write_source,
)
from ecrf.sources.load import LoadedSource
from lvf.index.addresses import AddressIndex

# Raise this with any change to the arrays, or to the keys and hashes that are stored in them.
LAYOUT = 7

# What a version consists of: the id of each source, by the source's name.
SourceIds = dict[str, str]
# The ids of the sources with which one source shares aliases.
Partners = tuple[str, ...]

_Opened = TypeVar("_Opened")


class MappingRevision(NamedTuple):
    """The state of one LoST mapping. A version's file stores it as a list, in this order."""

    digest: str
    updated: float


class _OpenedAddresses(NamedTuple):
    address_index: AddressIndex
    findings: list[Finding]


class _OpenedFile(NamedTuple):
    inode: int | None  # A file that is rebuilt after damage has a new one.
    content: Any


def _inode_of(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None


def _short_hash(text: str, length: int) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def version_id(sources: SourceIds) -> str:
    """Return the id of a version. The same data has the same id on any machine, under any name."""
    return _short_hash(" ".join(sorted(sources.values())), length=12)


def _distinct_ids(sources: SourceIds) -> list[str]:
    """Return the sources' ids in order. Two sources with the same content have one id."""
    return sorted(set(sources.values()))


class Store:
    """Stores sources, compiles them, and opens the result as a `Snapshot`.

    A new version takes three steps: `add_source` for each new source, `compile`, and `open`.
    """

    def __init__(self, folder: Path, settings: CompileSettings) -> None:
        self._folder = folder
        self._sources_folder = folder / "sources"
        self._cache_folder = folder / "cache"
        self._settings = settings
        # Files never change, so what was opened for one version also serves the next.
        self._opened: dict[Path, _OpenedFile] = {}
        # Finding partners reads feature ids from disk, and is needed several times for a version.
        self._cached_partners = lru_cache(maxsize=4)(self._find_partners)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the folder and the settings. Another process maps the files for itself."""
        return Store, (self._folder, self._settings)

    # Sources

    def has_source(self, source_id: str) -> bool:
        return self._source_path(source_id).is_dir()

    def has_whole_source(self, source_id: str) -> bool:
        """Return whether a source is stored, and all its layers can be read whole."""
        try:
            self.source(source_id).verify()
        except DamagedFile:
            return False
        return True

    def features_digest(self, source_id: str) -> str:
        """Return a hash of a source's features, or its id if it is too damaged to have one."""
        try:
            return self.source(source_id).features_digest
        except DamagedFile:
            return source_id

    def add_source(self, source_id: str, source: LoadedSource) -> None:
        """Store a source, in place of any damaged copy of it."""
        path = self._source_path(source_id)
        if not self.has_whole_source(source_id):
            remove(path)
        self._opened.pop(path, None)
        try:
            write_source(path, source)
        except OSError as error:
            # Another process may have stored the same content meanwhile.
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise

    def source(self, source_id: str) -> StoredSource:
        return self._open_once(self._source_path(source_id), StoredSource)

    def sources(self, sources: SourceIds) -> list[StoredSource]:
        """Return the distinct sources of a version, in order of id."""
        return [self.source(source_id) for source_id in _distinct_ids(sources)]

    def sources_by_name(self, sources: SourceIds) -> dict[str, StoredSource]:
        return {name: self.source(source_id) for name, source_id in sources.items()}

    def add_field_findings(self, source_id: str, find: Callable[[], list[Finding]]) -> None:
        """Store the results of a source's field checks. `find` runs only if none are stored."""
        path = self._field_findings_path(source_id)
        try:
            read_checked_json(path)
        except DamagedFile:
            write_checked_json(path, {"findings": [finding_to_json(finding) for finding in find()]})

    def has_field_findings(self, source_id: str) -> bool:
        """Return whether the results of a source's field checks are stored, and whole."""
        try:
            read_checked_json(self._field_findings_path(source_id))
        except DamagedFile:
            return False
        return True

    def field_findings(self, source_id: str) -> list[Finding]:
        """Return the stored results of a source's field checks, if there are any."""
        path = self._field_findings_path(source_id)
        stored = read_checked_json(path).content["findings"] if path.exists() else []
        return [finding_from_json(fields) for fields in stored]

    def add_judged_findings(self, sources: SourceIds, judged: JudgedFindings) -> None:
        path = self._judged_findings_path(sources)
        write_checked_json(path, judged.to_json())
        self._opened.pop(path, None)

    def judged_findings(self, sources: SourceIds) -> JudgedFindings:
        """Return the harm of a version's findings. It is empty if that is not stored whole."""
        try:
            return self._open_once(self._judged_findings_path(sources), _read_judged_findings)
        except (DamagedFile, OSError):
            return JudgedFindings()

    def _partners(self, sources: SourceIds) -> dict[str, Partners]:
        """Return the alias partners of each source, by the source's id."""
        return self._cached_partners(tuple(_distinct_ids(sources)))

    def _find_partners(self, source_ids: tuple[str, ...]) -> dict[str, Partners]:
        stored = [self.source(source_id) for source_id in source_ids]
        return {
            source.folder.name: tuple(partner.folder.name for partner in partners)
            for source, partners in alias_partners(stored).items()
        }

    # File names

    def _source_path(self, source_id: str) -> Path:
        return self._sources_folder / source_id

    def _field_findings_path(self, source_id: str) -> Path:
        return self._cache_folder / f"{source_id}.fields{LAYOUT}.json"

    def _judged_findings_path(self, sources: SourceIds) -> Path:
        stem = f"{version_id(sources)}.{self._boundaries_key(sources)}"
        return self._cache_folder / f"{stem}.harm{LAYOUT}.json"

    def _addresses_path(self, source_id: str, partners: Partners) -> Path:
        stem = source_id
        if partners:
            stem += "." + _short_hash(" ".join(partners), length=16)
        return self._cache_folder / f"{stem}.addresses{LAYOUT}.arrow"

    def _boundaries_key(self, sources: SourceIds) -> str:
        digests = sorted(
            source.boundaries_digest for source in self.sources(sources) if source.boundaries_digest
        )
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings)
        # This exact text, label included, is part of the layout. If it changed, existing files
        # would not be found, and a server on a read-only state directory cannot compile new ones.
        return _short_hash(f"({digests!r}, JoinSettings({settings}))", length=24)

    def _boundaries_path(self, sources: SourceIds) -> Path:
        return self._cache_folder / f"{self._boundaries_key(sources)}.join{LAYOUT}.arrow"

    def _zones_paths(self, sources: SourceIds) -> dict[str, Path]:
        """Return the path of each source's address zones, by the source's id."""
        key = self._boundaries_key(sources)
        return {
            source_id: self._cache_folder / f"{source_id}.{key}.zones{LAYOUT}.arrow"
            for source_id in _distinct_ids(sources)
        }

    def _local_aliases_path(self, sources: SourceIds) -> Path | None:
        if not any(map(has_local_aliases, self.sources(sources))):
            return None
        return self._cache_folder / f"{version_id(sources)}.aliases{LAYOUT}.arrow"

    def _compiled_paths(self, sources: SourceIds) -> list[Path]:
        """Return the paths of all the compiled files that make up one snapshot."""
        addresses = [
            self._addresses_path(source_id, partners)
            for source_id, partners in self._partners(sources).items()
        ]
        paths = [self._boundaries_path(sources), *addresses, *self._zones_paths(sources).values()]
        aliases_path = self._local_aliases_path(sources)
        return [*paths, aliases_path] if aliases_path else paths

    # Compiling

    def is_compiled(self, sources: SourceIds) -> bool:
        """Return whether every compiled file of the snapshot exists and is whole."""
        try:
            return all(map(is_intact, self._compiled_paths(sources)))
        except DamagedFile:  # The files' names depend on the stored sources.
            return False

    def damaged_cache_files(self) -> list[DamagedFile]:
        """Verify the files of `cache/`, except those in another layout, which are never read."""
        damage = []
        for path in sorted(self._cache_folder.glob(f"[!.]*[a-z]{LAYOUT}.*")):
            try:
                if path.suffix == ".json":
                    read_checked_json(path)
                else:
                    with contextlib.suppress(FileNotFoundError):
                        verify_array_file(path)
            except DamagedFile as error:
                if path.exists():  # Otherwise it has just been pruned.
                    damage.append(error)
        return damage

    def compile(self, sources: SourceIds) -> None:
        """Compile each file of the snapshot that is missing or damaged."""
        partners = self._partners(sources)
        for source_id in _distinct_ids(sources):
            self.compile_addresses(source_id, partners[source_id])

        boundaries_path = self._boundaries_path(sources)
        if not is_intact(boundaries_path):
            compiled = compile_boundaries(self.sources(sources), self._settings)
            write_array_file(boundaries_path, compiled)

        for source_id, zones_path in self._zones_paths(sources).items():
            if not is_intact(zones_path):
                boundaries = self._open_boundaries(sources)
                compiled = compile_address_zones(
                    layers=boundaries.layers,
                    provisioning=boundaries.provisioned,
                    source=self.source(source_id),
                    index=self.address_index(source_id, partners[source_id]),
                )
                write_array_file(zones_path, compiled)

        aliases_path = self._local_aliases_path(sources)
        if aliases_path and not is_intact(aliases_path):
            book = self._open(sources, updated={}, change_sets=[], local_aliases={}).addresses
            compiled = compile_local_aliases(self.sources(sources), book, time.time())
            write_array_file(aliases_path, compiled)

    def compile_addresses(self, source_id: str, partners: Partners = ()) -> None:
        """Compile one source's address index, unless that has been done already."""
        path = self._addresses_path(source_id, partners)
        if is_intact(path):
            return
        source = self.source(source_id)
        partner_sources = [self.source(partner) for partner in partners]
        findings = collect_source_findings(source, partner_sources)
        compiled = ArrayFile(
            arrays=compile_addresses(source, partner_sources),
            metadata=[finding_to_json(finding) for finding in findings],
        )
        write_array_file(path, compiled)

    # Opening

    def open(
        self, sources: SourceIds, updated: dict[str, float], change_sets: list[ChangeSet]
    ) -> Snapshot:
        """Open the snapshot of sources that have been compiled.

        `updated` and `change_sets` depend on earlier versions, so the caller supplies them.
        """
        aliases_path = self._local_aliases_path(sources)
        local_aliases = self._open_once(aliases_path, _read_local_aliases) if aliases_path else {}
        return self._open(sources, updated, change_sets, local_aliases)

    def _open(
        self,
        sources: SourceIds,
        updated: dict[str, float],
        change_sets: list[ChangeSet],
        local_aliases: dict[str, CompiledAliases],
    ) -> Snapshot:
        zones_paths = self._zones_paths(sources)
        partners = self._partners(sources)
        summaries = []
        for name, source_id in sorted(sources.items()):
            stored = self.source(source_id)
            addresses = self._open_addresses(source_id, partners[source_id])
            own_aliases = local_aliases.get(source_id, CompiledAliases())
            summaries.append(
                SourceSummary(
                    name=name,
                    id=source_id,
                    layers=stored.summaries,
                    findings=[*addresses.findings, *own_aliases.findings],
                    modified=stored.modified,
                    index=addresses.address_index,
                    zones=self._open_once(zones_paths[source_id], _read_zones),
                    local_aliases=own_aliases.aliases,
                )
            )
        return Snapshot(
            version=version_id(sources),
            sources=summaries,
            boundaries=self._open_boundaries(sources),
            updated=updated,
            change_sets=change_sets,
        )

    def address_index(self, source_id: str, partners: Partners = ()) -> AddressIndex:
        """Return one source's address index, and compile it first if need be.

        Partners add only aliases, so the points and sides have the same rows without them.
        """
        self.compile_addresses(source_id, partners)
        return self._open_addresses(source_id, partners).address_index

    def mapping_revisions(self, sources: SourceIds) -> dict[str, MappingRevision]:
        """Return each mapping's digest and the time of change in its data, by LoST sourceId."""
        return {
            boundary.source_id: MappingRevision(boundary.digest, boundary.updated)
            for layer in self._open_boundaries(sources).layers.values()
            for boundary in layer.boundaries
        }

    def _open_once(self, path: Path, read: Callable[[Path], _Opened]) -> _Opened:
        inode = _inode_of(path)
        opened = self._opened.get(path)
        # A file that has been deleted is still mapped, and still good.
        if opened is None or inode not in (None, opened.inode):
            opened = self._opened[path] = _OpenedFile(inode, read(path))
        content: _Opened = opened.content
        return content

    def _open_boundaries(self, sources: SourceIds) -> CompiledBoundaries:
        return self._open_once(self._boundaries_path(sources), _read_boundaries)

    def _open_addresses(self, source_id: str, partners: Partners) -> _OpenedAddresses:
        return self._open_once(self._addresses_path(source_id, partners), self._read_addresses)

    def _read_addresses(self, path: Path) -> _OpenedAddresses:
        arrays, stored_findings = map_array_file(path)
        return _OpenedAddresses(
            address_index=AddressIndex(arrays, self._settings.offsets),
            findings=[finding_from_json(fields) for fields in stored_findings],
        )

    # Cleaning up

    def close_all_but(self, sources: SourceIds) -> None:
        """Forget every opened file that this version does not use, so that it can be unmapped."""
        in_use = {*self._compiled_paths(sources), self._judged_findings_path(sources)}
        in_use.update(map(self._source_path, sources.values()))
        self._opened = {path: opened for path, opened in self._opened.items() if path in in_use}

    def prune(self, *, keep_sources: Iterable[str], keep_compiled: Iterable[SourceIds]) -> None:
        """Delete every other source, and every cached file that the given versions do not need."""
        needed: set[Path] = set()
        for source_id in keep_sources:
            # Field checks need the source's original files, which are gone after a rollback.
            needed.update((self._source_path(source_id), self._field_findings_path(source_id)))
        existing = {*self._sources_folder.glob("*"), *self._cache_folder.glob("*")}
        for sources in keep_compiled:
            needed.update(map(self._field_findings_path, sources.values()))
            try:
                needed.update(self._compiled_paths(sources))
                needed.add(self._judged_findings_path(sources))
            except DamagedFile:
                # Its files cannot be named, and may be all that is left of it.
                needed.update(self._cache_folder.glob("[!.]*"))
        for path in existing - needed:
            remove(path)


def _read_boundaries(path: Path) -> CompiledBoundaries:
    arrays, metadata = map_array_file(path)
    return CompiledBoundaries(arrays, metadata)


def _read_judged_findings(path: Path) -> JudgedFindings:
    return JudgedFindings.from_json(read_checked_json(path).content)


def _read_zones(path: Path) -> AddressZones:
    arrays, ids_by_zone = map_array_file(path)
    return AddressZones(arrays, ids_by_zone)


def _read_local_aliases(path: Path) -> dict[str, CompiledAliases]:
    return decode_local_aliases(map_array_file(path))
