"""Routing an address from its `Match` (rules 2 and 4, and invariant 2)."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ecrf.lost.messages import Notice
from ecrf.routing.agencies import AgencyFinder
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.decisions import DEGRADED
from ecrf.snapshot.boundaries import BoundaryIds
from ecrf.snapshot.snapshot import Snapshot
from lvf.book import AddressBook
from lvf.index.places import SourcePlace
from lvf.match.result import Match, StreetPart
from lvf.text.elements import one_line

# The `matchType` (i3 section 10.31) for each precision of a match.
MATCH_TYPES = {
    "point": "Address",
    "range": "RoadCenterline",
    "street": "RoadCenterline",
    "place": "PoliticalBoundary",
}
# A few addresses outside every boundary are data faults. If a street or a town has a greater share
# than this outside, it is partly beyond our coverage and cannot be routed as a whole.
MAX_UNCOVERED_SHARE = 0.1


def _served_by(answer: Answer) -> str:
    name = answer.boundaries[0].display_name if answer.boundaries else "none of our agencies"
    return f"which {name} serves"


def _no_route(match: Match, conflicting: list[Answer], reason: str) -> Answer:
    return Answer(
        reason="; ".join([*match.degraded_reasons, reason]),
        match=match,
        is_disputed=all(answer.decision for answer in conflicting),
    )


class CivicRouter:
    """Routes matched addresses by one layer of boundaries."""

    def __init__(self, snapshot: Snapshot, finder: AgencyFinder, book: AddressBook) -> None:
        self._snapshot = snapshot
        self._finder = finder
        self._decider = finder.decider
        self._book = book

    def route(self, match: Match, service: str) -> Answer:
        """An address routes only if every place that it could mean has the same answer."""
        at, records = match.at, match.records
        if len(records) == 1:
            answers = [self._finder.at_record(records[0], service, at)]
        else:
            answers = self._finder.at_records(records, service, at)
        if match.street_parts or match.places:
            answers += self._answers_throughout(match.street_parts, match.places, service, at)
        if not answers:
            reason = "; ".join(match.degraded_reasons) or "there are no addresses"
            return Answer(reason=reason, match=match)

        answer = answers[0]
        if len(answers) > 1:
            if any(other.agencies != answer.agencies for other in answers):
                reason = "the places that it could mean have different answers"
                return _no_route(match, answers, reason)
            warnings = [warning for other in answers for warning in other.warnings]
            answer.warnings = tuple(dict.fromkeys(warnings))
        answer.match = match
        answer.match_type = MATCH_TYPES[match.precision]
        if not answer.boundaries:
            answer.reason = "; ".join([*match.degraded_reasons, answer.reason])
            return answer

        # Only a street or a town matched. If the first suggestion routes elsewhere, the address
        # may well be a misspelling of it, so the fallback is not safe (rule 4).
        if not records and (suggestion := next(self._book.suggestions(match), None)):
            suggested = self.route(suggestion.match, service)
            if suggested.agencies != answer.agencies:
                reason = f"it may mean {one_line(suggestion.address)}, {_served_by(suggested)}"
                return _no_route(match, [answer, suggested], reason)

        reasons = match.degraded_reasons
        if match.rivals or match.rival_street_parts:
            reasons += self._rivals_that_route_elsewhere(match, answer, service)
        if match.precision == "range":
            reasons += self._agencies_across_a_border(match, answer, service)
        if reasons:
            answer.warnings += (Notice(DEGRADED, "; ".join(dict.fromkeys(reasons))),)
        return answer

    def _rivals_that_route_elsewhere(
        self, match: Match, answer: Answer, service: str
    ) -> tuple[str, ...]:
        """Return a warning's text for each close runner-up that another agency serves."""
        reasons = []
        for rival in self._finder.at_records(match.rivals, service, match.at):
            if rival.agencies != answer.agencies:
                reasons.append(f"it could also mean another address, {_served_by(rival)}")
        for rival in self._answers_throughout(match.rival_street_parts, (), service, match.at):
            if rival.agencies != answer.agencies:
                reasons.append(f"it could also be on another street, {_served_by(rival)}")
        return tuple(sorted(reasons))

    def _agencies_across_a_border(
        self, match: Match, answer: Answer, service: str
    ) -> tuple[str, ...]:
        """Return a warning's text for each other agency whose area the house may really be in.

        A range gives only a rough position, and a border may pass close to it (rule 2).
        """
        decider, names = self._decider, set()
        for record in match.records:
            if record.is_point:
                continue
            # Boundaries are compiled for a range only if it is far from every border.
            if self._snapshot.boundary_ids_of_record(decider.name, record) is not None:
                continue
            x, y = record.likely_positions()
            for boundary_ids in decider.layer.boundary_ids_in_small_area(x, y):
                decision = decider.decide(boundary_ids, service, match.at)
                if decision and decision.boundaries and decision.agencies != answer.agencies:
                    names.add(decision.boundaries[0].display_name)
        if not names:
            return ()
        return tuple(
            f"the position comes from a range, and may be in the area of {name}"
            for name in sorted(names)
        )

    def _count_positions(
        self, parts: Sequence[StreetPart], places: Sequence[SourcePlace], at: float
    ) -> Counter[BoundaryIds]:
        """Count how many positions of the streets and places lie in each zone."""
        counts: Counter[BoundaryIds] = Counter()
        if parts:
            x, y = np.concatenate([part.positions(at) for part in parts], axis=1)
            zones, ids_of_zone = self._decider.layer.zones_at(x, y)
            for zone, count in zip(*np.unique(zones, return_counts=True), strict=True):
                counts[ids_of_zone[zone]] += int(count)
        for index, place in places:
            of_place = self._snapshot.boundary_ids_of_place(self._decider.name, index, place.row)
            counts.update(dict(of_place))
        return counts

    def _answers_throughout(
        self, parts: Sequence[StreetPart], places: Sequence[SourcePlace], service: str, at: float
    ) -> list[Answer]:
        """Return an answer for each zone that the streets and places reach, the largest first."""
        counts = self._count_positions(parts, places, at)
        answers = []
        uncovered = 0
        for boundary_ids in sorted(counts, key=lambda ids: (-counts[ids], ids)):
            if decision := self._decider.decide(boundary_ids, service, at):
                answers.append(answer_from(decision, None))
            else:
                uncovered += counts[boundary_ids]
        if uncovered > MAX_UNCOVERED_SHARE * counts.total():
            answers.append(Answer(reason="no service boundary covers the place"))
        return answers
