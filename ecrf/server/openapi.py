"""The OpenAPI document of the public listener's JSON routes."""

from functools import cache
from importlib.metadata import version
from typing import Any

from ecrf.server.conversion import CONVERSIONS
from ecrf.server.discrepancies import BASE, REPORT

Schema = dict[str, Any]

VERSIONED_SERVICES = ("LoST", "Mcs", "Gcs", "DiscrepancyReports")

_TEXT, _NUMBER, _ANY = {"type": "string"}, {"type": "number"}, {"type": "object"}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _object(texts: str = "", /, **members: Schema) -> Schema:
    members = dict.fromkeys(texts.split(), _TEXT) | members
    return {"type": "object", "properties": members, "required": list(members)}


def _maybe(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


_PLACED = {"latitude": _maybe(_NUMBER), "longitude": _maybe(_NUMBER)}
_FINDING = _object("check severity layer message mend", ids=_list(_TEXT), count=_NUMBER, **_PLACED)
_RELOAD = _object("at outcome", seconds=_NUMBER, error=_maybe(_TEXT))
_HELD = _maybe(_object("version", reasons=_list(_TEXT), diff=_ANY))
_ROUTE = _object(
    mappings=_list(_object("uri display_name")),
    warnings=_list(_object("name message")),
    steps=_list(_TEXT),
    matches=_list(_object("id address", side=_maybe(_TEXT), **_PLACED)),
    **{
        name: _maybe(_TEXT)
        for name in ("uri", "display_name", "service", "match_type", "error", "message")
    },
    **_PLACED,
)
_EXPLANATION = _object("version request response", routes=_list(_object("label urn", route=_ROUTE)))
_STATUS = _object(
    "name version",
    sources=_list(_object("name", version=_maybe(_TEXT), error=_maybe(_TEXT))),
    layers=_list(_ANY),
    finding_counts=_object(critical=_NUMBER, warning=_NUMBER),
    findings=_list(_FINDING),
    held=_HELD,
    last_reload=_maybe(_RELOAD),
)
_HISTORY = _object(
    "name version", versions=_list(_object("id created")), reloads=_list(_RELOAD), held=_HELD
)
_CHANGE_SET = _object(
    "changeSetId changeSetEffective", partialLocationList=_list(_object("namespace caType value"))
)
_RESPONDER = "respondingAgencyName respondingContactJcard"
_RESOLUTION = _object(
    f"{_RESPONDER} discrepancyReportId reportingAgencyName problemService responseTime resolution"
)
_WHICH_REPORT = {"agencyName": "Who sent it", "discrepancyReportId": "Its id"}
_WHERE = {
    "point": "LAT,LON in degrees",
    "radius": "Metres around the point",
    "address": "One line, instead of a point",
    "service": "The URN whose LoST messages are given",
}
_GETS: dict[str, tuple[str, Schema, dict[str, str]]] = {
    "/status": ("The live data, its findings and the last reload", _STATUS, {}),
    "/api/explain": ("Each service's route, and why", _EXPLANATION, _WHERE),
    "/api/complete": (
        "Addresses that begin as the text does",
        _list(_TEXT),
        {"text": "What was typed"},
    ),
    "/api/versions": ("Stored versions, reloads, and any held version", _HISTORY, {}),
    "/api/findings": ("The worst findings, with their shapes", _list(_FINDING), {}),
    "/api/failures": (
        "Queries that failed, by street",
        _list(_object("problem street place", count=_NUMBER)),
        {},
    ),
    "/tiles.json": (
        "TileJSON",
        _object("tilejson", tiles=_list(_TEXT), vector_layers=_list(_ANY)),
        {},
    ),
    "/LoST/v1/PlannedChangePoll": (
        "Ids of change sets",
        _list(_TEXT),
        {"changeSetId": "The last one seen"},
    ),
    "/LoST/v1/GetChangeSet": ("One planned change", _CHANGE_SET, {"changeSetId": "Its id"}),
    f"{BASE}/StatusUpdates": (
        "Of an open report",
        _object(f"{_RESPONDER} responseEstimatedReturnTime"),
        _WHICH_REPORT,
    ),
    f"{BASE}/Resolutions": ("Of a resolved report", _RESOLUTION, _WHICH_REPORT),
    **{
        f"/{service}/Versions": (
            "Versions of the interface",
            _object(versions=_list(_object(major=_NUMBER, minor=_NUMBER))),
            {},
        )
        for service in VERSIONED_SERVICES
    },
}


def _content(schema: Schema, media_type: str = "application/json") -> Schema:
    return {"content": {media_type: {"schema": schema}}}


def _operation(summary: str, answer: Schema, status: str = "200", **more: Any) -> Schema:
    refusal = {"description": "Refused, with the reason", **_content(_object("error"))}
    return {
        "summary": summary,
        "responses": {status: {"description": summary, **answer}, "default": refusal},
        **more,
    }


def _post(summary: str, body: Schema, answer: Schema, status: str = "200") -> Schema:
    return {
        "post": _operation(
            summary, answer, status, requestBody={"required": True, **_content(body)}
        )
    }


@cache
def openapi() -> Schema:
    paths: dict[str, Schema] = {}
    for path, (summary, schema, about) in _GETS.items():
        parameters = [
            {"name": n, "in": "query", "description": text, "schema": _TEXT}
            for n, text in about.items()
        ]
        paths[path] = {"get": _operation(summary, _content(schema), parameters=parameters)}
    for path, (_, answer, member) in CONVERSIONS.items():
        schema = _object(member) | {"xml": {"name": answer}}
        paths[path] = _post(
            f"Converts, and gives {member}", _TEXT, _content(schema, "application/xml")
        )
    report = REPORT.json_schema(ref_template="#/components/schemas/{model}")
    components = {"schemas": report.pop("$defs")}
    paths[f"{BASE}/Reports"] = _post(
        "Stores a report", report, _content(_object(_RESPONDER)), "201"
    )
    paths[f"{BASE}/Resolutions"] |= _post(
        "Always 473: this server sends no reports", _ANY, {}, "201"
    )
    return {
        "openapi": "3.1.0",
        "info": {"title": "ecrf", "version": version("ecrf")},
        "paths": paths,
        "components": components,
    }
