"""Finding the records of exactly one address, as both conversion services must."""

from collections.abc import Mapping, Sequence

from ecrf.lost.messages import Civic
from lvf.book import AddressBook
from lvf.index.records import Record
from lvf.validation.result import authoritative


class NoAddress(Exception):
    """No address fits, or more than one does. The message never repeats the address."""


def find_records(book: AddressBook, address: Civic, at: float) -> tuple[Record, ...]:
    """Return the records of an address that is valid at time `at`, once it is standardized.

    There may be several, such as the units of one building. The address need not have a route.
    Raise NoAddress if it is invalid or ambiguous.
    """
    match = book.search_typed(address, at=at)
    validation = book.validate_search(match)
    if not validation and not validation.lacks_route:
        elements = " ".join(validation.invalid)
        raise NoAddress(f"The address is {validation.status}: check {elements}")
    # `ecrf validate` may accept a town that the record contradicts, with a warning. These services
    # have no way to give a warning, so they refuse it.
    if match.selected[0].place.has_conflict:
        raise NoAddress("The address is in another town")
    return match.records


def common_items(dictionaries: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Return the items that all the dictionaries have, in the order of the first."""
    first, *others = dictionaries
    return {
        key: text for key, text in first.items() if all(other.get(key) == text for other in others)
    }


def common_address(records: Sequence[Record]) -> dict[str, str]:
    """Return the elements on which the records agree, spelled out.

    For the units of one building, that is the building's address.
    """
    return common_items([authoritative(record, {}) for record in records])
