"""Judging faults of centerlines, by calls from the numbers in their ranges.

Numbers are first routed by position, in bulk. Only those that may go wrong are given to the
matcher, which also shows whether an address point places the number instead of the range.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecrf.quality.arrays import Floats, Integers, Mask, Positions, Rows
from ecrf.quality.features import RowGroups
from ecrf.quality.harm import advice
from ecrf.quality.harm.calls import Calls, address_from_fields
from ecrf.quality.harm.verdict import Verdict, harmless, worst
from ecrf.quality.roads import Roads, left_and_right
from ecrf.routing.bulk import NO_ROUTE
from lvf.index.codes import Parity
from lvf.index.interpolate import fraction_of_range
from lvf.index.joins import expand_ranges
from lvf.match.result import Match

# A longer range is tried at this many evenly spaced numbers, and its count is an estimate.
_MAX_NUMBERS_PER_RANGE = 50
# After this many calls from one fault have failed, its other suspect numbers are taken to fail too.
_ENOUGH_FAILURES = 3
# So many ranges lack a route only if a whole boundary is at fault. Of the rest, positions suffice.
_MAX_UNROUTED_CONFIRMED = 2000


class _Spans(NamedTuple):
    """Runs of house numbers. Each array has an entry for each run."""

    fault: Rows  # Which of the faults being judged the run belongs to.
    side: Rows
    low: Integers
    high: Integers
    parity: Integers


class _Numbers(NamedTuple):
    """House numbers to call from. Each array has an entry for each, in order of `fault`."""

    fault: Rows
    side: Rows
    number: Integers
    weight: Floats  # How many numbers of its range it stands for.


def _sample(spans: _Spans) -> _Numbers:
    has_one_parity = spans.parity != Parity.BOTH
    step = np.where(has_one_parity, 2, 1)
    first = np.maximum(spans.low, 1)
    first = np.where(has_one_parity & (first % 2 != spans.parity), first + 1, first)
    totals = np.maximum((spans.high - first) // step + 1, 0)
    counts = np.minimum(totals, _MAX_NUMBERS_PER_RANGE)
    span, nth = expand_ranges(np.zeros(len(counts), np.int64), counts)
    steps_taken = nth * (totals[span] - 1) // np.maximum(counts[span] - 1, 1)
    return _Numbers(
        fault=spans.fault[span],
        side=spans.side[span],
        number=first[span] + steps_taken * step[span],
        weight=totals[span] / counts[span],
    )


class RangeJudge:
    """Each method returns a verdict for each group of rows.

    The rows are those of sides if `are_sides`, and otherwise of segments, which have both sides.
    """

    def __init__(self, calls: Calls, roads: Roads, are_sides: bool) -> None:
        self._calls = calls
        self._roads = roads
        self._sides = roads.sides
        self._are_sides = are_sides
        self._streets: dict[int, dict[str, str]] = {}

    def by_position(self, groups: RowGroups) -> list[Verdict]:
        """A range is harmed if it places some of its numbers where a call has no route."""
        numbers = self._numbers_of(groups)
        positions = self._place(numbers.side, numbers.number)
        routes = self._calls.routes_at(positions)
        # One side of a road along the county line is the neighbour's to route.
        left_county, right_county = left_and_right(self._sides.keys("county"))
        is_in_one_county = (left_county == right_county)[self._sides.segment[numbers.side]]
        confirmed: list[int] = []

        def call(at: int) -> Verdict | None:
            if len(confirmed) < _MAX_UNROUTED_CONFIRMED:
                match = self._match(numbers, at)
                if match.precision == "point" or not self._calls.unplaced_misrouting(match, ""):
                    return None
                confirmed.append(at)
            x, y = float(positions.x[at]), float(positions.y[at])
            subject = f"number {numbers.number[at]}"
            return self._calls.unrouted_position(x, y, routes[at], subject)

        is_suspect = (routes == NO_ROUTE).any(axis=1) & is_in_one_county
        failures = _try_calls(numbers, is_suspect, call, enough=1)
        passed = harmless("each number is routed by its own point, or its own place along the road")
        return [failures.get(fault, passed) for fault in range(len(groups))]

    def overlaps(self, groups: RowGroups) -> list[Verdict]:
        """Two sides do harm if they put a number that they share in different agencies' areas."""
        sides = self._sides
        one, other = np.array(groups).T
        parity = np.where(sides.parity[one] == Parity.BOTH, sides.parity[other], sides.parity[one])
        low = np.maximum(sides.low[one], sides.low[other])
        high = np.minimum(sides.high[one], sides.high[other])
        numbers = _sample(_Spans(np.arange(len(groups)), one, low, high, parity))
        routes = self._calls.routes_at(self._place(numbers.side, numbers.number))
        other_routes = self._calls.routes_at(self._place(other[numbers.fault], numbers.number))

        def call(at: int) -> Verdict | None:
            match = self._match(numbers, at)
            return self._misrouting(numbers, at, match, routes) or self._misrouting(
                numbers, at, match, other_routes
            )

        failures = _try_calls(numbers, (routes != other_routes).any(axis=1), call)
        shared_counts = np.bincount(numbers.fault, numbers.weight, len(groups)).round()
        effect = "the shared numbers route alike on both ranges, or by their own points"
        return [
            failures.get(fault, harmless(effect, addresses=int(shared_counts[fault])))._replace(
                fix=self._overlap_fix(one[fault], other[fault], low[fault] == high[fault])
            )
            for fault in range(len(groups))
        ]

    def _overlap_fix(self, one: int, other: int, shares_one_number: bool) -> str:
        sides = self._sides
        if sides.segment[one] == sides.segment[other]:
            return advice.SEPARATE_THE_SIDES
        if (sides.low[one], sides.high[one]) == (sides.low[other], sides.high[other]):
            return advice.REMOVE_THE_COPIED_RANGE
        ends_meet = sides.low[one] == sides.high[other] or sides.high[one] == sides.low[other]
        return advice.SHORTEN_ONE_END if shares_one_number and ends_meet else ""

    def reversed_lines(self, groups: RowGroups) -> list[Verdict]:
        """The houses of a reversed line are as far from its end as it puts them from its start."""
        numbers = self._numbers_of(groups)
        mirrored = self._sides.low[numbers.side] + self._sides.high[numbers.side] - numbers.number
        effect = "its numbers route alike whichever way the line is drawn"
        return self._misplaced(len(groups), numbers, self._place(numbers.side, mirrored), effect)

    def not_in_force(self, groups: RowGroups) -> list[Verdict]:
        """The houses are along the road, but calls from them are placed without it."""
        numbers = self._numbers_of(groups)
        routes = self._calls.routes_at(self._place(numbers.side, numbers.number))
        failures = _try_calls(
            numbers,
            is_suspect=np.ones(len(routes), bool),
            call=lambda at: self._misrouting(numbers, at, self._match(numbers, at), routes),
        )
        passed = harmless("its numbers still route, by their points or their street")
        return [failures.get(fault, passed) for fault in range(len(groups))]

    def parity_flips(self, groups: RowGroups) -> list[Verdict]:
        """Of two segments that disagree, one that also disagrees with its other neighbour is wrong.

        Otherwise either may be.
        """
        flips = Counter(row for group in groups for row in group)
        suspects = [
            [row for row in group if flips[row] == max(flips[each] for each in group)]
            for group in groups
        ]
        return self.swapped_sides(suspects)

    def swapped_sides(self, groups: RowGroups) -> list[Verdict]:
        """If the sides of a segment are swapped, its houses are across the road."""
        numbers = self._numbers_of(groups)
        opposite = (numbers.side + len(self._roads)) % len(self._sides)
        across = self._roads.interpolate(
            opposite,
            self._fractions(numbers.side, numbers.number),
            self._calls.router.settings.offsets,
        )
        return self._misplaced(len(groups), numbers, across, "both sides of the road route alike")

    def missing_numbers(self, groups: RowGroups) -> list[Verdict]:
        """The houses between two segments' ranges are at the high end of the lower one."""
        lower, higher = np.array(groups).T
        sides, count = self._sides, len(self._roads)
        side = np.where(sides.high[lower] >= sides.high[lower + count], lower, lower + count)
        lows = np.where(sides.has_range, sides.low, sides.high.max())
        next_number = left_and_right(lows).min(axis=0)[higher]
        both = np.full(len(groups), Parity.BOTH)
        numbers = _sample(
            _Spans(np.arange(len(groups)), side, sides.high[side] + 1, next_number - 1, both)
        )
        routes = self._calls.routes_at(self._place(numbers.side, sides.high[numbers.side]))

        def call(at: int) -> Verdict | None:
            match = self._match(numbers, at)
            return None if match.records else self._misrouting(numbers, at, match, routes)

        # The missing numbers of a gap fare alike, so its first few stand for them all.
        nth = np.arange(len(numbers.fault)) - np.searchsorted(numbers.fault, numbers.fault)
        failures = _try_calls(numbers, nth < _ENOUGH_FAILURES, call)
        totals = next_number - 1 - sides.high[side]
        passed = harmless("calls from the missing numbers are routed rightly by their street")
        return [
            failures[fault]._replace(addresses=int(totals[fault])) if fault in failures else passed
            for fault in range(len(groups))
        ]

    def _misplaced(
        self, fault_count: int, numbers: _Numbers, true_positions: Positions, harmless_effect: str
    ) -> list[Verdict]:
        routes = self._calls.routes_at(self._place(numbers.side, numbers.number))
        right_routes = self._calls.routes_at(true_positions)
        failures = _try_calls(
            numbers,
            is_suspect=(routes != right_routes).any(axis=1),
            call=lambda at: self._misrouting(numbers, at, self._match(numbers, at), right_routes),
        )
        return [failures.get(fault, harmless(harmless_effect)) for fault in range(fault_count)]

    def _misrouting(
        self, numbers: _Numbers, at: int, match: Match, right_routes: Integers
    ) -> Verdict | None:
        if match.precision == "point":
            return None
        return self._calls.misrouting(match, right_routes[at], f"number {numbers.number[at]}")

    def _numbers_of(self, groups: RowGroups) -> _Numbers:
        sides = self._sides
        offsets = (0,) if self._are_sides else (0, len(self._roads))
        pairs = [
            (fault, row + offset)
            for fault, group in enumerate(groups)
            for row in group
            for offset in offsets
        ]
        fault, side = np.array(pairs).T
        return _sample(_Spans(fault, side, sides.low[side], sides.high[side], sides.parity[side]))

    def _fractions(self, side: Rows, numbers: Integers) -> Floats:
        sides = self._sides
        descends = sides.from_number[side] > sides.to_number[side]
        fractions: Floats = fraction_of_range(numbers, sides.low[side], sides.high[side], descends)
        return fractions

    def _place(self, side: Rows, numbers: Integers) -> Positions:
        offsets = self._calls.router.settings.offsets
        return self._roads.interpolate(side, self._fractions(side, numbers), offsets)

    def _match(self, numbers: _Numbers, at: int) -> Match:
        side = int(numbers.side[at])
        if side not in self._streets:
            self._streets[side] = address_from_fields(self._sides.fields(side))
        return self._calls.match(self._streets[side] | {"HNO": str(numbers.number[at])})


def _try_calls(
    numbers: _Numbers,
    is_suspect: Mask,
    call: Callable[[int], Verdict | None],
    enough: int = _ENOUGH_FAILURES,
) -> dict[int, Verdict]:
    """Call from the suspect numbers, and return the verdict of each fault that has a failure.

    `call` is given a position in `numbers`.
    """
    verdicts = {}
    suspects = np.flatnonzero(is_suspect)
    for of_fault in np.split(suspects, np.flatnonzero(np.diff(numbers.fault[suspects])) + 1):
        failures, count = [], numbers.weight[of_fault].sum()
        for at in of_fault.tolist():
            if failure := call(at):
                failures.append(failure)
            else:
                count -= numbers.weight[at]
            if len(failures) == enough:
                break
        if failures:
            fault = int(numbers.fault[of_fault[0]])
            verdicts[fault] = worst(failures)._replace(addresses=round(count))
    return verdicts
