"""The result of validating one row, in the words that the output table uses."""

from typing import NamedTuple

from lvf.text.elements import (
    JURISDICTION,
    LANDMARK,
    STREET_QUALIFIERS,
    SUBADDRESS,
    Address,
    one_line,
)

# An ambiguous address lists up to this many, since one alone would look like the answer.
MAX_CHOICES = 4

_ELEMENT_DESCRIPTIONS = {
    **dict.fromkeys(JURISDICTION, "the state or county"),
    **dict.fromkeys(("A3", "A4", "A5", "PCN"), "the town"),
    "RD": "the street name",
    **dict.fromkeys(STREET_QUALIFIERS, "the street's direction or type"),
    **dict.fromkeys(("HNO", "HNP", "HNS", "MP"), "the address number"),
    **dict.fromkeys(SUBADDRESS, "the unit, floor or building"),
    **dict.fromkeys(("PC", "PCE"), "the ZIP code"),
    **dict.fromkeys(LANDMARK, "the landmark"),
}


class Result(NamedTuple):
    """The columns that are added to a row. Their names and order are a released interface."""

    status: str
    cause: str = ""
    invalid_elements: str = ""
    corrected_address: str = ""
    latitude: str = ""
    longitude: str = ""
    match_type: str = ""
    uri: str = ""
    display_name: str = ""
    warnings: str = ""


NO_ADDRESS = Result(status="invalid", cause="the row has no address")


def describe_cause(status: str, invalid: tuple[str, ...], sent: Address) -> str:
    """Say in plain words why an address is not valid, or return "" if no element is invalid.

    The first invalid element that was sent is blamed, or else the first that is missing.
    """
    if not invalid:
        return ""
    blamed = next((element for element in invalid if element in sent), invalid[0])
    description = _ELEMENT_DESCRIPTIONS.get(blamed, blamed)
    if status == "ambiguous":
        return f"several addresses fit: check {description}"
    if blamed in sent:
        return f"{description} is not in the data"
    return f"{description} is missing"


def count_suggestions_to_show(status: str) -> int:
    return MAX_CHOICES if status == "ambiguous" else 1


def format_correction(correction: Address | None, sent: Address) -> str:
    """Write an address on one line. One with a number shows its landmark only if that was sent."""
    if not correction:
        return ""
    unwanted = [
        element
        for element in LANDMARK
        if element in correction and element not in sent and "HNO" in correction
    ]
    if unwanted:
        correction = {
            element: text for element, text in correction.items() if element not in unwanted
        }
    return one_line(correction)
