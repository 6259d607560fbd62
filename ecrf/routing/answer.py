"""An answer, with what it rests on."""

from dataclasses import dataclass, field

from ecrf.lost.messages import Notice
from ecrf.routing.decisions import Decision
from ecrf.snapshot.boundaries import Boundary
from lvf.index.records import Record
from lvf.match.result import Match

Position = tuple[float, float]  # longitude and latitude


@dataclass(slots=True)
class Answer:
    """With no boundaries, `reason` says why not."""

    boundaries: tuple[Boundary, ...] = ()
    decision: Decision | None = None
    warnings: tuple[Notice, ...] = ()
    reason: str = ""
    # The position or the record that decided it, where one did.
    location: Position | Record | None = None
    match_type: str | None = None
    # For an area: the share of it that each agency's first boundary stands for, greatest first.
    shares: list[tuple[Boundary, float]] = field(default_factory=list)
    match: Match | None = None
    # True if the address could mean several places, which all have a boundary but not the same one.
    is_disputed: bool = False

    @property
    def position(self) -> Position | None:
        return self.location.position if isinstance(self.location, Record) else self.location

    @property
    def agencies(self) -> tuple[object, ...] | None:
        """Equal for any two answers that send the call to the same agencies."""
        return self.decision.agencies if self.decision else None


def answer_from(decision: Decision, location: Position | Record | None) -> Answer:
    reason = "" if decision.boundaries else decision.warnings[-1].message
    return Answer(decision.boundaries, decision, decision.warnings, reason, location)
