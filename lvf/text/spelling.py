"""The spellings that validate: the data's own, and that spelled out, in any letter case."""

import unicodedata
from functools import lru_cache

from lvf.text import vocabulary as words
from lvf.text.keys import fold, key, spelled_out, tokens, whole_word

_CACHE_SIZE = 1 << 16


def plain(text: str) -> str:
    """`text` without the differences that even validation ignores: case and Unicode form."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFC", text).casefold()


@lru_cache(maxsize=_CACHE_SIZE)
def standard_form(element: str, text: str) -> str:
    """`text` as CLDXF asks for it: directions and types spelled out, the state as its code."""
    if element == "A1":
        return words.STATE_CODES.get(whole_word(element, text), text)
    if element == "A2":
        name, _, last = text.rpartition(" ")
        if name and fold(last) in ("co", "cnty"):
            return name + (" COUNTY" if name.isupper() else " County")
    return whole_word(element, text)


@lru_cache(maxsize=_CACHE_SIZE)
def valid_spellings(element: str, text: str) -> frozenset[str]:
    """The spellings, in lower case, that validate against the data's `text`."""
    spellings = {text, standard_form(element, text)}
    if element == "A1":
        spellings.add(whole_word(element, text))
    elif element == "A2" and fold(text.rpartition(" ")[2]) not in words.COUNTY_WORDS:
        spellings |= {f"{text} {word}" for word in ("County", "Parish", "Borough")}
    elif element in ("RD", "A3", "A4", "A5", "PCN") and text.isascii():
        if len(whole := spelled_out(text)) > 1 or whole != tokens(text):
            spellings.add(" ".join(whole))
    elif element == "UNIT":
        label, _, value = text.partition(" ")
        if value and (unit_type := words.UNIT_TYPES.get(fold(label))):
            spellings |= {value, f"{unit_type} {value}"}
        elif not value:
            spellings |= {f"{kind} {text}" for kind in set(words.UNIT_TYPES.values())}
    elif element == "HNS" and key(element, text) == "1/2":
        spellings |= {"1/2", "½"}
    return frozenset(map(plain, spellings))
