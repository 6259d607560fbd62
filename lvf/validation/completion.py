"""Completing a half-typed line with the addresses that it could be the start of."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from lvf.index.addresses import AddressIndex
from lvf.index.tables import SEPARATOR
from lvf.text import vocabulary
from lvf.text.elements import PLACE, one_line
from lvf.text.keys import fold, tokens
from lvf.validation.result import authoritative

# These bound the work that one keystroke can cause.
_MAX_STREETS = 2000
_MAX_WORDS = 12
_MAX_LETTERS_SEARCHED = 20
# The search stops once it has this many lines for each that it will return.
_LINES_TO_CHOOSE_FROM = 4

_NUMBER = re.compile("[0-9]{1,9}")
# In the stored text of a street, a word follows a space or the separator between two elements.
_WORD_START = f"[{SEPARATOR} ]".encode()
# Any Latin letter with an accent, in UTF-8.
_ACCENTED_LETTER = b"[\xc3-\xc5][\x80-\xbf]"
_TYPES_AND_DIRECTIONS = vocabulary.STREET_TYPES | vocabulary.DIRECTIONS


def completions(indexes: Iterable[AddressIndex], typed: str, at: float, most: int = 8) -> list[str]:
    """Return up to `most` one-line addresses that fit what has been typed, shortest first.

    With no number typed, they are streets with their towns.
    """
    words = tokens(typed)[:_MAX_WORDS]
    street_words = tokens(typed.partition(",")[0])
    number = None
    if street_words and _NUMBER.fullmatch(street_words[0]):
        number = int(street_words.pop(0))
    if not street_words:
        return []
    # A direction or a type would find too many streets, so search by another word if there is one.
    name_words = (word for word in street_words if word not in _TYPES_AND_DIRECTIONS)
    start = next(name_words, street_words[-1])

    found: set[str] = set()
    for index, street in islice(_streets_with_word(indexes, start), _MAX_STREETS):
        lines = _lines_on_street(index, street, number, at)
        found.update(line for line in lines if _has_all_words(line, words))
        if len(found) >= _LINES_TO_CHOOSE_FROM * most:
            break
    return sorted(found, key=lambda line: (len(line), line))[:most]


def _streets_with_word(
    indexes: Iterable[AddressIndex], start: str
) -> Iterator[tuple[AddressIndex, int]]:
    """Yield the index and row of each street with a word that may begin with `start`.

    Searching the stored text is quick enough that completion needs no index of its own. `start` has
    lost its accents and apostrophes, so the pattern allows for them at every letter.
    """
    letters = (
        b"(?:%s|%s)" % (re.escape(letter.encode()), _ACCENTED_LETTER)
        for letter in start[:_MAX_LETTERS_SEARCHED]
    )
    pattern = re.compile(_WORD_START + b"'?".join(letters), re.IGNORECASE)
    for index in indexes:
        offsets = [hit.start() for hit in pattern.finditer(index.arrays["street.text"].data)]
        rows = np.unique(index.arrays["street.ends"].searchsorted(offsets, side="right") - 1)
        for row in rows.tolist():
            yield index, row


def _lines_on_street(
    index: AddressIndex, street: int, number: int | None, at: float
) -> Iterator[str]:
    """Yield the street's addresses with this number, or with none, the street in each place."""
    if number is None:
        for place in index.places_along(street, at):
            town = {element: text for element, text in place.written.items() if element in PLACE}
            yield one_line(town | index.streets.get(street).written)
    else:
        for record in index.points_at(street, number, at) or index.sides_at(street, number, at):
            yield one_line(authoritative(record, {}))


def _has_all_words(line: str, typed_words: list[str]) -> bool:
    """Whether each typed word begins a word of the line, or is an abbreviation of one."""
    line_words = tokens(line)
    return all(
        fold(_TYPES_AND_DIRECTIONS.get(typed, typed)) in line_words
        or any(word.startswith(typed) for word in line_words)
        for typed in typed_words
    )
