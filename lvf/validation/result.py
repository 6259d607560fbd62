"""The result of validating an address."""

import re
from dataclasses import dataclass, field
from typing import Literal

from lvf.index.records import Record
from lvf.text.elements import REPORT_ORDER, Address
from lvf.text.spelling import standard_form

# An address is ambiguous if nothing in it is wrong, but it fits more than one real address.
Status = Literal["valid", "ambiguous", "invalid"]

_CIVIC_ELEMENTS = frozenset(REPORT_ORDER)
_COUNTRY_CODE = re.compile("[A-Z]{2}")


def authoritative(record: Record, sent: Address) -> dict[str, str]:
    """Return a record's civic elements in their standard form.

    The unit is in the version of CLDXF that `sent` uses. The country is left out unless it is two
    capital letters, as PIDF-LO requires (RFC 5139 section 3.3).
    """
    if "UNIT_VALUE" in sent or "UNIT_PRETYPE" in sent:
        other_unit_form: tuple[str, ...] = ("UNIT",)
    else:
        other_unit_form = ("UNIT_PRETYPE", "UNIT_VALUE")
    form = {
        element: standard_form(element, text)
        for element, text in record.written.items()
        if element in _CIVIC_ELEMENTS and element not in other_unit_form
    }
    if not _COUNTRY_CODE.fullmatch(form.get("country", "")):
        form.pop("country", None)
    return form


@dataclass(slots=True)
class Validation:
    """The verdict on an address. It is true only if the address is valid.

    Each element that was sent is in exactly one of `valid`, `invalid` and `unchecked`. `invalid`
    also names any element that was needed and not sent.
    """

    status: Status
    valid: tuple[str, ...]
    invalid: tuple[str, ...]
    unchecked: tuple[str, ...]
    # The address as it was judged, which is after standardizing if it was typed.
    address: Address = field(default_factory=dict, repr=False)
    # The range or points of a valid address. It has several points if they are its units or its
    # entrances, for example. An address that is not valid has none.
    records: tuple[Record, ...] = field(default=(), repr=False)
    # True if the address is invalid only because no PSAP serves it.
    lacks_route: bool = field(default=False, repr=False)

    def __bool__(self) -> bool:
        return self.status == "valid"

    @property
    def position(self) -> tuple[float, float] | None:
        """The latitude and longitude of a valid address."""
        return self.records[0].position[::-1] if self.records else None

    @property
    def complete(self) -> dict[str, str] | None:
        """The form in which to store a valid address, or None for any other.

        It has the data's elements, and any that were sent but that the data could not check.
        """
        if not self.records:
            return None
        form = authoritative(self.records[0], self.address)
        if len(self.records) > 1:
            self._drop_disputed_elements(form)
        for element in self.unchecked:
            if element in _CIVIC_ELEMENTS and element != "country" and self.address[element]:
                form.setdefault(element, self.address[element])
        return form

    def _drop_disputed_elements(self, form: dict[str, str]) -> None:
        """An element that was not validated stays only if all the records agree on it."""
        added = [element for element in form if element not in (*self.valid, "HNO")]
        for record in self.records[1:]:
            stored = record.place.written | record.street.written | record.detail.written
            disputed = [
                element
                for element in added
                if standard_form(element, stored.get(element, "")) != form[element]
            ]
            for element in disputed:
                added.remove(element)
                del form[element]
