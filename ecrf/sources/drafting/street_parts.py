"""Scoring columns as the directions, types and modifiers of a street."""

from collections.abc import Callable
from dataclasses import dataclass

from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE, Candidate
from ecrf.sources.drafting.field_names import STRONG, has_other_meaning, hint, is_secondary
from ecrf.sources.drafting.neighbours import Neighbours
from ecrf.sources.drafting.samples import ROWS_COMPARED, Column
from ecrf.sources.drafting.streets import (
    CONFIRMED,
    Form,
    FullerColumn,
    StreetColumn,
    Surroundings,
    contains,
)
from lvf.text import vocabulary

Where = Callable[[Surroundings], tuple[str, ...]]

# A part of the street has the same value in at least this share of neighbours on that street.
_MIN_AGREEMENT = 0.6


def before_name(surroundings: Surroundings) -> tuple[str, ...]:
    return surroundings.before


def after_name(surroundings: Surroundings) -> tuple[str, ...]:
    return surroundings.after


def _just_after_name(surroundings: Surroundings) -> tuple[str, ...]:
    """Further on in a whole address, NE may be Nebraska and E may be a unit."""
    return surroundings.after[:3]


def _beside_name(surroundings: Surroundings) -> tuple[str, ...]:
    return (*surroundings.before, *surroundings.after[:1])


@dataclass(frozen=True)
class StreetEvidence:
    """The column that is taken for the street, and what can show whether another is its part."""

    street: StreetColumn
    fuller: list[FullerColumn]
    neighbours: Neighbours
    columns: list[Column]  # the filled columns that are not a form of this street

    def confirms(self, column: Column, where: Where) -> bool:
        return any(each.share_with(column, where) >= CONFIRMED for each in self.fuller)

    def would_have_shown(self, kind: frozenset[str], where: Where = _beside_name) -> str | None:
        """Name a fuller column that has parts of some kind, and so should have any real one."""
        for fuller in self.fuller:
            for _, around in fuller.rows():
                if not kind.isdisjoint(where(around)):
                    return fuller.source.column.name
        return None

    def is_foreign(self, column: Column) -> bool:
        """Whether the name says that the column is part of another address, such as an old one."""
        return is_secondary(column.label) and not is_secondary(self.street.column.label)

    def is_in_street_column(self, column: Column) -> bool:
        """Whether the street's column has this one's values already, as "Oak St" has "St"."""
        rows = column.filled_rows(ROWS_COMPARED)
        street = self.street.column.values
        found = sum(
            contains(tests.words(street[row] or ""), tests.words(column.values[row] or ""))
            for row in rows
        )
        return found >= CONFIRMED * len(rows)

    def varies_along_streets(self, column: Column) -> bool:
        agreement = self.neighbours.agreement_along(self.street.street, column)
        return agreement is not None and agreement < _MIN_AGREEMENT


def street_part_candidates(evidence: StreetEvidence) -> dict[str, list[Candidate]]:
    columns = [
        column
        for column in evidence.columns
        if not evidence.is_foreign(column)
        and not evidence.is_in_street_column(column)
        and hint("number_prefix", column.label) < STRONG
    ]
    directions = _without_copies(evidence, list(filter(_holds_directions, columns)))
    types = _without_copies(evidence, list(filter(_holds_types, columns)))
    return {
        "pre_modifier": _modifiers(evidence, columns, "pre_modifier", before_name),
        "pre_directional": _directions(evidence, directions, is_before=True),
        "pre_type": _types(evidence, types, is_before=True),
        "pre_type_separator": [
            Candidate(column, 2)
            for column in columns
            if column.share(lambda text: text.casefold() in vocabulary.SEPARATORS) >= 0.8
            and (hint("pre_type_separator", column.label) or evidence.confirms(column, before_name))
        ],
        "post_type": _types(evidence, types, is_before=False),
        "post_directional": _directions(evidence, directions, is_before=False),
        "post_modifier": _modifiers(evidence, columns, "post_modifier", _just_after_name),
    }


def _without_copies(evidence: StreetEvidence, columns: list[Column]) -> list[Column]:
    """A layer may have one part twice, as North and as N. The copy must not take another role."""

    def is_copy(one: Column, other: Column) -> bool:
        rows = [*one.filled_rows(ROWS_COMPARED), *other.filled_rows(ROWS_COMPARED)]
        same = sum(
            tests.words(one.values[row] or "") == tests.words(other.values[row] or "")
            for row in rows
        )
        return same >= 0.9 * len(rows)

    def preference(column: Column) -> tuple[float, int]:
        roles = ("pre_directional", "post_directional", "pre_type", "post_type")
        distance = abs(column.position - evidence.street.column.position)
        return -max(hint(role, column.label) for role in roles), distance

    kept: list[Column] = []
    for column in sorted(columns, key=preference):
        if not any(is_copy(column, other) for other in kept):
            kept.append(column)
    return kept


def _holds_directions(column: Column) -> bool:
    """N also means no, and E also means even. Those columns give themselves away by Y and O."""
    has_other_flags = any(value.upper() in ("Y", "O") for value in column.counts)
    is_named = hint("pre_directional", column.label) or hint("post_directional", column.label)
    # A divided highway's carriageways may be marked in the same column.
    other_share = 1 - column.share(tests.is_direction_of_travel)
    is_mostly_directions = other_share > 0 and column.share(tests.is_direction) > 0.7 * other_share
    return is_mostly_directions and (bool(is_named) or not has_other_flags)


def _holds_types(column: Column) -> bool:
    share = column.share(lambda text: tests.street_type(text) or tests.is_leading_type(text))
    return share >= 0.6


def _order_score(evidence: StreetEvidence, column: Column, is_before: bool) -> float:
    """Most schemas have their fields in the order in which an address is spoken."""
    distance = column.position - evidence.street.column.position
    if (distance < 0) != is_before:
        return 0.0
    return 0.5 if abs(distance) <= 3 else 0.1


def _directions(
    evidence: StreetEvidence, columns: list[Column], is_before: bool
) -> list[Candidate]:
    roles = ("pre_directional", "post_directional")
    role, other_role = roles if is_before else reversed(roles)
    places = (before_name, _just_after_name)
    where, other_place = places if is_before else reversed(places)
    candidates = []
    for column in columns:
        name_hint, other_hint = hint(role, column.label), hint(other_role, column.label)
        score = 1 + name_hint + min(1.0, 4 * column.fill)
        if evidence.confirms(column, where):
            candidates.append(Candidate(column, score + 3))
            continue
        is_named = name_hint == STRONG and other_hint < STRONG
        if evidence.confirms(column, other_place) or (other_hint == STRONG > name_hint):
            continue
        if not is_named and not _could_be_unnamed_direction(evidence, column, is_before):
            continue
        is_usual_form = (column.share(tests.is_quadrant) >= 0.5) != is_before
        score += 0.4 * is_usual_form + _order_score(evidence, column, is_before)
        doubt = "nothing shows whether this direction comes before or after the name"
        if is_named:
            doubt = _doubt_if_contradicted(evidence, tests.DIRECTION_WORDS)
        candidates.append(Candidate(column, score, doubt))
    return candidates


def _doubt_if_contradicted(evidence: StreetEvidence, kind: frozenset[str]) -> str:
    fuller = evidence.would_have_shown(kind)
    return f"{fuller} does not have its values in that place" if fuller else ""


def _could_be_unnamed_direction(evidence: StreetEvidence, column: Column, is_before: bool) -> bool:
    # N may be no, and NE may be Nebraska.
    is_constant = column.distinct == 1 and column.fill > 0.5
    is_flag_or_state = column.share(lambda text: tests.is_yes_or_no(text) or tests.state_name(text))
    # Utah's whole streets have the direction after the name, and leave out the one before it.
    where = before_name if is_before else _beside_name
    return not (
        (is_constant and is_flag_or_state)
        or hint("state", column.label) == STRONG
        or evidence.would_have_shown(tests.DIRECTION_WORDS, where)
        or has_other_meaning(column.label)
        or evidence.varies_along_streets(column)
    )


def _types(evidence: StreetEvidence, columns: list[Column], is_before: bool) -> list[Candidate]:
    roles = ("pre_type", "post_type")
    role, other_role = roles if is_before else reversed(roles)
    places = (before_name, _just_after_name)
    where, other_place = places if is_before else reversed(places)
    candidates = []
    for column in columns:
        name_hint = hint(role, column.label)
        score = 1 + name_hint + column.fill + min(1.0, column.distinct / 8)
        if evidence.confirms(column, where):
            candidates.append(Candidate(column, score + 3))
            continue
        # A street's column that has types already leaves no room for another.
        if evidence.street.form != Form.NAME or evidence.confirms(column, other_place):
            continue
        if hint(other_role, column.label) == STRONG > name_hint or has_other_meaning(column.label):
            continue
        if name_hint < STRONG and not _could_be_unnamed_type(evidence, column, is_before):
            continue
        # Nothing but a street's type takes many of these values.
        is_sure = name_hint == STRONG or (column.distinct >= 5 and not is_before)
        score += _order_score(evidence, column, is_before)
        doubt = _doubt_if_contradicted(evidence, tests.TYPE_WORDS) if is_sure else BY_VALUES_ALONE
        candidates.append(Candidate(column, score, doubt))
    return candidates


def _could_be_unnamed_type(evidence: StreetEvidence, column: Column, is_before: bool) -> bool:
    if evidence.would_have_shown(tests.TYPE_WORDS) or evidence.varies_along_streets(column):
        return False
    # CT and MT are states, and US is a country.
    if column.distinct == 1 and column.fill > 0.5 and not column.share(tests.is_main_type):
        return False
    return _mostly_leads(evidence, column) == is_before


def _mostly_leads(evidence: StreetEvidence, column: Column) -> bool:
    """Whether the types stand before their names, as in Highway 12 and Calle Luna."""
    rows = column.filled_rows(ROWS_COMPARED)
    leading = 0
    for row in rows:
        text, name = column.values[row] or "", evidence.street.column.values[row] or ""
        is_designation = name.isdigit() or len(name) <= 2
        leading += tests.is_leading_type(text) and (
            is_designation or not tests.is_common_type(text)
        )
    return leading >= 0.7 * len(rows)


def _modifiers(
    evidence: StreetEvidence, columns: list[Column], role: str, where: Where
) -> list[Candidate]:
    candidates = []
    for column in columns:
        if column.fill > 0.5 or column.share(tests.is_name) < 0.8:
            continue
        is_named = hint(role, column.label) == STRONG
        if is_named or (
            column.share(tests.is_modifier) >= 0.5 and evidence.confirms(column, where)
        ):
            candidates.append(Candidate(column, 2 + 3 * evidence.confirms(column, where)))
    return candidates
