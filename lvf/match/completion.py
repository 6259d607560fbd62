"""Addresses that begin as a half-typed line does."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from lvf.index.addresses import AddressIndex
from lvf.index.records import Record
from lvf.match.validation import authoritative
from lvf.text import vocabulary
from lvf.text.elements import PLACE, one_line
from lvf.text.keys import fold, tokens

_MOST_STREETS = 2000
_MOST_WORDS = 12
_ACCENTED = b"[\xc3-\xc5][\x80-\xbf]"  # any such Latin letter, in UTF-8
_SPELLED_OUT = vocabulary.STREET_TYPES | vocabulary.DIRECTIONS


def _streets_with(
    indexes: Iterable[AddressIndex], start: str
) -> Iterator[tuple[AddressIndex, int]]:
    """Searching the stored text is quick enough that completion needs no index of its own."""
    letters = (b"(?:%s|%s)" % (re.escape(letter.encode()), _ACCENTED) for letter in start[:20])
    pattern = re.compile(b"[\x1f ]" + b"'?".join(letters), re.IGNORECASE)
    for index in indexes:
        hits = [hit.start() for hit in pattern.finditer(index.arrays["street.text"].data)]
        rows = np.unique(index.arrays["street.ends"].searchsorted(hits, side="right") - 1)
        yield from ((index, row) for row in rows.tolist())


def _begins(words: list[str], line: str) -> bool:
    own = tokens(line)
    return all(
        fold(_SPELLED_OUT.get(w, w)) in own or any(o.startswith(w) for o in own) for w in words
    )


def _lines(index: AddressIndex, street: int, number: int | None, at: float) -> Iterator[str]:
    if number is None:
        for place in index.places_along(street, at):
            town = {element: text for element, text in place.written.items() if element in PLACE}
            yield one_line(town | index.streets.get(street).written)
    else:
        records: list[Record] = index.points_at(street, number, at) or index.sides_at(
            street, number, at
        )
        yield from (one_line(authoritative(record, {})) for record in records)


def completions(indexes: Iterable[AddressIndex], typed: str, at: float, most: int = 8) -> list[str]:
    first, *_ = typed.split(",")
    words, on_street = tokens(typed)[:_MOST_WORDS], list(tokens(first))
    number = (
        int(on_street.pop(0)) if on_street and re.fullmatch("[0-9]{1,9}", on_street[0]) else None
    )
    if not on_street:
        return []
    name = next((word for word in on_street if word not in _SPELLED_OUT), on_street[-1])
    found: dict[str, None] = {}
    for index, street in islice(_streets_with(indexes, name), _MOST_STREETS):
        found |= {
            line: None for line in _lines(index, street, number, at) if _begins(list(words), line)
        }
        if len(found) >= 4 * most:
            break
    return sorted(found, key=lambda line: (len(line), line))[:most]
