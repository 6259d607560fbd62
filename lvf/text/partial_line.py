"""A one-line address that is partly parsed."""

from collections.abc import Callable
from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

from lvf.text.elements import Address

# Given "A2" or "A3" and a name, it says whether the data has a county or a town of that name.
# Given "A1", it says whether the name is a local spelling of a state.
# Given "PC", it says whether the ZIP code could be that of any address in the data.
IsKnownPlace = Callable[[str, str], bool]
# The name of a town, county, state or country is looked for in this many words at most.
MAX_WORDS_IN_NAME = 5


class Rank(IntEnum):
    """How much a parse assumes. The matcher goes on to a rank only if the earlier ones fail."""

    # A label that the data has in another element, as Room 5 for unit 5. A record must confirm it.
    RELABELLED = -1
    # Each word is in the element that its label or its position gives it.
    PLAIN = 0
    # Words with no label were taken for a name, a unit or a town.
    UNLABELLED = 1
    # Besides that, a word that looks like a label was taken for part of a name.
    LABEL_IGNORED = 2


class PartialLine(NamedTuple):
    """A line from which some elements have been taken. Its methods return new lines."""

    # The words that are left. Each comma, and each "#", is a word of its own.
    words: list[str]
    taken: dict[str, str]
    # The elements of `taken` that count only if a record confirms them.
    guessed: tuple[str, ...] = ()
    rank: Rank = Rank.PLAIN
    # What is wrong with the line in this parse, whatever the data holds, by element.
    problems: Address = {}

    def take(self, count: int, elements: Address) -> "PartialLine":
        """Take the last `count` words as these elements, and drop any commas before them."""
        words = self.words[: len(self.words) - count]
        while words[-1:] == [","]:
            words = words[:-1]
        taken = {**self.taken, **elements}
        return PartialLine(words, taken, self.guessed, self.rank, self.problems)

    def with_words(self, words: list[str]) -> "PartialLine":
        return PartialLine(words, self.taken, self.guessed, self.rank, self.problems)

    def add(self, element: str, text: str) -> "PartialLine":
        """Put the text in the element, after any that it already has."""
        earlier = self.taken.get(element)
        return self.take(0, {element: f"{earlier}, {text}" if earlier else text})

    def mark_guessed(self, element: str) -> "PartialLine":
        return self._replace(guessed=(*self.guessed, element))

    def at_rank(self, rank: Rank) -> "PartialLine":
        """Raise the rank. A relabelled parse keeps its own, since a record must confirm it."""
        return self._replace(rank=rank) if Rank.PLAIN <= self.rank < rank else self

    def with_problem(self, element: str, message: str) -> "PartialLine":
        return self._replace(problems={**self.problems, element: message})

    def take_known_names(
        self, element: str, is_known: Callable[[str], bool]
    ) -> list["PartialLine"]:
        """Return a line for each known name that this one ends with, longest name first.

        Each has that name taken as `element`, and at least one word before it.
        """
        lines = []
        for length in range(1, min(MAX_WORDS_IN_NAME, len(self.words) - 1) + 1):
            first = self.words[-length]
            if first == ",":
                break
            if is_known(name := " ".join(self.words[-length:])):
                lines.append(self.take(length, {element: name}))
        return lines[::-1]

    def has_comma_after(self, shorter: "PartialLine") -> bool:
        """Whether a comma stands between the words of `shorter` and what it took off this line."""
        return self.words[len(shorter.words)] == ","

    @property
    def segments(self) -> list[list[str]]:
        """The runs of words between the commas."""
        if "," not in self.words:
            return [self.words] if self.words else []
        groups = groupby(self.words, ",".__eq__)
        return [list(group) for is_comma, group in groups if not is_comma]
