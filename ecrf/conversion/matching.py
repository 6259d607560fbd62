"""What both services share: one address, or none."""

from collections.abc import Sequence

from ecrf.lost.messages import Civic
from lvf.book import AddressBook
from lvf.index.records import Record
from lvf.match.validation import authoritative


class NoAddress(Exception):
    """None fits, or more than one does. The message never repeats the address."""


def records_of(book: AddressBook, address: Civic, at: float) -> tuple[Record, ...]:
    """The records of an address that is valid once it is standardized.

    These services cannot give a warning, so they refuse a town that the record contradicts.
    """
    match = book.search_typed(address, at=at)
    result = book.validate_search(match)
    if not result and not result.lacks_route:
        raise NoAddress(f"The address is {result.status}: check {' '.join(result.invalid)}")
    if match.selected[0].place.has_conflict:
        raise NoAddress("The address is in another town")
    return match.records


def in_common(records: Sequence[Record]) -> dict[str, str]:
    """The elements on which the records agree: for a building's units, the building's address."""
    first, *others = (authoritative(record, {}) for record in records)
    return {e: text for e, text in first.items() if all(other.get(e) == text for other in others)}
