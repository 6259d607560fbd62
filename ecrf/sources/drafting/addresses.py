"""Drafting a layer of address points or centerlines."""

from collections import Counter

from ecrf.model.layers import ALIAS_FIELDS, FIELDS, STREET_FIELDS, Kind
from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE, Candidate, assign, best_first, choose
from ecrf.sources.drafting.field_names import STRONG, hint, is_opaque, is_secondary
from ecrf.sources.drafting.mailing import rest_of_mailing_addresses
from ecrf.sources.drafting.neighbours import Neighbours
from ecrf.sources.drafting.places import draft_places
from ecrf.sources.drafting.point_parts import detail_candidates, number_candidates
from ecrf.sources.drafting.ranges import draft_ranges
from ecrf.sources.drafting.samples import ROWS_COMPARED, Column, Sample
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.drafting.sides import HouseNumbers
from ecrf.sources.drafting.stages import add_stage
from ecrf.sources.drafting.street_parts import StreetEvidence, street_part_candidates
from ecrf.sources.drafting.streets import (
    CONFIRMED,
    Form,
    FullerColumn,
    StreetColumn,
    fuller_columns,
    street_columns,
)
from lvf.text import vocabulary

_ROLE_OF_FORM = {Form.NAME: "street_name", Form.STREET: "full_street", Form.ADDRESS: "full_address"}
_STREET_AND_NUMBER = (*STREET_FIELDS, "number_prefix", "number", "number_suffix")
_SUBADDRESS = ("building", "floor", "unit_type", "unit", "room")
# The parts are used unless they lack words of a fuller column in more than this share of rows.
_MAX_ROWS_LOSING_WORDS = 0.02
_MAX_ROWS_REPEATED = 0.02
# A column whose name does not say that it is the street must score this much on its values.
_MIN_UNNAMED_SCORE = 4.0
_AFFIXES = tests.DIRECTION_WORDS | vocabulary.COMMON_TYPES


def draft_addresses(section: Section, sample: Sample, houses: HouseNumbers) -> str | None:
    """Fill in a section whose kind is set. Return what the layer lacks, if it has no addresses."""
    is_point = section.kind == Kind.ADDRESS_POINTS
    neighbours = Neighbours(sample)
    candidates = street_columns(sample, neighbours, has_numbers=is_point)
    if not candidates or not (candidates[0].is_named or candidates[0].score >= _MIN_UNNAMED_SCORE):
        return "street names"
    forms = _forms_of_best_street(candidates)
    street, choices = _choose_form(sample, forms, neighbours, is_point)
    if is_point and street.form != Form.ADDRESS and "number" not in choices:
        return f"house numbers to go with the streets in {street.column.name}"

    choices[_ROLE_OF_FORM[street.form]] = _street_choice(street, forms, candidates)
    if "unit_type" in choices and "unit" in choices:
        _join_unit_to_its_type(choices)
    section.fields |= choices
    if not is_point:
        draft_ranges(section, sample, houses)

    taken = section.mapped_columns() | {each.column for each in forms}
    rest = [column for column in sample.filled_columns if column not in taken]
    of_owners = rest_of_mailing_addresses(section, sample, candidates)
    draft_places(section, sample, [each for each in rest if each not in of_owners], neighbours)
    _add_aliases(section, rest)
    if is_point:
        add_stage(section, sample, rest)
    if street.form == Form.NAME:
        _explain_missing_parts(section, sample)
    unused = StreetEvidence(street, [], neighbours, rest)
    _note_unused_parts(section, unused)
    if street.form == Form.ADDRESS:
        _doubt_if_numbers_differ(choices["full_address"], unused)
    if is_point:
        _note_repeated_addresses(section, rest)
    if all(is_opaque(column.label) for column in sample.columns):
        section.notes.append(
            "The fields' names say nothing, and values alone do not show an ESN, an MSAG"
            " community, a building, a floor, a landmark or a date. Add any that the layer has."
        )
    return None


def _forms_of_best_street(candidates: list[StreetColumn]) -> list[StreetColumn]:
    """Return the likeliest column, and those that it contains or is part of, the shortest first."""
    best = candidates[0]
    inner = [
        other
        for other in candidates[1:]
        if other.form != Form.ADDRESS
        and other.column.fill >= 0.9 * best.column.fill
        and other.street.distinct >= 0.3 * _distinct_streets(best)
        and FullerColumn(best, other.street).contains_inner
    ]
    # An old name is mostly the same as the current one, and so is contained in the same columns.
    shortest = max(
        [best, *inner],
        key=lambda each: (not _is_foreign(each), -each.form, each.score),
    )
    fuller = [each.source for each in fuller_columns(shortest, candidates)]
    fuller = [each for each in fuller if not _is_foreign(each) or each is best]
    return [shortest, *sorted(fuller, key=lambda each: (each.form, -each.score))]


def _is_foreign(candidate: StreetColumn) -> bool:
    return is_secondary(candidate.column.label) or candidate.is_mailing


def _distinct_streets(candidate: StreetColumn) -> int:
    """Units and towns at the end of a whole address must not count as different streets."""
    names = (
        next((word for word in tests.words(text) if word not in tests.DIRECTION_WORDS), "")
        for text in candidate.street.counts
    )
    return len(set(names))


def _choose_form(
    sample: Sample, forms: list[StreetColumn], neighbours: Neighbours, is_point: bool
) -> tuple[StreetColumn, dict[str, Choice]]:
    """Return the shortest form of the street that loses nothing, and the parts that go with it."""
    columns = [each for each in sample.filled_columns if all(each is not f.column for f in forms)]
    first_try = None
    labels = [each.source for each in fuller_columns(forms[0], forms) if each.is_label]
    for street in (each for each in forms if each not in labels):
        fuller = [] if street.form == Form.ADDRESS else fuller_columns(street, forms)
        choices = _choose_parts(StreetEvidence(street, fuller, neighbours, columns), is_point)
        lacks_number = is_point and street.form != Form.ADDRESS and "number" not in choices
        if not lacks_number and not any(_loses_words(each, choices) for each in fuller):
            if street.column.fill >= 0.95 * forms[0].column.fill:
                return street, choices
        elif first_try is None or "number" not in first_try[1]:
            first_try = street, choices
    street, choices = first_try or (forms[0], {})
    return street, choices


def _choose_parts(evidence: StreetEvidence, is_point: bool) -> dict[str, Choice]:
    street = evidence.street
    if street.form == Form.ADDRESS:
        details = detail_candidates(evidence, number=street.column)
        return assign(
            {
                role: [each for each in options if not evidence.is_in_street_column(each.column)]
                for role, options in details.items()
                if role not in _STREET_AND_NUMBER
            }
        )
    candidates = street_part_candidates(evidence)
    if is_point:
        candidates["number"] = numbers = best_first(number_candidates(evidence))
        candidates |= detail_candidates(evidence, numbers[0].column if numbers else None)
    return assign(candidates)


def _loses_words(fuller: FullerColumn, choices: dict[str, Choice]) -> bool:
    """Whether a fuller column often has a part of the address that none of the choices has."""
    if fuller.is_label:
        return False
    has_units = any(role in choices for role in _SUBADDRESS)
    is_address = fuller.source.form == Form.ADDRESS
    roles = (*_STREET_AND_NUMBER, *_SUBADDRESS) if is_address else tuple(STREET_FIELDS)
    parts = [choice.column for role, choice in choices.items() if choice.column and role in roles]
    losses = []
    for row, around in fuller.rows():
        after = around.after
        if is_address:
            # Further on are the town and the ZIP code, which are not looked for here.
            has_label = not has_units and not tests.UNIT_WORDS.isdisjoint(after[:3])
            after = (
                ("unit",) if has_label else tuple(word for word in after[:1] if word in _AFFIXES)
            )
        given = Counter(word for part in parts for word in tests.words(part.values[row] or ""))
        wanted = Counter((*around.number, *around.before, *after))
        # A part may abbreviate a word in a way that is not known, so words are also counted.
        is_lost = wanted - given and (is_address or wanted.total() > given.total())
        losses.append(bool(is_lost))
    return sum(losses) > _MAX_ROWS_LOSING_WORDS * len(losses)


def _street_choice(
    street: StreetColumn, forms: list[StreetColumn], candidates: list[StreetColumn]
) -> Choice:
    is_sure = any(each.is_named for each in forms) or len(forms) > 1
    doubt = "" if is_sure else BY_VALUES_ALONE
    if _is_foreign(street):
        doubt = "it may be another address than the feature's own, such as its owner's"
    elif street.form == Form.STREET and street.column.share(tests.has_remark) >= 0.2:
        doubt = f"it seems to hold more than the street, as in {street.column.examples}"
    best_score = max(each.score for each in forms)
    others = [Candidate(each.column, each.score) for each in candidates if each not in forms]
    return choose(Candidate(street.column, best_score, doubt), others)


def _doubt_if_numbers_differ(choice: Choice, evidence: StreetEvidence) -> None:
    """After readdressing, one field may have the old address and another the new number."""
    candidates = best_first(number_candidates(evidence))
    if not candidates:
        return
    address, column = evidence.street.column, candidates[0].column
    rows = [row for row in column.filled_rows(ROWS_COMPARED) if address.values[row]]
    agreeing = sum(
        str(column.numbers[row]) in tests.words(address.values[row] or "") for row in rows
    )
    if agreeing < CONFIRMED * len(rows):
        choice.add_doubt(f"{column.name} seems to hold other house numbers than this does")


def _join_unit_to_its_type(choices: dict[str, Choice]) -> None:
    unit = choices["unit"].column
    if unit and unit.share(tests.has_unit_type) >= 0.5:
        del choices["unit_type"]
    else:
        choices["unit_value"] = choices.pop("unit")


def _add_aliases(section: Section, columns: list[Column]) -> None:
    aliases = [
        column
        for column in columns
        if hint("alias", column.label)
        and column.share(tests.is_whole_street) >= 0.5
        and column.share(tests.street_type) < 0.5
        and column.share(tests.street_of_address) < 0.5
    ]
    section.fields |= dict(zip(ALIAS_FIELDS, map(Choice, aliases), strict=False))


def _note_repeated_addresses(section: Section, columns: list[Column]) -> None:
    """Rows that read as one address may differ in a part of it that is not mapped."""
    mapped = section.mapped_columns()
    addresses = list(zip(*(column.values for column in mapped), strict=True))
    counts = Counter(addresses)
    rows = [row for row, address in enumerate(addresses) if counts[address] > 1]
    if len(rows) < max(4, _MAX_ROWS_REPEATED * len(addresses)):
        return
    repeated = len({addresses[row] for row in rows})
    options = [
        f"{column.name} ({column.examples})"
        for column in columns
        if column not in mapped and column.fill <= 0.8 and column.share(tests.is_unit) >= 0.7
        if len({(addresses[row], column.values[row]) for row in rows}) >= 1.3 * repeated
    ]
    if options:
        section.notes.append(
            f"{len(rows) / len(addresses):.0%} of the rows share their address with another."
            f" {' or '.join(options[:4])} may be a unit or another part that tells them apart."
        )


def _explain_missing_parts(section: Section, sample: Sample) -> None:
    """Account for the fields that are named like parts of the address, but are not mapped."""
    mapped = section.mapped_columns()
    for role in ("pre_directional", "post_directional", "number_suffix"):
        # A rare part may be filled only in rows that were not sampled.
        if sample.is_partial and role not in section.fields and role in FIELDS[section.kind]:
            for column in sample.columns:
                if not column.filled and _is_rare_part(sample, column, role):
                    section.fields[role] = Choice(column)
                    break
    if "post_type" not in section.fields and "pre_type" not in section.fields:
        note = "No field holds street types, so Oak Street and Oak Avenue will be one street."
        for column in sample.filled_columns:
            if column not in mapped and hint("post_type", column.label) == STRONG:
                note += f" {column.name} holds {column.examples}, which are not types."
        section.notes.append(note)


def _note_unused_parts(section: Section, evidence: StreetEvidence) -> None:
    """Mention a column that is named and filled like a part of the street that is not mapped."""
    mapped = section.mapped_columns()
    parts = {
        "pre_directional": tests.is_direction,
        "post_directional": tests.is_direction,
        "post_type": tests.street_type,
    }
    for column in evidence.columns:
        roles = [
            role
            for role, test in parts.items()
            if hint(role, column.label) == STRONG and role not in section.fields
            if column.share(test) >= 0.7
        ]
        is_accounted_for = column in mapped or evidence.is_foreign(column)
        if roles and not is_accounted_for and not evidence.is_in_street_column(column):
            section.notes.append(f"{column.name} is not used, but it could be the {roles[0]}.")


def _is_rare_part(sample: Sample, column: Column, role: str) -> bool:
    if hint(role, column.label) < STRONG or is_secondary(column.label):
        return False
    test = tests.is_number_suffix if role == "number_suffix" else tests.is_direction
    values = sample.count_everywhere(column)
    return bool(values) and all(map(test, values))
