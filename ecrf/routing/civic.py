"""Routing addresses: only where every place that one could mean has the same answer."""

from collections import Counter

import numpy as np

from ecrf.lost.messages import Notice
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.decisions import DEGRADED, Decider
from ecrf.routing.geodetic import GeodeticRouter
from ecrf.snapshot.boundaries import Cover
from ecrf.snapshot.snapshot import Snapshot
from lvf.index import Record
from lvf.locate import Located, locate
from lvf.search import Search

# i3 section 10.31
MATCH_TYPES = {
    "point": "Address",
    "range": "RoadCenterline",
    "street": "RoadCenterline",
    "place": "PoliticalBoundary",
}
# Strays fall outside every boundary. A street or town with more than this is partly not ours.
_SHARE_THAT_MAY_STRAY = 0.1


def match_type_of(record: Record) -> str:
    return MATCH_TYPES["point" if record.is_point else "range"]


class CivicRouter:
    def __init__(self, snapshot: Snapshot, decider: Decider, geodetic: GeodeticRouter) -> None:
        self._snapshot = snapshot
        self._decider = decider
        self._geodetic = geodetic

    def route(self, search: Search, service: str) -> Answer:
        located = locate(search)
        answers = [self._geodetic.point(*r.position, service, search.at) for r in located.records]
        if located.stretches or located.places:
            answers += self._over_extent(located, service, search.at)

        distinct = {each.decision.agencies if each.decision else None for each in answers}
        if len(distinct) == 1:
            answer = answers[0]
            if len(answers) > 1:
                answer.warnings = tuple(dict.fromkeys(w for each in answers for w in each.warnings))
            if not answer.boundaries:
                answer.reason = "; ".join([*located.doubts, answer.reason])
            elif located.doubts:
                answer.warnings += (Notice(DEGRADED, "; ".join(located.doubts)),)
            answer.match_type = MATCH_TYPES[located.precision]
        else:
            split = ["the places that it could mean have different answers"] if answers else []
            answer = Answer(reason="; ".join(located.doubts + split) or "there are no addresses")
        answer.search, answer.located = search, located
        return answer

    def _covers(self, located: Located, at: float) -> Counter[Cover]:
        counts: Counter[Cover] = Counter()
        if located.stretches:
            positions = [
                s.index.positions_along(s.street.row, s.place.row, at) for s in located.stretches
            ]
            zones, covers = self._decider.layer.covers_at(*np.concatenate(positions, axis=1))
            for zone, count in zip(*np.unique(zones, return_counts=True), strict=True):
                counts[covers[zone]] += int(count)
        for index, place in located.places:
            for cover, count in self._snapshot.covers_of_place(
                self._decider.name, index, place.row
            ):
                counts[cover] += count
        return counts

    def _over_extent(self, located: Located, service: str, at: float) -> list[Answer]:
        """An answer for each zone that the streets and places reach."""
        counts = self._covers(located, at)
        answers, strays = [], 0
        for cover, count in counts.most_common():
            if decision := self._decider.decide(cover, service, at):
                answers.append(answer_from(decision, None))
            else:
                strays += count
        if strays > _SHARE_THAT_MAY_STRAY * counts.total():
            answers.append(Answer(reason="no service boundary covers the place"))
        return answers
