"""Routing an intersection from the places where its streets meet (rule 4).

Borders follow roads, so many junctions lie on one, and the centerlines then do not say whose call
it is. Each meeting is therefore tried together with a ring of positions around it.
"""

import math

from ecrf.lost.messages import Notice
from ecrf.model.geodesy import metres_per_degree
from ecrf.model.shapes import Point
from ecrf.routing.answer import Answer
from ecrf.routing.decisions import DEGRADED
from ecrf.routing.router import Router
from lvf.match.intersections import Intersection, Meeting

# A border this close to a meeting runs through it, as far as the data can show.
ON_BORDER_M = 3.0
# A border this close may still cross the roadway, which earns a warning.
NEAR_BORDER_M = 15.0
_BEARINGS = [2 * math.pi * step / 16 for step in range(16)]


def _centre(meeting: Meeting) -> Point:
    x, y = meeting.position
    return Point(y, x)


def _ring(meeting: Meeting, radius_m: float) -> list[Point]:
    x, y = meeting.position
    metres_east, metres_north = metres_per_degree(y)
    return [
        Point(
            latitude=y + radius_m * math.cos(bearing) / metres_north,
            longitude=math.remainder(x + radius_m * math.sin(bearing) / metres_east, 360),
        )
        for bearing in _BEARINGS
    ]


def _name_of(answer: Answer) -> str:
    return answer.boundaries[0].display_name if answer.boundaries else "none of our agencies"


def _list_names(answers: list[Answer]) -> str:
    return " and ".join(sorted({_name_of(answer) for answer in answers}))


def _disagree(answers: list[Answer]) -> bool:
    return len({answer.agencies for answer in answers}) > 1


class IntersectionRouter:
    """Routes intersections for one service, which must come from `Router.offered_for`."""

    def __init__(self, router: Router, service: str, at: float) -> None:
        self._router = router
        self._service = service
        self._at = at

    def route(self, intersection: Intersection) -> Answer:
        """Return the answer of a position at the first meeting, if all the meetings share it.

        An answer with no position means that the intersection itself is unknown or unclear.
        """
        if not intersection.meetings:
            return Answer(reason="; ".join(intersection.degraded_reasons))
        answers = []
        for meeting in intersection.meetings:
            around = self._answers_at(meeting)
            if _disagree(around):
                reason = f"{meeting.name} is on the border between {_list_names(around)}"
                return Answer(reason=reason, is_disputed=True)
            answers.append(around[0])
        if _disagree(answers):
            reason = (
                f"the streets meet in {len(answers)} places, which have different answers:"
                f" {_list_names(answers)}"
            )
            return Answer(reason=reason, is_disputed=True)

        answer = answers[0]
        warnings = [warning for each in answers for warning in each.warnings]
        if reasons := [*intersection.degraded_reasons, *self._doubts(intersection, answer)]:
            warnings.append(Notice(DEGRADED, "; ".join(dict.fromkeys(reasons))))
        answer.warnings = tuple(dict.fromkeys(warnings))
        return answer

    def _answers_at(self, meeting: Meeting) -> list[Answer]:
        """Return the answers at and around a meeting, from the service's own boundaries if it can.

        A junction on the outer edge of those has only one agency that could take the call.
        """
        points = [_centre(meeting), *_ring(meeting, ON_BORDER_M)]
        for route in (self._router.route, self._router.route_call):
            answers = [route(point, self._service, self._at) for point in points]
            if decided := [answer for answer in answers if answer.decision]:
                if len(decided) < len(answers):
                    edge = f"the streets meet on the edge of the area of {_name_of(decided[0])}"
                    decided[0].warnings += (Notice(DEGRADED, edge),)
                return decided
        return answers[:1]

    def _doubts(self, intersection: Intersection, answer: Answer) -> list[str]:
        """Return a warning's text for each other agency that is close, or that serves a rival."""
        reasons = []
        for meeting in intersection.meetings:
            for point in _ring(meeting, NEAR_BORDER_M):
                near = self._router.route(point, self._service, self._at)
                if near.boundaries and near.agencies != answer.agencies:
                    reasons.append(f"the streets meet close to the area of {_name_of(near)}")
        for rival in intersection.rivals:
            for other in self._answers_at(rival):
                if other.agencies != answer.agencies:
                    reasons.append(
                        f"it could also mean {rival.name}, which {_name_of(other)} serves"
                    )
        return sorted(reasons)
