"""What the server says of itself: /readyz and /status."""

import time
from collections import Counter
from dataclasses import asdict
from typing import Any

from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.lost.read_request import read_request
from ecrf.lost.write import write_request
from ecrf.model.services import CORE, SOS, urn_of
from ecrf.model.shapes import Point
from ecrf.model.times import format_time
from ecrf.provisioning.provisioner import Reload
from ecrf.provisioning.state import Held
from ecrf.quality.report import as_json
from ecrf.routing.responder import Responder
from ecrf.server.board import Board
from ecrf.server.desk import Desk

_MOST_FINDINGS = 1000
_MOST_IDS = 100
_MOST_PROBES = 20


def is_ready(responder: Responder) -> bool:
    """Whether a query routes, from bytes to mapping. A forest guide needs only its peers."""
    layers, now = responder.router.snapshot.layers, time.time()
    if not layers:
        return bool(responder.tree.servers)
    layer = layers.get(SOS) or next((layers[name] for name in CORE if name in layers), None)
    boundaries = (layer or next(iter(layers.values()))).boundaries
    for boundary in [b for b in boundaries if b.uris and b.counts_at(now)][:_MOST_PROBES]:
        inside = boundary.geometry.point_on_surface()
        probe = FindService(Point(inside.y, inside.x), urn_of(boundary.service), validate=True)
        response = responder.respond(read_request(write_request(probe)), now)
        if isinstance(response, FindServiceResponse):
            return True
    return False


def _described(reload: Reload) -> dict[str, Any]:
    when = {"at": format_time(int(reload.at)), "seconds": round(reload.seconds, 2)}
    return when | {"outcome": reload.outcome, "error": reload.error}


def post_reloads(board: Board, reloads: list[Reload], held: Held | None) -> None:
    """The first process does the reloading, and leaves word of it for the others."""
    board.post(
        "reloads",
        {
            "held": held and {"version": held.version, "reasons": held.reasons, "diff": held.diff},
            "last_reload": _described(reloads[0]) if reloads else None,
            "history": list(map(_described, reloads)),
            "errors": reloads[0].report.errors if reloads else {},
        },
    )


def reloads_on(board: Board) -> dict[str, Any]:
    return next(
        iter(board.notes("reloads")),
        {"held": None, "last_reload": None, "history": [], "errors": {}},
    )


def _of_the_data(desk: Desk) -> dict[str, Any]:
    snapshot = desk.snapshot
    severities = Counter(finding.severity for finding in snapshot.findings)
    return {
        "layers": [
            {"source": source.name, **asdict(layer)}
            for source in snapshot.sources
            for layer in source.layers
        ],
        "finding_counts": {severity: severities[severity] for severity in ("critical", "warning")},
        "findings": [as_json(finding, _MOST_IDS) for finding in snapshot.findings[:_MOST_FINDINGS]],
    }


def status(desk: Desk, reloads: dict[str, Any]) -> dict[str, Any]:
    versions, errors = (
        {source.name: source.id[:12] for source in desk.snapshot.sources},
        reloads["errors"],
    )
    return {
        "name": desk.responder.name,
        "version": desk.snapshot.version,
        "sources": [
            {"name": name, "version": versions.get(name), "error": errors.get(name)}
            for name in sorted({*versions, *errors})
        ],
        **desk.derived(_of_the_data),
        "held": reloads["held"],
        "last_reload": reloads["last_reload"],
    }
