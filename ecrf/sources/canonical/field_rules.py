"""Checking a layer's own fields against its standard's field table, before any are converted."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import STREET_FIELDS, Kind
from ecrf.model.problems import Finding, Severity
from ecrf.sources.canonical.dates import read_date
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import as_mask, as_text, each_distinct, real_number, whole_number
from ecrf.sources.schema.profile import Domain, FieldRule, Profile
from ecrf.sources.schema.recognize import Reading
from ecrf.sources.schema.source_fields import FieldFinder

# The canonical fields to which a standard's `text_pattern` and `title_case` apply.
_TEXT_PATTERN_FIELDS = {*STREET_FIELDS, "number_prefix", "number_suffix", "unit", "municipality"}
_TITLE_CASE_FIELDS = {"street_name", "post_type", "pre_type", "municipality"}
# Up to three capitals may be an abbreviation, such as US or III.
_NOT_TITLE_CASE = re.compile(r"\b[A-Z]{4,}\b|^[a-z]+$")


class _ValueRule(NamedTuple):
    """One requirement that each value of a field must meet."""

    check: str
    severity: Severity
    fault: str  # It follows the field's name in the message.
    is_met_by: Callable[[str], bool]


def _is_date(text: str) -> bool:
    """Whether the text is a date with either the month or the day first."""
    for day_first in (False, True):
        try:
            read_date(text, UTC, day_first)
        except (ValueError, OverflowError):
            continue
        return True
    return False


def _is_whole_number(text: str) -> bool:
    return whole_number(text) is not None


def _is_number(text: str) -> bool:
    return real_number(text) is not None


def _is_title_case(text: str) -> bool:
    return not _NOT_TITLE_CASE.search(text)


def _fits_pattern(pattern: re.Pattern[str], text: str) -> bool:
    return bool(pattern.fullmatch(text))


def _make_domain_test(domain: Domain) -> Callable[[str], bool]:
    allowed = {value.casefold() for value in domain.values}

    def is_in_domain(text: str) -> bool:
        if domain.range is None:
            return text.casefold() in allowed
        lowest, highest = domain.range
        number = real_number(text)
        # Text that is not a number is left to the rule for the field's type.
        return number is None or lowest <= number <= highest

    return is_in_domain


_TYPE_RULES = {
    "integer": _ValueRule("field-format", "critical", "is not a whole number", _is_whole_number),
    "real": _ValueRule("field-format", "critical", "is not a number", _is_number),
    "datetime": _ValueRule("field-format", "critical", "is not a date", _is_date),
}


def _value_rules(
    profile: Profile, field_rule: FieldRule, canonical_names: set[str]
) -> Iterator[_ValueRule]:
    """`canonical_names` are the canonical fields that are read from the field in question."""
    if field_rule.type in _TYPE_RULES:
        yield _TYPE_RULES[field_rule.type]
    if domain := profile.domains.get(field_rule.domain or ""):
        fault = f"is not in the domain {field_rule.domain}"
        yield _ValueRule("outside-domain", "warning", fault, _make_domain_test(domain))
    rules = profile.rules
    if rules.id_pattern and "id" in canonical_names:
        fault = "is not in the standard's form"
        yield _ValueRule("id-format", "warning", fault, partial(_fits_pattern, rules.id_pattern))
    if rules.text_pattern and canonical_names & _TEXT_PATTERN_FIELDS:
        fault = "has characters that are not allowed"
        yield _ValueRule("text-style", "warning", fault, partial(_fits_pattern, rules.text_pattern))
    if rules.title_case and canonical_names & _TITLE_CASE_FIELDS:
        yield _ValueRule("text-style", "warning", "is not in title case", _is_title_case)


def _check_field(
    builder: LayerBuilder, reading: Reading, field: str, field_rule: FieldRule
) -> None:
    def report(is_faulty: pa.Array, check: str, severity: Severity, fault: str) -> None:
        rows = as_mask(is_faulty)
        message = f"{field} {fault}, as in {builder.example(field, rows)}"
        builder.report(rows, check, message, severity)

    values = builder[field]
    if field_rule.inclusion == "mandatory":
        message = f"{field} is mandatory, but blank"
        builder.report(~builder.has(field), "missing-value", message, "critical")
    if field_rule.type == "text" and field_rule.width:
        too_long = pc.greater(pc.utf8_length(values), field_rule.width)
        report(too_long, "field-format", "critical", f"is over {field_rule.width} characters")
    canonical_names = {
        name for name, origins in reading.origins.items() if origins[0].field == field
    }
    for rule in _value_rules(reading.profile, field_rule, canonical_names):
        is_met = each_distinct(values, rule.is_met_by, pa.bool_())
        report(pc.invert(is_met), rule.check, rule.severity, rule.fault)


def _check_numeric_ids(builder: LayerBuilder) -> None:
    """Report ids that are plain numbers and repeat within the layer.

    Other ids are meant to be unique everywhere, so the data checks compare those across all
    layers and sources.
    """
    codes = builder["id"].dictionary_encode().indices.to_numpy(zero_copy_only=False)
    is_repeated = np.bincount(codes)[codes] > 1
    is_numeric = as_mask(pc.utf8_is_digit(builder["id"]))
    message = "several features have one id"
    builder.report(is_repeated & is_numeric, "duplicate-id", message, "critical")


def check_fields(reading: Reading) -> list[Finding]:
    """Read every field of the standard that the layer has, and report what breaks its rules."""
    layer, rule = reading.layer, reading.rule
    if rule.kind == Kind.UNUSED or not layer.count:
        return []
    finder = FieldFinder(layer, rule)
    # The layer's own field for each of the standard's names, or None.
    own_fields = {name: finder.find(name) for name in rule.table}
    id_origins = reading.origins.get("id", ())
    id_field = next((origin.field for origin in id_origins if origin.field), None)
    wanted = [field for field in layer.fields if field == id_field or field in own_fields.values()]
    features = layer.read(wanted, rule.encoding)

    builder = LayerBuilder(layer.name, as_text(features.ids))
    if id_field:
        ids = as_text(features.attributes[id_field], rule.encoding)
        builder["id"] = pc.coalesce(ids, builder["id"])
        if id_field not in rule.table or rule.table[id_field].inclusion == "mandatory":
            _check_numeric_ids(builder)
    for name, field in own_fields.items():
        # A field called "id" would replace the column that the findings take their ids from.
        if field and field != "id":
            builder[field] = as_text(features.attributes[field], rule.encoding, is_name=True)
            _check_field(builder, reading, field, rule.table[name])
            del builder.columns[field]

    absent = [
        name
        for name, field in own_fields.items()
        if field is None and rule.table[name].inclusion == "mandatory"
    ]
    if absent:
        message = (
            f"the layer lacks {', '.join(absent)}, which {reading.profile.name} makes mandatory"
        )
        builder.report(builder.used, "missing-value", message, "critical")
    return builder.findings
