"""From a position or an address record to its agencies, for one call or for a whole county."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ecrf.lost.messages import Notice
from ecrf.routing.answer import Answer, Position, answer_from
from ecrf.routing.decisions import GAP, Decider
from ecrf.routing.gaps import is_covered, nearest_first
from ecrf.snapshot.boundaries import Cover
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.interpolate import METRES_PER_DEGREE
from lvf.index.records import Record


class AgencyFinder:
    """For one layer of boundaries. `_answer` decides; the other methods differ only in how they
    learn which boundaries cover the place."""

    def __init__(self, snapshot: Snapshot, decider: Decider, gap_distance_m: float) -> None:
        self.decider = decider
        self._snapshot = snapshot
        self._layer = decider.layer
        self._gap_distance_m = gap_distance_m

    def _answer(self, cover: Cover, location: Position | Record, service: str, at: float) -> Answer:
        if decision := self.decider.decide(cover, service, at):
            return answer_from(decision, location)
        x, y = location.position if isinstance(location, Record) else location
        return self.in_gap(x, y, service, at)

    def at_position(self, x: float, y: float, service: str, at: float) -> Answer:
        cover = self._layer.cover_at(x, y)
        if abs(x) == 180:  # one meridian with two names
            cover = tuple(sorted({*cover, *self._layer.cover_at(-x, y)}))
        return self._answer(cover, (x, y), service, at)

    def at_record(self, record: Record, service: str, at: float) -> Answer:
        cover = self._snapshot.cover_of_record(self.decider.name, record)
        if cover is None:
            cover = self._layer.cover_at(*record.position)
        return self._answer(cover, record, service, at)

    def at_records(self, records: tuple[Record, ...], service: str, at: float) -> list[Answer]:
        """An answer for each distinct zone, or in a gap, for each distinct position."""
        answers: dict[object, Answer] = {}
        for record in records:
            cover = self._snapshot.cover_of_record(self.decider.name, record)
            is_decided = cover and self.decider.decide(cover, service, at)
            spot = cover if is_decided else (record.position,)
            if spot not in answers:
                answers[spot] = self.at_record(record, service, at)
        return list(answers.values())

    def at_positions(self, x: Any, y: Any, service: str, at: float) -> Iterator[tuple[Any, Answer]]:
        """Groups of rows with their answer. Rows that are far from any boundary are left out."""
        zones, covers = self._layer.covers_at(x, y)
        order = np.argsort(zones, kind="stable")
        in_gaps = []
        for rows in np.split(order, np.flatnonzero(np.diff(zones[order])) + 1) if len(x) else ():
            cover = covers[zones[rows[0]]]
            if self.decider.decide(cover, service, at):
                yield rows, self._answer(cover, (x[rows[0]], y[rows[0]]), service, at)
            else:
                in_gaps.append(rows)
        for row in self._near_a_boundary(x, y, np.concatenate(in_gaps)) if in_gaps else ():
            yield row, self._answer(covers[zones[row]], (x[row], y[row]), service, at)

    def _near_a_boundary(self, x: Any, y: Any, rows: Any) -> list[int]:
        """The rows that may be within the gap distance. It errs on the side of too many."""
        shrink = np.cos(np.radians(np.abs(y).max()))
        reach = 1.1 * self._gap_distance_m / METRES_PER_DEGREE / shrink
        tree = shapely.STRtree(shapely.points(x[rows], y[rows]))
        near = tree.query(self._layer.index.polygons, "dwithin", reach)[1]
        return list(rows[np.unique(near)].tolist())

    def in_gap(self, x: float, y: float, service: str, at: float) -> Answer:
        """For a position that no boundary of the service covers."""
        reach = self._gap_distance_m
        nearest = nearest_first(self._layer, x, y, reach, at)
        if nearest and is_covered(self._snapshot, x, y, reach, at):
            for distance, row in nearest:
                # With those around it, and any inside it whose edge is as near.
                rows = {row, *(other for far, other in nearest if far - distance < 0.01)}
                rows |= {outer for inner, outer in self._layer.inside if inner == row}
                if decision := self.decider.decide(tuple(sorted(rows)), service, at):
                    answer = answer_from(decision, (x, y))
                    message = (
                        f"the location is in a gap, {distance:.1f} m from the nearest boundary"
                    )
                    answer.warnings += (Notice(GAP, message),)
                    return answer
        return Answer(reason="no service boundary covers the location", location=(x, y))
