"""Building the response to each kind of LoST request, from one snapshot."""

import hashlib
import math
from dataclasses import dataclass, replace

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
    TypedAddress,
    Verdict,
)
from ecrf.model import services
from ecrf.model.services import ADDITIONAL_DATA, PUBLIC, SOS
from ecrf.responder.referrals import DefaultRoutes, Tree
from ecrf.responder.resolution import Resolution, Resolver, is_implemented, not_implemented
from ecrf.responder.settings import LostServer, Role, TreeSettings
from ecrf.responder.validator import Validator
from ecrf.responder.verdicts import VerdictBuilder
from ecrf.routing.answer import Answer
from ecrf.routing.router import Router
from ecrf.routing.settings import DefaultRoute
from ecrf.snapshot.boundaries import Boundary
from lvf.match.result import Match
from lvf.text.elements import one_line

# A default route is only a last resort, so clients should soon ask again.
_DEFAULT_ROUTE_SECONDS = 60
MAX_SUGGESTIONS_IN_ERROR = 3


@dataclass(slots=True)
class Referral:
    """The request is for another server. `ecrf.server` asks that server, or redirects the client.

    `fallback` is the default route, for use if the other server fails. `verdict` is ours on a typed
    address, for use if the other server has no answer for it.
    """

    request: FindService | ListServicesByLocation
    server: LostServer
    fallback: FindServiceResponse | None = None
    verdict: Verdict | None = None


@dataclass(slots=True)
class Outcome:
    """A response to findService, with the answer and the validation that it was built from."""

    response: Response | Referral
    answer: Answer
    validation: LocationValidation | None = None


def _as_boundary(route: DefaultRoute) -> Boundary:
    # The id changes whenever the route does, so it needs no time of last update.
    source_id = "default-" + hashlib.sha256(route.model_dump_json().encode()).hexdigest()[:24]
    return Boundary(
        service=route.service,
        uris=(route.uri,),
        display_name=route.display_name,
        service_number=None,
        layer="config",
        feature_id=source_id,
        source_id=source_id,
        digest=source_id,
        updated=0.0,
        effective=-math.inf,
        expires=math.inf,
    )


class Responder:
    """Answers LoST requests in the name of one server."""

    def __init__(
        self, router: Router, validator: Validator, name: str, role: Role, tree: TreeSettings
    ) -> None:
        self.router = router
        self.validator = validator
        self.name = name
        self.role = role
        self.tree = Tree(router, tree, name)
        self.resolver = Resolver(router, validator, role)
        self._settings = router.settings
        self._default_routes = DefaultRoutes(router.settings.default_routes)

    def error(self, name: str, message: str) -> Errors:
        return Errors(self.name, (Notice(name, message),))

    def respond(self, request: Request, now: float) -> Response | Referral:
        match request:
            case FindService(typed=TypedAddress() as typed) if self.role != "ecrf":
                return self._validate_typed_address(request, typed, now)
            case FindService():
                return self.find_service(request, now).response
            case ListServicesByLocation():
                return self._list_services_by_location(request, now)
            case ListServices():
                return self._list_services(request)
            case GetServiceBoundary():
                return self._get_service_boundary(request, now)

    def _validate_typed_address(
        self, request: FindService, typed: TypedAddress, now: float
    ) -> Response | Referral:
        """Answer for the typed address instead of the location, and add the verdict on it."""
        validator = self.validator
        match = validator.book.search_typed(
            typed.elements, typed.line, max(now, request.as_of or now)
        )
        # The verdict has the corrections, so the search for suggestions is not made twice.
        as_read = replace(
            request, place=match.search.reading.sent, wants_complete=False, wants_similar=False
        )
        response = self.find_service(as_read, now, match).response
        if isinstance(response, Referral):
            response.request = request  # The next server may know nothing of typed addresses.
        if not validator.has_addresses and self.tree.servers:
            return response  # A forest guide has no verdict of its own.

        service = services.service_of(request.service) or request.service
        verdicts = VerdictBuilder(self.router, service, corrects=validator.max_suggestions > 0)
        validation = validator.book.validate_search(match)
        assert isinstance(response, FindServiceResponse | Errors | Referral)
        response.verdict = verdicts.build(match, validation, verdicts.route(match))
        return response

    def _get_service_boundary(self, request: GetServiceBoundary, now: float) -> Response:
        place = self.resolver.service_boundaries.by_key(request.key, now)
        if place is None:
            return self.error("notFound", "No service boundary has this key")
        return ServiceBoundaryResponse(boundary=(place,), path=(self.name,))

    def _urns_below(self, urn: str | None, offered: set[str]) -> tuple[str, ...]:
        if not self._settings.public:
            return tuple(services.children(offered, urn))
        if urn is None and SOS in offered:
            return (PUBLIC + SOS,)
        return ()

    def _list_services(self, request: ListServices) -> ServiceList:
        layers = self.router.snapshot.layers.values()
        offered = {service for layer in layers for service in layer.services}
        if self.resolver.has_additional_data:
            offered.add(ADDITIONAL_DATA)
        return ServiceList(
            services=self._urns_below(request.service, offered), path=(*request.path, self.name)
        )

    def _list_services_by_location(
        self, request: ListServicesByLocation, now: float
    ) -> Response | Referral:
        location = self.router.locate(request.place, now)
        offered = set()
        answer = Answer()
        for layer in self.router.snapshot.layers.values():
            for service in layer.services:
                answer = self.router.route(location, service, now)
                has_own_agency = answer.decision and answer.decision.service == service
                if has_own_agency and is_implemented(answer):
                    offered.add(service)
        if offered:
            return ServiceList(
                services=self._urns_below(request.service, offered),
                path=(*request.path, self.name),
                by_location=True,
                location_id=request.location_id,
            )
        if server := self.tree.server_for(request.place, answer, now):
            return Referral(request, server)
        return self.error("notFound", "No service is known at this location")

    def find_service(self, request: FindService, now: float, match: Match | None = None) -> Outcome:
        """Pass `match` if the request's address has already been matched."""
        return self.build(self.resolver.resolve(request, now, match))

    def build(self, resolution: Resolution) -> Outcome:
        """Build the response that a resolution calls for. Finding suggestions makes this slow."""
        validation = self.validation_report(resolution)
        response: Response | Referral
        if resolution.refusal:
            response = Errors(self.name, (resolution.refusal,))
        elif resolution.terms:
            mappings = self._mappings_with_boundary(resolution, resolution.terms.urn)
            response = self._response(
                resolution, mappings, resolution.expires, resolution.warnings, validation
            )
        else:
            response = self._without_route(resolution, validation)
        return Outcome(response, resolution.answer, validation)

    def validation_report(self, resolution: Resolution) -> LocationValidation | None:
        match = resolution.answer.match
        if match is None or resolution.validation is None:
            return None
        return self.validator.report(resolution.request, match, resolution.validation)

    def mappings(
        self, boundaries: tuple[Boundary, ...], urn: str, match_type: str | None
    ) -> list[Mapping]:
        """Return the mappings for an answer's boundaries, with no expiry or service boundary."""
        limit = 1 if self._settings.public else self._settings.most_mappings
        last_updated = self.router.snapshot.updated
        return [
            Mapping(
                display_name=boundary.display_name,
                service=urn,
                uris=boundary.uris,
                source=self.name,
                source_id=boundary.source_id,
                last_updated=last_updated.get(boundary.source_id, boundary.updated),
                expires=NO_CACHE,
                service_number=self._service_number(boundary, urn),
                match_type=match_type,
            )
            for boundary in boundaries[:limit]
        ]

    def _service_number(self, boundary: Boundary, urn: str) -> str | None:
        if not services.is_emergency(boundary.service):
            return boundary.service_number
        # A caller dials 911, whatever the agency's own number is (i3 section 3.4.4).
        is_for_caller = boundary.service == SOS or services.prefix_of(urn) == PUBLIC
        if is_for_caller or not boundary.service_number:
            return self._settings.emergency_number
        return boundary.service_number

    def _mappings_with_boundary(self, resolution: Resolution, urn: str) -> list[Mapping]:
        answer, boundary = resolution.answer, resolution.service_boundary
        mappings = self.mappings(answer.boundaries, urn, answer.match_type)
        # Only the first mapping gets the service boundary. In the rest of an outer agency's area
        # the answer is different.
        if boundary and resolution.request.boundary_by_value:
            mappings[0].boundary = (boundary.place,)
        elif boundary:
            mappings[0].boundary_reference = BoundaryReference(self.name, boundary.key)
        return mappings

    def _response(
        self,
        resolution: Resolution,
        mappings: list[Mapping],
        expires: float,
        warnings: tuple[Notice, ...],
        validation: LocationValidation | None,
    ) -> FindServiceResponse:
        request, now = resolution.request, resolution.now
        as_of = request.as_of if request.as_of and request.as_of > now else None
        # An answer about the future must not be cached and used for a call today.
        if as_of is None and expires > now:
            for mapping in mappings:
                mapping.expires = expires
        return FindServiceResponse(
            mappings=tuple(mappings),
            path=(*request.path, self.name),
            location_id=request.location_id,
            validation=validation,
            warnings=warnings,
            as_of=as_of,
        )

    def _without_route(
        self, resolution: Resolution, validation: LocationValidation | None
    ) -> Response | Referral:
        """Refer to another server, or else give the default route, or else an error (rule 1)."""
        request, answer = resolution.request, resolution.answer
        default = self._default_route(resolution, validation)
        at = max(resolution.now, request.as_of or resolution.now)
        if server := self.tree.server_for(request.place, answer, at):
            return Referral(request, server, default)
        if default:
            return default
        # A server with no boundaries, such as a forest guide, cannot say that a service is absent.
        has_no_boundaries = not self.router.deciders
        if resolution.is_offered or (
            has_no_boundaries and services.is_emergency(resolution.service)
        ):
            return self._not_found(answer, validation)
        return Errors(self.name, (not_implemented(request),))

    def _not_found(self, answer: Answer, validation: LocationValidation | None) -> Errors:
        message = answer.reason or "no service boundary covers the location"
        # The schema allows no locationValidation in an error, so the message carries its gist.
        if validation and validation.invalid:
            message += f"; invalid: {' '.join(validation.invalid)}"
            for address in validation.similar[:MAX_SUGGESTIONS_IN_ERROR]:
                message += f"; similar: {one_line(address)}"
        return self.error("notFound", message[0].upper() + message[1:])

    def _default_route(
        self, resolution: Resolution, validation: LocationValidation | None
    ) -> FindServiceResponse | None:
        request, answer, now = resolution.request, resolution.answer, resolution.now
        service = resolution.service
        if self._settings.public and services.is_emergency(service):
            service = SOS
        route = self._default_routes.route_for(service, request.place, answer, now)
        if route is None:
            return None
        terms = self.resolver.terms(request.service, resolution.service, route.service)
        expires = min(self.resolver.expiry(terms, answer, now), int(now) + _DEFAULT_ROUTE_SECONDS)
        warnings = (
            Notice("defaultMappingReturned", answer.reason),
            *self.resolver.warnings(resolution, terms),
        )
        mappings = self.mappings((_as_boundary(route),), terms.urn, match_type=None)
        return self._response(resolution, mappings, expires, warnings, validation)
