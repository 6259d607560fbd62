"""Leaving out the rows that a profile's `exclude` and `only` say are not wanted."""

import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pyarrow as pa

from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.canonical.origins import STREET_NAME_FIELDS, OriginReader
from ecrf.sources.column_values import (
    NULLS,
    Mask,
    as_mask,
    each_distinct,
    present,
    whole_number,
)
from ecrf.sources.schema.recognize import Reading

_DECIMAL = re.compile(r"[+-]?[0-9]*\.[0-9]+")


def _comparable(text: str) -> str | int | Decimal:
    """Return what is equal for the same text in any case, and the same number however written."""
    text = " ".join(text.split()).casefold()
    if (number := whole_number(text)) is not None:
        return number
    if _DECIMAL.fullmatch(text):
        return Decimal(text)
    return "" if text in NULLS else text


def _has_one_of(reader: OriginReader, reading: Reading, field: str, values: Iterable[str]) -> Mask:
    wanted = set(map(_comparable, values))
    # The word NONE can be asked for by itself, though most fields read it as blank.
    spellings = reader.read_spellings(field) or [reader.read_field(field, is_name=True)]
    matches: Mask = np.logical_or.reduce(
        [
            as_mask(each_distinct(texts, lambda text: _comparable(text) in wanted, pa.bool_()))
            for texts in spellings
        ]
    )
    if "" in wanted:
        is_name = any(
            origin.field == field
            for name in STREET_NAME_FIELDS
            for origin in reading.origins.get(name, ())
        )
        return matches | ~present(reader.read_field(field, is_name))
    return matches


def _list_values(values: Iterable[str]) -> str:
    return " or ".join(repr(value) if value else "blank" for value in values)


def apply_row_filter(
    builder: LayerBuilder, reader: OriginReader, reading: Reading, agency_fields: tuple[str, ...]
) -> None:
    """Drop the rows that the rule's filter leaves out, with one finding for them all.

    `agency_fields` are the columns of a zone layer that name the agency for the service being
    read. A filter on another service's column has no effect on this one.
    """
    other_agency_fields = reading.agency_fields - set(agency_fields)
    left_out_by_reason: dict[str, Mask] = {}
    for field, values in reading.exclude.items():
        if field not in other_agency_fields:
            reason = f"{field} is {_list_values(values)}"
            left_out_by_reason[reason] = _has_one_of(reader, reading, field, values)
    for field, values in reading.only.items():
        if field not in other_agency_fields:
            reason = f"{field} is not {_list_values(values)}"
            left_out_by_reason[reason] = ~_has_one_of(reader, reading, field, values)
    reasons = ", or ".join(reason for reason, rows in left_out_by_reason.items() if rows.any())
    if not reasons:
        return
    left_out = np.logical_or.reduce(list(left_out_by_reason.values()))
    if left_out.all():
        message = f"the profile's filter leaves out every row, since {reasons}"
        builder.drop(left_out, "all-rows-filtered", message, "critical")
    else:
        builder.drop(left_out, "filtered-rows", f"the profile leaves out rows where {reasons}")
