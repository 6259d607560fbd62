"""The routes of i3's Discrepancy Reports Service.

Another agency reports a wrong answer or a fault in the data, and later asks what came of it. An
operator resolves the report with `ecrf discrepancies`. The paths, member names and status codes
are those of NENA's OpenAPI file.
"""

import asyncio
import json
import logging
import time
from enum import IntEnum
from typing import Annotated, Any, Literal

from aiohttp import web
from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.provisioning.state.discrepancies import DiscrepancyStore, StoredReport
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

BASE_PATH = "/DiscrepancyReports/v1"
MAX_REPORT_BYTES = 256 * 1024
# A reporter is always told to expect a resolution three days from now.
_ESTIMATED_RESOLUTION_SECONDS = 3 * 24 * 3600


class _Status(IntEnum):
    """The HTTP status codes that NENA adds."""

    UNSPECIFIED_ERROR = 454
    UNKNOWN_SERVICE = 470
    UNKNOWN_REPORT = 473
    ALREADY_RESOLVED = 474
    NOT_YET_RESOLVED = 475


_REASON_PHRASES = {
    _Status.UNSPECIFIED_ERROR: "Unspecified Error",
    _Status.UNKNOWN_SERVICE: "Unknown Service/Database",
    _Status.UNKNOWN_REPORT: "Unknown ReportId",
    _Status.ALREADY_RESOLVED: "Resolution Already Provided",
    _Status.NOT_YET_RESOLVED: "Response Not Available Yet",
}


class _CommonReportMembers(BaseModel):
    """The members of every report. These models only check a report, which is stored as sent."""

    resolutionUri: str
    discrepancyReportSubmitTimeStamp: str
    discrepancyReportId: str = Field(min_length=1, max_length=500)
    reportingAgencyName: str = Field(min_length=1, max_length=500)
    reportingContactJcard: str
    problemSeverity: str
    problemService: str = ""
    problemComments: str = ""


class LostDiscrepancyReport(_CommonReportMembers):
    """A report of a wrong LoST answer."""

    reportType: Literal["LostDiscrepancyReport"]
    query: str
    request: str
    response: str
    problem: str


class GisDiscrepancyReport(_CommonReportMembers):
    """A report of a fault in the GIS data."""

    reportType: Literal["GisDiscrepancyReport"]
    problem: str


class McsDiscrepancyReport(_CommonReportMembers):
    """A report of a wrong answer from the MSAG Conversion Service."""

    reportType: Literal["McsDiscrepancyReport"]
    serviceCall: str
    pidfLo: str
    msag: str
    statusCode: str | int


DiscrepancyReport = Annotated[
    LostDiscrepancyReport | GisDiscrepancyReport | McsDiscrepancyReport,
    Field(discriminator="reportType"),
]
_REPORT_VALIDATOR: TypeAdapter[Any] = TypeAdapter(DiscrepancyReport)


class StatusUpdateJson(TypedDict):
    """Who has an open report, and when they expect to resolve it."""

    respondingAgencyName: str
    respondingContactJcard: str
    responseEstimatedReturnTime: str


class ResolutionJson(TypedDict):
    """How a report was resolved."""

    respondingAgencyName: str
    respondingContactJcard: str
    discrepancyReportId: str
    reportingAgencyName: str
    problemService: str
    resolution: str
    responseComments: str
    responseTime: str


def _refuse(status: _Status, message: str = "") -> web.Response:
    reason = _REASON_PHRASES[status]
    return web.json_response({"error": message or reason}, status=status, reason=reason)


def _refuse_invalid_report(error: ValidationError) -> web.Response:
    """Tell the reporter the first thing that is wrong with the report."""
    problem = error.errors()[0]
    if problem["type"] == "union_tag_invalid":
        return _refuse(
            _Status.UNKNOWN_SERVICE, "Only LoST, GIS and MCS reports are for this server"
        )
    # Pydantic's location starts with the report's type, which is not a member.
    member = ".".join(str(part) for part in problem["loc"][1:])
    return _refuse(_Status.UNSPECIFIED_ERROR, f"{member or 'The report'}: {problem['msg']}")


class _DiscrepancyService:
    """The handlers. They use the disk only from a thread, so that no call waits for it."""

    def __init__(self, worker: Worker) -> None:
        settings = worker.config.server
        self._agency = settings.agency or settings.name
        self._jcard = settings.jcard
        self._store = DiscrepancyStore(worker.live_snapshot.state.folder)
        # Without `state.path`, the state directory is temporary, and a report would not last.
        self._can_keep_reports = worker.config.state.path is not None
        self._max_total_bytes = worker.config.state.discrepancy_megabytes * 1e6

    async def submit_report(self, request: web.Request) -> web.Response:
        body = await request.read()
        if len(body) > MAX_REPORT_BYTES:
            return _refuse(
                _Status.UNSPECIFIED_ERROR, f"A report may have {MAX_REPORT_BYTES} bytes at most"
            )
        try:
            _REPORT_VALIDATOR.validate_json(body)
        except ValidationError as error:
            return _refuse_invalid_report(error)
        try:
            if not self._can_keep_reports:
                raise InputError("This server has no state directory to keep reports in")
            await asyncio.to_thread(self._store.add, json.loads(body), self._max_total_bytes)
        except (InputError, OSError) as error:
            log.error("A discrepancy report was refused: %s", error)
            # An OSError's `strerror` leaves out our file's path, which the reporter need not see.
            message = getattr(error, "strerror", None) or str(error)
            return _refuse(_Status.UNSPECIFIED_ERROR, message)
        log.warning("A discrepancy report has arrived; `ecrf discrepancies` lists it")
        return web.json_response(self._make_status_update(), status=201)

    async def get_status_update(self, request: web.Request) -> web.Response:
        filed = await self._find_report(request)
        if filed is None:
            return _refuse(_Status.UNKNOWN_REPORT)
        if filed.resolution:
            return _refuse(_Status.ALREADY_RESOLVED)
        return web.json_response(self._make_status_update())

    async def get_resolution(self, request: web.Request) -> web.Response:
        filed = await self._find_report(request)
        if filed is None:
            return _refuse(_Status.UNKNOWN_REPORT)
        if filed.resolution is None:
            return _refuse(_Status.NOT_YET_RESOLVED)
        resolution = ResolutionJson(
            respondingAgencyName=self._agency,
            respondingContactJcard=self._jcard,
            discrepancyReportId=filed.report["discrepancyReportId"],
            reportingAgencyName=filed.report["reportingAgencyName"],
            problemService=filed.report.get("problemService", "ECRF"),
            resolution=filed.resolution["resolution"],
            responseComments=filed.resolution["responseComments"],
            responseTime=filed.resolution["responseTime"],
        )
        return web.json_response(resolution)

    async def refuse_resolution(self, _: web.Request) -> web.Response:
        return _refuse(
            _Status.UNKNOWN_REPORT, "This server sends no reports, and so awaits no resolution"
        )

    async def _find_report(self, request: web.Request) -> StoredReport | None:
        agency = request.query.get("agencyName", "")
        report_id = request.query.get("discrepancyReportId", "")
        return await asyncio.to_thread(self._store.find, agency, report_id)

    def _make_status_update(self) -> StatusUpdateJson:
        estimate = int(time.time()) + _ESTIMATED_RESOLUTION_SECONDS
        return StatusUpdateJson(
            respondingAgencyName=self._agency,
            respondingContactJcard=self._jcard,
            responseEstimatedReturnTime=format_time(estimate),
        )


def discrepancy_routes(worker: Worker) -> list[web.RouteDef]:
    service = _DiscrepancyService(worker)
    return [
        web.post(f"{BASE_PATH}/Reports", service.submit_report),
        web.get(f"{BASE_PATH}/StatusUpdates", service.get_status_update),
        web.get(f"{BASE_PATH}/Resolutions", service.get_resolution),
        web.post(f"{BASE_PATH}/Resolutions", service.refuse_resolution),
    ]
