"""Splitting a typed line into words, and the tests of single words that the parser shares."""

import re
from functools import lru_cache

from lvf.text import vocabulary
from lvf.text.keys import fold

# A word with a digit in it, such as 123A or W148N9748, unless it is an ordinal such as 21st.
NUMBER_WORD = re.compile(r"(?!\d+(?:st|nd|rd|th)\.?$)\S*\d\S*", re.IGNORECASE)
FRACTION = re.compile(r"\d/\d|[¼-¾]")
# A house number has no word in it, as the names 7-Eleven and 21st have.
HOUSE_NUMBER = re.compile(r"(?!.*[a-z]{3})" + NUMBER_WORD.pattern, re.IGNORECASE)
ZIP_CODE = re.compile(r"(?P<code>\d{5})(?:-?(?P<extension>\d{4})|-(?:0*|x{4}))?(?:\.0?)?", re.I)

# People use all of these as they use a comma, except that the comma in 1,205 is in the number.
_SEPARATORS = re.compile(
    r"(?i)/(?=p\.? ?o\.? ?b|suite|apt|unit)|[\n\r;|()\[\]]|(?<!\d),|,(?!\d{3}(?!\d))|(?<=\d{4}),"
)
# The brackets of "Ash (Village)" and the comma of "Ash, Village of" separate nothing.
_TITLE = "|".join(vocabulary.TOWN_TITLES)
_TITLE_AFTER_TOWN = re.compile(rf"\((?:{_TITLE})(?: of)?\)|, ?(?:{_TITLE}) of\b(?= ?(?:,|$))", re.I)
# Words that are written together: a label and its value, a state and its ZIP code, or a street
# and its unit.
_LABELS = "apt|apartment|unit|suite|ste|lot|spc|bldg|building|room|rm|floor|flr|dept|box|pmb"
_RUN_TOGETHER = re.compile(
    rf"\b(?:(?:p\.?o\.?)?(?:{_LABELS})(?:[.:-]+(?=\w)|(?=\d))|[a-z]{{2}}[.-]?(?=\d{{5}}(?:-|\b))"
    r"|(?:attn|attention|c/o):(?=\w)|(?:st|ave|rd|dr|ln|blvd|ct)[.-](?=apt|unit|suite|ste\b)"
    r"|\d{1,2}(?:st|nd|rd|th)(?=fl))",
    re.IGNORECASE,
)
_WORD = re.compile(r"#|[^\s#]+")
_SPACED_ZIP = re.compile(r"\b(\d{5}) ?[ \u2013-] ?(\d{4})\b(?=\W*(?:us\w*|united.*)?$)", re.I)
# "37 - 12 82nd Street" has the number 37-12.
_SPACED_NUMBER = re.compile(r"^(\d+) ?- ?(\d+)(?= \S+ \S)")
# Systems with two address lines often have the same text in both.
_REPEATED_START = re.compile(r"(\d+ \S+ .+?),? \1\b", re.IGNORECASE)
_HTML_LINE_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)
_PLAIN_LINE = re.compile(r"[A-Za-z0-9 ]*")
_DASHES = frozenset(("-", "--", "\u2013", "\u2014", "/", "\u2022", "*", ":"))


@lru_cache(maxsize=1 << 16)
def word_key(word: str) -> str:
    """Return the word folded, or as it is if it is all punctuation, as "#" and "," are."""
    return fold(word) or word


def is_plain_letter(word: str) -> bool:
    """Whether the word is a single letter that is not a direction."""
    return len(word) == 1 and word.isalpha() and word_key(word) not in vocabulary.DIRECTIONS


def is_short_direction(word: str) -> bool:
    """Whether the word is an abbreviated direction. One that is spelled out may end a name."""
    return len(word_key(word)) <= 2 and word_key(word) in vocabulary.DIRECTIONS


def is_common_type(word: str) -> bool:
    return vocabulary.STREET_TYPES.get(word_key(word)) in vocabulary.COMMON_TYPES


def is_type_or_direction(word: str) -> bool:
    return is_common_type(word) or word_key(word) in vocabulary.DIRECTIONS


def is_county_word(word: str) -> bool:
    """Whether the word ends a county's name. "Co" does not count, since it may be a company."""
    return word_key(word) != "co" and word_key(word) in vocabulary.COUNTY_WORDS


def is_street_qualifier(word: str) -> bool:
    """Whether the word can follow a street's name and make it another street."""
    folded = word_key(word)
    return (
        folded in vocabulary.STREET_TYPES
        or folded in vocabulary.DIRECTIONS
        or folded in vocabulary.POST_MODIFIERS
        or folded in vocabulary.TRAVEL_DIRECTIONS
    )


def without_stray_commas(words: list[str]) -> list[str]:
    """Drop commas at either end, and any that follow another."""
    kept: list[str] = []
    for word in words:
        if word != "," or (kept and kept[-1] != ","):
            kept.append(word)
    return kept[:-1] if kept[-1:] == [","] else kept


def split_line(text: str) -> list[list[str]]:
    """Return the ways to split a line into words. Each comma, and each "#", is a word of its own.

    There are two ways if the line has a dash between spaces, since that may separate two parts as
    a comma does, or join them as in "US - 70".
    """
    text = _RUN_TOGETHER.sub(r"\g<0> ", _SPACED_ZIP.sub(r"\1-\2", text.strip().strip('"')))
    text = _SPACED_NUMBER.sub(r"\1-\2", text)
    if repeated := _REPEATED_START.match(text):
        text = repeated[1] + text[repeated.end() :]
    if _PLAIN_LINE.fullmatch(text):
        return [text.split()]
    text = _HTML_LINE_BREAK.sub("\n", text)
    title = _TITLE_AFTER_TOWN.search(text)
    parts = (text[: title.start()], text[title.end() :]) if title else (text,)
    glue = f" ({title[0].strip('(), ')}) " if title else ""
    words = _WORD.findall(glue.join(_SEPARATORS.sub(" , ", part) for part in parts))
    if _DASHES.isdisjoint(words):
        return [without_stray_commas([word for word in words if word != "."])]
    return [
        without_stray_commas(["," if word in _DASHES else word for word in words]),
        without_stray_commas([word for word in words if word not in _DASHES]),
    ]
