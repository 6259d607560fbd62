"""Address books of a few points and ranges in Ashby, for tests that need no agencies."""

from lvf import AddressBook
from lvf.index.rows import index_of_rows

ASHBY = {"A1": "OK", "A2": "Alder County", "A3": "Ashby", "PC": "74601"}
BRILL = ASHBY | {"A3": "Brill", "PC": "74602"}


def book_of(*houses, aliases=()):
    """Each house is a mapping of elements. It is number 100 in Ashby unless it says otherwise."""
    rows = [
        ASHBY | {"HNO": 100, "latitude": 36 + row / 100, "longitude": -97} | house
        for row, house in enumerate(houses)
    ]
    return AddressBook([index_of_rows(rows, [])], aliases=aliases)


def rows_of(records):
    """Return the positions, among the houses given to `book_of`, of these records."""
    return sorted({round((record.position[1] - 36) * 100) for record in records})


def valid_as(book, line):
    """Return the position of the one house that the line is valid as, or else its status."""
    result = book.validate(line)
    if not result:
        return result.status
    rows = rows_of(result.records)
    return rows[0] if len(rows) == 1 else rows
