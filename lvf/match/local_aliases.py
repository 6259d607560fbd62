"""Making further readings of an address, with local spellings replaced by the data's own.

An alias only adds a reading. The reading as it was sent is still matched, so a real name in the
data beats an alias, and a reading by an alias finds only records in the alias's place.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations

from lvf.match.compare_street import is_same_street
from lvf.text.elements import (
    NAME_POSITION,
    STREET,
    TOWN_NAMES,
    Address,
    street_elements,
    street_texts,
)
from lvf.text.keys import key, spoken_key
from lvf.text.local_aliases import WHOLE_STREET, LocalAlias
from lvf.text.readings import Reading
from lvf.text.streets import split_street, street_divisions

# Each reading costs a search, and no real address is respelled in more ways than this.
_MAX_READINGS = 32
# A direction, type or modifier is looked for in this many words at most.
_MAX_WORDS_IN_AFFIX = 3

# An alias, and the address with that alias replaced.
_Replacement = tuple[LocalAlias, Address]


def _table_key(element: str, text: str) -> tuple[str, str]:
    if element == WHOLE_STREET:
        return element, spoken_key(text)
    # People do not know whether a name is their town, their community or their postal city.
    element = "A3" if element in TOWN_NAMES else element
    return element, key(element, text)


def _with_street(address: Address, street: Address) -> Address:
    """Return the address with another street, but the same direction of travel."""
    kept = {name: text for name, text in address.items() if name not in STREET or name == "DT"}
    return {**kept, **street}


class AliasTable:
    """The local aliases of all sources, by their element and local spelling."""

    def __init__(self, aliases: Iterable[LocalAlias]) -> None:
        self._by_key: dict[tuple[str, str], list[LocalAlias]] = {}
        # Sorting keeps the order of rows and files from deciding anything.
        for alias in sorted(aliases, key=lambda alias: (*alias[:3], sorted(alias.place.items()))):
            self._by_key.setdefault(_table_key(alias.element, alias.local), []).append(alias)
        self._elements = {element for element, _ in self._by_key}

    def __bool__(self) -> bool:
        return bool(self._by_key)

    def has_name(self, element: str, text: str) -> bool:
        """Whether `text` is a local spelling of this element, in any place and at any time."""
        return bool(self._by_key) and _table_key(element, text) in self._by_key

    def readings(self, readings: Iterable[Reading], at: float) -> list[Reading]:
        """Return the readings that come of replacing one or more local spellings."""
        found: list[Reading] = []
        for reading in readings:
            variants = [reading]
            # The directions and types come first, since the name is found by taking them off.
            affixes = [element for element in STREET if element != "RD"]
            others = [element for element in reading.sent if element not in STREET]
            for element in (*affixes, "RD", WHOLE_STREET, *others):
                variants += [
                    variant.with_alias(alias, address)
                    for variant in variants[:_MAX_READINGS]
                    for alias, address in self._replacements(element, variant)
                    if alias.effective <= at < alias.expires
                ]
            found += variants[1:]
        return found[:_MAX_READINGS]

    def _aliases(self, element: str, text: str) -> list[LocalAlias]:
        return self._by_key.get(_table_key(element, text), [])

    def _replacements(self, element: str, reading: Reading) -> Iterator[_Replacement]:
        sent = reading.sent
        if element not in (*STREET, WHOLE_STREET):
            for alias in self._aliases(element, sent[element]):
                yield alias._replace(element=element), {**sent, element: alias.own}
        elif reading.street is None or element not in self._elements:
            return
        elif element == WHOLE_STREET:
            street = (*reading.street[:-1], "")
            for alias in self._aliases(element, " ".join(street)):
                # The key is lossy: E Street and East Street share one.
                if is_same_street(street, street_texts(split_street(alias.local))):
                    yield alias, _with_street(sent, split_street(alias.own))
        elif element == "RD":
            for division in street_divisions(street_elements(reading.street)):
                for alias in self._aliases(element, division["RD"]):
                    yield alias, _with_street(sent, {**division, "RD": alias.own})
        elif sent.get(element):
            for alias in self._aliases(element, sent[element]):
                yield alias, {**sent, element: alias.own}
        else:
            yield from self._replacements_within_name(element, sent)

    def _replacements_within_name(self, element: str, sent: Address) -> Iterator[_Replacement]:
        """Replace a direction, type or modifier that came in RD with the rest of the street."""
        words = sent.get("RD", "").split()
        is_leading = STREET.index(element) < NAME_POSITION
        for start, end in combinations(range(len(words) + 1), 2):
            leaves_a_name = end < len(words) if is_leading else start > 0
            if leaves_a_name and end - start <= _MAX_WORDS_IN_AFFIX:
                for alias in self._aliases(element, " ".join(words[start:end])):
                    yield alias, {**sent, "RD": " ".join([*words[:start], alias.own, *words[end:]])}
