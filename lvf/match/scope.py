"""The part of the data in which an address can be, given the place that it names (rule 4)."""

from functools import cached_property

from lvf.index.addresses import AddressIndex
from lvf.index.places import Gazetteer, Place, SourcePlace
from lvf.match.compare_place import PlaceFit, SentPlace
from lvf.match.grades import Grade, Scores, pareto_best
from lvf.text.elements import JURISDICTION, TOWN_NAMES
from lvf.text.readings import PLACE_ELEMENTS


class Scope:
    """It depends only on the place elements that were sent, so one serves many requests.

    `foreign_element` names the element that shows the address to be someone else's. `is_ours` says
    whether a county, town or postal code was found, other than across a county-line road.
    """

    def __init__(
        self, gazetteer: Gazetteer, texts: tuple[str | None, ...], is_standardized: bool
    ) -> None:
        self.gazetteer = gazetteer
        pairs = zip(PLACE_ELEMENTS, texts, strict=True)
        sent = self.sent = SentPlace({e: t for e, t in pairs if t is not None}, is_standardized)
        self._fits: dict[Place, PlaceFit | None] = {}
        # The counties that the town or postal code leaves open; None if they choose no county.
        self._counties: set[str] | None = None

        county = sent.keys.get("A2")
        pool = gazetteer.places
        if county:
            pool = [*gazetteer.by_county.get(county, ()), *gazetteer.by_county.get("", ())]
        pool = [each for each in pool if self._is_in_jurisdiction(each.place)]
        confirmed = {county} & {each.place.county for each in pool}
        if not confirmed and sent.localities:
            self._counties = {place.county for place in self._named_places()}
            confirmed = set(self._counties)
        self.places = [each for each in pool if self._is_in_named_county(each.place)]
        self.is_ours = not confirmed.isdisjoint(gazetteer.own_counties)
        # Some of our counties could have confirmed the town or postal code, and none did.
        self.names_only_unknown_places = not confirmed and len(self.places) < len(pool)
        self.foreign_element = None
        if gazetteer.places and not self.places:
            self.foreign_element = sent.localities[0] if pool else self._foreign_jurisdiction()
        self.indexes = self._indexes()
        self.leaves_out_sources = len(self.indexes) < len(gazetteer.indexes)

    def _indexes(self) -> list[AddressIndex]:
        """A point that is out of scope can come into it by what it takes from its range."""
        counties = {each.place.county for each in self.places}
        if not counties:
            return []
        by_county = self.gazetteer.by_county
        sources = {each.source for name in {*counties, ""} for each in by_county.get(name, ())}
        return [index for index in self.gazetteer.indexes if index in sources]

    def _foreign_jurisdiction(self) -> str:
        sent = [element for element in JURISDICTION if element in self.sent.keys]
        values = self.gazetteer.values
        unknown = (e for e in sent if values[e] and self.sent.keys[e] not in values[e])
        return next(unknown, sent[-1])

    def _is_in_jurisdiction(self, place: Place) -> bool:
        for element in JURISDICTION:
            name = self.sent.keys.get(element)
            if name is None or not self.gazetteer.values[element]:
                continue
            if element in place.keys:
                if place.keys[element] != name:
                    return False
            elif not self._may_be_in(element, name, place):
                return False
        return True

    def _may_be_in(self, element: str, name: str, place: Place) -> bool:
        """For a place that leaves its country, state or county blank."""
        if implied := self.gazetteer.implied_values(element, place):
            return name in implied
        if name in self.gazetteer.values[element]:
            return True
        # A source with no counties may be the only one for the county that was sent.
        return place.county == self.sent.keys.get("A2") or self.sent.is_locality_of(place)

    def _named_places(self) -> list[Place]:
        found: list[Place] = []
        for element in self.sent.localities:
            name = self.sent.keys[element]
            if element == "PC":
                found += self.gazetteer.by_postal_code.get(name, ())
            else:
                found += self.gazetteer.by_town.get(name, ())
            if element == "MSAG":
                found += [each.place for each in self.gazetteer.places]
        return [p for p in found if self._is_in_jurisdiction(p) and self.sent.is_locality_of(p)]

    @cached_property
    def _kinds_sent(self) -> set[str]:
        """The elements that could have confirmed the town or postal code."""
        kinds = (("PC",) if element == "PC" else TOWN_NAMES for element in self.sent.localities)
        return {element for kind in kinds for element in kind}

    def _is_in_named_county(self, place: Place) -> bool:
        counties, gazetteer = self._counties, self.gazetteer
        if counties is None or place.county in counties:
            return True
        if not place.county:
            return bool(counties) or self._kinds_sent.isdisjoint(gazetteer.carried_anywhere())
        if not place.is_outline and self._kinds_sent.isdisjoint(gazetteer.carried_around(place)):
            return True  # nothing in this county could have confirmed it
        # The town was found in records that do not say which county it is in.
        return "" in counties and not PlaceFit(self.sent, place, gazetteer).has_conflict

    def fit(self, place: Place) -> PlaceFit | None:
        """None for a place that is out of scope."""
        if place not in self._fits:
            is_in_scope = self._is_in_jurisdiction(place) and self._is_in_named_county(place)
            self._fits[place] = PlaceFit(self.sent, place, self.gazetteer) if is_in_scope else None
        return self._fits[place]

    def fitted(self, place: Place) -> PlaceFit:
        """For a place that is known to be in scope."""
        fit = self.fit(place)
        assert fit is not None
        return fit

    @cached_property
    def best_places(self) -> list[SourcePlace]:
        """Where an address on an unknown street could be."""
        own = [each for each in self.places if each.place.county in self.gazetteer.own_counties]
        return pareto_best(own, lambda each: self._could_hold(each.place))

    def _could_hold(self, place: Place) -> Scores:
        scores = []
        for element, grade in self.fitted(place).grades.items():
            is_a_town = element == "A3" and element in self.sent.localities
            if element in JURISDICTION:
                continue
            if grade >= Grade.OTHER_NAME:
                # The town itself comes before the countryside that its post office serves.
                scores.append(2 if is_a_town and grade > Grade.OTHER_NAME else 1)
            else:
                # Data that names its towns leaves the countryside blank. A blank ZIP code says
                # nothing, and an outline has none.
                scores.append(
                    int(grade != Grade.CONFLICT and not is_a_town and not place.is_outline)
                )
        return tuple(scores)

    @cached_property
    def local_rows(self) -> dict[AddressIndex, frozenset[int]]:
        """The rows of the places with the town or postal code that was sent; or else of all."""
        local = [each for each in self.places if self.sent.is_locality_of(each.place)]
        return _rows_by_index(local) if local else self.rows

    @cached_property
    def rows(self) -> dict[AddressIndex, frozenset[int]]:
        return _rows_by_index(self.places)


def _rows_by_index(places: list[SourcePlace]) -> dict[AddressIndex, frozenset[int]]:
    rows: dict[AddressIndex, set[int]] = {}
    for index, place in places:
        rows.setdefault(index, set()).add(place.row)
    return {index: frozenset(own) for index, own in rows.items()}
