"""All the addresses that we know, over any number of stewards' indexes."""

import math
import time
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property, lru_cache, partial

from lvf.elements import Address
from lvf.freetext import line_readings
from lvf.index import AddressIndex
from lvf.locate import Located, locate
from lvf.places import Scope
from lvf.query import Query
from lvf.search import Search
from lvf.validate import Validation, validate

_PRECISION_RANK = {"point": 0, "range": 0, "street": 1, "place": 2, "none": 2}


class AddressBook:
    def __init__(self, indexes: Iterable[AddressIndex]) -> None:
        self.indexes = tuple(indexes)
        self._scope = lru_cache(maxsize=8192)(partial(Scope, self.indexes))

    def search(self, address: Address, at: float | None = None) -> Search:
        query = Query(address)
        scope = self._scope(query.jurisdiction, query.localities)
        return Search(query, scope, time.time() if at is None else at)

    def locate(self, address: Address, at: float | None = None) -> Located:
        """Every place that the address could mean at time `at` (seconds since 1970; now)."""
        return locate(self.search(address, at))

    def validate(self, address: Address, at: float | None = None) -> Validation:
        return validate(self.search(address, at))

    def parse(self, text: str, at: float | None = None) -> dict[str, str]:
        """The elements of a one-line address, in the reading that the data supports best."""

        def badness(reading: Address) -> tuple[int, int]:
            located = self.locate(reading, at)
            return _PRECISION_RANK[located.precision], len(located.doubts)

        return min(line_readings(text, self.indexes), key=badness)

    @cached_property
    def _changes(self) -> list[float]:
        return [*sorted({when for index in self.indexes for when in index.changes}), math.inf]

    def next_change(self, at: float) -> float:
        """When an address next takes effect or expires; infinity if none will."""
        return self._changes[bisect_right(self._changes, at)]
