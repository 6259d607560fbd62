"""Reading which findings a request asks for, and keeping a steward to their own."""

import asyncio
from typing import NamedTuple

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.model.settings import validate_settings
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import (
    AdminContext,
    reachable_sources,
    refuse_misspelt_parameters,
    require_source,
    user_of,
    whole_number,
)
from ecrf.workbench.findings.matching import ExceptedTable
from ecrf.workbench.findings.selection import Filter, Selection
from ecrf.workbench.findings.table import FindingTable

FINDING_PATH = "/findings/{finding:[0-9a-f]{16}}"
_OTHER_PARAMETERS = {"offset", "feature", "window"}


class SelectedFinding(NamedTuple):
    """One finding, and a selection that has all of its faults."""

    selection: Selection
    row: int


def read_filter(request: web.Request) -> Filter:
    refuse_misspelt_parameters(request, {*Filter.model_fields, *_OTHER_PARAMETERS})
    given = {name: request.query[name] for name in Filter.model_fields if request.query.get(name)}
    if "source" in given:
        require_source(request, given["source"])
    try:
        return validate_settings(Filter, given, "the filter")
    except InputError as error:
        raise Refusal(400, str(error)) from None


def read_number(request: web.Request, name: str) -> int | None:
    return whole_number(request, name) if name in request.query else None


async def latest_findings(admin: AdminContext) -> ExceptedTable:
    excepted = await admin.findings.with_exceptions()
    if excepted is None:
        raise Refusal(409, "the data has not been checked yet")
    return excepted


async def select(request: web.Request, excepted: ExceptedTable, wanted: Filter) -> Selection:
    return await asyncio.to_thread(Selection, excepted, reachable_sources(request), wanted)


async def select_finding(request: web.Request, admin: AdminContext) -> SelectedFinding:
    """Return the finding in the request's path. Of the filter, only `source` applies."""
    wanted = Filter(source=read_filter(request).source, status="all")
    selection = await select(request, await latest_findings(admin), wanted)
    row = selection.table.row_of(request.match_info["finding"])
    if row is not None and selection.counts[row]:
        return SelectedFinding(selection, row)
    gone = "It may have been fixed or changed by an upload."
    if user_of(request).is_operator:
        raise Refusal(404, f"there is no such finding. {gone}")
    # A steward is not told whether another source has it.
    raise Refusal(403, f"your source has no such finding. {gone}")


def chosen_faults(request: web.Request, table: FindingTable, row: int) -> range:
    """Return a finding's faults, or with `feature`, the one at that position among them."""
    faults, position = table.faults_of(row), read_number(request, "feature")
    if position is None:
        return faults
    if position >= len(faults):
        raise Refusal(404, "the finding has no such feature")
    return faults[position : position + 1]
