"""The entry to routing. The server, the commands and the data checks all get their answers here."""

from collections.abc import Iterable

from ecrf.lost.messages import Notice, Place
from ecrf.model.services import CORE, SOS, is_emergency, layer_of, parent_of
from ecrf.model.shapes import Shape
from ecrf.routing.agencies import AgencyFinder
from ecrf.routing.answer import Answer
from ecrf.routing.civic import CivicRouter
from ecrf.routing.decisions import DEGRADED, Decider
from ecrf.routing.gaps import is_covered
from ecrf.routing.geodetic import GeodeticRouter, geometry_of
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.records import Record
from lvf.match.result import Match
from lvf.validation.policy import Policy


class Router:
    """Routes locations by one snapshot.

    `deciders`, `finders`, `geodetic` and `civic` each hold one object for every layer of
    boundaries, under the layer's name, such as "sos" or "police". `book` holds the snapshot's
    addresses. It asks this router whether an address has a route, since only then is it valid.
    """

    def __init__(
        self, snapshot: Snapshot, settings: RoutingSettings, policy: Policy | None = None
    ) -> None:
        self.snapshot = snapshot
        self.settings = settings
        self.deciders = {name: Decider(name, layer) for name, layer in snapshot.layers.items()}
        self.finders = {
            name: AgencyFinder(snapshot, decider, settings.gap_distance_m)
            for name, decider in self.deciders.items()
        }
        self.book = snapshot.addresses.under(
            policy or Policy(), self.route_alike, self._have_route, self._is_routed
        )
        self.geodetic = {
            name: GeodeticRouter(settings, finder) for name, finder in self.finders.items()
        }
        self.civic = {
            name: CivicRouter(snapshot, finder, self.book) for name, finder in self.finders.items()
        }
        self._offered = {
            service for decider in self.deciders.values() for service in decider.offered
        }

    def offered_for(self, service: str) -> str | None:
        """Return the service if it has boundaries, or else its nearest parent that has any.

        A public server answers every emergency service with the PSAP, and no other (rule 6).
        """
        if self.settings.public:
            return SOS if is_emergency(service) and SOS in self._offered else None
        candidate: str | None = service
        while candidate is not None and candidate not in self._offered:
            candidate = parent_of(candidate)
        return candidate

    def locate(self, place: Place, at: float) -> Shape | Match:
        """Return the match of an address. A shape is returned as it is."""
        return place if isinstance(place, Shape) else self.book.search(place, at)

    def route(self, place: Place | Match, service: str, at: float) -> Answer:
        """Route by the boundaries of `service` alone, which must come from `offered_for`."""
        if isinstance(place, Shape):
            return self.geodetic[layer_of(service)].route(place, service, at)
        match = place if isinstance(place, Match) else self.book.search(place, at)
        return self.civic[layer_of(service)].route(match, service)

    def route_call(self, location: Shape | Match, service: str, at: float) -> Answer:
        """Route as `route` does, but use the PSAP where the service has no boundary (rule 6)."""
        answer = self.route(location, service, at)
        if answer.decision:
            return answer
        layer = layer_of(service)
        if layer == SOS or not is_emergency(service) or SOS not in self._offered:
            return answer
        if answer.is_disputed and layer in CORE:
            return answer  # The service has boundaries here. It is the address that is unclear.
        psap = self.route(location, SOS, at)
        if not psap.decision:
            return answer
        if isinstance(location, Match) and not psap.warnings and answer.position is None:
            psap.warnings = (Notice(DEGRADED, answer.reason),)
        return psap

    def route_alike(self, records: list[Record], at: float, services: Iterable[str] = CORE) -> bool:
        """Whether all the records have the same answer, for each of the services."""
        for service in services:
            if finder := self.finders.get(layer_of(service)):
                answers = finder.at_records(tuple(records), service, at)
                if len({answer.agencies for answer in answers}) > 1:
                    return False
        return True

    def _have_route(self, records: list[Record], at: float) -> bool:
        """Whether records that route alike reach a PSAP. It is true if the data has no PSAPs."""
        finder = self.finders.get(SOS)
        return finder is None or bool(finder.at_record(records[0], SOS, at).boundaries)

    def _is_routed(self, match: Match) -> bool:
        """Whether a match has one answer for each core service, and a PSAP if there are any."""
        answers = {name: self.route(match, name, match.at) for name in CORE if name in self.civic}
        if any(answer.is_disputed for answer in answers.values()):
            return False
        return SOS not in answers or bool(answers[SOS].boundaries)

    def is_in_coverage(self, place: Place, answer: Answer, at: float) -> bool:
        """Whether this server is the authority for a place, even if it found no route."""
        if answer.position:
            x, y = answer.position
        elif isinstance(place, Shape):
            inside = geometry_of(place).point_on_surface()
            x, y = inside.x, inside.y
        else:
            match = answer.match or self.book.search(place, at)
            return match.search.scope.is_ours
        return is_covered(self.snapshot, x, y, self.settings.gap_distance_m, at)
