"""The route of an address, as a view of its `Match` (rules 2 and 4, and invariant 2)."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ecrf.lost.messages import Notice
from ecrf.routing.agencies import AgencyFinder
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.decisions import DEGRADED
from ecrf.snapshot.boundaries import Cover
from ecrf.snapshot.snapshot import Snapshot
from lvf.book import AddressBook
from lvf.index.places import SourcePlace
from lvf.index.records import Record
from lvf.match.result import Match, StreetPart
from lvf.text.elements import one_line

# i3 section 10.31
MATCH_TYPES = {
    "point": "Address",
    "range": "RoadCenterline",
    "street": "RoadCenterline",
    "place": "PoliticalBoundary",
}
# Strays fall outside every boundary. A street or town with more than this is partly not ours.
_SHARE_THAT_MAY_STRAY = 0.1


def _served_by(answer: Answer) -> str:
    name = answer.boundaries[0].display_name if answer.boundaries else "none of our agencies"
    return f"which {name} serves"


class CivicRouter:
    """For one layer of boundaries."""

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
            answers += self._over_extent(match.street_parts, match.places, service, at)
        if not answers:
            reason = "; ".join(match.degraded_reasons) or "there are no addresses"
            return Answer(reason=reason, match=match)

        answer = answers[0]
        if len(answers) > 1:
            if any(each.agencies != answer.agencies for each in answers):
                return _unrouted(
                    match, answers, "the places that it could mean have different answers"
                )
            answer.warnings = tuple(dict.fromkeys(w for each in answers for w in each.warnings))
        answer.match, answer.match_type = match, MATCH_TYPES[match.precision]
        if not answer.boundaries:
            answer.reason = "; ".join([*match.degraded_reasons, answer.reason])
            return answer

        # With no record to go by, a likely spelling is the best evidence against the route.
        if not records and (likely := next(self._book.suggestions(match), None)):
            theirs = self.route(likely.match, service)
            if theirs.agencies != answer.agencies:
                reason = f"it may mean {one_line(likely.address)}, {_served_by(theirs)}"
                return _unrouted(match, [answer, theirs], reason)

        reasons = match.degraded_reasons
        if match.rivals or match.rival_street_parts:
            reasons += tuple(self._rival_reasons(match, answer, service))
        if match.precision == "range":
            reasons += tuple(self._border_reasons(match, answer, service))
        if reasons:
            answer.warnings += (Notice(DEGRADED, "; ".join(dict.fromkeys(reasons))),)
        return answer

    def _rival_reasons(self, match: Match, answer: Answer, service: str) -> Iterator[str]:
        reasons = []
        for theirs in self._finder.at_records(match.rivals, service, match.at):
            if theirs.agencies != answer.agencies:
                reasons.append(f"it could also mean another address, {_served_by(theirs)}")
        for theirs in self._over_extent(match.rival_street_parts, (), service, match.at):
            if theirs.agencies != answer.agencies:
                reasons.append(f"it could also be on another street, {_served_by(theirs)}")
        yield from sorted(reasons)

    def _border_reasons(self, match: Match, answer: Answer, service: str) -> Iterator[str]:
        """A range gives only a rough position, and the house may be across a nearby border."""
        others = set()
        for record in match.records:
            if record.is_point or self._is_far_from_borders(record):
                continue
            for cover in self._decider.layer.covers_in_small_area(*record.likely_positions()):
                decision = self._decider.decide(cover, service, match.at)
                if decision and decision.boundaries and decision.agencies != answer.agencies:
                    others.add(decision.boundaries[0].display_name)
        for name in sorted(others):
            yield f"the position comes from a range, and may be in the area of {name}"

    def _is_far_from_borders(self, side: Record) -> bool:
        return self._snapshot.cover_of_record(self._decider.name, side) is not None

    def _covers(
        self, parts: Sequence[StreetPart], places: Sequence[SourcePlace], at: float
    ) -> Counter[Cover]:
        counts: Counter[Cover] = Counter()
        if parts:
            positions = [part.positions(at) for part in parts]
            zones, covers = self._decider.layer.covers_at(*np.concatenate(positions, axis=1))
            for zone, count in zip(*np.unique(zones, return_counts=True), strict=True):
                counts[covers[zone]] += int(count)
        for index, place in places:
            counts.update(
                dict(self._snapshot.covers_of_place(self._decider.name, index, place.row))
            )
        return counts

    def _over_extent(
        self, parts: Sequence[StreetPart], places: Sequence[SourcePlace], service: str, at: float
    ) -> list[Answer]:
        """An answer for each zone that the streets and places reach, largest first."""
        counts = self._covers(parts, places, at)
        answers, strays = [], 0
        for cover in sorted(counts, key=lambda cover: (-counts[cover], cover)):
            if decision := self._decider.decide(cover, service, at):
                answers.append(answer_from(decision, None))
            else:
                strays += counts[cover]
        if strays > _SHARE_THAT_MAY_STRAY * counts.total():
            answers.append(Answer(reason="no service boundary covers the place"))
        return answers


def _unrouted(match: Match, answers: list[Answer], reason: str) -> Answer:
    return Answer(
        reason="; ".join([*match.degraded_reasons, reason]),
        match=match,
        is_disputed=all(answer.decision for answer in answers),
    )
