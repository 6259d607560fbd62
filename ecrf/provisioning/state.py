"""The state directory, which holds every accepted version and says which one is live.

    format.json        the format number
    live.json          which version is live, what is held, and what was last seen of each source
    versions/N.json    the sources of version N
    lock               locked by whoever changes the directory
    discrepancies/     see ecrf.provisioning.discrepancy_store
    sources/, cache/   see ecrf.snapshot.store

A version's files are written before anything refers to them, and `live.json` last of all, so a
crash at any moment leaves a whole version live.

The dataclasses here are stored as JSON, with the names of their fields as keys. Renaming a field
changes the format.
"""

import fcntl
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ecrf.model.problems import InputError
from ecrf.snapshot.change_sets import (
    ChangeSet,
    find_edit_sets,
    find_planned_sets,
    merge_change_sets,
)
from ecrf.snapshot.compile.boundaries import CompileSettings
from ecrf.snapshot.files import UNFINISHED_PREFIX, remove, write_json
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.store import MappingRevision, SourceIds, Store, version_id

FORMAT = 1

# Older versions keep only their sources, and are compiled again if someone rolls back to them.
_NEWEST_VERSIONS_KEPT_COMPILED = 2
# A new volume has hidden files or `lost+found` in it, and still counts as empty.
_IGNORED_NAME_PREFIXES = (".", "lost+found")

# The new id of each source that has changed, by its name, or None for a source that is gone.
SourceChanges = dict[str, str | None]


@dataclass(frozen=True)
class Version:
    """One set of sources that has been accepted: the contents of `versions/N.json`."""

    number: int  # counts up from 1 in each state directory; a rollback takes a new number
    created: float
    sources: SourceIds
    mappings: dict[str, MappingRevision]  # by LoST sourceId
    change_sets: list[ChangeSet]  # in the order in which they became known

    @property
    def id(self) -> str:
        """A hash of the data. Unlike `number`, it is the same on every replica."""
        return version_id(self.sources)


@dataclass
class SeenSource:
    """A source as it was at the last attempt to read it."""

    stamp: Any = None  # changes whenever its files do; None for a database or a feed
    id: str | None = None  # of the last content that could be read
    error: str | None = None  # why the last attempt failed, if it did


@dataclass
class Held:
    """Changes that the gate keeps from going live until a person accepts them."""

    changes: SourceChanges
    version: str  # the id of the version that accepting them would make
    reasons: list[str]
    diff: dict[str, Any]  # what they would change, as JSON


@dataclass
class LiveState:
    """The contents of `live.json`."""

    number: int | None = None  # of the live version; None before the first load
    given: list[str] = field(default_factory=list)  # the configured paths, databases and feeds
    seen: dict[str, SeenSource] = field(default_factory=dict)  # by the source's name
    held: Held | None = None


def apply_changes(sources: SourceIds, changes: SourceChanges) -> SourceIds:
    """Return a copy of `sources` with some of them added, replaced or removed."""
    merged = {**sources, **changes}
    return {name: source_id for name, source_id in merged.items() if source_id}


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _next_revision(previous: MappingRevision, new: MappingRevision, now: float) -> MappingRevision:
    """Decide the `lastUpdated` of a mapping that the previous version also has.

    Caches go by `lastUpdated`, and stewards do not always change the date when they edit. So the
    time moves forward if the mapping has changed, and only then, whatever the data says.
    """
    if new.digest == previous.digest:
        return previous
    if new.updated > previous.updated:
        return new
    return MappingRevision(new.digest, updated=max(int(now), previous.updated + 1))


def _versions_before(current: Version, versions: list[Version]) -> list[Version]:
    """Return the versions from before the data of `current` first went live.

    A rollback is stored as a new version. Counting from the data's first appearance makes a second
    rollback go further back, instead of undoing the first.
    """
    first_number = min(version.number for version in versions if version.id == current.id)
    return [version for version in versions if version.number < first_number]


class StateDirectory:
    """Reads and changes a state directory.

    Opening one raises InputError if the folder is not a state directory in this release's format.
    With `create`, a missing or empty folder is first made into one.

    `accept` and `roll_back` take the lock themselves. For any other change, the caller holds it.
    """

    def __init__(self, folder: Path, settings: CompileSettings, create: bool = True) -> None:
        self.folder = folder
        self.store = Store(folder, settings)
        self._live_path = folder / "live.json"
        try:
            self._check_format(create)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None

    def _check_format(self, create: bool) -> None:
        format_path = self.folder / "format.json"
        if not format_path.exists():
            if not create:
                raise InputError(f"{self.folder} is not a state directory")
            if not self._is_empty():
                raise InputError(
                    f"{self.folder} is not a state directory; give a new or empty folder"
                )
            write_json(format_path, {"format": FORMAT})
        found = _read_json(format_path).get("format")
        if found != FORMAT:
            raise InputError(
                f"{self.folder} is in format {found}, from a newer release; this one reads format"
                f" {FORMAT}. Nothing in it was changed. Upgrade, or give another folder"
            )

    def _is_empty(self) -> bool:
        return all(path.name.startswith(_IGNORED_NAME_PREFIXES) for path in self.folder.glob("*"))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for the lock that writers take, and hold it for the block. Readers need no lock."""
        with (self.folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    # Reading

    def live(self) -> LiveState:
        """Read `live.json`. Another process may have changed it, so it is never cached."""
        if not self._live_path.exists():
            return LiveState()
        content = _read_json(self._live_path)
        return LiveState(
            number=content["number"],
            given=content["given"],
            seen={name: SeenSource(**fields) for name, fields in content["seen"].items()},
            held=Held(**content["held"]) if content["held"] else None,
        )

    def version(self, number: int) -> Version:
        content = _read_json(self._version_path(number))
        content["mappings"] = {
            mapping_id: MappingRevision(digest, updated)
            for mapping_id, (digest, updated) in content["mappings"].items()
        }
        return Version(**content)

    def versions(self) -> list[Version]:
        """Read all the stored versions, the oldest first."""
        return [self.version(number) for number in self._version_numbers()]

    def live_version(self) -> Version | None:
        number = self.live().number
        return None if number is None else self.version(number)

    def is_compiled(self) -> bool:
        """Return whether the live version, if there is one, has all its compiled files."""
        version = self.live_version()
        return version is None or self.store.is_compiled(version.sources)

    def open(self, version: Version) -> Snapshot:
        """Open a compiled version for answering."""
        updated = {
            mapping_id: revision.updated for mapping_id, revision in version.mappings.items()
        }
        return self.store.open(version.sources, updated, version.change_sets)

    def _version_path(self, number: int) -> Path:
        return self.folder / "versions" / f"{number}.json"

    def _version_numbers(self) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob("versions/[0-9]*.json"))

    # Adding versions

    def set_live(self, live: LiveState) -> None:
        """Write `live.json`, unless it already says the same."""
        if live != self.live():
            write_json(self._live_path, asdict(live))

    def add_version(self, sources: SourceIds) -> Version:
        """Compile and store the version that is to follow the live one. It is not yet live."""
        self.store.compile(sources)
        now = time.time()
        previous = self.live_version()
        version = Version(
            number=max(self._version_numbers(), default=0) + 1,
            created=now,
            sources=sources,
            mappings=self._next_mappings(previous, sources, now),
            change_sets=self._next_change_sets(previous, sources, now),
        )
        write_json(self._version_path(version.number), asdict(version))
        return version

    def _next_mappings(
        self, previous: Version | None, sources: SourceIds, now: float
    ) -> dict[str, MappingRevision]:
        mappings = self.store.mapping_revisions(sources)
        if previous is not None:
            for mapping_id, revision in previous.mappings.items():
                if mapping_id in mappings:
                    mappings[mapping_id] = _next_revision(revision, mappings[mapping_id], now)
        return mappings

    def _next_change_sets(
        self, previous: Version | None, sources: SourceIds, now: float
    ) -> list[ChangeSet]:
        """Return the previous version's change sets, plus those of the sources that differ."""
        old_ids = set(previous.sources.values()) if previous else set()
        new_ids = set(sources.values())
        removed = [self.store.address_index(source_id) for source_id in old_ids - new_ids]
        added = [self.store.address_index(source_id) for source_id in new_ids - old_ids]

        planned = find_planned_sets(added, now)
        if previous is None:
            return merge_change_sets(earlier=[], found=planned, now=now)
        cause = previous.id + version_id(sources)
        edits = find_edit_sets(removed=removed, added=added, cause=cause, now=now)
        return merge_change_sets(earlier=previous.change_sets, found=edits + planned, now=now)

    def accept(self, wanted: str | None) -> Version:
        """Let the held version go live.

        If `wanted` is given, it must be the held version's id. That guards against accepting an
        upload that arrived after the one that was reviewed.
        """
        with self.locked():
            live = self.live()
            current = self.live_version()
            if live.held is None or current is None:
                raise InputError(f"{self.folder} has no held version")
            if wanted is not None and wanted != live.held.version:
                raise InputError(f"the held version is now {live.held.version}, not {wanted}")
            return self._make_live(apply_changes(current.sources, live.held.changes), live)

    def roll_back(self, wanted: str | None) -> Version:
        """Make an earlier version live again, under a new number, until a source next changes.

        `wanted` is the version's number or id. By default, it is the one before the live data.
        """
        with self.locked():
            live = self.live()
            versions = self.versions()
            current = next((version for version in versions if version.number == live.number), None)
            if wanted is not None:
                candidates = [
                    version for version in versions if wanted in (str(version.number), version.id)
                ]
            elif current is not None:
                candidates = _versions_before(current, versions)
            else:
                candidates = []
            if not candidates:
                missing = f"no version {wanted}" if wanted else "no earlier version"
                raise InputError(f"{self.folder} has {missing}; `ecrf versions` lists those kept")
            return self._make_live(candidates[-1].sources, live)

    def _make_live(self, sources: SourceIds, live: LiveState) -> Version:
        """Make a new live version without asking the gate, and drop whatever was held."""
        version = self.add_version(sources)
        self.set_live(replace(live, number=version.number, held=None))
        return version

    # Cleaning up

    def clear_unfinished(self) -> None:
        """Delete the temporary files that a crash left behind."""
        pattern = f"{UNFINISHED_PREFIX}*"
        for path in [*self.folder.glob(pattern), *self.folder.glob(f"*/{pattern}")]:
            remove(path)

    def prune(self, keep: int) -> None:
        """Delete all versions but the live one and the `keep` newest, and the files left unused.

        The files of the held version are kept too.
        """
        live = self.live()
        for number in self._version_numbers()[:-keep]:
            if number != live.number:
                remove(self._version_path(number))

        sources_by_number = {version.number: version.sources for version in self.versions()}
        kept = list(sources_by_number.values())
        current = {} if live.number is None else sources_by_number.get(live.number, {})
        held = apply_changes(current, live.held.changes) if live.held else current
        self.store.prune(
            keep_sources_of=[*kept, held],
            keep_compiled=[*kept[-_NEWEST_VERSIONS_KEPT_COMPILED:], current, held],
        )
