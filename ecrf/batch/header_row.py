"""Finding a table's header among its first rows. It may be under titles, or be missing."""

import re
from collections.abc import Callable, Sequence

from ecrf.sources.address_tables import shapes
from ecrf.sources.address_tables.cells import clean_cell
from ecrf.sources.address_tables.headings import LINE, Role, read_heading
from ecrf.sources.table_reader import simplified
from lvf.text.lines import MAX_LINE_LENGTH

MAX_TITLE_ROWS = 50
# A title fills few cells. A header fills more than this share of what the fullest row does.
_HEADER_FULLNESS = 0.6
_LONG_NUMBER = re.compile(r"[\d(). +-]*\d{3}[\d(). +-]*")


def find_header(rows: Sequence[list[str]], known_names: Sequence[str]) -> int | None:
    """Return the index of the header, or None if the table has none.

    `known_names` are names that the user says are in the header.
    """
    rows = [[cell.strip()[:MAX_LINE_LENGTH] for cell in row] for row in rows[:MAX_TITLE_ROWS]]
    names = {simplified(name) for name in known_names if not name.isdigit()} - {""}
    filled_counts = [sum(map(bool, row)) for row in rows]
    enough = _HEADER_FULLNESS * max(filled_counts, default=0)
    part_counts = [_count_parts(row, names) for row in rows]
    is_data = [_is_data(row) for row in rows]

    def could_be_header(index: int) -> bool:
        if part_counts[index] > 1:
            return not any(map(shapes.is_street_address, rows[index]))
        # Under one heading, a line with unquoted commas fills several cells.
        is_above_data = part_counts[index] == 1 and is_data[index + 1 : index + 2] == [True]
        return not is_data[index] and (filled_counts[index] > enough or is_above_data)

    # A title may have an address in it, but a full row that has one is the table's first.
    first_data = next(
        (index for index in range(len(rows)) if is_data[index] and filled_counts[index] > enough),
        len(rows),
    )
    indices = [index for index in range(len(rows)) if index <= first_data or part_counts[index] > 2]
    headers = list(filter(could_be_header, indices))
    if not headers:
        return None
    named = [index for index in headers if part_counts[index]]
    best = max(
        named, key=lambda index: (part_counts[index], filled_counts[index]), default=headers[0]
    )
    below = [row for index, row in enumerate(rows) if index > best and is_data[index]]
    is_doubtful = part_counts[best] <= 1 and names.isdisjoint(map(simplified, rows[best]))
    if not (is_doubtful and _is_like_rows_below(rows[best], below)):
        return best
    # It is the first row, so a lone heading above it is the header and not a title.
    return best - 1 if best and part_counts[best - 1] else None


def rows_above_header(rows: Sequence[list[str]], header_index: int) -> list[int]:
    """Return the indices of any rows that sorting has put above the table's header."""
    enough = _HEADER_FULLNESS * sum(map(bool, rows[header_index]))
    above = ([cell.strip()[:MAX_LINE_LENGTH] for cell in row] for row in rows[:header_index])
    # A title may have an address too, but it is all in one cell.
    return [
        index
        for index, row in enumerate(above)
        if sum(map(bool, row)) > max(enough, 1) and _is_data(row) and _has_street(row)
    ]


def find_other_header(rows: Sequence[list[str]], header_index: int) -> int | None:
    """Return the index of a second list's header, if its address is in other columns."""

    def parts_of(row: list[str]) -> dict[int, str]:
        headings = (read_heading(cell.strip()[:MAX_LINE_LENGTH]) for cell in row)
        return {at: each.part for at, each in enumerate(headings) if each.part}

    for index, row in enumerate(rows):
        # A row next to the header is the other half of a header in two rows.
        if abs(index - header_index) < 2 or any(cell[:1].isdigit() for cell in row):
            continue
        if _count_parts(row, set()) > 2 and parts_of(row) != parts_of(rows[header_index]):
            return index
    return None


def _has_street(row: list[str]) -> bool:
    return any(shapes.begins_with_number(cell) or shapes.is_street(cell) for cell in row)


def _is_like_rows_below(row: list[str], below: list[list[str]]) -> bool:
    """Whether it is a row of the table whose own address is faulty or missing."""
    headings = [read_heading(cell) for cell in row]
    parts = {heading.part for heading in headings if not heading.has_unknown_words} - {None}
    for position, cell in enumerate(row):
        column = [other[position] for other in below if position < len(other)]
        if shapes.names_state(cell) and _mostly(column, shapes.names_state):
            return True
        if cell and cell in column and parts.isdisjoint((LINE, "RD")):
            return True
        if not parts and _mostly(column, shapes.is_street_address) and _is_faulty_street(cell):
            return True
    return False


def _mostly(column: list[str], test: Callable[[str], bool]) -> bool:
    return sum(map(test, column)) > len(column) / 2


def _is_faulty_street(cell: str) -> bool:
    if not clean_cell(LINE, cell):
        return True
    heading = read_heading(cell)
    is_heading = heading.part == LINE or heading.role > Role.PLAIN
    return not is_heading and any(map(shapes.is_street_type, cell.replace(",", " ").split()[1:]))


def _count_parts(row: list[str], known_names: set[str]) -> int:
    """Count the parts of an address that the row's cells would name if they were headings."""
    headings = (read_heading(cell) for cell in row)
    parts = {heading.part for heading in headings if not heading.has_unknown_words} - {None}
    # In a row of values, "St" and "Road" are a street's type, and "Suite" is a unit's.
    if parts <= {"A1", "RD", "UNIT"} and any(map(shapes.is_house_number, row)):
        parts = set()
    return len(parts) + len(known_names.intersection(map(simplified, row)))


def _is_data(row: list[str]) -> bool:
    return any(
        shapes.is_street_address(cell)
        or (shapes.is_last_line(cell) and shapes.ends_with_state(cell))  # "Site ID" is no town.
        or _LONG_NUMBER.fullmatch(cell)
        or (shapes.is_box_or_care_of(cell) and cell[-1].isdigit())
        or (shapes.begins_with_number(cell) and read_heading(cell).role is not Role.EMERGENCY)
        or (cell.isdigit() and cell != str(number))  # A header may number its columns.
        for number, cell in enumerate(row, start=1)
    )
