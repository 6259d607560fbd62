"""Finding the street names of a place that look or sound like a given name."""

from collections import defaultdict
from collections.abc import Iterable

import jellyfish
from rapidfuzz import process
from rapidfuzz.distance import OSA

from lvf.index.addresses import AddressIndex
from lvf.text.keys import fold, key

# These are on the scale of `suggest`, where one typo costs 1.
# 21st and 31st are one typo apart, but both are usually real streets, so this is added.
_COST_OF_OTHER_DIGITS = 0.6
_COST_OF_SOUNDING_ALIKE = 1.3


def typos_allowed(text: str) -> int:
    """Return how many typos a similar text may differ by. A longer text is allowed more.

    A typo is a character that is left out, put in, changed, or swapped with the next. The number of
    them between two texts is their optimal string alignment (OSA) distance.
    """
    if len(text) < 5:
        return 1
    if len(text) < 10:
        return 2
    return 3


def _digits(text: str) -> str:
    return "".join(filter(str.isdigit, text))


class StreetNames:
    """The street names in some places of one index, arranged by spelling and by sound."""

    def __init__(self, index: AddressIndex, places: Iterable[int]) -> None:
        # Each name has two forms, since a typo may be made in either: "mtview" and "mountview".
        self._names_by_form: dict[str, set[str]] = defaultdict(set)
        self._names_by_sound: dict[str, set[str]] = defaultdict(set)
        for name in index.names_in(places):
            for form in (key("RD", name), fold(name)):
                self._names_by_form[form].add(name)
            if not _digits(name):
                self._names_by_sound[jellyfish.metaphone(fold(name))].add(name)
        self._forms = list(self._names_by_form)

    def similar_to(self, name: str) -> dict[str, float]:
        """Return the names that look or sound like this one, each with its cost."""
        costs: dict[str, float] = {}
        if not _digits(name) and (sound := jellyfish.metaphone(fold(name))):
            costs = dict.fromkeys(self._names_by_sound.get(sound, ()), _COST_OF_SOUNDING_ALIKE)
        for sent in {key("RD", name), fold(name)}:
            close = process.extract(
                sent,
                self._forms,
                scorer=OSA.distance,
                score_cutoff=typos_allowed(sent),
                limit=None,
            )
            for form, typos, _ in close:
                cost = float(typos)
                if _digits(form) != _digits(sent):
                    cost += _COST_OF_OTHER_DIGITS
                for stored in self._names_by_form[form]:
                    costs[stored] = min(cost, costs.get(stored, cost))
        return costs
