"""What a column of an MSAG or ALI table can hold, and what `--column` calls it.

A part goes by its field's label in NENA 02-010. Three more are found only in tables.
"""

from typing import NamedTuple

from ecrf.sources.address_tables.headings import LINE, part_names
from ecrf.sources.msag.layouts import HEADINGS, Kind
from ecrf.sources.table_reader import simplified

RANGE = "RANGE"  # both ends in one cell, such as 100-199
ADDRESS = "ADDRESS"  # the house number and the street in one cell
AREA_CODE = "NPA"  # beside a telephone number of seven digits

PLAIN_NAMES = {
    "LOR": "low",
    "HIR": "high",
    RANGE: "range",
    "OEN": "parity",
    ADDRESS: "address",
    "HNO": "number",
    "HNS": "number_suffix",
    "PRD": "pre_directional",
    "STN": "street_name",
    "STS": "street_type",
    "POD": "post_directional",
    "MCN": "community",
    "STA": "state",
    "ESN": "esn",
    "FOC": "function_code",
    AREA_CODE: "area_code",
    "CPN": "telephone",
    "NAM": "customer",
}
PART_OF_ELEMENT = {
    LINE: ADDRESS,
    "HNO": "HNO",
    "HNS": "HNS",
    "PRD": "PRD",
    "RD": "STN",
    "STS": "STS",
    "POD": "POD",
    "A3": "MCN",
    "A1": "STA",
}


class Form(NamedTuple):
    """One way in which a table can give its records."""

    required: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def parts(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


_REST_OF_STREET = ("STS", "PRD", "POD")
_OF_ANY_RECORD = ("STA", "MCN", "ESN", "FOC")
_OF_CUSTOMER = ("CPN", AREA_CODE, "NAM")
# The usual form comes first.
FORMS: dict[Kind, tuple[Form, ...]] = {
    "MSAG": (
        Form(("STN", "LOR", "HIR"), (*_REST_OF_STREET, "OEN", *_OF_ANY_RECORD)),
        Form(("STN", RANGE), (*_REST_OF_STREET, "OEN", *_OF_ANY_RECORD)),
    ),
    "ALI": (
        Form(("STN", "HNO"), (*_REST_OF_STREET, "HNS", *_OF_ANY_RECORD, *_OF_CUSTOMER)),
        Form((ADDRESS,), (*_OF_ANY_RECORD, *_OF_CUSTOMER)),
    ),
}


def parts_of(kind: Kind) -> set[str]:
    return {part for form in FORMS[kind] for part in form.parts}


def option_names() -> dict[str, str]:
    """Return the part for each simplified name that `--column` takes, as in `ecrf validate` too."""
    names = {
        name: PART_OF_ELEMENT[element]
        for name, element in part_names().items()
        if element in PART_OF_ELEMENT
    }
    for part, plain_name in PLAIN_NAMES.items():
        heading = HEADINGS.get(part, part)
        names |= dict.fromkeys(map(simplified, (part, plain_name, heading)), part)
    return names | {"oddeven": "OEN", "from": "LOR", "to": "HIR", "tn": "CPN", "phone": "CPN"}
