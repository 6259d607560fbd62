"""What the console's JSON routes say. Each is a job for the slow worker."""

import contextlib
import time
from itertools import islice
from typing import Any

from ecrf.lost.messages import FindService, LostError, Place
from ecrf.lost.read_request import read_request
from ecrf.lost.write import write_request
from ecrf.lost.write_location import writable
from ecrf.model.services import CORE, PUBLIC, SOS, service_label, urn_of
from ecrf.model.shapes import Circle, Point
from ecrf.model.times import format_time
from ecrf.quality.report import as_json
from ecrf.quality.reports.placing import placed
from ecrf.routing.explain import explain
from ecrf.server.desk import Desk
from lvf.match.completion import completions
from lvf.match.result import Match

_MOST_FINDINGS = 500
_LONGEST_LINE = 300


def _match(desk: Desk, query: dict[str, str], now: float) -> Match | None:
    line = query.get("address", "").strip()
    if len(line) > _LONGEST_LINE:
        raise ValueError(f"address may have {_LONGEST_LINE} characters at most")
    return desk.book.search_typed({}, line, now) if line else None


def _shape(query: dict[str, str]) -> Place:
    try:
        latitude, longitude = map(float, query.get("point", "").split(","))
        radius = float(query.get("radius") or 0)
    except ValueError:
        raise ValueError("give address, or point as LAT,LON and perhaps radius in metres") from None
    return Circle(Point(latitude, longitude), radius) if radius else Point(latitude, longitude)


def explanation(desk: Desk, query: dict[str, str]) -> dict[str, Any]:
    """Each service's route, and the LoST messages for the shape or the line's best reading."""
    responder, now, routes = desk.responder, time.time(), []
    names = sorted(
        desk.snapshot.layers or [SOS],
        key=lambda name: CORE.index(name) if name in CORE else len(CORE),
    )
    try:
        match = _match(desk, query, now)
        place = writable(desk.book.validate_search(match).address) if match else _shape(query)
        validate = isinstance(place, dict) or responder.role == "lvf"
        asked = write_request(
            FindService(
                place,
                query.get("service") or PUBLIC + SOS,
                validate=validate,
                wants_similar=validate,
            )
        )
        request = read_request(asked)
    except (LostError, ValueError) as error:
        return {"error": str(error)}
    assert isinstance(request, FindService)
    for name in names:
        own = FindService(request.place, urn_of(name, PUBLIC), validate=validate)
        routes.append(
            {
                "label": service_label(name),
                "urn": own.service,
                "route": explain(responder, own, now, match),
            }
        )
    messages = {
        "request": asked.decode(),
        "response": desk.answer_alone(request, now).body.decode(),
    }
    return {"version": desk.snapshot.version, "routes": routes, **messages}


def completed(desk: Desk, query: dict[str, str]) -> list[str]:
    return completions(desk.book.indexes, query.get("text", "")[:_LONGEST_LINE], time.time())


def _placed_findings(desk: Desk) -> list[dict[str, Any]]:
    snapshot, store = desk.snapshot, desk.state.store
    sources = store.sources({source.name: source.id for source in snapshot.sources})
    found = islice(placed(snapshot.findings[:_MOST_FINDINGS], sources), _MOST_FINDINGS)
    return [as_json(finding, 20) | {"shape": finding.shape} for finding in found]


def findings(desk: Desk, _query: dict[str, str]) -> list[dict[str, Any]]:
    return desk.derived(_placed_findings)


def _stored_versions(desk: Desk) -> list[dict[str, str]]:
    with contextlib.suppress(FileNotFoundError):  # one was pruned as we read
        return [
            {"id": v.id, "created": format_time(int(v.created))}
            for v in reversed(desk.state.versions())
        ]
    return _stored_versions(desk)


def history(desk: Desk, reloads: dict[str, Any]) -> dict[str, Any]:
    live = {"name": desk.responder.name, "version": desk.snapshot.version}
    return live | {
        "versions": desk.derived(_stored_versions),
        "reloads": reloads["history"],
        "held": reloads["held"],
    }
