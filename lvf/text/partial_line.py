"""A one-line address that is partly parsed, and tests of single words that the parser shares."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

from lvf.text import vocabulary
from lvf.text.elements import Address
from lvf.text.keys import fold

# A word with a digit in it, such as 123A or W148N9748, unless it is an ordinal such as 21st.
NUMBER_WORD = re.compile(r"(?!\d+(?:st|nd|rd|th)$)\S*\d\S*", re.IGNORECASE)
# The name of a town, county, state or country is looked for in this many words at most.
_MAX_WORDS_IN_NAME = 5


def is_plain_letter(word: str) -> bool:
    """Whether the word is a single letter that is not a direction."""
    return len(word) == 1 and word.isalpha() and fold(word) not in vocabulary.DIRECTIONS


@dataclass(frozen=True)
class PartialLine:
    """A line from whose end some elements have been taken. Its methods return new lines."""

    # The words that are left. Each comma, and each "#", is a word of its own.
    words: list[str]
    taken: dict[str, str]
    # The elements of `taken` that count only if a record confirms them.
    guessed: tuple[str, ...] = ()

    def take(self, count: int, elements: Address) -> "PartialLine":
        """Take the last `count` words as these elements, and drop any commas before them."""
        words = self.words[: len(self.words) - count]
        while words[-1:] == [","]:
            words = words[:-1]
        return PartialLine(words, {**self.taken, **elements}, self.guessed)

    def mark_guessed(self, element: str) -> "PartialLine":
        return replace(self, guessed=(*self.guessed, element))

    def take_known_names(
        self, element: str, is_known: Callable[[str], bool]
    ) -> list["PartialLine"]:
        """Return a line for each known name that this one ends with, longest name first.

        Each has that name taken as `element`, and at least one word before it.
        """
        lines = []
        for length in range(min(_MAX_WORDS_IN_NAME, len(self.words) - 1), 0, -1):
            ending = self.words[-length:]
            if "," not in ending and is_known(name := " ".join(ending)):
                lines.append(self.take(length, {element: name}))
        return lines

    def has_comma_after(self, shorter: "PartialLine") -> bool:
        """Whether a comma stands between the words of `shorter` and what it took off this line."""
        return self.words[len(shorter.words)] == ","

    @property
    def segments(self) -> list[list[str]]:
        """The runs of words between the commas."""
        groups = groupby(self.words, lambda word: word == ",")
        return [list(group) for is_comma, group in groups if not is_comma]
