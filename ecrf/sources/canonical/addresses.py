"""The fields of an address: codes, street names and house numbers. Also finishes address points."""

import re
from functools import cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import STREET_FIELDS
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import (
    as_mask,
    blanked,
    digits_of,
    each_distinct,
    present,
    whole_number,
)
from lvf.text.elements import STREET
from lvf.text.numbers import LARGEST_NUMBER, number_readings
from lvf.text.streets import split_street

STAGE_OF_WORD = {
    **dict.fromkeys(("current", "active", "existing"), "current"),
    **dict.fromkeys(("future", "pending", "planned", "proposed"), "future"),
    **dict.fromkeys(("past", "retired", "inactive", "historic", "historical"), "past"),
}
# The number of digits to which each code is padded, if it was stored as a number.
_CODE_WIDTHS = {"postal_code": 5, "postal_code_extension": 4, "esn": 1}
# Text fields that often hold a number, which a spreadsheet then writes as 12.0.
_OFTEN_NUMERIC = ("unit", "unit_value", "floor", "room", "building", "street_name", "milepost")
_ZERO_DECIMALS = re.compile(r"^(\d+)\.0+$")
_FRACTION = r"^(\d/\d|[¼-¾]|\.\d+)$"


def undo_number_formatting(builder: LayerBuilder) -> None:
    """Repair text that was stored as a number: ZIP code 1234 is 01234, and unit 12.0 is 12."""
    for name in list(builder.columns):
        field = name.removesuffix("_left").removesuffix("_right")
        if field in _CODE_WIDTHS:
            builder[name] = each_distinct(builder[name], digits_of(_CODE_WIDTHS[field]))
        elif field in _OFTEN_NUMERIC:
            builder[name] = each_distinct(builder[name], _strip_zero_decimals)


def _strip_zero_decimals(text: str) -> str:
    return _ZERO_DECIMALS.sub(r"\1", text)


def street_elements(names: pa.Array) -> dict[str, pa.Array]:
    """Split whole street names into a column for each civic element, such as `PRD` and `RD`."""
    encoded = names.dictionary_encode()
    streets = [split_street(name) for name in encoded.dictionary.to_pylist()]
    columns = {}
    for element in STREET:
        distinct_values = pa.array([street.get(element) for street in streets], pa.string())
        columns[element] = distinct_values.take(encoded.indices)
    return columns


def split_full_streets(builder: LayerBuilder) -> None:
    """Where a row has no `street_name`, take the street's elements from its `full_street`."""
    if "full_street" not in builder.columns:
        return
    full_street, has_elements = builder["full_street"], builder.has("street_name")
    # Where a row has both, the full name is kept so that a check can compare the two.
    builder["full_street"] = blanked(full_street, ~has_elements)
    # Each distinct street is split once, together with the elements that its row has already.
    texts = [builder[field].fill_null("") for field in STREET_FIELDS]
    keys = pc.binary_join_element_wise(blanked(full_street, has_elements), *texts, "\n")
    encoded = keys.dictionary_encode()
    streets = []
    for key in encoded.dictionary.to_pylist():
        name, *given = key.split("\n")
        streets.append(split_street(name, dict(zip(STREET_FIELDS.values(), given, strict=False))))
    for field, element in STREET_FIELDS.items():
        values = pa.array([street.get(element) for street in streets], pa.string())
        builder[field] = pc.coalesce(builder[field], values.take(encoded.indices))


class _HouseNumber(NamedTuple):
    prefix: str | None = None
    number: int | None = None
    suffix: str | None = None


class HouseNumberColumns(NamedTuple):
    """`number` is null where the text is blank or unreadable, and 0 where it is out of range."""

    prefix: pa.Array
    number: pa.Array
    suffix: pa.Array


@cache
def _parse_house_number(text: str) -> _HouseNumber:
    number = whole_number(text)
    if number is not None:
        return _HouseNumber(number=number if 0 <= number <= LARGEST_NUMBER else 0)
    readings = number_readings(text)
    if not readings:
        return _HouseNumber()
    prefix, number, suffix = readings[0]
    if prefix.endswith(".") and prefix[:-1].isdigit():
        # 101.5 is number 101 and a half, not number 5 with the prefix "101.".
        return _HouseNumber(number=int(prefix[:-1]), suffix=f".{number}{suffix}")
    return _HouseNumber(prefix=prefix or None, number=number, suffix=suffix.lstrip("- ") or None)


def split_house_numbers(texts: pa.Array) -> HouseNumberColumns:
    """Split a column of house numbers as written, such as 12, N12 or 12B."""
    return HouseNumberColumns(
        prefix=each_distinct(texts, lambda text: _parse_house_number(text).prefix),
        number=each_distinct(texts, lambda text: _parse_house_number(text).number, pa.int32()),
        suffix=each_distinct(texts, lambda text: _parse_house_number(text).suffix),
    )


def finish_points(builder: LayerBuilder) -> None:
    """Parse the numbers and stages of address points, and drop those that nothing could match."""
    _parse_point_numbers(builder)
    has_other_name = builder.has("landmark", "site", "location_marker")
    no_street = ~builder.has("street_name") & ~has_other_name
    builder.drop(no_street, "no-street", "the point has no street name")
    no_number = ~builder.has("number", "milepost") & ~has_other_name
    builder.drop(no_number, "no-number", "the address number is zero, blank or not a number")
    _parse_stages(builder)


def _parse_point_numbers(builder: LayerBuilder) -> None:
    parts = split_house_numbers(builder["number"])
    builder["number_prefix"] = pc.coalesce(builder["number_prefix"], parts.prefix)
    builder["number_suffix"] = pc.coalesce(builder["number_suffix"], parts.suffix)
    # Zero stands for no number, except in an address such as 0 1/2 Main Street.
    is_zero = as_mask(pc.equal(parts.number, 0))
    has_fraction = as_mask(pc.match_substring_regex(builder["number_suffix"], _FRACTION))
    builder["number"] = blanked(parts.number, is_zero & ~has_fraction)


def _parse_stages(builder: LayerBuilder) -> None:
    stages = each_distinct(builder["stage"], lambda text: STAGE_OF_WORD.get(text.casefold()))
    unknown = builder.has("stage") & ~present(stages)
    message = f"the stage {builder.example('stage', unknown)} is not known, and is taken as current"
    builder.report(unknown, "unknown-stage", message)
    builder["stage"] = stages
