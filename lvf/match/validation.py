"""The result of validating an address."""

import re
from dataclasses import dataclass, field
from typing import Literal

from lvf.index.records import Record
from lvf.text.elements import REPORT_ORDER, UNIT_PARTS, Address
from lvf.text.spelling import standard_form

Status = Literal["valid", "ambiguous", "invalid"]

_CIVIC_ELEMENTS = frozenset(REPORT_ORDER)
_COUNTRY_CODE = re.compile("[A-Z]{2}")


def authoritative(record: Record, sent: Address) -> dict[str, str]:
    """A record's elements, spelled out, with its unit in the CLDXF version that was sent."""
    in_parts = "UNIT_VALUE" in sent or "UNIT_PRETYPE" in sent
    left_out = UNIT_PARTS[:1] if in_parts else UNIT_PARTS[1:]
    form = {
        element: standard_form(element, text)
        for element, text in record.written.items()
        if element in _CIVIC_ELEMENTS and element not in left_out
    }
    if not _COUNTRY_CODE.fullmatch(form.get("country", "")):
        form.pop("country", None)
    return form


@dataclass(slots=True)
class Validation:
    """Each element sent is in exactly one list. `invalid` also names needed ones left out."""

    status: Status
    valid: tuple[str, ...]
    invalid: tuple[str, ...]
    unchecked: tuple[str, ...]
    address: Address = field(default_factory=dict, repr=False)
    # Of a valid address: its range, or its points, which may be stacked or have several entrances.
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
        """The form of a valid address to store: the data's, with whatever it could not check."""
        if not self.records:
            return None
        first = self.records[0]
        form = authoritative(first, self.address)
        open_elements = [element for element in form if element not in (*self.valid, "HNO")]
        for other in self.records[1:]:
            theirs = other.place.written | other.street.written | other.detail.written
            for element in [
                e for e in open_elements if standard_form(e, theirs.get(e, "")) != form[e]
            ]:
                open_elements.remove(element)
                del form[element]
        for element in self.unchecked:
            if element in _CIVIC_ELEMENTS and element != "country" and self.address[element]:
                form.setdefault(element, self.address[element])
        return form
