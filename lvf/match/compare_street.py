"""Comparing a street that was sent with one in the data (rule 3)."""

from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from lvf.match.grades import Grade, grade_text
from lvf.text.elements import NAME_POSITION, STREET, StreetTexts, street_elements, street_texts
from lvf.text.keys import key, name_words, tokens
from lvf.text.spelling import plain
from lvf.text.streets import street_divisions

# No street name is this long, and the limit bounds the number of ways to divide one.
_MAX_WORDS = 14
_DIRECTION_OF_TRAVEL = STREET.index("DT")


class Likeness(IntEnum):
    DIFFERENT = 0  # it has another direction or type
    INCOMPLETE = 1  # the data has a direction or type that was not sent
    SAME = 2


class Naming(IntEnum):
    """How closely the name was sent as the data has it."""

    ALIAS = 0
    RESPACED = 1  # Oakridge for Oak Ridge
    SAME_WORDS = 2  # Mt View for Mount View
    LITERAL = 3


class StreetFit(NamedTuple):
    likeness: Likeness
    naming: Naming
    # The words that were sent, in the elements in which the data has them.
    divided: StreetTexts
    # The street, or alias, that they were compared with.
    own: StreetTexts


def _naming(sent: str, own: str) -> Naming | None:
    """None for another name."""
    if sent == own or sent.lower() == own.lower():
        return Naming.LITERAL
    return _naming_of_other_text(sent, own)


@lru_cache(maxsize=4096)
def _naming_of_other_text(sent: str, own: str) -> Naming | None:
    if plain(sent) == plain(own):
        return Naming.LITERAL
    sent_words, own_words = name_words(sent), name_words(own)
    if key("RD", sent) == key("RD", own):
        return Naming.SAME_WORDS if sent_words == own_words else Naming.RESPACED
    if "".join(tokens(sent)) == "".join(tokens(own)) and not any(map(str.isdigit, sent)):
        return Naming.RESPACED  # a part of the name only looks like an abbreviation
    if len(sent_words) == len(own_words) == len(tokens(sent)) > 1:
        # Whatever we would take St to mean here, it is short for the word that the data has.
        triples = zip(tokens(sent), sent_words, own_words, strict=True)
        if all(
            word == its or (part == "st" and its in ("saint", "street"))
            for part, word, its in triples
        ):
            return Naming.SAME_WORDS
    return None


def _as_divided(sent: StreetTexts, own: StreetTexts) -> Likeness:
    """Compare all but the name, element by element."""
    likeness = Likeness.SAME
    for at, text in enumerate(sent):
        if text == own[at] or at == NAME_POSITION:
            continue
        if not text:
            likeness = Likeness.INCOMPLETE
        elif not own[at]:
            # Direction of travel tells carriageways apart, and most data does not carry it.
            if at != _DIRECTION_OF_TRAVEL and key(STREET[at], text):
                return Likeness.DIFFERENT
        elif grade_text(STREET[at], text, own[at]) == Grade.CONFLICT:
            return Likeness.DIFFERENT
    return likeness


def _divisions(words: list[str], own: StreetTexts, at: int = 0) -> Iterator[list[str]]:
    """The ways to give all the words to the elements of `own` from `at` on, complete ones first."""
    if at == len(own):
        if not words:
            yield []
        return
    for end in range(1, len(words) + 1) if own[at] else ():
        text = " ".join(words[:end])
        if at == NAME_POSITION:
            fits = _naming(text, own[at]) is not None
        else:
            fits = key(STREET[at], text) == key(STREET[at], own[at])
        if fits:
            yield from ([text, *rest] for rest in _divisions(words[end:], own, at + 1))
    if at != NAME_POSITION:
        yield from (["", *rest] for rest in _divisions(words, own, at + 1))


def _redivided(sent: StreetTexts, own: StreetTexts) -> StreetTexts | None:
    """Clients put "Main Street" in RD, and send PRD "N" where the data has RD "North Shore"."""
    *parts, direction_of_travel = sent
    text = " ".join(parts if direction_of_travel and not own[_DIRECTION_OF_TRAVEL] else sent)
    choices = [text.split()]
    if "-" in text:
        choices.append(text.replace("-", " ").split())
    if direction_of_travel:
        choices.insert(0, " ".join(sent).split())
    for words in choices:
        found = list(_divisions(words, own)) if len(words) <= _MAX_WORDS else []
        if found:
            return tuple(min(found, key=lambda texts: texts.count("")))
    return None


def compare_streets(sent: StreetTexts, own: StreetTexts) -> StreetFit | None:
    """None if the two do not even share their name."""
    if sent == own:
        return StreetFit(Likeness.SAME, Naming.LITERAL, sent, own)
    fit = _fit(sent, own)
    if fit and fit.likeness == Likeness.SAME:
        return fit
    if divided := _redivided(sent, own):
        return _fit(divided, own)
    return fit or next(filter(None, (_fit(other, own) for other in other_divisions(sent))), None)


def _fit(sent: StreetTexts, own: StreetTexts) -> StreetFit | None:
    naming = _naming(sent[NAME_POSITION], own[NAME_POSITION])
    return None if naming is None else StreetFit(_as_divided(sent, own), naming, sent, own)


def is_same_street(one: StreetTexts, other: StreetTexts) -> bool:
    fits = (compare_streets(one, other), compare_streets(other, one)) if one != other else ()
    return not fits or any(fit and fit.likeness == Likeness.SAME for fit in fits)


@lru_cache(maxsize=1024)
def other_divisions(sent: StreetTexts) -> list[StreetTexts]:
    """The street as it was sent, with words moved out of the name, and with words moved in."""
    found = [street_texts(each) for each in reversed(street_divisions(street_elements(sent)))]
    for division in list(found):
        for first in range(NAME_POSITION + 1):
            for end in range(NAME_POSITION + 1, len(STREET)):
                if division[first] and division[end - 1]:
                    texts = [*division[:first], *[""] * (end - first), *division[end:]]
                    texts[NAME_POSITION] = " ".join(filter(None, division[first:end]))
                    found.append(tuple(texts))
    return list(dict.fromkeys(found))
