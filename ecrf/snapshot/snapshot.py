"""A snapshot: one version of the data, opened for answering, and never changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ecrf.model.layers import LayerSummary
from ecrf.model.problems import Finding
from ecrf.snapshot.address_zones import AddressZones
from ecrf.snapshot.boundaries import Boundary, Cover, PolygonIndex, ServiceLayer
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.grid import Frame, Grid
from ecrf.snapshot.join import JoinSettings, compile_join, polygons_in
from ecrf.snapshot.stored_source import finding_from
from lvf.book import AddressBook
from lvf.index.addresses import AddressIndex
from lvf.index.records import Record
from lvf.index.tables import Arrays


@dataclass(frozen=True)
class SourceSummary:
    name: str
    id: str
    layers: list[LayerSummary]
    findings: list[Finding]
    modified: float
    index: AddressIndex
    zones: AddressZones


def _layer(name: str, arrays: Arrays, notes: dict[str, Any]) -> ServiceLayer:
    rows = zip(notes["boundaries"], polygons_in(arrays, f"{name}.boundary"), strict=True)
    return ServiceLayer(
        [Boundary(**row, geometry=geometry) for row, geometry in rows],
        Grid(Frame(**notes["frame"]), arrays[f"{name}.grid"]),
        [tuple(cover) for cover in notes["stacked_zones"]],
        *({tuple(pair) for pair in notes[name]} for name in ("inside", "overlaps", "sharing")),
    )


class Join:
    """All sources' boundaries, opened. Versions that differ only in addresses share one."""

    def __init__(self, arrays: Arrays, notes: dict[str, Any]) -> None:
        self.layers = {name: _layer(name, arrays, layer) for name, layer in notes["layers"].items()}
        # For these two, the rows of the canonical layer and their polygons.
        self.provisioning: list[dict[str, Any]] = notes["provisioning"]
        self.provisioned = PolygonIndex(polygons_in(arrays, "provisioning"))
        self.coverage: list[dict[str, Any]] = notes["coverage"]
        self.covered = polygons_in(arrays, "coverage")
        self.findings = list(map(finding_from, notes["findings"]))
        self.all_findings = list(map(finding_from, notes["all_findings"]))  # exceptions too


class Snapshot:
    def __init__(
        self,
        version: str,
        sources: list[SourceSummary],
        join: Join,
        updated: dict[str, float],
        change_sets: list[ChangeSet],
    ) -> None:
        self.version = version
        self.sources = sources
        self.join = join
        self.layers = join.layers
        self.updated = updated  # when each mapping last changed, by its sourceId
        self.change_sets = {each["id"]: each for each in change_sets}
        self.modified = max((int(source.modified) for source in sources), default=0)
        by_id = sorted(sources, key=lambda source: source.id)
        self._zones = {source.index: source.zones for source in by_id}
        self.addresses = AddressBook(
            self._zones,
            outside=[
                index.places[row] for index, own in self._zones.items() for row in own.outside
            ],
        )
        self.findings = sorted(
            [*(finding for source in sources for finding in source.findings), *join.findings],
            key=lambda finding: finding.severity != "critical",
        )

    @classmethod
    def empty(cls) -> "Snapshot":
        arrays, notes = compile_join([], JoinSettings())
        return cls("none", [], Join(arrays, notes | {"findings": []}), {}, [])

    def cover_of_record(self, layer: str, record: Record) -> Cover | None:
        """None for a range near a border, whose cover depends on the number."""
        return self._zones[record.index].of_record(layer, record)

    def covers_of_place(
        self, layer: str, index: AddressIndex, place: int
    ) -> Iterator[tuple[Cover, int]]:
        """Each cover in which the place has addresses, and how many."""
        return self._zones[index].of_place(layer, place)
