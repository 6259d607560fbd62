"""Which spellings validate: the data's own, and the same spelled out, in any letter case."""

import unicodedata
from functools import lru_cache

from lvf.text import vocabulary
from lvf.text.keys import fold, key, spelled_out, tokens, whole_word

_CACHE_SIZE = 1 << 16


def caseless(text: str) -> str:
    """Remove the only differences that validation always ignores: letter case and Unicode form."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFC", text).casefold()


@lru_cache(maxsize=_CACHE_SIZE)
def standard_form(element: str, text: str) -> str:
    """Return `text` as CLDXF asks: directions and types spelled out, and the state as its code."""
    if element == "A1":
        return vocabulary.STATE_CODES.get(whole_word(element, text), text)
    if element == "A2":
        name, _, last = text.rpartition(" ")
        if name and fold(last) in ("co", "cnty"):
            return name + (" COUNTY" if name.isupper() else " County")
    if element == "STS" and fold(text) in vocabulary.AMBIGUOUS_TYPES:
        return text  # Spelling it out would be a guess.
    return whole_word(element, text)


@lru_cache(maxsize=_CACHE_SIZE)
def valid_spellings(element: str, text: str) -> frozenset[str]:
    """Return the spellings that validate against the data's `text`, each made `caseless`."""
    spellings = {text, standard_form(element, text)}
    if element == "A1":
        spellings.add(whole_word(element, text))
    elif element == "A2" and fold(text.rpartition(" ")[2]) not in vocabulary.COUNTY_WORDS:
        spellings |= {f"{text} {word}" for word in ("County", "Parish", "Borough")}
    elif element in ("RD", "A3", "A4", "A5", "PCN") and text.isascii():
        # Spelling out drops accents, and a name without its accents must not validate.
        words = spelled_out(text)
        if len(words) > 1 or words != tokens(text):
            spellings.add(" ".join(words))
    elif element == "STS":
        spellings.update(vocabulary.AMBIGUOUS_TYPES.get(fold(text), ())[:1])
    elif element == "UNIT":
        label, _, value = text.partition(" ")
        if not value:
            # The data gives no type of unit, so it cannot contradict any.
            spellings |= {f"{kind} {text}" for kind in set(vocabulary.UNIT_TYPES.values())}
        elif unit_type := vocabulary.UNIT_TYPES.get(fold(label)):
            spellings |= {value, f"{unit_type} {value}"}
    elif element == "HNS" and key(element, text) == "1/2":
        spellings |= {"1/2", "½"}
    return frozenset(map(caseless, spellings))
