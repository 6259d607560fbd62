"""Everything that answers from one snapshot."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from ecrf.config import Config
from ecrf.lost.messages import (
    CallIds,
    Civic,
    Errors,
    FindService,
    FindServiceResponse,
    LostError,
    Notice,
    Redirect,
    Request,
    Response,
)
from ecrf.lost.read_request import read_request
from ecrf.lost.write import ResponseWriter
from ecrf.model.shapes import Shape
from ecrf.provisioning.state import StateDirectory
from ecrf.routing.quick import QuickAnswers
from ecrf.routing.responder import Referral
from ecrf.snapshot.extents import Extents
from ecrf.snapshot.snapshot import Snapshot
from lvf.text.elements import street_text

Derived = TypeVar("Derived")


class Reply(NamedTuple):
    """An answer, and what the logs and metrics say of it. Only `body` holds a location."""

    body: bytes
    outcome: str  # routed, degraded, default, redirect, listed, or the name of an error
    detail: str  # the first URI and the warnings' names, or a redirect's target
    version: str
    call_ids: CallIds | None = None
    failure: tuple[str, str, str] | None = None  # what went wrong, on which street, in which place


def _summary(response: Response) -> tuple[str, str]:
    match response:
        case FindServiceResponse(mappings=mappings, warnings=warnings):
            names = [warning.name for warning in warnings]
            is_degraded = bool({*names} - {"serviceSubstitution", "locationValidationUnavailable"})
            outcome = (
                "default"
                if "defaultMappingReturned" in names
                else "degraded"
                if is_degraded
                else "routed"
            )
            return outcome, " ".join([mappings[0].uris[0], *names])
        case Errors(errors=errors):
            return errors[0].name, ""
        case Redirect(target=target):
            return "redirect", target
    return "listed", ""


def _failure(
    request: Request | None, response: Response, outcome: str
) -> tuple[str, str, str] | None:
    if not isinstance(request, FindService) or isinstance(request.place, Shape):
        return None
    report = response.validation if isinstance(response, FindServiceResponse) else None
    if outcome in ("default", "notFound"):
        problem = "default route" if outcome == "default" else "no route"
    elif report and report.invalid:
        return invalid_address(request.place, report.invalid)
    else:
        return None
    return _failed_address(problem, request.place)


def invalid_address(address: Civic, elements: tuple[str, ...]) -> tuple[str, str, str]:
    return _failed_address("invalid " + " ".join(elements), address)


def _failed_address(problem: str, address: Civic) -> tuple[str, str, str]:
    names = (
        address.get("A3") or address.get("PCN") or address.get("PC"),
        address.get("A2"),
        address.get("A1"),
    )
    return (
        problem[:80],
        street_text(address).upper()[:80],
        ", ".join(filter(None, names)).upper()[:80],
    )


class Desk:
    def __init__(self, config: Config, snapshot: Snapshot, state: StateDirectory) -> None:
        self.config = config
        self.snapshot = snapshot
        self.state = state
        self.responder = config.responder(snapshot)
        self.writer = ResponseWriter(config.server.name, config.server.extension_namespace)
        self.quick = QuickAnswers(self.responder, self.writer)
        self.book = self.responder.validator.book
        self._derived: dict[Any, Any] = {}

    @cached_property
    def extents(self) -> Extents:
        return Extents(self.book.indexes)

    def derived(self, make: Callable[["Desk"], Derived]) -> Derived:
        """Made on first use, and kept as long as the snapshot."""
        if make not in self._derived:
            self._derived[make] = make(self)
        made: Derived = self._derived[make]
        return made

    def reply(self, request: Request | None, response: Response) -> Reply:
        outcome, detail = _summary(response)
        return Reply(
            *(self.writer.write(response), outcome, detail, self.snapshot.version),
            request.call_ids if request else None,
            _failure(request, response, outcome),
        )

    def error(self, name: str, message: str) -> Reply:
        return self.reply(None, self.responder.error(name, message))

    def answer(self, request: Request, unvalidated_because: str = "") -> Reply | Referral:
        """A request whose validation is refused may be a call, and so still gets its route."""
        if not (unvalidated_because and isinstance(request, FindService)):
            response = self.responder.respond(request, time.time())
        elif self.responder.role == "lvf":
            response = self.responder.error("forbidden", unvalidated_because)
        else:
            response = self.responder.respond(replace(request, validate=False), time.time())
            if isinstance(response, FindServiceResponse):
                response.warnings += (Notice("locationValidationUnavailable", unvalidated_because),)
        return response if isinstance(response, Referral) else self.reply(request, response)

    def answer_alone(self, request: Request, now: float) -> Reply:
        """Without asking a peer: what is another server's gets a redirect."""
        response = self.responder.respond(request, now)
        if isinstance(response, Referral):
            response = Redirect(self.responder.name, response.server.name)
        return self.reply(request, response)

    def answer_bytes(self, body: bytes) -> Reply | Referral:
        try:
            return self.answer(read_request(body))
        except LostError as error:
            return self.error(error.name, error.message)
