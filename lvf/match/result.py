"""The result of matching an address."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import Floats
from lvf.index.places import Place, SourcePlace
from lvf.index.records import Record
from lvf.match.compare_details import DetailGrades
from lvf.match.retrieve import Candidate, Search

# What the address was narrowed down to. "place" is a whole town, county or postal code.
Precision = Literal["point", "range", "street", "place", "none"]


class StreetPart(NamedTuple):
    """The part of a street that lies in one place."""

    source: AddressIndex
    street_row: int
    place: Place
    # Whether it includes the roads that have the street's name only as an alias.
    includes_aliases: bool = True

    def positions(self, at: float) -> tuple[Floats, Floats]:
        """Return longitudes and latitudes that stand for all of its addresses."""
        return self.source.positions_along(
            self.street_row, self.place.row, at, self.includes_aliases
        )

    @property
    def written(self) -> dict[str, str]:
        """The street and place elements, as the data has them."""
        return self.source.streets.get(self.street_row).written | self.place.written


class Match(NamedTuple):
    """Everything that an address could mean. Routes, validations and conversions are views of it.

    The address routes only if all of `records`, `street_parts` and `places` have the same answer.
    That answer has a warning if there are `degraded_reasons`, or if any of `rivals` or
    `rival_street_parts` has another answer.
    """

    precision: Precision
    # The search of the reading that matched, or else of the likeliest reading.
    search: Search
    # Why the match is not certain, or why there is none.
    degraded_reasons: tuple[str, ...] = ()
    # The points or ranges that were selected. Points come first.
    records: tuple[Record, ...] = ()
    # The streets along which the address could be, if its number is missing or may be wrong.
    street_parts: tuple[StreetPart, ...] = ()
    # The places in which it could be, if its street is unknown or may be wrong.
    places: tuple[SourcePlace, ...] = ()
    # Records that were not selected, but could still be meant.
    rivals: tuple[Record, ...] = ()
    # Other streets that fit what was sent at least as well as that of the selected records.
    rival_street_parts: tuple[StreetPart, ...] = ()
    # The selected records, and the other points of their building, whatever their units.
    building: tuple[Record, ...] = ()
    # One record for each of the addresses that fit equally well, if there is more than one.
    distinct_addresses: tuple[Record, ...] = ()
    # How each of `records` compares with what was sent.
    selected: tuple[Candidate, ...] = ()
    # The grades of the unit, floor, landmark and so on. It is empty if none of those was sent.
    detail_grades: Mapping[Candidate, DetailGrades] = {}
    # Every record that was compared, including those that lost.
    candidates: Sequence[Candidate] = ()
    # Whether the street that was sent fits several roads. `street_parts` has the others.
    fits_several_roads: bool = False

    @property
    def at(self) -> float:
        """The time for which the address was matched, in seconds since 1970."""
        return self.search.at

    @property
    def doubts(self) -> list[str]:
        """The same as `degraded_reasons`, for programs written against release 0.1."""
        return list(self.degraded_reasons)
