"""Checks of the address ranges and names of centerlines.

Most are from Missouri section 13.5. Parity flips, unbalanced ranges and names that sound alike are
from section 2.13 of the Oklahoma standard, version 2.1.

`ecrf.quality.roads` explains how segments, sides and ends are numbered.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import jellyfish
import numpy as np

from ecrf.model.problems import Finding
from ecrf.quality.arrays import Integers, Mask, Rows, first_of_each
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.roads import Roads, left_and_right
from lvf.index.codes import Parity
from lvf.index.fingerprints import combine_hashes
from lvf.index.joins import join_numbers_to_ranges
from lvf.text.keys import fold

# Numbers across the street from each other should be nearly equal. This allows one city block.
MAX_IMBALANCE = 100
# The next segment of an all-odd or all-even street starts two above the last, with nothing missing.
_MAX_STEP_BETWEEN_RANGES = 2
_ABOVE_ANY_NUMBER = 2**31
# Names of one or two letters are left out, or lettered streets would sound alike.
_MIN_LETTERS_TO_SOUND_ALIKE = 3


class _NumberSpans(NamedTuple):
    """The lowest and highest house number of each segment, over both its sides."""

    low: Integers
    high: Integers  # Zero or less if the segment has no range.


class _Neighbours(NamedTuple):
    """Segments that continue each other. Each array has an entry for each joint."""

    segment: Rows
    is_at_to_end: Mask  # The joint is at the TO end of `segment`.
    neighbour: Rows
    is_at_neighbours_to_end: Mask

    def swap(self) -> "_Neighbours":
        """Return the same joints as the neighbours see them."""
        return _Neighbours(
            segment=self.neighbour,
            is_at_to_end=self.is_at_neighbours_to_end,
            neighbour=self.segment,
            is_at_neighbours_to_end=self.is_at_to_end,
        )


def _number_spans(roads: Roads) -> _NumberSpans:
    sides = roads.sides
    lows = np.where(sides.has_range, sides.low, _ABOVE_ANY_NUMBER)
    return _NumberSpans(
        low=left_and_right(lows).min(axis=0), high=left_and_right(sides.high).max(axis=0)
    )


def _find_neighbours(roads: Roads) -> _Neighbours:
    """Find the joints across which the numbering should carry on.

    Both segments must have a range, and be in the same zone on the left or on the right.
    """
    first_ends, second_ends = roads.joints
    first, second = roads.segment_of(first_ends), roads.segment_of(second_ends)
    has_range = _number_spans(roads).high > 0
    left_zone, right_zone = left_and_right(roads.sides.zone)
    shares_zone = (left_zone[first] == left_zone[second]) | (
        right_zone[first] == right_zone[second]
    )
    keep = has_range[first] & has_range[second] & shares_zone
    return _Neighbours(
        segment=first[keep],
        is_at_to_end=roads.is_to_end(first_ends[keep]),
        neighbour=second[keep],
        is_at_neighbours_to_end=roads.is_to_end(second_ends[keep]),
    )


def _distinct_pairs(first: Rows, second: Rows) -> Rows:
    """Return an array with two columns that has each pair once, with its lower row first."""
    pairs: Rows = np.unique(np.sort(np.column_stack([first, second]), axis=1), axis=0)
    return pairs


def find_overlapping_ranges(context: CheckContext) -> Iterator[Finding]:
    """Find pairs of sides of one street in one zone that share a house number."""
    sides = context.roads.sides
    ranged = sides.rows_with_range
    streets = combine_hashes(sides.street, sides.zone, sides.keys("number_prefix"))[ranged]
    # Zero is not a house number.
    low, high = np.maximum(sides.low, 1), sides.high

    # Two ranges overlap if one, the later, starts within the other.
    in_ranged, in_ranged_too = join_numbers_to_ranges(
        streets, low[ranged], streets, low[ranged], high[ranged]
    )
    later, earlier = ranged[in_ranged], ranged[in_ranged_too]

    # They share a number if both parities allow the overlap's first number, or else its second.
    overlap_start, overlap_end = low[later], np.minimum(high[later], high[earlier])
    shares_number = np.zeros(len(later), bool)
    for number in (overlap_start, overlap_start + 1):
        both_allow = sides.parity_allows(later, number) & sides.parity_allows(earlier, number)
        shares_number |= both_allow & (number <= overlap_end)
    is_fault = shares_number & (later != earlier)
    side_pairs = _distinct_pairs(later[is_fault], earlier[is_fault])

    # Two segments that overlap on both sides are one fault.
    segment_pairs = np.sort(sides.segment[side_pairs], axis=1)
    side_pairs = side_pairs[np.sort(first_of_each(segment_pairs))]

    yield from sides.group_findings(
        check="range-overlap",
        severity="critical",
        groups=side_pairs,
        message=lambda side, other: (
            f"{sides.describe(side)} shares numbers with {sides.describe(other)}"
        ),
    )


def find_descending_ranges(context: CheckContext) -> Iterator[Finding]:
    """Find the segments that have a FROM number higher than its TO number, on either side."""
    sides = context.roads.sides
    rows = np.flatnonzero(sides.from_number > sides.to_number)
    yield from sides.findings(
        check="descending-range",
        severity="warning",
        rows=rows[first_of_each(sides.segment[rows])],
        message=lambda row: f"{sides.describe(row)} runs from high numbers to low",
    )


def find_ranges_from_zero(context: CheckContext) -> Iterator[Finding]:
    """Find ranges that start at zero. One that ends at zero is reported when its layer is read."""
    sides = context.roads.sides
    yield from sides.findings(
        check="zero-in-range",
        severity="warning",
        rows=np.flatnonzero((sides.from_number == 0) & (sides.to_number > 0)),
        message=lambda row: f"{sides.describe(row)} starts at zero",
    )


def find_reversed_lines(context: CheckContext) -> Iterator[Finding]:
    """Find segments whose numbers run against those of their neighbours.

    A segment looks reversed where its low end meets higher numbers, or its high end lower ones. It
    is reported unless it fits the neighbour at its other end.
    """
    roads, sides = context.roads, context.roads.sides
    if not len(roads):
        return
    low, high = _number_spans(roads)
    # For each segment, how much its numbers rise from its FROM end to its TO end.
    side_rise = np.where(sides.has_range, sides.to_number - sides.from_number, 0)
    rise = left_and_right(side_rise).sum(axis=0)
    ascends = rise > 0

    looks_reversed = np.zeros(len(roads), bool)
    fits_a_neighbour = np.zeros(len(roads), bool)
    neighbours = _find_neighbours(roads)
    for joints in (neighbours, neighbours.swap()):
        segment, neighbour = joints.segment, joints.neighbour
        is_at_high_end = joints.is_at_to_end == ascends[segment]
        is_at_neighbours_high_end = joints.is_at_neighbours_to_end == ascends[neighbour]
        neighbour_is_higher = low[neighbour] > high[segment]
        neighbour_is_lower = high[neighbour] < low[segment]

        is_in_order = np.where(is_at_high_end, neighbour_is_higher, neighbour_is_lower)
        is_out_of_order = np.where(is_at_high_end, neighbour_is_lower, neighbour_is_higher)
        # A high end that meets a low end is a break in the numbering, not a reversed line.
        like_ends_meet = is_at_high_end == is_at_neighbours_high_end
        looks_reversed[segment[is_out_of_order & like_ends_meet]] = True
        fits_a_neighbour[segment[is_in_order]] = True

    yield from roads.findings(
        check="line-direction",
        severity="warning",
        rows=np.flatnonzero(looks_reversed & ~fits_a_neighbour & (rise != 0)),
        message=lambda row: (
            f"{roads.describe(row)} {low[row]}-{high[row]} counts the other way from its neighbours"
        ),
    )


def find_range_gaps(context: CheckContext) -> Iterator[Finding]:
    """Find numbers that are missing between one segment and the next.

    This is optional, because it suits only potential ranges, which cover whole blocks. Actual
    ranges cover just the houses that exist, and rightly leave gaps.
    """
    roads = context.roads
    if not len(roads):
        return
    low, high = _number_spans(roads)
    neighbours = _find_neighbours(roads)
    pairs = []
    for joints in (neighbours, neighbours.swap()):
        has_gap = low[joints.neighbour] > high[joints.segment] + _MAX_STEP_BETWEEN_RANGES
        pairs.append(np.column_stack([joints.segment, joints.neighbour])[has_gap])
    yield from roads.group_findings(
        check="range-gap",
        severity="warning",
        groups=np.concatenate(pairs),
        message=lambda lower, higher: (
            f"{roads.describe(lower)} has no range between {high[lower]} and {low[higher]}"
        ),
    )


def find_parity_flips(context: CheckContext) -> Iterator[Finding]:
    """Find the joints at which a street's odd numbers move to the other side of the road."""
    roads = context.roads
    if not len(roads):
        return
    left, right = left_and_right(roads.sides.parity)
    suggests_odd_on_left = (left == Parity.ODD) | (right == Parity.EVEN)
    suggests_odd_on_right = (left == Parity.EVEN) | (right == Parity.ODD)
    has_odd_side = suggests_odd_on_left != suggests_odd_on_right

    joints = _find_neighbours(roads)
    segment, neighbour = joints.segment, joints.neighbour
    # If two lines are drawn in opposite directions, the left of one is the right of the other.
    are_drawn_alike = joints.is_at_to_end != joints.is_at_neighbours_to_end
    name_the_same_side = suggests_odd_on_left[segment] == suggests_odd_on_left[neighbour]
    flips = (
        has_odd_side[segment] & has_odd_side[neighbour] & (name_the_same_side != are_drawn_alike)
    )

    yield from roads.group_findings(
        check="parity-flip",
        severity="warning",
        groups=_distinct_pairs(segment[flips], neighbour[flips]),
        message=lambda row, _other: f"the odd numbers of {roads.describe(row)} change sides",
    )


def find_unbalanced_ranges(context: CheckContext) -> Iterator[Finding]:
    """Find segments whose left and right ranges are more than a block apart."""
    sides, segment_count = context.roads.sides, len(context.roads)
    higher_start = left_and_right(sides.low).max(axis=0)
    lower_end = left_and_right(sides.high).min(axis=0)
    both_have_ranges = left_and_right(sides.has_range).all(axis=0)
    # Two zones may number their sides of a border road in different ways.
    left_zone, right_zone = left_and_right(sides.zone)
    is_comparable = both_have_ranges & (left_zone == right_zone)
    yield from sides.findings(
        check="unbalanced-range",
        severity="warning",
        rows=np.flatnonzero(is_comparable & (higher_start - lower_end > MAX_IMBALANCE)),
        message=lambda left: f"{sides.describe(left)} faces {sides.describe(left + segment_count)}",
    )


def find_names_that_sound_alike(context: CheckContext) -> Iterator[Finding]:
    """Find streets in one zone that a call taker could confuse, like Roe Street and Row Street."""
    roads, sides = context.roads, context.roads.sides
    # Only streets with the same zone, direction and type are compared.
    groups = combine_hashes(sides.zone, sides.keys("pre_directional", "pre_type", "post_type"))
    one_side_per_street = np.sort(first_of_each(combine_hashes(groups, sides.keys("street_name"))))

    rows_by_sound = defaultdict(list)
    for row in one_side_per_street.tolist():
        name = fold(sides.value("street_name", row))
        if name.isalpha() and len(name) >= _MIN_LETTERS_TO_SOUND_ALIKE:
            # Metaphone drops the vowels inside a word, and would confuse Main with Moon.
            first_vowel = next((letter for letter in name if letter in "aeiouy"), "")
            rows_by_sound[groups[row], jellyfish.metaphone(name), first_vowel].append(row)

    def describe_fault(*rows: int) -> str:
        names = [roads.describe(sides.segment[row]) for row in rows]
        return f"{' and '.join(names)} sound alike"

    yield from sides.group_findings(
        check="conflicting-names",
        severity="warning",
        groups=[rows for rows in rows_by_sound.values() if len(rows) > 1],
        message=describe_fault,
    )
