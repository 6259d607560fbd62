"""The usual call, answered from a template: a point, a circle or an address, with no warning.

A template only renders what the router has decided, in the bytes that the responder and the writer
would give. Anything unusual is left to them.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ecrf.lost.messages import FindService, LocationValidation
from ecrf.lost.write import ResponseWriter, Template, validation_xml
from ecrf.model.services import layer_of, service_of
from ecrf.model.shapes import Circle, Point
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.decisions import Decision
from ecrf.routing.responder import Responder, is_implemented
from ecrf.routing.service_boundaries import Piece
from ecrf.snapshot.boundaries import Cover
from lvf.match.result import Match

_MOST_SERVICES = 64


class QuickAnswer(NamedTuple):
    body: bytes
    first_uri: str
    invalid_elements: tuple[str, ...] = ()


@dataclass(slots=True)
class _Entry:
    template: Template
    uri: str
    pieces: list[Piece]
    only_key: str | None  # where one piece holds the whole cover


class _Lane:
    """For one service URN, as the client spells it, until a boundary takes effect or expires."""

    def __init__(
        self, responder: Responder, writer: ResponseWriter, urn: str, service: str, now: float
    ) -> None:
        router = responder.router
        self._responder, self._writer, self._urn, self.service = responder, writer, urn, service
        self._decider = router.deciders[layer_of(service)]
        self._since = now
        self.until = self._decider.next_change(now)
        self.lifetime = router.lifetime(service)
        self.cover_at = self._decider.layer.cover_at
        self.sure_cover = router.geodetic[layer_of(service)].sure_cover
        self.route_address = router.civic[layer_of(service)].route
        self.entry_of_cover = lru_cache(maxsize=None)(self._entry_of_cover)
        self.entry = lru_cache(maxsize=None)(self._entry)

    def _entry_of_cover(self, cover: Cover) -> _Entry | None:
        decision = self._decider.decide(cover, self.service, self._since)
        if decision is None or (entry := self._entry(decision, None)) is None:
            return None
        pieces = self._responder.boundaries.pieces_of(self._decider, decision, self._since)
        is_one = len(pieces) == 1 and cover == decision.stack and pieces[0].is_whole
        return _Entry(entry.template, entry.uri, pieces, pieces[0].key if is_one else None)

    def _entry(self, decision: Decision, match_type: str | None) -> _Entry | None:
        responder, settings = self._responder, self._responder.router.settings
        if decision.warnings or decision.service != self.service:
            return None
        if not is_implemented(answer_from(decision, None)):
            return None
        request, answer = FindService({}, self._urn), Answer(match_type=match_type)
        boundaries = decision.boundaries[: 1 if settings.public else settings.most_mappings]
        template = self._writer.template(
            [responder.mapping(b, request, answer, 0) for b in boundaries]
        )
        return _Entry(template, boundaries[0].uris[0], [], None)


@lru_cache(maxsize=256)
def _report(
    valid: tuple[str, ...],
    invalid: tuple[str, ...],
    unchecked: tuple[str, ...],
    revalidate_after: float,
) -> str:
    return validation_xml(
        LocationValidation(valid, invalid, unchecked, revalidate_after=revalidate_after)
    )


class QuickAnswers:
    def __init__(self, responder: Responder, writer: ResponseWriter) -> None:
        self._responder = responder
        self._writer = writer
        self._validator = responder.validator
        self._book = responder.validator.book
        self._lanes: dict[str, _Lane] = {}

    def _new_lane(self, urn: str, now: float) -> _Lane | None:
        service, router = service_of(urn), self._responder.router
        is_known = urn in self._lanes or len(self._lanes) < _MOST_SERVICES
        if service is None or router.offered_for(service) != service or not is_known:
            return None
        lane = self._lanes[urn] = _Lane(self._responder, self._writer, urn, service, now)
        return lane

    def match(self, request: FindService, now: float) -> Match | None:
        """The match of the request's address, if a template could answer it."""
        if type(request.place) is not dict or request.boundary_by_value or request.as_of:
            return None
        return self._book.search(request.place, now)

    def answer(
        self, request: FindService, now: float, match: Match | None = None
    ) -> QuickAnswer | None:
        """`match` is that of the request's address at `now`, where the caller has it already."""
        lane = self._lanes.get(request.service)
        if lane is None or now >= lane.until:
            lane = self._new_lane(request.service, now)
        role, place = self._responder.role, request.place
        if (
            lane is None
            or request.boundary_by_value
            or request.as_of
            or (role == "lvf" and not request.validate)
        ):
            return None
        expires = int(min(now + lane.lifetime, lane.until))
        if expires <= now:
            return None
        if type(place) is Point:
            cover = (
                lane.cover_at(place.longitude, place.latitude)
                if abs(place.longitude) < 180
                else None
            )
        elif type(place) is Circle:
            cover, place = lane.sure_cover(place), place.center
        elif type(place) is dict and not (request.validate and role == "ecrf"):
            return self._by_address(lane, request, match or self._book.search(place, now), expires)
        else:
            return None
        if not cover or (entry := lane.entry_of_cover(cover)) is None:
            return None
        x, y = place.longitude, place.latitude
        key = entry.only_key or next(
            (piece.key for piece in entry.pieces if piece.holds(x, y)), None
        )
        return QuickAnswer(entry.template.fill(expires, key, request), entry.uri) if key else None

    def _by_address(
        self, lane: _Lane, request: FindService, match: Match, expires: int
    ) -> QuickAnswer | None:
        now = match.at
        if (
            match.degraded_reasons
            or (expires := int(min(expires, self._book.next_change(now)))) <= now
        ):
            return None
        answer = lane.route_address(match, lane.service)
        if answer.warnings or answer.decision is None:
            return None
        if (entry := lane.entry(answer.decision, answer.match_type)) is None:
            return None
        report = ""
        invalid: tuple[str, ...] = ()
        if request.validate:
            result = self._book.validate_search(match)
            invalid = result.invalid
            if invalid and request.wants_similar:
                return None  # suggestions are slow work
            if request.wants_complete:
                report = validation_xml(self._validator.reported(request, match, result))
            else:
                after = self._validator.revalidate_after(match)
                report = _report(result.valid, invalid, result.unchecked, after)
        boundary = self._responder.boundaries.civic(answer, lane.service)
        body = entry.template.fill(expires, boundary.key if boundary else None, request, report)
        return QuickAnswer(body, entry.uri, invalid)
