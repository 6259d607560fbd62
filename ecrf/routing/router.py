"""The one way to an answer, for the server, the command line and the checks alike."""

import math
from collections.abc import Iterable

from ecrf.lost.messages import Notice, Place
from ecrf.model.services import CORE, SOS, is_emergency, layer_of, parent_of
from ecrf.model.shapes import Shape
from ecrf.routing.agencies import AgencyFinder
from ecrf.routing.answer import Answer
from ecrf.routing.civic import CivicRouter
from ecrf.routing.decisions import DEGRADED, Decider
from ecrf.routing.gaps import is_covered
from ecrf.routing.geodetic import GeodeticRouter, ground_of
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.records import Record
from lvf.match.policy import Policy
from lvf.match.result import Match


class Router:
    """`book` holds the snapshot's addresses, under the policy and aware of their routes."""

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
        self.book = snapshot.addresses.under(policy or Policy(), self.route_alike, self._have_route)
        self.geodetic = {
            name: GeodeticRouter(settings, finder) for name, finder in self.finders.items()
        }
        self.civic = {
            name: CivicRouter(snapshot, finder, self.book) for name, finder in self.finders.items()
        }
        self._offered = {service for each in self.deciders.values() for service in each.offered}

    def offered_for(self, service: str) -> str | None:
        """The service itself if it has boundaries, or else its nearest parent that has."""
        if self.settings.public:
            return SOS if is_emergency(service) and SOS in self._offered else None
        found: str | None = service
        while found is not None and found not in self._offered:
            found = parent_of(found)
        return found

    def located(self, place: Place, at: float) -> Shape | Match:
        """A shape as it is, or the match of an address."""
        return place if isinstance(place, Shape) else self.book.search(place, at)

    def route(self, place: Place | Match, service: str, at: float) -> Answer:
        """By the boundaries of `service` alone, which must be one that is offered."""
        layer = layer_of(service)
        location = place if isinstance(place, Match) else self.located(place, at)
        if isinstance(location, Match):
            return self.civic[layer].route(location, service)
        return self.geodetic[layer].route(location, service, at)

    def route_call(self, location: Shape | Match, service: str, at: float) -> Answer:
        """As `route`, but the PSAP stands in where the service has no boundary (rule 6)."""
        answer = self.route(location, service, at)
        layer = layer_of(service)
        if answer.decision or layer == SOS or not is_emergency(service) or SOS not in self._offered:
            return answer
        if answer.is_disputed and layer in CORE:
            return answer  # the service has boundaries here; it is the address that is unclear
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
        """For records that route alike. Data with no PSAP boundaries cannot say no."""
        finder = self.finders.get(SOS)
        return finder is None or bool(finder.at_record(records[0], SOS, at).boundaries)

    def is_ours(self, place: Place, answer: Answer, at: float) -> bool:
        """Whether we are the authority for the place, so that a parent would only send it back."""
        if answer.position:
            x, y = answer.position
        elif isinstance(place, Shape):
            inside = ground_of(place).point_on_surface()
            x, y = inside.x, inside.y
        else:
            return (answer.match or self.book.search(place, at)).search.scope.is_ours
        return is_covered(self.snapshot, x, y, self.settings.gap_distance_m, at)

    def lifetime(self, service: str) -> int:
        lifetimes = self.settings.expires_seconds_by_service
        while service not in lifetimes and "." in service:
            service = service.rpartition(".")[0]
        return lifetimes.get(service, self.settings.expires_seconds)

    def expiry(self, asked: str, given: str, answer: Answer, now: float) -> float:
        """Until when the answer may be cached: never past a change that we know of.

        Where one service stands in for another, a new boundary of either can change the answer.
        """
        expires = now + self.lifetime(given)
        for layer in {layer_of(asked), layer_of(given)} & self.deciders.keys():
            expires = min(expires, self.deciders[layer].next_change(now))
        if answer.match:
            expires = min(expires, self.book.next_change(now))
        return math.floor(expires)
