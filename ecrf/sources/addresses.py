"""The fields of address points and centerlines: names, numbers, ranges and codes."""

import re
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import SIDES, STREET_FIELDS
from ecrf.sources.sheet import Sheet
from ecrf.sources.values import blanked, digits_of, each_distinct, present, truth, whole_number
from lvf.text.elements import STREET
from lvf.text.numbers import LARGEST_NUMBER, number_readings
from lvf.text.streets import split_street

STAGES = {
    **dict.fromkeys(("current", "active", "existing"), "current"),
    **dict.fromkeys(("future", "pending", "planned", "proposed"), "future"),
    **dict.fromkeys(("past", "retired", "inactive", "historic", "historical"), "past"),
}
_PARITIES = {
    word[:length]: word[0].upper() for word in ("odd", "even", "both", "zero") for length in (1, 4)
}
_CODES = {"postal_code": 5, "postal_code_extension": 4, "esn": 1}
# Spreadsheets turn these into 12.0 as readily as they do house numbers.
_SOMETIMES_NUMBERS = ("unit", "unit_value", "floor", "room", "building", "street_name", "milepost")


def tidy_codes(sheet: Sheet) -> None:
    for name in list(sheet.columns):
        field = name.removesuffix("_left").removesuffix("_right")
        if field in _CODES:
            sheet[name] = each_distinct(sheet[name], digits_of(_CODES[field]))
        elif field in _SOMETIMES_NUMBERS:
            sheet[name] = each_distinct(sheet[name], partial(re.compile(r"^(\d+)\.0+$").sub, r"\1"))


def street_elements(names: pa.Array) -> dict[str, pa.Array]:
    """Whole street names, split into a column for each element."""
    encoded = names.dictionary_encode()
    streets = [split_street(name) for name in encoded.dictionary.to_pylist()]
    return {
        element: pa.array([s.get(element) for s in streets], pa.string()).take(encoded.indices)
        for element in STREET
    }


def split_streets(sheet: Sheet) -> None:
    """Where a row has no parsed name, take the elements from its whole name."""
    if "full_street" not in sheet.columns:
        return
    whole, is_parsed = sheet["full_street"], sheet.has("street_name")
    sheet["full_street"] = blanked(whole, ~is_parsed)  # kept to be checked against its elements
    elements = street_elements(blanked(whole, is_parsed))
    for field, element in STREET_FIELDS.items():
        sheet[field] = pc.coalesce(sheet[field], elements[element])


@cache
def _number_parts(text: str) -> tuple[str | None, int | None, str | None]:
    number = whole_number(text)
    if number is not None:
        return None, (number if 0 <= number <= LARGEST_NUMBER else 0), None
    for prefix, number, suffix in number_readings(text)[:1]:
        if prefix.endswith(".") and prefix[:-1].isdigit():  # 101.5 is 101 and a half
            return None, int(prefix[:-1]), f".{number}{suffix}"
        return prefix or None, number, suffix.lstrip("- ") or None
    return None, None, None


def _parts(texts: pa.Array) -> tuple[pa.Array, pa.Array, pa.Array]:
    prefix, number, suffix = (
        each_distinct(texts, lambda text, at=at: _number_parts(text)[at], kind)  # type: ignore[misc]
        for at, kind in enumerate((pa.string(), pa.int32(), pa.string()))
    )
    return prefix, number, suffix


def finish_points(sheet: Sheet) -> None:
    prefix, number, suffix = _parts(sheet["number"])
    sheet["number_prefix"] = pc.coalesce(sheet["number_prefix"], prefix)
    sheet["number_suffix"] = pc.coalesce(sheet["number_suffix"], suffix)
    is_zero = pc.equal(number, 0).fill_null(False).to_numpy(False)
    is_fraction = pc.match_substring_regex(sheet["number_suffix"], r"^(\d/\d|[¼-¾]|\.\d+)$")
    sheet["number"] = blanked(number, is_zero & ~is_fraction.fill_null(False).to_numpy(False))

    is_named = sheet.has("landmark", "site", "location_marker")
    has_street = sheet.has("street_name")
    sheet.drop(~has_street & ~is_named, "no-street", "the point has no street name")
    unnumbered = ~sheet.has("number", "milepost") & ~is_named
    sheet.drop(unnumbered, "no-number", "the address number is zero, blank or not a number")

    stage = each_distinct(sheet["stage"], lambda text: STAGES.get(text.casefold()))
    unknown = sheet.has("stage") & ~present(stage)
    message = f"the stage {sheet.example('stage', unknown)} is not known, and is taken as current"
    sheet.note(unknown, "unknown-stage", message)
    sheet["stage"] = stage


def _finish_side(sheet: Sheet, side: str) -> None:
    names = f"from_number_{side}", f"to_number_{side}"
    (prefix, start, _), (other_prefix, end, _) = (_parts(sheet[name]) for name in names)
    first, last = start.fill_null(0).to_numpy(), end.fill_null(0).to_numpy()
    same_prefix = pc.equal(prefix.fill_null(""), other_prefix.fill_null("")).to_numpy(False)
    none = (first == 0) & (last == 0)
    unreadable = (sheet.has(names[0]) & ~present(start)) | (sheet.has(names[1]) & ~present(end))
    # Some ranges do start at 0; one that ends there, or has an end of -1, lacks an end.
    negative = pc.starts_with(sheet[names[0]], "-").fill_null(False).to_numpy(False)
    bad = unreadable | (~none & (~present(start) | negative | (last == 0) | ~same_prefix))
    ends_at_zero = bad & ~unreadable & (last == 0)
    sheet.note(ends_at_zero, "zero-in-range", f"the {side} range ends at zero; it matches nothing")
    sheet.note(
        bad & ~ends_at_zero,
        "bad-range",
        f"the {side} range lacks an end or is not numbers; it matches nothing",
    )

    stated = each_distinct(sheet[f"parity_{side}"], lambda text: _PARITIES.get(text.casefold()))
    unknown = sheet.has(f"parity_{side}") & ~present(stated) & ~none
    sheet.note(unknown, "parity", f"the {side} parity is not O, E, B or Z; the range decides")
    zero = pc.equal(stated, "Z").fill_null(False).to_numpy(False)
    sheet.note(zero & ~none, "parity", f"the {side} parity is Z, so the range matches nothing")
    odd_start, odd_end = np.where(first == 0, last, first) % 2, last % 2
    inferred = np.where(odd_start != odd_end, "B", np.where(odd_end, "O", "E"))
    unusable = none | bad | zero
    for parity, remainder in (("O", 0), ("E", 1)):
        is_stated = pc.equal(stated, parity).fill_null(False).to_numpy(False) & ~unusable
        message = (
            f"the {side} parity is {parity}, but an end of the"
            f" range is {('even', 'odd')[remainder]}"
        )
        sheet.note(
            is_stated & ((odd_start == remainder) | (odd_end == remainder)), "parity", message
        )
    sheet[f"parity_{side}"] = blanked(
        pc.coalesce(stated, pa.array(inferred, pa.string())), unusable
    )
    sheet[names[0]], sheet[names[1]] = blanked(start, unusable), blanked(end, unusable)
    sheet[f"number_prefix_{side}"] = pc.coalesce(sheet[f"number_prefix_{side}"], prefix)

    valid = each_distinct(sheet[f"valid_{side}"], truth, pa.bool_())
    unknown = sheet.has(f"valid_{side}") & ~present(valid)
    sheet.note(unknown, "bad-flag", f"the {side} validation flag is not yes or no; taken as yes")
    sheet[f"valid_{side}"] = valid


def finish_centerlines(sheet: Sheet) -> None:
    sheet.drop(~sheet.has("street_name"), "no-street", "the centerline has no street name")
    for side in SIDES:
        _finish_side(sheet, side)
    rangeless = ~sheet.has("from_number_left", "from_number_right")
    sheet.note(rangeless, "no-range", "neither side has a range, so no number matches the segment")
