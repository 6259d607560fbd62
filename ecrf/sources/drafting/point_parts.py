"""Scoring columns as the house number of an address point, and as its unit and other details."""

from collections import Counter

import numpy as np

from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE, Candidate
from ecrf.sources.drafting.field_names import STRONG, has_other_meaning, hint
from ecrf.sources.drafting.samples import Column
from ecrf.sources.drafting.street_parts import StreetEvidence, after_name, before_name
from ecrf.sources.drafting.streets import Form, Surroundings

# Below this, a column that nothing confirms is not taken for the house number.
_MIN_LIKENESS = 0.35


def number_candidates(evidence: StreetEvidence) -> list[Candidate]:
    addresses = [each for each in evidence.fuller if each.source.form == Form.ADDRESS]
    candidates = []
    for column in evidence.columns:
        if evidence.is_foreign(column) or column.share(tests.is_house_number) < 0.8:
            continue
        name_hint, fill = hint("number", column.label), float((column.numbers > 0).mean())
        if fill < 0.2:
            continue
        if evidence.confirms(column, lambda each: each.number + each.before):
            # Of "12" and "12B", the second loses nothing.
            is_complete = column.share(tests.is_integer) < 1
            has_digits_of_number = evidence.confirms(column, lambda each: each.number[-1:])
            score = 4 + name_hint + fill + 1.6 * is_complete + min(1.0, column.distinct / 20)
            if has_digits_of_number or is_complete or name_hint:
                candidates.append(Candidate(column, score))
            continue
        likeness = _likeness_to_house_numbers(evidence, column)
        score = 2 * name_hint + fill + 2 * likeness
        if name_hint == STRONG and addresses:
            doubt = f"{addresses[0].source.column.name} has other numbers"
            candidates.append(Candidate(column, score, doubt))
        elif name_hint == STRONG:
            is_odd = likeness < _MIN_LIKENESS and column.filled >= 50
            doubt = "its values do not run along the streets as house numbers do"
            candidates.append(Candidate(column, score, doubt if is_odd else ""))
        elif not addresses and likeness >= _MIN_LIKENESS:
            candidates.append(Candidate(column, score, BY_VALUES_ALONE))
    return candidates


def _likeness_to_house_numbers(evidence: StreetEvidence, column: Column) -> float:
    """Score from 0 to 1 how much a column behaves like house numbers, and not like ids or years."""
    numbers, streets = column.numbers, evidence.street.street.codes
    is_given = (numbers > 0) & (streets >= 0)
    if not is_given.any():
        return 0.0
    distinct_addresses = np.unique(np.column_stack([streets, numbers])[is_given], axis=0)
    score = min(1.0, len(distinct_addresses) / is_given.sum() / 0.6)
    # A ZIP code or a street's id has about one value for each street.
    score *= min(1.0, (len(distinct_addresses) / len(np.unique(streets[is_given])) - 1) / 2)

    given = numbers[is_given]
    if is_given.sum() >= 30 and len(np.unique(given)) == len(given):
        score *= 0.3 if np.median(np.diff(np.sort(given))) <= 1 else 0.6  # They may be ids.
    low, high = np.percentile(given, [10, 90])
    if low >= 1800 and high <= 2100:
        score *= 0.3  # They may be years.

    # Neighbours on one street have closer numbers than any two of its houses do.
    rows, others = evidence.neighbours.on_one_street(evidence.street.street)
    if len(rows) >= 20:
        order = np.lexsort((np.random.default_rng(0).random(len(streets)), streets))
        is_same_street = streets[order[1:]] == streets[order[:-1]]
        usual_gap = np.median(np.abs(np.diff(numbers[order]))[is_same_street])
        near_gap = np.median(np.abs(numbers[rows] - numbers[others]))
        score *= 1.0 if near_gap <= usual_gap / 2 else 0.4
    return float(score)


def _before_number(surroundings: Surroundings) -> tuple[str, ...]:
    return surroundings.number[:-1]


def detail_candidates(
    evidence: StreetEvidence, number: Column | None
) -> dict[str, list[Candidate]]:
    """`number` is the likeliest column of house numbers, or else the whole address."""
    columns = [
        column
        for column in evidence.columns
        if column is not number
        and not evidence.is_foreign(column)
        and not has_other_meaning(column.label)
    ]

    def holding(test: tests.Test, share: float = 0.8) -> list[Column]:
        return [column for column in columns if column.share(test) >= share]

    suffixes = [each for each in holding(tests.is_number_suffix, 0.7) if not _is_flag(each)]
    return {
        "number_prefix": [
            Candidate(column, 1 + hint("number_prefix", column.label) + 4 * is_confirmed)
            for column in holding(tests.is_number_prefix)
            if (is_confirmed := evidence.confirms(column, _before_number))
            or hint("number_prefix", column.label) == STRONG
        ],
        "number_suffix": [
            candidate for column in suffixes if (candidate := _as_suffix(evidence, column, number))
        ],
        "building": _named("building", holding(lambda text: len(text) <= 20)),
        "floor": _named("floor", holding(lambda text: len(text) <= 12)),
        "unit_type": [
            candidate
            for column in holding(tests.is_unit_type, 0.7)
            if (candidate := _as_unit_type(evidence, column))
        ],
        "unit": [
            candidate
            for column in columns
            if not _is_flag(column) and (candidate := _as_unit(evidence, column, number))
        ],
        "room": _named("room", holding(tests.is_unit)),
        "landmark": _named("landmark", holding(tests.is_name)),
    }


def _is_flag(column: Column) -> bool:
    return column.share(tests.is_yes_or_no) >= 0.98 and column.fill > 0.2


def _named(role: str, columns: list[Column]) -> list[Candidate]:
    """Nothing but its name shows what such a column holds. Few addresses have a value in it."""
    candidates = []
    for column in columns:
        name_hint = hint(role, column.label)
        if name_hint and column.fill <= 0.7 and not _is_flag(column):
            is_sure = name_hint == STRONG and column.fill <= 0.4
            doubt = "only its name shows that it is part of the address"
            candidates.append(Candidate(column, 3 * name_hint, "" if is_sure else doubt))
    return candidates


def _as_suffix(evidence: StreetEvidence, column: Column, number: Column | None) -> Candidate | None:
    name_hint = hint("number_suffix", column.label)
    is_direction = column.share(tests.is_direction) >= 0.7
    if name_hint < STRONG and (is_direction or column.share(tests.is_common_type) >= 0.5):
        return None
    if evidence.confirms(column, before_name):
        return Candidate(column, 4 + name_hint)
    has_fractions = column.share(tests.is_fraction) >= 0.2
    follows_number = number is not None and column.position == number.position + 1
    if column.fill > 0.5 or not (name_hint or has_fractions or follows_number):
        return None
    is_sure = name_hint == STRONG or (has_fractions and not hint("unit", column.label))
    return Candidate(column, 1 + 2 * name_hint, "" if is_sure else "it could also be a unit")


def _as_unit_type(evidence: StreetEvidence, column: Column) -> Candidate | None:
    name_hint = hint("unit_type", column.label) or hint("unit", column.label)
    is_confirmed = evidence.confirms(column, after_name)
    if not name_hint and (column.fill > 0.8 or column.share(tests.state_name) > 0.9):
        return None
    doubt = "" if name_hint or is_confirmed else BY_VALUES_ALONE
    return Candidate(column, 2 + name_hint + 2 * is_confirmed, doubt)


def _as_unit(evidence: StreetEvidence, column: Column, number: Column | None) -> Candidate | None:
    name_hint, unit_share = hint("unit", column.label), column.share(tests.is_unit)
    if unit_share < (0.3 if name_hint == STRONG else 0.7) or column.share(tests.zip_code) > 0.9:
        return None
    is_street_part = max(column.share(tests.is_direction), column.share(tests.street_type)) >= 0.7
    is_constant = column.distinct == 1 and column.fill > 0.2
    if name_hint < STRONG and (is_street_part or is_constant):
        return None
    score = name_hint + min(1.0, 5 * column.fill)
    tells_apart = number is not None and _tells_addresses_apart(evidence, column, number)
    # A count of units or an ESN is filled everywhere, and does not tell one address from another.
    if column.fill > 0.8 and column.filled >= 20 and not tells_apart:
        return None
    if evidence.confirms(column, after_name):
        return Candidate(column, score + 3)
    if name_hint == STRONG:
        return Candidate(column, score + 1 + tells_apart)
    if column.share(tests.has_unit_type) >= 0.5:
        return Candidate(column, score + 2 * tells_apart, "" if tells_apart else BY_VALUES_ALONE)
    if tells_apart and column.fill <= 0.8:
        doubt = "it tells apart rows with one number and street, as a unit or a suffix would"
        return Candidate(column, score + 0.5, doubt)
    return None


def _tells_addresses_apart(evidence: StreetEvidence, column: Column, number: Column) -> bool:
    """Whether the column is filled mostly where an address repeats, and differs there."""
    addresses = list(zip(number.values, evidence.street.street.values, strict=True))
    repeats = Counter(addresses)
    filled = [
        (address, value)
        for address, value in zip(addresses, column.values, strict=True)
        if value is not None
    ]
    in_repeats = [each for each in filled if repeats[each[0]] > 1]
    return len(in_repeats) >= max(2, len(filled) / 2) and len(set(in_repeats)) >= 0.7 * len(
        in_repeats
    )
