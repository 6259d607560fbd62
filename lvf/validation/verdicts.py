"""Judging each element of an address against one record, as NENA-INF-027 asks.

A verdict is true for a valid element and false for an invalid one. An element with no verdict is
unchecked. Start with `element_verdicts`. Section numbers here are those of NENA-INF-027.
"""

from collections.abc import Hashable, Mapping, Sequence

from lvf.index.codes import NO_NUMBER, RecordStatus
from lvf.match.compare_details import DetailGrades
from lvf.match.compare_street import StreetFit
from lvf.match.grades import Grade, Likeness, Naming, Verdicts, is_valid_text
from lvf.match.retrieve import Candidate, NumberFit
from lvf.text.elements import (
    LANDMARK,
    NAME_POSITION,
    NUMBER_AFFIXES,
    STREET,
    TOWN_NAMES,
    UNIT_PARTS,
    Address,
    street_elements,
    street_text,
)
from lvf.text.readings import POINT_ELEMENTS, Number, Reading
from lvf.text.streets import split_street
from lvf.validation.policy import Policy

_CHECKED_ON_POINTS = POINT_ELEMENTS | {"PCE"}
_POSITION_IN_STREET = {element: position for position, element in enumerate(STREET)}


def standardized_address(
    reading: Reading,
    street: StreetFit | None = None,
    number: Number | None = None,
    town_element: str | None = None,
) -> Address:
    """Return the address to judge: the one that was sent, unless the reading is standardized.

    If it is, each part moves to the element in which the data has it. The street is divided as
    `street` divides it, a number such as 123A is split, and the town moves from A3 to
    `town_element`. Each of those may be None, where no record has settled it.
    """
    sent = reading.sent
    if not reading.is_standardized:
        return sent
    address = dict(sent)
    if street and street.divided != reading.street:
        address = {
            element: text
            for element, text in sent.items()
            if element not in STREET or element == "DT"
        }
        address |= street_elements(street.divided)
    elif street is None and street_text(sent) == sent.get("RD"):
        # The whole street is in RD, and the data cannot say how to divide it.
        address |= split_street(sent["RD"])
    number = number or next(iter(reading.numbers), None)
    # The number is rewritten only if HNO was sent, and is not already its plain digits.
    if number and sent.get("HNO", str(number.value)) != str(number.value):
        parts = {"HNP": number.prefix, "HNO": str(number.value), "HNS": number.suffix}
        address |= {element: text for element, text in parts.items() if text}
    if town_element and town_element not in sent and town_element != "MSAG":
        address[town_element] = address.pop("A3")
    return address


def street_verdicts(address: Address, street: StreetFit, is_lenient: bool) -> Verdicts:
    """Judge each street element that was sent against the data's street."""
    verdicts = {}
    for element in filter(address.__contains__, STREET):
        sent, stored = address[element], street.own[_POSITION_IN_STREET[element]]
        if stored or element != "DT":  # Most data does not carry the direction of travel.
            verdicts[element] = sent == stored or is_valid_text(element, sent, stored, is_lenient)
    if is_lenient and address.get("RD") == street.divided[NAME_POSITION]:
        verdicts["RD"] = True  # The matcher has already found the names to be equivalent.
    if is_lenient and (street.road or street.is_loose) and street.likeness == Likeness.SAME:
        verdicts = dict.fromkeys(verdicts, True)  # The matcher found it to be another spelling.
    # An alias never validates (section 2.5.9), nor does a street that was sent in A6 and not in RD.
    if "RD" not in address or (street.naming == Naming.ALIAS and all(verdicts.values())):
        verdicts["RD"] = False
    return verdicts


def _has_digits(text: str) -> bool:
    return any(map(str.isdigit, text))


def _number_verdicts(
    address: Address, candidate: Candidate, policy: Policy, is_lenient: bool
) -> Verdicts:
    """Judge the number, its prefix and its suffix. A range cannot check a suffix."""
    record, verdicts = candidate.record, {}
    for element in NUMBER_AFFIXES if record.is_point else ("HNP",):
        if element in address:
            stored = record.detail.written.get(element, "")
            verdicts[element] = is_valid_text(element, address[element], stored, is_lenient)
    if (
        "HNP" not in address
        and record.has_affixes
        and _has_digits(record.detail.written.get("HNP", ""))
    ):
        verdicts["HNP"] = False  # The prefix is most of the number: 12 is not 37-12.
    is_allowed_by_policy = record.is_point or policy.range_validates
    can_validate = is_allowed_by_policy and record.status == RecordStatus.VALID
    if "HNO" in address:
        stored = "" if record.number == NO_NUMBER else str(record.number)
        is_uncertain = candidate.number is not None and candidate.number.is_uncertain
        is_guess = is_uncertain and candidate.number_fit == NumberFit.NEAR
        is_right = can_validate and address["HNO"] == stored and not is_guess
        # A number inside a range is unchecked, never valid (section 2.5.8).
        if record.is_point or not is_right:
            verdicts["HNO"] = is_right
    elif not can_validate or candidate.number is not None:
        # Only a landmark or a milepost validates with no HNO. A number sent as HNC does not.
        verdicts["HNO"] = False
    return verdicts


def _detail_verdicts(
    address: Address, candidate: Candidate, grades: DetailGrades, is_lenient: bool
) -> Verdicts:
    """Judge the unit, floor, landmark and other details that were sent against a point."""
    stored, verdicts = candidate.record.detail.written, {}
    for element in _CHECKED_ON_POINTS.intersection(address):
        grade = grades.get("UNIT" if element in UNIT_PARTS else element)
        if element in LANDMARK and grade == Grade.OTHER_NAME:
            verdicts[element] = False  # An alias never validates.
        elif element in stored or not address[element]:
            verdicts[element] = is_valid_text(
                element, address[element], stored.get(element, ""), is_lenient
            )
            if element == "UNIT_PRETYPE" and is_lenient and grade == Grade.EQUIVALENT:
                verdicts[element] = True  # The word "Unit" may stand for any type of unit.
        elif grade == Grade.CONFLICT and element != "UNIT_PRETYPE":
            verdicts[element] = False
    return verdicts


def place_verdicts(address: Address, verdicts: Verdicts, town_element: str | None) -> Verdicts:
    """Return a copy of a place's verdicts. If the town moved out of A3, its verdict moves too."""
    moved = dict(verdicts)
    if town_element and "A3" in moved and "A3" not in address:
        moved[town_element] = moved.pop("A3")
    return moved


def _with_landmark_as_name(address: Address) -> Address:
    """Move a name that the data does not confirm to NAM, where nothing checks it."""
    moved = dict(address)
    moved["NAM"] = ", ".join(filter(None, (moved.pop("LMK"), moved.get("NAM"))))
    return moved


def element_verdicts(
    candidate: Candidate, grades: DetailGrades, policy: Policy
) -> tuple[Address, Verdicts]:
    """Return the address as it was judged, and a verdict on each element that the record checks.

    `grades` are those of the candidate's details.
    """
    reading, place = candidate.search.reading, candidate.place
    is_lenient = policy.lenient or reading.is_standardized
    town_element = None
    if reading.is_standardized and place.is_by_other_name:
        town_element = place.town_element
    address = standardized_address(reading, candidate.street, candidate.number, town_element)
    if grades and grades.get("LMK") == Grade.NOT_IN_DATA and reading.has_name_before_number:
        address = _with_landmark_as_name(address)
    verdicts = place_verdicts(address, place.verdicts(is_lenient), town_element)
    if candidate.street:
        verdicts |= street_verdicts(address, candidate.street, is_lenient)
    elif reading.street:
        verdicts["RD"] = False
    verdicts |= _number_verdicts(address, candidate, policy, is_lenient)
    if candidate.record.is_point and not _CHECKED_ON_POINTS.isdisjoint(address):
        verdicts |= _detail_verdicts(address, candidate, grades, is_lenient)
    return address, verdicts


def with_aliases_invalid(
    reading: Reading, address: Address, verdicts: Verdicts
) -> tuple[Address, Verdicts]:
    """Put back what was written in place of each local alias, and call it invalid (section 2.5.9).

    `address` and `verdicts` come from judging the reading with its aliases replaced.
    """
    written, address, verdicts = reading.as_written, dict(address), dict(verdicts)
    # An alias for the whole street, or for a type that came within the name, is blamed on RD.
    blamed = {alias.element if alias.element in written else "RD" for alias in reading.aliases}
    if not blamed.isdisjoint(STREET):
        # The alias may have divided the street anew, so only unchanged elements keep a verdict.
        for element in STREET:
            if address.pop(element, None) != written.get(element):
                verdicts.pop(element, None)
            if element in written:
                address[element] = written[element]
    for element in blamed:
        if element in TOWN_NAMES:
            # Standardizing may have moved the town to the element in which the data has it.
            for moved in set(TOWN_NAMES).difference(written):
                address.pop(moved, None)
                verdicts.pop(moved, None)
        verdicts[element] = False
        address[element] = written.get(element, "")
    return address, verdicts


def one_of_each_verdict(
    candidates: Sequence[Candidate], detail_grades: Mapping[Candidate, DetailGrades]
) -> Sequence[Candidate]:
    """Keep only the first of the candidates that would get the same verdicts.

    This saves judging each of the thousands of units that a building may have.
    """
    if len(candidates) == 1:
        return candidates
    kinds: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        record, grades = candidate.record, detail_grades.get(candidate, {})
        stored = record.detail.written
        # The text of an element that conflicts does not matter, since any wrong unit is invalid.
        texts = tuple(
            element in stored if grades.get(element) == Grade.CONFLICT else stored.get(element)
            for element in candidate.search.reading.sent
        )
        fits = candidate.search, candidate.place, candidate.street, candidate.number_fit
        kind = fits, candidate.number, record.is_point, record.status, *grades.values(), texts
        kinds.setdefault(kind, candidate)
    return list(kinds.values())
