"""Taking the units, floors, boxes and addressees out of a line, wherever they stand.

Each phrase leaves a comma in its place. Words that look like a phrase may be part of a street's
name, as in "8 Old Pier 39", so a line is also parsed with a phrase left in.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lvf.text import mailing, subaddresses, vocabulary
from lvf.text.keys import fold
from lvf.text.numbered_roads import is_numbered_road, is_whole_street
from lvf.text.partial_line import IsKnownPlace, PartialLine, Rank
from lvf.text.phrases import Certainty, LineWords, Phrase
from lvf.text.words import (
    is_common_type,
    is_plain_letter,
    is_street_qualifier,
    without_stray_commas,
    word_key,
)

_KEYWORDS = subaddresses.KEYWORDS | mailing.KEYWORDS
_LABEL_OF_ELEMENT = {
    "BLD": "Building",
    "FLR": "Floor",
    "ROOM": "Room",
    "SEAT": "Seat",
    "WING": "Wing",
}
_UNITS_THAT_ARE_FLOORS = ("Basement", "Lobby", "Mezzanine", "Penthouse")


class WithoutPhrases(NamedTuple):
    """A line whose phrases were taken out, and the first words of any that were left in."""

    line: PartialLine
    left_in: tuple[str, ...] = ()


def find_phrases(line: LineWords, has_town: bool = False) -> list[list[Phrase]]:
    """Return the phrases from left to right, each as a list of alternatives, likeliest first."""
    found: list[list[Phrase]] = []
    position = 0
    while position < len(line.words):
        alternatives = (
            mailing.box_at(line, position)
            or mailing.addressee_at(line, position, has_town)
            or subaddresses.subaddresses_at(line, position)
            or _unlisted_unit(line, position)
        )
        if alternatives and line.is_within_the_town(position):
            alternatives = []  # Tower City and Red Wing are towns.
        if alternatives:
            found.append(alternatives)
        position = alternatives[0].end if alternatives else position + 1
    return found


def _unlisted_unit(line: LineWords, start: int) -> list[Phrase]:
    """Recognize a unit of a type that we do not list, such as "Cottage 4", after the street."""
    before, label, value = line.word(start - 1), line.word(start), line.word(start + 1)
    is_value = is_plain_letter(value) or (line.is_number(start + 1) and len(value) < 5)
    is_label = label.isalpha() and (
        not is_street_qualifier(label) or line.key(start) in ("bay", "flat", "key")
    )
    if start < 3 or not is_value or not is_label or not line.is_number(0):
        return []
    if (
        line.is_state(start, start + 1)
        or line.begins_a_town(start)
        or is_numbered_road([label, value])
    ):
        return []
    if before == "," == line.word(start + 2) and start + 3 < len(line.words):
        certainty = Certainty.LIKELY  # Between the street and the town, it can be nothing else.
    elif line.key(start) in ("mile", "mm", "mp", "milepost", "marker"):
        return []
    elif before == "," or is_whole_street(line.words[1:start]):
        certainty = Certainty.POSSIBLE
    else:
        certainty = Certainty.IF_CONFIRMED
    return [Phrase(start, start + 2, "UNIT", f"{label} {value}", certainty)]


def _may_have_phrases(words: list[str]) -> bool:
    """Rule out most lines quickly. An unlisted unit or a floor like 2FL needs a second number."""
    if not _KEYWORDS.isdisjoint(map(word_key, words)):
        return True
    return any(
        len(word) < 5 and (len(word) == 1 or not word.isalpha()) and word != ","
        for word in words[3:]
    )


def without_phrases(
    words: list[str], is_known_place: IsKnownPlace, has_town: bool
) -> Iterator[WithoutPhrases]:
    """Yield the line without its phrases, and then the variations in which one phrase differs."""
    if not _may_have_phrases(words):
        yield WithoutPhrases(PartialLine(words, {}))
        return
    line = LineWords(words, is_known_place)
    found = find_phrases(line, has_town)
    likeliest = [alternatives[0] for alternatives in found]
    sure = [phrase for phrase in likeliest if phrase.certainty == Certainty.LIKELY]

    def variation(phrases: list[Phrase], left_in: list[Phrase]) -> Iterator[WithoutPhrases]:
        labels = tuple(words[phrase.start] for phrase in left_in)
        for taken in _take_out(words, sorted(phrases)):
            yield WithoutPhrases(taken, labels)

    yield from variation(sure, [])
    for alternatives in found:
        others = [phrase for phrase in sure if phrase != alternatives[0]]
        for phrase in alternatives:
            if phrase not in sure:
                yield from variation([*others, phrase], [])
    may_stay = [phrase for phrase in sure if _may_be_part_of_a_name(line, phrase)]
    for phrase in may_stay:
        yield from variation([other for other in sure if other != phrase], [phrase])
    if len(may_stay) > 1:
        yield from variation([phrase for phrase in sure if phrase not in may_stay], may_stay)


def _may_be_part_of_a_name(line: LineWords, phrase: Phrase) -> bool:
    """Whether the words of a phrase could instead belong to a street's name or a business's."""
    before, label = line.word(phrase.start - 1), line.word(phrase.start)
    if phrase.element == "NAM" or before == "," == line.word(phrase.end):
        return False
    # "County Road # 12" may be a street, but "Elm Street Apt 5" is not.
    follows_a_street = phrase.start > 2 and line.is_number(0) and is_common_type(before)
    return not (follows_a_street and label != "#" and subaddresses.is_unambiguous_label(label))


def _take_out(words: list[str], phrases: list[Phrase]) -> Iterator[PartialLine]:
    """Yield the line without these phrases, in each way to assign them to elements."""
    rest = list(words)
    for phrase in reversed(phrases):
        rest[phrase.start : phrase.end] = [","]
    line = PartialLine(without_stray_commas(rest), {})
    for phrase in phrases:
        if phrase.certainty == Certainty.POSSIBLE:
            line = line.at_rank(Rank.UNLABELLED)
            if phrase.start == 1:  # It stands where the name of the street would begin.
                line = line.with_problem("UNIT", f"{phrase.text} was taken to be a unit")
        elif phrase.certainty == Certainty.IF_CONFIRMED:
            line = line.mark_guessed(phrase.element)
            if words[phrase.start] == "#":  # It is tried before it is taken for a store's number.
                line = line._replace(rank=Rank.RELABELLED)
                line = line.with_problem("UNIT", f"#{phrase.text} was taken to be a unit")
    units = [phrase for phrase in phrases if phrase.element == "UNIT"]
    # An address has one unit. If several were given, any that has a value may be the one.
    numbered = [unit for unit in units if fold(unit.text) not in vocabulary.UNNUMBERED_UNITS]
    dwellings = [unit for unit in numbered if not _is_department(unit)]
    for unit in dwellings or numbered or units[:1]:
        yield _assign(line, phrases, unit)
    if not units:
        yield _assign(line, phrases, None)
    yield from _relabelled(line, phrases, units)


def _is_department(unit: Phrase) -> bool:
    return vocabulary.UNIT_TYPES.get(fold(unit.text.partition(" ")[0])) == "Department"


def _with_label(phrase: Phrase) -> str:
    label = _LABEL_OF_ELEMENT.get(phrase.element)
    return f"{label} {phrase.text}" if label else phrase.text


def _assign(line: PartialLine, phrases: list[Phrase], unit: Phrase | None) -> PartialLine:
    """Put each phrase in its element. One whose element is taken goes into LOC."""
    for phrase in phrases:
        is_taken = phrase != unit if phrase.element == "UNIT" else phrase.element in line.taken
        if is_taken and phrase.element not in ("NAM", "POBOX"):
            line = line.add("LOC", _with_label(phrase))
        else:
            line = line.add(phrase.element, phrase.text)
    return line


def _relabelled(
    line: PartialLine, phrases: list[Phrase], units: list[Phrase]
) -> Iterator[PartialLine]:
    """Yield the parses for data that has a room or floor as its unit, or a basement as a floor."""
    parts = [phrase for phrase in phrases if phrase.element in ("UNIT", "ROOM", "FLR", "BLD")]
    if not parts or line.rank != Rank.PLAIN:
        return
    others = [phrase for phrase in phrases if phrase not in parts]
    if parts == units[:1]:
        if vocabulary.UNNUMBERED_UNITS.get(fold(parts[0].text)) in _UNITS_THAT_ARE_FLOORS:
            relabelled = _assign(line, others, None).add("FLR", parts[0].text)
            yield relabelled.mark_guessed("FLR")._replace(rank=Rank.RELABELLED)
        return
    relabelled = _assign(line, others, None).add("UNIT", " ".join(map(_with_label, parts)))
    yield relabelled.mark_guessed("UNIT")._replace(rank=Rank.RELABELLED)
    rooms = [phrase for phrase in parts if phrase.element == "ROOM"]
    if rooms and not units and len(parts) > 1:
        room = rooms[0]._replace(element="UNIT", text=_with_label(rooms[0]))
        relabelled = _assign(line, [room, *(each for each in phrases if each != rooms[0])], room)
        yield relabelled.mark_guessed("UNIT")._replace(rank=Rank.RELABELLED)


def subaddress_of(text: str) -> dict[str, str]:
    """Return the elements of text such as "BLDG 2 APT 5". Whatever has no label is the unit."""
    # A subaddress is recognized best where it usually stands, which is after a street address.
    street = ["1", "Main", "Street"]
    words = [*street, *text.replace("#", " # ").replace(",", " ").split()]
    elements: dict[str, str] = {}
    unlabelled = dict(enumerate(words))
    for phrase, *_ in find_phrases(LineWords(words, lambda _element, _name: False)):
        is_new = phrase.element in ("UNIT", *_LABEL_OF_ELEMENT) and phrase.element not in elements
        if is_new and phrase.start >= len(street):
            elements[phrase.element] = phrase.text
            for position in range(phrase.start, phrase.end):
                del unlabelled[position]
    rest = list(unlabelled.values())[len(street) :]
    if rest:
        elements["UNIT"] = " ".join([*elements.get("UNIT", "").split(), *rest])
    return elements
