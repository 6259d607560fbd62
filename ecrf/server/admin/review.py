"""The routes of the Review view. Every path below `review` has the id of one review in it.

That id changes with the upload and with the live data, so a page can never mix the rows of two
reviews, or show those of an upload that has been replaced.

One source's borders can move the addresses of another. A steward is shown only those of their own.
"""

import asyncio
import math
import uuid
from collections.abc import Callable
from typing import Any

from aiohttp import web

from ecrf.provisioning.state.records import HeldUpload, LiveState
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import (
    AdminContext,
    reachable_sources,
    source_of,
    user_of,
    whole_number,
)
from ecrf.server.admin.downloads import MEDIA_TYPES, send_file
from ecrf.snapshot.files import make_folder, remove
from ecrf.sources.load import no_progress
from ecrf.workbench.background import run_in_process
from ecrf.workbench.review.export import export_rows
from ecrf.workbench.review.lists import LIST_TITLES
from ecrf.workbench.review.queue import Build, ReviewQueue
from ecrf.workbench.review.stored import Box, Filter, StoredReview
from ecrf.workbench.review.subject import later_dates

_MAX_SEARCH_LENGTH = 200


def _find_upload(live: LiveState, source: str) -> HeldUpload | None:
    return next((upload for upload in live.held if source in upload.changes), None)


def _filter_of(request: web.Request) -> Filter:
    query = request.query
    list_name, search = query.get("list"), query.get("q", "")
    if list_name is not None and list_name not in LIST_TITLES:
        raise Refusal(400, f"list must be one of {', '.join(LIST_TITLES)}")
    if len(search) > _MAX_SEARCH_LENGTH:
        raise Refusal(400, f"q may have at most {_MAX_SEARCH_LENGTH} characters")
    return Filter(
        sources=reachable_sources(request),
        list_name=list_name,
        service=query.get("service"),
        move=whole_number(request, "move") if "move" in query else None,
        search=search,
    )


def _view_of(request: web.Request) -> Box:
    try:
        box = Box(*map(float, request.query["bbox"].split(",")))
        if all(map(math.isfinite, box)) and box.west <= box.east and box.south <= box.north:
            # A map that is zoomed far out shows more than the whole world.
            return Box(*(min(max(side, -180), 180) for side in box))
    except (KeyError, TypeError, ValueError):
        pass
    raise Refusal(400, "bbox must be four numbers: west, south, east and north")


def _describe_upload(request: web.Request, upload: HeldUpload, live: LiveState) -> dict[str, Any]:
    return {
        "id": upload.id,
        "reasons": upload.reasons,
        "later_dates": later_dates(upload),
        "sources": [
            {"name": name, "is_new": name not in live.sources, "is_removed": source_id is None}
            for name, source_id in upload.changes.items()
            if user_of(request).may_reach(name)
        ],
    }


async def _read_as_json(read: Callable[..., Any], *arguments: Any) -> web.Response:
    return web.json_response(await asyncio.to_thread(read, *arguments))


def review_routes(admin: AdminContext) -> list[web.RouteDef]:
    queue = ReviewQueue(admin.state_folder, admin.config.routing, lambda: admin.live)
    admin.start_once_in_use(queue.run)
    one_export_at_a_time = asyncio.Lock()

    async def get_review(request: web.Request) -> web.Response:
        """Answer with the held upload, if there is one, and its review or the progress of that."""
        live = admin.live
        upload = _find_upload(live, source_of(request))
        if upload is None:
            return web.json_response({"held": None, "review": None})
        # A date that is no longer among the upload's gives the review to start with.
        subjects, date = queue.subjects(upload), request.query.get("date")
        subject = next((each for each in subjects if (each.date or "now") == date), subjects[0])
        body: dict[str, Any] = {"id": subject.id, "date": subject.date or "now"}
        review = await queue.get(subject)
        if not isinstance(review, Build):
            summary = await asyncio.to_thread(review.summary, reachable_sources(request))
            body |= {"state": "ready", **summary}
        elif review.error:
            body |= {"state": "failed", "error": review.error}
        else:
            body |= {"state": "working", "doing": review.doing, "done": review.done}
        return web.json_response({"held": _describe_upload(request, upload, live), "review": body})

    async def open_review(request: web.Request) -> StoredReview:
        upload = _find_upload(admin.live, source_of(request))
        for subject in queue.subjects(upload) if upload else ():
            if subject.id == request.match_info["review"]:
                review = await queue.get(subject)
                if isinstance(review, Build):
                    raise Refusal(409, review.error or "that review is still being made")
                return review
        raise Refusal(409, "that review is out of date: the upload or the live data has changed")

    async def get_rows(request: web.Request) -> web.Response:
        review = await open_review(request)
        offset = whole_number(request, "offset")
        return await _read_as_json(review.page, _filter_of(request), offset)

    async def get_row(request: web.Request) -> web.Response:
        review = await open_review(request)
        row = whole_number(request, "row")
        feature = await asyncio.to_thread(review.feature, Filter(reachable_sources(request)), row)
        if feature is None:
            raise Refusal(404, f"this review has no row {row}")
        return web.json_response(text=feature)

    async def get_marks(request: web.Request) -> web.Response:
        review = await open_review(request)
        view, zoom = _view_of(request), whole_number(request, "zoom")
        return await _read_as_json(review.marks, _filter_of(request), view, zoom)

    async def get_shapes(request: web.Request) -> web.Response:
        review = await open_review(request)
        service = request.query.get("service", "")
        return web.json_response(text=await asyncio.to_thread(review.shapes, service))

    async def download(request: web.Request) -> web.StreamResponse:
        review = await open_review(request)
        wanted, suffix = _filter_of(request), request.match_info["format"]
        if suffix not in MEDIA_TYPES:
            raise Refusal(400, f"the format must be one of {', '.join(MEDIA_TYPES)}")
        # Whatever a crash leaves here is deleted with the review.
        folder = review.folder / f"download-{uuid.uuid4().hex}"
        path = folder / f"{wanted.list_name or 'changes'}.{suffix}"
        try:
            async with one_export_at_a_time:
                await asyncio.to_thread(make_folder, folder)
                await run_in_process(no_progress, export_rows, review.folder, wanted, path)
            return await send_file(request, path)
        finally:
            await asyncio.to_thread(remove, folder)

    one_review = "/sources/{source}/review/{review}"
    return [
        web.get("/sources/{source}/review", get_review),
        web.get(f"{one_review}/rows", get_rows),
        web.get(f"{one_review}/rows/{{row}}", get_row),
        web.get(f"{one_review}/marks", get_marks),
        web.get(f"{one_review}/shapes", get_shapes),
        web.get(f"{one_review}/changes.{{format}}", download, allow_head=False),
    ]
