"""How one element that was sent compares with a record's."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import TypeVar

from lvf.text.keys import key, qualifier
from lvf.text.spelling import plain, valid_spellings

Item = TypeVar("Item")
Scores = tuple[int, ...]
# True for a valid element and false for an invalid one. An unchecked element is left out.
Verdicts = dict[str, bool]


class Grade(IntEnum):
    """From worst to best."""

    CONFLICT = 0
    UNCONFIRMED = 1  # the record leaves it blank, though other records in its county give it
    NOT_IN_DATA = 2
    OTHER_NAME = 3  # an alias, or the postal city in place of the town
    EQUIVALENT = 4  # it differs only in abbreviation, accents, spacing or punctuation
    EXACT = 5  # the data's own spelling, or that spelled out, in any letter case
    NOT_SENT = 6


@lru_cache(maxsize=1 << 14)
def _grade_of_other_text(element: str, sent: str, own: str) -> Grade:
    if plain(sent) in valid_spellings(element, own):
        return Grade.EXACT
    if key(element, sent) != key(element, own):
        return Grade.CONFLICT
    # "Unit" is the word for any type of unit.
    kinds = {qualifier(element, sent), qualifier(element, own)} - {"", "unit"}
    return Grade.CONFLICT if len(kinds) > 1 else Grade.EQUIVALENT


def grade_text(element: str, sent: str, own: str) -> Grade:
    """EXACT, EQUIVALENT or CONFLICT, for an element that both the request and the record have."""
    if sent == own or sent.lower() == own.lower():
        return Grade.EXACT
    return _grade_of_other_text(element, sent, own)


def is_valid_text(element: str, sent: str, own: str, is_lenient: bool) -> bool:
    """Whether the text validates. Empty text says that the record's element is blank."""
    if not sent or not own:
        return sent == own
    return grade_text(element, sent, own) >= (Grade.EQUIVALENT if is_lenient else Grade.EXACT)


def beats(one: Scores, other: Scores) -> bool:
    """Whether `one` is at least as good in every score, and better in some."""
    return one != other and all(a >= b for a, b in zip(one, other, strict=True))


def pareto_best(items: Sequence[Item], scores_of: Callable[[Item], Scores]) -> list[Item]:
    """The items that no other item beats.

    Where the town points one way and the ZIP code another, both stay: neither is the likelier.
    """
    if len(items) < 2:
        return list(items)
    scores = [scores_of(item) for item in items]
    distinct = set(scores)
    best = {one for one in distinct if not any(beats(other, one) for other in distinct)}
    return [item for item, own in zip(items, scores, strict=True) if own in best]
