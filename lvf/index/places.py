"""The counties, towns and postal codes of the data, over all its sources together.

Nothing here depends on which source a place came from, so neither does any answer (invariant 5 of
docs/routing.md).

Data *carries* an element if any of its addresses gives a value for it. That decides what a blank
means. Where a county's data carries towns, a blank town is a gap in that one record. Where it does
not, a town that was sent cannot be checked at all.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from lvf.index.tables import Elements
from lvf.index.town_limits import TownLimits
from lvf.text.elements import JURISDICTION, LOCALITY, TOWN_NAMES
from lvf.text.keys import UNINCORPORATED, key, qualifier

if TYPE_CHECKING:
    from lvf.index.addresses import AddressIndex
    from lvf.index.records import Record

# Two records that differ in one of these are two addresses.
IDENTIFYING = (*JURISDICTION, *LOCALITY, "MSAG")

_CACHE_SIZE = 8192


class Place(Elements):
    """The place elements that some records share, or those of a county's or town's area.

    Places compare by object identity, and each source has its own objects. Compare `identity` to
    see whether two have the same values.
    """

    __slots__ = ("county", "identity", "titles", "town", "town_names")

    def __init__(self, written: dict[str, str], row: int = -1) -> None:
        super().__init__(written, row)
        keys = self.keys
        self.county = keys.get("A2", "")
        # The title of each town name that has one, such as "village" for Village of Ash.
        self.titles = {
            element: title
            for element in TOWN_NAMES
            if (title := qualifier(element, written.get(element, "")))
        }
        # The key of the municipality. It is empty if the place is unincorporated or does not say.
        self.town = "" if keys.get("A3") == UNINCORPORATED else keys.get("A3", "")
        # The key of every name that people may give as its town, such as its postal city.
        self.town_names = {keys[element] for element in TOWN_NAMES if element in keys}
        self.town_names.discard(UNINCORPORATED)
        self.identity = (*(keys.get(element) for element in IDENTIFYING), *self.titles.items())

    @property
    def is_outline(self) -> bool:
        """Whether this is the place of a whole county's or town's area, and not of any address."""
        return "AREA" in self.keys

    def differs_in(self, element: str, other: "Place") -> bool:
        """Whether both give the element, with different values. A blank differs from nothing."""
        for values, other_values in ((self.keys, other.keys), (self.titles, other.titles)):
            if (
                element in values
                and element in other_values
                and values[element] != other_values[element]
            ):
                return True
        return False

    def conflicts_with(self, other: "Place") -> bool:
        """Whether the two differ in an identifying element, which makes their records two
        addresses.
        """
        if self.identity == other.identity:
            return False
        return any(self.differs_in(element, other) for element in IDENTIFYING)

    def is_surely_same_as(self, other: "Place") -> bool:
        """Whether the two are the same place, though one may leave some elements blank.

        They must not conflict, and they must name the same town. If neither names a town, they must
        share a ZIP code, or else have the same county and postal city and no ZIP code.
        """
        if self.identity == other.identity:
            return True
        if self.town != other.town or self.titles.get("A3") != other.titles.get("A3"):
            return False
        if self.conflicts_with(other):
            return False
        if self.town or ("PC" in self.keys and "PC" in other.keys):
            return True
        return all(
            self.keys.get(element) == other.keys.get(element) for element in ("A2", "PCN", "PC")
        )


class SourcePlace(NamedTuple):
    """A place, with the index that its `row` refers to."""

    source: "AddressIndex"
    place: Place


def _fill_blanks(place: Place, others: tuple[Place, ...]) -> Place:
    """Return the place with each blank element filled from `others`, unless they disagree on it."""
    taken = {}
    for element in {element for other in others for element in other.keys} - place.keys.keys():
        giving = [other for other in others if element in other.keys]
        if not any(one.differs_in(element, other) for one in giving for other in giving):
            # Taking the least spelling keeps the result independent of the order of `others`.
            taken[element] = min(other.written[element] for other in giving)
    return Place(place.written | taken, place.row) if taken else place


def _in_town(place: Place, town: str) -> Place:
    return Place(place.written | {"A3": town}, place.row)


class Gazetteer:
    """The places of all sources, indexed by the keys of their counties, towns and postal codes.

    `outside` lists the areas to leave out because they lie beyond our coverage. A layer of counties
    often has every county in the state, and that does not mean that we serve them all.
    """

    def __init__(self, indexes: Sequence["AddressIndex"], outside: Iterable[Place] = ()) -> None:
        left_out = set(outside)
        self.indexes = indexes
        self.places = [
            SourcePlace(index, place)
            for index in indexes
            for place in index.places
            if place not in left_out
        ]
        # Places that give no county are under "".
        self.by_county: dict[str, list[SourcePlace]] = {}
        self.by_town: dict[str, list[Place]] = {}
        self.by_postal_code: dict[str, list[Place]] = {}
        # The keys of all the countries, states and counties in the data, by element.
        self.values: dict[str, set[str]] = {element: set() for element in JURISDICTION}
        # This leaves out a county that appears only on one side of roads along a county line.
        self.covered_counties: set[str] = set()
        # The elements that each county's data carries.
        self._carried: dict[str, set[str]] = defaultdict(set)
        for index, place in self.places:
            self._add(index, place)
        # These return the same object for the same input, so that a scope grades it only once.
        self.fill_blanks = lru_cache(maxsize=_CACHE_SIZE)(_fill_blanks)
        self._in_town = lru_cache(maxsize=_CACHE_SIZE)(_in_town)
        self.has_town_limits = any(place.is_outline and place.town for _, place in self.places)

    def _add(self, index: "AddressIndex", place: Place) -> None:
        self.by_county.setdefault(place.county, []).append(SourcePlace(index, place))
        for name in place.town_names:
            self.by_town.setdefault(name, []).append(place)
        if "PC" in place.keys:
            self.by_postal_code.setdefault(place.keys["PC"], []).append(place)
        for element in JURISDICTION:
            if element in place.keys:
                self.values[element].add(place.keys[element])
        if place.is_outline or index.is_off_county_line[place.row]:
            self.covered_counties.add(place.county)
        if not place.is_outline:
            self._carried[place.county].update(_carried_by(place))

    @cached_property
    def _town_limits(self) -> TownLimits:
        return TownLimits(self.indexes)

    def place_with_town_from_limits(self, record: "Record", at: float) -> Place:
        """Return the record's place. If that gives no town, add the one whose limits it is in."""
        # A range's position takes time to work out, and is seldom needed.
        if "A3" in record.place.keys:
            return record.place
        return self.place_with_town_at(record.place, record.position, at)

    def place_with_town_at(self, place: Place, position: tuple[float, float], at: float) -> Place:
        """Return the place. If it gives no town, add the one whose limits hold the position."""
        if "A3" in place.keys:
            return place
        town = self._town_limits.town_at(position, at)
        return self._in_town(place, town) if town else place

    def has_name(self, element: str, text: str) -> bool:
        """Whether the data has this county, if `element` is A2, or else this town by any name."""
        return key(element, text) in (self.by_county if element == "A2" else self.by_town)

    def elements_carried_near(self, place: Place) -> set[str]:
        """Return the elements that the data carries in the place's county.

        Where either of two places gives no county, a shared ZIP code counts as a shared county.
        Other counties are ignored, so adding one to the data changes no answer in this one.
        """
        carried = set(self._carried.get(place.county, ()))
        for other in self.by_postal_code.get(place.keys.get("PC", ""), ()):
            if not other.is_outline and not (place.county and other.county):
                carried.update(_carried_by(other))
        return carried

    def elements_carried_anywhere(self) -> set[str]:
        return {element for elements in self._carried.values() for element in elements}

    def implied_values(self, element: str, place: Place) -> set[str]:
        """Return the keys that a place's blank country, state or county could have.

        They are those of the other places in the same county or, if that is blank, the same town.
        """
        if place.county:
            others = [entry.place for entry in self.by_county[place.county]]
        else:
            others = [
                other
                for other in self.by_town.get(place.town, ())
                if other.town == place.town and not other.conflicts_with(place)
            ]
        return {other.keys[element] for other in others if element in other.keys}

    def values_in_postal_code(self, element: str, place: Place) -> set[str]:
        """Return the keys that the element has in all the places with this one's postal code."""
        others = self.by_postal_code.get(place.keys.get("PC", ""), ())
        return {other.keys[element] for other in others if element in other.keys}


def _carried_by(place: Place) -> list[str]:
    """Return the elements that the place gives. "Unincorporated" does not count as a town."""
    return [element for element in place.keys if element != "A3" or place.town]
