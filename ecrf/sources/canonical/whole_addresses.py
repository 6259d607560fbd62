"""Filling an address point's fields from text that holds several of them.

That text may be a `full_address`, a `number` with more than a number in it, or a `full_street` that
ends in a unit. A field that the profile maps always wins over what is parsed.
"""

import re
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.sources.canonical.address_lines import (
    Elements,
    Line,
    find_bare_units,
    parse_line,
    parse_lines,
    take_labelled_unit,
)
from ecrf.sources.canonical.addresses import split_house_numbers
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import Mask, as_mask, blanked, each_distinct, present
from lvf.text import vocabulary
from lvf.text.elements import SUBADDRESS
from lvf.text.streets import street_divisions
from lvf.text.words import is_common_type, word_key

_FIELD_OF_ELEMENT = {element: field for field, element in ELEMENT_OF_FIELD.items()} | {
    "RD": "full_street",
    "NAM": "additional_location",
}
_NUMBER_ELEMENTS = ("HNP", "HNO", "HNS")
# A number with words after it, unlike 123A, 123 A and 123 1/2.
_NUMBER_AND_WORDS = r"^\S*\d\S* .*([[:alpha:]]{2}|#|\d [[:alpha:]])"
# Two addresses or two streets, as in "12 & 14 Main St". "B & O Rd" is one street.
_SEVERAL_ADDRESSES = re.compile(r"^(?:[&@/]|and\b|thru\b|to\b) ?\d", re.IGNORECASE)
_JOINING_WORDS = ("&", "@", "/", "and")


def split_whole_addresses(builder: LayerBuilder) -> None:
    """Leave each point with a plain number, and with a `full_street` that is only a street."""
    _split_long_numbers(builder)
    if "full_address" in builder.columns:
        has_number = as_mask(pc.greater(split_house_numbers(builder["number"]).number, 0))
        has_street = builder.has("street_name", "full_street")
        is_incomplete = ~has_street | ~(has_number | builder.has("milepost"))
        _split_full_addresses(builder, builder.used & builder.has("full_address") & is_incomplete)
    if "full_street" in builder.columns:
        _take_units_off_streets(builder)


def _take(builder: LayerBuilder, name: str, rows: Mask) -> list[str | None]:
    values: list[str | None] = builder[name].filter(rows).to_pylist()
    return values


def _among(rows: Mask, chosen: list[bool]) -> Mask:
    """Return those of the `rows` that are chosen. `chosen` has an item for each of them."""
    mask = rows.copy()
    mask[rows] = chosen
    return mask


def _fill_blanks(builder: LayerBuilder, rows: Mask, parsed: list[Elements]) -> None:
    """`parsed` has the elements of each of the `rows`. A new number replaces an unusable one."""
    positions = pa.array(np.cumsum(rows) - 1, mask=~rows)
    for element in sorted({element for elements in parsed for element in elements}):
        if field := _FIELD_OF_ELEMENT.get(element):
            values = pa.array([each.get(element) for each in parsed], pa.string()).take(positions)
            choices = (values, builder[field]) if element == "HNO" else (builder[field], values)
            builder[field] = pc.coalesce(*choices)


def _split_long_numbers(builder: LayerBuilder) -> None:
    """Take the unit out of "123 APT 4", and take "123 MAIN ST" for a whole address."""
    rows = as_mask(pc.match_substring_regex(builder["number"], _NUMBER_AND_WORDS))
    if not rows.any():
        return
    streets = pc.coalesce(builder["street_name"], builder["full_street"]).filter(rows).to_pylist()
    parse = cache(parse_line)
    parsed: list[Elements] = []
    is_whole = []
    for text, street in zip(builder["number"].filter(rows).to_pylist(), streets, strict=True):
        number, _, rest = text.partition(" ")
        # Any street will do, to see whether the parser takes what follows it for a unit.
        unit = take_labelled_unit(f"Main Street {rest}", parse)
        is_unit = unit.pop("RD") == "Main Street"
        # The one word in "123 REAR" stays where it is, as the number's suffix.
        parsed.append({"HNO": number, **unit} if is_unit and not rest.isalpha() else {})
        has_street = not street or not {*street.upper().split()}.isdisjoint(rest.upper().split())
        is_whole.append(has_street and not is_unit)
    whole_rows = _among(rows, is_whole)
    builder["full_address"] = pc.coalesce(
        builder["full_address"], blanked(builder["number"], ~whole_rows)
    )
    builder["number"] = blanked(builder["number"], whole_rows)
    _fill_blanks(builder, rows, parsed)


@cache
def _is_one_street(street: str) -> bool:
    words = street.lower().split()
    joins_streets = any(
        word in _JOINING_WORDS and is_common_type(words[position - 1])
        for position, word in enumerate(words[2:], start=2)
    )
    return bool(street) and not joins_streets and not _SEVERAL_ADDRESSES.match(street)


@cache
def _is_named(street: str, name: str) -> bool:
    return any(each["RD"] == name.upper() for each in street_divisions({"RD": street.upper()}))


def _is_one_address(elements: Elements) -> bool:
    # The parser sets a second address aside as other location text.
    other_words = elements.get("LOC", "").split()
    has_other_address = len(other_words) > 2 and other_words[0].isdigit()
    street = elements.get("RD", "")
    return _is_one_street(street) and not street.isdigit() and not has_other_address


def _split_full_addresses(builder: LayerBuilder, rows: Mask) -> None:
    if not rows.any():
        return
    texts = builder["full_address"].filter(rows).to_pylist()
    towns = _take(builder, "municipality", rows)
    postal_towns = _take(builder, "postal_community", rows)
    states = _take(builder, "state", rows)
    parsed = parse_lines(
        [
            Line(text, postal_town or town, state)
            for text, town, postal_town, state in zip(
                texts, towns, postal_towns, states, strict=True
            )
        ]
    )
    numbers = split_house_numbers(builder["number"].filter(rows)).number.to_pylist()
    names = _take(builder, "street_name", rows)
    for position, elements in enumerate(parsed):
        has_number = numbers[position] or "HNO" in elements or "MP" in elements
        if not has_number or not _is_one_address(elements):
            elements.clear()
        _standardize_place(elements, towns[position], postal_towns[position])
        if numbers[position] and elements.pop("HNO", None) != str(numbers[position]):
            for element in _NUMBER_ELEMENTS:
                elements.pop(element, None)
        if (name := names[position]) and not _is_named(elements.get("RD", ""), name):
            elements.pop("RD", None)
    is_split = _among(rows, [bool(elements) for elements in parsed])

    # A row that has only the street's name takes its type and direction from the line.
    has_street_in_line = _among(rows, ["RD" in elements for elements in parsed])
    builder["street_name"] = blanked(
        builder["street_name"], has_street_in_line & ~builder.has("full_street")
    )
    had_number = builder.has("number")
    _fill_blanks(builder, rows, parsed)

    has_other_name = builder.has("landmark", "site", "location_marker")
    unsplit = rows & ~is_split & ~has_other_name & ~builder.has("street_name", "full_street")
    message = f"{builder.example('full_address', unsplit)} is not one number and one street"
    builder.drop(unsplit, "bad-address", message)
    # Where the number came from another field, the line is kept so that a check can compare them.
    builder["full_address"] = blanked(builder["full_address"], is_split & ~had_number)


def _standardize_place(elements: Elements, town: str | None, postal_town: str | None) -> None:
    """Write states and countries as codes. A town that differs from the row's own is postal."""
    if "A1" in elements:
        name = vocabulary.STATES.get(word_key(elements["A1"]), "")
        elements["A1"] = vocabulary.STATE_CODES.get(name, elements["A1"])
    if "country" in elements:
        country = elements["country"]
        elements["country"] = vocabulary.COUNTRIES.get(word_key(country), country)
    name = elements.get("A3", "").upper()
    if name and postal_town and name == postal_town.upper():
        del elements["A3"]
    elif name and town and name != town.upper():
        elements["PCN"] = elements.pop("A3")


def _take_units_off_streets(builder: LayerBuilder) -> None:
    rows = builder.has("full_street") & ~builder.has("street_name")
    streets = builder["full_street"].filter(rows).unique().to_pylist()
    parse = cache(parse_line)
    divisions = {street: take_labelled_unit(street, parse) for street in streets}
    # A unit with no label counts if other points are on the street without it.
    known_streets = {elements["RD"].upper() for elements in divisions.values()}
    divisions |= find_bare_units(
        street for street in streets if street.rpartition(" ")[0].upper() in known_streets
    )
    whole = blanked(builder["full_street"], ~rows)
    for element in SUBADDRESS:
        if any(element in elements for elements in divisions.values()):
            field = _FIELD_OF_ELEMENT[element]
            value_of = {street: elements.get(element) for street, elements in divisions.items()}
            values = each_distinct(whole, value_of.get)
            builder[field] = pc.coalesce(builder[field], values)
    only_streets = each_distinct(whole, lambda street: divisions[street]["RD"])
    builder["full_street"] = pc.if_else(present(whole), only_streets, builder["full_street"])
