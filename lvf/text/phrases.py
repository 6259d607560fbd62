"""A phrase is a part of a line that a label marks, such as "Apt 5", "2nd Floor" or "PO Box 12".

A phrase may stand anywhere in a line. `subaddresses` and `mailing` recognize them, and
`line_phrases` takes them out.
"""

from enum import Enum, auto
from typing import NamedTuple

from lvf.text import vocabulary
from lvf.text.partial_line import MAX_WORDS_IN_NAME, IsKnownPlace
from lvf.text.words import HOUSE_NUMBER, NUMBER_WORD, ZIP_CODE, word_key


class Certainty(Enum):
    """How sure it is that some words are a phrase, and not part of a street's name."""

    LIKELY = auto()  # "Lot 5"
    POSSIBLE = auto()  # "Front", straight after a word that is no street type
    IF_CONFIRMED = auto()  # "Office Road", which counts only if a record has that unit


class Phrase(NamedTuple):
    """The words from `start` up to `end`, and the element that they give."""

    start: int
    end: int
    element: str
    text: str
    certainty: Certainty = Certainty.LIKELY


class LineWords:
    """The words of a line, and what the recognizers of phrases need to know about a position."""

    def __init__(self, words: list[str], is_known_place: IsKnownPlace) -> None:
        self.words = words
        self.keys = list(map(word_key, words))
        self._is_known_place = is_known_place

    def key(self, position: int) -> str:
        """Return the key of a word. Beyond either end of the line it is a comma."""
        return self.keys[position] if 0 <= position < len(self.keys) else ","

    def word(self, position: int) -> str:
        return self.words[position] if 0 <= position < len(self.words) else ","

    def text(self, start: int, end: int) -> str:
        return " ".join(self.words[start:end])

    def is_number(self, position: int) -> bool:
        return bool(NUMBER_WORD.fullmatch(self.word(position)))

    def has_number_before(self, position: int) -> bool:
        return any(map(HOUSE_NUMBER.fullmatch, self.words[:position]))

    def is_town(self, start: int, end: int) -> bool:
        return "," not in self.words[start:end] and self._is_known_place(
            "A3", self.text(start, end)
        )

    def is_state(self, start: int, end: int) -> bool:
        return "".join(self.keys[start:end]) in vocabulary.STATES

    def is_within_the_town(self, position: int) -> bool:
        """Whether this word is in the name of a known town that stands where a line's town does."""
        last = min(position + MAX_WORDS_IN_NAME, len(self.words))
        for end in range(position + 1, last + 1):
            is_before_state = self.is_state(end, end + 1) or self.is_state(end, end + 2)
            if self.key(end) == "," or is_before_state or ZIP_CODE.fullmatch(self.word(end)):
                first = max(end - MAX_WORDS_IN_NAME, 2)  # A number and a street come before it.
                if any(self.is_town(start, end) for start in range(first, position + 1)):
                    return True
        return False

    def begins_a_town(self, position: int) -> bool:
        """Whether a town that the data has begins at this position."""
        last = min(position + MAX_WORDS_IN_NAME, len(self.words))
        return any(self.is_town(position, end) for end in range(position + 1, last + 1))
