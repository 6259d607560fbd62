"""From a position or an address record to its agencies, for one call or for a whole county."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.lost.messages import Notice
from ecrf.routing.answer import Answer, Position, answer_from
from ecrf.routing.decisions import GAP, Decider
from ecrf.routing.gaps import is_covered, nearby_boundaries
from ecrf.snapshot.boundaries import BoundaryIds
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.interpolate import METRES_PER_DEGREE
from lvf.index.records import Record

# Boundaries whose distances differ by less than this share the edge that is nearest.
_SAME_DISTANCE_M = 0.01
# A search in degrees only approximates one in metres, so it reaches this much further.
_SEARCH_MARGIN = 1.1


class AnsweredRows(NamedTuple):
    """One row number, or an array of them, whose positions share an answer."""

    rows: NDArray[Any] | int
    answer: Answer


class AgencyFinder:
    """Finds the agencies of one layer of boundaries.

    The `at_` methods differ only in how they learn which boundaries cover the place. They all
    decide through `_answer`.
    """

    def __init__(self, snapshot: Snapshot, decider: Decider, gap_distance_m: float) -> None:
        self.decider = decider
        self._snapshot = snapshot
        self._layer = decider.layer
        self._gap_distance_m = gap_distance_m

    def _answer(
        self, boundary_ids: BoundaryIds, location: Position | Record, service: str, at: float
    ) -> Answer:
        if decision := self.decider.decide(boundary_ids, service, at):
            return answer_from(decision, location)
        x, y = location.position if isinstance(location, Record) else location
        return self.in_gap(x, y, service, at)

    def at_position(self, x: float, y: float, service: str, at: float) -> Answer:
        boundary_ids = self._layer.boundary_ids_at(x, y)
        if abs(x) == 180:
            # Longitudes 180 and -180 are one meridian, and a polygon may end on either.
            boundary_ids = tuple(sorted({*boundary_ids, *self._layer.boundary_ids_at(-x, y)}))
        return self._answer(boundary_ids, (x, y), service, at)

    def at_record(self, record: Record, service: str, at: float) -> Answer:
        """Use the boundaries that were compiled for the record, or else look up its position."""
        boundary_ids = self._snapshot.boundary_ids_of_record(self.decider.name, record)
        if boundary_ids is None:
            boundary_ids = self._layer.boundary_ids_at(*record.position)
        return self._answer(boundary_ids, record, service, at)

    def at_records(self, records: tuple[Record, ...], service: str, at: float) -> list[Answer]:
        """Return one answer for each zone that has records, and one for each other position."""
        answers: dict[BoundaryIds | tuple[Position], Answer] = {}
        for record in records:
            boundary_ids = self._snapshot.boundary_ids_of_record(self.decider.name, record)
            key: BoundaryIds | tuple[Position]
            if boundary_ids and self.decider.decide(boundary_ids, service, at):
                key = boundary_ids
            else:
                # The position is wrapped so that it cannot equal a pair of boundary ids.
                key = (record.position,)
            if key not in answers:
                answers[key] = self.at_record(record, service, at)
        return list(answers.values())

    def at_positions(
        self, x: NDArray[Any], y: NDArray[Any], service: str, at: float
    ) -> Iterator[AnsweredRows]:
        """Answer for many positions. Those that are far from every boundary are left out."""
        if not len(x):
            return
        zones, ids_of_zone = self._layer.zones_at(x, y)
        order = np.argsort(zones, kind="stable")
        rows_of_each_zone = np.split(order, np.flatnonzero(np.diff(zones[order])) + 1)
        uncovered = []
        for rows in rows_of_each_zone:
            first = rows[0]
            boundary_ids = ids_of_zone[zones[first]]
            if self.decider.decide(boundary_ids, service, at):
                answer = self._answer(boundary_ids, (x[first], y[first]), service, at)
                yield AnsweredRows(rows, answer)
            else:
                uncovered.append(rows)
        if not uncovered:
            return
        # In a gap the nearest boundary decides, so each position needs its own answer.
        for row in self._near_a_boundary(x, y, np.concatenate(uncovered)):
            answer = self._answer(ids_of_zone[zones[row]], (x[row], y[row]), service, at)
            yield AnsweredRows(row, answer)

    def _near_a_boundary(self, x: NDArray[Any], y: NDArray[Any], rows: NDArray[Any]) -> list[int]:
        """Return every row that is within the gap distance of a boundary, and perhaps some more."""
        shortest_degree_m = METRES_PER_DEGREE * np.cos(np.radians(np.abs(y).max()))
        degrees = _SEARCH_MARGIN * self._gap_distance_m / shortest_degree_m
        tree = shapely.STRtree(shapely.points(x[rows], y[rows]))
        _, near = tree.query(self._layer.index.polygons, "dwithin", degrees)
        return list(rows[np.unique(near)].tolist())

    def in_gap(self, x: float, y: float, service: str, at: float) -> Answer:
        """Answer for a position that no boundary of the service covers.

        Inside our coverage, the nearest boundary within the gap distance gets the call, with a
        warning (rule 1). Anywhere else there is no route.
        """
        nearby = nearby_boundaries(self._layer, x, y, self._gap_distance_m, at)
        if nearby and is_covered(self._snapshot, x, y, self._gap_distance_m, at):
            for distance_m, row in nearby:
                # Decide as for a point just inside this boundary's edge. Such a point is also in
                # the boundaries that share that edge, and in those that surround this one.
                rows = {
                    other.row for other in nearby if other.metres - distance_m < _SAME_DISTANCE_M
                }
                rows |= {outer for inner, outer in self._layer.inside if inner == row}
                if decision := self.decider.decide(tuple(sorted(rows)), service, at):
                    answer = answer_from(decision, (x, y))
                    message = (
                        f"the location is in a gap, {distance_m:.1f} m from the nearest boundary"
                    )
                    answer.warnings += (Notice(GAP, message),)
                    return answer
        return Answer(reason="no service boundary covers the location", location=(x, y))
