"""The routes of i3's Discrepancy Reports Service."""

import asyncio
import json
import logging
import time
from typing import Annotated, Any, Literal

from aiohttp import web
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.provisioning.discrepancy_store import DiscrepancyStore
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

BASE = "/DiscrepancyReports/v1"
LONGEST_REPORT = 1 << 18
_ESTIMATE_SECONDS = 3 * 86400
_REASONS = {
    454: "Unspecified Error",
    470: "Unknown Service/Database",
    473: "Unknown ReportId",
    474: "Resolution Already Provided",
    475: "Response Not Available Yet",
}


class _Report(BaseModel):
    """Under NENA's names. Members that are not named here are stored too."""

    resolutionUri: str
    discrepancyReportSubmitTimeStamp: str
    discrepancyReportId: str = Field(min_length=1, max_length=500)
    reportingAgencyName: str = Field(min_length=1, max_length=500)
    reportingContactJcard: str
    problemSeverity: str
    problemService: str = ""
    problemComments: str = ""


class _LostReport(_Report):
    reportType: Literal["LostDiscrepancyReport"]
    query: str
    request: str
    response: str
    problem: str


class _GisReport(_Report):
    reportType: Literal["GisDiscrepancyReport"]
    problem: str


class _McsReport(_Report):
    reportType: Literal["McsDiscrepancyReport"]
    serviceCall: str
    pidfLo: str
    msag: str
    statusCode: str | int


REPORT: TypeAdapter[Any] = TypeAdapter(
    Annotated[_LostReport | _GisReport | _McsReport, Field(discriminator="reportType")]
)


def _refused(status: int, message: str = "") -> web.Response:
    return web.json_response(
        {"error": message or _REASONS[status]}, status=status, reason=_REASONS[status]
    )


def discrepancy_routes(worker: Worker) -> list[web.RouteDef]:
    settings, store = worker.config.server, DiscrepancyStore(worker.node.state.folder)
    responder = {
        "respondingAgencyName": settings.agency or settings.name,
        "respondingContactJcard": settings.jcard,
    }

    def estimate() -> dict[str, str]:
        return responder | {
            "responseEstimatedReturnTime": format_time(int(time.time()) + _ESTIMATE_SECONDS)
        }

    async def submit(request: web.Request) -> web.Response:
        if len(body := await request.read()) > LONGEST_REPORT:
            return _refused(454, f"A report may have {LONGEST_REPORT} bytes at most")
        try:
            REPORT.validate_json(body)
            if worker.config.state.path is None:
                raise InputError("This server has no state directory to keep reports in")
            await asyncio.to_thread(store.add, json.loads(body))
        except ValidationError as error:
            first = error.errors()[0]
            if first["type"] == "union_tag_invalid":
                return _refused(470, "Only LoST, GIS and MCS reports are for this server")
            return _refused(
                454, f"{'.'.join(map(str, first['loc'][1:])) or 'The report'}: {first['msg']}"
            )
        except (InputError, OSError) as error:
            log.error("A discrepancy report was refused: %s", error)
            return _refused(454, getattr(error, "strerror", None) or str(error))
        log.warning("A discrepancy report has come; `ecrf discrepancies` lists it")
        return web.json_response(estimate(), status=201)

    async def ask(request: web.Request) -> web.Response:
        agency, report_id = (
            request.query.get(name, "") for name in ("agencyName", "discrepancyReportId")
        )
        if (filed := await asyncio.to_thread(store.find, agency, report_id)) is None:
            return _refused(473)
        if request.path.endswith("StatusUpdates"):
            return _refused(474) if filed.resolution else web.json_response(estimate())
        if filed.resolution is None:
            return _refused(475)
        names = {"discrepancyReportId": report_id, "reportingAgencyName": agency}
        service = {"problemService": filed.report.get("problemService", "ECRF")}
        return web.json_response(responder | names | service | filed.resolution)

    async def take_resolution(_: web.Request) -> web.Response:
        return _refused(473, "This server sends no reports, and so awaits no resolution")

    return [
        web.post(f"{BASE}/Reports", submit),
        web.get(f"{BASE}/StatusUpdates", ask),
        web.get(f"{BASE}/Resolutions", ask),
        web.post(f"{BASE}/Resolutions", take_resolution),
    ]
