"""Judging the elements of an address, one by one, against a place, a street or a record."""

from lvf.build import NO_NUMBER, Standing
from lvf.elements import (
    COMMUNITY,
    JURISDICTION,
    LANDMARK,
    LOCALITY,
    NUMBER_AFFIXES,
    STREET,
    SUBADDRESS,
)
from lvf.index import AddressIndex, Record
from lvf.places import same_address
from lvf.policy import Policy
from lvf.query import Query
from lvf.spelling import UNINCORPORATED, plain, valid_spellings
from lvf.tables import Elements

Verdicts = dict[str, bool]  # true for valid, false for invalid; absent for unchecked

PLACE_ELEMENTS = (*JURISDICTION, *LOCALITY, "ADDCODE")
_POINT_DETAIL = ("MP", *LANDMARK, *SUBADDRESS, "PCE")


class Judge:
    def __init__(self, query: Query, policy: Policy) -> None:
        self._query = query
        self._sent = query.sent
        self._keys = query.keys
        self._policy = policy

    def _spelled_as(self, element: str, own: Elements) -> bool:
        written, sent = own.written.get(element), self._sent[element]
        if written is None:
            return not sent
        if self._policy.lenient and self._keys.get(element) == own.keys.get(element):
            return True
        return sent == written or plain(sent) in valid_spellings(element, written)

    def place(self, index: AddressIndex, place: Elements) -> Verdicts:
        verdicts = {}
        for element in PLACE_ELEMENTS:
            if element not in self._sent:
                continue
            name = self._keys.get(element)
            if element in place.keys:
                unincorporated = not name and place.keys[element] == UNINCORPORATED
                verdicts[element] = unincorporated or self._spelled_as(element, place)
            elif element not in index.known:
                continue
            elif not name:
                verdicts[element] = element not in JURISDICTION
            elif element == "A3" and name == UNINCORPORATED:
                verdicts[element] = True
            elif element in COMMUNITY and name not in index.communities:
                verdicts[element] = False  # blank here, but no such place anywhere in the data
        return verdicts

    def street(self, street: Elements) -> Verdicts:
        return {
            element: self._spelled_as(element, street)
            for element in STREET
            if element in self._sent and (element != "DT" or element in street.keys)
        }

    def number(self, record: Record) -> Verdicts:
        verdicts = {
            element: self._spelled_as(element, record.detail)
            for element in (NUMBER_AFFIXES if record.is_point else ("HNP",))
            if element in self._sent
        }
        counts = record.standing == Standing.VALID and (
            record.is_point or self._policy.range_validates
        )
        if "HNO" in self._sent:
            own = "" if record.number == NO_NUMBER else str(record.number)
            right = counts and self._sent["HNO"] == own
            if record.is_point or not right:  # a number inside a range is only unchecked
                verdicts["HNO"] = right
        elif not counts or not (record.is_point and ("MP" in self._keys or self._query.landmark)):
            verdicts["HNO"] = False
        return verdicts

    def detail(self, record: Record, building: list[Record]) -> Verdicts:
        """An element is checked if any point of the building carries it."""
        verdicts = {}
        for element in _POINT_DETAIL:
            if element not in self._sent:
                continue
            if element in record.detail.written or not self._sent[element]:
                verdicts[element] = self._spelled_as(element, record.detail)
            elif element != "UNIT_PRETYPE" and any(
                element in other.detail.keys
                and other.street.keys == record.street.keys
                and same_address(record, other)
                for other in building
            ):
                verdicts[element] = False
        return verdicts
