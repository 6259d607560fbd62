"""Finding the columns that hold a feature's street: its name alone, or more of its address.

A layer often has the street three times: as a name with its parts, as a whole street, and within a
whole address. The fuller columns show where each part stands, whatever the parts are called.
"""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.field_names import STRONG, has_other_meaning, hint, is_secondary
from ecrf.sources.drafting.neighbours import Neighbours
from ecrf.sources.drafting.samples import ROWS_COMPARED, Column, Sample
from ecrf.sources.drafting.value_tests import DIRECTION_WORDS, TYPE_WORDS, words
from ecrf.sources.drafting.zip_codes import NearbyPlaces
from lvf.text.mailing import is_post_office_box

# One column is a part of another if it is found in it in this share of its rows.
CONFIRMED = 0.8
_MAX_STREET_COLUMNS = 12
_MIN_SHARE_OF_LABELS = 0.3
_AFFIX_WORDS = DIRECTION_WORDS | TYPE_WORDS | {"old", "state", "county", "de", "la", "del", "of"}


class Form(IntEnum):
    """How much of an address a column holds."""

    NAME = 0  # Oak
    STREET = 1  # N Oak St
    ADDRESS = 2  # 12 N Oak St


class StreetColumn(NamedTuple):
    column: Column
    form: Form
    street: Column  # This is `column` itself, or else the street of each whole address in it.
    score: float
    is_named: bool  # Whether the field's name says what it holds.
    is_mailing: bool = False  # Whether its values show that it is where the owners get their mail.


class Surroundings(NamedTuple):
    """The words around the street's name in one row of a fuller column."""

    number: tuple[str, ...]  # the house number, and whatever is before it
    before: tuple[str, ...]
    after: tuple[str, ...]


def contains(within: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    return bool(wanted) and any(
        within[start : start + len(wanted)] == wanted for start in range(len(within))
    )


class FullerColumn:
    """A whole street or whole address, compared row by row with a column that it may contain."""

    def __init__(self, fuller: StreetColumn, inner: Column) -> None:
        self.source = fuller
        self._inner = inner

    def surroundings(self, row: int) -> Surroundings | None:
        """Return None if either column is blank, or if the inner one is not this one's street."""
        text, inner_text = self.source.column.values[row], self._inner.values[row]
        if text is None or inner_text is None:
            return None
        whole, inner = words(text), words(inner_text)
        is_address = self.source.form == Form.ADDRESS
        for start in range(int(is_address), len(whole)):
            if inner and whole[start : start + len(inner)] == inner:
                digits = [index for index in range(start) if whole[index].isdigit()]
                number_end = digits[-1] + 1 if digits and is_address else 0
                before = whole[number_end:start]
                # A town's name is in a whole address too, but the street's name comes before it.
                if all(len(word) <= 3 or word in _AFFIX_WORDS for word in before):
                    return Surroundings(whole[:number_end], before, whole[start + len(inner) :])
        return None

    def rows(self) -> Iterator[tuple[int, Surroundings]]:
        for row in self._inner.filled_rows(5 * ROWS_COMPARED):
            if surroundings := self.surroundings(row):
                yield row, surroundings

    @cached_property
    def contains_inner(self) -> bool:
        rows = self._inner.filled_rows(ROWS_COMPARED)
        rows = [row for row in rows if self.source.column.values[row] is not None]
        found = [each for row in rows if (each := self.surroundings(row))]
        more = {word for each in found for word in (*each.number, *each.before, *each.after)}
        # "Carson, CA" has more than the name of Carson Street, but nothing more of that street.
        has_more = bool(more & _AFFIX_WORDS if self.source.form == Form.NAME else more)
        return has_more and len(found) >= CONFIRMED * len(rows)

    @cached_property
    def is_label(self) -> bool:
        """Whether many of its streets go on with other words, as a map's "Oak St (Local)" does."""
        if self.source.form == Form.ADDRESS:
            return False
        endings = [around.after for _, around in self.rows()]
        with_more = sum(not all(map(tests.can_follow_name, ending)) for ending in endings)
        return with_more >= max(2, _MIN_SHARE_OF_LABELS * len(endings))

    def share_with(self, part: Column, where: Callable[[Surroundings], tuple[str, ...]]) -> float:
        """Return the share of a part's values that stand at one place in this column."""
        results = [
            contains(where(surroundings), words(part.values[row] or ""))
            for row in part.filled_rows(ROWS_COMPARED)
            if (surroundings := self.surroundings(row)) and part.values[row] != "0"
        ]
        return sum(results) / len(results) if results else 0.0


def fuller_columns(inner: StreetColumn, candidates: list[StreetColumn]) -> list[FullerColumn]:
    """Return the columns that have this one within them, and more."""
    compared = [
        FullerColumn(other, inner.street)
        for other in candidates
        if other.column is not inner.column and other.column.fill >= inner.column.fill / 2
    ]
    return [fuller for fuller in compared if fuller.contains_inner]


def street_columns(sample: Sample, neighbours: Neighbours, has_numbers: bool) -> list[StreetColumn]:
    """Return the columns that could hold the street, likeliest first.

    `has_numbers` says whether the features have house numbers, and so could have whole addresses.
    """
    found = [
        candidate
        for column in sample.filled_columns
        if (candidate := _as_street_column(column, has_numbers, neighbours, sample.nearby))
    ]
    found = sorted(found, key=lambda each: -each.score)[:_MAX_STREET_COLUMNS]
    # Columns that contain each other are each other's evidence.
    related = set()
    for inner in found:
        if inner.form != Form.ADDRESS:
            for fuller in fuller_columns(inner, found):
                related |= {inner.column, fuller.source.column}
    types = [each for each in sample.filled_columns if each.share(tests.is_common_type) >= 0.6]
    scored = [
        each._replace(score=each.score + (each.column in related) + _type_score(each, types))
        for each in found
    ]
    scored = [
        each._replace(score=each.score - 3, is_mailing=True)
        if not each.is_mailing
        and any(_is_owners_address(each, other, neighbours) for other in found)
        else each
        for each in scored
    ]
    return sorted(scored, key=lambda each: -each.score)


def _is_owners_address(one: StreetColumn, other: StreetColumn, neighbours: Neighbours) -> bool:
    """Whether `one` is the owner's address where `other` is the site's.

    Many owners live at the site. The rest live anywhere, and not on their neighbours' street.
    """
    if not one.form == other.form == Form.ADDRESS:
        return False
    coherence, other_coherence = (neighbours.coherence(each.street) for each in (one, other))
    if coherence is None or other_coherence is None or coherence > 0.8 * other_coherence:
        return False
    return one.column.agreement(other.column) >= 0.2


def _type_score(candidate: StreetColumn, types: list[Column]) -> float:
    """Score a name by the column of types that goes with it. Most names have only one type."""
    if candidate.form != Form.NAME:
        return 0.0
    name, scores = candidate.column, [0.0]
    for column in types:
        both = (name.codes >= 0) & (column.codes >= 0)
        names = len(np.unique(name.codes[both]))
        streets = len(np.unique(np.column_stack([name.codes, column.codes])[both], axis=0))
        if both.mean() >= name.fill / 3 and streets <= 1.6 * names <= both.sum():
            scores.append(1.5 + 0.7 * (column.position == name.position + 1))
    return max(scores)


def _as_street_column(
    column: Column, has_numbers: bool, neighbours: Neighbours, nearby: NearbyPlaces
) -> StreetColumn | None:
    street, name_hint = column, hint("street", column.label)
    if column.share(tests.street_of_address) >= 0.7:
        if not has_numbers:
            return None
        streets = {value: tests.street_of_address(value) for value in column.counts}
        values = [streets.get(value or "") for value in column.values]
        street = Column(column.name, column.label, column.position, values)
        form, name_hint = Form.ADDRESS, hint("full_address", column.label)
    else:
        # Camino Real and Highway 9 look the same in a column of names as in one of whole streets.
        leading_share = column.share(tests.has_only_leading_type)
        is_whole = column.share(tests.is_whole_street) - leading_share >= (1 - leading_share) / 2
        form = Form.STREET if is_whole else Form.NAME
    if not _could_be_streets(street, name_hint):
        return None

    has_boxes = _has_boxes(column)
    whole_share = street.share(tests.is_whole_street)
    # A county with 3,000 addresses has dozens of streets, but few towns or classes of road.
    variety = min(1.0, street.distinct / math.sqrt(len(street.values)))
    coherence = neighbours.coherence(street)
    score = (
        2 * name_hint
        + 2 * column.fill
        + 2 * variety
        + 1.5 * min(1.0, 2 * whole_share)
        + min(1.0, 10 * street.share(tests.is_familiar_street))
        + 2 * (0.5 if coherence is None else min(1.0, coherence / 0.6)) * variety
        - 3 * (is_secondary(column.label) or has_boxes)
        - 2 * has_other_meaning(column.label)
        - 2 * (street.share(nearby.has_town) >= 0.8 and name_hint < STRONG)
    )
    return StreetColumn(
        column, form, street, score, is_named=name_hint == STRONG, is_mailing=has_boxes
    )


def _has_boxes(column: Column) -> bool:
    """Whether a column has post office boxes, as only one of mailing addresses does."""
    return column.share(is_post_office_box) >= 0.005


def _could_be_streets(column: Column, name_hint: float) -> bool:
    if column.fill < 0.1:
        return False
    # On a grid such as Utah's, most streets' names are plain numbers.
    name_share = column.share(tests.is_name)
    if name_share + column.share(lambda text: text.isdigit() and len(text) <= 5) < 0.8:
        return False
    if name_hint == STRONG:
        return name_share > 0 or column.distinct < column.filled
    is_vocabulary = (
        column.share(lambda text: tests.is_direction(text) or tests.is_yes_or_no(text)) >= 0.8
        or column.share(tests.is_common_type) >= 0.5
        or column.share(tests.is_unit) >= 0.9
    )
    is_varied = column.distinct > 2 or column.share(tests.is_whole_street) >= 0.5
    is_plausible = bool(name_hint) or column.filled < 20
    return name_share >= 0.1 and not is_vocabulary and (is_varied or is_plausible)
