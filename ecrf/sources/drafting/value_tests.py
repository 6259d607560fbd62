"""What a single value could be, judged by its form and by the vocabulary of addresses."""

import re
from collections.abc import Callable
from functools import lru_cache

from ecrf.sources.column_values import whole_number
from lvf.text import vocabulary
from lvf.text.keys import fold

Test = Callable[[str], object]

_WORD = re.compile(r"\d+/\d+|\d+(?:st|nd|rd|th)\b|\d+|[^\W\d_]+|[#¼-¾]")
# Every spelling of a direction, street type or unit type, and the whole word that it stands for.
_WHOLE_WORDS = vocabulary.UNIT_TYPES | vocabulary.STREET_TYPES | vocabulary.DIRECTIONS
DIRECTION_WORDS = frozenset(vocabulary.DIRECTIONS.values())
TYPE_WORDS = frozenset(vocabulary.STREET_TYPES.values())
UNIT_WORDS = frozenset({*vocabulary.UNIT_TYPES.values(), "#"})

# Such as 12, 12B, 12 1/2, 12-14, N1234 and W148N9748.
_HOUSE_NUMBER = r"(?:[NSEW] ?\d{1,4} ?[NSEW] ?|[NSEW] ?|\d{1,3}[NSEW-])?(?P<digits>\d{1,6})"
_NUMBER_SUFFIX = r"(?: ?-? ?(?:\d/\d|[¼-¾]|\.5|[A-Z]{1,2}|\d{1,4}))?"
_WHOLE_HOUSE_NUMBER = re.compile(_HOUSE_NUMBER + _NUMBER_SUFFIX, re.IGNORECASE)
_ORDINAL = re.compile(r"\d+(st|nd|rd|th)", re.IGNORECASE)
_ADDRESS = re.compile(
    _HOUSE_NUMBER + r"(?:-?[A-Z]|-\d+|\.5| \d/\d| ?[¼-¾])?,? (?P<rest>.*[A-Z].*)", re.IGNORECASE
)
_AFTER_STREET = re.compile(r",|\s(#|apt\b|unit\b|ste\b|suite\b|lot\b|spc\b|bldg\b)", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d:\d\d")
_IDENTIFIER = re.compile(r"[_{}|@]|://|\d{7}|\d[A-Za-z]+\d+[A-Za-z-]|^[A-Za-z]{1,4}-?\d{3,}$")
_REMARK = re.compile(r"[(\[:;|<\\\n]| - ")
_ZIP_CODE = re.compile(r"(\d{5})(?:[- ]?(?:\d{4})?)?")
_DESIGNATOR = re.compile(r"#? ?(\w{0,2}[- ]?\d{1,4}[- ]?\w{0,3}|[A-Z]{1,2})", re.IGNORECASE)
_NUMBER_SUFFIX_ALONE = re.compile(r"-?(\d/\d|[¼-¾]|0?\.5|[A-Z]{1,2}|rear|half)", re.IGNORECASE)
_NUMBER_PREFIX = re.compile(r"[NSEW]( ?\d{1,4} ?[NSEW])?|\d{1,3}[NSEW-]?|[A-Z]", re.IGNORECASE)
# IB and OB are inbound and outbound.
_DIRECTIONS_OF_TRAVEL = frozenset({*vocabulary.TRAVEL_DIRECTIONS, "ib", "ob"})
_YES = frozenset({"y", "yes", "t", "true", "1"})
_YES_OR_NO = _YES | {"n", "no", "f", "false", "0"}
_BLOCK_AND_NUMBER = re.compile(r"(?P<block>\d{1,3})-(?P<number>\d{2,3})")

# Nearly every American town has streets with some of these names.
_FAMILIAR_NAMES = """
    main oak pine maple cedar elm walnut park lake hill washington lincoln jefferson jackson church
    mill spring ridge river center broadway sunset railroad cherry willow highland school high water
    chestnut hickory meadow madison adams franklin dogwood birch locust spruce north south east west
"""
_FAMILIAR_STREETS = frozenset(_FAMILIAR_NAMES.split()) | vocabulary.ORDINALS.keys()


@lru_cache(maxsize=1 << 16)
def words(text: str) -> tuple[str, ...]:
    """Split text into words that are equal however they are abbreviated: Ave and AVENUE."""
    number = whole_number(text)
    if number is not None:
        return (str(number),)
    found = _WORD.findall(text.casefold().replace("'", "").replace(".", ""))
    return tuple(
        part for word in found for part in _WHOLE_WORDS.get(word, word.lstrip("0") or "0").split()
    )


def house_number(text: str) -> int | None:
    """Return the number in a house number as it is written, or None for other text."""
    number = whole_number(text)
    if number is not None:
        return number if abs(number) < 1_000_000 else None
    # In Queens, 34-99 is followed by 35-01, so the block counts as the thousands.
    if parts := _BLOCK_AND_NUMBER.fullmatch(text):
        return 1000 * int(parts["block"]) + int(parts["number"])
    match = None if _ORDINAL.fullmatch(text) else _WHOLE_HOUSE_NUMBER.fullmatch(text)
    return int(match["digits"]) if match else None


def is_house_number(text: str) -> bool:
    return house_number(text) is not None


def is_integer(text: str) -> bool:
    return whole_number(text) is not None


def street_of_address(text: str) -> str | None:
    """Return about the street of "12 Oak St, Ashby", or None if the text is not an address."""
    match = None if _DATE.search(text) else _ADDRESS.fullmatch(text)
    if not match:
        return None
    street = _AFTER_STREET.split(match["rest"])[0].strip()
    # "300 West" and "12 Mile Road" are streets, and not addresses.
    is_only_affixes = len(words(street)) == 1 and (is_direction(street) or is_common_type(street))
    return None if is_only_affixes else street or None


def is_direction(text: str) -> bool:
    return fold(text) in vocabulary.DIRECTIONS


def is_quadrant(text: str) -> bool:
    return len(vocabulary.DIRECTIONS.get(fold(text), "")) > len("North")


def street_type(text: str) -> str | None:
    return vocabulary.STREET_TYPES.get(fold(text)) or vocabulary.TWO_LETTER_TYPES.get(fold(text))


def is_common_type(text: str) -> bool:
    return street_type(text) in vocabulary.COMMON_TYPES


def is_main_type(text: str) -> bool:
    return street_type(text) in ("Street", "Road", "Avenue", "Drive", "Lane")


def is_leading_type(text: str) -> bool:
    """Whether it could stand before a name. Any type of several words does, such as US Route."""
    parts = text.split()
    return street_type(text) in vocabulary.LEADING_TYPES or (
        len(parts) > 1 and street_type(parts[-1]) in vocabulary.NUMBERED_ROAD_TYPES
    )


def is_modifier(text: str) -> bool:
    return fold(text) in vocabulary.PRE_MODIFIERS or fold(text) in vocabulary.POST_MODIFIERS


def is_whole_street(text: str) -> bool:
    """Whether the text has a street's type or direction beside its name, as in "N Oak St"."""
    parts = words(text)
    if len(parts) < 2:
        return False
    has_type = any(part in vocabulary.COMMON_TYPES for part in parts[1:])
    is_on_grid = parts[-1] in DIRECTION_WORDS and parts[-2][0].isdigit()
    return has_type or is_on_grid or parts[0] in vocabulary.LEADING_TYPES


def can_follow_name(word: str) -> bool:
    """Whether one of the `words` of a street could be a part of it that comes after the name."""
    is_short = len(word) <= 3 or word.isdigit()
    is_affix = word in TYPE_WORDS or word in DIRECTION_WORDS or is_modifier(word)
    return is_short or is_affix or is_direction_of_travel(word)


def is_direction_of_travel(text: str) -> bool:
    return fold(text) in _DIRECTIONS_OF_TRAVEL


def has_remark(text: str) -> bool:
    """Whether the text is a label such as "Oak St (Local)" or "Oak St - Local"."""
    return bool(_REMARK.search(text))


def has_only_leading_type(text: str) -> bool:
    parts = words(text)
    is_numbered = len(parts) > 1 and not parts[-1].isalpha()
    leads = len(parts) > 1 and parts[0] in vocabulary.LEADING_TYPES
    return is_whole_street(text) and (leads or is_numbered)


def is_familiar_street(text: str) -> bool:
    parts = [part.lower() for part in words(text)]
    return any(part in _FAMILIAR_STREETS or _ORDINAL.fullmatch(part) for part in parts[:2])


def is_name(text: str) -> bool:
    """Whether a person would call the text a name, and not a number, a date or an identifier."""
    has_letter = any(char.isalpha() for char in text)
    return has_letter and len(text) <= 60 and not _DATE.search(text) and not is_identifier(text)


def is_identifier(text: str) -> bool:
    return bool(_IDENTIFIER.search(text))


def is_yes(text: str) -> bool:
    return text.casefold() in _YES


def is_yes_or_no(text: str) -> bool:
    return text.casefold() in _YES_OR_NO


def is_code(text: str) -> bool:
    """Whether the text is more likely a code for a place than its name: ALD, 031 or SPGFLD."""
    letters = fold(text)
    return len(letters) <= 3 or any(map(str.isdigit, letters)) or not re.search("[aeiouy]", letters)


def zip_code(text: str) -> str | None:
    """Return the five digits of a ZIP code, which may have lost its leading zeros."""
    number = whole_number(text)
    if number is not None:
        text = str(number).zfill(5 if number < 100_000 else 9) if number > 500 else ""
    match = _ZIP_CODE.fullmatch(text)
    return match[1] if match else None


def state_name(text: str) -> str | None:
    return vocabulary.STATES.get(fold(text))


def is_unit_type(text: str) -> bool:
    label = fold(text)
    known = (vocabulary.UNIT_TYPES, vocabulary.UNNUMBERED_UNITS)
    return text == "#" or any(
        label in table for table in (*known, *vocabulary.SUBADDRESS_WORDS.values())
    )


def has_unit_type(text: str) -> bool:
    """Whether the text is a unit with its label, such as "Apt 4"."""
    label, _, value = text.replace("#", "# ").partition(" ")
    return bool(value) and is_unit_type(label)


def is_unit(text: str) -> bool:
    is_unnumbered = fold(text) in vocabulary.UNNUMBERED_UNITS
    return bool(_DESIGNATOR.fullmatch(text)) or has_unit_type(text) or is_unnumbered


def is_number_suffix(text: str) -> bool:
    return bool(_NUMBER_SUFFIX_ALONE.fullmatch(text))


def is_fraction(text: str) -> bool:
    return is_number_suffix(text) and not any(map(str.isalpha, text))


def is_number_prefix(text: str) -> bool:
    return bool(_NUMBER_PREFIX.fullmatch(text))
