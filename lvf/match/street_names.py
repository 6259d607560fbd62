"""The street names of a place that look or sound like a given one."""

from collections import defaultdict
from collections.abc import Iterable

import jellyfish
from rapidfuzz import process
from rapidfuzz.distance import OSA

from lvf.index.addresses import AddressIndex
from lvf.text.keys import fold, key

# 21st and 31st are a slip of the finger apart, but are both real far more often than not.
_COST_OF_OTHER_DIGITS = 0.6
_COST_OF_SOUNDING_ALIKE = 1.3


def slips_allowed(text: str) -> int:
    return 1 if len(text) < 5 else 2 if len(text) < 10 else 3


def _digits(text: str) -> str:
    return "".join(filter(str.isdigit, text))


class StreetNames:
    def __init__(self, index: AddressIndex, places: Iterable[int]) -> None:
        names = index.names_in(places)
        # A slip in "Mt View" is near that spelling, and one in "Mount View" is near the key.
        self._names_of: dict[str, set[str]] = defaultdict(set)
        for name in names:
            for form in (key("RD", name), fold(name)):
                self._names_of[form].add(name)
        self._forms = list(self._names_of)
        self._by_sound: dict[str, set[str]] = defaultdict(set)
        for name in names:
            if not _digits(name):
                self._by_sound[jellyfish.metaphone(fold(name))].add(name)

    def like(self, name: str) -> dict[str, float]:
        """Similar names, each with how unlikely it is: about 1 for each slip."""
        sound = "" if _digits(name) else jellyfish.metaphone(fold(name))
        costs = dict.fromkeys(
            self._by_sound.get(sound, ()) if sound else (), _COST_OF_SOUNDING_ALIKE
        )
        for sent in {key("RD", name), fold(name)}:
            close = process.extract(
                sent,
                self._forms,
                scorer=OSA.distance,
                score_cutoff=slips_allowed(sent),
                limit=None,
            )
            for form, slips, _ in close:
                cost = slips + _COST_OF_OTHER_DIGITS * (_digits(form) != _digits(sent))
                for own in self._names_of[form]:
                    costs[own] = min(cost, costs.get(own, cost))
        return costs
