"""The one way to an answer, for the server, the command line and the checks alike."""

import math
from collections.abc import Iterable

from ecrf.lost.messages import Place
from ecrf.model.services import CORE, SOS, is_emergency, layer_of, parent_of
from ecrf.model.shapes import Shape
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.civic import CivicRouter, match_type_of
from ecrf.routing.decisions import Decider
from ecrf.routing.gaps import is_covered
from ecrf.routing.geodetic import GeodeticRouter, ground_of
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.snapshot import Snapshot
from lvf.index import Record


class Router:
    def __init__(self, snapshot: Snapshot, settings: RoutingSettings) -> None:
        self.snapshot = snapshot
        self.settings = settings
        self.deciders = {name: Decider(name, layer) for name, layer in snapshot.layers.items()}
        self.geodetic = {
            name: GeodeticRouter(snapshot, settings, decider)
            for name, decider in self.deciders.items()
        }
        self._civic = {
            name: CivicRouter(snapshot, decider, self.geodetic[name])
            for name, decider in self.deciders.items()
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

    def psap_stands_in_for(self, service: str) -> bool:
        """A further layer, such as the coast guard's, need not cover all that the PSAPs do."""
        return layer_of(service) not in CORE and is_emergency(service) and SOS in self._offered

    def route(self, place: Place, service: str, at: float) -> Answer:
        """`service` must be one that is offered."""
        layer = layer_of(service)
        if isinstance(place, Shape):
            return self.geodetic[layer].route(place, service, at)
        return self._civic[layer].route(self.snapshot.addresses.search(place, at), service)

    def route_record(self, record: Record, service: str, at: float) -> Answer:
        """For an address that is beyond doubt this one point or range."""
        layer = layer_of(service)
        cover = record.is_point and self.snapshot.cover_of_point(layer, record.index, record.row)
        if cover and (decision := self.deciders[layer].decide(cover, service, at)):
            answer = answer_from(decision, record.position)
        else:
            answer = self.geodetic[layer].point(*record.position, service, at)
        answer.match_type = match_type_of(record)
        return answer

    def route_alike(self, records: list[Record], at: float, services: Iterable[str] = CORE) -> bool:
        """Whether all the records have the same answer, for each of the services."""
        positions = {record.position for record in records}
        for service in services:
            if (router := self.geodetic.get(layer_of(service))) is None:
                continue
            answers = (router.point(x, y, service, at) for x, y in positions)
            if len({answer.decision and answer.decision.agencies for answer in answers}) > 1:
                return False
        return True

    def is_ours(self, place: Place, answer: Answer, at: float) -> bool:
        """Whether we are the authority for the place, so that a parent would only send it back."""
        if answer.position:
            x, y = answer.position
        elif isinstance(place, Shape):
            inside = ground_of(place).point_on_surface()
            x, y = inside.x, inside.y
        else:
            return self.snapshot.addresses.search(place, at).scope.is_ours
        return is_covered(self.snapshot, x, y, self.settings.gap_distance_m, at)

    def lifetime(self, service: str) -> int:
        lifetimes = self.settings.expires_seconds_by_service
        while service not in lifetimes and "." in service:
            service = service.rpartition(".")[0]
        return lifetimes.get(service, self.settings.expires_seconds)

    def expiry(self, service: str, answer: Answer, now: float) -> float:
        """Until when the answer may be cached: never past a change that we know of."""
        expires = now + self.lifetime(service)
        if decider := self.deciders.get(layer_of(service)):
            expires = min(expires, decider.next_change(now))
        if answer.search:
            expires = min(expires, self.snapshot.addresses.next_change(now))
        return math.floor(expires)
