"""Taking a unit, building, floor, room or seat off the end of a one-line address."""

from lvf.text import vocabulary
from lvf.text.keys import fold
from lvf.text.partial_line import NUMBER_WORD, PartialLine, is_plain_letter

# A subaddress is looked for only after this many words: a number and a street name.
_MIN_WORDS_BEFORE = 2

_ELEMENT_OF_LABEL = dict.fromkeys((*vocabulary.UNIT_TYPES, "#"), "UNIT") | {
    label: element
    for element, labels in vocabulary.SUBADDRESS_WORDS.items()
    if element in ("BLD", "FLR", "ROOM", "SEAT")
    for label in labels
}
# Any word after one of these is a subaddress. The other labels also occur in street names.
_UNAMBIGUOUS_LABELS = frozenset({"#", "apt", "apartment", "unit", "suite", "bldg", "rm", "flr"})


def is_subaddress_label(word: str) -> bool:
    """Whether the word introduces a subaddress, as "Apt", "Floor" and "#" do."""
    return (fold(word) or word) in _ELEMENT_OF_LABEL


def take_subaddresses(line: PartialLine) -> list[PartialLine]:
    """Return the ways to take subaddresses off the end of the line, likeliest first.

    The line is also returned whole, unless a comma sets the subaddress apart. In "151 Post Office
    Road" and "8 Old Pier 39", what looks like a unit is part of the street.
    """
    if len(line.words) < _MIN_WORDS_BEFORE + 2:
        return [line]
    *_, before, label, value = line.words
    label_key = fold(label) or label  # Folding leaves nothing of "#".
    element = _ELEMENT_OF_LABEL.get(label_key)
    if element is None:
        return _take_unlisted_unit(line)
    if element in line.taken:
        return [line]

    if label == "#" and fold(before) in vocabulary.UNIT_TYPES:
        shorter = line.take(3, {element: f"{before} {value}"})  # Apt # 5 is Apt 5.
    elif element == "UNIT" and label != "#":
        shorter = line.take(2, {element: f"{label} {value}"})  # Lot 5 is not Apt 5.
    else:
        shorter = line.take(2, {element: value})

    if before == ",":
        return take_subaddresses(shorter)
    if label_key in _UNAMBIGUOUS_LABELS or _looks_like_unit_value(value):
        return [*take_subaddresses(shorter), line]
    return [line, *take_subaddresses(shorter.mark_guessed(element))]


def _looks_like_unit_value(word: str) -> bool:
    """Whether the word has a digit, or is one or two letters other than a street type like Ln."""
    is_short = len(word) <= 2 and fold(word) not in vocabulary.STREET_TYPES
    return is_short or any(map(str.isdigit, word))


def _take_unlisted_unit(line: PartialLine) -> list[PartialLine]:
    """Return the ways to read a line that may end with a unit of an unlisted type, like Cabin 4."""
    *_, before, label, value = line.words
    is_street_word = fold(label) in vocabulary.STREET_TYPES or fold(label) in vocabulary.DIRECTIONS
    is_number_or_letter = bool(NUMBER_WORD.fullmatch(value)) or is_plain_letter(value)
    if "UNIT" in line.taken or not label.isalpha() or is_street_word or not is_number_or_letter:
        return [line]
    shorter = line.take(2, {"UNIT": f"{label} {value}"})
    if before == "," and "A3" in line.taken:
        # It stands alone between the street and the town, so it can be nothing but a unit.
        return [shorter]
    return [line, shorter.mark_guessed("UNIT")]


def ends_with_bare_unit(street: list[str]) -> bool:
    """Whether the words may end with a unit that has no label.

    L11 is one in "272nd Street L11", but 12 is not one in "County Road 12".
    """
    if len(street) < 3 or not NUMBER_WORD.fullmatch(street[-1]):
        return False
    before = fold(street[-2])
    if before in vocabulary.DIRECTIONS:
        return True
    has_two_word_type = "".join(map(fold, street[-3:-1])) in vocabulary.STREET_TYPES
    return (
        before in vocabulary.STREET_TYPES
        and not has_two_word_type
        and vocabulary.STREET_TYPES[before] not in ("Highway", "Route", "Interstate")
    )
