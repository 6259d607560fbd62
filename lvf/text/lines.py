"""Parsing an address that was typed on one line.

The parser takes elements off the end of the line: the country, ZIP code, state, county, town and
subaddress, in that order. What is left is the number and the street. Wherever a word could belong
to either of two elements, the parser keeps both readings, and the matcher chooses between them. No
reading drops a word. The whole street stays in RD, because only the data can say how to divide it.
"""

import re
from collections.abc import Callable, Iterator

from lvf.text import vocabulary
from lvf.text.elements import Address
from lvf.text.keys import fold, identity_key, key
from lvf.text.numbers import number_readings
from lvf.text.partial_line import NUMBER_WORD, PartialLine, is_plain_letter
from lvf.text.readings import Reading
from lvf.text.streets import split_street
from lvf.text.subaddresses import ends_with_bare_unit, is_subaddress_label, take_subaddresses

# Given "A2" or "A3" and a name, it says whether the data has a county or a town of that name.
IsKnownPlace = Callable[[str, str], bool]

_ZIP = re.compile(r"(?P<code>\d{5})(?:-?(?P<extension>\d{4}))?")
_FRACTION = re.compile(r"\d/\d|[¼-¾]")
_MILE_LABEL = r"(?:mp|mm|mile ?post|mile marker|mile)\.? ?"
# The milepost may come last or first: "I-35 MP 214" or "Mile 214 I-35".
_MILEPOST = re.compile(
    rf"(?P<road_first>.+) {_MILE_LABEL}(?P<mile_last>[\d.]+)"
    rf"|{_MILE_LABEL}(?P<mile_first>[\d.]+) (?P<road_last>.+)",
    re.IGNORECASE,
)
# A comma or "#" is a word of its own, except that the comma in a leading 1,205 is in the number.
_WORD = re.compile(r"^\d{1,3},\d{3}(?!\d)[^\s,#]*|,|#|[^\s,#]+")
# No address is this long. The limit bounds the work, and a longer line matches nothing.
_MAX_WORDS = 40


def line_readings(text: str, known: Address, is_known_place: IsKnownPlace) -> list[Reading]:
    """Return the ways to read `text`, likeliest first.

    `known` holds any elements of the same address that came separately, such as a town in a column
    of its own. Each reading includes them.
    """
    lines = sorted(_parse(text, known, is_known_place), key=lambda line: _is_unlikely(line, text))
    readings: list[Reading] = []
    seen = set()
    for line in lines:
        elements = frozenset(line.taken.items())
        if elements in seen:
            continue
        seen.add(elements)
        problems = {
            element: f"{element} is given as both {known[element]} and {value}"
            for element, value in line.taken.items()
            if known.get(element)
            and identity_key(element, known[element]) != identity_key(element, value)
        }
        if "LOC" in line.taken:
            problems["LOC"] = f"{line.taken['LOC']} was not understood"
        # A4 and A5 hold names that were left over. They may be another town or state, so a record
        # must confirm them.
        left_over = tuple(element for element in ("A4", "A5") if element in line.taken)
        readings.append(
            Reading(
                {**known, **line.taken},
                is_standardized=True,
                guessed=line.guessed + left_over,
                problems=problems,
                is_one_line=True,
            )
        )
    return readings


def parse_without_data(text: str, has_no_state: bool = False) -> dict[str, str]:
    """Return the likeliest elements of a line. With no data to go by, the town must follow a comma.

    Pass `has_no_state` if the state came separately, so that no word of the line is taken for it.
    """
    parses = [line.taken for line in _parse(text, {}, lambda _element, _name: False)]
    # With no comma and no ZIP code, the last word of "12 Oak Ct" or "12 Main St NE" is no state.
    may_have_state = not has_no_state and ("," in text or any("PC" in parse for parse in parses))
    elements = parses[0]
    if not may_have_state:
        elements = next((parse for parse in parses if "A1" not in parse), elements)
    if numbers := number_readings(elements.get("HNO", "")):
        prefix, number, suffix = numbers[0]
        parts = {"HNP": prefix, "HNO": str(number), "HNS": suffix.lstrip("-")}
        elements |= {element: part for element, part in parts.items() if part}
    return elements | split_street(elements.get("RD", ""))


def subaddress_of(text: str) -> dict[str, str]:
    """Return the elements of text such as "BLDG 2 APT 5". Whatever has no label is the unit."""
    # These blank words stand for the street address, which a subaddress must follow.
    padding = ["", "", ""]
    words = text.split()
    # The second try sets the last word aside, since it may be a unit with no label: "BLDG 2 5".
    for end in (len(words), len(words) - 1):
        likeliest = take_subaddresses(PartialLine([*padding, *words[:end]], {}))[0]
        if likeliest.taken:
            unlabelled = [*likeliest.words[len(padding) :], *words[end:]]
            if unlabelled:
                return {"UNIT": " ".join(unlabelled), **likeliest.taken}
            return likeliest.taken
    return {"UNIT": " ".join(words)} if words else {}


def _is_unlikely(line: PartialLine, text: str) -> bool:
    """Whether this parse of `text` is possible, but should come after the others."""
    street = line.taken.get("RD", "").split()
    if "HNO" in line.taken and len(street) > 2 and is_plain_letter(street[0]):
        return True  # In "12 A Main St", the letter is probably the number's suffix.
    if line.guessed:
        return True
    # In "12 Oak Ct" and "12 Main St NE", the last word is probably not a state.
    state = fold(line.taken.get("A1", ""))
    is_street_word = state in vocabulary.STREET_TYPES or state in vocabulary.DIRECTIONS
    return is_street_word and "," not in text and "A3" not in line.taken


def _parse(text: str, known: Address, is_known_place: IsKnownPlace) -> Iterator[PartialLine]:
    """Yield every complete parse. Those that take the most words for places come first."""

    def take_place(
        line: PartialLine, element: str, is_known: Callable[[str], bool]
    ) -> list[PartialLine]:
        """Return the line with each possible name taken off its end, and last the line as it is."""
        if element in known and element != "A1":
            # Here the line can only repeat the county or town that came separately.
            known_key = key(element, known[element])
            lines = line.take_known_names(element, lambda name: key(element, name) == known_key)
            return [*lines, line]
        return [*line.take_known_names(element, is_known), line]

    def is_state(name: str) -> bool:
        return fold(name) in vocabulary.STATES or is_known_place("A1", name)

    def is_county(name: str) -> bool:
        last_word = name.rpartition(" ")[2]
        return fold(last_word) in vocabulary.COUNTY_WORDS and is_known_place("A2", name)

    def is_town(name: str) -> bool:
        return is_known_place("A3", name)

    # Taking no words drops any commas at the end.
    line = PartialLine(_WORD.findall(text.strip()), {}).take(0, {})
    if len(line.words) > _MAX_WORDS:
        yield PartialLine([], {"RD": text})
        return
    line = _take_postal_code(_take_country(line, is_known_place))

    states = take_place(line, "A1", is_state)
    if len(states) > 1 and _ends_with_places(line):
        # A state after a comma is never overlooked, so the parse without it is dropped. The
        # exception is a town or county of the data that ends like a state, as Port Washington does.
        towns = line.take_known_names("A3", is_town)
        if not towns and not line.take_known_names("A2", is_county):
            states.pop()
    for with_state in states:
        for with_county in take_place(with_state, "A2", is_county):
            *towns, without_town = take_place(with_county, "A3", is_town)
            if _ends_with_places(with_county):
                # The town is all that follows the comma: "Old Fairview" is not Fairview.
                towns = [town for town in towns if with_county.has_comma_after(town)]
            for with_town in (*towns, without_town):
                for with_subaddress in take_subaddresses(with_town):
                    yield from _take_segments(with_subaddress, known)


def _take_country(line: PartialLine, is_known_place: IsKnownPlace) -> PartialLine:
    """Take the country off the line, if it ends with one.

    A foreign country counts only after a comma, and only if its name is not also a state or a town
    of the data. CA may be California, and Mexico is a town in Missouri.
    """
    for shorter in line.take_known_names(
        "country", lambda name: fold(name) in vocabulary.COUNTRIES
    ):
        name = shorter.taken["country"]
        is_state_or_town = fold(name) in vocabulary.STATES or is_known_place("A3", name)
        is_foreign = line.has_comma_after(shorter) and not is_state_or_town
        if is_foreign or vocabulary.COUNTRIES[fold(name)] == "US":
            return shorter
    return line


def _take_postal_code(line: PartialLine) -> PartialLine:
    """Take the ZIP code off the line, if it ends with one after at least two other words."""
    if len(line.words) > 2 and (found := _ZIP.fullmatch(line.words[-1])):
        elements = {"PC": found["code"]}
        if found["extension"]:
            elements["PCE"] = found["extension"]
        return line.take(1, elements)
    return line


def _is_lone_number(segment: list[str]) -> bool:
    return len(segment) == 1 and bool(NUMBER_WORD.fullmatch(segment[0]))


def _ends_with_places(line: PartialLine) -> bool:
    """Whether the line has a comma, and places follow the last one, not a street or a unit."""
    segments = line.segments
    if len(segments) < 2:
        return False
    first_word, *other_words = segments[-1]
    if first_word[0].isdigit():
        return False
    if len(segments) == 2 and _is_lone_number(segments[0]):
        return False  # The street follows the comma in "12, Main Street".
    return not other_words or not is_subaddress_label(first_word)


def _take_segments(line: PartialLine, known: Address) -> Iterator[PartialLine]:
    """Yield the parses of what is left: a landmark, the street address, and then unknown places.

    Commas separate those parts, and only the street address need be there.
    """
    taken = dict(line.taken)
    segments = line.segments
    if len(segments) > 1 and _is_lone_number(segments[0]):
        segments[:2] = [segments[0] + segments[1]]  # "12, Main Street" is one street address.
    if _begins_with_landmark(segments, has_town="A3" in taken or "A3" in known):
        taken["LMK"] = " ".join(segments.pop(0))
    if not segments:
        yield line
        return
    street_address, *places = segments
    # A place that the data does not have is kept, since it may put the address outside our
    # coverage. Each goes into the first free element, and any further ones into LOC.
    for place in places:
        is_county = len(place) > 1 and fold(place[-1]) in vocabulary.COUNTY_WORDS
        choices = ("A2", "A4", "A5") if is_county else ("A3", "A4", "A5")
        free = (choice for choice in choices if choice not in taken and choice not in known)
        element = next(free, "LOC")
        taken[element] = " ".join([*taken.get(element, "").split(), *place])
    for street in take_subaddresses(PartialLine(street_address, taken, line.guessed)):
        yield from _take_number_and_street(street)


def _begins_with_landmark(segments: list[list[str]], has_town: bool) -> bool:
    """Whether the first segment has no leading number, and the second is a street address."""
    if len(segments) < 2 or NUMBER_WORD.fullmatch(segments[0][0]):
        return False
    second = segments[1]
    if second[0][0].isdigit():
        return True
    # With no number, "Forest Hill" could be a town. It is a street only if there is another town.
    ends_with_type = len(second) > 1 and fold(second[-1]) in vocabulary.STREET_TYPES
    return ends_with_type and (has_town or len(segments) > 2)


def _take_number_and_street(line: PartialLine) -> Iterator[PartialLine]:
    """Yield the parses of the remaining words, which hold no comma and no place."""
    words = line.words
    text = " ".join(words)

    def parse_as(**elements: str) -> PartialLine:
        return line.take(len(words), elements)

    if milepost := _MILEPOST.fullmatch(text):
        yield parse_as(
            RD=milepost["road_first"] or milepost["road_last"],
            MP=milepost["mile_last"] or milepost["mile_first"],
        )
    if len(words) < 2 or not NUMBER_WORD.fullmatch(words[0]):
        yield parse_as(RD=text)
        yield parse_as(LMK=text)
        return

    number, second, *rest = words
    without_suffix = parse_as(HNO=number, RD=" ".join(words[1:]))
    with_suffix = parse_as(HNO=number, HNS=second, RD=" ".join(rest))
    if rest and _FRACTION.fullmatch(second):
        yield with_suffix
        yield without_suffix
    elif rest and len(second) == 1:
        # 151 N Elm St is on North Elm Street, unless there is an address point for 151N.
        yield without_suffix
        yield with_suffix if is_plain_letter(second) else with_suffix.mark_guessed("HNS")
    else:
        yield without_suffix
    if ends_with_bare_unit(words[1:]) and "UNIT" not in line.taken:
        yield parse_as(HNO=number, RD=" ".join(words[1:-1]), UNIT=words[-1])
