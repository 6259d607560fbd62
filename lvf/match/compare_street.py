"""Comparing a street that was sent with one in the data (rule 3 of docs/routing.md).

The two may divide the same words differently: "N Shore Dr" may be named Shore or North Shore. So if
they do not agree element by element, the words that were sent are aligned with the data's elements
and compared again. Two numbered roads that still differ are compared by `compare_road`.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import dropwhile
from typing import NamedTuple

from lvf.match.compare_road import RoadFit, compare_roads
from lvf.match.grades import Grade, Likeness, Naming, grade_text
from lvf.text import vocabulary
from lvf.text.elements import NAME_POSITION, STREET, StreetTexts, street_elements, street_texts
from lvf.text.keys import fold, key, name_words, tokens, whole_word, without_ordinal_ending
from lvf.text.numbered_roads import numbered_roads
from lvf.text.person_names import is_same_person
from lvf.text.spelling import caseless
from lvf.text.streets import street_divisions

# No street name is this long, and the limit bounds the number of ways to divide one.
_MAX_WORDS = 14
_AMBIGUOUS_TYPES: dict[str, Mapping[str, tuple[str, ...]]] = {
    "STS": vocabulary.AMBIGUOUS_TYPES,
    "STP": {"ave": ("Avenida",), "av": ("Avenida",)},
}
_LETTER_BESIDE_DIGIT = re.compile(r"\b[nsew]{1,2}\d|\d[nsew]\b", re.IGNORECASE)
_DIRECTION_OF_TRAVEL = STREET.index("DT")
_WORDS_BESIDE_ORDINALS = frozenset(
    word.lower() for word in (*vocabulary.COMMON_TYPES, *vocabulary.DIRECTIONS.values())
)


class StreetFit(NamedTuple):
    """How a street in the data compares with the one that was sent, given that their names fit."""

    likeness: Likeness
    naming: Naming
    # The words that were sent, moved into the elements in which the data has them.
    divided: StreetTexts
    # The data's street, or alias, that they were compared with.
    own: StreetTexts
    # It is set if the two were compared as numbered roads, and not word by word.
    road: RoadFit | None = None
    # Whether what was sent could fit another street just as well, as Highway 9 and Oak Cr could.
    is_loose: bool = False


def _naming(sent: str, stored: str) -> Naming | None:
    """Return how closely the two names agree, or None if they are different names."""
    if sent == stored or sent.lower() == stored.lower():
        return Naming.LITERAL
    return _naming_of_other_text(sent, stored)


@lru_cache(maxsize=4096)
def _naming_of_other_text(sent: str, stored: str) -> Naming | None:
    if caseless(sent) == caseless(stored):
        return Naming.LITERAL
    sent_words, stored_words = name_words(sent), name_words(stored)
    if key("RD", sent) == key("RD", stored):
        return Naming.SAME_WORDS if sent_words == stored_words else Naming.RESPACED
    if "".join(tokens(sent)) == "".join(tokens(stored)) and not any(map(str.isdigit, sent)):
        return Naming.RESPACED  # Spacing made a part of the name look like an abbreviation.
    if _is_same_ordinal(sent_words, stored_words):
        return Naming.RESPACED
    if len(sent_words) == len(stored_words) == len(tokens(sent)) > 1:
        # St fits both Saint and Street in the data, whichever `name_words` took it to mean.
        triples = zip(tokens(sent), sent_words, stored_words, strict=True)
        if all(
            word == stored_word or (token == "st" and stored_word in ("saint", "street"))
            for token, word, stored_word in triples
        ):
            return Naming.SAME_WORDS
    return None


def _is_same_ordinal(sent: list[str], stored: list[str]) -> bool:
    """Whether two names differ only in an ordinal's ending or leading zeros, as 5 and 05th do.

    Before any word but a type or direction the ending matters: 2nd Creek is not Two Creek.
    """
    numbers = list(map(without_ordinal_ending, sent))
    if numbers != list(map(without_ordinal_ending, stored)):
        return False
    from_the_number = dropwhile(str.isalpha, numbers)
    return all(word[0].isdigit() or word in _WORDS_BESIDE_ORDINALS for word in from_the_number)


def _likeness(sent: StreetTexts, stored: StreetTexts) -> Likeness:
    """Compare all but the name, element by element."""
    likeness = Likeness.SAME
    for position, text in enumerate(sent):
        if text == stored[position] or position == NAME_POSITION:
            continue
        if not text:
            likeness = Likeness.INCOMPLETE
        elif not stored[position]:
            # Direction of travel tells carriageways apart, and most data does not carry it.
            if position != _DIRECTION_OF_TRAVEL and key(STREET[position], text):
                return Likeness.DIFFERENT
        elif grade_text(STREET[position], text, stored[position]) == Grade.CONFLICT:
            return Likeness.DIFFERENT
    return likeness


def _alignments(words: list[str], stored: StreetTexts, position: int = 0) -> Iterator[list[str]]:
    """Yield each way to share out all the words among the elements from `position` on.

    An element gets words only if they agree with its stored text. Any but the name may get none.
    """
    if position == len(stored):
        if not words:
            yield []
        return
    if stored[position]:
        element = STREET[position]
        for end in range(1, len(words) + 1):
            text = " ".join(words[:end])
            if position == NAME_POSITION:
                fits = _naming(text, stored[position]) is not None
            else:
                fits = key(element, text) == key(element, stored[position])
            if fits:
                for rest in _alignments(words[end:], stored, position + 1):
                    yield [text, *rest]
    if position != NAME_POSITION:
        for rest in _alignments(words, stored, position + 1):
            yield ["", *rest]


def _align_with(sent: StreetTexts, stored: StreetTexts) -> StreetTexts | None:
    """Return the words of `sent` in the elements in which `stored` has them, if they all fit.

    Clients put "Main Street" in RD, and send PRD "N" where the data has RD "North Shore".
    """
    *parts, direction_of_travel = sent
    # The direction of travel is tried with the other words first, and then left out if the data
    # has none. Last, hyphens and periods are taken for spaces, as in I-35 and N.Main.
    text = " ".join(parts if direction_of_travel and not stored[_DIRECTION_OF_TRAVEL] else sent)
    attempts = [text.split()]
    if direction_of_travel:
        attempts.insert(0, " ".join(sent).split())
    if "-" in text or "." in text:
        attempts.append(text.replace("-", " ").replace(".", " ").split())
    if _LETTER_BESIDE_DIGIT.search(text):  # W63rd, 900E
        attempts.append(tokens(text))
    for words in attempts:
        if len(words) <= _MAX_WORDS and (found := list(_alignments(words, stored))):
            # The alignment with the fewest empty elements is the most complete.
            return tuple(min(found, key=lambda texts: texts.count("")))
    return None


def compare_streets(sent: StreetTexts, stored: StreetTexts) -> StreetFit | None:
    """Return how the two streets compare, or None if they do not even share their name."""
    if sent == stored:
        return StreetFit(Likeness.SAME, Naming.LITERAL, sent, stored)
    by_words = _compare_words(sent, stored)
    if by_words and by_words.likeness == Likeness.SAME:
        return by_words
    meanings = numbered_roads(sent)
    if not meanings or not (stored_meanings := numbered_roads(stored)):
        if by_words:
            return _compare_ambiguous_types(by_words, stored)
        return _compare_as_people(sent, stored)
    road = compare_roads(meanings, stored_meanings[0])
    if road is None:
        # It is another road, though it may be worth suggesting: US 9 for State Highway 9.
        return by_words if by_words and by_words.likeness == Likeness.DIFFERENT else None
    if by_words and by_words.likeness == road.likeness and not road.is_loose:
        return by_words
    divided = _in_form_of(stored, road)
    return StreetFit(road.likeness, road.naming, divided, stored, road, road.is_loose)


def _compare_ambiguous_types(fit: StreetFit, stored: StreetTexts) -> StreetFit:
    """Return a better fit if the types differ only because one is ambiguous, as Tr is."""
    if fit.likeness != Likeness.DIFFERENT:
        return fit
    for element, meanings in _AMBIGUOUS_TYPES.items():
        position = STREET.index(element)
        types = fit.divided[position], stored[position]
        if key(element, types[0]) == key(element, types[1]):
            continue
        for one, other in (types, types[::-1]):
            if whole_word(element, other) in meanings.get(fold(one), ()):
                divided = (*fit.divided[:position], stored[position], *fit.divided[position + 1 :])
                naming = min(fit.naming, Naming.RESPACED)
                return StreetFit(_likeness(divided, stored), naming, divided, stored, is_loose=True)
    return fit


def _compare_as_people(sent: StreetTexts, stored: StreetTexts) -> StreetFit | None:
    """Return an incomplete fit if the names are one person's, and one of them is shortened."""
    fits = [
        StreetFit(
            min(_likeness(division, stored), Likeness.INCOMPLETE), Naming.RESPACED, division, stored
        )
        for division in all_divisions(sent)
        if is_same_person(division[NAME_POSITION], stored[NAME_POSITION])
    ]
    return max(fits, key=lambda fit: fit.likeness, default=None)


def _in_form_of(stored: StreetTexts, road: RoadFit) -> StreetTexts:
    """Return the numbered road that was sent, written as the data writes it where they agree."""
    sent, own = road.sent, numbered_roads(stored)[0]
    texts = dict(zip(STREET, stored, strict=True))
    if sent.leading != own.leading:
        texts["PRD"] = sent.leading
    if sent.trailing != own.trailing:
        texts["POD"] = sent.trailing
    if sent.variants != own.variants:
        texts["PRM"], texts["POM"] = "", " ".join(sorted(sent.variants))
    if sent.travel != own.travel:
        texts["DT"] = sent.travel and f"{sent.travel}bound"
    return street_texts(texts)


def _compare_words(sent: StreetTexts, stored: StreetTexts) -> StreetFit | None:
    """Compare the streets word by word, however the words are divided among the elements."""
    fit = _compare_as_divided(sent, stored)
    if fit and fit.likeness == Likeness.SAME:
        return fit
    if aligned := _align_with(sent, stored):
        return _compare_as_divided(aligned, stored)
    if fit:
        return fit
    # Some word fits no element, but the name may still be there: "Main Avenue" for Main Street.
    for division in all_divisions(sent):
        if fit := _compare_as_divided(division, stored):
            return fit
    return None


def _compare_as_divided(sent: StreetTexts, stored: StreetTexts) -> StreetFit | None:
    """Compare the streets element by element, moving no words. Return None for another name."""
    naming = _naming(sent[NAME_POSITION], stored[NAME_POSITION])
    return None if naming is None else StreetFit(_likeness(sent, stored), naming, sent, stored)


def is_same_street(one: StreetTexts, other: StreetTexts) -> bool:
    """Whether two streets in the data are the same, though spelled or divided differently."""
    if one == other:
        return True
    fits = (compare_streets(one, other), compare_streets(other, one))
    return any(fit and fit.likeness == Likeness.SAME and not fit.is_loose for fit in fits)


@lru_cache(maxsize=1024)
def all_divisions(sent: StreetTexts) -> list[StreetTexts]:
    """Return the street as it was sent, then with words moved out of its name, then moved in.

    The result is shared: do not change it.
    """
    moved_out = [
        street_texts(division) for division in reversed(street_divisions(street_elements(sent)))
    ]
    moved_in = []
    for division in moved_out:
        # Merge each run of elements around the name, from `first` up to `end`, into the name.
        for first in range(NAME_POSITION + 1):
            for end in range(NAME_POSITION + 1, len(STREET)):
                if division[first] and division[end - 1]:
                    texts = list(division)
                    texts[first:end] = [""] * (end - first)
                    texts[NAME_POSITION] = " ".join(filter(None, division[first:end]))
                    moved_in.append(tuple(texts))
    return list(dict.fromkeys(moved_out + moved_in))
