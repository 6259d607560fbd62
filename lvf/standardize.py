"""Putting each part of an address, as people type and store it, in the element where it belongs."""

from collections.abc import Iterator, Mapping, Set

from lvf.elements import COMMUNITY, STREET, Address, street_text
from lvf.index import AddressIndex
from lvf.numbers import number_readings
from lvf.search import Search
from lvf.spelling import key
from lvf.streets import split_street

_TOWN_ELEMENTS = ("A3", "PCN", *COMMUNITY[1:3])


def town_names(indexes: tuple[AddressIndex, ...]) -> dict[str, set[str]]:
    return {
        element: {name for index in indexes for name in index.known.get(element, ())}
        for element in _TOWN_ELEMENTS
    }


def town_readings(address: Address, names: Mapping[str, Set[str]]) -> Iterator[Address]:
    """People do not say whether their town is a municipality or a post office; the data does."""
    name = key("A3", address.get("A3", ""))
    known = [
        element
        for element in _TOWN_ELEMENTS
        if (element == "A3" or element not in address) and name in names[element]
    ]
    for element in known or ["A3"]:
        yield {(element if own == "A3" else own): text for own, text in address.items()}


def _numbers(address: Address) -> list[dict[str, str]]:
    text = address.get("HNO", "")
    parts = (
        {"HNP": prefix, "HNO": str(number), "HNS": suffix.lstrip("- ")}
        for prefix, number, suffix in number_readings(text)
    )
    split = [{element: part for element, part in each.items() if part} for each in parts]
    return split or [{"HNO": text} if text else {}]


def divisions(search: Search) -> Iterator[dict[str, str]]:
    """The address with its street and number divided as the data divides them, or else as usual."""
    sent = search.query.sent
    matches = sorted(search.streets, key=lambda match: -match.likeness)
    streets = [match.reading for match in matches if match.likeness == matches[0].likeness]
    own = {element: sent[element] for element in STREET if sent.get(element)}
    streets = streets or [split_street(street_text(own)) if own.keys() == {"RD"} else own]
    rest = {element: text for element, text in sent.items() if element not in (*STREET, "HNO")}
    for at, street in enumerate(streets):
        if street not in streets[:at]:
            yield from (rest | number | street for number in _numbers(sent))
