"""What is said of each address of a batch."""

from typing import NamedTuple

from lvf.text.elements import (
    JURISDICTION,
    LANDMARK,
    STREET_QUALIFIERS,
    SUBADDRESS,
    Address,
    one_line,
)

_CAUSES = {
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
    """The fields are the columns that are added to the table."""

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


NO_ADDRESS = Result("invalid", "the row has no address")


def cause_of(status: str, invalid: tuple[str, ...], sent: Address) -> str:
    if not invalid:
        return ""
    element = next((each for each in invalid if each in sent), invalid[0])
    part = _CAUSES.get(element, element)
    if status == "ambiguous":
        return f"several addresses fit: check {part}"
    return f"{part} is not in the data" if element in sent else f"{part} is missing"


def corrected(form: Address | None, sent: Address) -> str:
    if not form:
        return ""
    unasked = [e for e in LANDMARK if e in form and e not in sent and "HNO" in form]
    return one_line({e: text for e, text in form.items() if e not in unasked} if unasked else form)
