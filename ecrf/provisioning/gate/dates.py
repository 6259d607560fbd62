"""The future dates of two versions, and which live records each of them can affect.

Every date is checked, but data may have thousands. Most dates touch a few records that the dates
around them leave alone. So one comparison, at the last date of such a run, gives the outcome that
each of those records has from its own date on.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.outcomes import Outcomes, sample_numbers, sample_positions
from ecrf.quality.address_columns import AddressColumns, PointColumns, RangeColumns
from ecrf.quality.arrays import (
    Floats,
    Integers,
    Mask,
    Positions,
    Rows,
    degrees_reaching,
    join_positions_to_boxes,
)
from ecrf.quality.diff.renames import SAME_HOUSE_M, SAME_SPOT_M
from ecrf.routing.router import Router
from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import Hashes
from lvf.index.joins import join_numbers_to_ranges

# Dates further ahead than this are ignored, because databases write "never" as a distant date.
HORIZON_SECONDS = 30 * 366 * 86400
# A date on which this share of one of a source's tables changes is as good as another upload, and
# gets every rule. A table can have only 40 such dates.
_LARGE_SHARE = 0.05
_DATED_TABLES = (
    "point.term",
    "side.term",
    "area.term",
    "alias.point_term",
    "alias.side_term",
    "landmark_alias.term",
)


@dataclass
class FutureDate:
    """A date on which something takes effect or expires."""

    at: float
    # Whether so much changes that the versions must be compared in full.
    is_large: bool = False
    # The services of which a boundary takes effect or expires.
    services: set[str] = field(default_factory=set)
    # Whether a peer's region does.
    changes_peers: bool = False
    # The live points, and the live ranges, whose outcome may change.
    point_rows: set[int] = field(default_factory=set)
    side_rows: set[int] = field(default_factory=set)
    # The search keys of the streets with a record that takes effect or expires.
    streets: set[int] = field(default_factory=set)

    def rows(self, outcomes: Outcomes) -> set[int]:
        return self.point_rows if outcomes.are_points else self.side_rows


class _Events(NamedTuple):
    """Records that take effect or expire. Each array has an entry for each such event."""

    at: Floats
    street: Hashes
    low: Integers
    high: Integers
    boxes: Floats
    is_new: bool


def _is_ahead(times: Floats, now: float) -> Mask:
    return (now < times) & (times < now + HORIZON_SECONDS)


def _find_events(records: AddressColumns, now: float, *, is_new: bool) -> _Events:
    times = np.concatenate([records.effective, records.expires])
    dated = np.flatnonzero(_is_ahead(times, now))
    rows = np.tile(np.arange(len(records)), 2)[dated]
    if isinstance(records, RangeColumns):
        high, boxes = records.high[rows], records.boxes(rows)
    else:
        assert isinstance(records, PointColumns)
        high, boxes = records.number[rows], records.positions.take(rows).boxes
    # A point with no number has a negative one, which the join would leave out.
    low, high = np.maximum(records.number[rows], 0), np.maximum(high, 0)
    return _Events(times[dated], records.street_search_key[rows], low, high, boxes, is_new)


def _large_dates(index: AddressIndex, now: float) -> Iterator[float]:
    if not index.changes:
        return
    for name in _DATED_TABLES:
        terms = index.arrays[name]
        times = np.append(
            index.arrays["term.effective"][terms], index.arrays["term.expires"][terms]
        )
        dates, counts = np.unique(times[_is_ahead(times, now)], return_counts=True)
        yield from dates[counts >= _LARGE_SHARE * len(terms)].tolist()
        if name not in ("point.term", "side.term"):
            # Only sample calls see outlines and aliases, so their small steps are judged in total.
            yield from dates[-1:].tolist()


class _DatedPolygon(NamedTuple):
    at: float
    services: list[str]
    box: Floats


def _dated_polygons(router: Router, now: float) -> Iterator[_DatedPolygon]:
    snapshot = router.snapshot
    terms = [
        ([name], boundary.geometry, (boundary.effective, boundary.expires))
        for name, layer in snapshot.layers.items()
        for boundary in layer.boundaries
    ]
    # A provisioning boundary decides whether a gap in any service is bridged.
    compiled = snapshot.boundaries
    terms += [
        (list(snapshot.layers), polygon, row["in_force"])
        for row, polygon in zip(compiled.provisioning, compiled.provisioned.polygons, strict=True)
    ]
    for services, polygon, times in terms:
        for at in times:
            if now < at < now + HORIZON_SECONDS:
                yield _DatedPolygon(at, services, shapely.bounds(polygon))


class Calendar:
    """Finds the future dates of an upload. `outcomes` are those of now, for points and ranges."""

    def __init__(self, comparison: Comparison, outcomes: list[Outcomes], now: float) -> None:
        self._comparison = comparison
        self._dates: dict[float, FutureDate] = {}
        old, new = comparison.versions.old, comparison.versions.new

        changed = set(old.router.snapshot.addresses.indexes)
        changed ^= set(new.router.snapshot.addresses.indexes)
        for index in changed:
            for at in _large_dates(index, now):
                self._date(at).is_large = True

        events = [
            _find_events(records, now, is_new=version is new)
            for version in (old, new)
            for records in (version.points, version.sides)
        ]
        events = [each for each in events if len(each.at)]
        for each in events:
            for at, street in zip(each.at.tolist(), each.street.tolist(), strict=True):
                self._date(at).streets.add(street)
        polygons = [*_dated_polygons(old.router, now), *_dated_polygons(new.router, now)]
        for polygon in polygons:
            self._date(polygon.at).services.update(polygon.services)

        for version in (old, new):
            for row in version.router.snapshot.boundaries.coverage:
                for at in row["in_force"]:
                    if now < at < now + HORIZON_SECONDS:
                        self._date(at).changes_peers = True

        if events or polygons:
            for of_kind, new_records in zip(outcomes, (new.points, new.sides), strict=True):
                positions = sample_positions(of_kind.records)
                self._mark_records(of_kind, positions, events)
                self._mark_under_polygons(of_kind, positions, new_records, polygons)

    def _date(self, at: float) -> FutureDate:
        if at not in self._dates:
            self._dates[at] = FutureDate(at)
        return self._dates[at]

    def _mark(self, outcomes: Outcomes, times: Floats, samples: Rows) -> None:
        rows = samples % max(len(outcomes.records), 1)
        for at, row in zip(times.tolist(), rows.tolist(), strict=True):
            self._dates[at].rows(outcomes).add(row)

    def _mark_records(
        self, outcomes: Outcomes, positions: Positions, events: list[_Events]
    ) -> None:
        """Mark the live records that share an address with an event, or may be renamed by one."""
        numbers = np.maximum(sample_numbers(outcomes.records), 0)
        streets = np.tile(outcomes.records.street_search_key, outcomes.samples_each)
        is_unsettled = np.tile(outcomes.is_affected(), outcomes.samples_each)
        for each in events:
            samples, hits = join_numbers_to_ranges(
                streets, numbers, each.street, each.low, each.high
            )
            self._mark(outcomes, each.at[hits], samples)
            is_unsettled[samples] = True

        # A record that keeps its own address throughout cannot be renamed to a neighbour's.
        unsettled = np.flatnonzero(is_unsettled)
        for each in events:
            if not each.is_new:
                continue
            near, hits = join_positions_to_boxes(
                positions.take(unsettled), each.boxes, SAME_HOUSE_M
            )
            samples = unsettled[near]
            has_number = (each.low[hits] <= numbers[samples]) & (
                numbers[samples] <= each.high[hits]
            )
            metres = positions.take(samples).metres_to(Positions(*each.boxes[:2, hits]))
            may_rename = has_number | (metres <= SAME_SPOT_M)
            self._mark(outcomes, each.at[hits[may_rename]], samples[may_rename])

    def _mark_under_polygons(
        self,
        outcomes: Outcomes,
        positions: Positions,
        new_records: AddressColumns,
        polygons: list[_DatedPolygon],
    ) -> None:
        """Mark every street that has a record, in either version, under a dated polygon."""
        if not polygons:
            return
        records, new_positions = outcomes.records, sample_positions(new_records)
        x, y = np.concatenate([positions, new_positions], axis=1)
        streets = np.concatenate(
            [
                np.tile(each.street_search_key.astype(np.uint64), outcomes.samples_each)
                for each in (records, new_records)
            ]
        )
        boxes_by_date = defaultdict(set)
        for polygon in polygons:
            boxes_by_date[polygon.at].add(tuple(polygon.box))
        reach_m = self._comparison.new.settings.gap_distance_m
        for at, boxes in boxes_by_date.items():
            is_under = np.zeros(len(x), bool)
            for west, south, east, north in boxes:
                margin = degrees_reaching(reach_m, max(abs(south), abs(north)))
                is_between = (west - margin <= x) & (x <= east + margin)
                is_under |= is_between & (south - margin <= y) & (y <= north + margin)
            is_marked = np.isin(records.street_search_key, streets[is_under])
            self._dates[at].rows(outcomes).update(np.flatnonzero(is_marked).tolist())

    def runs(self) -> Iterator[list[FutureDate]]:
        """Yield all the dates in order, in runs of which no two dates touch the same record."""
        run: list[FutureDate] = []
        point_rows: set[int] = set()
        side_rows: set[int] = set()
        for at in sorted(self._dates):
            date = self._dates[at]
            touches_again = not (
                point_rows.isdisjoint(date.point_rows) and side_rows.isdisjoint(date.side_rows)
            )
            if run and (touches_again or date.is_large or run[-1].is_large):
                yield run
                run, point_rows, side_rows = [], set(), set()
            run.append(date)
            point_rows |= date.point_rows
            side_rows |= date.side_rows
        if run:
            yield run
