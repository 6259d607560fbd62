"""Parsing an address that was typed on one line.

The parser works in four steps, each in a module of its own:

1. `words` splits the line into words.
2. `line_phrases` takes out what a label marks, wherever it stands: units, floors, boxes, "c/o".
3. `line_places` takes the country, ZIP code, state, county and town off the end.
4. `line_streets` finds the number and the street in what is left, and any name beside them.
   It leaves the last division to `line_numbers`.

Wherever a word could belong to either of two elements, the parser keeps both readings, and the
matcher chooses between them. No reading drops a word. The whole street stays in RD, because only
the data can say how to divide it.
"""

from collections.abc import Iterator
from itertools import islice

from lvf.text import vocabulary
from lvf.text.elements import SUBADDRESS, Address
from lvf.text.keys import fold, identity_key, key, qualifier
from lvf.text.line_phrases import without_phrases
from lvf.text.line_places import take_places
from lvf.text.line_streets import take_street_address
from lvf.text.mailing import is_post_office_box
from lvf.text.numbers import number_readings
from lvf.text.partial_line import IsKnownPlace, PartialLine, Rank
from lvf.text.readings import Reading
from lvf.text.streets import split_street
from lvf.text.words import is_plain_letter, split_line

# No address is this long. A longer line is refused, and matches nothing.
MAX_LINE_LENGTH = 500
MAX_WORDS = 40
# Each parse takes time in proportion to the words, and each reading costs a search. Real lines have
# a few dozen parses at most, so this limit bounds the work only for others.
_MAX_PARSES = 96


def line_readings(text: str, known: Address, is_known_place: IsKnownPlace) -> list[Reading]:
    """Return the ways to read `text`, likeliest first. There is always at least one.

    `known` holds any elements of the same address that came separately, such as a town in a column
    of its own. Each reading includes them.
    """
    readings: list[Reading] = []
    seen = set()
    for line in _likeliest_first(text, known, is_known_place):
        elements = frozenset(line.taken.items()), line.guessed
        if elements in seen:
            continue
        seen.add(elements)
        sent, problems = {**known, **line.taken}, {}
        for element, value in line.taken.items():
            if known.get(element) and _disagree(element, known[element], value):
                problems[element] = f"{element} is given as both {known[element]} and {value}"
                if element in SUBADDRESS:  # Together they fit no unit that the data lists.
                    sent[element] = f"{value} {known[element]}"
        # A4 and A5 hold names that were left over. They may be another town or state, so a record
        # must confirm them.
        left_over = tuple(element for element in ("A4", "A5") if element in line.taken)
        readings.append(
            Reading(
                sent,
                is_standardized=True,
                guessed=line.guessed + left_over,
                problems={**problems, **line.problems},
                is_one_line=True,
                rank=line.rank,
            )
        )
    return readings + [
        _with_zip_code_of_box(reading)
        for reading in readings
        if _may_have_zip_code_of_box(reading.sent, is_known_place)
    ]


def _may_have_zip_code_of_box(sent: Address, is_known_place: IsKnownPlace) -> bool:
    """Whether the ZIP code may be a PO box's own, and the town and state can place the street."""
    if "POBOX" not in sent or not all(map(sent.get, ("PC", "A3", "A1", "HNO"))):
        return False
    return is_post_office_box(sent["POBOX"]) and not is_known_place("PC", sent["PC"])


def _with_zip_code_of_box(reading: Reading) -> Reading:
    sent = dict(reading.sent)
    zip_code = "-".join(sent.pop(element) for element in ("PC", "PCE") if element in sent)
    sent["POBOX"] += f", {zip_code}"
    return reading.with_elements(sent, {"POBOX": f"{zip_code} was taken to be the box's ZIP code"})


def _disagree(element: str, one: str, other: str) -> bool:
    """Whether two values of one element cannot both be right. Apt 5 and a plain 5 can."""
    if element in ("NAM", "POBOX", "LOC"):
        return False
    if element == "UNIT" and not (qualifier(element, one) and qualifier(element, other)):
        return key(element, one) != key(element, other)
    return identity_key(element, one) != identity_key(element, other)


def parse_without_data(text: str, has_no_state: bool = False) -> dict[str, str]:
    """Return the likeliest elements of a line. With no data to go by, the town must follow a comma.

    Pass `has_no_state` if the state came separately, so that no word of the line is taken for it.
    """
    parses = [line.taken for line in _likeliest_first(text, {}, lambda _element, _name: False)]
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


def _likeliest_first(text: str, known: Address, is_known_place: IsKnownPlace) -> list[PartialLine]:
    splits = split_line(text) if len(text) <= MAX_LINE_LENGTH else []
    if not splits or len(splits[0]) - splits[0].count(",") > MAX_WORDS:
        problem = f"the line is longer than {MAX_WORDS} words or {MAX_LINE_LENGTH} characters"
        return [PartialLine([], {"RD": text[:MAX_LINE_LENGTH]}, problems={"RD": problem})]
    lines = list(islice(_parse(splits, known, is_known_place), _MAX_PARSES))
    if len(lines) > 1:
        lines.sort(key=lambda line: _unlikeliness(line, text))
    return lines or [PartialLine([], {"RD": text})]


def _unlikeliness(line: PartialLine, text: str) -> tuple[bool, ...]:
    """Return a sort key that puts last the parses of `text` that are possible, but unlikely."""
    street = line.taken.get("RD", "").split()
    has_number = "HNO" in line.taken or "MP" in line.taken
    # In "12 A Main St", the letter is probably the number's suffix.
    has_stray_letter = has_number and len(street) > 2 and is_plain_letter(street[0])
    # In "12 Oak Ct" and "12 Main St NE", the last word is probably not a state.
    state = fold(line.taken.get("A1", ""))
    is_street_word = state in vocabulary.STREET_TYPES or state in vocabulary.DIRECTIONS
    has_doubtful_state = (
        is_street_word and "," not in text and line.taken.keys().isdisjoint(("A3", "PC"))
    )
    is_doubtful = has_stray_letter or has_doubtful_state or bool(line.problems)
    return bool(line.guessed), line.rank > Rank.UNLABELLED, not has_number, is_doubtful


def _parse(
    splits: list[list[str]], known: Address, is_known_place: IsKnownPlace
) -> Iterator[PartialLine]:
    """Yield every complete parse. Those that take the most words for places come first."""
    for words in splits:
        for line, left_in in without_phrases(words, is_known_place, has_town="A3" in known):
            for with_places in take_places(line, known, is_known_place):
                for parse in take_street_address(with_places, known, is_known_place, not left_in):
                    if not left_in or _has_in_street(parse, left_in):
                        yield parse
                    elif _has_in_name(parse, left_in):
                        yield parse.at_rank(Rank.LABEL_IGNORED)


def _has_in_street(line: PartialLine, labels: tuple[str, ...]) -> bool:
    """Whether the labels of the phrases that were left in became part of the street."""
    if "HNO" in line.taken and labels[0].lower().rstrip(".") in ("#", "no") and line.rank:
        return "LMK" not in line.taken  # It labels the house number itself: "#12 Main St".
    street = line.taken.get("RD") or line.taken.get("LMK", "")
    return set(labels).issubset(street.split())


def _has_in_name(line: PartialLine, labels: tuple[str, ...]) -> bool:
    """Whether they became part of the street, a name or a town, as in "Acme Building 12 Main"."""
    names = " ".join(line.taken.get(element, "") for element in ("RD", "LMK", "NAM", "A3"))
    return set(labels).issubset(names.replace(",", " ").split())
