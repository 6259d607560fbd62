"""Keys: text with case, spacing, punctuation, accents and abbreviations taken out.

A key finds candidates, and shows that two values may be equivalent. It also drops things that tell
addresses apart, such as the title in "Village of Ash" and the type in "Lot 5". `qualifier` gives
those, and the matcher compares them separately.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from lvf.text import vocabulary as words
from lvf.text.elements import TOWN_NAMES

UNINCORPORATED = "unincorporated"

_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:st|nd|rd|th)\b|\d+(?:[./]\d+)?")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_DOTTED_PAIR = re.compile(r"\b(u)\.(s)\b|\b([ns])\.([ew])\b")
# Apostrophes go, the Hawaiian okina too. The letters are those that Unicode does not decompose.
_PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("'`\u2018\u2019\u02bb\u02bc", "")
    | {"\u2044": "/", "ø": "o", "đ": "d", "ł": "l", "æ": "ae", "œ": "oe"}
)
_TITLE = "|".join(words.TOWN_TITLES)
_TOWN_TITLE = re.compile(
    rf"^({_TITLE})\.? of |, ?({_TITLE})\.? of$| ?\(({_TITLE})(?: of)?\)$", re.IGNORECASE
)
_CACHE_SIZE = 1 << 16


def tokens(text: str) -> list[str]:
    """The words and numbers of `text`, in lower case and without accents or punctuation."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", _VULGAR_FRACTION.sub(r" \g<0>", text))
        text = "".join(char for char in text if not unicodedata.combining(char))
    text = text.casefold().translate(_PLAIN_CHARACTERS)
    if "." in text:  # U.S. and N.E. are one word each
        text = _DOTTED_PAIR.sub(lambda pair: pair[0].replace(".", ""), text)
    return _TOKEN.findall(text)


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


def _type_word(part: str) -> str:
    word = words.STREET_TYPES.get(part, part)
    return part if " " in word else word.lower()


def _meaning_in_name(parts: list[str], at: int) -> str:
    """What one word of a name of several words stands for. Its neighbours decide."""
    part, following = parts[at], "".join(parts[at + 1 : at + 2])
    if part in words.TITLES and following:
        if part == "st" and words.STREET_TYPES.get(following) in words.NUMBERED_ROAD_TYPES:
            return "state"
        is_a_type = (
            following in words.STREET_TYPES
            or following in words.DIRECTIONS
            or following in words.POST_MODIFIERS
            or parts[at - 1][0].isdigit()
        )
        if at == 0 or not is_a_type:
            return words.TITLES[part]
    if part == "co" and following:
        return "county"
    if part == "i" and following[:1].isdigit():
        return "interstate"
    if part in words.DIRECTIONS:
        others = "".join(parts[:at] + parts[at + 1 :])
        is_a_letter = words.STREET_TYPES.get(others) in words.LETTERED_ROAD_TYPES
        return part if is_a_letter else words.DIRECTIONS[part].lower()
    return words.NAME_WORDS.get(part) or _type_word(part)


def spelled_out(name: str) -> list[str]:
    """The words of a name, with each abbreviation replaced by the word that it stands for.

    A name of one word is spelled out only if it can be nothing but an abbreviation, as in Lk
    Avenue. E is not East, and St is not Street.
    """
    parts = tokens(name)
    if len(parts) != 1:
        return [_meaning_in_name(parts, at) for at in range(len(parts))]
    is_contraction = len(parts[0]) > 2 and set(parts[0][1:]).isdisjoint("aeiou")
    return [_type_word(parts[0])] if is_contraction or parts[0] in words.SHORT_NAMES else parts


def name_words(name: str) -> list[str]:
    """The words of a name as they are spoken. Unlike a key, they keep their spacing."""
    parts = _numbered(spelled_out(name))
    if parts[1:] and parts[-1][0].isdigit():
        road = words.STREET_TYPES.get("".join(tokens(name)[:-1]))
        if road:
            return [*road.lower().split(), parts[-1]]
    return parts


def _name_key(text: str) -> str:
    return _run_together(name_words(text))


def _town_key(text: str) -> str:
    parts = tokens(_TOWN_TITLE.sub("", text))
    if parts[:2] in (["township", "of"], ["twp", "of"]):
        parts = [*parts[2:], "township"]
    town = _name_key(" ".join(parts))
    return UNINCORPORATED if town in ("uninc", "unincorporatedarea") else town


def _county_key(text: str) -> str:
    parts = tokens(text)
    if len(parts) > 1 and parts[-1] in words.COUNTY_WORDS:
        parts.pop()
    elif len(parts) > 2 and parts[:2] == ["county", "of"]:
        del parts[:2]
    return _name_key(" ".join(parts))


def _postal_key(text: str) -> str:
    digits = text.replace("-", "").replace(" ", "")
    return digits[:5] if len(digits) == 9 and digits.isdigit() else "".join(tokens(text))


def _plain_number(part: str) -> str:
    """02, 2nd and 2.0 are all 2."""
    if number := re.fullmatch(r"0*(\d+)(?:st|nd|rd|th|\.0+|(\.\d*[1-9])0*)?", part):
        return number[1] + (number[2] or "")
    return part


def _without(labels: dict[str, str]) -> Callable[[str], str]:
    """Key a value without its label: Apt 02 and #2 are both unit 2."""

    def bare_key(text: str) -> str:
        parts = _numbered(tokens(text))
        parts = [part for part in parts if part not in labels] or parts
        return _run_together([_plain_number(part) for part in parts])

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
    "ESN": _without({}),
    **dict.fromkeys(TOWN_NAMES, _town_key),
    **dict.fromkeys(("RD", "LMK", "SITE"), _name_key),
    **dict.fromkeys(("UNIT", "UNIT_VALUE"), _without(words.UNIT_TYPES)),
    **{element: _without(labels) for element, labels in words.SUBADDRESS_WORDS.items()},
}


def whole_word(element: str, text: str) -> str:
    """`text` spelled out, if the element takes its values from a list; otherwise as it is."""
    known = _WHOLE_WORDS.get(element)
    if known is None:
        return text
    if element == "STS" and fold(text) not in known:  # two types, as in 29th Street Court
        return " ".join(known.get(fold(word), word) for word in text.split())
    return known.get(fold(text), text)


@lru_cache(maxsize=_CACHE_SIZE)
def key(element: str, text: str) -> str:
    """Blank text, and text that is only punctuation, has an empty key."""
    if element in _WHOLE_WORDS:
        return fold(whole_word(element, text))
    return _KEYS.get(element, fold)(text)


@lru_cache(maxsize=_CACHE_SIZE)
def qualifier(element: str, text: str) -> str:
    """What the key leaves out: the title of a town or the type of a unit. Often there is none."""
    if element in TOWN_NAMES:
        title = _TOWN_TITLE.search(text)
        return words.TOWN_TITLES[fold("".join(title.groups("")))].lower() if title else ""
    if element == "UNIT":
        first, *value = tokens(text) or [""]
        return words.UNIT_TYPES.get(first, "").lower() if value else ""
    return ""


def identity_key(element: str, text: str) -> str:
    """Equal only for two spellings of one value: Town of Ash is not Village of Ash."""
    kind = qualifier(element, text)
    return f"{kind} {key(element, text)}" if kind else key(element, text)


_SPOKEN_WORDS = {
    short: fold(word)
    for table in (words.POST_MODIFIERS, words.STREET_TYPES, words.DIRECTIONS)
    for short, word in table.items()
} | {**words.NAME_WORDS, "ste": "sainte", "co": "county", "i": "interstate", "ih": "interstate"}
# Words that share an abbreviation get one key. "US" alone is a highway already.
_MERGED_WORDS = {
    "saint": "street",
    "state": "street",
    "doctor": "drive",
    "highwayhighway": "highway",
}


@lru_cache(maxsize=_CACHE_SIZE)
def _spoken_words(text: str) -> str:
    return "".join([_SPOKEN_WORDS.get(word, word) for word in _numbered(tokens(text))])


def spoken_key(*texts: str) -> str:
    """A key for a street that does not depend on how its words are divided among the elements."""
    spoken = "".join(map(_spoken_words, filter(None, texts)))
    for word, merged in _MERGED_WORDS.items():
        if word in spoken:
            spoken = spoken.replace(word, merged)
    return spoken
