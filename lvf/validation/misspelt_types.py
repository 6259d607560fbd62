"""Reading a street whose type or direction is misspelt, or is run together with its name."""

from collections.abc import Iterator
from functools import lru_cache

from rapidfuzz.distance import OSA

from lvf.text import vocabulary
from lvf.text.elements import NAME_POSITION, STREET, StreetTexts
from lvf.text.keys import fold, key

_PRE_DIRECTION, _TYPE = STREET.index("PRD"), STREET.index("STS")
# Rarer types, such as Ford and Wood, end too many names to be cut off them.
_COMMON = """
    Alley Avenue Boulevard Circle Court Drive Expressway Highway Lane Parkway Pike Place Plaza Road
    Square Street Terrace Trail Turnpike Way
"""
_COMMON_TYPES = {
    spelling: word for spelling, word in vocabulary.STREET_TYPES.items() if word in _COMMON.split()
}
_JOINED_TYPES = f"st av ave rd dr ln ct pl blvd pkwy hwy {_COMMON.lower()}".split()
_SHORTEST_NAME = 3


def is_common_type(text: str) -> bool:
    return fold(text) in _COMMON_TYPES


@lru_cache(maxsize=4096)
def types_resembling(text: str) -> frozenset[str]:
    """Return the keys of the common types that a word may be a misspelling of, or be cut from."""
    word = fold(text)
    if len(word) < 2 or word in vocabulary.STREET_TYPES or word in vocabulary.DIRECTIONS:
        return frozenset()
    return frozenset(
        key("STS", whole)
        for spelling, whole in _COMMON_TYPES.items()
        if spelling.startswith(word)
        or sorted(spelling) == sorted(word)
        or (len(word) > 2 and OSA.distance(word, spelling) <= (2 if len(word) > 5 else 1))
    )


def _with(street: StreetTexts, name: str, position: int, text: str) -> StreetTexts:
    texts = list(street)
    texts[NAME_POSITION], texts[position] = name, text
    return tuple(texts)


def repaired_streets(street: StreetTexts) -> Iterator[StreetTexts]:
    """Yield the street with a type or direction taken out of its name: Main Stret, NMain."""
    name = street[NAME_POSITION]
    lower = name.lower().rstrip(".")
    if not street[_TYPE]:
        rest, _, last = name.rpartition(" ")
        if rest:
            for street_type in sorted(types_resembling(last)):
                yield _with(street, rest, _TYPE, street_type)
        for ending in _JOINED_TYPES:
            rest = lower.removesuffix(ending)
            if _SHORTEST_NAME <= len(rest) < len(lower) and not rest.endswith(" "):
                yield _with(street, rest, _TYPE, ending)
    if not street[_PRE_DIRECTION]:
        for direction in vocabulary.DIRECTIONS:
            rest = lower.removeprefix(direction)
            if _SHORTEST_NAME <= len(rest) < len(lower) and not rest.startswith(" "):
                yield _with(street, rest, _PRE_DIRECTION, direction)
        first, _, rest = lower.partition(" ")
        for direction in ("north", "south", "east", "west"):
            if rest and OSA.distance(first, direction) == 1:
                yield _with(street, rest, _PRE_DIRECTION, direction)
