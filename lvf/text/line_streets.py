"""Finding the number and the street among the words that the phrases and places have left.

A name may come before the street address, and a unit, a name or an unknown town after it. Words are
set aside as one of those only where they could not make it another address.
"""

import re
from collections.abc import Iterator

from lvf.text import vocabulary
from lvf.text.elements import Address
from lvf.text.keys import fold
from lvf.text.line_numbers import take_number_and_street
from lvf.text.line_places import is_lone_number
from lvf.text.mailing import BUSINESS_WORDS, NAME_ENDINGS, is_business
from lvf.text.numbered_roads import is_numbered_road, is_whole_street
from lvf.text.partial_line import IsKnownPlace, PartialLine, Rank
from lvf.text.subaddresses import is_subaddress_label, is_unambiguous_label, looks_like_value
from lvf.text.words import (
    FRACTION,
    HOUSE_NUMBER,
    NUMBER_WORD,
    is_common_type,
    is_county_word,
    is_plain_letter,
    is_short_direction,
    is_street_qualifier,
    word_key,
)

# The number after one of these is no house number.
_COUNTED_THINGS = """
    box pmb mile milepost marker mp mm km exit jct pole parcel tract highway hwy route rte rt
    no number & and / @
"""
_OTHER_NUMBER_LABELS = frozenset(_COUNTED_THINGS.split())
# After these words, an address is only a neighbour or the end of a span: "across from", "98 to".
_ANOTHER_PLACE = re.compile(
    r"\b(?:of|from|(?:next|adjacent|adj|close|prior|opposite|door|\d+) to|thru|through|behind|near"
    r"|nr|opposite|opp|beside|between|past|across|adjacent|adjoining|by|formerly|previously|was"
    r"|^junction)\W*$",
    re.IGNORECASE,
)
# Each of these makes a street another street, though it may be typed as two words.
_STREET_ENDINGS = frozenset(("ext", "extension", "extention", "bypass", "byp", "spur", "cutoff"))
_QUADRANTS = frozenset(("ne", "nw", "se", "sw"))


def take_street_address(
    line: PartialLine, known: Address, is_known_place: IsKnownPlace, may_end_early: bool
) -> Iterator[PartialLine]:
    """Yield the complete parses of what is left: a name, the street address, and unknown places.

    Only the street address need be there. `may_end_early` allows words after the street to be set
    aside though no comma comes before them.
    """
    segments = _joined_segments(line.segments)
    if not segments:
        yield line
        return
    parser = _Parser(known, is_known_place, may_end_early)
    first = segments[0]
    if "POBOX" in line.taken and len(segments) == 1 and is_known_place("A3", " ".join(first)):
        yield line.take(len(line.words), {"A3": " ".join(first)})  # There is only a box.
        return
    if NUMBER_WORD.fullmatch(first[0]) and len(first) > 1:
        yield from parser.from_street_on(line, segments)
        if len(segments) > 1 or len(first) > 3:
            yield from parser.after_a_name(line, segments)
        return
    after_name = list(parser.after_a_name(line, segments))
    yield from after_name
    has_town = "A3" in line.taken or "A3" in known
    if _is_landmark_and_street(segments, has_town):
        yield from parser.from_street_on(line.add("LMK", " ".join(first)), segments[1:])
    elif not after_name or not any(segment[0][0].isdigit() for segment in segments[1:]):
        yield from parser.from_street_on(line, segments)


def _joined_segments(segments: list[list[str]]) -> list[list[str]]:
    """Join the segments that a comma divides within one street address."""
    joined = segments[:1]
    for segment in segments[1:]:
        if len(segment) > 1 and word_key(segment[0]) in _QUADRANTS:
            # The quadrant is the street's in "1401 K Street, NW Washington".
            joined[-1], segment = [*joined[-1], segment[0]], segment[1:]
        previous = joined[-1]
        # "12, Main Street", "12 Main Street, N.W." and "12 King, Jr. Boulevard"
        follows_number = is_lone_number(previous) or (
            len(previous) == 2 and is_lone_number(previous[:1]) and FRACTION.fullmatch(previous[1])
        )
        whole = fold("".join(segment))
        is_qualifier = whole in vocabulary.DIRECTIONS or (
            len(segment) == 1
            and is_street_qualifier(whole)
            and whole not in vocabulary.STREET_TYPES
        )
        is_first_number = not any(NUMBER_WORD.fullmatch(each[0]) for each in joined[:-1])
        begins_a_street = not NUMBER_WORD.fullmatch(segment[0]) or is_numbered_road(segment)
        if (
            (follows_number and is_first_number and begins_a_street)
            or is_qualifier
            or whole in _STREET_ENDINGS
            or word_key(segment[0]) in NAME_ENDINGS
        ):
            joined[-1] = previous + segment
        else:
            joined.append(segment)
    return joined


def _is_landmark_and_street(segments: list[list[str]], has_town: bool) -> bool:
    """Whether the second segment is a street with no number, which makes the first a landmark."""
    if len(segments) < 2 or NUMBER_WORD.fullmatch(segments[1][0]):
        return False
    second = segments[1]
    # With no number, "Forest Hill" could be a town. It is a street only if there is another town.
    ends_with_type = len(second) > 1 and word_key(second[-1]) in vocabulary.STREET_TYPES
    return second[0][0].isdigit() or (ends_with_type and (has_town or len(segments) > 2))


def _can_be_a_name(words: list[str], number: str) -> bool:
    """Whether the words before a number can be set aside, which makes that the house number.

    They cannot if they may be part of the address, as in "N 100 Main St" and "Highway 9 Main St".
    """
    has_a_word = any(
        sum(map(str.isalpha, word)) > 1
        and word_key(word) not in vocabulary.DIRECTIONS
        and word_key(word) not in vocabulary.PRE_MODIFIERS
        for word in words
    )
    last = words[-1]
    if not has_a_word or last == ",":
        return has_a_word
    if is_short_direction(last) and words[-2] == ",":
        return False
    is_label = is_subaddress_label(last) and (len(words) == 1 or is_unambiguous_label(last))
    is_building = len(words) > 1 and word_key(last) in vocabulary.SUBADDRESS_WORDS["BLD"]
    if is_label and not is_building:
        return False
    continues_the_number = word_key(last) in vocabulary.CARDINALS or word_key(last) == "hundred"
    if word_key(last) in _OTHER_NUMBER_LABELS or (continues_the_number and number.isalpha()):
        return False
    is_state = word_key(last) in vocabulary.STATES and len(last) > 2
    street = words[1:] if NUMBER_WORD.fullmatch(words[0]) else words
    return is_state or not is_numbered_road([*street, number])


def _has_state_as_second_town(line: PartialLine) -> bool:
    """Whether the parse takes "Albany, New York" for a part of the town of New York."""
    is_state = word_key(line.taken.get("A3", "")) in vocabulary.STATES
    return is_state and "A4" in line.taken and line.taken.keys().isdisjoint(("A1", "PC"))


def _is_street_address(words: list[str]) -> bool:
    number, *street = (word for word in words if word != ",")
    if not street or not HOUSE_NUMBER.fullmatch(number):
        return False
    if word_key(street[-1]) in BUSINESS_WORDS:
        return False  # 12 Oak Street LLC is a company.
    has_leading_type = vocabulary.STREET_TYPES.get(word_key(street[0])) in vocabulary.LEADING_TYPES
    return (
        any(map(is_common_type, street[1:]))
        or (has_leading_type and len(street) > 1)
        or word_key(street[-1]) == "broadway"
        or is_numbered_road(street)
    )


def _is_county(words: list[str]) -> bool:
    return len(words) > 1 and is_county_word(words[-1])


def _is_bare_unit(words: list[str]) -> bool:
    """Whether the words are a unit with no label, such as "5B", "B" or "2 B"."""
    if len(words) == 2:
        return words[0].isdigit() and is_plain_letter(words[1])
    word = words[0]
    is_value = is_plain_letter(word) or bool(NUMBER_WORD.fullmatch(word))
    return (
        len(words) == 1 and is_value and len(word) <= 6 and not (len(word) > 4 and word.isdigit())
    )


def _is_two_letter_unit(words: list[str]) -> bool:
    """Whether the words are a unit such as "AA" or "LL", if they come before the town."""
    folded = word_key(words[0])
    is_other_word = folded in vocabulary.STATES or folded in vocabulary.OLD_DIRECTIONS
    return len(words) == 1 and len(folded) == 2 and looks_like_value(folded) and not is_other_word


class _Parser:
    """Parses the segments of one address. `known` has the elements that came separately."""

    def __init__(self, known: Address, is_known_place: IsKnownPlace, may_end_early: bool) -> None:
        self._may_end_early = may_end_early
        self._known = known
        self._is_known_place = is_known_place

    def after_a_name(self, line: PartialLine, segments: list[list[str]]) -> Iterator[PartialLine]:
        """Yield the parses in which a business or a person comes before the house number."""
        name: list[str] = []
        for index, segment in enumerate(segments):
            for position, word in enumerate(segment[:-1]):
                before = [*name, *segment[:position]]
                is_number = NUMBER_WORD.fullmatch(word) or word_key(word) == "one"
                # A direction before the number may be the street's, or a part of the number.
                is_direction = word_key(word) in vocabulary.DIRECTIONS
                is_start = is_number or (is_direction and segment[position + 1].isdigit())
                if not before or not is_start or FRACTION.fullmatch(word):
                    continue
                if named := self._take_name(line, before, word):
                    rest = [segment[position:], *segments[index + 1 :]]
                    yield from (
                        each for each in self.from_street_on(named, rest) if "HNO" in each.taken
                    )
            name += [*segment, ","]

    def _take_name(self, line: PartialLine, words: list[str], number: str) -> PartialLine | None:
        text = " ".join(words).replace(" ,", ",").rstrip(",")
        line = line.at_rank(Rank.UNLABELLED)
        if words[-1] == "," and _is_bare_unit(words[:-1]) and "UNIT" not in line.taken:
            return line.add("UNIT", text)  # "5B, 100 Elm Street"
        if not _can_be_a_name(words, number):
            return None
        if _is_street_address(words):
            line = line.with_problem("HNO", f"{text} may be another address")
        elif words[-1] != "," and _ANOTHER_PLACE.search(text):
            line = line.with_problem("HNO", f'"{text}" may mean another place')
        elif is_short_direction(words[-1]):
            line = line.with_problem("NAM", f"{words[-1]} was taken to be an initial")
        # A name may be a landmark of the data, which then helps to find the address.
        return line.add("NAM" if "LMK" in self._known else "LMK", text)

    def from_street_on(self, line: PartialLine, segments: list[list[str]]) -> Iterator[PartialLine]:
        """Yield the parses in which the first segment is the street address."""
        street_address, *others = segments
        if self._ends_with_unknown_state(line, others):
            line = line.add("A1", " ".join(others.pop()))
        for index, segment in enumerate(others):
            is_town_to_come = not all(map(_is_county, others[index + 1 :]))
            line = self._take_segment(line, segment, is_town_to_come)
        if _has_state_as_second_town(line):
            return
        yield from take_number_and_street(line.with_words(street_address))
        if (
            self._may_end_early
            and len(street_address) > 2
            and NUMBER_WORD.fullmatch(street_address[0])
        ):
            yield from self._with_last_words_set_aside(line, street_address)

    def _ends_with_unknown_state(self, line: PartialLine, places: list[list[str]]) -> bool:
        """Whether the last words follow a town as a state does, as in "Vancouver, BC"."""
        if len(places) < 2 or not self._is_free(line, "A1") or not self._is_free(line, "A3"):
            return False
        town, last = places[-2:]
        is_other_part = _is_county(last) or _is_bare_unit(last) or is_business(last)
        is_in_data = any(self._is_known_place(element, " ".join(last)) for element in ("A2", "A3"))
        return self._is_known_place("A3", " ".join(town)) and not is_other_part and not is_in_data

    def _is_free(self, line: PartialLine, element: str) -> bool:
        return element not in line.taken and element not in self._known

    def _is_only_a_business(
        self, line: PartialLine, words: list[str], is_town_to_come: bool
    ) -> bool:
        """Whether the words are the name of a business, and no town can be among them."""
        last = word_key(words[-1])
        has_no_town = is_town_to_come or not self._is_free(line, "A3") or last in BUSINESS_WORDS
        return has_no_town and is_business(words)

    def _take_segment(
        self, line: PartialLine, segment: list[str], is_town_to_come: bool
    ) -> PartialLine:
        """Put words that follow the street address into the element that suits them.

        A place that the data does not have is kept, since it may put the address outside our
        coverage.
        """
        text = " ".join(segment)
        if _is_bare_unit(segment) or ("A3" in line.taken and _is_two_letter_unit(segment)):
            if self._is_free(line, "UNIT"):
                return line.add("UNIT", text)
            return line.add("LOC", text).at_rank(Rank.UNLABELLED)
        if _is_street_address(segment):
            return line.add("LOC", text).with_problem("HNO", f"{text} may be another address")
        if _is_county(segment):
            choices: tuple[str, ...] = ("A2", "A4", "A5")
        elif self._is_known_place("A3", text):
            choices = ("A3", "A4", "A5")
        elif self._is_only_a_business(line, segment, is_town_to_come):
            return line.add("NAM", text)
        elif (
            word_key(text) in vocabulary.STATES
            and not self._is_free(line, "A3")
            and "A1" not in line.taken
        ):
            return line.add("A1", text)
        elif self._is_known_place("A2", text) and word_key(segment[-1]) == "co":
            choices = ("A2", "A4", "A5")
        else:
            choices = ("A4", "A5") if is_town_to_come else ("A3", "A4", "A5")
        for element in choices:
            if self._is_free(line, element):
                return line.add(element, text)
        return line.add("LOC", text).with_problem("LOC", f"{text} was not understood")

    def _with_last_words_set_aside(
        self, line: PartialLine, words: list[str]
    ) -> Iterator[PartialLine]:
        """Yield the parses in which a unit, a name or a town follows the street with no comma."""
        for end in range(len(words) - 1, 1, -1):
            street, rest = words[1:end], words[end:]
            with_unit = _as_unit(line, street, rest) if self._is_free(line, "UNIT") else None
            for shorter in filter(None, (with_unit, self._as_name_or_town(line, street, rest))):
                yield from take_number_and_street(shorter.with_words(words[:end]))

    def _as_name_or_town(
        self, line: PartialLine, street: list[str], rest: list[str]
    ) -> PartialLine | None:
        """Return the line with the words after the street as a name or a town, if they can be."""
        repeats_the_state = [line.taken.get("A1")] == rest  # "NY NY" is New York, New York.
        if _is_bare_unit(rest) or not (repeats_the_state or _may_be_set_aside(rest)):
            return None
        text, line = " ".join(rest), line.at_rank(Rank.UNLABELLED)
        has_town = not self._is_free(line, "A3")
        if not has_town and not line.taken.keys().isdisjoint(("A1", "PC")):
            # A town comes before the state, whether or not the data has it.
            if _is_bare_unit(rest[:1]) and len(rest) > 1 and self._is_free(line, "UNIT"):
                line, rest = line.add("UNIT", rest[0]), rest[1:]
            endings = (" ".join(rest[start:]) for start in range(len(rest)))
            if any(self._is_known_place("A3", ending) for ending in endings):
                return None
            # After a street with no type, only the state shows that a town is there at all.
            is_plausible = is_whole_street(street) or (
                "A1" in line.taken and not any(map(is_common_type, street + rest))
            )
            return line.add("A3", " ".join(rest)) if is_plausible else None
        if self._is_only_a_business(line, rest, is_town_to_come=False):
            return line.add("NAM", text)
        if not has_town or not is_whole_street(street):
            return None
        if self._is_known_place("A3", text):
            return self._take_segment(line, rest, is_town_to_come=False)
        if len(rest) > 1:
            return line.add("NAM", text).with_problem("NAM", f"{text} was taken to be a name")
        return None


def _as_unit(line: PartialLine, street: list[str], rest: list[str]) -> PartialLine | None:
    """Return the line with the words after the street as a unit, if they can be one."""
    is_bare = _is_bare_unit(rest)
    if not is_bare and not (len(rest) == 1 and looks_like_value(rest[0])):
        return None
    line = line.add("UNIT", " ".join(rest))
    is_complete = is_whole_street(street)
    if not is_bare or not is_complete:
        line = line.at_rank(Rank.UNLABELLED)
    # A record must confirm a unit that may be more of the street: Avenue B, Highway 9 B, Elm St N.
    may_be_street = (
        is_numbered_road([*street, *rest])
        or (len(street) == 1 and is_street_qualifier(street[0]))
        or not (is_bare or is_complete)
        or is_street_qualifier(rest[0])
        or word_key(rest[0]) in vocabulary.OLD_DIRECTIONS
        or FRACTION.fullmatch(rest[0])
        or (not is_bare and word_key(rest[0]) in vocabulary.STATES)
    )
    return line.mark_guessed("UNIT") if may_be_street else line


def _may_be_set_aside(words: list[str]) -> bool:
    """Whether the words after a street are surely not more of it, a state or another address."""
    first, last = word_key(words[0]), word_key(words[-1])
    if last in BUSINESS_WORDS and first not in vocabulary.DIRECTIONS and len(words) > 2:
        return True
    if first in _STREET_ENDINGS or fold("".join(words[:2])) in _STREET_ENDINGS:
        return False
    is_state = last in vocabulary.STATES and last != "co"  # "Co" more often ends a company's name.
    if is_state or NUMBER_WORD.fullmatch(words[-1]):
        return False
    if (
        first in vocabulary.DIRECTIONS
        or first in vocabulary.POST_MODIFIERS
        or is_common_type(first)
    ):
        return False
    if len(words) == 1:
        return not is_street_qualifier(last)
    return not is_common_type(last) and last not in vocabulary.DIRECTIONS
