"""Saying in plain words why an address is not valid.

Tables are summarized by cause, so a cause never quotes the address.
"""

from lvf.match.result import Match
from lvf.text.elements import JURISDICTION, LANDMARK, STREET_QUALIFIERS, SUBADDRESS, Address
from lvf.validation.corrections import names_two_addresses
from lvf.validation.result import Validation

NO_ROUTE = "no route: no PSAP serves the address"
OUTSIDE_COVERAGE = "outside our coverage"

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
_JURISDICTION_DESCRIPTIONS = {"country": "the country", "A1": "the state", "A2": "the county"}


def describe_cause(match: Match, validation: Validation, has_correction: bool) -> str:
    """Return the cause for an address that is not valid."""
    if validation.lacks_route:
        return NO_ROUTE
    reading, scope = match.search.reading, match.search.scope
    if not scope.gazetteer.places:
        return "the data has no addresses"
    # A line that is too long to parse has a problem that says so, without quoting the street.
    problem = reading.problems.get("RD")
    if problem and reading.sent.get("RD", "") not in problem:
        return problem
    # A town or county that has a correction was only misspelt.
    if not has_correction and (element := _element_outside_coverage(match)):
        return describe_outside_coverage(element)
    for element in validation.invalid:
        if element in reading.problems and names_two_addresses(reading):
            if element == "HNO":
                return "other words in the address may name another place"
            return f"{_describe(element)} is given twice, with different values"
    if "POBOX" in reading.sent and not reading.street:
        return "a post office box is not a location"
    return describe_invalid_elements(validation.status, validation.invalid, validation.address)


def _element_outside_coverage(match: Match) -> str | None:
    """Return the element that puts the address in a place that we do not cover, if one does."""
    scope = match.search.scope
    if scope.element_outside_coverage:
        return scope.element_outside_coverage
    if match.records or scope.is_ours:
        return None
    # The data may know a neighbouring county only from one side of a road along the county line.
    if "A2" in scope.sent.keys and scope.gazetteer.values["A2"]:
        return "A2"
    return scope.sent.localities[0] if scope.names_only_unknown_places else None


def _describe(element: str) -> str:
    return _ELEMENT_DESCRIPTIONS.get(element, element)


def describe_outside_coverage(element: str) -> str:
    description = _JURISDICTION_DESCRIPTIONS.get(element) or _describe(element)
    return f"{OUTSIDE_COVERAGE}: {description} is not in the data"


def describe_invalid_elements(status: str, invalid: tuple[str, ...], sent: Address) -> str:
    """Blame the first invalid element that was sent, or else the first that is missing.

    Return "" if no element is invalid.
    """
    if not invalid:
        return ""
    blamed = next((element for element in invalid if element in sent), invalid[0])
    if status == "ambiguous":
        return f"several addresses fit: check {_describe(blamed)}"
    if blamed in sent:
        return f"{_describe(blamed)} is not in the data"
    return f"{_describe(blamed)} is missing"
