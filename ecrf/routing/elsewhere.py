"""Where a request goes when our own boundaries do not answer it: a peer, or a default route."""

import shapely

from ecrf.lost.messages import Place
from ecrf.model.services import parent_of
from ecrf.model.shapes import Shape
from ecrf.routing.answer import Answer
from ecrf.routing.geodetic import ground_of
from ecrf.routing.regions import Owner, Region, Regions, configured, names_in
from ecrf.routing.router import Router
from ecrf.routing.settings import DefaultRoute, Server, TreeSettings


def _owner(regions: Regions[Owner], place: Place, answer: Answer, at: float) -> Owner | None:
    if not regions.all:
        return None
    if isinstance(place, Shape):
        return regions.by_ground(ground_of(place), at)
    by_name = regions.by_address(place, at)
    if by_name is None and answer.position:
        return regions.by_ground(shapely.Point(answer.position), at)
    return by_name


class Tree:
    """The servers that we know. They come from the config and the data, never from a request."""

    def __init__(self, router: Router, settings: TreeSettings, own_name: str) -> None:
        self._router = router
        self._parent = settings.parent
        self._own_name = own_name.lower()
        known = [*settings.peers, *([settings.parent] if settings.parent else ())]
        self.servers = {each.name.lower(): Server(name=each.name, url=each.url) for each in known}
        regions = [
            configured(self.servers[peer.name.lower()], region)
            for peer in settings.peers
            for region in peer.coverage
        ]
        snapshot = router.snapshot
        for row, outline in zip(snapshot.join.coverage, snapshot.join.covered, strict=True):
            listed = Server(name=row["peer"], url=row.get("url"))
            server = self.servers.setdefault(listed.name.lower(), listed)
            regions.append(Region(server, names_in(row), outline, tuple(row["in_force"])))
        # A state hands one coverage layer to all its counties, each of which is in it.
        self._regions = Regions(r for r in regions if r.owner.name.lower() != self._own_name)

    def server_for(self, place: Place, answer: Answer, at: float) -> Server | None:
        peer = _owner(self._regions, place, answer, at)
        if peer is None and self._parent and not self._router.is_ours(place, answer, at):
            return self.servers[self._parent.name.lower()]
        return peer


class DefaultRoutes:
    def __init__(self, routes: tuple[DefaultRoute, ...]) -> None:
        self._by_service = {
            service: Regions(
                configured(route, route) for route in routes if route.service == service
            )
            for service in {route.service for route in routes}
        }

    def route_for(
        self, service: str | None, place: Place, answer: Answer, at: float
    ) -> DefaultRoute | None:
        """The service's route for the place, else its route for anywhere, else its parent's."""
        while service:
            if regions := self._by_service.get(service):
                anywhere = (region.owner for region in regions.all if region.is_everywhere)
                if route := _owner(regions, place, answer, at) or next(anywhere, None):
                    return route
            service = parent_of(service)
        return None
