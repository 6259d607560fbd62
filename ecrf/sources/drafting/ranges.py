"""Finding the fields of centerlines' address ranges, and their parity.

The two ends of one side have the same parity, and the two sides have opposite parities. That finds
the four columns. A range's end is close to the start of the next segment's, which tells `from` from
`to`. Only address points can tell left from right.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ecrf.model.layers import SIDES
from ecrf.sources.canonical.centerlines import PARITY_OF_WORD
from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE
from ecrf.sources.drafting.field_names import (
    STRONG,
    hint,
    is_secondary,
    read_range_name,
    sided_names,
)
from ecrf.sources.drafting.neighbours import line_ends, rows_that_meet
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.drafting.sides import HouseNumbers, RangePair, count_sides

_SAME_PARITY = 0.8
_MAX_PAIRS = 16
# Evidence from neighbours or points counts if there is this much, and this share of it agrees.
_MIN_VOTES = 10
_MIN_MAJORITY = 0.7


class _RangeSet(NamedTuple):
    left: RangePair
    right: RangePair
    score: float

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.left, *self.right)


def draft_ranges(section: Section, sample: Sample, houses: HouseNumbers) -> None:
    """Add the range fields to a section of centerlines, or a note that there are none."""
    taken = section.mapped_columns()
    columns = [
        column
        for column in sample.filled_columns
        if column not in taken and column.share(tests.is_house_number) >= 0.8
    ]
    if named_sets := _named_sets(columns):
        _add_named_set(section, sample, named_sets, houses)
    elif found_sets := _sets_by_values(columns):
        _add_unnamed_set(section, sample, found_sets, houses)
    elif pair := _named_pair(columns):
        _add_single_pair(section, pair)
    else:
        note = "No four fields look like address ranges, so no house number will match a road."
        section.notes.append(note)
    _add_parities(section, sample)
    _add_number_prefixes(section, sample)


def _fill(pair: RangePair) -> float:
    return float(pair.has_range.mean())


def _named_sets(columns: list[Column]) -> list[_RangeSet]:
    """Return each set of four fields whose names give their sides and ends, the best first."""
    sets_by_rest: dict[str, dict[tuple[str | None, str], Column]] = {}
    for column in columns:
        if (name := read_range_name(column.label)) and name.side:
            sets_by_rest.setdefault(name.rest, {}).setdefault((name.side, name.end), column)
    found = []
    for rest, ends in sets_by_rest.items():
        if len(ends) == 4:
            left, right = (RangePair(ends[side, "from"], ends[side, "to"]) for side in SIDES)
            fill = (_fill(left) + _fill(right)) / 2
            if fill > 0:
                found.append(_RangeSet(left, right, fill + 0.05 * (not rest) - is_secondary(rest)))
    return sorted(found, key=lambda each: -each.score)


def _pair_score(pair: RangePair) -> float:
    """Score from 0 to 1 how much two columns look like the ends of one side's range."""
    both = pair.has_range
    start, end = pair.start.numbers[both], pair.end.numbers[both]
    either = (pair.start.numbers > 0) | (pair.end.numbers > 0)
    if not both.any() or both.sum() < 0.7 * either.sum() or (start == end).mean() > 0.5:
        return 0.0
    # Two columns of small codes, such as lanes and speed limits, can have one parity by chance.
    if len(np.unique(end)) < min(6, both.sum() / 4) or np.median(np.abs(start - end)) > 2000:
        return 0.0
    same_parity = float((start % 2 == end % 2).mean())
    return same_parity if same_parity >= _SAME_PARITY else 0.0


def _sets_by_values(columns: list[Column]) -> list[_RangeSet]:
    """Return the sets of four that look like ranges, the best first, in the columns' own order."""
    scores = {pair: _pair_score(pair) for pair in map(RangePair._make, combinations(columns, 2))}
    pairs = sorted((pair for pair in scores if scores[pair]), key=lambda pair: -scores[pair])
    found = []
    for one, other in combinations(pairs[:_MAX_PAIRS], 2):
        both = one.has_range & other.has_range
        if len({*one, *other}) < 4 or not both.any():
            continue
        opposite = float((one.start.numbers % 2 != other.start.numbers % 2)[both].mean())
        gap = np.median(np.abs(one.middles - other.middles)[both])
        if opposite >= 0.7 and gap <= 200:
            positions = [column.position for column in (*one, *other)]
            score = scores[one] + scores[other] + opposite + _fill(one) + _fill(other)
            score -= 0.01 * (max(positions) - min(positions))
            score -= any(is_secondary(column.label) for column in (*one, *other))
            left, right = sorted((one, other), key=lambda pair: pair.start.position)
            found.append(_RangeSet(left, right, score))
    return sorted(found, key=lambda each: -each.score)


def _named_pair(columns: list[Column]) -> RangePair | None:
    ends = {
        name.end: column
        for column in reversed(columns)
        if (name := read_range_name(column.label)) and not name.rest and not name.side
    }
    pair = RangePair(ends["from"], ends["to"]) if len(ends) == 2 else None
    return pair if pair and _fill(pair) > 0 else None


def _add_pairs(section: Section, left: RangePair, right: RangePair, doubts: list[str]) -> None:
    for side, pair in zip(SIDES, (left, right), strict=True):
        section.fields[f"from_number_{side}"] = Choice(pair.start, "; ".join(doubts))
        section.fields[f"to_number_{side}"] = Choice(pair.end, "; ".join(doubts))


def _doubt_about_other_sets(sets: list[_RangeSet]) -> list[str]:
    best = sets[0]
    others = {
        column.name: column
        for each in sets[1:]
        if each.score >= best.score - 0.5
        for column in each.columns
        if column not in best.columns
    }
    return [f"there are other ranges in {', '.join(others)}"] if others else []


def _add_named_set(
    section: Section, sample: Sample, sets: list[_RangeSet], houses: HouseNumbers
) -> None:
    left, right, _ = sets[0]
    doubts = _doubt_about_other_sets(sets)
    if _majority(*count_sides(sample, left, right, houses)) is False:
        doubts.append("most address points lie on the other side than these names say")
    _add_pairs(section, left, right, doubts)


def _add_unnamed_set(
    section: Section, sample: Sample, sets: list[_RangeSet], houses: HouseNumbers
) -> None:
    doubts = _doubt_about_other_sets(sets)
    left, is_left_sure = _in_order(sample, sets[0].left)
    right, is_right_sure = _in_order(sample, sets[0].right)
    if not (is_left_sure and is_right_sure):
        doubts.append("nothing but the fields' order shows which end is from and which is to")

    is_as_ordered = _majority(*count_sides(sample, left, right, houses))
    if is_as_ordered is None:
        is_as_ordered = _is_named_left(left, right)
    if is_as_ordered is None:
        doubts.append("nothing but the fields' order shows which side is left and which is right")
    elif not is_as_ordered:
        left, right = right, left
    _add_pairs(section, left, right, doubts)


def _majority(votes_for: int, votes_against: int) -> bool | None:
    votes = votes_for + votes_against
    if votes < _MIN_VOTES or max(votes_for, votes_against) < _MIN_MAJORITY * votes:
        return None
    return votes_for > votes_against


def _in_order(sample: Sample, pair: RangePair) -> tuple[RangePair, bool]:
    """Return a pair with its `from` end first, and whether anything showed which that is."""
    at_start, at_end = line_ends(sample.shapes)
    rows, following = rows_that_meet(at_end, at_start)
    have_ranges = pair.has_range[rows] & pair.has_range[following]
    rows, following = rows[have_ranges], following[have_ranges]
    start, end = pair.start.numbers, pair.end.numbers
    gaps, reversed_gaps = np.abs(end[rows] - start[following]), np.abs(start[rows] - end[following])
    votes_for = int(((gaps < reversed_gaps) & (gaps <= 20)).sum())
    votes_against = int(((reversed_gaps < gaps) & (reversed_gaps <= 20)).sum())
    is_in_order = _majority(votes_for, votes_against)

    names = [read_range_name(column.label) for column in pair]
    if is_in_order is None and names[0] and names[1] and names[0].end != names[1].end:
        is_in_order = names[0].end == "from"
    is_sure = is_in_order is not None
    if is_in_order is None:
        is_in_order = (start <= end)[pair.has_range].mean() >= 0.3
    return pair if is_in_order else RangePair(pair.end, pair.start), is_sure


def _is_named_left(one: RangePair, other: RangePair) -> bool | None:
    """Whether the names put the first pair on the left. None if they do not say, or disagree."""
    said = {
        (name.side == "left") == (column in one)
        for column in (*one, *other)
        if (name := read_range_name(column.label)) and name.side
    }
    return said.pop() if len(said) == 1 else None


def _add_single_pair(section: Section, pair: RangePair) -> None:
    doubt = "there is one range for both sides, so the side of each number is unknown"
    _add_pairs(section, pair, pair, [doubt])
    section.fields["parity"] = Choice(column=None, value="B", doubt=doubt)


def _add_parities(section: Section, sample: Sample) -> None:
    """A parity field is known by how well it agrees with one side's numbers."""
    # The E of a direction is also the code for even, so a column that is in use is no candidate.
    taken = section.mapped_columns()
    columns = [
        column
        for column in sample.filled_columns
        if column not in taken
        and column.share(lambda text: text.casefold() in PARITY_OF_WORD) >= 0.5
    ]
    for side in () if "parity" in section.fields else SIDES:
        end = section.column(f"to_number_{side}")
        if end is None:
            continue
        agreements = {column: _parity_agreement(column, end) for column in columns}
        best = max(columns, key=lambda column: agreements[column], default=None)
        if best and agreements[best] >= 0.9:
            named_sides = {name.side for name in sided_names(best.label)}
            doubt = section.fields[f"to_number_{side}"].doubt and BY_VALUES_ALONE
            section.fields[f"parity_{side}"] = Choice(best, "" if side in named_sides else doubt)


def _add_number_prefixes(section: Section, sample: Sample) -> None:
    """On a grid such as Wisconsin's, the N of N1234 may have a field of its own."""
    for column in sample.filled_columns:
        if column.share(tests.is_number_prefix) < 0.8 or column in section.mapped_columns():
            continue
        sides = [side for stem, side in sided_names(column.label) if hint("number_prefix", stem)]
        if sides:
            section.fields.setdefault(f"number_prefix_{sides[0]}", Choice(column))
        elif hint("number_prefix", column.label) == STRONG:
            doubt = "it is taken to stand before the house number, as in N1234"
            section.fields.setdefault("number_prefix", Choice(column, doubt))


def _parity_agreement(parity: Column, end: Column) -> float:
    stated = [
        (PARITY_OF_WORD.get((text or "").casefold()), number)
        for text, number in zip(parity.values, end.numbers.tolist(), strict=True)
        if number > 0
    ]
    agreements = [code == "EO"[number % 2] for code, number in stated if code in ("E", "O")]
    return sum(agreements) / len(agreements) if len(agreements) >= len(stated) / 2 > 0 else 0.0
