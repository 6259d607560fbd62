"""The fields of MSAG and ALI records, and where each version of NENA 02-010 keeps them.

Versions 1 and 2.1 have fixed-width records that end in an asterisk. Version 3.1 has tagged ones,
such as `MSG|STNMAIN|LOR100|`. Telephone companies also give out extracts as ordinary tables.
Whatever the format, a field goes by its three-letter label in version 3.1; `HEADINGS` says what
each label means.
"""

from typing import Literal, NamedTuple

Kind = Literal["MSAG", "ALI"]
# A record's text by label. Blank fields are left out.
Record = dict[str, str]


class Line(NamedTuple):
    """A record, and the number of the line that it is on."""

    number: int
    record: Record
    sheet: str = ""  # only if the records come from several sheets

    @property
    def place(self) -> str:
        """How a finding names the line."""
        return f"{self.sheet}!{self.number}" if self.sheet else str(self.number)


# What each field is called in a table that we write.
HEADINGS = {
    "LOR": "LOW_HOUSE_NUMBER",
    "HIR": "HIGH_HOUSE_NUMBER",
    "OEN": "ODD_EVEN_INDICATOR",
    "HNO": "HOUSE_NUMBER",
    "HNS": "HOUSE_NUMBER_SUFFIX",
    "PRD": "STREET_PREFIX_DIRECTIONAL",
    "STN": "STREET_NAME",
    "STS": "STREET_SUFFIX",
    "POD": "POST_DIRECTIONAL",
    "MCN": "COMMUNITY_NAME",
    "STA": "STATE",
    "ESN": "ESN",
    "ZIP": "ZIP",
    "LOC": "LOCATION",
    "FOC": "FUNCTION_CODE",
    "CPN": "TELEPHONE_NUMBER",
    "NAM": "CUSTOMER_NAME",
}

# What each function code (FOC) does to the set of addresses. ALI's U and E are ignored, since
# they do not change an address.
_Action = Literal["add", "replace", "remove", "ignore"]
ACTION_OF_CODE: dict[Kind, dict[str, _Action]] = {
    "MSAG": {
        "I": "add",
        "C": "add",
        "S": "add",
        "L": "add",
        "J": "add",
        "D": "remove",
        "X": "remove",
    },
    "ALI": {
        "I": "add",
        "C": "replace",
        "M": "replace",
        "D": "remove",
        "U": "ignore",
        "E": "ignore",
    },
}


class Span(NamedTuple):
    """Where a field lies in a fixed-width record."""

    position: int  # counted from 1, as in the standard
    width: int

    def read(self, line: str) -> str:
        start = self.position - 1
        return line[start : start + self.width].strip()


Layout = dict[str, Span]

_MSAG_1: Layout = {
    "PRD": Span(1, 2),
    "STN": Span(3, 40),
    "STS": Span(43, 4),
    "POD": Span(47, 2),
    "LOR": Span(49, 10),
    "HIR": Span(59, 10),
    "MCN": Span(69, 32),
    "STA": Span(101, 2),
    "OEN": Span(103, 1),
    "ESN": Span(104, 5),
}
_MSAG_2: Layout = {
    "PRD": Span(1, 2),
    "STN": Span(3, 60),
    "STS": Span(63, 4),
    "POD": Span(67, 2),
    "LOR": Span(69, 10),
    "HIR": Span(79, 10),
    "MCN": Span(89, 32),
    "STA": Span(121, 2),
    "OEN": Span(123, 1),
    "ESN": Span(124, 5),
    "FOC": Span(173, 1),
}
_ALI_1: Layout = {
    "FOC": Span(1, 1),
    "CPN": Span(2, 10),
    "HNO": Span(12, 10),
    "HNS": Span(22, 4),
    "PRD": Span(26, 2),
    "STN": Span(28, 40),
    "STS": Span(68, 4),
    "POD": Span(72, 2),
    "MCN": Span(74, 32),
    "STA": Span(106, 2),
    "LOC": Span(108, 20),
    "NAM": Span(128, 32),
    "ESN": Span(166, 5),
    "ZIP": Span(207, 5),
}
_ALI_2: Layout = {
    "FOC": Span(1, 1),
    "CPN": Span(2, 10),
    "HNO": Span(12, 10),
    "HNS": Span(22, 4),
    "PRD": Span(26, 2),
    "STN": Span(28, 60),
    "STS": Span(88, 4),
    "POD": Span(92, 2),
    "MCN": Span(94, 32),
    "STA": Span(126, 2),
    "LOC": Span(128, 60),
    "NAM": Span(188, 32),
    "ESN": Span(226, 5),
    "ZIP": Span(267, 5),
}
# The number of records in the file, as a fixed-width trailer states it.
TRAILER_COUNT = Span(62, 9)


class FixedFormat(NamedTuple):
    kind: Kind
    layout: Layout


MSAG_2_LENGTH = 200
# A fixed-width record's length, with its asterisk, tells its kind and version.
FORMAT_BY_LENGTH = {
    160: FixedFormat("MSAG", _MSAG_1),
    MSAG_2_LENGTH: FixedFormat("MSAG", _MSAG_2),
    240: FixedFormat("ALI", _ALI_1),
    512: FixedFormat("ALI", _ALI_2),
}
