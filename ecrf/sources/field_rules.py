"""Checking a layer's own fields against its standard's field table, before any are converted."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import STREET_FIELDS, Kind
from ecrf.model.problems import Finding, Severity
from ecrf.sources.dates import read_date
from ecrf.sources.profile import Domain, FieldRule
from ecrf.sources.recognize import FieldFinder, Reading
from ecrf.sources.sheet import Sheet
from ecrf.sources.values import as_text, each_distinct, real_number, whole_number

# The check, its severity, what is wrong, and whether a value has that fault.
Rule = tuple[str, Severity, str, Callable[[str], bool]]

_ADDRESS_TEXT = (*STREET_FIELDS, "number_prefix", "number_suffix", "unit", "municipality")


def _is_date(text: str) -> bool:
    for day_first in (False, True):
        try:
            read_date(text, UTC, day_first)
        except (ValueError, OverflowError):
            continue
        return True
    return False


def _is_in(domain: Domain) -> Callable[[str], bool]:
    values = {value.casefold() for value in domain.values}

    def is_in(text: str) -> bool:
        if domain.range is None:
            return text.casefold() in values
        number = real_number(text)
        return number is None or domain.range[0] <= number <= domain.range[1]

    return is_in


def _rules(reading: Reading, spec: FieldRule, meanings: set[str]) -> Iterator[Rule]:
    if spec.type == "integer":
        yield "field-format", "critical", "is not a whole number", lambda t: whole_number(t) is None
    elif spec.type == "real":
        yield "field-format", "critical", "is not a number", lambda t: real_number(t) is None
    elif spec.type == "datetime":
        yield "field-format", "critical", "is not a date", lambda t: not _is_date(t)
    if domain := reading.profile.domains.get(spec.domain or ""):
        is_in = _is_in(domain)
        yield (
            "outside-domain",
            "warning",
            f"is not in the domain {spec.domain}",
            lambda t: not is_in(t),
        )
    rules = reading.profile.rules
    if (ids := rules.id_pattern) and "id" in meanings:
        yield (
            "id-format",
            "warning",
            "is not in the standard's form",
            lambda t: not ids.fullmatch(t),
        )
    if (texts := rules.text_pattern) and meanings.intersection(_ADDRESS_TEXT):
        yield (
            "text-style",
            "warning",
            "has characters that are not allowed",
            lambda t: not texts.fullmatch(t),
        )
    if rules.title_case and meanings & {"street_name", "post_type", "pre_type", "municipality"}:
        is_shouted = re.compile(r"\b[A-Z]{4,}\b|^[a-z]+$").search
        yield "text-style", "warning", "is not in title case", lambda t: bool(is_shouted(t))


def _note(
    sheet: Sheet, field: str, rows: pa.Array, check: str, severity: Severity, fault: str
) -> None:
    mask = rows.fill_null(False).to_numpy(False)
    sheet.note(mask, check, f"{field} {fault}, as in {sheet.example(field, mask)}", severity)


def _check_field(sheet: Sheet, reading: Reading, field: str, spec: FieldRule) -> None:
    values = sheet[field]
    if spec.inclusion == "mandatory":
        sheet.note(
            ~sheet.has(field), "missing-value", f"{field} is mandatory, but blank", "critical"
        )
    if spec.type == "text" and spec.width:
        too_long = pc.greater(pc.utf8_length(values), spec.width)
        _note(
            sheet, field, too_long, "field-format", "critical", f"is over {spec.width} characters"
        )
    meanings = {name for name, origins in reading.origins.items() if origins[0].field == field}
    for check, severity, fault, has_fault in _rules(reading, spec, meanings):
        _note(sheet, field, each_distinct(values, has_fault, pa.bool_()), check, severity, fault)


def _repeated_numbers(sheet: Sheet) -> None:
    """Other ids are compared across all layers and sources; plain numbers only within a layer."""
    ids = sheet["id"].dictionary_encode().indices.to_numpy(zero_copy_only=False)
    repeated = (np.bincount(ids)[ids] > 1) & pc.utf8_is_digit(sheet["id"]).to_numpy(False)
    sheet.note(repeated, "duplicate-id", "several features have one id", "critical")


def field_findings(reading: Reading) -> list[Finding]:
    layer, rule = reading.layer, reading.rule
    if rule.kind == Kind.UNUSED or not layer.count:
        return []
    finder = FieldFinder(layer, rule)
    fields = {name: finder.find(name) for name in rule.table}
    id_field = next(
        (origin.field for origin in reading.origins.get("id", ()) if origin.field), None
    )
    features = layer.read(
        [f for f in layer.fields if f == id_field or f in fields.values()], rule.encoding
    )
    sheet = Sheet(layer.name, as_text(features.ids))
    if id_field:
        sheet["id"] = pc.coalesce(
            as_text(features.attributes[id_field], rule.encoding), sheet["id"]
        )
        if id_field not in rule.table or rule.table[id_field].inclusion == "mandatory":
            _repeated_numbers(sheet)
    for name, field in fields.items():
        if field and field != "id":
            sheet[field] = as_text(features.attributes[field], rule.encoding, is_name=True)
            _check_field(sheet, reading, field, rule.table[name])
            del sheet.columns[field]
    if absent := [
        n for n, f in fields.items() if f is None and rule.table[n].inclusion == "mandatory"
    ]:
        message = (
            f"the layer lacks {', '.join(absent)}, which {reading.profile.name} makes mandatory"
        )
        sheet.note(sheet.used, "missing-value", message, "critical")
    return sheet.findings
