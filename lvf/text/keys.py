"""Keys: text with its case, spacing, punctuation, accents and abbreviations taken out.

A key finds candidates, and shows that two values may be equivalent. It never decides between
candidates, because it also drops things that tell addresses apart. These are the kinds:

- `fold` only removes case, spacing, punctuation and accents: "St. John's" is "stjohns".
- `key` also applies the rules of one element. As RD, "St. John's" is "saintjohns". As A3, "Village
  of Ash" is "ash", and as UNIT, "Lot 05" is "5".
- `qualifier` returns what `key` dropped, such as "village" or "lot", and `identity_key` has both.
- `spoken_key` is for a whole street, however its words are divided among the elements.

An index stores hashes of keys, so a change to a key changes what a compiled index must hold.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from lvf.text import vocabulary
from lvf.text.elements import TOWN_NAMES

UNINCORPORATED = "unincorporated"

# A run of letters, an ordinal such as 21st, or a number, which may be a decimal or a fraction.
_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:st|nd|rd|th)\b|\d+(?:[./]\d+)?")
_ORDINAL = re.compile(r"([0-9]{1,9})(?:st|nd|rd|th)")
_NUMBER_OR_ORDINAL = re.compile(r"0*([0-9]+)(?:st|nd|rd|th)?")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_DOTTED_PAIR = re.compile(r"\b(u)\.(s)\b|\b([ns])\.([ew])\b")
# This deletes apostrophes and the Hawaiian okina. It replaces the fraction slash, and the letters
# that Unicode does not decompose into a plain letter and an accent.
_PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("'`\u2018\u2019\u02bb\u02bc", "")
    | {"\u2044": "/", "ø": "o", "đ": "d", "ł": "l", "æ": "ae", "œ": "oe"}
)
_TITLE = "|".join(vocabulary.TOWN_TITLES)
# The title in "Village of Ash", "Ash, Village of" or "Ash (Village)".
_TOWN_TITLE = re.compile(
    rf"^({_TITLE})\.? of |, ?({_TITLE})\.? of$| ?\(({_TITLE})(?: of)?\)$", re.IGNORECASE
)
_ORDINAL_SUFFIXES = {1: "st", 2: "nd", 3: "rd"}
# The words that may remain in a subaddress once its own label is dropped, spelled out.
_SUBADDRESS_WORDS = {
    spelling: word.lower()
    for table in (
        vocabulary.UNNUMBERED_UNITS,
        vocabulary.SUBADDRESS_WORDS["BLD"],
        vocabulary.SUBADDRESS_WORDS["FLR"],
    )
    for spelling, word in table.items()
}
_CACHE_SIZE = 1 << 16


def tokens(text: str) -> list[str]:
    """Return the words and numbers of `text`, in lower case and without accents or punctuation."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", _VULGAR_FRACTION.sub(r" \g<0>", text))
        text = "".join(char for char in text if not unicodedata.combining(char))
    text = text.casefold().translate(_PLAIN_CHARACTERS)
    if "." in text:  # U.S. and N.E. are one word each.
        text = _DOTTED_PAIR.sub(lambda pair: pair[0].replace(".", ""), text)
    return _TOKEN.findall(text)


def _run_together(words: list[str]) -> str:
    """Join tokens so that spacing is lost, except between numbers: 24 1/2 is not 241/2."""
    joined = ""
    for word in words:
        if joined[-1:].isdigit() and word[0].isdigit():
            joined += " "
        joined += word
    return joined


def fold(text: str) -> str:
    """Return `text` without its case, spacing, punctuation and accents."""
    return _run_together(tokens(text))


def _is_type_and_direction(words: list[str]) -> bool:
    """Such tokens must not be run together: "Ave N" is not "Aven", a spelling of Avenue."""
    return len(words) > 1 and any(
        end in vocabulary.DIRECTIONS and "".join(rest) in vocabulary.STREET_TYPES
        for end, rest in ((words[-1], words[:-1]), (words[0], words[1:]))
    )


def type_of(words: list[str]) -> str | None:
    """Return the street type that some tokens spell, however they are spaced."""
    return None if _is_type_and_direction(words) else vocabulary.STREET_TYPES.get("".join(words))


def _ordinal(number: int) -> str:
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    return f"{number}{_ORDINAL_SUFFIXES.get(number % 10, 'th')}"


def _number_at_end(words: list[str], multiple: int, limit: int) -> int:
    """Take the last word off if it is a round number that the next one continues, and return it."""
    last = words[-1] if words else ""
    if last.isdigit() and int(last) % multiple == 0 and 0 < int(last) < limit:
        return int(words.pop())
    return 0


def numbers_as_digits(words: list[str]) -> list[str]:
    """Write numbers with digits, and ordinals in one way: Twenty-First and 021th are both 21st."""
    result: list[str] = []
    follows_number_word = False
    for word in words:
        number = vocabulary.ORDINALS.get(word) or vocabulary.CARDINALS.get(word)
        is_hundred = follows_number_word and word in ("hundred", "hundredth")
        if word == "and" and follows_number_word and result[-1].endswith("00"):
            continue
        if is_hundred and len(result[-1]) == 1:
            number = 100 * int(result.pop())
        elif number and follows_number_word:
            number += _number_at_end(result, multiple=10 if number < 10 else 100, limit=1000)
        if number:
            is_ordinal = word in vocabulary.ORDINALS or word == "hundredth"
            word = _ordinal(number) if is_ordinal else str(number)
        elif ordinal := _ORDINAL.fullmatch(word):
            word = _ordinal(int(ordinal[1]))
        follows_number_word = bool(number)
        result.append(word)
    return result


def without_ordinal_ending(word: str) -> str:
    """Drop leading zeros and an ordinal's ending: 04th is 4. Other words are unchanged."""
    number = _NUMBER_OR_ORDINAL.fullmatch(word)
    return number[1] if number else word


def _spell_out_type(word: str) -> str:
    """Spell out a street type, unless it stands for several words, as CR does for County Road."""
    street_type = vocabulary.STREET_TYPES.get(word, word)
    return word if " " in street_type else street_type.lower()


def _meaning_in_name(words: list[str], position: int) -> str:
    """Return what one word of a longer name stands for, judging by the words around it.

    St is Saint in "St Johns", State in "St Hwy 9", and Street in "29th St Court".
    """
    word = words[position]
    following = "".join(words[position + 1 : position + 2])  # It is empty after the last word.
    if word in vocabulary.TITLES and following:
        if (
            word == "st"
            and vocabulary.STREET_TYPES.get(following) in vocabulary.NUMBERED_ROAD_TYPES
        ):
            return "state"
        is_a_type = (
            following in vocabulary.STREET_TYPES
            or following in vocabulary.DIRECTIONS
            or following in vocabulary.POST_MODIFIERS
            or words[position - 1][0].isdigit()
        )
        if position == 0 or not is_a_type:
            return vocabulary.TITLES[word]
    if word == "sr" and position and not following[:1].isdigit():
        return "senior"
    if word == "co" and following:
        return "county"
    if word == "i" and following[:1].isdigit():
        return "interstate"
    if word in vocabulary.DIRECTIONS:
        others = "".join(words[:position] + words[position + 1 :])
        is_a_letter = vocabulary.STREET_TYPES.get(others) in vocabulary.LETTERED_ROAD_TYPES
        return word if is_a_letter else vocabulary.DIRECTIONS[word].lower()
    return vocabulary.NAME_WORDS.get(word) or _spell_out_type(word)


def spelled_out(name: str) -> list[str]:
    """Return the words of a name, with each abbreviation replaced by the word that it stands for.

    A name of one word is spelled out only if it can be nothing but an abbreviation, as in Lk
    Avenue. The name E is not East, and the name St is not Street.
    """
    words = tokens(name)
    if len(words) != 1:
        return [_meaning_in_name(words, position) for position in range(len(words))]
    word = words[0]
    is_contraction = len(word) > 2 and set(word[1:]).isdisjoint("aeiou")
    if is_contraction or word in vocabulary.SHORT_NAMES:
        return [vocabulary.NAME_WORDS.get(word) or _spell_out_type(word)]
    return words


def name_words(name: str) -> list[str]:
    """Return the words of a name spelled out, with its numbers in digits.

    The key of a name is these words run together. "And" is dropped, because "&" is no word either.
    """
    words = numbers_as_digits(spelled_out(name))
    if "and" in words[1:]:
        words = [word for word in words if word != "and"] or words
    if words[1:] and words[-1][0].isdigit():
        # Before a number, all the other words may be one type of road: CR 12, Co Rd 12.
        road_type = type_of(tokens(name)[:-1])
        if road_type:
            return [*road_type.lower().split(), words[-1]]
    return words


def _name_key(text: str) -> str:
    return _run_together(name_words(text))


def _town_key(text: str) -> str:
    """Drop the town's title, but keep "Township": Dover and Dover Township are two places."""
    words = tokens(_TOWN_TITLE.sub("", text))
    if words[:2] in (["township", "of"], ["twp", "of"]):
        words = [*words[2:], "township"]
    if words[-1:] == ["cty"]:  # Elsewhere it means County.
        words[-1] = "city"
    town = _name_key(" ".join(words))
    return UNINCORPORATED if town in ("uninc", "unincorporatedarea") else town


def _county_key(text: str) -> str:
    """Drop the word for a county: Alder County and County of Alder are both "alder"."""
    words = tokens(text)
    if len(words) > 1 and words[-1] in vocabulary.COUNTY_WORDS:
        words.pop()
    elif len(words) > 2 and words[:2] == ["county", "of"]:
        del words[:2]
    return _name_key(" ".join(words))


def _postal_key(text: str) -> str:
    """Drop the last four digits of a ZIP+4 code."""
    digits = text.replace("-", "").replace(" ", "")
    return digits[:5] if len(digits) == 9 and digits.isdigit() else "".join(tokens(text))


def _plain_number(word: str) -> str:
    """Drop leading zeros, trailing decimal zeros and an ordinal's ending: 02, 2.0 and 2nd are 2."""
    if number := re.fullmatch(r"0*(\d+)(?:st|nd|rd|th|\.0+|(\.\d*[1-9])0*)?", word):
        return number[1] + (number[2] or "")
    return word


def _key_without_labels(labels: dict[str, str]) -> Callable[[str], str]:
    """Return a key function that drops these labels, so that Apt 02 and #2 are both unit 2."""

    def bare_key(text: str) -> str:
        words = numbers_as_digits(tokens(text))
        values = [word for word in words if word not in labels]
        words = [word for word in values if word not in ("no", "number")] or values or words
        words = [_SUBADDRESS_WORDS.get(word, word) for word in words]
        if words[1:] == ["floor"]:
            words.reverse()  # As a unit, 3rd Floor is Floor 3.
        return _run_together([_plain_number(word) for word in words])

    return bare_key


# The elements that take their values from a list, each with its table of spellings.
_WHOLE_WORDS = {
    "country": vocabulary.COUNTRIES,
    "A1": vocabulary.STATES,
    "PRM": vocabulary.PRE_MODIFIERS,
    "PRD": vocabulary.DIRECTIONS | vocabulary.OLD_DIRECTIONS,
    "STP": vocabulary.STREET_TYPES | {"i": "Interstate", "ih": "Interstate"},
    "STS": vocabulary.STREET_TYPES | vocabulary.TWO_LETTER_TYPES,
    "POD": vocabulary.DIRECTIONS | vocabulary.OLD_DIRECTIONS,
    "POM": vocabulary.POST_MODIFIERS,
    "DT": vocabulary.TRAVEL_DIRECTIONS,
    "UNIT_PRETYPE": vocabulary.UNIT_TYPES,
}
# An element that is in neither table has `fold` as its key function.
_KEY_FUNCTIONS: dict[str, Callable[[str], str]] = {
    "A2": _county_key,
    "PC": _postal_key,
    "ESN": _key_without_labels({}),
    **dict.fromkeys(TOWN_NAMES, _town_key),
    **dict.fromkeys(("RD", "LMK", "SITE"), _name_key),
    **dict.fromkeys(("UNIT", "UNIT_VALUE"), _key_without_labels(vocabulary.UNIT_TYPES)),
    **{
        element: _key_without_labels(labels)
        for element, labels in vocabulary.SUBADDRESS_WORDS.items()
    },
}


def whole_word(element: str, text: str) -> str:
    """Spell out `text` if its element takes values from a list. Return other text as it is."""
    known = _WHOLE_WORDS.get(element)
    if known is None:
        return text
    words = tokens(text)
    folded = _run_together(words)
    if element in ("STP", "STS") and (folded not in known or _is_type_and_direction(words)):
        # It may hold two types, as in 29th Street Court, or a separator, as in Avenue of the.
        return " ".join(known.get(fold(word), word) for word in text.split())
    return known.get(folded, text)


@lru_cache(maxsize=_CACHE_SIZE)
def key(element: str, text: str) -> str:
    """Return the key of an element's text. It is empty if the text is blank or all punctuation."""
    if element in _WHOLE_WORDS:
        return fold(whole_word(element, text))
    return _KEY_FUNCTIONS.get(element, fold)(text)


@lru_cache(maxsize=_CACHE_SIZE)
def qualifier(element: str, text: str) -> str:
    """Return the town's title or the unit's type that `key` drops, or "" if there is none."""
    if element in TOWN_NAMES:
        if title := _TOWN_TITLE.search(text):
            # Only one of the pattern's groups matches.
            return vocabulary.TOWN_TITLES[fold("".join(title.groups("")))].lower()
    elif element == "UNIT":
        words = tokens(text)
        if len(words) > 1:
            return vocabulary.UNIT_TYPES.get(words[0], "").lower()
    return ""


def identity_key(element: str, text: str) -> str:
    """Return a key that keeps the qualifier, so that Town of Ash is not Village of Ash."""
    kind = qualifier(element, text)
    return f"{kind} {key(element, text)}" if kind else key(element, text)


# A spoken key gives each abbreviation one meaning, wherever in the street it stands.
_SPOKEN_WORDS = {
    short: fold(word)
    for table in (
        vocabulary.POST_MODIFIERS,
        vocabulary.STREET_TYPES,
        vocabulary.DIRECTIONS,
        vocabulary.OLD_DIRECTIONS,
        vocabulary.TRAVEL_DIRECTIONS,
    )
    for short, word in table.items()
} | {
    **vocabulary.NAME_WORDS,
    "and": "",
    "ste": "sainte",
    "co": "county",
    "i": "interstate",
    "ih": "interstate",
}
# Words that share an abbreviation, such as Saint and Street, must then share a key too. The last
# entry is for "US Highway", since "US" alone is spelled out as United States Highway.
_MERGED_WORDS = {
    "senior": "stateroute",
    "saint": "street",
    "state": "street",
    "doctor": "drive",
    "highwayhighway": "highway",
}


@lru_cache(maxsize=_CACHE_SIZE)
def _spoken_words(text: str) -> str:
    words = map(without_ordinal_ending, numbers_as_digits(tokens(text)))
    return "".join([_SPOKEN_WORDS.get(word, word) for word in words])


def spoken_key(*texts: str) -> str:
    """Return a key for a street that does not depend on how its words are divided among `texts`.

    "N", "Shore", "Dr" has the same key as "North Shore", "Drive". So do some different streets.
    """
    spoken = "".join(map(_spoken_words, filter(None, texts)))
    for word, merged in _MERGED_WORDS.items():
        if word in spoken:
            spoken = spoken.replace(word, merged)
    return spoken
