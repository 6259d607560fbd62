"""Where sources and the snapshots compiled from them are kept.

`sources/` holds what users gave us, in a form that every later release reads. `cache/` holds what
is derived from it, under a layout number; a release with another layout just compiles it again.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from ecrf.model.problems import Finding
from ecrf.snapshot import findings
from ecrf.snapshot.address_part import compile_addresses
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.files import map_arrays, remove, write_arrays
from ecrf.snapshot.join import JoinSettings, compile_join
from ecrf.snapshot.snapshot import Snapshot, SourceSummary
from ecrf.snapshot.stored_source import StoredSource, finding_from, store_source
from ecrf.sources.load import LoadedSource
from lvf.index import AddressIndex

# Raise this with any change to the arrays, or to the keys and hashes that are stored in them.
LAYOUT = 1

SourceIds = dict[str, str]  # by the source's name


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

    def has_source(self, source_id: str) -> bool:
        return (self._sources / source_id).is_dir()

    def add_source(self, source_id: str, source: LoadedSource) -> None:
        store_source(self._sources / source_id, source)

    def source(self, source_id: str) -> StoredSource:
        return StoredSource(self._sources / source_id)

    def _addresses_path(self, source_id: str) -> Path:
        return self._cache / f"{source_id}.addresses{LAYOUT}.arrow"

    def _join_path(self, sources: SourceIds) -> Path:
        values = "-".join(
            f"{getattr(self._settings, name):g}" for name in JoinSettings.model_fields
        )
        return self._cache / f"{version_of(sources)}.join{LAYOUT}.{values}.arrow"

    def compile_addresses(self, source_id: str) -> None:
        if not _is_whole(self._addresses_path(source_id)):
            source = self.source(source_id)
            found = [*findings.outside_provisioning(source), *findings.stray_aliases(source)]
            write_arrays(
                self._addresses_path(source_id), compile_addresses(source), list(map(asdict, found))
            )

    def _index(self, source_id: str) -> tuple[AddressIndex, list[Finding]]:
        arrays, found = map_arrays(self._addresses_path(source_id))
        return AddressIndex(arrays, self._settings.offsets), list(map(finding_from, found))

    def indexes(self, sources: SourceIds) -> dict[str, AddressIndex]:
        for source_id in sources.values():
            self.compile_addresses(source_id)
        return {source_id: self._index(source_id)[0] for source_id in _distinct(sources)}

    def is_compiled(self, sources: SourceIds) -> bool:
        paths = (self._join_path(sources), *map(self._addresses_path, sources.values()))
        return all(path.exists() for path in paths)

    def compile(self, sources: SourceIds) -> None:
        """Compile whatever the snapshot of these sources lacks."""
        ids = _distinct(sources)
        for source_id in ids:
            self.compile_addresses(source_id)
        if not _is_whole(self._join_path(sources)):
            indexes = [self._index(source_id)[0] for source_id in ids]
            join = compile_join(list(map(self.source, ids)), indexes, self._settings)
            write_arrays(self._join_path(sources), *join)

    def mappings(self, sources: SourceIds) -> dict[str, tuple[str, float]]:
        """The digest and the stated time of change of each mapping, by its sourceId."""
        layers = map_arrays(self._join_path(sources))[1]["layers"].values()
        rows = (row for layer in layers for row in layer["boundaries"])
        return {row["source_id"]: (row["digest"], row["updated"]) for row in rows}

    def open(
        self, sources: SourceIds, updated: dict[str, float], change_sets: list[ChangeSet]
    ) -> Snapshot:
        parts = {source_id: self._index(source_id) for source_id in _distinct(sources)}
        summaries = [
            SourceSummary(
                name,
                source_id,
                stored.summaries,
                stored.findings + parts[source_id][1],
                stored.modified,
            )
            for name, source_id in sorted(sources.items())
            for stored in [self.source(source_id)]
        ]
        indexes = [index for index, _ in parts.values()]
        join = map_arrays(self._join_path(sources))
        return Snapshot(version_of(sources), summaries, indexes, join, updated, change_sets)

    def prune(self, kept: Iterable[SourceIds], compiled: Iterable[SourceIds]) -> None:
        """Keep only the sources of `kept`, and only the compiled parts of `compiled`."""
        ids = {source_id for sources in kept for source_id in sources.values()}
        parts = {name for sources in compiled for name in (version_of(sources), *sources.values())}
        for path in list(self._sources.glob("*")):
            if path.name not in ids:
                remove(path)
        for path in list(self._cache.glob("*")):
            if path.name.partition(".")[0] not in parts:
                remove(path)
