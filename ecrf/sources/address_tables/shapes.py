"""What a value looks like: a street address, a state, a ZIP code and so on.

These tests use no GIS data, so that a table is read in the same way with `--url`. They only choose
columns and arrange lines. Whether an address is right is for the matcher to say.
"""

import re
from collections.abc import Callable
from itertools import pairwise

from ecrf.sources.address_tables.headings import LAST_LINE, LINE, SECOND_LINE
from ecrf.sources.address_tables.states import is_state, plain_state
from lvf.text import vocabulary
from lvf.text.keys import fold
from lvf.text.subaddresses import is_subaddress_label, is_unambiguous_label

_HOUSE_NUMBER = re.compile(
    r"(?:[NSEW]\d*[NSEW]? ?)?\d{1,6}(?:,\d{3}|-\d{1,4})?(?:\.0+|[ -]?[A-Z]| \d/\d| ?[¼-¾])?",
    re.IGNORECASE,
)
_NUMBER_AND_WORDS = re.compile(
    rf"{_HOUSE_NUMBER.pattern},? (?P<street>.*[^\W\d_].*)", re.IGNORECASE
)
_NUMBER_SUFFIX = re.compile(r"[A-Z]|\d/\d|[¼-¾]", re.IGNORECASE)
# A spreadsheet may have dropped leading zeros, or added a decimal or a thousands separator.
_ZIP_CODE = re.compile(r"(?:\d{3,5}|\d{7,9}|\d{1,2},\d{3})(?:\.0+)?|\d{3,5} ?[- ] ?\d{4}")
_WHOLE_ZIP_CODE = re.compile(r"\d{5}(?:-\d{4})?")
_ZIP_EXTENSION = re.compile(r"\d{1,4}(?:\.0+)?")
_ZIP_CODE_AT_END = re.compile(r"(?:^|[ ,]+)(\d{5}(?:[- ]?\d{4})?|\d{4})$")
_COUNTRY_AT_END = re.compile(r"[ ,]+(?:USA?|U\.S\.(?:A\.)?|United States)$", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d_]{2}(?:[^\W\d_]|[ .'\u2019()-])*")
_SHORT_UNIT = re.compile(r"#.*|[A-Z]|(?=.*\d)\S{1,6}(?: [A-Z])?", re.IGNORECASE)
_ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)", re.IGNORECASE)
_BOX_OR_CARE_OF = re.compile(
    r"(?:p\.? ?o\.? ?|post office )?box\b|(?:pob|pmb|c/o|attn|attention|care of)\b", re.IGNORECASE
)
_NETWORK_ADDRESS = re.compile(
    r"\S+@\S+|\w+://\S+|[\d.]{7,}(?:/\d+)?|(?:[0-9A-F]{0,4}[:.-]){2,}[0-9A-F]*", re.IGNORECASE
)
_WORD = re.compile(r"#|[^\s,#]+")
_MAX_STATE_WORDS = 3
_LOWEST_ZIP_CODE = 501


def names_state(text: str) -> bool:
    """Whether the text is a state and nothing else, however it is written."""
    return is_state(plain_state(text))


def is_street_type(text: str) -> bool:
    return fold(text) in vocabulary.STREET_TYPES


def is_direction(text: str) -> bool:
    return fold(text) in vocabulary.DIRECTIONS


def is_house_number(text: str) -> bool:
    return bool(_HOUSE_NUMBER.fullmatch(text))


def is_whole_zip_code(text: str) -> bool:
    return bool(_WHOLE_ZIP_CODE.fullmatch(text))


def is_likely_zip_code(text: str) -> bool:
    """Whether the text is a ZIP code by itself, with no heading to say so.

    An ESN has three digits, or is padded to five. The lowest ZIP code is 00501.
    """
    code = re.split(r"[-. ]", text.replace(",", ""))[0]
    return bool(_ZIP_CODE.fullmatch(text)) and len(code) > 3 and int(code) >= _LOWEST_ZIP_CODE


def is_name(text: str) -> bool:
    """Whether the text is words with no digits, as the name of a town is."""
    return bool(_NAME.fullmatch(text))


def is_box_or_care_of(text: str) -> bool:
    return bool(_BOX_OR_CARE_OF.match(text))


def is_network_address(text: str) -> bool:
    """Whether the text is an e-mail, web, IP or MAC address."""
    return bool(_NETWORK_ADDRESS.fullmatch(text))


def is_street(text: str) -> bool:
    """Whether the text has several words, of which one is a street type or a direction."""
    words = _WORD.findall(text)
    return len(words) > 1 and any(is_street_type(word) or is_direction(word) for word in words)


def begins_with_number(text: str) -> bool:
    """Whether the text is a house number and then words. "2 Floor" is not."""
    found = _NUMBER_AND_WORDS.fullmatch(text)
    return found is not None and not is_subaddress_label(found["street"])


def after_number(text: str) -> str:
    """Return what follows the house number that begins the text, or "" if none does."""
    number, _, rest = text.partition(" ")
    return rest if is_house_number(number.rstrip(",")) else ""


def is_street_address(text: str) -> bool:
    """Whether the text, or what follows a name and a comma in it, is a number and a street."""
    for rest in (text, text.partition(", ")[2]):
        if (found := _NUMBER_AND_WORDS.fullmatch(rest)) and is_street(found["street"]):
            return True
    return False


def is_subaddress(text: str) -> bool:
    """Whether the text is a unit, floor, room or building: "Suite 200", "2nd Floor" or "4B"."""
    if _SHORT_UNIT.fullmatch(text) or fold(text) in vocabulary.UNNUMBERED_UNITS:
        return True
    words = _WORD.findall(text)
    if len(words) == 1:
        return is_subaddress_label(words[0])
    if len(words) == 2 and any(map(is_unambiguous_label, words)):
        return True
    # "Office Depot" and "1 Stop Shop" have labels too, but no value where a unit's would be.
    return any(
        (is_subaddress_label(word) and _SHORT_UNIT.fullmatch(following))
        or (_ORDINAL.fullmatch(word) and is_subaddress_label(following))
        for word, following in pairwise(words)
    )


def is_labelled_subaddress(text: str) -> bool:
    return is_subaddress(text) and any(map(is_subaddress_label, _WORD.findall(text)))


def split_last_line(text: str) -> dict[str, str]:
    """Return the town, state and ZIP code that a text such as "Fairview, NE 68801" has."""
    elements = {}
    text = _COUNTRY_AT_END.sub("", text)
    if found := _ZIP_CODE_AT_END.search(text):
        elements["PC"] = found[1]
        text = text[: found.start()]
    town, comma, state = text.strip(" ,").rpartition(",")
    if not (comma and is_state(state)):
        words = text.replace(",", " ").split()
        counts = range(min(_MAX_STATE_WORDS, len(words)), 0, -1)
        count = next((count for count in counts if is_state(" ".join(words[-count:]))), 0)
        # What follows a comma is a state even if we do not know it, and so is never overlooked.
        if count or not comma:
            cut = len(words) - count
            town, state = " ".join(words[:cut]), " ".join(words[cut:])
    elements |= {"A3": town.strip(" ,"), "A1": state.strip()}
    return {element: value for element, value in elements.items() if value}


def ends_with_state(text: str) -> bool:
    """Whether a state, and perhaps a ZIP code, ends the text. In "12 Oak Ct" none does."""
    elements = split_last_line(text)
    is_set_apart = "," in text or "PC" in elements
    return is_set_apart and is_state(elements.get("A1", ""))


def is_last_line(text: str) -> bool:
    """Whether the text is a town and state, or a state and ZIP code, or all three."""
    elements = split_last_line(text)
    state = elements.get("A1", "")
    if len(elements) < 2 or not is_state(state) or not is_name(elements.get("A3", state)):
        return False
    # Port Washington, Oak CT and Unit AL only end like states.
    is_code = len(state) == 2 and state.isupper() and not is_street_type(state)
    is_code = is_code and not is_unambiguous_label(text.partition(" ")[0])
    return is_code or "," in text or "PC" in elements


# The test that the values of each part pass. Any value could be one of the other parts.
LOOKS_LIKE: dict[str, Callable[[str], object]] = {
    LINE: is_street_address,
    SECOND_LINE: is_labelled_subaddress,
    LAST_LINE: is_last_line,
    "HNO": is_house_number,
    "HNS": _NUMBER_SUFFIX.fullmatch,
    "PRD": is_direction,
    "POD": is_direction,
    "STP": is_street_type,
    "STS": is_street_type,
    **dict.fromkeys(("BLD", "FLR", "UNIT", "ROOM"), is_subaddress),
    "country": lambda text: fold(text) in vocabulary.COUNTRIES,
    "A1": names_state,
    **dict.fromkeys(("A2", "A3", "PCN"), is_name),
    "PC": _ZIP_CODE.fullmatch,
    "PCE": _ZIP_EXTENSION.fullmatch,
}
