"""What /status may say on a public server, which anyone outside the ESInet can reach.

It still shows that a reload failed or is held, and by how much, so that monitoring works. It leaves
out all text that can quote an address, a position, a feature's id or a path on the server.

Each part is built anew from the members that are known to be safe, so that a member which is added
to /status does not become public unnoticed.
"""

from pathlib import PurePath
from typing import Any

from ecrf.quality.reports.report import advice_for
from ecrf.server.telemetry.reloads import HeldJson, ReloadJson
from ecrf.server.telemetry.status import FindingJson, LayerJson, SourceJson, StatusJson

_WITHHELD = "the details are in the server's log"
# These members of a move name a service and two agencies.
_NAMES_IN_MOVE = ("service", "from", "to")


def _only_numbers(members: dict[str, Any]) -> dict[str, Any]:
    """Keep the numbers of a JSON object, and empty each text, list and object in it."""
    return {
        name: type(value)() if isinstance(value, str | list | dict) else value
        for name, value in members.items()
    }


def _public_diff(diff: dict[str, Any]) -> dict[str, Any]:
    moves = [
        _only_numbers(move) | {name: move[name] for name in _NAMES_IN_MOVE}
        for move in diff.get("moves", [])
    ]
    # The summary gives only counts and the names of agencies.
    return _only_numbers(diff) | {"summary": diff.get("summary", []), "moves": moves}


def _public_held(held: HeldJson) -> HeldJson:
    return HeldJson(version=held["version"], reasons=[_WITHHELD], diff=_public_diff(held["diff"]))


def _public_error(error: str | None) -> str | None:
    return _WITHHELD if error else None


def _public_reload(reload: ReloadJson) -> ReloadJson:
    return ReloadJson(
        at=reload["at"],
        seconds=reload["seconds"],
        outcome=reload["outcome"],
        error=_public_error(reload["error"]),
    )


def without_folders(source_name: str) -> str:
    """Sources whose names would be the same are named by their whole paths."""
    return PurePath(source_name).name


def _public_source(source: SourceJson) -> SourceJson:
    return SourceJson(
        name=without_folders(source["name"]),
        version=source["version"],
        error=_public_error(source["error"]),
        differs=source["differs"],
        held=source["held"],
    )


def _public_layer(layer: LayerJson) -> LayerJson:
    public = layer.copy()
    public["source"] = without_folders(layer["source"])
    public["profile"] = without_folders(layer["profile"])
    return public


def _public_finding(finding: FindingJson) -> FindingJson:
    return FindingJson(
        check=finding["check"],
        severity=finding["severity"],
        layer=finding["layer"],
        ids=[],
        count=finding["count"],
        message=advice_for(finding["check"]).title,
        mend=finding["mend"],
        latitude=None,
        longitude=None,
        harm=finding["harm"],
        effect="",
        addresses=finding["addresses"],
        cause="",
    )


def public_status(status: StatusJson) -> StatusJson:
    """Return a status with the same members, but with nothing private in them."""
    held, last_reload = status["held"], status["last_reload"]
    return StatusJson(
        name=status["name"],
        version=status["version"],
        sources=[_public_source(source) for source in status["sources"]],
        layers=[_public_layer(layer) for layer in status["layers"]],
        finding_counts=status["finding_counts"],
        findings=[_public_finding(finding) for finding in status["findings"]],
        held=_public_held(held) if held else None,
        last_reload=_public_reload(last_reload) if last_reload else None,
        state_damage=[_WITHHELD] if status["state_damage"] else [],
    )
