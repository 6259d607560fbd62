"""The checks of Missouri section 13.5 and Oklahoma section 2.12 that concern address ranges."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import jellyfish
import numpy as np

from ecrf.model.problems import Finding
from ecrf.quality.roads import Roads
from ecrf.quality.subject import Subject
from lvf.index.codes import Parity
from lvf.index.fingerprints import combined
from lvf.index.joins import within
from lvf.text.keys import fold

# Numbers across the street from each other are "nearly equal" if within a city block.
_MOST_IMBALANCE = 100


def _pairs(one: Any, other: Any) -> Any:
    return np.unique(np.sort(np.column_stack([one, other]), axis=1), axis=0)


def overlapping_ranges(subject: Subject) -> Iterator[Finding]:
    sides = subject.roads.sides
    rows = sides.ranged
    groups = combined(sides.street, sides.zone, sides.keys("number_prefix"))[rows]
    low, high = np.maximum(sides.low[rows], 1), sides.high[rows]
    one, other = (rows[at] for at in within(groups, low, groups, low, high))
    first, last = np.maximum(sides.low[one], 1), np.minimum(sides.high[one], sides.high[other])
    shares = np.any(
        [sides.takes(one, n) & sides.takes(other, n) & (n <= last) for n in (first, first + 1)],
        axis=0,
    )
    pairs = _pairs(*(each[shares & (one != other)] for each in (one, other)))
    # Two segments that overlap on both sides are one fault.
    pairs = pairs[
        np.sort(np.unique(np.sort(sides.segment[pairs], axis=1), axis=0, return_index=True)[1])
    ]
    yield from sides.findings(
        "range-overlap",
        "critical",
        pairs,
        lambda a, b: f"{sides.describe(a)} shares numbers with {sides.describe(b)}",
    )


def descending_ranges(subject: Subject) -> Iterator[Finding]:
    sides = subject.roads.sides
    rows = np.flatnonzero(sides.first > sides.last)
    rows = rows[np.unique(sides.segment[rows], return_index=True)[1]]
    yield from sides.findings(
        "descending-range", "warning", rows, lambda row: f"{sides.describe(row)} runs downwards"
    )


def ranges_from_zero(subject: Subject) -> Iterator[Finding]:
    """One that ends at zero is reported as it is read."""
    sides = subject.roads.sides
    rows = np.flatnonzero((sides.first == 0) & (sides.last > 0))
    yield from sides.findings(
        "zero-in-range", "warning", rows, lambda row: f"{sides.describe(row)} starts at zero"
    )


def _extents(roads: Roads) -> tuple[Any, Any]:
    """The lowest and highest number of each segment; the highest is -1 if it has none."""
    sides = roads.sides
    return np.where(sides.high > 0, sides.low, 2**31).reshape(2, -1).min(
        axis=0
    ), sides.high.reshape(2, -1).max(axis=0)


def _numbered_joints(roads: Roads) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Both ways round: a segment, whether the joint is at its TO end, and the same of the next."""
    count, (_, high), zones = len(roads), _extents(roads), roads.sides.zone
    ends = roads.joints
    one, other = (end % count for end in ends)
    keep = (
        (high[one] > 0)
        & (high[other] > 0)
        & ((zones[one] == zones[other]) | (zones[one + count] == zones[other + count]))
    )
    for ours, theirs in (ends, ends[::-1]):
        yield ours[keep] % count, ours[keep] >= count, theirs[keep] % count, theirs[keep] >= count


def line_directions(subject: Subject) -> Iterator[Finding]:
    """A segment is reversed if its low end meets higher numbers, or its high end lower ones."""
    roads, sides = subject.roads, subject.roads.sides
    if not len(roads):
        return
    low, high = _extents(roads)
    rise = np.where(sides.high > 0, sides.last - sides.first, 0).reshape(2, -1).sum(axis=0)
    wrong, right = np.zeros((2, len(roads)), bool)
    for own, is_to_end, other, is_others_to_end in _numbered_joints(roads):
        is_high_end = is_to_end == (rise[own] > 0)
        # A high end that meets a low end is a break in the numbering, not a reversed line.
        is_opposed = is_high_end == (is_others_to_end == (rise[other] > 0))
        above, below = low[other] > high[own], high[other] < low[own]
        wrong[own[np.where(is_high_end, below, above) & is_opposed]] = True
        right[own[np.where(is_high_end, above, below)]] = True
    rows = np.flatnonzero(wrong & ~right & (rise != 0))
    yield from roads.findings(
        "line-direction",
        "warning",
        rows,
        lambda row: (
            f"{roads.describe(row)} {low[row]}-{high[row]} counts the other way from its neighbours"
        ),
    )


def range_gaps(subject: Subject) -> Iterator[Finding]:
    """Only for counties whose ranges are potential ones, which should meet."""
    roads = subject.roads
    if len(roads):
        low, high = _extents(roads)
        pairs = [
            np.column_stack([a, b])[low[b] > high[a] + 2] for a, _, b, _ in _numbered_joints(roads)
        ]
        yield from roads.findings(
            "range-gap",
            "warning",
            np.concatenate(pairs),
            lambda a, b: f"{roads.describe(a)} has nothing between {high[a]} and {low[b]}",
        )


def parity_flips(subject: Subject) -> Iterator[Finding]:
    roads = subject.roads
    if not len(roads):
        return
    left, right = roads.sides.parity.reshape(2, -1)
    odd_side = ((left == Parity.ODD) | (right == Parity.EVEN)) * 1 - (
        (left == Parity.EVEN) | (right == Parity.ODD)
    )
    one, at_to_end, other, other_at_to_end = next(_numbered_joints(roads))
    turned = np.where(at_to_end == other_at_to_end, -1, 1)
    flips = odd_side[one] * odd_side[other] * turned < 0
    yield from roads.findings(
        "parity-flip",
        "warning",
        _pairs(one[flips], other[flips]),
        lambda row, _: f"the odd numbers of {roads.describe(row)} change sides",
    )


def unbalanced_ranges(subject: Subject) -> Iterator[Finding]:
    sides, count = subject.roads.sides, len(subject.roads)
    low, high, zones = (values.reshape(2, -1) for values in (sides.low, sides.high, sides.zone))
    apart = (
        (low.max(axis=0) - high.min(axis=0) > _MOST_IMBALANCE)
        & (high.min(axis=0) > 0)
        & (zones[0] == zones[1])
    )
    yield from sides.findings(
        "unbalanced-range",
        "warning",
        np.flatnonzero(apart),
        lambda row: f"{sides.describe(row)} faces {sides.describe(row + count)}",
    )


def conflicting_names(subject: Subject) -> Iterator[Finding]:
    """Roe Street and Row Street, in one zone."""
    sides, alike = subject.roads.sides, defaultdict(list)
    kinds = combined(sides.zone, sides.keys("pre_directional", "pre_type", "post_type"))
    for row in np.sort(
        np.unique(combined(kinds, sides.keys("street_name")), return_index=True)[1]
    ).tolist():
        name = fold(sides.value("street_name", row))
        if name.isalpha() and len(name) > 2:
            vowel = next((letter for letter in name if letter in "aeiouy"), "")
            alike[kinds[row], jellyfish.metaphone(name), vowel].append(row)
    yield from sides.findings(
        "conflicting-names",
        "warning",
        [rows for rows in alike.values() if len(rows) > 1],
        lambda *rows: (
            " and ".join(subject.roads.describe(sides.segment[row]) for row in rows)
            + " sound alike"
        ),
    )
