"""Where sources and the snapshots compiled from them are kept.

`sources/` holds what users gave us, in a form that every later release reads. `cache/` holds what
is derived from it, under a layout number; a release with another layout just compiles it again.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import lru_cache
from itertools import starmap
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from ecrf.model.problems import Finding
from ecrf.snapshot import findings
from ecrf.snapshot.address_part import compile_addresses
from ecrf.snapshot.address_zones import AddressZones, compile_address_zones
from ecrf.snapshot.aliases import alias_partners
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.exceptions import without_exceptions
from ecrf.snapshot.files import map_arrays, remove, write_arrays, write_json
from ecrf.snapshot.join import JoinSettings, compile_join
from ecrf.snapshot.snapshot import Join, Snapshot, SourceSummary
from ecrf.snapshot.stored_source import StoredSource, finding_from, store_source
from ecrf.sources.load import LoadedSource
from lvf.index.addresses import AddressIndex

Part = TypeVar("Part")

# Raise this with any change to the arrays, or to the keys and hashes that are stored in them.
LAYOUT = 3

SourceIds = dict[str, str]  # by the source's name
Partners = tuple[str, ...]  # the ids of other sources


def version_of(sources: SourceIds) -> str:
    """The same data has the same version, on any machine and under any folder name."""
    return hashlib.sha256(" ".join(sorted(sources.values())).encode()).hexdigest()[:12]


def _distinct(sources: SourceIds) -> list[str]:
    return sorted(set(sources.values()))


def _is_whole(path: Path) -> bool:
    try:
        map_arrays(path)
    except (OSError, pa.ArrowException):
        return False
    return True


class Store:
    def __init__(self, folder: Path, settings: JoinSettings) -> None:
        self._sources = folder / "sources"
        self._cache = folder / "cache"
        self._settings = settings
        # No file here ever changes, so what one version opened serves the next.
        self._opened: dict[Path, Any] = {}
        # Finding partners reads ids from disk, and one version is asked for several times.
        self._partners_among = lru_cache(maxsize=4)(self._find_partners)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self._sources.parent, self._settings)

    def _once(self, path: Path, make: Callable[[], Part]) -> Part:
        if path not in self._opened:
            self._opened[path] = make()
        part: Part = self._opened[path]
        return part

    def has_source(self, source_id: str) -> bool:
        return (self._sources / source_id).is_dir()

    def add_source(self, source_id: str, source: LoadedSource) -> None:
        store_source(self._sources / source_id, source)

    def source(self, source_id: str) -> StoredSource:
        return self._once(
            self._sources / source_id, lambda: StoredSource(self._sources / source_id)
        )

    def sources(self, sources: SourceIds) -> list[StoredSource]:
        return list(map(self.source, _distinct(sources)))

    def _partners(self, sources: SourceIds) -> dict[str, Partners]:
        """For each source, the others that its alias tables or its features are joined with."""
        return self._partners_among(tuple(_distinct(sources)))

    def _find_partners(self, source_ids: tuple[str, ...]) -> dict[str, Partners]:
        return {
            source.folder.name: tuple(partner.folder.name for partner in partners)
            for source, partners in alias_partners(list(map(self.source, source_ids))).items()
        }

    def _addresses_path(self, source_id: str, partners: Partners) -> Path:
        joined = "." + hashlib.sha256(" ".join(partners).encode()).hexdigest()[:16]
        return self._cache / f"{source_id}{joined if partners else ''}.addresses{LAYOUT}.arrow"

    def _fields_path(self, source_id: str) -> Path:
        return self._cache / f"{source_id}.fields{LAYOUT}.json"

    def _join_path(self, sources: SourceIds) -> Path:
        digests = sorted(filter(None, (s.boundaries_digest for s in self.sources(sources))))
        key = hashlib.sha256(repr((digests, self._settings)).encode()).hexdigest()[:24]
        return self._cache / f"{key}.join{LAYOUT}.arrow"

    def _zones_paths(self, sources: SourceIds) -> dict[str, Path]:
        key = self._join_path(sources).name.partition(".")[0]
        return {id_: self._cache / f"{id_}.{key}.zones{LAYOUT}.arrow" for id_ in _distinct(sources)}

    def _parts(self, sources: SourceIds) -> list[Path]:
        addresses = starmap(self._addresses_path, self._partners(sources).items())
        return [self._join_path(sources), *addresses, *self._zones_paths(sources).values()]

    def add_field_findings(self, source_id: str, find: Callable[[], list[Finding]]) -> None:
        if not self._fields_path(source_id).exists():
            write_json(self._fields_path(source_id), list(map(asdict, find())))

    def field_findings(self, sources: SourceIds) -> list[Finding]:
        paths = (path for path in map(self._fields_path, _distinct(sources)) if path.exists())
        return [finding_from(each) for path in paths for each in json.loads(path.read_text())]

    def compile_addresses(self, source_id: str, partners: Partners = ()) -> None:
        path = self._addresses_path(source_id, partners)
        if path not in self._opened and not _is_whole(path):
            source, others = self.source(source_id), list(map(self.source, partners))
            outside = findings.outside_provisioning(source, findings.provisioned_area([source]))
            found = [*source.findings, *outside, *findings.stray_aliases(source, others)]
            notes = list(map(asdict, without_exceptions(found, [source])[0]))
            write_arrays(path, compile_addresses(source, others), notes)

    def _addresses(self, source_id: str, partners: Partners) -> tuple[AddressIndex, list[Finding]]:
        path = self._addresses_path(source_id, partners)

        def open_it() -> tuple[AddressIndex, list[Finding]]:
            arrays, found = map_arrays(path)
            return AddressIndex(arrays, self._settings.offsets), list(map(finding_from, found))

        return self._once(path, open_it)

    def index(self, source_id: str, partners: Partners = ()) -> AddressIndex:
        """Partners add only aliases, so the points and sides have the same rows without them."""
        self.compile_addresses(source_id, partners)
        return self._addresses(source_id, partners)[0]

    def _join(self, sources: SourceIds) -> Join:
        path = self._join_path(sources)
        return self._once(path, lambda: Join(*map_arrays(path)))

    def is_compiled(self, sources: SourceIds) -> bool:
        return all(path.exists() for path in self._parts(sources))

    def compile(self, sources: SourceIds) -> None:
        """Compile whatever the snapshot of these sources lacks."""
        partners = self._partners(sources)
        for source_id in _distinct(sources):
            self.compile_addresses(source_id, partners[source_id])
        join = self._join_path(sources)
        if join not in self._opened and not _is_whole(join):
            write_arrays(join, *compile_join(self.sources(sources), self._settings))
        for source_id, path in self._zones_paths(sources).items():
            if path not in self._opened and not _is_whole(path):
                joined, index = self._join(sources), self.index(source_id, partners[source_id])
                zones = compile_address_zones(
                    joined.layers, joined.provisioned, self.source(source_id), index
                )
                write_arrays(path, *zones)

    def mappings(self, sources: SourceIds) -> dict[str, tuple[str, float]]:
        """The digest and the stated time of change of each mapping, by its sourceId."""
        layers = self._join(sources).layers.values()
        return {b.source_id: (b.digest, b.updated) for layer in layers for b in layer.boundaries}

    def open(
        self, sources: SourceIds, updated: dict[str, float], change_sets: list[ChangeSet]
    ) -> Snapshot:
        zones, partners, summaries = self._zones_paths(sources), self._partners(sources), []
        for name, source_id in sorted(sources.items()):
            stored = self.source(source_id)
            index, found = self._addresses(source_id, partners[source_id])
            own = self._once(zones[source_id], lambda: AddressZones(*map_arrays(zones[source_id])))  # noqa: B023
            summaries.append(
                SourceSummary(name, source_id, stored.summaries, found, stored.modified, index, own)
            )
        return Snapshot(version_of(sources), summaries, self._join(sources), updated, change_sets)

    def close_all_but(self, sources: SourceIds) -> None:
        kept = {*self._parts(sources), *(self._sources / id_ for id_ in sources.values())}
        self._opened = {path: part for path, part in self._opened.items() if path in kept}

    def prune(self, kept: Iterable[SourceIds], compiled: Iterable[SourceIds]) -> None:
        """Keep only the sources of `kept`, and only the compiled parts of `compiled`."""
        compiled = list(compiled)
        needed = {self._sources / source_id for sources in kept for source_id in sources.values()}
        needed |= {path for sources in compiled for path in self._parts(sources)}
        needed |= {self._fields_path(id_) for sources in compiled for id_ in sources.values()}
        for path in {*self._sources.glob("*"), *self._cache.glob("*")} - needed:
            remove(path)
