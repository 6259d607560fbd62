"""Everything that a process needs in order to answer from one snapshot."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from ecrf.config import Config
from ecrf.lost.messages import (
    STANDARD_NOTICES,
    CallIds,
    Civic,
    Errors,
    FindService,
    FindServiceResponse,
    Notice,
    Redirect,
    Request,
    Response,
)
from ecrf.lost.write_messages import ResponseWriter
from ecrf.model.problems import Finding
from ecrf.model.services import is_emergency, service_of
from ecrf.model.shapes import Shape
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.responder.resolution import Resolution
from ecrf.responder.responder import Referral
from ecrf.responder.templates import ResponseTemplates
from ecrf.routing.coverage import is_our_responsibility
from ecrf.snapshot.extents import Extents
from ecrf.snapshot.snapshot import Snapshot
from lvf.text.elements import street_text

Derived = TypeVar("Derived")

# These warnings do not put the route in doubt, so the answer still counts as routed.
_HARMLESS_WARNINGS = {"serviceSubstitution", "locationValidationUnavailable"}
# A failed query's text comes from the client and is kept in memory, so it is cut to this length.
MAX_FAILURE_TEXT = 80
_EXAMPLE_ELEMENTS = ("A1", "A2", "A3", "PCN", "PC", "HNO")
_DAY_SECONDS = 86_400


@dataclass(frozen=True, slots=True)
class FailedQuery:
    """A street and place that did not route or validate, and how."""

    problem: str
    street: str
    place: str
    # One address that failed so. A suggestion needs its house number, which is never shown.
    example: dict[str, str] = field(compare=False)


class Failure(NamedTuple):
    """What is counted about a request that did not route or validate."""

    query: FailedQuery | None  # This is None for a point or an area.
    is_not_found_in_coverage: bool = False


class Reply(NamedTuple):
    """A LoST response as bytes, and what the logs and the metrics record about it."""

    body: bytes
    # One of routed, degraded, default, redirect and listed, or the name of a LoST error.
    outcome: str
    # The first URI followed by the names of the warnings, or the target of a redirect.
    detail: str
    version: str
    call_ids: CallIds | None = None
    failure: Failure | None = None


def _outcome_and_detail(response: Response) -> tuple[str, str]:
    match response:
        case FindServiceResponse(mappings=mappings, warnings=warnings):
            names = [warning.name for warning in warnings]
            detail = " ".join([mappings[0].uris[0], *names])
            if "defaultMappingReturned" in names:
                return "default", detail
            if set(names) - _HARMLESS_WARNINGS:
                return "degraded", detail
            return "routed", detail
        case Errors(errors=errors):
            # A peer may put an extension of any name first, which must not pass for an outcome.
            names = [error.name for error in errors if error.name in STANDARD_NOTICES]
            return (names[0] if names else "serverError"), ""
        case Redirect(target=target):
            return "redirect", target
    return "listed", ""


def _failed_query(problem: str, address: Civic) -> FailedQuery:
    town = address.get("A3") or address.get("PCN") or address.get("PC")
    place = ", ".join(filter(None, (town, address.get("A2"), address.get("A1"))))
    example = {element: address.get(element, "") for element in _EXAMPLE_ELEMENTS}
    example["RD"] = street_text(address)
    return FailedQuery(
        problem=problem[:MAX_FAILURE_TEXT],
        street=street_text(address).upper()[:MAX_FAILURE_TEXT],
        place=place.upper()[:MAX_FAILURE_TEXT],
        example={element: text[:MAX_FAILURE_TEXT] for element, text in example.items() if text},
    )


def _invalid_address(address: Civic, invalid_elements: tuple[str, ...]) -> FailedQuery:
    return _failed_query("invalid " + " ".join(invalid_elements), address)


def _failed_query_of(request: FindService, response: Response, outcome: str) -> FailedQuery | None:
    if isinstance(request.place, Shape):
        return None
    if outcome == "default":
        return _failed_query("default route", request.place)
    if outcome == "notFound":
        return _failed_query("no route", request.place)
    validation = response.validation if isinstance(response, FindServiceResponse) else None
    if validation and validation.invalid:
        return _invalid_address(request.place, validation.invalid)
    return None


class _FromFindings(NamedTuple):
    """A value, and the findings from which it was computed."""

    findings: list[Finding]
    value: Any


class SnapshotContext:
    """One snapshot, with the responder and the writer that answer from it.

    A reload makes a new context. A request uses one context from start to end.
    """

    def __init__(self, config: Config, snapshot: Snapshot, state: StateDirectory) -> None:
        self.config = config
        self.snapshot = snapshot
        self.state = state
        self.responder = config.responder(snapshot)
        self.book = self.responder.validator.book
        self.writer = ResponseWriter(config.server.name, config.server.extension_namespace)
        self._templates = ResponseTemplates(self.responder, self.writer)
        self._derived: dict[Any, Any] = {}
        self._derived_from_findings: dict[Any, _FromFindings] = {}

    @cached_property
    def extents(self) -> Extents:
        return Extents(self.book.indexes)

    def derived(self, make: Callable[["SnapshotContext"], Derived]) -> Derived:
        """Return `make(self)`, which is computed once and kept as long as the snapshot."""
        if make not in self._derived:
            self._derived[make] = make(self)
        value: Derived = self._derived[make]
        return value

    def upcoming_gaps(self, now: float) -> list[Finding]:
        """Return a warning of each gap that will open within `server.gap_warning_days`."""
        within_seconds = self.config.server.gap_warning_days * _DAY_SECONDS
        return self.snapshot.boundaries.upcoming_gaps(now, within_seconds)

    def rank(self, findings: list[Finding]) -> list[Finding]:
        """Return some of the snapshot's findings with their harm, the worst first."""
        return self.state.store.judged_findings(self.snapshot.source_ids).rank(findings)

    def derived_from_findings(
        self, make: Callable[["SnapshotContext", list[Finding]], Derived]
    ) -> Derived:
        """Return `make(self, findings)`, which is kept until the clock changes the findings.

        The most harmful findings come first, so that a list that is cut short still has them.
        """
        now = time.time()
        findings = self.rank(self.upcoming_gaps(now) + self.snapshot.findings_at(now))
        kept = self._derived_from_findings.get(make)
        if kept is None or kept.findings != findings:
            kept = self._derived_from_findings[make] = _FromFindings(findings, make(self, findings))
        value: Derived = kept.value
        return value

    def _failure_of(
        self, request: Request | None, response: Response, outcome: str
    ) -> Failure | None:
        if not isinstance(request, FindService):
            return None
        query = _failed_query_of(request, response, outcome)
        if outcome == "notFound" and self._should_have_routed(request):
            return Failure(query, is_not_found_in_coverage=True)
        return Failure(query) if query else None

    def _should_have_routed(self, request: FindService) -> bool:
        """Whether a request that was not found shows that calls from our coverage are failing."""
        now = time.time()
        service = service_of(request.service)
        if service is None or not is_emergency(service) or (request.as_of or now) > now:
            return False
        router = self.responder.router
        location = router.locate(request.place, now)
        # Validation exists to find addresses that are not in the data, so those are no alarm.
        if request.validate and not isinstance(location, Shape) and not location.records:
            return False
        return is_our_responsibility(router, location, now)

    def reply(self, request: Request | None, response: Response) -> Reply:
        """Write a response. `request` is None if the request could not be read."""
        outcome, detail = _outcome_and_detail(response)
        return Reply(
            body=self.writer.write(response),
            outcome=outcome,
            detail=detail,
            version=self.snapshot.version,
            call_ids=request.call_ids if request else None,
            failure=self._failure_of(request, response, outcome),
        )

    def reply_from_template(self, resolution: Resolution) -> Reply | None:
        """Return None if no template can render the resolution."""
        body = self._templates.render(resolution)
        if body is None:
            return None
        request, validation = resolution.request, resolution.validation
        failure = None
        if validation is not None and validation.invalid and isinstance(request.place, dict):
            failure = Failure(_invalid_address(request.place, validation.invalid))
        first_uri = resolution.answer.boundaries[0].uris[0]
        return Reply(body, "routed", first_uri, self.snapshot.version, request.call_ids, failure)

    def reply_or_referral(
        self, request: Request, response: Response | Referral
    ) -> Reply | Referral:
        return response if isinstance(response, Referral) else self.reply(request, response)

    def error(self, name: str, message: str) -> Reply:
        return self.reply(None, self.responder.error(name, message))

    def answer(self, request: Request, validation_refusal: str = "") -> Reply | Referral:
        """Answer any request. Give `validation_refusal` to skip validation, for that reason.

        A request that asks for validation may be a call, so it still gets its route. One with a
        typed address is not.
        """
        if not validation_refusal or not isinstance(request, FindService):
            response = self.responder.respond(request, time.time())
        elif self.responder.role == "lvf" or request.typed:
            response = self.responder.error("forbidden", validation_refusal)
        else:
            response = self.responder.respond(replace(request, validate=False), time.time())
            if isinstance(response, FindServiceResponse):
                response.warnings += (Notice("locationValidationUnavailable", validation_refusal),)
        return self.reply_or_referral(request, response)

    def answer_alone(self, request: Request, now: float) -> Reply:
        """Answer without asking another server. A location that is another's gets a redirect."""
        response = self.responder.respond(request, now)
        if isinstance(response, Referral):
            response = Redirect(self.responder.name, response.server.name)
        return self.reply(request, response)
