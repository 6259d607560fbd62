"""Turning the grades of a candidate into a verdict on each element (NENA-INF-027)."""

from lvf.index.codes import NO_NUMBER, Standing
from lvf.match.compare_details import DetailGrades
from lvf.match.compare_street import Naming, StreetFit
from lvf.match.grades import Grade, Verdicts, is_valid_text
from lvf.match.policy import Policy
from lvf.match.retrieve import Candidate, NumberFit
from lvf.text.elements import (
    LANDMARK,
    NAME_POSITION,
    NUMBER_AFFIXES,
    STREET,
    UNIT_PARTS,
    Address,
    street_elements,
    street_text,
)
from lvf.text.readings import POINT_ELEMENTS, Number, Reading
from lvf.text.streets import split_street

_CHECKED_ON_POINTS = POINT_ELEMENTS | {"PCE"}
_POSITION_IN_STREET = {element: at for at, element in enumerate(STREET)}


def divided_address(
    reading: Reading, street: StreetFit | None, number: Number | None, town_element: str | None
) -> Address:
    """The address with each part in the element where the data has it, if it is standardized."""
    sent = reading.sent
    if not reading.is_standardized:
        return sent
    address = dict(sent)
    if street and street.divided != reading.street:
        address = {e: text for e, text in sent.items() if e not in STREET or e == "DT"}
        address |= street_elements(street.divided)
    elif street is None and street_text(sent) == sent.get("RD"):
        address |= split_street(sent["RD"])
    number = number or next(iter(reading.numbers), None)
    if number and sent.get("HNO", str(number.value)) != str(number.value):
        parts = {"HNP": number.prefix, "HNO": str(number.value), "HNS": number.suffix}
        address |= {element: text for element, text in parts.items() if text}
    if town_element and town_element not in sent and town_element != "MSAG":
        address[town_element] = address.pop("A3")
    return address


def street_verdicts(address: Address, street: StreetFit, is_lenient: bool) -> Verdicts:
    verdicts = {}
    for element in filter(address.__contains__, STREET):
        sent, own = address[element], street.own[_POSITION_IN_STREET[element]]
        if own or element != "DT":
            verdicts[element] = sent == own or is_valid_text(element, sent, own, is_lenient)
    if is_lenient and address.get("RD") == street.divided[NAME_POSITION]:
        verdicts["RD"] = True  # the matcher has found the names to be equivalent
    # An alias never validates (section 2.5.9), and a street belongs in RD.
    if "RD" not in address or (street.naming == Naming.ALIAS and all(verdicts.values())):
        verdicts["RD"] = False
    return verdicts


def _number_verdicts(
    address: Address, candidate: Candidate, policy: Policy, is_lenient: bool
) -> Verdicts:
    record, verdicts = candidate.record, {}
    for element in NUMBER_AFFIXES if record.is_point else ("HNP",):
        if element in address:
            own = record.detail.written.get(element, "")
            verdicts[element] = is_valid_text(element, address[element], own, is_lenient)
    validates = record.standing == Standing.VALID and (record.is_point or policy.range_validates)
    if "HNO" in address:
        own = "" if record.number == NO_NUMBER else str(record.number)
        is_guess = candidate.number_fit == NumberFit.NEAR and bool(
            candidate.number and candidate.number.is_uncertain
        )
        is_right = validates and address["HNO"] == own and not is_guess
        if record.is_point or not is_right:  # a number inside a range is only unchecked
            verdicts["HNO"] = is_right
    elif not validates or candidate.number is not None:
        verdicts["HNO"] = False
    return verdicts


def _detail_verdicts(
    address: Address, candidate: Candidate, grades: DetailGrades, is_lenient: bool
) -> Verdicts:
    own, verdicts = candidate.record.detail.written, {}
    for element in _CHECKED_ON_POINTS.intersection(address):
        grade = grades.get("UNIT" if element in UNIT_PARTS else element)
        if element in LANDMARK and grade == Grade.OTHER_NAME:
            verdicts[element] = False
        elif element in own or not address[element]:
            verdicts[element] = is_valid_text(
                element, address[element], own.get(element, ""), is_lenient
            )
            if element == "UNIT_PRETYPE" and is_lenient and grade == Grade.EQUIVALENT:
                verdicts[element] = True
        elif grade == Grade.CONFLICT and element != "UNIT_PRETYPE":
            verdicts[element] = False
    return verdicts


def place_verdicts(address: Address, verdicts: Verdicts, town_element: str | None) -> Verdicts:
    """A copy of a place's verdicts. That on the town follows it to the element that it went to."""
    own = dict(verdicts)
    if town_element and "A3" in own and "A3" not in address:
        own[town_element] = own.pop("A3")
    return own


def judge(candidate: Candidate, grades: DetailGrades, policy: Policy) -> tuple[Address, Verdicts]:
    """The address as it was judged, and the verdict on each element that the record can check."""
    reading, place = candidate.search.reading, candidate.place
    is_lenient = policy.lenient or reading.is_standardized
    town_element = (
        place.town_element if reading.is_standardized and place.is_by_other_name else None
    )
    address = divided_address(reading, candidate.street, candidate.number, town_element)
    verdicts = place_verdicts(address, place.verdicts(is_lenient), town_element)
    if candidate.street:
        verdicts |= street_verdicts(address, candidate.street, is_lenient)
    elif reading.street:
        verdicts["RD"] = False
    verdicts |= _number_verdicts(address, candidate, policy, is_lenient)
    if candidate.record.is_point and not _CHECKED_ON_POINTS.isdisjoint(address):
        verdicts |= _detail_verdicts(address, candidate, grades, is_lenient)
    return address, verdicts
