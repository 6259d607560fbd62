"""Two ways to compare text: by key, for routing, and by spelling, for validation.

Two values have the same key when they differ only in case, spacing, punctuation, accents or
abbreviation. A value is validly spelled when it is the data's own or its standard form.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from lvf import vocabulary as words
from lvf.elements import STREET, Address

UNINCORPORATED = "unincorporated"

_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:st|nd|rd|th)\b|\d+(?:[./]\d+)?")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_APOSTROPHES = str.maketrans({"'": None, "\u2019": None, "`": None, "\u2044": "/"})
_TOWN_TITLE = re.compile(r"^(?:city|town|village|borough) of ", re.IGNORECASE)
_CACHE_SIZE = 1 << 16


def tokens(text: str) -> list[str]:
    """The words and numbers of `text`, in lower case and without accents or punctuation."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", _VULGAR_FRACTION.sub(r" \g<0>", text))
        text = "".join(char for char in text if not unicodedata.combining(char))
    return _TOKEN.findall(text.casefold().translate(_APOSTROPHES))


def _run_together(parts: list[str]) -> str:
    """Join tokens so that spacing is lost, except between numbers: 24 1/2 is not 241/2."""
    joined = ""
    for part in parts:
        joined += f" {part}" if joined[-1:].isdigit() and part[0].isdigit() else part
    return joined


def fold(text: str) -> str:
    return _run_together(tokens(text))


def _ordinal(number: int) -> str:
    teen = number % 100 in (11, 12, 13)
    return f"{number}{'th' if teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _numbered(parts: list[str]) -> list[str]:
    """Write ordinals with digits: Twenty-First is 21st."""
    result: list[str] = []
    for part in parts:
        number = words.ORDINALS.get(part)
        if number and number < 10 and result and result[-1] in words.TENS:
            number += words.TENS[result.pop()]
        result.append(_ordinal(number) if number else part)
    return result


def _name_key(text: str) -> str:
    """A name of one word is taken as it stands: E is not East, and St is not Street."""
    parts = tokens(text)
    if len(parts) < 2:
        return "".join(_numbered(parts))
    if parts[0] != "i" or parts[1][0].isdigit():
        parts[0] = words.NAME_OPENERS.get(parts[0], parts[0])
    if parts[-1][0].isdigit() and (road := words.STREET_TYPES.get("".join(parts[:-1]))):
        return fold(road) + parts[-1]
    return _run_together([_whole_word(part) for part in _numbered(parts)])


def _whole_word(part: str) -> str:
    word = words.STREET_TYPES.get(part, part)
    return part if " " in word else word.lower()


def _town_key(text: str) -> str:
    first, space, rest = _TOWN_TITLE.sub("", text).partition(" ")
    if rest:
        first = words.DIRECTIONS.get(fold(first), first)
    key = _name_key(first + space + rest)
    return UNINCORPORATED if key in ("uninc", "unincorporatedarea") else key


def _county_key(text: str) -> str:
    parts = tokens(text)
    if len(parts) > 1 and parts[-1] in words.COUNTY_WORDS:
        parts.pop()
    elif len(parts) > 2 and parts[:2] == ["county", "of"]:
        del parts[:2]
    return _name_key(" ".join(parts))


def _postal_key(text: str) -> str:
    code = "".join(tokens(text))
    return code[:5] if len(code) == 9 and code.isdigit() else code


def _without(labels: dict[str, str]) -> Callable[[str], str]:
    """Key a value without its label: Apt 02 and #2 are both unit 2."""

    def bare_key(text: str) -> str:
        parts = _numbered(tokens(text))
        parts = [part for part in parts if part not in labels] or parts
        return _run_together([re.sub(r"^0*(\d+)(?:st|nd|rd|th)?$", r"\1", part) for part in parts])

    return bare_key


_WHOLE_WORDS = {
    "country": words.COUNTRIES,
    "A1": words.STATES,
    "PRM": words.PRE_MODIFIERS,
    "PRD": words.DIRECTIONS,
    "STP": words.STREET_TYPES | {"i": "Interstate", "ih": "Interstate"},
    "STS": words.STREET_TYPES,
    "POD": words.DIRECTIONS,
    "POM": words.POST_MODIFIERS,
    "UNIT_PRETYPE": words.UNIT_TYPES,
}
_KEYS: dict[str, Callable[[str], str]] = {
    "A2": _county_key,
    "PC": _postal_key,
    **dict.fromkeys(("A3", "A4", "A5", "PCN", "MSAG"), _town_key),
    **dict.fromkeys(("RD", "LMK", "SITE"), _name_key),
    **dict.fromkeys(("UNIT", "UNIT_VALUE"), _without(words.UNIT_TYPES)),
    **{element: _without(labels) for element, labels in words.SUBADDRESS_WORDS.items()},
}


def _whole(element: str, text: str) -> str:
    known = _WHOLE_WORDS[element]
    if element == "STS" and fold(text) not in known:  # two types, as in 29th Street Court
        return " ".join(known.get(fold(word), word) for word in text.split())
    return known.get(fold(text), text)


@lru_cache(maxsize=_CACHE_SIZE)
def key(element: str, text: str) -> str:
    """What routing compares. Blank text, and text that is only punctuation, has an empty key."""
    if element in _WHOLE_WORDS:
        return fold(_whole(element, text))
    return _KEYS.get(element, fold)(text)


def street_key(address: Address) -> str:
    """The keys of all of a street's elements, as one."""
    return "".join([f"{e}={key(e, address[e])}" for e in STREET if e in address])


def _in_case_of(model: str, text: str) -> str:
    return text.upper() if model.isupper() else text


@lru_cache(maxsize=_CACHE_SIZE)
def standard_form(element: str, text: str) -> str:
    """`text` as CLDXF asks for it: directions and types spelled out, the state as its code."""
    if element == "A1":
        return words.STATE_CODES.get(_whole(element, text), text)
    if element in _WHOLE_WORDS:
        return _whole(element, text)
    if element == "A2":
        name, _, last = text.rpartition(" ")
        if name and fold(last) in ("co", "cnty"):
            return name + _in_case_of(name, " County")
    return text


@lru_cache(maxsize=_CACHE_SIZE)
def valid_spellings(element: str, text: str) -> frozenset[str]:
    """The spellings, in lower case, that validate against the data's `text`."""
    spellings = {text, standard_form(element, text)}
    if element == "A1":
        spellings.add(_whole(element, text))
    elif element == "A2" and fold(text.rpartition(" ")[2]) not in words.COUNTY_WORDS:
        spellings |= {f"{text} {word}" for word in ("County", "Parish", "Borough")}
    elif element == "RD" and len(parts := tokens(text)) > 1:
        opener = parts[0] if parts[0] == "i" else words.NAME_OPENERS.get(parts[0], parts[0])
        if text.isascii():
            spellings.add(" ".join(map(_whole_word, (opener, *parts[1:]))))
    elif element == "UNIT":
        label, _, value = text.partition(" ")
        if value and (whole := words.UNIT_TYPES.get(fold(label))):
            spellings |= {value, f"{whole} {value}"}
        elif not value:
            spellings |= {f"{whole} {text}" for whole in set(words.UNIT_TYPES.values())}
    elif element == "HNS":
        spellings |= {"1/2", "½"} if key(element, text) == "1/2" else set()
    return frozenset(map(plain, spellings))


def plain(text: str) -> str:
    """`text` without the differences that even validation ignores: case and Unicode form."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFC", text).casefold()
