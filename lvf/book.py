"""`AddressBook`, the entry point for matching, validating and suggesting addresses."""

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
from lvf.match.intersections import Intersection, match_intersection
from lvf.match.matcher import Matcher
from lvf.match.named_records import NamedRecords
from lvf.match.result import Match
from lvf.text.elements import Address
from lvf.text.lines import line_readings
from lvf.text.local_aliases import LocalAlias
from lvf.text.readings import Reading
from lvf.validation.policy import Policy
from lvf.validation.result import Validation
from lvf.validation.suggest import Suggester, Suggestion
from lvf.validation.validate import MatchTest, RouteTest, Validator


def _as_text(address: Mapping[str, Any]) -> Address:
    """Return the address with its numbers as text, and without the elements that are None.

    This lets a caller look up the same rows that it gave to `AddressBook.of`.
    """
    return {element: str(value) for element, value in address.items() if value is not None}


class AddressBook:
    """The addresses of any number of sources, with one index for each source.

    An address is one line of text, or a mapping from PIDF-LO element (`RD`, `HNO`) to text. All
    methods use the same matcher, so they agree on which records an address means. `at` is a time in
    seconds since 1970, and its default is now.

    `outside` lists the county and town areas in the indexes that lie beyond our coverage. The
    matcher ignores them. `aliases` are the operator's local spellings, which apply to every index.
    """

    def __init__(
        self,
        indexes: Iterable[AddressIndex],
        outside: Iterable[Place] = (),
        aliases: Iterable[LocalAlias] = (),
    ) -> None:
        self._aliases = tuple(aliases)
        self.indexes = tuple(indexes)
        self.policy = Policy()
        self._matcher = Matcher(Gazetteer(self.indexes, outside), self._aliases)
        self._suggester = Suggester(self._matcher)
        self._validator = Validator(self.policy, route_alike=None, have_route=None)

    @classmethod
    def of(
        cls,
        points: Iterable[Mapping[str, Any]] = (),
        ranges: Iterable[Mapping[str, Any]] = (),
        policy: Policy | None = None,
    ) -> Self:
        """Build a book from plain rows, each of which maps elements to their values.

        A point also has `latitude` and `longitude`. A range is one side of a street. It also has
        the numbers `first` and `last`, a `line` of (latitude, longitude) pairs, and a `side` that
        is "left" or "right". Either may have the times `effective` and `expires`.
        """
        return cls([index_of_rows(points, ranges)]).under(policy or Policy())

    def under(
        self,
        policy: Policy,
        route_alike: RouteTest | None = None,
        have_route: RouteTest | None = None,
        is_routed: MatchTest | None = None,
    ) -> Self:
        """Return a book that shares these addresses, but validates them under another policy.

        `route_alike` says whether records have the same agencies. Duplicate records count as one
        address only if they do. `have_route` says whether a PSAP serves the records. An address is
        valid only if one does. Each is called with a list of records and a time. `is_routed` says
        whether a whole match has a route, given every place that it could mean.
        """
        other = copy(self)
        other.policy = policy
        other._validator = Validator(policy, route_alike, have_route, is_routed)
        return other

    def search(self, address: Address, at: float | None = None) -> Match:
        """Match an address whose elements each mean what their names say, as in a LoST request."""
        return self._matcher.match([Reading(address)], time.time() if at is None else at)

    def locate(self, address: Address, at: float | None = None) -> Match:
        """Match like `search`, but also accept values that are numbers or None."""
        return self.search(_as_text(address), at)

    def search_typed(self, elements: Address, line: str = "", at: float | None = None) -> Match:
        """Match an address that a person typed or stored, in `elements`, on a `line`, or both.

        The input is standardized: words may move to the elements in which the data has them, and
        the town may be a postal city.
        """
        if line:
            readings = line_readings(line, elements, self._matcher.is_known_place)
        else:
            readings = [Reading(elements, is_standardized=True)]
        return self._matcher.match(readings, time.time() if at is None else at)

    def search_intersection(self, line: str, as_address: Match) -> Intersection | None:
        """Match a line that names two streets. `as_address` is what `search_typed` made of it.

        Return None if the line is an address or one street, or does not name two of our streets.
        """
        return match_intersection(self._matcher, line, as_address)

    def validate_search(self, search: Match) -> Validation:
        """Validate the address of a match, such as one that `search` returned."""
        return self._validator.validate(search)

    def validate(self, address: Address | str, at: float | None = None) -> Validation:
        """Validate an address. Elements are judged as they stand; a line is standardized first."""
        if isinstance(address, str):
            return self.standardize({}, address, at)
        return self.validate_search(self.locate(address, at))

    def standardize(self, elements: Address, line: str = "", at: float | None = None) -> Validation:
        """Validate `elements` and `line` together, in the reading that the data supports best."""
        return self.validate_search(self.search_typed(_as_text(elements), line, at))

    def parse(self, line: str, at: float | None = None) -> dict[str, str]:
        """Return the elements of a one-line address, divided as the data divides them."""
        return dict(self.standardize({}, line, at).address)

    def suggestions(self, match: Match) -> Iterator[Suggestion]:
        """Yield the same addresses as `similar`, each with its own match."""
        return self._suggester.suggestions(match, self._validator.validate)

    def similar(self, search: Match) -> Iterator[dict[str, str]]:
        """Yield the valid addresses that the matched address may have meant, likeliest first."""
        return (suggestion.address for suggestion in self.suggestions(search))

    def suggest(
        self, address: Address | str, most: int = 5, at: float | None = None
    ) -> list[dict[str, str]]:
        """Return up to `most` valid addresses that this one may have meant, likeliest first."""
        if isinstance(address, str):
            return list(islice(self.similar(self.search_typed({}, address, at)), most))
        return list(islice(self.similar(self.locate(address, at)), most))

    def named_records(self) -> NamedRecords:
        """Return an object that looks up single names, for checking or drafting local aliases."""
        return NamedRecords(self._matcher)

    @cached_property
    def _changes(self) -> list[float]:
        """The times at which any address takes effect or expires, in order, and then infinity."""
        times = {when for index in self.indexes for when in index.changes}
        times.update(when for alias in self._aliases for when in (alias.effective, alias.expires))
        return [*sorted(filter(math.isfinite, times)), math.inf]

    def next_change(self, at: float) -> float:
        """Return when an address next takes effect or expires, or infinity if none will."""
        return self._changes[bisect_right(self._changes, at)]
