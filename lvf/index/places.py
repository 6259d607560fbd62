"""The counties, towns and postal codes of the data, over all its sources together.

Nothing here depends on which source a place came from, so neither does any answer.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from lvf.index.outlines import TownOutlines
from lvf.index.tables import Elements
from lvf.text.elements import JURISDICTION, LOCALITY, TOWN_NAMES
from lvf.text.keys import UNINCORPORATED, key, qualifier

if TYPE_CHECKING:
    from lvf.index.addresses import AddressIndex
    from lvf.index.records import Record

# Two records that differ in one of these are two addresses.
IDENTIFYING = (*JURISDICTION, *LOCALITY, "MSAG")


class Place(Elements):
    """The place elements of some records, or of the outline of a county or a town."""

    __slots__ = ("county", "identity", "titles", "town", "town_names")

    def __init__(self, written: dict[str, str], row: int = -1) -> None:
        super().__init__(written, row)
        keys = self.keys
        self.county = keys.get("A2", "")
        self.titles = {
            element: title
            for element in TOWN_NAMES
            if (title := qualifier(element, written.get(element, "")))
        }
        # The municipality; empty if the place is unincorporated or does not say.
        self.town = "" if keys.get("A3") == UNINCORPORATED else keys.get("A3", "")
        self.town_names = {keys[e] for e in TOWN_NAMES if e in keys} - {UNINCORPORATED}
        self.identity = (*(keys.get(element) for element in IDENTIFYING), *self.titles.items())

    @property
    def is_outline(self) -> bool:
        return "AREA" in self.keys

    def differs_in(self, element: str, other: "Place") -> bool:
        """Whether both give the element, with different values. A blank differs from nothing."""
        for ours, theirs in ((self.keys, other.keys), (self.titles, other.titles)):
            if element in ours and element in theirs and ours[element] != theirs[element]:
                return True
        return False

    def conflicts_with(self, other: "Place") -> bool:
        if self.identity == other.identity:
            return False
        return any(self.differs_in(element, other) for element in IDENTIFYING)

    def is_surely(self, other: "Place") -> bool:
        """Whether both name the same town, or both are outside any town with one ZIP code."""
        if self.identity == other.identity:
            return True
        if self.town != other.town or self.titles.get("A3") != other.titles.get("A3"):
            return False
        if self.conflicts_with(other):
            return False
        if self.town or ("PC" in self.keys and "PC" in other.keys):
            return True
        return all(self.keys.get(e) == other.keys.get(e) for e in ("A2", "PCN", "PC"))


class SourcePlace(NamedTuple):
    source: "AddressIndex"
    place: Place


def _filled_from(place: Place, others: tuple[Place, ...]) -> Place:
    taken = {}
    for element in {element for other in others for element in other.keys} - place.keys.keys():
        giving = [other for other in others if element in other.keys]
        if not any(one.differs_in(element, other) for one in giving for other in giving):
            taken[element] = min(other.written[element] for other in giving)
    return Place(place.written | taken, place.row) if taken else place


def _in_town(place: Place, town: str) -> Place:
    return Place(place.written | {"A3": town}, place.row)


class Gazetteer:
    """`outside` holds the outlines that lie beyond our coverage. A layer of counties often has the
    whole state's, and they do not make the state ours."""

    def __init__(self, indexes: Sequence["AddressIndex"], outside: Iterable[Place] = ()) -> None:
        left_out = set(outside)
        self.indexes = indexes
        self.places = [
            SourcePlace(index, place)
            for index in indexes
            for place in index.places
            if place not in left_out
        ]
        self.by_county: dict[str, list[SourcePlace]] = {}
        self.by_town: dict[str, list[Place]] = {}
        self.by_postal_code: dict[str, list[Place]] = {}
        self.values: dict[str, set[str]] = {element: set() for element in JURISDICTION}
        # A county that appears only on the far side of county-line roads is not ours.
        self.own_counties: set[str] = set()
        self._carried: dict[str, set[str]] = defaultdict(set)
        for index, place in self.places:
            self._add(index, place)
        # A place with each blank element that the other places agree on taken from them.
        self.filled = lru_cache(maxsize=8192)(_filled_from)
        self._in_town = lru_cache(maxsize=8192)(_in_town)
        self.has_town_outlines = any(place.is_outline and place.town for _, place in self.places)

    def _add(self, index: "AddressIndex", place: Place) -> None:
        self.by_county.setdefault(place.county, []).append(SourcePlace(index, place))
        for name in place.town_names:
            self.by_town.setdefault(name, []).append(place)
        if "PC" in place.keys:
            self.by_postal_code.setdefault(place.keys["PC"], []).append(place)
        for element in JURISDICTION:
            if element in place.keys:
                self.values[element].add(place.keys[element])
        if place.is_outline or index.is_inland[place.row]:
            self.own_counties.add(place.county)
        if not place.is_outline:
            self._carried[place.county].update(_given_elements(place))

    @cached_property
    def _town_outlines(self) -> TownOutlines:
        return TownOutlines(self.indexes)

    def with_outlined_town(self, record: "Record", at: float) -> Place:
        """The record's place. If it gives no town, the town limits do."""
        place = record.place
        if "A3" in place.keys:
            return place
        town = self._town_outlines.town_at(record.position, at)
        return self._in_town(place, town) if town else place

    def has_name(self, element: str, text: str) -> bool:
        """Whether any place has this county, for A2, or this town under any of its names."""
        return key(element, text) in (self.by_county if element == "A2" else self.by_town)

    def carried_around(self, place: Place) -> set[str]:
        """The elements that any address in the place's county gives.

        Where a county is blank, a shared ZIP code stands in for it. Other counties have no say, so
        adding one changes no answer here.
        """
        carried = set(self._carried.get(place.county, ()))
        for other in self.by_postal_code.get(place.keys.get("PC", ""), ()):
            if not other.is_outline and not (place.county and other.county):
                carried.update(_given_elements(other))
        return carried

    def carried_anywhere(self) -> set[str]:
        return {element for elements in self._carried.values() for element in elements}

    def implied_values(self, element: str, place: Place) -> set[str]:
        """For a blank country, state or county: its values elsewhere in the same county or town."""
        if place.county:
            others = [each.place for each in self.by_county[place.county]]
        else:
            others = [
                other
                for other in self.by_town.get(place.town, ())
                if other.town == place.town and not other.conflicts_with(place)
            ]
        return {other.keys[element] for other in others if element in other.keys}

    def values_in_postal_code(self, element: str, place: Place) -> set[str]:
        others = self.by_postal_code.get(place.keys.get("PC", ""), ())
        return {other.keys[element] for other in others if element in other.keys}


def _given_elements(place: Place) -> list[str]:
    """Data whose only municipality is "Unincorporated" names no towns."""
    return [element for element in place.keys if element != "A3" or place.town]
