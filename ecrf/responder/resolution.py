"""Deciding what the response to a findService request will say, before any of it is written."""

import math
from dataclasses import dataclass
from functools import lru_cache

from ecrf.lost.messages import FindService, Notice
from ecrf.model.services import (
    ADDITIONAL_DATA,
    NOT_IMPLEMENTED_URI,
    PSAP,
    SOS,
    layer_of,
    prefix_of,
    service_of,
    urn_of,
)
from ecrf.responder.service_boundaries import CivicBoundary, GeodeticBoundary, ServiceBoundaries
from ecrf.responder.settings import Role
from ecrf.responder.validator import Validator
from ecrf.routing.additional_data import additional_data, has_additional_data
from ecrf.routing.answer import Answer
from ecrf.routing.decisions import Decider
from ecrf.routing.router import Router
from lvf.match.result import Match
from lvf.validation.result import Validation

# Clients choose how to spell a URN, so what is remembered for each spelling needs a limit.
MAX_CACHED_URNS = 1024

_NOT_VALIDATED = Notice("locationValidationUnavailable", "This server does not validate")


@dataclass(frozen=True, slots=True)
class ServiceTerms:
    """What follows from answering one service URN with the boundaries of one service."""

    # The URN for the mappings, and a serviceSubstitution warning if it is not the one that was
    # asked for (RFC 5222 sections 5.4 and 13.2).
    urn: str
    warnings: tuple[Notice, ...]
    lifetime_seconds: int
    # The layers in which a boundary that takes effect or expires could change the answer.
    deciders: tuple[Decider, ...]
    # The layer that the service boundary comes from, if one may be returned.
    boundary_layer: Decider | None


@dataclass(slots=True)
class Resolution:
    """The decisions for one findService request."""

    request: FindService
    now: float
    answer: Answer
    # The error to return, if the request is refused whatever its location.
    refusal: Notice | None = None
    # The service that was asked for, and whether it or a parent of it has boundaries anywhere.
    service: str = ""
    is_offered: bool = False
    validation: Validation | None = None
    # The rest is set only if the location has a route.
    terms: ServiceTerms | None = None
    warnings: tuple[Notice, ...] = ()
    expires: float = 0
    service_boundary: CivicBoundary | GeodeticBoundary | None = None


def not_implemented(request: FindService) -> Notice:
    return Notice("serviceNotImplemented", f"{request.service} is not offered here")


def is_implemented(answer: Answer) -> bool:
    """A boundary can say, through a reserved URI, that its area does not have the service."""
    boundaries = answer.boundaries
    return bool(boundaries) and boundaries[0].uris[0].lower() != NOT_IMPLEMENTED_URI


class Resolver:
    """Makes the `Resolution` of each request, from one snapshot."""

    def __init__(self, router: Router, validator: Validator, role: Role) -> None:
        self._router = router
        self._validator = validator
        self._role = role
        self.service_boundaries = ServiceBoundaries(router)
        self.has_additional_data = (
            has_additional_data(router.snapshot) and not router.settings.public
        )
        self._offered_for = lru_cache(MAX_CACHED_URNS)(router.offered_for)
        self.terms = lru_cache(MAX_CACHED_URNS)(self._terms)

    def resolve(self, request: FindService, now: float, match: Match | None = None) -> Resolution:
        """Pass `match` if the request's address has already been matched."""
        if self._role == "lvf" and not request.validate:
            refusal = Notice("forbidden", "This server only validates: set validateLocation")
            return Resolution(request, now, Answer(), refusal)
        service = service_of(request.service)
        if service is None:
            return Resolution(request, now, Answer(), not_implemented(request))

        # The planned-changes extension lets a client ask about the future, but not the past.
        at = max(now, request.as_of) if request.as_of else now
        router = self._router
        location = match or router.locate(request.place, at)
        offered = self._offered_for(service)
        answer = router.route_call(location, offered, at) if offered else Answer()
        if service == ADDITIONAL_DATA and self.has_additional_data and not answer.boundaries:
            offered = service
            radius_m = router.settings.additional_data_radius_m
            answer = additional_data(router.snapshot, location, radius_m, at)

        resolution = Resolution(request, now, answer, None, service, offered is not None)
        if isinstance(location, Match):
            answer.match = location
            if request.validate and self._role != "ecrf":
                resolution.validation = self._validator.validate(location)
        if not offered or not answer.boundaries:
            return resolution
        if not is_implemented(answer):
            resolution.refusal = not_implemented(request)
            return resolution

        answering = answer.decision.service if answer.decision else service
        terms = resolution.terms = self.terms(request.service, service, answering)
        resolution.warnings = answer.warnings + self.warnings(resolution, terms)
        resolution.expires = self.expiry(terms, answer, now)
        if layer := terms.boundary_layer:
            if answer.match:
                resolution.service_boundary = self.service_boundaries.civic(answer, offered)
            else:
                resolution.service_boundary = self.service_boundaries.geodetic(layer, answer, at)
        return resolution

    def warnings(self, resolution: Resolution, terms: ServiceTerms) -> tuple[Notice, ...]:
        """Return the warnings that concern the request rather than its route."""
        # Only an address can be validated, so a shape gets no warning.
        if (
            resolution.request.validate
            and resolution.answer.match
            and resolution.validation is None
        ):
            return (*terms.warnings, _NOT_VALIDATED)
        return terms.warnings

    def expiry(self, terms: ServiceTerms, answer: Answer, now: float) -> float:
        """Return until when an answer may be cached: never past a known change (invariant 6)."""
        expires = now + terms.lifetime_seconds
        for decider in terms.deciders:
            expires = min(expires, decider.next_change(now))
        if answer.match:
            expires = min(expires, self._router.book.next_change(now))
        return math.floor(expires)

    def _terms(self, urn: str, asked: str, answering: str) -> ServiceTerms:
        """`asked` is the service that the URN means, and `answering` the one that is returned."""
        warnings: tuple[Notice, ...] = ()
        if answering != asked and (asked, answering) != (PSAP, SOS):
            substitute = urn_of(answering, prefix_of(urn))
            warnings = (Notice("serviceSubstitution", f"{substitute} stands in for {urn}"),)
            urn = substitute
        deciders = self._router.deciders
        layers = {layer_of(asked), layer_of(answering)}
        # Where the PSAP stands in, its area includes places that have their own agency for the
        # service. The answer is not the same throughout it, so it is no service boundary.
        offered = self._router.offered_for(asked) or answering
        is_own_layer = layer_of(offered) == layer_of(answering)
        return ServiceTerms(
            urn=urn,
            warnings=warnings,
            lifetime_seconds=self._lifetime_seconds(answering),
            deciders=tuple(deciders[name] for name in layers if name in deciders),
            boundary_layer=deciders.get(layer_of(answering)) if is_own_layer else None,
        )

    def _lifetime_seconds(self, service: str) -> int:
        """Return the lifetime that is set for the service or its nearest parent, or the default."""
        settings = self._router.settings
        while service not in settings.expires_seconds_by_service and "." in service:
            service = service.rpartition(".")[0]
        return settings.expires_seconds_by_service.get(service, settings.expires_seconds)
