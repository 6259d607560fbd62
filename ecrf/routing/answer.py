"""The result of routing one location for one service."""

from dataclasses import dataclass
from typing import NamedTuple

from ecrf.lost.messages import Notice
from ecrf.routing.decisions import Decision
from ecrf.snapshot.boundaries import Boundary
from lvf.index.records import Record
from lvf.match.result import Match

# Longitude and then latitude, which is the order of x and y in GIS files and in Shapely.
Position = tuple[float, float]


class AreaShare(NamedTuple):
    """The fraction of an area that one agency serves. The boundary represents the agency."""

    boundary: Boundary
    share: float


@dataclass(slots=True)
class Answer:
    """The boundaries that get the call, with the evidence for them.

    If there are no boundaries, the location has no route and `reason` says why.
    """

    boundaries: tuple[Boundary, ...] = ()
    decision: Decision | None = None
    warnings: tuple[Notice, ...] = ()
    reason: str = ""
    # The position or address record that decided the answer. A street or a town has none.
    location: Position | Record | None = None
    match_type: str | None = None
    # For an area whose overlaps were measured: each agency's share of it, greatest first.
    shares: tuple[AreaShare, ...] = ()
    match: Match | None = None
    # True if the address could mean several places that are all covered, by different agencies.
    is_disputed: bool = False

    @property
    def position(self) -> Position | None:
        return self.location.position if isinstance(self.location, Record) else self.location

    @property
    def agencies(self) -> tuple[object, ...] | None:
        """A value that is equal for any two answers that send the call to the same agencies."""
        return self.decision.agencies if self.decision else None


def answer_from(decision: Decision, location: Position | Record | None) -> Answer:
    """A decision with no usable boundary has a last warning that says why, which is the reason."""
    reason = "" if decision.boundaries else decision.warnings[-1].message
    return Answer(decision.boundaries, decision, decision.warnings, reason, location)
