"""The OpenAPI document of the public listener's JSON routes.

Pydantic derives each schema from a type that stands beside the code that builds the response, so
this module only lists the operations. Nothing is derived until the document is first asked for.
"""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter, create_model
from typing_extensions import TypedDict

from ecrf.server.api import discrepancies
from ecrf.server.api.conversion import CONVERSIONS, Conversion
from ecrf.server.api.planned_changes import ChangeSetJson
from ecrf.server.console.session import SESSION_PATH, SessionJson
from ecrf.server.console.tiles import TileSetJson
from ecrf.server.console.views import ExplanationJson, FindingWithShapeJson, VersionHistoryJson
from ecrf.server.telemetry.failures import FailureJson
from ecrf.server.telemetry.status import StatusJson

Json = dict[str, Any]

# i3 requires each web service to have a route /SERVICE/Versions.
VERSIONED_SERVICES = ("LoST", "Mcs", "Gcs", "DiscrepancyReports")

_JSON_MEDIA_TYPE = "application/json"


class ErrorJson(TypedDict):
    """Why a request was refused."""

    error: str


class SignInJson(TypedDict):
    """One of the tokens of [admin]."""

    token: str


class InterfaceVersionJson(TypedDict):
    """One version of a web service's interface."""

    major: int
    minor: int


class InterfaceVersionsJson(TypedDict):
    """The versions of a web service that this server offers, and the software that serves them."""

    versions: list[InterfaceVersionJson]
    fingerprint: str


@dataclass(frozen=True)
class _Operation:
    """One method on one path. A body is given by its Python type, or by None if there is none."""

    path: str
    summary: str
    response: Any
    method: str = "get"
    parameters: dict[str, str] = field(default_factory=dict)  # Names and descriptions.
    request: Any = None
    status: int = 200
    response_media_type: str = _JSON_MEDIA_TYPE


def _status_and_console_operations() -> list[_Operation]:
    return [
        _Operation("/status", "The live data, its findings and the last reload", StatusJson),
        _Operation(
            "/api/explain",
            "Each service's route for a location, and why",
            ExplanationJson,
            parameters={
                "point": "LAT,LON in degrees",
                "radius": "Metres around the point",
                "address": "An address on one line, instead of a point",
                "service": "The service URN for which the LoST messages are given",
                "layer": "A layer of the tiles, such as fire, instead of a service URN",
            },
        ),
        _Operation(
            "/api/complete",
            "Addresses that begin as the text does",
            list[str],
            parameters={"text": "What was typed"},
        ),
        _Operation(
            "/api/versions", "Stored versions, reloads, and any held version", VersionHistoryJson
        ),
        _Operation(
            "/api/findings", "The worst findings, with their shapes", list[FindingWithShapeJson]
        ),
        _Operation("/api/failures", "Queries that failed, by street", list[FailureJson]),
        _Operation(
            "/api/failures/aliases.csv",
            "A draft of local aliases, from the queries that failed",
            str,
            response_media_type="text/csv",
        ),
        _Operation("/tiles.json", "The map's vector tiles, as TileJSON", TileSetJson),
    ]


def _session_operations(has_sign_in: bool) -> list[_Operation]:
    read = _Operation(SESSION_PATH, "Who is signed in, and how the data stands", SessionJson)
    if not has_sign_in:
        return [read]
    empty = dict[str, Any]
    return [
        read,
        _Operation(SESSION_PATH, "Signs in with a cookie", empty, "post", request=SignInJson),
        _Operation(SESSION_PATH, "Signs out. It needs the header X-CSRF-Token", empty, "delete"),
    ]


def _planned_change_operations() -> list[_Operation]:
    return [
        _Operation(
            "/LoST/v1/PlannedChangePoll",
            "The ids of the change sets, oldest first",
            list[str],
            parameters={"changeSetId": "The last id that the client has seen"},
        ),
        _Operation(
            "/LoST/v1/GetChangeSet",
            "One planned change",
            ChangeSetJson,
            parameters={"changeSetId": "The id of the change set"},
        ),
    ]


def _discrepancy_operations() -> list[_Operation]:
    base = discrepancies.BASE_PATH
    which_report = {
        "agencyName": "The agency that sent the report",
        "discrepancyReportId": "The id that the agency gave to the report",
    }
    return [
        _Operation(
            f"{base}/Reports",
            "Stores a report",
            discrepancies.StatusUpdateJson,
            method="post",
            request=discrepancies.DiscrepancyReport,
            status=201,
        ),
        _Operation(
            f"{base}/StatusUpdates",
            "The status of an open report",
            discrepancies.StatusUpdateJson,
            parameters=which_report,
        ),
        _Operation(
            f"{base}/Resolutions",
            "The resolution of a report",
            discrepancies.ResolutionJson,
            parameters=which_report,
        ),
        _Operation(
            f"{base}/Resolutions",
            "Always 473: this server sends no reports",
            response=None,
            method="post",
            request=dict[str, Any],
            status=201,
        ),
    ]


def _make_xml_model(conversion: Conversion) -> type[BaseModel]:
    """Return a model of a conversion's XML answer: a root element with one child."""
    config = ConfigDict(json_schema_extra={"xml": {"name": conversion.root_element}})
    children: dict[str, Any] = {conversion.result_element: (str, ...)}
    return create_model(conversion.root_element, __config__=config, **children)


def _conversion_operations() -> list[_Operation]:
    return [
        _Operation(
            path,
            f"Converts a location, and gives {conversion.result_element}",
            _make_xml_model(conversion),
            method="post",
            request=str,
            response_media_type="application/xml",
        )
        for path, conversion in CONVERSIONS.items()
    ]


def _versions_operations() -> list[_Operation]:
    return [
        _Operation(f"/{service}/Versions", "Versions of the interface", InterfaceVersionsJson)
        for service in VERSIONED_SERVICES
    ]


class _Schemas:
    """The JSON schemas of some types. They refer to `components` for any type that has a name."""

    def __init__(self, types: list[Any]) -> None:
        self._schemas, definitions = TypeAdapter.json_schemas(
            [(type_, "validation", TypeAdapter(type_)) for type_ in dict.fromkeys(types)],
            ref_template="#/components/schemas/{model}",
        )
        self.components: Json = definitions["$defs"]

    def describe_content(self, type_: Any, media_type: str = _JSON_MEDIA_TYPE) -> Json:
        return {media_type: {"schema": self._schemas[type_, "validation"]}}


def _describe_operation(operation: _Operation, schemas: _Schemas) -> Json:
    success: Json = {"description": operation.summary}
    if operation.response is not None:
        success["content"] = schemas.describe_content(
            operation.response, operation.response_media_type
        )
    refusal = {
        "description": "Refused, with the reason",
        "content": schemas.describe_content(ErrorJson),
    }
    described: Json = {
        "summary": operation.summary,
        "responses": {str(operation.status): success, "default": refusal},
        "parameters": [
            {"name": name, "in": "query", "description": description, "schema": {"type": "string"}}
            for name, description in operation.parameters.items()
        ],
    }
    if operation.request is not None:
        described["requestBody"] = {
            "required": True,
            "content": schemas.describe_content(operation.request),
        }
    return described


@cache
def openapi(has_sign_in: bool) -> Json:
    """Return the body of /openapi.json."""
    operations = [
        *_status_and_console_operations(),
        *_session_operations(has_sign_in),
        *_planned_change_operations(),
        *_discrepancy_operations(),
        *_conversion_operations(),
        *_versions_operations(),
    ]
    body_types = [
        type_
        for operation in operations
        for type_ in (operation.request, operation.response)
        if type_ is not None
    ]
    schemas = _Schemas([ErrorJson, *body_types])
    paths: dict[str, Json] = {}
    for operation in operations:
        methods = paths.setdefault(operation.path, {})
        methods[operation.method] = _describe_operation(operation, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "ecrf", "version": version("ecrf")},
        "paths": paths,
        "components": {"schemas": schemas.components},
    }
