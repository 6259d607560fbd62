"""A snapshot: one version of the data, opened for answering. It is never changed."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ecrf.model.layers import LayerSummary
from ecrf.model.problems import Finding
from ecrf.snapshot.address_zones import AddressZones
from ecrf.snapshot.array_files import decode_polygons
from ecrf.snapshot.boundaries import Boundary, BoundaryIds, PolygonIndex, RowPair, ServiceLayer
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.compile.boundaries import CompileSettings, compile_boundaries
from ecrf.snapshot.dated_findings import UPCOMING_GAP_CHECK, DatedFinding
from ecrf.snapshot.grid import Frame, Grid
from ecrf.sources.schema.missing_layers import without_layers_found_elsewhere
from lvf.book import AddressBook
from lvf.index.addresses import AddressIndex
from lvf.index.records import Record
from lvf.index.tables import Arrays
from lvf.text.local_aliases import LocalAlias


@dataclass(frozen=True)
class SourceSummary:
    """One source's part in a snapshot: what was loaded from it, and its compiled addresses."""

    name: str
    id: str  # a hash of its content, and of how that was read
    layers: list[LayerSummary]
    findings: list[Finding]
    modified: float
    index: AddressIndex
    zones: AddressZones
    local_aliases: tuple[LocalAlias, ...] = ()  # They apply to the addresses of every source.


def _row_pairs(stored: list[list[int]]) -> set[RowPair]:
    return {(first, second) for first, second in stored}


def _open_layer(name: str, arrays: Arrays, metadata: dict[str, Any]) -> ServiceLayer:
    """Rebuild a service layer from what `compile_boundaries` stored for it."""
    polygons = decode_polygons(arrays, f"{name}.boundary")
    return ServiceLayer(
        boundaries=[
            Boundary(**fields, geometry=polygon)
            for fields, polygon in zip(metadata["boundaries"], polygons, strict=True)
        ],
        grid=Grid(Frame(**metadata["frame"]), arrays[f"{name}.grid"]),
        stacked_zones=[tuple(boundary_ids) for boundary_ids in metadata["stacked_zones"]],
        inside=_row_pairs(metadata["inside"]),
        overlaps=_row_pairs(metadata["overlaps"]),
        sharing=_row_pairs(metadata["sharing"]),
    )


class CompiledBoundaries:
    """The boundaries of all sources, opened from what `compile_boundaries` produced.

    Versions that differ only in their addresses share one of these.
    """

    def __init__(self, arrays: Arrays, metadata: dict[str, Any]) -> None:
        self.layers = {
            name: _open_layer(name, arrays, layer_metadata)
            for name, layer_metadata in metadata["layers"].items()
        }
        # The provisioning boundaries, which say what we cover: their canonical rows, and their
        # polygons in the same order. Each row also has "in_force", which is [effective, expires].
        self.provisioning: list[dict[str, Any]] = metadata["provisioning"]
        self.provisioned = PolygonIndex(decode_polygons(arrays, "provisioning"))
        # The same for the regions that peer servers cover.
        self.coverage: list[dict[str, Any]] = metadata["coverage"]
        self.covered = decode_polygons(arrays, "coverage")

        stored = [DatedFinding.from_json(fields) for fields in metadata["findings"]]
        self._faults = [dated for dated in stored if dated.finding.check != UPCOMING_GAP_CHECK]
        self._upcoming_gaps = sorted(
            (dated for dated in stored if dated.finding.check == UPCOMING_GAP_CHECK),
            key=lambda dated: dated.end,
        )

    @property
    def findings(self) -> list[Finding]:
        """The findings of the present moment."""
        return self.findings_at(time.time())

    def findings_at(self, at: float, *, with_excepted: bool = False) -> list[Finding]:
        """Return the faults that the boundaries have at a time, which must not be in the past.

        `with_excepted` includes those that a steward has marked as exceptions.
        """
        return [
            dated.finding
            for dated in self._faults
            if dated.start <= at < dated.end and (with_excepted or not dated.is_excepted)
        ]

    def finding_starts(self, at: float) -> dict[Finding, float]:
        """Return each finding of the time `at` or later, with the first time at which it holds.

        For the warning of an upcoming gap, that is when the gap opens.
        """
        starts = {dated.finding: dated.end for dated in self._upcoming_gaps if at < dated.end}
        for dated in sorted(self._faults, key=lambda dated: -dated.start):
            if at < dated.end:
                starts[dated.finding] = max(at, dated.start)
        return starts

    def upcoming_gaps(
        self, at: float, within_seconds: float, *, with_excepted: bool = False
    ) -> list[Finding]:
        """Return a warning of each gap that opens within a while after `at`, the soonest first."""
        return [
            dated.finding
            for dated in self._upcoming_gaps
            if at < dated.end <= at + within_seconds and (with_excepted or not dated.is_excepted)
        ]


class Snapshot:
    """Everything that a request reads. A request uses the same snapshot from start to end."""

    def __init__(
        self,
        version: str,
        sources: list[SourceSummary],
        boundaries: CompiledBoundaries,
        updated: dict[str, float],
        change_sets: list[ChangeSet],
    ) -> None:
        self.version = version
        self.sources = sources
        self.boundaries = boundaries
        self.layers = boundaries.layers
        self.updated = updated  # when each mapping last changed, by its LoST sourceId
        self.change_sets = {change["id"]: change for change in change_sets}
        self.modified = max((int(source.modified) for source in sources), default=0)

        # The indexes go in order of content, so that no answer depends on the names of files.
        by_id = sorted(sources, key=lambda source: source.id)
        self._zones_by_index = {source.index: source.zones for source in by_id}
        places_outside_coverage = [
            index.places[row]
            for index, zones in self._zones_by_index.items()
            for row in zones.places_outside_coverage
        ]
        aliases_by_id = {source.id: source.local_aliases for source in by_id}
        self.addresses = AddressBook(
            self._zones_by_index,
            outside=places_outside_coverage,
            aliases=chain.from_iterable(aliases_by_id.values()),
        )

    @property
    def source_ids(self) -> dict[str, str]:
        """The id of each source, by its name."""
        return {source.name: source.id for source in self.sources}

    def local_aliases_not_in(self, other: "Snapshot") -> list[LocalAlias]:
        """Return the local aliases that the other version lacks, or has with other values."""
        # An alias holds a dict, so it cannot be in a set itself.
        theirs = {repr(alias) for source in other.sources for alias in source.local_aliases}
        ours = {repr(alias): alias for source in self.sources for alias in source.local_aliases}
        return [alias for content, alias in ours.items() if content not in theirs]

    @property
    def findings(self) -> list[Finding]:
        """The findings of the present moment. The critical ones come first."""
        return self.findings_at(time.time())

    def findings_at(self, at: float) -> list[Finding]:
        """Return the findings at a time that is not in the past, the critical ones first."""
        from_loading = without_layers_found_elsewhere(
            (finding for source in self.sources for finding in source.findings),
            (layer for source in self.sources for layer in source.layers),
        )
        findings = [*from_loading, *self.boundaries.findings_at(at)]
        return sorted(findings, key=lambda finding: finding.severity != "critical")

    @classmethod
    def empty(cls) -> "Snapshot":
        """Return a snapshot with no data. Its missing layers are not reported as findings."""
        arrays, metadata = compile_boundaries([], CompileSettings())
        boundaries = CompiledBoundaries(arrays, metadata | {"findings": []})
        return cls(version="none", sources=[], boundaries=boundaries, updated={}, change_sets=[])

    def boundary_ids_of_record(self, layer: str, record: Record) -> BoundaryIds | None:
        """Return the boundaries of one service layer that contain a point or a range side.

        Return None for a side near a border, where the answer depends on the house number.
        """
        return self._zones_by_index[record.index].of_record(layer, record)

    def boundary_ids_of_place(
        self, layer: str, index: AddressIndex, place: int
    ) -> Iterator[tuple[BoundaryIds, int]]:
        """Give the boundary ids of each zone in which a place has addresses, and their number."""
        return self._zones_by_index[index].of_place(layer, place)
