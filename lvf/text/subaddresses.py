"""Recognizing a unit, building, floor, room or seat at one position of a line."""

import re

from lvf.text import vocabulary
from lvf.text.keys import numbers_as_digits, tokens
from lvf.text.phrases import Certainty, LineWords, Phrase
from lvf.text.words import ZIP_CODE, is_common_type, is_plain_letter, is_street_qualifier, word_key

_ELEMENT_OF_LABEL = {
    **dict.fromkeys(
        (*vocabulary.UNIT_TYPES, "#", "no", "num", "number", "ph", "penthouse"), "UNIT"
    ),
    **dict.fromkeys(("tower", "twr"), "BLD"),
    **{
        label: element
        for element in ("BLD", "FLR", "ROOM", "SEAT", "WING")
        for label in vocabulary.SUBADDRESS_WORDS[element]
    },
}
# These say only that a value follows, so they are no part of the unit's text.
_NUMBER_SIGNS = frozenset(("#", "no", "num", "number"))
# Any word after one of these is its value. The other labels also occur in the names of streets.
_UNAMBIGUOUS_LABELS = frozenset(
    label
    for table in (vocabulary.UNIT_TYPES, *vocabulary.SUBADDRESS_WORDS.values())
    for label, word in table.items()
    if word in ("Apartment", "Unit", "Suite", "Building", "Room", "Floor")
) - {"ste", "fl", "bld", "apartments", "suites"}
# Between a street and its town, these are labels too, even with no value.
_USUAL_LABELS = frozenset(("ste", "fl", "lot", "spc"))
# These may come before the label: Ground Floor, East Wing, Rear Unit.
_NAMED_FLOORS = frozenset(
    ("ground", "grnd", "gnd", "main", "top", "bottom", "garden", "street", "concourse", "plaza")
)
_ORDINAL = re.compile(r"\d{1,3}(?:st|nd|rd|th)")
_SHORT_ORDINAL = re.compile(r"(\d?[23])d")
_FLOOR_IN_ONE_WORD = re.compile(r"(?:(\d{1,2})(?:/f|fl|flr)|fl-?(\d{1,2}))\.?", re.IGNORECASE)
_LETTERED_PENTHOUSE = re.compile(r"ph-[a-z]", re.IGNORECASE)
_SHORT_WORDS = frozenset(("of", "at", "in", "on", "to", "by", "rm", "fl", "po"))
# In the name of a business or an addressee, the number after one of these is not a unit's.
_NUMBERED_NAMES = """
    account acct branch chapter district dist dock local lodge post precinct station store
"""
_NUMBERED_NAME_ENDINGS = frozenset(_NUMBERED_NAMES.split())
_JOINERS = frozenset(("&", "and"))

# A subaddress that is not in one word starts with one of these, or has one as its second word.
KEYWORDS = frozenset((*_ELEMENT_OF_LABEL, *vocabulary.UNNUMBERED_UNITS))


def is_subaddress_label(word: str) -> bool:
    """Whether the word introduces a subaddress, as "Apt", "Floor" and "#" do."""
    return word_key(word) in _ELEMENT_OF_LABEL


def is_unambiguous_label(word: str) -> bool:
    return word == "#" or word_key(word) in _UNAMBIGUOUS_LABELS


def looks_like_value(word: str) -> bool:
    """Whether the word has a digit, or is one or two letters other than a street type like Ln."""
    folded = word_key(word)
    is_word = folded in vocabulary.STREET_TYPES or folded in _SHORT_WORDS
    return (len(folded) <= 2 and folded.isalpha() and not is_word) or any(map(str.isdigit, word))


def is_number_in_a_name(line: LineWords, position: int) -> bool:
    """Whether this word is the "#" or the number of a name such as "Store #12" or "Local 12".

    The number must be the last word of the name, since "Acme Store 12 Elm St" has no other.
    """
    number = position + 1 if line.word(position) == "#" else position
    has_sign = line.word(number - 1) == "#"
    name = number - 2 if has_sign else number - 1
    is_last = has_sign or line.word(number + 1) == "," or line.begins_a_town(number + 1)
    is_number = line.word(number).isdigit() and not ZIP_CODE.fullmatch(line.word(number))
    return is_number and is_last and line.key(name) in _NUMBERED_NAME_ENDINGS


def subaddresses_at(line: LineWords, start: int) -> list[Phrase]:
    """Return the subaddress that begins here, in each of its possible lengths, likeliest first."""
    if floor := _FLOOR_IN_ONE_WORD.fullmatch(line.word(start)):
        return [Phrase(start, start + 1, "FLR", floor[1] or floor[2])]
    return (
        _value_then_label(line, start) or _label_then_value(line, start) or _unnumbered(line, start)
    )


def _has_own_value(line: LineWords, label: int) -> bool:
    """Whether the word after a label is its value, and not a house number or a ZIP code."""
    value = label + 1
    if line.key(value) == "#":
        return True
    if not looks_like_value(line.word(value)) or ZIP_CODE.fullmatch(line.word(value)):
        return False
    if line.begins_a_town(value) or line.is_state(value, value + 1):
        return False
    return not _ORDINAL.fullmatch(line.key(value))


def _value_then_label(line: LineWords, start: int) -> list[Phrase]:
    """Recognize "2nd Floor", "Lower Level", "East Wing" and "Rear Unit"."""
    if floors := _ordinal_floor(line, start):
        return floors
    value, label = line.key(start), line.key(start + 1)
    element = _ELEMENT_OF_LABEL.get(label)
    if element is None or label in _NUMBER_SIGNS:
        return []
    phrase = Phrase(start, start + 2, element, line.word(start))
    if _has_own_value(line, start + 1) and line.has_number_before(start):
        return []
    follows_street = line.key(start - 1) == "," or is_street_qualifier(line.word(start - 1))
    if value in vocabulary.UNNUMBERED_UNITS and element != "BLD":
        if element == "FLR" or follows_street:
            return [phrase]
    elif element == "FLR" and follows_street:
        if value in _NAMED_FLOORS or (value.isdigit() and len(value) <= 2):
            return [phrase]
    elif element in ("BLD", "WING") and (follows_street or line.is_number(start - 1)):
        is_name = value in vocabulary.DIRECTIONS or value in vocabulary.UNNUMBERED_UNITS
        is_letter = is_plain_letter(value) and line.key(start - 1) == ","
        is_in_street = is_street_qualifier(line.word(start + 2))
        if (is_letter or (is_name and len(value) > 2)) and not is_in_street:
            return [phrase]
    return []


def _floor_number(word: str) -> str | None:
    """Return the digits of an ordinal such as 2nd, 2d or Thirty-Fourth."""
    if short := _SHORT_ORDINAL.fullmatch(word):
        return short[1]
    words = numbers_as_digits(tokens(word))
    return words[0][:-2] if len(words) == 1 and _ORDINAL.fullmatch(words[0]) else None


def _ordinal_floor(line: LineWords, start: int) -> list[Phrase]:
    """Recognize "2nd Floor", "1st & 2nd Floors" and "15th Floor South"."""
    label = start + 3 if line.key(start + 1) in _JOINERS else start + 1
    if _ELEMENT_OF_LABEL.get(line.key(label)) != "FLR":
        return []
    numbers = [_floor_number(word) for word in line.words[start:label:2]]
    # In "100 W 2nd Fl 3", the ordinal is the street.
    if not all(numbers) or _is_first_word_of_street(line, start):
        return []
    phrase = Phrase(start, label + 1, "FLR", " & ".join(filter(None, numbers)))
    after = label + 2
    if line.key(label + 1) in vocabulary.DIRECTIONS and not _may_begin_a_town(line, label + 1):
        return [phrase._replace(end=after, text=f"{phrase.text} {line.word(label + 1)}"), phrase]
    return [phrase]


def _may_begin_a_town(line: LineWords, position: int) -> bool:
    """Whether a word such as South may begin the name of a town, even one that the data lacks.

    "Apt 2 South Elgin" must not be taken for an apartment in Elgin.
    """
    following = line.word(position + 1)
    is_name = following.isalpha() and not is_subaddress_label(following)
    return is_name and len(line.key(position)) > 2


def _is_first_word_of_street(line: LineWords, position: int) -> bool:
    """Whether only the line's first number, and perhaps a direction, come before this word."""
    if line.key(position - 1) in vocabulary.DIRECTIONS:
        position -= 1
    return position == 1 and line.is_number(0)


def _label_then_value(line: LineWords, start: int) -> list[Phrase]:
    """Recognize "Apt 5", "Suite # 200", "Apt 2 B" and "Building North"."""
    label = line.key(start)
    element = _ELEMENT_OF_LABEL.get(label)
    if element is None:
        return []
    first = start + 1
    # Forms that supply the label get it twice, as in "Ste Ste 400".
    while line.key(first) in (*_NUMBER_SIGNS, label) and line.key(first + 1) != ",":
        first += 1
    if label == "#" and is_subaddress_label(line.word(first)):
        return [phrase._replace(start=start) for phrase in subaddresses_at(line, first)]
    certainty = _certainty_of_value(line, start, first)
    if certainty is None:
        is_before_town = is_common_type(line.word(start - 1)) and line.begins_a_town(first)
        is_label = is_unambiguous_label(line.word(start)) or (
            label in _USUAL_LABELS and is_before_town
        )
        is_alone = is_label and line.has_number_before(start)
        # A label with no value says nothing, but it need not spoil the street.
        return [Phrase(start, first, "LOC", line.word(start))] if is_alone else []
    # A unit keeps its type, since Lot 5 is not Apt 5.
    prefix = f"{line.word(start).rstrip(':-')} " if element == "UNIT" else ""
    if label in _NUMBER_SIGNS:
        prefix = ""
    certainties = dict.fromkeys(_ends_of_value(line, first), certainty)
    if line.key(first + 1) in vocabulary.DIRECTIONS and line.has_number_before(start):
        # In "Ste 2800 South Denver", only a record can show that South is the suite's.
        certainties.setdefault(first + 2, Certainty.IF_CONFIRMED)
    return [
        Phrase(start, end, element, prefix + line.text(first, end), each)
        for end, each in certainties.items()
    ]


def _certainty_of_value(line: LineWords, label: int, position: int) -> Certainty | None:
    """Return how sure it is that this word is the label's value, or None if it cannot be."""
    word, folded, name = line.word(position), line.key(position), line.key(label)
    is_unambiguous = is_unambiguous_label(line.word(label))
    is_state = line.is_state(position, position + 1) and ZIP_CODE.fullmatch(line.word(position + 1))
    if not folded[0].isalnum() or is_state:
        return None
    if ZIP_CODE.fullmatch(word) and line.key(position + 1) in (",", "us", "usa", "united"):
        # FL 33101 is no floor, and in "Office 74601" the office has no number.
        is_last = position + 2 >= len(line.words)
        if name == "fl" or (is_last and not is_unambiguous):
            return None
    if name in _NUMBER_SIGNS - {"#"}:
        is_value = len(word) == 1 or line.is_number(position)
        return (
            Certainty.LIKELY if is_value and label > 1 and line.has_number_before(label) else None
        )
    if _ORDINAL.fullmatch(folded) and _ELEMENT_OF_LABEL.get(line.key(position + 1)) == "FLR":
        return None
    follows_a_name = line.word(label - 1) != "," and not line.has_number_before(label)
    follows_a_label = is_subaddress_label(line.word(label - 1)) or (
        is_subaddress_label(line.word(label - 2)) and looks_like_value(line.word(label - 1))
    )
    if name == "#" and follows_a_name and not follows_a_label:
        # In "Dollar General #4412", it is probably the number of the store.
        return None if is_number_in_a_name(line, label) else Certainty.IF_CONFIRMED
    if _may_begin_a_name(line, label):
        return Certainty.IF_CONFIRMED
    if looks_like_value(word) and not line.begins_a_town(position):
        return Certainty.LIKELY
    if line.begins_a_town(position) or (
        is_subaddress_label(word) and _has_own_value(line, position)
    ):
        return None
    is_value_word = folded in vocabulary.UNNUMBERED_UNITS or folded in vocabulary.CARDINALS
    if is_value_word or (is_unambiguous and line.has_number_before(label)):
        return Certainty.LIKELY
    is_set_apart = line.key(label - 1) == "," == line.key(position + 1)
    if is_set_apart and not is_street_qualifier(word) and name != "ste":
        return Certainty.LIKELY
    return Certainty.IF_CONFIRMED if label >= 2 and name != "#" else None


def _may_begin_a_name(line: LineWords, label: int) -> bool:
    """Whether a label and its value may begin a business's name, as in Pier 1 Imports."""
    following = line.word(label + 2)
    is_usual = is_unambiguous_label(line.word(label)) or line.key(label) in _USUAL_LABELS
    is_name = following.isalpha() and len(following) > 2 and line.key(label + 2) not in KEYWORDS
    return label == 0 and not is_usual and is_name and line.is_number(label + 3)


def _ends_of_value(line: LineWords, first: int) -> list[int]:
    """Return where a value that begins at `first` may end, likeliest first."""
    word, following = line.word(first), line.word(first + 1)
    if line.key(first + 1) in _JOINERS and looks_like_value(line.word(first + 2)):
        return [first + 3]  # Suites 200 & 201
    if word[-1].isdigit():
        if is_plain_letter(following.rstrip(".")) and line.key(first + 2) != "o":
            if line.begins_a_town(first + 1):
                return [first + 1, first + 2]  # Ste 101 O Fallon
            # The letter is a street's name in "100 Apt 2 B Street".
            return [first + 1] if is_common_type(line.word(first + 2)) else [first + 2]
        if following in ("1/2", "½"):
            return [first + 2]
        if following.isdigit() and len(following) < 4 and line.has_number_before(first - 1):
            return [first + 2, first + 1]  # Apt 1 2 may be Apt 1-2.
        is_direction = line.key(first + 1) in vocabulary.DIRECTIONS
        is_beside_street = line.has_number_before(first - 1) or line.is_number(first + 2)
        if is_direction and is_beside_street and not _may_begin_a_town(line, first + 1):
            # It may belong to the unit or to the street.
            return [first + 2, first + 1]
    elif len(word) == 1 and line.is_number(first + 1) and line.has_number_before(first):
        return [first + 1] if ZIP_CODE.fullmatch(following) else [first + 2, first + 1]  # Apt B 2
    return [first + 1]


def _unnumbered(line: LineWords, start: int) -> list[Phrase]:
    """Recognize a unit that has no number, such as "Rear" or "Bsmt"."""
    if _LETTERED_PENTHOUSE.fullmatch(line.word(start)) and line.has_number_before(start - 1):
        return [Phrase(start, start + 1, "UNIT", f"PH {line.key(start)[-1].upper()}")]
    unit = vocabulary.UNNUMBERED_UNITS.get(line.key(start))
    if unit is None:
        return []
    phrase = Phrase(start, start + 1, "UNIT", line.word(start))
    before, after = line.word(start - 1), line.word(start + 1)
    if not line.has_number_before(start):
        begins_the_line = before == "," and (after == "," or line.is_number(start + 1))
        return [phrase] if begins_the_line else []
    if start == 1 and after != ",":
        # 100 Rear Elm Street is on Elm Street, but 100 Lower Elm Street is on a street of its own.
        is_behind = unit in ("Rear", "Basement")
        return [phrase._replace(certainty=Certainty.POSSIBLE)] if is_behind else []
    if is_common_type(after) and not line.begins_a_town(start + 1):
        return []
    # Only a ZIP code can show that "Upper Darby" is an upper unit in Darby.
    is_town_word = unit in ("Upper", "Lower") and not ZIP_CODE.fullmatch(line.words[-1])
    if line.begins_a_town(start) or (is_town_word and _may_begin_a_town(line, start)):
        return [phrase._replace(certainty=Certainty.IF_CONFIRMED)]
    is_after_street = is_common_type(before) or line.key(start - 1) in vocabulary.DIRECTIONS
    if before == "," or is_after_street or (start > 2 and looks_like_value(before)):
        has_number = len(after) <= 2 and after.isdigit() and line.key(start + 2) not in KEYWORDS
        numbered = Phrase(start, start + 2, "UNIT", line.text(start, start + 2))
        return [numbered] if has_number else [phrase]  # Rear 1
    return [phrase._replace(certainty=Certainty.POSSIBLE)]
