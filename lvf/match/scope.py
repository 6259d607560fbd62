"""The scope of an address: the places in the data that it can be in (rule 4 of docs/routing.md).

A place in another country, state or county is out of scope. If no county that the data has was
sent, the town or postal code chooses the counties. Within those counties every place is in scope,
even one in another town, because the town may be the caller's mistake.

A *locality* is a town, by any of its names, or a postal code.
"""

from functools import cached_property

from lvf.index.addresses import AddressIndex
from lvf.index.places import Gazetteer, Place, SourcePlace
from lvf.match.compare_place import PlaceFit, SentPlace
from lvf.match.grades import Grade, Scores, pareto_best
from lvf.text.elements import JURISDICTION, TOWN_NAMES
from lvf.text.readings import SENT_PLACE_ELEMENTS

# The rows of some places, under the index that has them.
PlaceRows = dict[AddressIndex, frozenset[int]]

# How well a place could hold an address whose street is unknown, judging by one element.
_RULED_OUT, _POSSIBLE, _IS_THE_TOWN = range(3)


class Scope:
    """The places that are in scope for the place elements that were sent, and how well each fits.

    It depends only on those elements, so the matcher caches it and many requests share it. `texts`
    has the text, or None, for each of `SENT_PLACE_ELEMENTS`.
    """

    def __init__(
        self, gazetteer: Gazetteer, texts: tuple[str | None, ...], is_standardized: bool
    ) -> None:
        self.gazetteer = gazetteer
        pairs = zip(SENT_PLACE_ELEMENTS, texts, strict=True)
        sent_texts = {element: text for element, text in pairs if text is not None}
        sent = self.sent = SentPlace(sent_texts, is_standardized)
        self._fits: dict[Place, PlaceFit | None] = {}
        # The counties that have the locality that was sent. It is None if they play no part,
        # because the data has the county that was sent, or because no locality was sent.
        self._counties: set[str] | None = None

        county = sent.keys.get("A2")
        pool = gazetteer.places
        if county:
            pool = [*gazetteer.by_county.get(county, ()), *gazetteer.by_county.get("", ())]
        in_jurisdiction = [entry for entry in pool if self._is_in_jurisdiction(entry.place)]
        confirmed_counties = {county} & {entry.place.county for entry in in_jurisdiction}
        if not confirmed_counties and sent.localities:
            self._counties = {place.county for place in self._named_places()}
            confirmed_counties = set(self._counties)

        self.places = [entry for entry in in_jurisdiction if self._is_in_named_county(entry.place)]
        # Whether the county, town or postal code that was sent leads to a county that we cover.
        self.is_ours = not confirmed_counties.isdisjoint(gazetteer.covered_counties)
        # Whether some counties could have confirmed the locality that was sent, and none did.
        leaves_out_places = len(self.places) < len(in_jurisdiction)
        self.names_only_unknown_places = leaves_out_places and not confirmed_counties
        # If no place is in scope, this names the element that rules them all out.
        self.element_outside_coverage = None
        if gazetteer.places and not self.places:
            if in_jurisdiction:
                self.element_outside_coverage = sent.localities[0]
            else:
                self.element_outside_coverage = self._jurisdiction_outside_coverage()
        self.indexes = self._indexes_to_search()
        self.leaves_out_sources = len(self.indexes) < len(gazetteer.indexes)

    def _indexes_to_search(self) -> list[AddressIndex]:
        """Return the sources that have a place in a county in scope, or a place with no county.

        The latter count because a point with no county may take one from the range that it lies
        along.
        """
        counties = {entry.place.county for entry in self.places}
        if not counties:
            return []
        by_county = self.gazetteer.by_county
        sources = {entry.source for name in {*counties, ""} for entry in by_county.get(name, ())}
        return [index for index in self.gazetteer.indexes if index in sources]

    def _jurisdiction_outside_coverage(self) -> str:
        """Return the first of the country, state and county sent that the data does not have.

        If it has each of them, though not together, return the last.
        """
        sent = [element for element in JURISDICTION if element in self.sent.keys]
        values = self.gazetteer.values
        unknown = (
            element
            for element in sent
            if values[element] and self.sent.keys[element] not in values[element]
        )
        return next(unknown, sent[-1])

    def _is_in_jurisdiction(self, place: Place) -> bool:
        """Whether the place can be in the country, state and county that were sent."""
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
        """Whether a place that leaves this element blank may have the key `name` for it."""
        if implied := self.gazetteer.implied_values(element, place):
            return name in implied
        if name in self.gazetteer.values[element]:
            return True
        # A source with no counties may be the only one for the county that was sent.
        return place.county == self.sent.keys.get("A2") or self.sent.is_locality_of(place)

    def _named_places(self) -> list[Place]:
        """Return the places in the jurisdiction that have a locality that was sent."""
        found: list[Place] = []
        for element in self.sent.localities:
            name = self.sent.keys[element]
            if element == "PC":
                found += self.gazetteer.by_postal_code.get(name, ())
            else:
                found += self.gazetteer.by_town.get(name, ())
            if element == "MSAG":
                # A county's name can stand in for an MSAG community, and `by_town` has no counties.
                found += [entry.place for entry in self.gazetteer.places]
        return [
            place
            for place in found
            if self._is_in_jurisdiction(place) and self.sent.is_locality_of(place)
        ]

    @cached_property
    def _confirming_elements(self) -> set[str]:
        """The elements of a place that could confirm a locality that was sent."""
        elements: set[str] = set()
        for element in self.sent.localities:
            elements.update(("PC",) if element == "PC" else TOWN_NAMES)
        return elements

    def _is_in_named_county(self, place: Place) -> bool:
        """Whether the place is in a county that the locality chose, or could not rule out."""
        counties, gazetteer = self._counties, self.gazetteer
        if counties is None or place.county in counties:
            return True
        confirming = self._confirming_elements
        if not place.county:
            # It may be in any chosen county. If none was chosen, it stays in scope only if no data
            # could have confirmed the locality.
            return bool(counties) or confirming.isdisjoint(gazetteer.elements_carried_anywhere())
        if not place.is_outline and confirming.isdisjoint(gazetteer.elements_carried_near(place)):
            return True  # Nothing in this county could have confirmed the locality.
        # The locality may have been found in places that do not say which county they are in.
        return "" in counties and not PlaceFit(self.sent, place, gazetteer).has_conflict

    def fit(self, place: Place) -> PlaceFit | None:
        """Return how the place fits the one that was sent, or None if it is out of scope."""
        if place not in self._fits:
            is_in_scope = self._is_in_jurisdiction(place) and self._is_in_named_county(place)
            self._fits[place] = PlaceFit(self.sent, place, self.gazetteer) if is_in_scope else None
        return self._fits[place]

    def fit_in_scope(self, place: Place) -> PlaceFit:
        """Return `fit` for a place that the caller knows to be in scope."""
        fit = self.fit(place)
        assert fit is not None
        return fit

    @cached_property
    def best_places(self) -> list[SourcePlace]:
        """The places in our coverage in which an address on an unknown street could be."""
        counties = self.gazetteer.covered_counties
        covered = [entry for entry in self.places if entry.place.county in counties]
        return pareto_best(covered, lambda entry: self._fallback_scores(entry.place))

    def _fallback_scores(self, place: Place) -> Scores:
        """Score how well the place could hold the address, by each element below the county."""
        scores = []
        for element, grade in self.fit_in_scope(place).grades.items():
            if element in JURISDICTION:
                continue
            is_town = element == "A3" and element in self.sent.localities
            if is_town and grade > Grade.OTHER_NAME:
                # The town itself comes before the countryside that its post office serves.
                scores.append(_IS_THE_TOWN)
            elif grade >= Grade.OTHER_NAME:
                scores.append(_POSSIBLE)
            elif grade == Grade.CONFLICT or is_town or place.is_outline:
                # A blank town counts against a place, since data that names its towns leaves the
                # countryside blank. So does any blank in an area, which never has a ZIP code.
                scores.append(_RULED_OUT)
            else:
                scores.append(_POSSIBLE)
        return tuple(scores)

    @cached_property
    def local_place_rows(self) -> PlaceRows:
        """The rows of the places that have a locality that was sent. With none, `place_rows`."""
        local = [entry for entry in self.places if self.sent.is_locality_of(entry.place)]
        return _rows_by_index(local) if local else self.place_rows

    @cached_property
    def place_rows(self) -> PlaceRows:
        """The rows of all the places in scope."""
        return _rows_by_index(self.places)


def _rows_by_index(places: list[SourcePlace]) -> PlaceRows:
    by_index: dict[AddressIndex, set[int]] = {}
    for index, place in places:
        by_index.setdefault(index, set()).add(place.row)
    return {index: frozenset(rows) for index, rows in by_index.items()}
