"""All the addresses that we know, over any number of stewards' indexes."""

import math
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import chain, islice
from typing import Any, Self

from lvf.elements import Address
from lvf.exact import ExactMatcher
from lvf.freetext import line_readings
from lvf.index import AddressIndex
from lvf.locate import Located, locate
from lvf.places import Scope
from lvf.policy import Policy
from lvf.query import Query
from lvf.rows import index_of_rows
from lvf.search import Search
from lvf.standardize import divisions, town_names, town_readings
from lvf.street_names import StreetNames
from lvf.streets import split_street
from lvf.suggest import candidates, with_place_respelled
from lvf.validate import RouteAlike, validate
from lvf.validation import Validation

_PRECISION_RANK = {"point": 0, "range": 0, "street": 1, "place": 2, "none": 2}
_MOST_CANDIDATES = 60


class AddressBook:
    """An address is one line of text, or a mapping from PIDF-LO element (`RD`, `HNO`) to text.

    Times are seconds since 1970; the default is now.
    """

    def __init__(self, indexes: Iterable[AddressIndex]) -> None:
        self.indexes = tuple(indexes)
        self._scope = lru_cache(maxsize=8192)(partial(Scope, self.indexes))
        self._names = lru_cache(maxsize=1024)(StreetNames)
        self._set_policy(Policy(), None)

    @classmethod
    def of(
        cls,
        points: Iterable[Mapping[str, Any]] = (),
        ranges: Iterable[Mapping[str, Any]] = (),
        policy: Policy | None = None,
    ) -> Self:
        """Points have elements, `latitude` and `longitude`. Ranges are sides of streets: they have
        elements, `first`, `last`, a `line` of latitudes and longitudes, and a `side`."""
        return cls([index_of_rows(points, ranges)]).under(policy or Policy())

    def _set_policy(self, policy: Policy, route_alike: RouteAlike | None) -> None:
        self.policy = policy
        self._route_alike = route_alike
        matcher = ExactMatcher(self._scope_of, policy)
        self.exact, self.exact_point = matcher.match, matcher.find
        self.__dict__.pop("_lenient", None)

    def under(self, policy: Policy, route_alike: RouteAlike | None = None) -> Self:
        """The same addresses under another policy. Duplicates are one only if they route alike."""
        other = copy(self)
        other._set_policy(policy, route_alike)
        return other

    @cached_property
    def _lenient(self) -> Self:
        return self.under(replace(self.policy, lenient=True), self._route_alike)

    @cached_property
    def _towns(self) -> dict[str, set[str]]:
        return town_names(self.indexes)

    def _scope_of(self, query: Query) -> Scope:
        return self._scope(query.jurisdiction, query.localities)

    def search(self, address: Address, at: float | None = None) -> Search:
        query = Query(address)
        return Search(query, self._scope_of(query), _moment(at))

    def locate(self, address: Address, at: float | None = None) -> Located:
        """Every place that the address could mean."""
        return locate(self.search(address, at))

    def validate_search(self, search: Search) -> Validation:
        return validate(search, self.policy, self._route_alike)

    def validate(self, address: Address | str, at: float | None = None) -> Validation:
        """Elements are judged as they stand. A line is standardized first."""
        if isinstance(address, str):
            return self.standardize({}, address, at)
        at = _moment(at)
        return self.exact(address, at) or self.validate_search(self.search(address, at))

    def standardize(self, elements: Address, line: str = "", at: float | None = None) -> Validation:
        """Validate `elements` and `line` together, in the reading that the data supports best."""
        book, at = self._lenient, _moment(at)
        if not line and (exact := book.exact(elements, at)):
            return exact
        readings = line_readings(line, self.indexes, elements) if line else [elements]
        tried = []
        for reading in (each for one in readings for each in town_readings(one, self._towns)):
            usual = {**reading, **split_street(reading.get("RD", ""))} if line else reading
            if exact := book.exact(usual, at):
                return exact
            search = self.search(reading, at)
            results = [
                book.validate_search(search) if address == reading else book.validate(address, at)
                for address in divisions(search)
            ]
            if valid := [result for result in results if result]:
                return valid[0] if len(valid) == 1 else book._one_of(valid, search)
            tried.append((search, results))

        def badness(pair: tuple[Search, list[Validation]]) -> tuple[int, ...]:
            located = locate(pair[0])
            return _PRECISION_RANK[located.precision], len(located.doubts)

        _, results = min(tried, key=badness) if len(tried) > 1 else tried[0]
        return min(results, key=lambda result: len(result.invalid))

    def _one_of(self, valid: list[Validation], search: Search) -> Validation:
        """Several divisions are valid. Unless they are one address, nothing tells them apart."""
        as_sent = [result for result in valid if result.address == search.query.sent]
        points = [result for result in valid if result.records[0].is_point] or valid
        if as_sent or len({result.position for result in points}) == 1:
            return (as_sent or points)[0]
        first = points[0]
        rest = tuple(element for element in first.valid if element != "RD")
        return Validation("ambiguous", rest, ("RD",), first.unchecked, first.address)

    def parse(self, line: str, at: float | None = None) -> dict[str, str]:
        """The elements of a one-line address, as the data divides them."""
        return dict(self.standardize({}, line, at).address)

    def similar(self, search: Search) -> Iterator[dict[str, str]]:
        respelled = (self.search(a, search.at) for a in with_place_respelled(search, self.indexes))
        found = chain.from_iterable(candidates(each, self._names) for each in (search, *respelled))
        seen = [search.query.sent]
        for forms in islice(found, _MOST_CANDIDATES):
            for form in forms:
                if form in seen[1:]:
                    break
                if self.validate(form, search.at):
                    seen.append(form)
                    yield form
                    break

    def suggest(
        self, address: Address | str, most: int = 5, at: float | None = None
    ) -> list[dict[str, str]]:
        """Valid addresses that this one may have meant, likeliest first."""
        elements = self.parse(address, at) if isinstance(address, str) else address
        return list(islice(self.similar(self.search(elements, at)), most))

    @cached_property
    def _changes(self) -> list[float]:
        return [*sorted({when for index in self.indexes for when in index.changes}), math.inf]

    def next_change(self, at: float) -> float:
        """When an address next takes effect or expires; infinity if none will."""
        return self._changes[bisect_right(self._changes, at)]


def _moment(at: float | None) -> float:
    return time.time() if at is None else at
