"""All the addresses that we know, over any number of sources."""

import math
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from functools import cached_property
from itertools import islice
from typing import Any, Self

from lvf.index.addresses import AddressIndex
from lvf.index.places import Gazetteer, Place
from lvf.index.rows import index_of_rows
from lvf.match.matcher import Matcher
from lvf.match.policy import Policy
from lvf.match.result import Match
from lvf.match.suggest import Suggester, Suggestion
from lvf.match.validate import RouteTest, Validator
from lvf.match.validation import Validation
from lvf.text.elements import Address
from lvf.text.lines import line_readings
from lvf.text.readings import Reading


def _as_text(address: Mapping[str, Any]) -> Address:
    """Callers pass rows as `AddressBook.of` takes them, with numbers and with None for blanks."""
    return {element: str(value) for element, value in address.items() if value is not None}


class AddressBook:
    """An address is one line of text, or a mapping from PIDF-LO element (`RD`, `HNO`) to text.

    Every method is a view of the same `Match`. Times are seconds since 1970; the default is now.
    `outside` holds the outlines of counties and towns that lie beyond our coverage.
    """

    def __init__(self, indexes: Iterable[AddressIndex], outside: Iterable[Place] = ()) -> None:
        self.indexes = tuple(indexes)
        self.policy = Policy()
        self._matcher = Matcher(Gazetteer(self.indexes, outside))
        self._suggester = Suggester(self._matcher)
        self._validator = Validator(self.policy, None, None)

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

    def under(
        self,
        policy: Policy,
        route_alike: RouteTest | None = None,
        have_route: RouteTest | None = None,
    ) -> Self:
        """The same addresses under another policy.

        Duplicates are one address only if they `route_alike`, and an address is valid only if its
        records `have_route`. Each is asked with a list of records and a time.
        """
        other = copy(self)
        other.policy = policy
        other._validator = Validator(policy, route_alike, have_route)
        return other

    def search(self, address: Address, at: float | None = None) -> Match:
        """Match elements as they stand, as LoST does."""
        return self._matcher.match([Reading(address)], time.time() if at is None else at)

    def locate(self, address: Address, at: float | None = None) -> Match:
        """Every place that the address could mean. This is the same as `search`."""
        return self.search(_as_text(address), at)

    def search_typed(self, elements: Address, line: str = "", at: float | None = None) -> Match:
        """Match an address as people type or store it: in `elements`, on a `line`, or in both."""
        if line:
            readings = line_readings(line, elements, self._matcher.gazetteer.has_name)
        else:
            readings = [Reading(elements, is_standardized=True)]
        return self._matcher.match(readings, time.time() if at is None else at)

    def validate_search(self, search: Match) -> Validation:
        return self._validator.validate(search)

    def validate(self, address: Address | str, at: float | None = None) -> Validation:
        """Elements are judged as they stand. A line is standardized first."""
        if isinstance(address, str):
            return self.standardize({}, address, at)
        return self.validate_search(self.locate(address, at))

    def standardize(self, elements: Address, line: str = "", at: float | None = None) -> Validation:
        """Validate `elements` and `line` together, in the reading that the data supports best."""
        return self.validate_search(self.search_typed(_as_text(elements), line, at))

    def parse(self, line: str, at: float | None = None) -> dict[str, str]:
        """The elements of a one-line address, as the data divides them."""
        return dict(self.standardize({}, line, at).address)

    def suggestions(self, search: Match) -> Iterator[Suggestion]:
        """`similar`, with the match of each address."""
        return self._suggester.suggestions(search, self._validator.validate)

    def similar(self, search: Match) -> Iterator[dict[str, str]]:
        """Valid addresses that this one may have meant, likeliest first."""
        return (suggestion.address for suggestion in self.suggestions(search))

    def suggest(
        self, address: Address | str, most: int = 5, at: float | None = None
    ) -> list[dict[str, str]]:
        """The first `most` of the addresses that are `similar` to this one."""
        if isinstance(address, str):
            return list(islice(self.similar(self.search_typed({}, address, at)), most))
        return list(islice(self.similar(self.locate(address, at)), most))

    @cached_property
    def _changes(self) -> list[float]:
        return [*sorted({when for index in self.indexes for when in index.changes}), math.inf]

    def next_change(self, at: float) -> float:
        """When an address next takes effect or expires; infinity if none will."""
        return self._changes[bisect_right(self._changes, at)]
