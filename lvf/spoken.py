"""Matching a street name by its words alone, however they were divided among the elements."""

from collections.abc import Iterator
from functools import lru_cache

from lvf import vocabulary as words
from lvf.elements import STREET
from lvf.spelling import fold, key, tokens

# Words that share an abbreviation are run together here, and told apart by `divided_as`.
_ALIKE = {"saint": "street", "doctor": "drive", "co": "county", "i": "interstate"}
_WHOLE = {
    short: fold(word)
    for table in (words.POST_MODIFIERS, words.STREET_TYPES, words.DIRECTIONS)
    for short, word in table.items()
} | _ALIKE
_MOST_WORDS = 14


@lru_cache(maxsize=1 << 14)
def spoken_key(name: str) -> str:
    whole = "".join(_WHOLE.get(word) or key("RD", word) for word in tokens(name))
    return whole.replace("highwayhighway", "highway")  # "US" alone is a highway already


def _divisions(parts: list[str], keys: list[tuple[str, str]]) -> Iterator[dict[str, str]]:
    if not keys:
        yield from [] if parts else [{}]
        return
    (element, wanted), *others = keys
    for end in range(1, len(parts) - len(others) + 1):
        if key(element, text := " ".join(parts[:end])) == wanted:
            yield from ({element: text, **rest} for rest in _divisions(parts[end:], others))


def divided_as(name: str, street_keys: dict[str, str]) -> dict[str, str] | None:
    """The words of `name` in the elements of a street, if they are that street's."""
    keys = [(element, street_keys[element]) for element in STREET if element in street_keys]
    for parts in (name.split(), name.replace("-", " ").split()):
        if len(parts) <= _MOST_WORDS and (found := next(_divisions(parts, keys), None)):
            return found
    return None
