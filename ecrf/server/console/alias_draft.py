"""Drafting a table of local aliases from the queries that failed.

Each row is marked as not reviewed, so the draft changes no answer until a person has approved it.
"""

import io
import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from rapidfuzz.distance import LCSseq

from ecrf.model.text import one_line
from ecrf.server.snapshot_context import FailedQuery, SnapshotContext
from ecrf.sources.table_writer import csv_rows
from lvf.book import AddressBook
from lvf.match.named_records import Name, NamedRecords
from lvf.text.elements import Address, street_text
from lvf.text.keys import fold
from lvf.text.local_aliases import WHOLE_STREET

_HEADER = (
    "element",
    "alias",
    "standard_name",
    "state",
    "county",
    "town",
    "zip",
    "reviewed",
    "queries",
)
# The elements that are looked at, from the largest to the smallest, with the table's word for each.
_WORD_OF_ELEMENT = {"A1": "state", "A2": "county", "A3": "town", WHOLE_STREET: "street"}
_SHARED_LETTERS = 0.7


class _Spelling(NamedTuple):
    """A name that the data does not have, and the parts of its place that the data does have."""

    element: str
    alias: str
    state: str
    county: str
    town: str
    postal_code: str


def _text_of(element: str, address: Address) -> str:
    if element == WHOLE_STREET:
        return street_text(address)
    return address.get(element) or (address.get("PCN", "") if element == "A3" else "")


def _resembles(sent: str, suggested: str) -> bool:
    """Whether most of a place's letters are in the suggested one, in order, as those of OKC are.

    The same address in one of our towns is no sign that an unknown town is a name for it.
    """
    return LCSseq.similarity(fold(sent), fold(suggested)) >= _SHARED_LETTERS * len(fold(sent))


def _unknown_spellings(
    book: AddressBook, names: NamedRecords, address: Address, now: float
) -> Iterator[tuple[_Spelling, str]]:
    """Yield each name that neither the data nor an alias has, with any that is suggested."""
    match = book.search(address, now)
    # An alias is invalid on purpose, so it shows among the failures although it is listed.
    address = match.search.reading.sent
    suggestion = next(book.similar(match), {})
    place: dict[str, str] = {}
    for element in _WORD_OF_ELEMENT:
        text = _text_of(element, address)
        if not text:
            continue
        # A street's alias is limited by its ZIP code only for want of a town.
        needs_zip = element == WHOLE_STREET and "A3" not in place and address.get("PC")
        if needs_zip and names.exists(Name("PC", address["PC"], place), now):
            place["PC"] = address["PC"]
        if names.exists(Name(element, text, place), now):
            place[element] = text
            continue
        if element != WHOLE_STREET and not names.is_carried(element):
            continue
        suggested = _text_of(element, suggestion)
        if element != WHOLE_STREET and not _resembles(text, suggested):
            suggested = ""
        # A suggestion may be in another town, and an alias in this one could not lead to it.
        is_usable = bool(suggested) and names.exists(Name(element, suggested, place), now)
        state, county, town, postal_code = (
            place.get(each, "") for each in ("A1", "A2", "A3", "PC")
        )
        yield (
            _Spelling(element, text, state, county, town, postal_code),
            suggested if is_usable else "",
        )
        if is_usable:
            place[element] = suggested
        elif match.precision == "none":
            return  # The address may be another server's, so its street says nothing about ours.


def draft_alias_table(context: SnapshotContext, failures: list[tuple[FailedQuery, int]]) -> bytes:
    """Return the table as CSV, the commonest spelling first. This is a job for the slow worker."""
    book, now = context.book, time.time()
    names = book.named_records()
    counts: Counter[_Spelling] = Counter()
    suggestions: dict[_Spelling, str] = {}
    for failure, count in failures:
        for spelling, suggested in _unknown_spellings(book, names, failure.example, now):
            counts[spelling] += count
            suggestions[spelling] = suggestions.get(spelling) or suggested

    text = io.StringIO()
    write_row = csv_rows(text)
    write_row(_HEADER)
    for spelling, count in counts.most_common():
        element, alias, *place = spelling
        cells = (_WORD_OF_ELEMENT[element], alias, suggestions[spelling], *place, "no", str(count))
        write_row([one_line(cell) for cell in cells])
    # Excel reads a file as UTF-8 only if it starts with a byte order mark.
    return text.getvalue().encode("utf-8-sig")
