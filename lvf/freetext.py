"""Reading an address that was typed on one line, with the help of the names in the data."""

import re
from collections.abc import Callable, Iterable, Iterator

from lvf import vocabulary as words
from lvf.elements import Address
from lvf.index import AddressIndex
from lvf.numbers import number_readings
from lvf.spelling import fold, key
from lvf.streets import split_street

Parsed = dict[str, str]

_ZIP = re.compile(r"(\d{5})(?:-?(\d{4}))?")
_NUMBER = re.compile(r"(?!\d+(?:st|nd|rd|th)$)\S*\d\S*", re.IGNORECASE)
_FRACTION = re.compile(r"\d/\d|[¼-¾]")
_MARKER = r"(?:mp|mm|mile ?post|mile marker|mile)\.? ?"
_MILEPOST = re.compile(
    rf"(?P<road>.+) {_MARKER}(?P<at>[\d.]+)|{_MARKER}(?P<before>[\d.]+) (?P<after>.+)",
    re.IGNORECASE,
)
_WORD = re.compile(r",|#|[^\s,#]+")
_LONGEST_NAME = 4
_MOST_WORDS = 40
_LABELS = dict.fromkeys((*words.UNIT_TYPES, "#"), "UNIT") | {
    label: element
    for element, labels in words.SUBADDRESS_WORDS.items()
    if element in ("BLD", "FLR", "ROOM", "SEAT")
    for label in labels
}


class _Line:
    """The words of a line, with the elements taken off it so far."""

    def __init__(self, parts: list[str], taken: Parsed) -> None:
        self.parts = parts[:-1] if parts[-1:] == [","] else parts
        self.taken = taken

    def endings(self, element: str, is_known: Callable[[str], bool]) -> Iterator["_Line"]:
        """The line with each known name taken off its end, longest first; then the line itself."""
        for length in range(min(_LONGEST_NAME, len(self.parts) - 1), 0, -1):
            ending = self.parts[-length:]
            if "," not in ending and is_known(name := " ".join(ending)):
                yield _Line(self.parts[:-length], {**self.taken, element: name})
        yield self


def _is_state(name: str) -> bool:
    return fold(name) in words.STATES


def _without_postal_code(parts: list[str]) -> _Line:
    line = _Line(parts, {})
    line = next(line.endings("country", lambda name: words.COUNTRIES.get(fold(name)) == "US"))
    if len(line.parts) > 2 and (code := _ZIP.fullmatch(line.parts[-1])):
        taken = {"PC": code[1]} | ({"PCE": code[2]} if code[2] else {})
        return _Line(line.parts[:-1], line.taken | taken)
    return line


def _subaddress(parts: list[str]) -> tuple[list[str], Parsed]:
    taken: Parsed = {}
    while len(parts) > 3:
        parts = parts[:-1] if parts[-1] == "," else parts
        label = parts[-2]
        element = _LABELS.get(fold(label) or label)
        if element is None or element in taken:
            break
        if label == "#" and fold(parts[-3]) in words.UNIT_TYPES:
            parts = [*parts[:-2], parts[-1]]
            continue
        keeps_label = element == "UNIT" and label != "#"
        taken[element] = f"{label} {parts[-1]}" if keeps_label else parts[-1]
        parts = parts[:-2]
    return parts, taken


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


def _street_lines(line: _Line) -> Iterator[Parsed]:
    parts, subaddress = _subaddress(line.parts)
    taken = line.taken | subaddress
    segments = [segment.split() for segment in " ".join(parts).split(",") if segment.strip()]
    if len(segments) > 1 and len(segments[0]) == 1 and _NUMBER.fullmatch(segments[0][0]):
        segments[:2] = [segments[0] + segments[1]]
    if len(segments) > 1 and not _NUMBER.fullmatch(segments[0][0]) and segments[1][0][0].isdigit():
        taken["LMK"] = " ".join(segments.pop(0))
    if not segments:
        yield taken
        return
    # What follows a comma is a place, even if we do not know it: that makes the address not ours.
    for place in segments[1:]:
        is_county = len(place) > 1 and fold(place[-1]) in words.COUNTY_WORDS
        element = "A2" if is_county else "A4" if "A3" in taken else "A3"
        taken.setdefault(element, " ".join(place))
    street, subaddress = _subaddress(segments[0])
    taken |= subaddress
    if milepost := _MILEPOST.fullmatch(" ".join(street)):
        yield taken | {
            "RD": milepost["road"] or milepost["after"],
            "MP": milepost["at"] or milepost["before"],
        }
    if len(street) > 1 and _NUMBER.fullmatch(street[0]):
        number, street = street[0], street[1:]
        if len(street) > 1 and (_FRACTION.fullmatch(street[0]) or len(street[0]) == 1):
            suffixed = taken | {"HNO": number, "HNS": street[0], "RD": " ".join(street[1:])}
            plain = taken | {"HNO": number, "RD": " ".join(street)}
            yield from (suffixed, plain) if _FRACTION.fullmatch(street[0]) else (plain, suffixed)
        else:
            yield taken | {"HNO": number, "RD": " ".join(street)}
        if _ends_with_bare_unit(street) and "UNIT" not in taken:
            yield taken | {"HNO": number, "RD": " ".join(street[:-1]), "UNIT": street[-1]}
    else:
        yield taken | {"RD": " ".join(street)}
        yield taken | {"LMK": " ".join(street)}


def line_readings(text: str, indexes: Iterable[AddressIndex], known: Address) -> Iterator[Parsed]:
    """The ways to read `text` beside the `known` elements; most words taken for places first."""
    indexes = list(indexes)

    def is_county(name: str) -> bool:
        return fold(name.rpartition(" ")[2]) in words.COUNTY_WORDS and any(
            key("A2", name) in index.known.get("A2", ()) for index in indexes
        )

    def is_community(name: str) -> bool:
        return any(key("A3", name) in index.communities for index in indexes)

    def endings(line: _Line, element: str, is_known: Callable[[str], bool]) -> Iterator[_Line]:
        if element not in known:
            return line.endings(element, is_known)
        return line.endings(
            element, lambda name: key(element, name) == key(element, known[element])
        )

    line = _without_postal_code(_WORD.findall(text)[:_MOST_WORDS])
    for with_state in endings(line, "A1", _is_state):
        for with_county in endings(with_state, "A2", is_county):
            for with_town in endings(with_county, "A3", is_community):
                yield from ({**known, **reading} for reading in _street_lines(with_town))


def parse_without_data(text: str, has_no_state: bool = False) -> Parsed:
    """The likeliest elements of a line. With no data to go by, the town must follow a comma."""
    found = list(line_readings(text, (), {}))
    # In "12 Oak Ct" and "12 Main St NE" the last word is not a state.
    state_is_plain = not has_no_state and ("," in text or any("PC" in each for each in found))
    reading = next((each for each in found if state_is_plain or "A1" not in each), found[0])
    for prefix, number, suffix in number_readings(reading.get("HNO", ""))[:1]:
        parts = {"HNP": prefix, "HNO": str(number), "HNS": suffix.lstrip("-")}
        reading |= {element: part for element, part in parts.items() if part}
    return reading | split_street(reading.get("RD", ""))
