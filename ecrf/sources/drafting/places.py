"""Scoring columns as the state, county, town and ZIP code of an address.

A place that is not mapped is only left unchecked, while one that is mapped wrongly makes every
address invalid. So a column that nothing vouches for is mentioned, and not mapped.
"""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ecrf.model.layers import SIDES, Kind
from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE, Candidate, assign
from ecrf.sources.drafting.field_names import (
    STRONG,
    has_other_meaning,
    hint,
    is_secondary,
    sided_names,
)
from ecrf.sources.drafting.neighbours import Neighbours
from ecrf.sources.drafting.samples import ROWS_COMPARED, Column, Sample
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.drafting.zip_codes import NearbyPlaces
from lvf.text import vocabulary
from lvf.text.keys import fold

_ROLES = (
    "country",
    "state",
    "county",
    "municipality",
    "postal_community",
    "postal_code",
    "msag_community",
    "esn",
)
_NAMED_PLACES = ("county", "municipality", "postal_community", "msag_community")
_TOWN_AND_STATE = re.compile(r"(?P<town>.+?),? (?P<state>[A-Z]{2})( \d{5}(-\d{4})?)?")
# Most neighbours are in the same town. They seldom have the same owner's town.
_MIN_COHERENCE = 0.75


class _Place(NamedTuple):
    """A column, with the one for the right side if it is a centerline's left. `stem` names both."""

    column: Column
    stem: str
    right: Column | None = None
    side_doubt: str = ""


def draft_places(
    section: Section, sample: Sample, columns: list[Column], neighbours: Neighbours
) -> None:
    """Add the places to a section of points or centerlines, choosing among `columns`."""
    columns = [
        each
        for each in columns
        # On a parcel, a mailing city is the owner's. On an address point it is the postal city.
        if not is_secondary(each.label)
        or (hint("postal_community", each.label) == STRONG and not section.has_polygons)
    ]
    columns = [each for each in columns if not has_other_meaning(each.label)]
    if section.kind == Kind.CENTERLINES:
        places = _pair_sides(section, columns)
    else:
        places = [_Place(column, column.label) for column in columns]
    scorer = _Scorer(sample.nearby, neighbours, places)
    choices = assign(
        {
            role: [candidate for place in places if (candidate := scorer.score(role, place))]
            for role in _ROLES
        }
    )
    for role, choice in choices.items():
        place = next(place for place in places if place.column is choice.column)
        _add_place(section, role, choice, place)
    section.notes += scorer.notes(section)


def _add_place(section: Section, role: str, choice: Choice, place: _Place) -> None:
    if place.side_doubt:
        choice.add_doubt(place.side_doubt)
    choices = {role: choice}
    if place.right:
        choices = {f"{role}_left": choice, f"{role}_right": Choice(place.right, choice.doubt)}
    for each in choices.values():
        if each.column and role in _NAMED_PLACES:
            each.replacements = {
                value: town for value in each.column.counts if (town := _town_of(value)) != value
            }
    section.fields |= choices


def _town_of(text: str) -> str:
    """Take the state off "Carson, CA"."""
    match = _TOWN_AND_STATE.fullmatch(text)
    is_town_and_state = match and "," in text and tests.state_name(match["state"])
    return match["town"] if match and is_town_and_state else text


def _pair_sides(section: Section, columns: list[Column]) -> list[_Place]:
    """Join each left column to its right one, by their names or else by their values."""
    by_stem: dict[str, dict[str, Column]] = {}
    for column in columns:
        for name in sided_names(column.label):
            by_stem.setdefault(name.stem, {})[name.side] = column
    places = [
        _Place(sides["left"], stem, sides["right"])
        for stem, sides in by_stem.items()
        if len(sides) == 2
    ]
    paired = {column for place in places for column in (place.column, place.right)}
    single = [column for column in columns if column not in paired]
    # The two sides' fields are usually next to each other.
    for one, other in sorted(combinations(single, 2), key=_distance):
        if one in single and other in single and _are_two_sides(one, other):
            single = [column for column in single if column not in (one, other)]
            places.append(_guess_sides(section, one, other))
    for column in single:
        if sided := _sided_place_stem(column):
            places.append(
                _Place(column, sided, side_doubt="it is for one side, but is used for both")
            )
        else:
            places.append(_Place(column, column.label))
    return places


def _is_named(name: str) -> bool:
    """Whether the name plainly says that the field holds some kind of place."""
    return any(hint(role, name) == STRONG for role in _ROLES)


def _is_for_towns(place: _Place) -> bool:
    return bool(re.search("city|town|muni|juris", place.stem, re.IGNORECASE))


def _distance(columns: tuple[Column, Column]) -> int:
    return columns[1].position - columns[0].position


def _sided_place_stem(column: Column) -> str | None:
    stems = [name.stem for name in sided_names(column.label)]
    return None if _is_named(column.label) else next(filter(_is_named, stems), None)


def _are_two_sides(one: Column, other: Column) -> bool:
    """Both sides mostly have the same place. Different names for them mean different things."""
    # A shapefile cuts STATE_LEFT and STATE_RIGHT to names that differ only by a number.
    is_cut_alike = other.label[-1:].isdigit() and one.label[:4] == other.label[:4]
    differ = any(hint(role, one.label) != hint(role, other.label) for role in _ROLES)
    if differ and not is_cut_alike:
        return False
    if one.distinct > one.filled / 3 or not one.counts.keys() & other.counts.keys():
        return False
    both = [pair for pair in zip(one.values, other.values, strict=True) if None not in pair]
    is_alike = sum(left == right for left, right in both) >= 0.7 * max(1, len(both))
    return is_alike and 0.7 <= one.fill / other.fill <= 1.4


def _guess_sides(section: Section, one: Column, other: Column) -> _Place:
    """A side's place is often blank just where that side has no range."""
    ends = [section.column(f"to_number_{side}") for side in SIDES]
    votes = 0
    if ends[0] and ends[1]:
        has_one_more = (one.codes >= 0).astype(int) - (other.codes >= 0)
        has_left_more = (ends[0].numbers > 0).astype(int) - (ends[1].numbers > 0)
        votes = int(np.dot(has_one_more, has_left_more))
    left, right = (other, one) if votes < 0 else (one, other)
    is_sure = abs(votes) >= 10 and not section.fields["to_number_left"].doubt
    doubt = "" if is_sure else "the fields' names do not show which side is left and which is right"
    return _Place(left, one.label, right, doubt)


class _Scorer:
    """Scores each place of one layer for each role, and remembers why some were refused."""

    def __init__(self, nearby: NearbyPlaces, neighbours: Neighbours, places: list[_Place]) -> None:
        self._nearby = nearby
        self._neighbours = neighbours
        self._mailing = [place.column for place in places if self._is_of_owners(place.column)]
        self._places = [place for place in places if place.column not in self._mailing]
        self._codes: dict[Column, str] = {}
        zip_codes = [each for place in self._places if (each := self._as_postal_code(place))]
        self._zip_column = max(zip_codes, key=lambda each: each.score).column if zip_codes else None

    def score(self, role: str, place: _Place) -> Candidate | None:
        column, name_hint = place.column, hint(role, place.stem)
        candidate = None
        if column in self._mailing:
            return None
        if role in _NAMED_PLACES:
            candidate = self._as_named_place(role, place)
        elif role == "postal_code":
            candidate = self._as_postal_code(place)
        elif role == "state" and column.share(tests.state_name) >= 0.95 and column.distinct <= 4:
            # Old abbreviations are left out, since WASH is a county of Oregon too.
            is_near = column.share(
                lambda text: self._nearby.has_state(text) and len(text) not in (3, 4)
            )
            if name_hint or (is_near >= 0.9 and column.fill >= 0.5 and not _is_named(place.stem)):
                candidate = Candidate(column, 2 + name_hint + is_near + column.fill)
        elif role == "country":
            if name_hint and column.share(lambda text: fold(text) in vocabulary.COUNTRIES) >= 0.95:
                candidate = Candidate(column, 3)
        elif role == "esn" and name_hint and column.share(tests.is_integer) >= 0.9:
            doubt = "" if name_hint == STRONG else "it may be a zone's id, and not its ESN"
            candidate = Candidate(column, 2 * name_hint + column.fill, doubt)
        # A field for each side says more than one for the whole segment.
        return candidate and candidate._replace(score=candidate.score + 0.6 * bool(place.right))

    def _is_of_owners(self, column: Column) -> bool:
        """Whether a column of local places has distant ones here and there, as mail does."""

        def is_near(text: str) -> bool:
            nearby, name = self._nearby, _town_of(text)
            return nearby.has_zip_code(name) or nearby.has_town(name) or nearby.has_state(name)

        if column.share(is_near) < 0.4:
            return False
        distant = [
            value for value in self._neighbours.isolated_values(column) if not is_near(value)
        ]
        compared = len(np.unique(self._neighbours.rows))
        return len(set(distant)) >= 3 and len(distant) >= 0.03 * compared

    def _is_like_an_area(self, column: Column) -> bool:
        coherence = self._neighbours.coherence(column)
        return (coherence is None or coherence >= _MIN_COHERENCE) and (
            column.distinct <= max(3, column.filled / 5)
        )

    def _as_postal_code(self, place: _Place) -> Candidate | None:
        column, name_hint = place.column, hint("postal_code", place.stem)
        near_share = column.share(lambda text: self._nearby.has_zip_code(text) or text == "0")
        is_near = near_share >= 0.9 and column.share(tests.zip_code) >= 0.2
        if name_hint and (is_near or column.share(tests.zip_code) >= 0.6):
            return Candidate(column, 2 + near_share + 2 * column.fill)
        if is_near and self._is_like_an_area(column):
            doubt = BY_VALUES_ALONE if column.distinct == 1 else ""
            return Candidate(column, near_share + 2 * column.fill, doubt)
        return None

    def _as_named_place(self, role: str, place: _Place) -> Candidate | None:
        column, name_hint = place.column, hint(role, place.stem)
        is_near = self._nearby.has_county if role == "county" else self._nearby.has_town
        near_share = column.share(lambda text: is_near(_town_of(text)))
        if name_hint and near_share < 0.5 and self._holds_codes(column):
            is_for_place = name_hint == STRONG or (role == "municipality" and _is_for_towns(place))
            if is_for_place and column.share(tests.is_yes_or_no) < 0.9:
                self._codes.setdefault(column, role)
            return None
        if column.share(tests.is_name) < 0.8:
            return None
        score = 3 * name_hint + near_share + column.fill / 2
        is_postal = self._postal_share(column) >= 0.95 and column.fill >= 0.9
        if name_hint == STRONG:
            is_ordinary = near_share >= 0.5 or self._is_like_an_area(column) or column.filled < 50
            doubt = "" if is_ordinary else "it has more values than a list of places would"
            is_city = role == "municipality" and "cit" in place.stem.lower()
            if is_city and is_postal and column.distinct > 1:
                doubt = "it is always the ZIP code's city, so it may be the postal city"
            return Candidate(column, score, doubt)
        if any(hint(other, place.stem) == STRONG for other in _NAMED_PLACES):
            return None
        if not self._is_like_an_area(column) or role == "msag_community":
            return None
        if role == "county":
            is_also_town = column.share(self._nearby.has_town) >= 0.5
            doubt = "it could also be the town" if is_also_town else BY_VALUES_ALONE
            score += 1.0 if not is_also_town else 0.6 * (column.distinct == 1) - 0.1
            return Candidate(column, score, doubt) if near_share >= 0.9 else None
        if role == "postal_community":
            doubt = "its values are the ZIP codes' cities, but it could also be the town"
            is_likely = is_postal or (name_hint and near_share >= 0.9)
            return Candidate(column, score - 0.2, doubt) if is_likely else None
        # Outside the towns, this field often has the county's name or a word such as "Rural".
        towns = sum(self._nearby.has_town(_town_of(value)) for value in column.counts)
        is_named = name_hint and (towns or _is_for_towns(place))
        if is_named or near_share >= 0.5 or towns >= max(2, column.distinct / 2):
            doubt = "it could also be the postal city or another kind of place"
            return Candidate(column, score + 0.3 * (not is_postal), doubt)
        return None

    def _holds_codes(self, column: Column) -> bool:
        lengths = {len(value) for value in column.counts}
        has_fixed_width = max(lengths) <= 5 and len(lengths) == 1 and column.distinct >= 4

        def is_shortened(text: str) -> bool:
            return len(text) <= 4 and text.isupper() and self._nearby.has_name_shortened_to(text)

        return has_fixed_width or column.share(lambda t: tests.is_code(t) or is_shortened(t)) > 0.5

    def _postal_share(self, column: Column) -> float:
        """Return the share of rows in which the column has the city of the row's ZIP code."""
        if self._zip_column is None:
            return 0.0
        results = [
            self._nearby.is_postal_city(_town_of(column.values[row] or ""), code)
            for row in column.filled_rows(ROWS_COMPARED)
            if (code := self._zip_column.values[row])
        ]
        return sum(results) / max(1, len(results))

    def notes(self, section: Section) -> list[str]:
        """Say which columns were refused as codes, and which could be a place that is missing."""
        mapped = section.mapped_columns()
        roles = {role.removesuffix("_left") for role in section.fields}
        notes = [
            f"{column.name} holds codes ({column.examples}) and not names, so it is not used."
            f' To use it, write {role} = {{ field = "{column.name}", map = {{ CODE = "Name" }} }}.'
            for column, role in self._codes.items()
            if role not in roles
        ]
        notes += [
            f"{column.name} has distant places too, as owners' addresses do, so it is not used."
            for column in self._mailing
            if any(hint(role, column.label) == STRONG for role in _ROLES if role not in roles)
        ]
        unmapped = [
            place.column
            for place in self._places
            if place.column not in mapped and place.column not in self._codes
            if place.column.fill >= 0.2 and self._is_like_an_area(place.column)
        ]
        if roles.isdisjoint(("municipality", "postal_community")):
            towns = [
                column
                for column in unmapped
                if column.share(lambda text: tests.is_name(text) and not tests.is_code(text)) > 0.9
                if column.share(tests.street_type) < 0.5
            ]
            notes += _could_not_tell("the town (municipality)", towns)
        if "postal_code" not in roles:
            codes = [each for each in unmapped if each.share(re.compile(r"\d{5}").fullmatch) > 0.9]
            notes += _could_not_tell("the ZIP code (postal_code)", codes)
        return notes


def _could_not_tell(what: str, columns: list[Column]) -> list[str]:
    if not columns:
        return []
    options = " or ".join(f"{column.name} ({column.examples})" for column in columns[:4])
    return [f"No field is taken for {what}. It could be {options}."]
