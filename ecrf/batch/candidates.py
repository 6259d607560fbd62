"""Which part of an address each column could hold, judged by its heading and its values."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ecrf.batch.result import PREVIOUS, Result
from ecrf.sources.address_tables import shapes
from ecrf.sources.address_tables.cells import clean_cell
from ecrf.sources.address_tables.headings import (
    LAST_LINE,
    LINE,
    SECOND_LINE,
    Heading,
    Role,
    read_heading,
)
from ecrf.sources.table_reader import simplified
from lvf.text.elements import SUBADDRESS
from lvf.text.lines import MAX_LINE_LENGTH

# Tables have mistakes, so this share of its values is enough to show what a column holds.
_MOST = 0.6
# Units are mixed with names and notes, so a smaller share shows that a column holds them.
_SOME = 0.2
_MAX_VALUES = 200
# The parts of a street are within this many columns of its name.
_NEAR = 3
_STREET_ENDS = (LINE, "RD", "STS", "POD")
_SAYS_NOTHING = re.compile(r"(?:f|c|v|col|column|field|var|unnamed)?\d*|[a-z]")
# These headings say nothing, or else hint at a street's direction, type or number suffix.
_OPEN_TO_STREET_PARTS = re.compile(
    rf"{_SAYS_NOTHING.pattern}|(?:street|str?|road|rd|addr|address)?"
    r"(?:quad|quadrant|compass|cardinal|nsew|kind|typ|pre|post|pfx|sfx|suf|pd|sd|half|frac|letter)"
)
# People are called Al, Virginia and Washington.
_PERSON = re.compile(
    r"(?:first|last|given|family|sur|full|customer|cust|contact|user|subscriber|employee)?(?:name)?"
)
# These are the headings of a table that has been validated before.
_CORRECTIONS = frozenset(name for name in Result._fields if name.startswith("corrected_"))


@dataclass(eq=False)
class Column:
    """A column, a sample of its values that are not blank, and the part that it could hold."""

    position: int
    name: str
    heading: Heading
    values: Counter[str] = field(repr=False)
    part: str | None = None
    # False if the heading alone would not have shown what the column holds.
    is_named: bool = False
    # A part that it may hold, although too little shows that for it to be read.
    suspected_part: str | None = None

    @property
    def label(self) -> str:
        is_numbered = self.name in ("", str(self.position + 1))
        return f"column {self.position + 1}" if is_numbered else self.name

    @property
    def is_unnamed(self) -> bool:
        """Whether the heading says nothing of the part, which only the values show."""
        return not self.is_named and self.part not in self.heading.parts_by_values

    @property
    def role(self) -> Role:
        role = self.heading.role
        return Role.UNNAMED if self.is_unnamed and role in (Role.PLAIN, Role.UNKNOWN) else role

    @property
    def is_of_people(self) -> bool:
        name = simplified(self.name)
        return bool(name and _PERSON.fullmatch(name))

    def share(self, test: Callable[[str], object]) -> float:
        passed = sum(count for value, count in self.values.items() if test(value))
        return passed / (self.values.total() or 1)

    def mostly(self, test: Callable[[str], object]) -> bool:
        return self.share(test) >= _MOST

    def sometimes(self, test: Callable[[str], object]) -> bool:
        return self.share(test) >= _SOME

    def looks_like(self, part: str) -> bool:
        """Whether it has values, and they could be this part."""
        test = shapes.LOOKS_LIKE.get(part, bool)
        if part == SECOND_LINE:
            return self.sometimes(test) and not self.looks_like(LINE)
        return self.mostly(test)


def find_candidates(
    header: Sequence[str], sample: Sequence[Sequence[str]], above: Sequence[str] = ()
) -> list[Column]:
    """Return every column, with the part that it could hold, if any.

    `above` is the row above the header. Where headings repeat, it may say whose address each is.
    """
    columns = []
    group = ""
    for position, name in enumerate(header):
        group = (above[position].strip() if position < len(above) else "") or group
        heading = read_heading(name)
        if header.count(name) > 1:
            heading = heading._replace(
                qualifiers=heading.qualifiers | read_heading(group).qualifiers
            )
        is_correction = name.removeprefix(PREVIOUS) in _CORRECTIONS
        values = Counter() if is_correction else _sample_values(sample, position)
        column = Column(position, name, Heading() if is_correction else heading, values)
        if not is_correction:
            _judge(column)
        columns.append(column)
    if not any(column.part in (LINE, "RD") for column in columns):
        _find_unnamed_street(columns)
    for street in [column for column in columns if column.part == "RD"]:
        _find_rest_of_street(columns, street)
    _find_unnamed_town_and_zip(columns)
    for column in columns:
        if not column.part and not column.suspected_part:
            column.suspected_part = _suspected_part(column)
    return columns


def _sample_values(sample: Sequence[Sequence[str]], position: int) -> Counter[str]:
    cells = (row[position] for row in sample if position < len(row))
    short_cells = (cell for cell in cells if len(cell) <= MAX_LINE_LENGTH)
    values = [text for cell in short_cells if (text := clean_cell(LINE, cell))]
    return Counter(values[:: len(values) // _MAX_VALUES + 1])


def _judge(column: Column) -> None:
    heading = column.heading
    by_values = next(filter(column.looks_like, heading.parts_by_values), None)
    if by_values and not heading.has_other_subject and not heading.may_name_a_unit:
        column.part, column.is_named = by_values, heading.part is not None
    elif heading.part and _fits_heading(column, heading.part):
        column.part, column.is_named = heading.part, True
    elif heading.parts_by_values and not column.values and not heading.qualifiers:
        column.part = heading.parts_by_values[0]
    else:
        column.part = _part_by_values(column)


def _fits_heading(column: Column, part: str) -> bool:
    heading = column.heading
    if heading.has_other_subject:
        return part in (LINE, LAST_LINE, "A1") and _part_by_values(column) == part
    if part == LINE and column.mostly(shapes.is_network_address):
        return False
    if part in ("country", "A2") and column.mostly(str.isdigit):
        return False  # It has dialling codes or FIPS codes.
    if part == "UNIT" and column.mostly(_is_department_name):
        return column.sometimes(shapes.is_subaddress)
    if heading.has_unknown_words and column.values:
        if part == LINE:
            return column.sometimes(shapes.begins_with_number)
        return column.looks_like(part) or part == SECOND_LINE
    return True


def _is_department_name(text: str) -> bool:
    """In a staff list, Unit holds names such as Finance. A unit's own letters are fewer."""
    return len(text) > 3 and shapes.is_name(text)


def _part_by_values(column: Column) -> str | None:
    """Only these parts have values that are seldom anything else."""
    if column.looks_like(LINE):
        return LINE
    if column.looks_like(LAST_LINE):
        return LAST_LINE
    is_status = column.heading.has_other_subject and {*map(str.upper, column.values)} == {"OK"}
    is_street_part = column.heading.parts_by_values[:1] in (("PRD",), ("STS",))
    if column.looks_like("A1") and not (is_status or is_street_part or column.is_of_people):
        return "A1"
    if column.mostly(lambda text: "-" in text and shapes.is_whole_zip_code(text)):
        return None if column.heading.has_other_subject else "PC"
    return None


def _find_rest_of_street(columns: list[Column], street: Column) -> None:
    """Place the directions, type and number suffix that stand near the street's name."""
    parts = {column.part for column in columns if column.is_named}
    nearby = columns[max(street.position - _NEAR, 0) : street.position + _NEAR + 1]
    for column in nearby:
        is_after = column.position > street.position
        previous = columns[column.position - 1].part if column.position else None
        if column.part == "PRD" and not column.is_named:
            # A second column called Direction holds the trailing one.
            if is_after and any(other.part == "PRD" for other in columns[: street.position]):
                column.part = "POD"
                column.heading = column.heading._replace(parts_by_values=("POD",))
        elif column.part is None:
            if column.looks_like("PRD"):
                _infer_street_part(column, "POD" if is_after else "PRD")
            elif is_after and "STS" not in parts and column.looks_like("STS"):
                _infer_street_part(column, "STS")
            elif previous == "HNO" and column.looks_like("HNS"):
                _infer_street_part(column, "HNS")


def _infer_street_part(column: Column, part: str) -> None:
    """A sales region is North or South too, so values do not overrule a heading."""
    heading = column.heading
    is_directional = part == "POD" and "PRD" in heading.parts_by_values
    is_suggested = part in heading.parts_by_values or is_directional
    if is_suggested or _OPEN_TO_STREET_PARTS.fullmatch(simplified(column.name)):
        column.part = part
    elif not (heading.part or heading.parts_by_values or heading.has_other_subject):
        column.suspected_part = part


def _find_unnamed_street(columns: list[Column]) -> None:
    """Look for a number and a street in columns side by side: 100, N, Main, St, SW."""
    for number in columns:
        if number.part not in (None, "HNO") or not number.looks_like("HNO"):
            continue
        if number.part is None and number.heading.has_other_subject:
            continue
        rest = [column for column in columns[number.position + 1 :] if column.values]
        found = {"HNO": number}
        for part in ("PRD", "HNS", "PRD", "RD", "STS", "POD"):
            if not rest or rest[0].is_named or part in found:
                continue
            if part == "RD":
                fits = not rest[0].mostly(shapes.is_house_number)
            else:
                fits = rest[0].looks_like(part)
            # NE and CT are states too, and one of those is not overlooked.
            if fits and not (part == "POD" and rest[0].part == "A1"):
                found[part] = rest.pop(0)
            elif part == "RD":
                break
        if "RD" in found and ("STS" in found or found["RD"].mostly(shapes.is_street)):
            for part, column in found.items():
                if part in ("HNO", "RD"):
                    column.part = part
                else:
                    _infer_street_part(column, part)
            return


def _find_unnamed_town_and_zip(columns: list[Column]) -> None:
    """Towns look like any names, and ZIP codes like any numbers, so their position must agree."""
    filled = [column for column in columns if column.values]
    named = {column.part for column in filled if column.is_named and column.role > Role.ELSEWHERE}
    is_street_named = not named.isdisjoint((LINE, "RD"))
    has_seen_street = False
    for at, column in enumerate(filled):
        has_seen_street |= column.part in (LINE, "RD")
        if column.part or column.heading.has_other_subject or not has_seen_street:
            continue
        before = filled[at - 1].part
        after = filled[at + 1] if at + 1 < len(filled) else None
        if before in ("A1", "A3", LAST_LINE) and column.mostly(shapes.is_likely_zip_code):
            if "PC" in named:
                continue
            # Beside a heading that says Address, one that does not say ZIP names something else.
            if is_street_named and not _SAYS_NOTHING.fullmatch(simplified(column.name)):
                column.suspected_part = "PC"
            else:
                column.part = "PC"
        elif "A3" not in named and column.looks_like("A3") and after and _may_follow_town(after):
            is_county = column.mostly(lambda text: text.lower().endswith((" county", " parish")))
            # Beside a heading that says Address, one that does not say City may well be no town.
            if is_street_named and column.name:
                column.suspected_part = "A2" if is_county else "A3"
            else:
                column.part = "A2" if is_county else "A3"
        elif before in _STREET_ENDS and column.mostly(shapes.is_labelled_subaddress):
            column.part = SECOND_LINE
        elif before in _STREET_ENDS and column.name.isdigit() and column.looks_like("UNIT"):
            column.suspected_part = "UNIT"  # The table has no header.


def _may_follow_town(column: Column) -> bool:
    if column.part == LAST_LINE:
        return column.mostly(lambda text: "A3" not in shapes.split_last_line(text))
    if column.part is None:
        return column.mostly(shapes.is_whole_zip_code) and not column.heading.has_other_subject
    return column.part in ("A1", "PC")


def _suspected_part(column: Column) -> str | None:
    heading = column.heading
    if heading == Heading("UNIT") or (heading.may_name_a_unit and column.looks_like("UNIT")):
        return "UNIT"
    if heading.has_other_subject:
        return "A1" if heading.part == "A1" and column.mostly(str.isdigit) else None
    if heading.part and heading.part not in SUBADDRESS:
        return None if column.mostly(shapes.is_network_address) else heading.part
    if heading.parts_by_values in (("A1",), ("PCE", "PC")):
        return heading.parts_by_values[-1]
    for part in (LINE, LAST_LINE, "A1"):
        if column.sometimes(shapes.LOOKS_LIKE[part]) and not (part == "A1" and column.is_of_people):
            return part
    if column.mostly(lambda text: len(text) > 1 and shapes.is_direction(text)):
        return "PRD"
    if column.mostly(shapes.is_labelled_subaddress):
        return SECOND_LINE
    # The first column is seldom a ZIP code, and often a record's number.
    return "PC" if column.position and column.mostly(shapes.is_whole_zip_code) else None
