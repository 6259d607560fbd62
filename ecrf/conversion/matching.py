"""What both services share: one address, or none."""

from ecrf.lost.messages import Civic
from lvf.book import AddressBook
from lvf.index import Record
from lvf.validation import authoritative


class NoAddress(Exception):
    """None fits, or more than one does. The message never repeats the address."""


def records_of(book: AddressBook, address: Civic, at: float) -> tuple[Record, ...]:
    if not (result := book.standardize(address, at=at)):
        raise NoAddress(f"The address is {result.status}: check {' '.join(result.invalid)}")
    return result.records


def in_common(records: list[Record]) -> dict[str, str]:
    """The elements on which the records agree: for a building's units, the building's address."""
    first, *others = (authoritative(record, {}) for record in records)
    return {e: text for e, text in first.items() if all(other.get(e) == text for other in others)}
