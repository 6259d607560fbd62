"""Grading one element that was sent against a record's, and comparing tuples of scores."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import TypeVar

from lvf.text.keys import key, qualifier
from lvf.text.spelling import caseless, valid_spellings

Item = TypeVar("Item")
# One score for each thing that is compared, where higher is better. They are never added up.
Scores = tuple[int, ...]
# True for a valid element and false for an invalid one. An unchecked element is left out.
Verdicts = dict[str, bool]


class Grade(IntEnum):
    """How an element that was sent compares with a record's, from worst to best."""

    # The record has another value.
    CONFLICT = 0
    # The record leaves it blank, though other records in its county give it.
    UNCONFIRMED = 1
    # The record leaves it blank, and that counts neither for nor against the record.
    NOT_IN_DATA = 2
    # It is an alias, or another of the place's names, such as the postal city sent as the town.
    OTHER_NAME = 3
    # It differs only in abbreviation, accents, spacing or punctuation.
    EQUIVALENT = 4
    # It is the data's own spelling, or that spelled out, in any letter case.
    EXACT = 5
    # The request left it out, so nothing can be wrong with it.
    NOT_SENT = 6


class Likeness(IntEnum):
    """How the directions, types and modifiers of two streets with one name compare."""

    # One that was sent is not the data's: North Main for South Main, or for plain Main.
    DIFFERENT = 0
    # The data has one that was not sent: Main for North Main.
    INCOMPLETE = 1
    SAME = 2


class Naming(IntEnum):
    """How closely the name that was sent follows the data's, from worst to best."""

    ALIAS = 0  # It is another name that the data lists for the street.
    RESPACED = 1  # Oakridge was sent for Oak Ridge, 5 for 5th, or Highway 9 for US 9.
    SAME_WORDS = 2  # Mt View was sent for Mount View.
    LITERAL = 3  # It differs in letter case at most.


@lru_cache(maxsize=1 << 14)
def _grade_of_other_text(element: str, sent: str, stored: str) -> Grade:
    if caseless(sent) in valid_spellings(element, stored):
        return Grade.EXACT
    if key(element, sent) != key(element, stored):
        return Grade.CONFLICT
    # The keys agree, but Lot 5 is not Apartment 5, nor Town of Ash the Village of Ash. "Unit" can
    # stand for any type of unit.
    kinds = {qualifier(element, sent), qualifier(element, stored)} - {"", "unit"}
    return Grade.CONFLICT if len(kinds) > 1 else Grade.EQUIVALENT


def grade_text(element: str, sent: str, stored: str) -> Grade:
    """Return EXACT, EQUIVALENT or CONFLICT, for an element that both request and record have."""
    # The usual case is settled here, which keeps it out of the cache.
    if sent == stored or sent.lower() == stored.lower():
        return Grade.EXACT
    return _grade_of_other_text(element, sent, stored)


def is_valid_text(element: str, sent: str, stored: str, is_lenient: bool) -> bool:
    """Whether the text validates. Empty text validates only if the record's is blank too."""
    if not sent or not stored:
        return sent == stored
    return grade_text(element, sent, stored) >= (Grade.EQUIVALENT if is_lenient else Grade.EXACT)


def beats(one: Scores, other: Scores) -> bool:
    """Whether `one` is at least as good in every score, and better in some."""
    return one != other and all(a >= b for a, b in zip(one, other, strict=True))


def pareto_best(items: Sequence[Item], scores_of: Callable[[Item], Scores]) -> list[Item]:
    """Return the items that no other item `beats`, in their original order.

    If one record has the town that was sent and another has the ZIP code, both are kept, since
    neither is the likelier.
    """
    if len(items) < 2:
        return list(items)
    all_scores = [scores_of(item) for item in items]
    distinct = set(all_scores)
    best = {one for one in distinct if not any(beats(other, one) for other in distinct)}
    return [item for item, scores in zip(items, all_scores, strict=True) if scores in best]
