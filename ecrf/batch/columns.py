"""Which columns of a carrier's table hold which parts of an address.

A part is a PIDF-LO element, such as HNO or RD, or a line of text that is still to be parsed.
Column names are compared without their case, spaces and punctuation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ecrf.batch.chunks import RowAddress
from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.model.text import one_line
from ecrf.sources.column_values import NULLS, digits_of
from ecrf.sources.schema.profile import built_in
from ecrf.sources.table_reader import simplified
from lvf.text.elements import REPORT_ORDER

# The two parts that are not elements.
LINE = "address"
SECOND_LINE = "address2"

# What carriers and enterprises usually call each part. `recognized_columns` adds the formal names.
USUAL_COLUMN_NAMES: dict[str, tuple[str, ...]] = {
    LINE: (
        "full address",
        "street address",
        "address 1",
        "address line 1",
        "address line",
        "addr",
        "addr 1",
        "service address",
        "site address",
        "address full",
        "full addr",
        "street 1",
        "one line",
    ),
    SECOND_LINE: ("address line 2", "addr 2", "street 2"),
    "HNO": (
        "house number",
        "house no",
        "house num",
        "house",
        "address number",
        "street number",
        "street no",
        "st num",
        "add num",
        "addr num",
        "num",
    ),
    "HNS": ("house number suffix", "address number suffix", "house suffix", "add suf"),
    "PRD": (
        "pre dir",
        "pre direction",
        "prefix directional",
        "street prefix directional",
        "dir pre",
        "direction",
        "dir",
    ),
    "RD": ("street", "road", "road name", "full street", "full street name"),
    "STS": ("street type", "street suffix", "suffix", "road type", "st type"),
    "POD": ("post dir", "post direction", "suf dir", "dir suf", "suffix directional"),
    "UNIT": ("apt", "apartment", "suite", "unit number", "apt number", "bldg unit"),
    "A3": ("city", "town", "city name", "community name", "community", "msag community"),
    "A1": ("st", "province", "region"),
    "A2": ("county name",),
    "PC": ("zip", "zip code", "zip 5", "post code"),
}

# A column called Section, Row or Site is seldom part of the address, so these parts are read
# only when `--column` names them.
UNDETECTED_PARTS = ("SECTION", "ROW", "SITE", "PN", "DT", "NAM")

# Each part goes by its own name (RD), and by that of its canonical field (street_name).
_PART_OF_FORMAL_NAME = {simplified(part): part for part in (LINE, SECOND_LINE, *REPORT_ORDER)} | {
    simplified(field): element
    for field, element in ELEMENT_OF_FIELD.items()
    if element in REPORT_ORDER
}
_PARTS_IN_A_LINE = ("HNO", "RD", "PRD", "STS", "POD")
# Spreadsheets drop the leading zeros of ZIP codes and of their four-digit extensions.
_RESTORE_ZEROS = {"PC": digits_of(5), "PCE": digits_of(4)}
_ZIP_PLUS_FOUR_DIGITS = 9


@lru_cache(maxsize=1)
def recognized_columns() -> dict[str, str]:
    """Return the part for every column name that is recognized without `--column`.

    These are the fields of NENA's data model, the formal names and the usual names, all
    simplified. Where two of those lists have the same name, the later one decides.
    """
    nena_names = {
        simplified(origins[0].field or ""): ELEMENT_OF_FIELD[field]
        for edition in ("nena-006.2", "nena-006.3")
        for field, origins in built_in(edition).layer[0].fields.items()
        if ELEMENT_OF_FIELD.get(field) in REPORT_ORDER
    }
    usual_names = {
        simplified(name): part for part, names in USUAL_COLUMN_NAMES.items() for name in names
    }
    all_names = nena_names | _PART_OF_FORMAL_NAME | usual_names
    return {name: part for name, part in all_names.items() if part not in UNDETECTED_PARTS}


@lru_cache(maxsize=1 << 14)
def _clean_cell(part: str, cell: str) -> str:
    """Undo what databases and spreadsheets do to a value. A null becomes empty."""
    text = one_line(cell)
    if text.lower() in NULLS or (text == "NULL" and part != "RD"):  # There are Null Roads.
        return ""
    if part in _RESTORE_ZEROS:
        return _RESTORE_ZEROS[part](text) or ""
    return text.removesuffix(".0") if text[:-2].isdigit() else text


@dataclass(frozen=True)
class AddressColumns:
    """The position of each element's column, and of the columns that hold address lines."""

    elements: dict[str, int]
    lines: tuple[int, ...]

    def read(self, cells: Sequence[str]) -> RowAddress:
        """Return a row's elements, and its line that is still to be parsed. Both may be empty."""
        address = {
            element: text
            for element, position in self.elements.items()
            if (text := _clean_cell(element, cells[position]))
        }
        zip_code = address.get("PC", "")
        if "-" in zip_code or len(zip_code) == _ZIP_PLUS_FOUR_DIGITS:
            digits = zip_code.replace("-", "").zfill(_ZIP_PLUS_FOUR_DIGITS)
            if digits.isdigit():
                address["PC"], address["PCE"] = digits[:5], digits[5:]
        if not self.lines:
            return RowAddress(address, "")

        line = _clean_cell(LINE, cells[self.lines[0]])
        if len(self.lines) > 1 and (second_line := _clean_cell(LINE, cells[self.lines[1]])):
            address.setdefault("UNIT", second_line)
        if "RD" in address and line.isdigit():
            # In some schemas, such as Oklahoma's, the column called Address has only the number.
            return RowAddress({"HNO": line, **address}, "")
        return RowAddress(address, line)


def find_address_columns(
    header: list[str], column_options: Sequence[str], file_name: str
) -> AddressColumns:
    """Decide which columns to read, or raise InputError if that is not clear.

    `column_options` are the values of `--column`, such as `street_name=Road`. The other columns
    are recognized by their names.
    """
    chosen = _chosen_columns(header, column_options, file_name)
    positions = chosen | _detected_columns(header, chosen, file_name)

    # The street is read either from a line or from columns of its own.
    if LINE in chosen:
        for part in _PARTS_IN_A_LINE:
            if part not in chosen:
                positions.pop(part, None)
    elif "RD" in positions and "HNO" in positions:
        positions.pop(LINE, None)
    elif "RD" in positions and LINE not in positions and "MP" not in positions:
        positions[LINE] = positions.pop("RD")  # A lone Street column has the number too.

    if positions.keys().isdisjoint((LINE, "RD", "LMK")):
        raise InputError(
            f"{file_name}: none of its columns ({', '.join(header)}) is known to hold an address."
            " Name one with --column address=NAME. If the first row is an address, give"
            " --no-header and the column's number, as in --column address=1"
        )

    lines = []
    if LINE in positions:
        lines.append(positions.pop(LINE))
    if SECOND_LINE in positions:
        second_line = positions.pop(SECOND_LINE)
        if "RD" in positions:
            positions.setdefault("UNIT", second_line)
        else:
            lines.append(second_line)
    return AddressColumns(elements=positions, lines=tuple(lines))


def _chosen_columns(
    header: list[str], column_options: Sequence[str], file_name: str
) -> dict[str, int]:
    """Return the position of the column for each part that `--column` names."""
    position_of_column = {simplified(name): position for position, name in enumerate(header)}
    chosen = {}
    for option in column_options:
        part_name, _, column = option.partition("=")
        part_of_name = _PART_OF_FORMAL_NAME | recognized_columns()
        if simplified(part_name) not in part_of_name:
            hint = did_you_mean(part_name, part_of_name)
            # The two sides were swapped only if the left one is a column of the table.
            if simplified(column) in part_of_name and simplified(part_name) in position_of_column:
                hint = f"; did you mean {column}={part_name}?"
            raise InputError(f"--column: {part_name} is not part of an address{hint}")
        if simplified(column) not in position_of_column:
            raise InputError(f"{file_name} has no column {column}{did_you_mean(column, header)}")
        chosen[part_of_name[simplified(part_name)]] = position_of_column[simplified(column)]
    return chosen


def _detected_columns(header: list[str], chosen: dict[str, int], file_name: str) -> dict[str, int]:
    """Return the position of the column for each other part that the header names."""
    detected: dict[str, int] = {}
    for position, name in enumerate(header):
        part = recognized_columns().get(simplified(name))
        if part is None or part in chosen or position in chosen.values():
            continue
        if part in detected:
            raise InputError(
                f"{file_name}: both {header[detected[part]]} and {name} could hold {part};"
                f" choose with --column '{part}={name}'"
            )
        detected[part] = position
    return detected
