"""An answer, with what it rests on."""

from dataclasses import dataclass, field

from ecrf.lost.messages import Notice
from ecrf.routing.decisions import Decision
from ecrf.snapshot.boundaries import Boundary
from lvf.locate import Located
from lvf.search import Search


@dataclass(slots=True)
class Answer:
    """With no boundaries, `reason` says why not."""

    boundaries: tuple[Boundary, ...] = ()
    decision: Decision | None = None
    warnings: tuple[Notice, ...] = ()
    reason: str = ""
    # The longitude and latitude that decided it, where one place did.
    position: tuple[float, float] | None = None
    match_type: str | None = None
    # For an area: the share of it that each agency's first boundary stands for, greatest first.
    shares: list[tuple[Boundary, float]] = field(default_factory=list)
    search: Search | None = None
    located: Located | None = None


def answer_from(decision: Decision, position: tuple[float, float] | None) -> Answer:
    reason = "" if decision.boundaries else decision.warnings[-1].message
    return Answer(decision.boundaries, decision, decision.warnings, reason, position)
