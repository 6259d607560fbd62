"""Answering LoST requests from one snapshot. No I/O: asking a peer is left to the server."""

import hashlib
import math
from dataclasses import dataclass

from ecrf.lost.messages import (
    NO_CACHE,
    BoundaryReference,
    Errors,
    FindService,
    FindServiceResponse,
    GetServiceBoundary,
    ListServices,
    ListServicesByLocation,
    LocationValidation,
    Mapping,
    Notice,
    Request,
    Response,
    ServiceBoundaryResponse,
    ServiceList,
)
from ecrf.model import services
from ecrf.model.services import ADDITIONAL_DATA, PSAP, PUBLIC, SOS
from ecrf.model.shapes import Shape
from ecrf.routing.additional_data import additional_data, has_additional_data
from ecrf.routing.answer import Answer
from ecrf.routing.elsewhere import DefaultRoutes, Tree
from ecrf.routing.router import Router
from ecrf.routing.service_boundaries import CivicBoundary, Piece, ServiceBoundaries
from ecrf.routing.settings import Role, Server, TreeSettings
from ecrf.routing.validator import Validator
from ecrf.snapshot.boundaries import Boundary
from lvf.match.result import Match
from lvf.text.elements import one_line

# A default route is a stopgap, so clients should soon ask again.
_DEFAULT_ROUTE_SECONDS = 60


@dataclass(slots=True)
class Referral:
    """The request is another server's. `fallback` is the default route, should that one fail."""

    request: FindService | ListServicesByLocation
    server: Server
    fallback: FindServiceResponse | None = None


@dataclass(slots=True)
class Outcome:
    """A response to findService, and how we came to it."""

    response: Response | Referral
    answer: Answer
    validation: LocationValidation | None = None


class Responder:
    def __init__(
        self, router: Router, validator: Validator, name: str, role: Role, tree: TreeSettings
    ) -> None:
        self.validator = validator
        self.router = router
        self.name = name
        self.tree = Tree(router, tree, name)
        self.role = role
        self._settings = router.settings
        self._defaults = DefaultRoutes(router.settings.default_routes)
        self.boundaries = ServiceBoundaries(router)
        self._has_data_uris = has_additional_data(router.snapshot) and not router.settings.public

    def error(self, name: str, message: str) -> Errors:
        return Errors(self.name, (Notice(name, message),))

    def respond(self, request: Request, now: float) -> Response | Referral:
        match request:
            case FindService():
                return self.find_service(request, now).response
            case ListServicesByLocation():
                return self._list_by_location(request, now)
            case ListServices():
                offered = {s for each in self.router.deciders.values() for s in each.layer.services}
                offered |= {ADDITIONAL_DATA} if self._has_data_uris else set()
                return ServiceList(
                    self._listed(offered, request.service), (*request.path, self.name)
                )
            case GetServiceBoundary():
                if (place := self.boundaries.by_key(request.key, now)) is None:
                    return self.error("notFound", "No service boundary has this key")
                return ServiceBoundaryResponse((place,), (self.name,))

    def _listed(self, offered: set[str], urn: str | None) -> tuple[str, ...]:
        if self._settings.public:
            return (PUBLIC + SOS,) if urn is None and SOS in offered else ()
        return tuple(services.children(offered, urn))

    def _list_by_location(self, request: ListServicesByLocation, now: float) -> Response | Referral:
        offered, answer = set(), Answer()
        location = self.router.located(request.place, now)
        for decider in self.router.deciders.values():
            for service in decider.layer.services:
                answer = self.router.route(location, service, now)
                if (
                    answer.decision
                    and answer.decision.service == service
                    and is_implemented(answer)
                ):
                    offered.add(service)
        if offered:
            path = (*request.path, self.name)
            return ServiceList(
                self._listed(offered, request.service), path, True, request.location_id
            )
        if server := self.tree.server_for(request.place, answer, now):
            return Referral(request, server)
        return self.error("notFound", "No service is known at this location")

    def find_service(self, request: FindService, now: float, match: Match | None = None) -> Outcome:
        """`match` is that of the request's address, where the caller has it already."""
        if self.role == "lvf" and not request.validate:
            refusal = self.error("forbidden", "This server only validates: set validateLocation")
            return Outcome(refusal, Answer())
        service = services.service_of(request.service)
        if service is None:
            return Outcome(self._not_implemented(request), Answer())

        at = max(now, request.as_of or now)
        offered = self.router.offered_for(service)
        location = match or self.router.located(request.place, at)
        answer = self.router.route_call(location, offered, at) if offered else Answer()
        if service == ADDITIONAL_DATA and self._has_data_uris and not answer.boundaries:
            radius, offered = self._settings.additional_data_radius_m, service
            answer = additional_data(self.router.snapshot, location, radius, at)
        validation = None
        if isinstance(location, Match):
            answer.match = location
            if request.validate and self.role != "ecrf":
                validation = self.validator.report(request, location)

        response: Response | Referral
        if offered and answer.boundaries:
            response = self._found(request, service, answer, validation, at, now)
            if not is_implemented(answer):
                response = self._not_implemented(request)
        else:
            fallback = self._default_route(request, service, answer, validation, now)
            if server := self.tree.server_for(request.place, answer, at):
                response = Referral(request, server, fallback)
            elif fallback:
                response = fallback
            elif offered or (services.is_emergency(service) and not self.router.deciders):
                response = self._not_found(answer, validation)
            else:
                response = self._not_implemented(request)
        return Outcome(response, answer, validation)

    def _not_implemented(self, request: FindService) -> Errors:
        return self.error("serviceNotImplemented", f"{request.service} is not offered here")

    def _not_found(self, answer: Answer, validation: LocationValidation | None) -> Errors:
        message = answer.reason or "no service boundary covers the location"
        if validation and validation.invalid:  # errors has no room for locationValidation
            message += f"; invalid: {' '.join(validation.invalid)}"
            message += "".join(f"; similar: {one_line(each)}" for each in validation.similar[:3])
        return self.error("notFound", message[0].upper() + message[1:])

    def _found(
        self,
        request: FindService,
        asked: str,
        answer: Answer,
        validation: LocationValidation | None,
        at: float,
        now: float,
    ) -> FindServiceResponse:
        given = answer.decision.service if answer.decision else asked
        expires = self.router.expiry(asked, given, answer, now)
        most = 1 if self._settings.public else self._settings.most_mappings
        mappings = [
            self.mapping(boundary, request, answer, expires if expires > now else NO_CACHE)
            for boundary in answer.boundaries[:most]
        ]
        # On the first mapping only: in the rest of an outer agency's area the answer differs.
        boundary = self._service_boundary(asked, given, answer, at)
        if boundary and request.boundary_by_value:
            mappings[0].boundary = (boundary.place,)
        elif boundary:
            mappings[0].boundary_reference = BoundaryReference(self.name, boundary.key)
        return self._response(request, asked, given, mappings, answer.warnings, validation, now)

    def _service_boundary(
        self, asked: str, given: str, answer: Answer, at: float
    ) -> CivicBoundary | Piece | None:
        decider = self.router.deciders.get(services.layer_of(given))
        offered = self.router.offered_for(asked) or given
        # The PSAP's area takes in places where the service that was asked for has its own agency.
        if decider is None or services.layer_of(offered) != decider.name:
            return None
        if answer.match:
            return self.boundaries.civic(answer, offered)
        return self.boundaries.geodetic(decider, answer, at)

    def mapping(
        self, boundary: Boundary, request: FindService, answer: Answer, expires: float
    ) -> Mapping:
        number = boundary.service_number
        if services.is_emergency(boundary.service):
            # i3 section 3.4.4: a caller dials 911, whatever the agency's own number is.
            for_caller = boundary.service == SOS or services.prefix_of(request.service) == PUBLIC
            number = self._settings.emergency_number if for_caller or not number else number
        return Mapping(
            *(boundary.display_name, request.service, boundary.uris, self.name, boundary.source_id),
            *(
                self.router.snapshot.updated.get(boundary.source_id, boundary.updated),
                expires,
                number,
            ),
            match_type=answer.match_type,
        )

    def _default_route(
        self,
        request: FindService,
        asked: str,
        answer: Answer,
        validation: LocationValidation | None,
        now: float,
    ) -> FindServiceResponse | None:
        wanted = SOS if self._settings.public and services.is_emergency(asked) else asked
        route = self._defaults.route_for(wanted, request.place, answer, now)
        if route is None:
            return None
        # Its id changes with its content, so it needs no time of change.
        source_id = "default-" + hashlib.sha256(route.model_dump_json().encode()).hexdigest()[:24]
        boundary = Boundary(
            *(route.service, (route.uri,), route.display_name, None, "config", source_id),
            *(source_id, source_id, 0.0, -math.inf, math.inf),
        )
        expires = min(
            self.router.expiry(asked, route.service, answer, now), int(now) + _DEFAULT_ROUTE_SECONDS
        )
        mapping = self.mapping(boundary, request, Answer(), expires if expires > now else NO_CACHE)
        warning = Notice("defaultMappingReturned", answer.reason)
        return self._response(request, asked, route.service, [mapping], (warning,), validation, now)

    def _response(
        self,
        request: FindService,
        asked: str,
        given: str,
        mappings: list[Mapping],
        warnings: tuple[Notice, ...],
        validation: LocationValidation | None,
        now: float,
    ) -> FindServiceResponse:
        if given != asked and (asked, given) != (PSAP, SOS):
            substitute = services.urn_of(given, services.prefix_of(request.service))
            warnings += (
                Notice("serviceSubstitution", f"{substitute} stands in for {request.service}"),
            )
            for mapping in mappings:
                mapping.service = substitute
        if request.validate and validation is None and not isinstance(request.place, Shape):
            warnings += (Notice("locationValidationUnavailable", "This server does not validate"),)
        as_of = request.as_of if request.as_of and request.as_of > now else None
        for mapping in mappings if as_of else ():
            mapping.expires = NO_CACHE
        path = (*request.path, self.name)
        return FindServiceResponse(
            tuple(mappings), path, request.location_id, validation, warnings, as_of
        )


def is_implemented(answer: Answer) -> bool:
    return (
        bool(answer.boundaries)
        and answer.boundaries[0].uris[0].lower() != services.NOT_IMPLEMENTED_URI
    )
