"""Choosing another server, or a default route, for a location that our boundaries do not answer."""

import shapely

from ecrf.lost.messages import Place
from ecrf.model.services import parent_of
from ecrf.model.shapes import Shape
from ecrf.responder.regions import Owner, Region, Regions, name_keys, region_from_settings
from ecrf.responder.settings import LostServer, TreeSettings
from ecrf.routing.answer import Answer
from ecrf.routing.geodetic import geometry_of
from ecrf.routing.router import Router
from ecrf.routing.settings import DefaultRoute


def _find_owner(regions: Regions[Owner], place: Place, answer: Answer, at: float) -> Owner | None:
    """Find a shape's region by its outline. For an address, try its names and then its position."""
    if not regions.all:
        return None
    if isinstance(place, Shape):
        return regions.by_geometry(geometry_of(place), at)
    owner = regions.by_address(place, at)
    if owner is None and answer.position:
        return regions.by_geometry(shapely.Point(answer.position), at)
    return owner


class Tree:
    """Our parent and peers in the tree of LoST servers.

    They come from the config and from the data's coverage layer, never from a request (rule 10).
    `servers` holds them by their names in lower case.
    """

    def __init__(self, router: Router, settings: TreeSettings, own_name: str) -> None:
        self._router = router
        self._parent = settings.parent
        configured: list[LostServer] = list(settings.peers)
        if settings.parent:
            configured.append(settings.parent)
        self.servers = {
            server.name.lower(): LostServer(name=server.name, url=server.url)
            for server in configured
        }
        regions = [
            region_from_settings(self.servers[peer.name.lower()], region)
            for peer in settings.peers
            for region in peer.coverage
        ]
        boundaries = router.snapshot.boundaries
        for row, outline in zip(boundaries.coverage, boundaries.covered, strict=True):
            # If the config names the same server, the config's URL is used.
            from_layer = LostServer(name=row["peer"], url=row.get("url"))
            server = self.servers.setdefault(from_layer.name.lower(), from_layer)
            effective, expires = row["in_force"]
            regions.append(Region(server, name_keys(row), outline, effective, expires))
        # A state gives the same coverage layer to all its counties, so ours may list this server.
        self._regions = Regions(
            region for region in regions if region.owner.name.lower() != own_name.lower()
        )

    def server_for(self, place: Place, answer: Answer, at: float) -> LostServer | None:
        """Return the peer whose coverage holds the place, or else our parent.

        A place inside our own coverage does not go to the parent, which would only send it back.
        """
        peer = _find_owner(self._regions, place, answer, at)
        if peer is None and self._parent and not self._router.is_in_coverage(place, answer, at):
            return self.servers[self._parent.name.lower()]
        return peer


class DefaultRoutes:
    """The `[[routing.default_routes]]` of the config, by service and region."""

    def __init__(self, routes: tuple[DefaultRoute, ...]) -> None:
        self._by_service = {
            service: Regions(
                region_from_settings(route, route) for route in routes if route.service == service
            )
            for service in {route.service for route in routes}
        }

    def route_for(
        self, service: str | None, place: Place, answer: Answer, at: float
    ) -> DefaultRoute | None:
        """Return the service's route for the place, or else its route for everywhere.

        If the service has neither, its parent service is tried in the same way.
        """
        while service:
            if regions := self._by_service.get(service):
                if route := _find_owner(regions, place, answer, at):
                    return route
                for region in regions.all:
                    if region.is_everywhere:
                        return region.owner
            service = parent_of(service)
        return None
