"""A snapshot: one version of the data, opened for answering, and never changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from ecrf.model.layers import LayerSummary
from ecrf.model.problems import Finding
from ecrf.snapshot.boundaries import Boundary, Cover, PolygonIndex, ServiceLayer
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.grid import Frame, Grid
from ecrf.snapshot.join import JoinSettings, compile_join, polygons_in
from ecrf.snapshot.stored_source import finding_from
from lvf.book import AddressBook
from lvf.index import AddressIndex
from lvf.tables import Arrays


@dataclass(frozen=True)
class SourceSummary:
    name: str
    id: str
    layers: list[LayerSummary]
    findings: list[Finding]
    modified: float


def _layer(
    name: str, arrays: Arrays, notes: dict[str, Any], updated: dict[str, float]
) -> ServiceLayer:
    rows = zip(notes["boundaries"], polygons_in(arrays, f"{name}.boundary"), strict=True)
    boundaries = [Boundary(**row, geometry=geometry) for row, geometry in rows]
    for boundary in boundaries:
        boundary.updated = updated.get(boundary.source_id, boundary.updated)
    return ServiceLayer(
        boundaries,
        Grid(Frame(**notes["frame"]), arrays[f"{name}.grid"]),
        [tuple(cover) for cover in notes["stacked_zones"]],
        {tuple(pair) for pair in notes["inside"]},
        {tuple(pair) for pair in notes["overlaps"]},
    )


class Snapshot:
    def __init__(
        self,
        version: str,
        sources: list[SourceSummary],
        indexes: list[AddressIndex],
        join: tuple[Arrays, dict[str, Any]],
        updated: dict[str, float],
        change_sets: list[ChangeSet],
    ) -> None:
        self.change_sets = {each["id"]: each for each in change_sets}
        self._arrays, notes = join
        self.version = version
        self.sources = sources
        self.modified = max((int(source.modified) for source in sources), default=0)
        self.addresses = AddressBook(indexes)
        self.layers = {
            name: _layer(name, self._arrays, layer, updated)
            for name, layer in notes["layers"].items()
        }
        # For these two, the rows of the canonical layer and an index of their polygons.
        self.provisioning: list[dict[str, Any]] = notes["provisioning"]
        self.provisioned = PolygonIndex(polygons_in(self._arrays, "provisioning"))
        self.coverage: list[dict[str, Any]] = notes["coverage"]
        self.covered = polygons_in(self._arrays, "coverage")
        self.findings = sorted(
            [
                *(f for source in sources for f in source.findings),
                *map(finding_from, notes["findings"]),
            ],
            key=lambda finding: finding.severity != "critical",
        )
        firsts = accumulate((len(index.places) for index in indexes), initial=0)
        self._first_place = dict(zip(indexes, firsts, strict=False))

    @classmethod
    def empty(cls) -> "Snapshot":
        return cls("none", [], [], compile_join([], [], JoinSettings()), {}, [])

    def covers_of_place(
        self, layer: str, index: AddressIndex, place: int
    ) -> Iterator[tuple[Cover, int]]:
        """Each cover in which the place has addresses, and how many."""
        number = self._first_place[index] + place
        first, end = self._arrays[f"{layer}.place"].searchsorted([number, number + 1])
        zones, counts = (
            self._arrays[f"{layer}.{part}"][first:end].tolist() for part in ("zone", "count")
        )
        return zip((self.layers[layer].zones[zone] for zone in zones), counts, strict=True)
