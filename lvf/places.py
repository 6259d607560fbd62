"""Whether an address is ours, and how well a place in the data fits the places that it names."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from lvf.elements import COMMUNITY, JURISDICTION
from lvf.index import AddressIndex, Record
from lvf.interpolate import metres_between
from lvf.spelling import UNINCORPORATED
from lvf.tables import Elements

Item = TypeVar("Item")
Localities = tuple[tuple[str, str], ...]
Fit = tuple[int, ...]

# How one named locality fits one place. BY_OTHER_NAME: A3 holds the postal community, say.
CONFLICTS, UNKNOWN, BY_OTHER_NAME, AGREES = range(4)

# A point lies this close to its own range even on a farm, and two towns lie further apart.
_SAME_ADDRESS_METRES = 1000.0


def _fit(element: str, name: str, place: Elements) -> int:
    own = place.keys.get(element)
    if own == name:
        return AGREES
    if element != "PC" and any(place.keys.get(other) == name for other in (*COMMUNITY, "MSAG")):
        return BY_OTHER_NAME
    return CONFLICTS if own else UNKNOWN


def fit(localities: Localities, place: Elements) -> Fit:
    return tuple(_fit(element, name, place) for element, name in localities)


def beats(one: Fit, other: Fit) -> bool:
    return one != other and all(a >= b for a, b in zip(one, other, strict=True))


def unbeaten(items: Sequence[Item], fit_of: Callable[[Item], Fit]) -> list[Item]:
    """The items than which no other fits better on every count.

    Where the town points one way and the ZIP code another, both stay: neither is the likelier.
    """
    if len(items) < 2:
        return list(items)
    fits = [fit_of(item) for item in items]
    distinct = set(fits)
    best = {one for one in distinct if not any(beats(other, one) for other in distinct)}
    return [item for item, item_fit in zip(items, fits, strict=True) if item_fit in best]


def same_address(one: Record, other: Record) -> bool:
    """Whether two records with one street and number are one address, not two towns' twins."""
    ours, theirs = one.place.keys, other.place.keys
    differ = [
        element
        for element in ("A2", *COMMUNITY, "PC")
        if element in ours and element in theirs and ours[element] != theirs[element]
    ]
    if not differ and ours.get("A3", UNINCORPORATED) == theirs.get("A3", UNINCORPORATED):
        return True
    return bool(metres_between(*one.position, *other.position) < _SAME_ADDRESS_METRES)


def _agrees(index: AddressIndex, place: Elements, element: str, name: str) -> bool:
    """A blank county is taken for one of the counties in the rest of the data, if any."""
    if element in place.keys:
        return place.keys[element] == name
    return element not in index.known or name in index.known[element]


class Scope:
    """The places in the data that an address's country, state, county and localities leave open.

    `foreign` names the element that shows the address to be someone else's. `confirmed` says
    whether any county or locality that it names was found, and `is_ours` whether that is more than
    the far side of a county-line road.
    """

    def __init__(
        self, indexes: Iterable[AddressIndex], jurisdiction: tuple[str, ...], localities: Localities
    ) -> None:
        self.foreign: str | None = None
        self.confirmed = False
        self._localities = localities
        self._best_fitting: dict[AddressIndex, frozenset[int]] = {}
        county = jurisdiction[-1]
        # Passing over other counties' indexes keeps this quick for a whole state.
        indexes = [i for i in indexes if county in i.known.get("A2", (county,))] or indexes
        places = [(index, place) for index in indexes for place in index.places]
        for element, name in zip(JURISDICTION, jurisdiction, strict=True):
            if name and places:
                places = [pair for pair in places if _agrees(*pair, element, name)]
                if not places:
                    self.foreign = element
        if county and any(place.keys.get("A2") == county for _, place in places):
            self.confirmed = True
        else:
            places = self._in_counties_of(localities, places)

        self.places: dict[AddressIndex, set[int]] = {}
        for index, place in places:
            self.places.setdefault(index, set()).add(place.row)
        self.is_ours = self.confirmed and any(index.is_home[place.row] for index, place in places)

    def _in_counties_of(
        self, localities: Localities, places: list[tuple[AddressIndex, Elements]]
    ) -> list[tuple[AddressIndex, Elements]]:
        """With no county to go by, the localities must be ours, and they choose the county."""
        named = tuple(pair for pair in localities if pair[1] != UNINCORPORATED)
        if not named or not places:
            return places
        counties = {
            (place.keys.get("A1"), place.keys.get("A2"))
            for _, place in places
            if max(fit(named, place)) >= BY_OTHER_NAME
        }
        if counties:
            self.confirmed = True
            return [
                (index, place)
                for index, place in places
                if "A2" not in place.keys or (place.keys.get("A1"), place.keys["A2"]) in counties
            ]
        indexes = {index for index, _ in places}
        for element, _ in named:
            if any("PC" in i.known if element == "PC" else i.communities for i in indexes):
                self.foreign = element
                return []
        return places

    def best_fitting(self, index: AddressIndex) -> frozenset[int]:
        """The places that have a town or postal code that was named; if none has, all of them."""
        if index not in self._best_fitting:
            rows = self.places[index]
            fits = {row: fit(self._localities, index.places[row]) for row in rows}
            named = (row for row in rows if max(fits[row], default=0) >= BY_OTHER_NAME)
            self._best_fitting[index] = frozenset(named) or frozenset(rows)
        return self._best_fitting[index]

    def holds(self, record: Record) -> bool:
        return record.place.row in self.places[record.index]
