"""Finding the street names of a place that a typed name may have meant.

There are two searches. `close_to` finds ordinary misspellings, and is quick. `remote_from` finds
names that were shortened, reworded or badly misspelt. In each, rapidfuzz or a table makes a short
list, and `typos` or `shortened_names` weighs each name on it.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from math import inf

import jellyfish
from rapidfuzz import process
from rapidfuzz.distance import OSA, LCSseq

from lvf.index.addresses import AddressIndex
from lvf.text import vocabulary
from lvf.text.keys import fold, key, spelled_out, tokens
from lvf.validation.shortened_names import (
    CUSTOMARY_FORMS,
    CUSTOMARY_WEIGHT,
    LENGTH_FOR_A_TYPO,
    is_distinctive,
    is_minor,
    shortening_weight,
    words_weight,
)
from lvf.validation.typos import misspelling_weight, typos_allowed, weight_allowed

# These are on the scale of `suggest`, where one typo costs about 1.
_LEAST_COST = 0.92
LEAST_REMOTE_COST = 1.4
_COST_OF_REMOTENESS = 0.2
# 21st and 31st are one typo apart, but both are usually real streets. With this added, another
# number comes after the same number with any direction and type.
_COST_OF_OTHER_NUMBER = 1.6
# Where the data has both First and 1st, Frist is nearer to the one in words.
_COST_OF_OTHER_NOTATION = 0.02
# The weight of the least likely single typo, away from the start of a name.
_WEIGHT_OF_ONE_TYPO = 1.2
# This is added where minor words differ, which puts that among the less common typos.
_WEIGHT_OF_REWORDING = 0.3
# Any two typos are allowed from this length. In a shorter name, they usually make another name.
_LENGTH_FOR_ANY_TYPOS = 6
# No name is nearly this long, and weighing one would be slow.
_MAX_LENGTH = 80

_NUMBER = re.compile(r"\d+")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th)")
_ORDINAL_WORDS = {str(number): word for word, number in vocabulary.ORDINALS.items()} | {
    str(tens + units): tens_word + word
    for tens_word, tens in vocabulary.TENS.items()
    for word, units in vocabulary.ORDINALS.items()
    if units < 10
}


def _cost(weight: float) -> float:
    """Put a weight on the scale of `suggest`.

    Single typos differ only a little in cost, so that a direction or a type counts for more.
    """
    return _LEAST_COST + min(weight, _WEIGHT_OF_ONE_TYPO) / 8 + max(weight - _WEIGHT_OF_ONE_TYPO, 0)


def _forms(name: str) -> set[str]:
    """Return the forms of a name in which a typo may be made, such as "mtview" and "mountview"."""
    name_key = key("RD", name)
    forms = {name_key, fold(name)}
    if ordinal := _ORDINAL.fullmatch(name_key):
        forms.add(_ORDINAL_WORDS.get(ordinal[1], name_key))
    return forms - {""}


@lru_cache(maxsize=4096)
def _words(name: str) -> list[str]:
    """Return the words of a name, spelled out. The result is shared: do not change it."""
    return spelled_out(name)


@lru_cache(maxsize=4096)
def _core(name: str) -> str:
    """Return a name without its initials and minor words: "asaph" for Saint Asaph."""
    return "".join(word for word in _words(name) if not is_minor(word))


def _numbers(name: str) -> list[str]:
    return _NUMBER.findall(key("RD", name))


def _keep_least(weights: dict[str, float], names: Iterable[str], weight: float) -> None:
    for name in names:
        weights[name] = min(weight, weights.get(name, weight))


class _WordIndex:
    """Finds the names that share a word, or their initials, with a typed name."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names_by_word: dict[str, list[str]] = defaultdict(list)
        self._names_by_initials: dict[str, list[str]] = defaultdict(list)
        for name in names:
            words = spelled_out(name)
            for word in self._telling_words(words):
                self._names_by_word[word].append(name)
            for initials in self._initials(words):
                self._names_by_initials[initials].append(name)
        self._words = list(self._names_by_word)
        self._names_by_sound: dict[str, list[str]] = defaultdict(list)
        for word in filter(str.isalpha, self._words):
            self._names_by_sound[jellyfish.metaphone(word)] += self._names_by_word[word]

    @staticmethod
    def _telling_words(words: list[str]) -> set[str]:
        return set(filter(is_distinctive, words)) or {word for word in words if not is_minor(word)}

    @staticmethod
    def _initials(words: list[str]) -> set[str]:
        """Return the ways to write a name of several words by initials: mlkj, mlk and mlking."""
        major = [word for word in words if len(word) == 1 or not is_minor(word)]
        found = {"".join(word[0] for word in each) for each in (words, major) if len(each) > 1}
        if len(major) > 1:
            found.add("".join(word[0] for word in major[:-1]) + major[-1])
        return found

    def _lists(self, words: list[str]) -> Iterator[list[str]]:
        for word in self._telling_words(words):
            yield self._names_by_initials.get(word, [])
            yield self._names_by_sound.get(jellyfish.metaphone(word), [])
            for form in CUSTOMARY_FORMS.get(word, ()):
                yield self._names_by_word.get(form, [])
            typos = typos_allowed(word[1:]) if len(word) > 3 else 0
            for found, _, _ in process.extract(
                word, self._words, scorer=OSA.distance, score_cutoff=typos, limit=None
            ):
                yield self._names_by_word[found]
        for initials in self._initials(words):
            yield self._names_by_word.get(initials, [])
            # Two initials are shared by many names, of which few also start alike.
            same = self._names_by_initials.get(initials, [])
            start = words[0][:2]
            yield [name for name in same if len(initials) > 2 or name.lower().startswith(start)]

    def sharing(self, words: list[str]) -> set[str]:
        """Return the names that are worth weighing word by word."""
        return {name for names in self._lists(words) for name in names}


class StreetNames:
    """The street names in some places of one index, arranged by spelling, sound and word."""

    def __init__(self, index: AddressIndex, places: Iterable[int]) -> None:
        self._names = index.names_in(places)
        self._names_by_form: dict[str, list[str]] = defaultdict(list)
        self._forms_by_sound: dict[str, list[str]] = defaultdict(list)
        self._names_by_core: dict[str, list[str]] = defaultdict(list)
        for name in self._names:
            if " " in name and (core := _core(name)):
                self._names_by_core[core].append(name)
            for form in sorted(_forms(name)):
                self._names_by_form[form].append(name)
        self._forms = list(self._names_by_form)
        for form in filter(str.isalpha, self._forms):
            self._forms_by_sound[jellyfish.metaphone(form)].append(form)

    @cached_property
    def _word_index(self) -> _WordIndex:
        return _WordIndex(self._names)

    def close_to(self, name: str, max_typos: int | None = None) -> dict[str, float]:
        """Return the names that look or sound like this one, each with its cost.

        Unless `max_typos` is given, the name's length decides how many typos are allowed.
        """
        weights: dict[str, float] = {}
        if len(name) > _MAX_LENGTH:
            return {}
        for typed in {key("RD", name), fold(name)} - {""}:
            for form, weight in self._close_forms(typed, max_typos or typos_allowed(typed)):
                _keep_least(weights, self._names_by_form.get(form, ()), weight)
        if len(core := _core(name)) > 2:
            same_core = self._names_by_core.get(core, []) + self._names_by_form.get(core, [])
            for stored in same_core:
                weight = words_weight(_words(name), _words(stored))
                if weight < inf:
                    _keep_least(weights, [stored], weight + _WEIGHT_OF_REWORDING)
        numbers = _numbers(name)
        costs = {}
        for stored, weight in weights.items():
            costs[stored] = _cost(weight) if weight else 0.0
            if numbers and _numbers(stored) not in ([], numbers):
                costs[stored] += _COST_OF_OTHER_NUMBER
            if weight and stored[0].isdigit() != name[0].isdigit():
                costs[stored] += _COST_OF_OTHER_NOTATION
        return costs

    def _close_forms(self, typed: str, max_typos: int) -> Iterator[tuple[str, float]]:
        for form in CUSTOMARY_FORMS.get(typed, ()):
            yield form, CUSTOMARY_WEIGHT
        close = process.extract(
            typed,
            self._forms,
            scorer=OSA.distance,
            score_cutoff=max_typos,
            limit=None,
        )
        for form, typos, _ in close:
            weight = misspelling_weight(typed, form)
            if typos <= 1 or len(typed) >= _LENGTH_FOR_ANY_TYPOS or weight <= weight_allowed(typed):
                yield form, weight
        if typed.isalpha() and (sound := jellyfish.metaphone(typed)):
            alike = set(self._forms_by_sound.get(sound, ())) - {form for form, _, _ in close}
            yield from self._misspelt_forms(typed, alike)

    @staticmethod
    def _misspelt_forms(typed: str, forms: Iterable[str]) -> Iterator[tuple[str, float]]:
        for form in forms:
            if (weight := misspelling_weight(typed, form)) <= weight_allowed(typed):
                yield form, weight

    def remote_from(self, name: str) -> dict[str, float]:
        """Return the names of which this one may be a short form or a bad misspelling."""
        weights: dict[str, float] = {}
        if len(name) > _MAX_LENGTH:
            return {}
        if not _numbers(name):
            for typed in {key("RD", name), fold(name)} - {""}:
                for form, weight in self._remote_forms(typed):
                    _keep_least(weights, self._names_by_form[form], weight)
        # The words are also tried as typed, since the Ml in Ml King is not Mill.
        for words in map(list, {tuple(_words(name)), tuple(tokens(name))}):
            for stored in self._word_index.sharing(words):
                _keep_least(weights, [stored], words_weight(words, _words(stored)))
        return {
            stored: max(LEAST_REMOTE_COST + weight / 20, _cost(weight) + _COST_OF_REMOTENESS)
            for stored, weight in weights.items()
            if weight < inf
        }

    def _remote_forms(self, typed: str) -> Iterator[tuple[str, float]]:
        # A short form has its letters in the whole name, in order. A long one may have one typo.
        shared = len(typed) - (len(typed) >= LENGTH_FOR_A_TYPO)
        for form, _, _ in process.extract(
            typed, self._forms, scorer=LCSseq.similarity, score_cutoff=shared, limit=None
        ):
            yield form, shortening_weight(typed, form)
        if len(typed) > 3:
            nearest = process.extract(
                typed, self._forms, scorer=OSA.normalized_distance, score_cutoff=0.5, limit=None
            )
            # Weighing is slow, so it is kept for the names that also sound much alike.
            sound, slack = jellyfish.metaphone(typed), 1 if len(typed) < 7 else 2
            alike = (
                form
                for form, _, _ in nearest
                if OSA.distance(sound, jellyfish.metaphone(form)) <= slack
            )
            yield from self._misspelt_forms(typed, alike)
