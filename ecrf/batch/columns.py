"""Reading the address out of a row, once it is known which column holds which part of it.

A part is a PIDF-LO element, such as HNO or RD, or a line of text that is still to be parsed.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ecrf.batch.chunks import ContradictoryRow, RowAddress
from ecrf.batch.repeated_street import Agreement, compare_with_columns
from ecrf.sources.address_tables import shapes
from ecrf.sources.address_tables.cells import ZIP_DIGITS, clean_cell
from ecrf.sources.address_tables.headings import LINE
from ecrf.sources.address_tables.states import is_state, plain_state, state_of_fips_code
from lvf.text import vocabulary
from lvf.text.elements import STREET, SUBADDRESS, number_text, street_text
from lvf.text.keys import fold, key
from lvf.text.line_phrases import subaddress_of
from lvf.text.lines import parse_without_data
from lvf.text.numbered_roads import is_numbered_road
from lvf.text.subaddresses import is_subaddress_label
from lvf.text.words import is_common_type

_NUMBER_PARTS = ("HNP", "HNO", "HNS")
_TOWNS = ("A3", "PCN")
# The elements that a line gives for itself.
PARTS_IN_A_LINE = (*_NUMBER_PARTS, *STREET)

_LABEL = re.compile(r"#|[A-Za-z]+")
# This is a unit of a type that we do not list, or that is misspelt.
_WORD_AND_NUMBER = re.compile(r"[A-Za-z]+\.? \d{1,4}[A-Za-z]?")
_ZIP_PLUS_FOUR_DIGITS = 9
_CACHE_SIZE = 1 << 14


@dataclass(frozen=True)
class AddressColumns:
    """The positions of the columns that hold an address."""

    elements: dict[str, int]
    line: int | None = None
    # Each of these may hold a unit, or else the street if the first line has a business's name.
    more_lines: tuple[int, ...] = ()
    last_line: int | None = None
    state_code: int | None = None  # The state's FIPS code
    # If `line` is the whole address, this has its number and street again.
    street_line: int | None = None
    # The values of elements, for the rows whose own columns give none.
    fixed: dict[str, str] = field(default_factory=dict)

    @property
    def positions(self) -> list[int]:
        lines = (self.line, self.street_line, *self.more_lines, self.last_line)
        positions = (*self.elements.values(), *lines, self.state_code)
        return [position for position in positions if position is not None]

    def read(self, cells: Sequence[str]) -> RowAddress:
        address = {
            element: text
            for element, position in self.elements.items()
            if (text := clean_cell(element, cells[position]))
        }
        if self.state_code is not None and (code := clean_cell("A1", cells[self.state_code])):
            _add(address, {"A1": state_of_fips_code(code)})
        for town in _TOWNS:
            if town in address and _has_state(address[town], "A1" in address):
                _add_last_line(address, address.pop(town), town)
        if self.last_line is not None:
            _add_last_line(address, clean_cell(LINE, cells[self.last_line]))

        line = "" if self.line is None else clean_cell(LINE, cells[self.line])
        if self.street_line is not None:
            line = _choose_line(line, clean_cell(LINE, cells[self.street_line]))
        if "RD" in address and (line or "HNO" not in address):
            line = _choose_street(address, line)
        elif line and "HNO" in address and not shapes.begins_with_number(line):
            number = {part: address.pop(part) for part in _NUMBER_PARTS if part in address}
            line = f"{number_text(number)} {line}"
        if line and _is_address_in_unit(address.get("UNIT", "")):
            line = f"{line}, {address.pop('UNIT')}"
        if self.more_lines:
            more = [text for at in self.more_lines if (text := clean_cell(LINE, cells[at]))]
            if more:
                line = _add_lines(address, line, more)
        if self.fixed and (address or line):
            address = self.fixed | address

        zip_code = address.get("PC", "")
        if len(zip_code) == _ZIP_PLUS_FOUR_DIGITS and zip_code.isdigit():
            address["PC"] = zip_code[:ZIP_DIGITS]
            if extension := clean_cell("PCE", zip_code[ZIP_DIGITS:]):
                address["PCE"] = extension
        return RowAddress(address, line)


def _add(address: dict[str, str], elements: dict[str, str]) -> None:
    """An element that is given twice keeps both values if they differ, so neither is overlooked."""
    for element, text in elements.items():
        earlier = address.setdefault(element, text)
        if earlier != text and key(element, earlier) != key(element, text):
            address[element] = f"{earlier} {text}"


def _is_address_in_unit(text: str) -> bool:
    """Whether a unit's cell holds a street address. "2 North Wing" only looks like one."""
    words = text.split()
    return len(words) > 2 and is_common_type(words[-1]) and shapes.is_street_address(text)


_split_last_line = lru_cache(maxsize=_CACHE_SIZE)(shapes.split_last_line)


def _add_last_line(address: dict[str, str], text: str, town: str = "A3") -> None:
    for element, value in _split_last_line(text).items():
        _add(address, {town if element == "A3" else element: clean_cell(element, value)})


@lru_cache(maxsize=_CACHE_SIZE)
def _has_state(town: str, is_state_given: bool) -> bool:
    """Whether a town's cell has a state too. In an MSAG's "ALDER CO", the last word is County."""
    if not shapes.is_last_line(town):
        return False
    is_county = fold(town.rpartition(" ")[2]) in vocabulary.COUNTY_WORDS
    return shapes.ends_with_state(town) or not (is_state_given or is_county)


@lru_cache(maxsize=_CACHE_SIZE)
def _state_after_street(rest: str) -> str:
    """Return the state in what follows a street, such as "Apt 2, Ash, TX". "2nd Fl" has none."""
    words = rest.split()
    endings = (" ".join(words[start:]) for start in range(len(words)))
    last_line = next(filter(shapes.is_last_line, endings), "")
    is_place = _has_state(last_line, False) and not shapes.is_labelled_subaddress(last_line)
    return _state_in(last_line) if is_place else ""


def _state_in(text: str) -> str:
    state = _split_last_line(text).get("A1", "")
    return state if is_state(state) else ""


def _only_in_line(address: dict[str, str], line: str) -> str:
    """Drop the number and street that have columns, and return the line that gives them."""
    for element in PARTS_IN_A_LINE:
        address.pop(element, None)
    return line


def _require_agreement(address: dict[str, str], line: str) -> Agreement:
    """Compare the line with the street's own columns, or raise ContradictoryRow."""
    number, street = address.get("HNO", ""), street_text(address)
    agreement = compare_with_columns(line, number, street, address["RD"])
    if agreement is Agreement.DIFFERENT:
        raise ContradictoryRow
    return agreement


def _choose_line(whole_line: str, street_line: str) -> str:
    """Return the whole line if the row has one, or raise ContradictoryRow if the two differ."""
    if street := shapes.after_number(street_line):
        _require_agreement({"HNO": street_line.partition(" ")[0], "RD": street}, whole_line)
    return whole_line or street_line


def _compare_with_line(address: dict[str, str], line: str) -> str:
    """Heed whatever a line adds to the street's own columns. Return the line if it is used."""
    street = " ".join([address[part] for part in PARTS_IN_A_LINE if part in address])
    if line and _require_agreement(address, line) is Agreement.LINE_IS_FULLER:
        return _only_in_line(address, line)
    # The line may have fewer words for the street, but a comma ends it all the same.
    word_count = min(street.count(" "), line.partition(",")[0].count(" ")) + 1
    rest = " ".join(line.split(" ")[word_count:])
    if not rest:
        return ""
    has_town = not address.keys().isdisjoint(_TOWNS)
    is_fuller = not has_town or ("A1" not in address and _state_in(rest))
    if is_fuller and (shapes.begins_with_number(line) or shapes.is_street_address(line)):
        return _only_in_line(address, line)
    if state := _state_after_street(rest) or ("A1" not in address and _state_in(rest)):
        _add(address, {"A1": state})
        if zip_code := _split_last_line(rest).get("PC"):
            _add(address, {"PC": clean_cell("PC", zip_code)})
    if "UNIT_VALUE" not in address and any(map(is_subaddress_label, _LABEL.findall(rest))):
        parsed = parse_without_data(line)
        _add(address, {element: parsed[element] for element in SUBADDRESS if element in parsed})
    return ""


def _choose_street(address: dict[str, str], line: str) -> str:
    """Read the street either from its own columns or from a line. Return the line if it is used."""
    if "HNO" in address:
        return _compare_with_line(address, line)
    if shapes.is_house_number(line):
        # In some schemas, such as Oklahoma's, the column called Address has only the number.
        address["HNO"] = line
        return ""
    if shapes.begins_with_number(line):
        if not shapes.begins_with_number(address["RD"]):
            _require_agreement(address, line)
        return _only_in_line(address, line)
    # Some rows have their number in the street's column.
    if "MP" not in address and shapes.is_street_address(address["RD"]):
        street = " ".join(address.pop(element) for element in STREET if element in address)
        return f"{line}, {street}" if line else street
    return line


def _may_be_place(text: str) -> bool:
    """FL is a floor's label too, but "FL" and "Milton Fl" have no floor's number."""
    if shapes.is_whole_zip_code(text) or shapes.names_state(text):
        return True
    return shapes.is_name(text) and bool(_state_in(text))


def _add_lines(address: dict[str, str], first_line: str, more_lines: list[str]) -> str:
    """Move subaddresses and places from the lines to `address`, and return the rest as one line."""
    if "RD" in address and not first_line:
        before, street, after = [], "", more_lines
    else:
        lines = [first_line, *more_lines] if first_line else more_lines
        # "1 Stop Shop" begins with a number too, so a line with a street type is preferred.
        tests = (shapes.is_street_address, shapes.begins_with_number)
        at = next((at for test in tests for at, text in enumerate(lines) if test(text)), 0)
        before, street, after = lines[:at], lines[at], lines[at + 1 :]

    names = []
    for text in before:
        if shapes.is_subaddress(text) and not shapes.is_box_or_care_of(text):
            _add(address, subaddress_of(text))
        else:
            names.append(text)
    line_has_state = "A1" not in address and shapes.ends_with_state(street)
    has_places = not address.keys().isdisjoint(_TOWNS) or shapes.ends_with_state(street)
    unexplained: list[str] = []
    for text in after:
        if shapes.is_box_or_care_of(text):
            names.append(text)
        elif shapes.is_last_line(text):
            _add_last_line(address, text)
        elif shapes.is_street_address(text):
            unexplained.append(text)
        elif street and not has_places and _may_be_place(text):
            unexplained.append(plain_state(text))
        elif "A1" not in address and shapes.names_state(text) and not line_has_state:
            address["A1"] = plain_state(text)
        elif shapes.is_whole_zip_code(text) and "PC" not in address and text != after[0]:
            address["PC"] = clean_cell("PC", text)
        elif shapes.is_subaddress(text) or (has_places and " " not in text):
            _add(address, subaddress_of(text))
        elif _WORD_AND_NUMBER.fullmatch(text) and not is_numbered_road(text.split()):
            _add(address, {"UNIT": text})
        elif has_places:
            names.append(text)
        else:
            unexplained.append(text)  # It may be a town, which the parser must see.
    if street:
        return ", ".join((*names, street, *unexplained))
    if names or unexplained:
        _add(address, {"LOC": ", ".join((*names, *unexplained))})
    return ""
