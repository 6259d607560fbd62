"""The readings of an address that was typed on one line. No reading drops a word."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from lvf.text import vocabulary as words
from lvf.text.elements import Address
from lvf.text.keys import fold, identity_key, key
from lvf.text.numbers import number_readings
from lvf.text.readings import Reading
from lvf.text.streets import split_street

# Says whether the data has a county (for A2) or a town (for A3) with a name.
IsKnownPlace = Callable[[str, str], bool]

_ZIP = re.compile(r"(\d{5})(?:-?(\d{4}))?")
_NUMBER = re.compile(r"(?!\d+(?:st|nd|rd|th)$)\S*\d\S*", re.IGNORECASE)
_FRACTION = re.compile(r"\d/\d|[¼-¾]")
_MARKER = r"(?:mp|mm|mile ?post|mile marker|mile)\.? ?"
_MILEPOST = re.compile(
    rf"(?P<road>.+) {_MARKER}(?P<at>[\d.]+)|{_MARKER}(?P<before>[\d.]+) (?P<after>.+)",
    re.IGNORECASE,
)
# The comma in a leading 1,205 is part of the number.
_WORD = re.compile(r"^\d{1,3},\d{3}(?!\d)[^\s,#]*|,|#|[^\s,#]+")
_MAX_WORDS_IN_NAME = 5
# No address is this long. The limit bounds the work, and a longer line matches nothing.
_MAX_WORDS = 40
_LABELS = dict.fromkeys((*words.UNIT_TYPES, "#"), "UNIT") | {
    label: element
    for element, labels in words.SUBADDRESS_WORDS.items()
    if element in ("BLD", "FLR", "ROOM", "SEAT")
    for label in labels
}
# Any word after one of these is a subaddress. The other labels also occur in street names.
_PLAIN_LABELS = frozenset({"#", "apt", "apartment", "unit", "suite", "bldg", "rm", "flr"})


@dataclass(frozen=True)
class _Line:
    """The words of a line that are left, and the elements taken off it so far."""

    parts: list[str]
    taken: dict[str, str]
    guessed: tuple[str, ...] = ()

    def taking(self, count: int, elements: Address) -> "_Line":
        """Without its last `count` words, and without any comma that is then at its end."""
        parts = self.parts[: len(self.parts) - count]
        while parts[-1:] == [","]:
            parts = parts[:-1]
        return _Line(parts, {**self.taken, **elements}, self.guessed)

    def guessing(self, element: str) -> "_Line":
        return replace(self, guessed=(*self.guessed, element))

    def endings(self, element: str, is_known: Callable[[str], bool]) -> list["_Line"]:
        """The line with each known name taken off its end, longest first."""
        lines = []
        for length in range(min(_MAX_WORDS_IN_NAME, len(self.parts) - 1), 0, -1):
            ending = self.parts[-length:]
            if "," not in ending and is_known(name := " ".join(ending)):
                lines.append(self.taking(length, {element: name}))
        return lines

    def follows_a_comma(self, shorter: "_Line") -> bool:
        """Whether what `shorter` took off this line came straight after a comma."""
        return self.parts[len(shorter.parts)] == ","

    @property
    def ends_with_places(self) -> bool:
        """Whether the last comma is followed by places, and not by the street or a unit."""
        *before, last = self.segments or [[]]
        if not before or last[0][0].isdigit() or (len(before) == 1 and _is_a_number(before[0])):
            return False
        return len(last) == 1 or (fold(last[0]) or last[0]) not in _LABELS

    @property
    def segments(self) -> list[list[str]]:
        """The words between the commas."""
        groups = groupby(self.parts, lambda part: part == ",")
        return [list(group) for is_comma, group in groups if not is_comma]


def _is_a_number(segment: list[str]) -> bool:
    return len(segment) == 1 and bool(_NUMBER.fullmatch(segment[0]))


def _without_country(line: _Line, is_known_place: IsKnownPlace) -> _Line:
    """A foreign country must follow a comma, and be no town of ours: Mexico is one in Missouri."""
    for shorter in line.endings("country", lambda name: fold(name) in words.COUNTRIES):
        name = shorter.taken["country"]
        is_a_place_of_ours = fold(name) in words.STATES or is_known_place("A3", name)
        is_foreign = line.follows_a_comma(shorter) and not is_a_place_of_ours
        if is_foreign or words.COUNTRIES[fold(name)] == "US":
            return shorter
    return line


def _without_postal_code(line: _Line) -> _Line:
    if len(line.parts) > 2 and (code := _ZIP.fullmatch(line.parts[-1])):
        return line.taking(1, {"PC": code[1], "PCE": code[2]} if code[2] else {"PC": code[1]})
    return line


def _is_designator(word: str) -> bool:
    is_short = len(word) <= 2 and fold(word) not in words.STREET_TYPES
    return is_short or any(map(str.isdigit, word))


def _with_unlisted_unit(line: _Line) -> list[_Line]:
    """The readings of a line that may end with a unit of a type that we do not list: Cabin 4."""
    *_, before, label, value = line.parts
    is_street_word = fold(label) in words.STREET_TYPES or fold(label) in words.DIRECTIONS
    is_number_or_letter = bool(_NUMBER.fullmatch(value)) or _is_ordinary_suffix(value)
    if "UNIT" in line.taken or not label.isalpha() or is_street_word or not is_number_or_letter:
        return [line]
    shorter = line.taking(2, {"UNIT": f"{label} {value}"})
    if before == "," and "A3" in line.taken:  # it stands alone between the street and the town
        return [shorter]
    return [line, shorter.guessing("UNIT")]


def _with_subaddresses(line: _Line) -> list[_Line]:
    """The line with as many labelled subaddresses taken off its end as it has, then with fewer.

    In "151 Post Office Road" and "8 Old Pier 39", what looks like a unit is part of the street.
    """
    if len(line.parts) <= 3:
        return [line]
    *_, before, label, value = line.parts
    label_key = fold(label) or label
    element = _LABELS.get(label_key)
    if element is None:
        return _with_unlisted_unit(line)
    if element in line.taken:
        return [line]
    if label == "#" and fold(before) in words.UNIT_TYPES:
        shorter = line.taking(3, {element: f"{before} {value}"})
    else:
        keeps_label = element == "UNIT" and label != "#"
        shorter = line.taking(2, {element: f"{label} {value}" if keeps_label else value})
    if before == ",":
        return _with_subaddresses(shorter)
    if label_key not in _PLAIN_LABELS and not _is_designator(value):
        return [line, *_with_subaddresses(shorter.guessing(element))]
    return [*_with_subaddresses(shorter), line]


def _ends_with_bare_unit(street: list[str]) -> bool:
    """As in 272nd Street L11; but 12 is no unit in County Road 12."""
    if len(street) < 3 or not _NUMBER.fullmatch(street[-1]):
        return False
    is_numbered_road = "".join(map(fold, street[-3:-1])) in words.STREET_TYPES
    before = fold(street[-2])
    return before in words.DIRECTIONS or (
        before in words.STREET_TYPES
        and not is_numbered_road
        and words.STREET_TYPES[before] not in ("Highway", "Route", "Interstate")
    )


def _is_ordinary_suffix(word: str) -> bool:
    return len(word) == 1 and word.isalpha() and fold(word) not in words.DIRECTIONS


def _with_number_and_street(line: _Line) -> Iterator[_Line]:
    """The ways to read words that hold no comma and no place."""
    parts, text = line.parts, " ".join(line.parts)

    def reading(**elements: str) -> _Line:
        return line.taking(len(parts), elements)

    if milepost := _MILEPOST.fullmatch(text):
        road, mile = milepost["road"] or milepost["after"], milepost["at"] or milepost["before"]
        yield reading(RD=road, MP=mile)
    if len(parts) < 2 or not _NUMBER.fullmatch(parts[0]):
        yield reading(RD=text)
        yield reading(LMK=text)
        return
    number, second, *rest = parts
    plain = reading(HNO=number, RD=" ".join(parts[1:]))
    suffixed = reading(HNO=number, HNS=second, RD=" ".join(rest))
    if rest and _FRACTION.fullmatch(second):
        yield from (suffixed, plain)
    elif rest and len(second) == 1:
        # 151 N Elm St is on North Elm Street, unless there is an address point for 151N.
        yield from (plain, suffixed if _is_ordinary_suffix(second) else suffixed.guessing("HNS"))
    else:
        yield plain
    if _ends_with_bare_unit(parts[1:]) and "UNIT" not in line.taken:
        yield reading(HNO=number, RD=" ".join(parts[1:-1]), UNIT=parts[-1])


def _begins_with_a_landmark(segments: list[list[str]], has_town: bool) -> bool:
    if len(segments) < 2 or _NUMBER.fullmatch(segments[0][0]):
        return False
    second = segments[1]
    # Without a number, "Forest Hill" is a street only if the line has a town besides.
    is_a_street = len(second) > 1 and fold(second[-1]) in words.STREET_TYPES
    return second[0][0].isdigit() or (is_a_street and (has_town or len(segments) > 2))


def _with_segments(line: _Line, known: Address) -> Iterator[_Line]:
    """Divide what is left at its commas: a landmark, the street address, and then places."""
    taken = dict(line.taken)
    segments = line.segments
    if len(segments) > 1 and _is_a_number(segments[0]):
        segments[:2] = [segments[0] + segments[1]]
    if _begins_with_a_landmark(segments, has_town="A3" in taken or "A3" in known):
        taken["LMK"] = " ".join(segments.pop(0))
    if not segments:
        yield line
        return
    # What follows a comma is a place, even if we do not know it: that makes the address not ours.
    for place in segments[1:]:
        is_county = len(place) > 1 and fold(place[-1]) in words.COUNTY_WORDS
        choices = ("A2", "A4", "A5") if is_county else ("A3", "A4", "A5")
        element = next((each for each in choices if each not in taken and each not in known), "LOC")
        taken[element] = " ".join([*taken.get(element, "").split(), *place])
    for street in _with_subaddresses(_Line(segments[0], taken, line.guessed)):
        yield from _with_number_and_street(street)


def _parsed(text: str, known: Address, is_known_place: IsKnownPlace) -> Iterator[_Line]:
    """Those that take the most words for places come first."""

    def endings(line: _Line, element: str, is_known: Callable[[str], bool]) -> list[_Line]:
        if element in known and element != "A1":
            own = key(element, known[element])
            return [*line.endings(element, lambda name: key(element, name) == own), line]
        return [*line.endings(element, is_known), line]

    def is_county(name: str) -> bool:
        return fold(name.rpartition(" ")[2]) in words.COUNTY_WORDS and is_known_place("A2", name)

    line = _Line(_WORD.findall(text.strip()), {}).taking(0, {})
    if len(line.parts) > _MAX_WORDS:
        yield _Line([], {"RD": text})
        return
    line = _without_postal_code(_without_country(line, is_known_place))
    states = endings(line, "A1", lambda name: fold(name) in words.STATES)
    if len(states) > 1 and line.ends_with_places:
        # A state there is never overlooked, unless it is the end of one of our own place names.
        towns = line.endings("A3", lambda name: is_known_place("A3", name))
        if not towns and not line.endings("A2", is_county):
            states.pop()
    for with_state in states:
        for with_county in endings(with_state, "A2", is_county):
            towns = endings(with_county, "A3", lambda name: is_known_place("A3", name))
            if with_county.ends_with_places:
                # The town is all that follows the comma: "Old Fairview" is not Fairview.
                towns = [t for t in towns[:-1] if with_county.follows_a_comma(t)] + towns[-1:]
            for with_town in towns:
                for with_subaddress in _with_subaddresses(with_town):
                    yield from _with_segments(with_subaddress, known)


def _is_unlikely(line: _Line, text: str) -> bool:
    """In "12 Oak Ct" and "12 Main St NE" the last word is probably not a state. In "12 A Main St"
    the letter is probably not a part of the street's name."""
    first, *rest = line.taken.get("RD", "").split() or [""]
    if "HNO" in line.taken and len(rest) > 1 and _is_ordinary_suffix(first):
        return True
    state = fold(line.taken.get("A1", ""))
    is_street_word = state in words.STREET_TYPES or state in words.DIRECTIONS
    return bool(line.guessed) or (is_street_word and "," not in text and "A3" not in line.taken)


def line_readings(text: str, known: Address, is_known_place: IsKnownPlace) -> list[Reading]:
    """The ways to read `text` beside the `known` elements of the same address, likeliest first."""
    lines = sorted(_parsed(text, known, is_known_place), key=lambda line: _is_unlikely(line, text))
    readings: list[Reading] = []
    seen = set()
    for line in lines:
        if (elements := frozenset(line.taken.items())) in seen:
            continue
        seen.add(elements)
        notes = {
            element: f"{element} is given as both {known[element]} and {value}"
            for element, value in line.taken.items()
            if known.get(element)
            and identity_key(element, known[element]) != identity_key(element, value)
        }
        if "LOC" in line.taken:
            notes["LOC"] = f"{line.taken['LOC']} was not understood"
        # A word that cannot be placed may be another town or state, so it must be confirmed.
        unplaced = tuple(element for element in ("A4", "A5") if element in line.taken)
        readings.append(
            Reading(
                {**known, **line.taken},
                is_standardized=True,
                guessed=line.guessed + unplaced,
                notes=notes,
                is_one_line=True,
            )
        )
    return readings


def subaddress_of(text: str) -> dict[str, str]:
    """The elements of text such as "BLDG 2 APT 5". Whatever has no label is the unit."""
    padding = ["", "", ""]  # stands for the street, which a subaddress must follow
    parts, taken = text.split(), {}
    for count in (0, 1):  # a last word may be a unit with no label
        line = _with_subaddresses(_Line([*padding, *parts[: len(parts) - count]], {}))[0]
        if line.taken:
            taken, parts = line.taken, [*line.parts[len(padding) :], *parts[len(parts) - count :]]
            break
    return {"UNIT": " ".join(parts), **taken} if parts else taken


def parse_without_data(text: str, has_no_state: bool = False) -> dict[str, str]:
    """The likeliest elements of a line. With no data to go by, the town must follow a comma."""
    found = [line.taken for line in _parsed(text, {}, lambda _element, _name: False)]
    # In "12 Oak Ct" and "12 Main St NE" the last word is not a state.
    state_is_plain = not has_no_state and ("," in text or any("PC" in each for each in found))
    reading = next((each for each in found if state_is_plain or "A1" not in each), found[0])
    for prefix, number, suffix in number_readings(reading.get("HNO", ""))[:1]:
        parts = {"HNP": prefix, "HNO": str(number), "HNS": suffix.lstrip("-")}
        reading |= {element: part for element, part in parts.items() if part}
    return reading | split_street(reading.get("RD", ""))
