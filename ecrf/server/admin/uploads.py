"""`PUT /sources/NAME`: the upload of a source's file, and its verdict."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.provisioning.state.pruning import scratch_folder
from ecrf.provisioning.upload import Verdict
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import (
    AdminContext,
    UploadProgress,
    source_of,
    user_of,
)
from ecrf.server.admin.request_bodies import save_body
from ecrf.server.telemetry.reloads import EMPTY_DIFF
from ecrf.snapshot.files import remove
from ecrf.sources.load import Progress
from ecrf.workbench.uploads.installing import FileChanges
from ecrf.workbench.uploads.places import fault_of_name
from ecrf.workbench.uploads.staging import Upload
from ecrf.workbench.uploads.uploader import UploadResult
from ecrf.workbench.uploads.waiting import discard_waiting, waiting_copy

log = logging.getLogger("ecrf")

# The answer lists this many findings, the worst first. The workbench has them all.
MAX_FINDINGS = 1000
# Each takes disk space while it waits for the one before it.
_MAX_UPLOADS_OF_ONE_SOURCE = 4
_PARAMETERS = ("filename", "dry_run", "merge")
_TRUTH_VALUES = {"true": True, "1": True, "false": False, "0": False}


def _read_flag(request: web.Request, name: str) -> bool:
    value = _TRUTH_VALUES.get(request.query.get(name, "false").lower())
    if value is None:
        raise Refusal(400, f"{name} must be true or false")
    return value


def _read_upload(request: web.Request) -> Upload:
    """Return the upload that the request's parameters describe. Its file is only a name as yet."""
    # What was meant as a dry run must never be taken for a real upload.
    for name in request.query:
        if name not in _PARAMETERS:
            raise Refusal(400, f"unknown parameter {name}{did_you_mean(name.lower(), _PARAMETERS)}")
        if len(request.query.getall(name)) > 1:
            raise Refusal(400, f"the parameter {name} is given more than once")
    if "filename" not in request.query:
        raise Refusal(400, "give the file's name, as in /sources/NAME?filename=FILE")
    if fault := fault_of_name(request.query["filename"]):
        raise Refusal(400, f"filename {fault}")
    return Upload(
        file=Path(request.query["filename"]),
        is_dry_run=_read_flag(request, "dry_run"),
        merge=_read_flag(request, "merge"),
    )


def _describe(verdict: Verdict) -> str:
    if verdict.outcome == "held":
        return f"held as {verdict.held_id}, because {verdict.reasons[0]}"
    if verdict.needs_mapping:
        return "waiting for a field mapping"
    details = verdict.error or "; ".join(verdict.reasons or verdict.changes.get("summary", [])[:5])
    return f"{verdict.outcome} ({details})" if details else verdict.outcome


@contextlib.asynccontextmanager
async def _in_thread(manager: contextlib.AbstractContextManager[Any]) -> AsyncIterator[Any]:
    """Enter and leave a context in a thread, because it waits for a lock or removes files."""
    entered = await asyncio.to_thread(manager.__enter__)
    try:
        yield entered
    finally:
        await asyncio.to_thread(manager.__exit__, None, None, None)


def upload_routes(admin: AdminContext) -> list[web.RouteDef]:
    state = admin.job.open_state()
    admin.start(admin.uploader.watch_held_uploads())
    with contextlib.suppress(InputError, OSError):  # The next start tries again.
        admin.actions.record_interrupted()

    @contextlib.contextmanager
    def showing_progress(source: str) -> Iterator[Progress]:
        under_way = admin.uploads_under_way.setdefault(source, [])
        if len(under_way) >= _MAX_UPLOADS_OF_ONE_SOURCE:
            raise Refusal(429, f"{len(under_way)} uploads of {source} are under way; wait for them")
        shown = UploadProgress(doing="receiving the file", done=0)
        under_way.append(shown)

        def progress(doing: str, done: float) -> None:
            shown.doing, shown.done = doing.removeprefix(f"{source}: "), done

        try:
            yield progress
        finally:
            under_way.remove(shown)
            if not under_way:
                del admin.uploads_under_way[source]

    async def check_data(source: str, verdict: Verdict, progress: Progress) -> dict[str, Any]:
        """Return the fields of the answer that tell of the upload's findings."""
        fields: dict[str, Any] = {"findings": [], "finding_counts": None}
        if verdict.sources:
            progress("checking the data", 0.97)
            try:
                found = await admin.findings.of_source(verdict.sources, source, MAX_FINDINGS)
            except (InputError, OSError) as error:
                # The verdict stands, and the sender must still learn it.
                log.error("The upload of %s could not be checked: %s", source, error)
            else:
                counts = {"critical": found.critical, "warning": found.total - found.critical}
                fields = {"findings": found.findings, "finding_counts": counts}
        return fields

    async def judge(
        request: web.Request, source: str, upload: Upload, scratch: Path, progress: Progress
    ) -> UploadResult:
        """Have the upload judged, and unless it is a dry run, record it however that ends."""
        if upload.is_dry_run:
            return await admin.uploader.upload(source, upload, scratch, progress)
        begun = await asyncio.to_thread(
            admin.actions.note_begun,
            user=user_of(request).name,
            client=request.remote or "",
            action="upload",
            source=source,
            detail=f"{upload.file.name}: the server stopped before it gave a verdict",
        )
        try:
            result = await admin.uploader.upload(source, upload, scratch, progress)
        except (InputError, OSError) as error:
            result = UploadResult(Verdict("failed", error=str(error)), FileChanges())
        verdict = result.verdict
        detail = f"{upload.file.name}: {_describe(verdict)}"
        await admin.record(request, "upload", source, detail, verdict.version)
        for neighbour in verdict.released:
            detail = f"its held upload went live with one of {source}"
            await admin.record(request, "release", neighbour, detail, verdict.version)
        await asyncio.to_thread(remove, begun)
        return result

    async def put_source(request: web.Request) -> web.Response:
        source = source_of(request)
        upload = _read_upload(request)
        known = {*admin.live.seen, *admin.provisioner.reloader.names_of_files}
        if source not in known and (fault := fault_of_name(source)):
            raise Refusal(400, f"the name of a new source {fault}")
        await asyncio.to_thread(admin.uploader.data_folder.find_place, source)

        with showing_progress(source) as progress:
            async with _in_thread(scratch_folder(state)) as scratch:
                upload = upload._replace(file=scratch / "received" / upload.file)
                upload.file.parent.mkdir()
                await save_body(request, upload.file, admin.settings.upload_megabytes)
                # Nothing refers to a dry run's content, so pruning would take it from the checks.
                async with _in_thread(state.protect_new_files()):
                    verdict, files = await judge(request, source, upload, scratch, progress)
                    findings = await check_data(source, verdict, progress)
        admin.provisioner.follower.needs_pruning = True
        await admin.provisioner.follower.prune_if_needed()
        return web.json_response(
            {
                "source": source,
                "outcome": verdict.outcome,
                "dry_run": upload.is_dry_run,
                "error": verdict.error,
                "needs_mapping": verdict.needs_mapping,
                "unrecognized_layers": verdict.unrecognized_layers,
                "reasons": verdict.reasons,
                "held": None if upload.is_dry_run else verdict.held_id,
                "files": files._asdict(),
                "changes": EMPTY_DIFF | verdict.changes,
                **findings,
            }
        )

    async def discard(request: web.Request) -> web.Response:
        source = source_of(request)
        async with admin.provisioner.reloader.reserve(source):
            if waiting_copy(admin.state_folder, source) is None:
                raise Refusal(404, f"no upload of {source} is waiting for a field mapping")
            await asyncio.to_thread(discard_waiting, admin.state_folder, source)
        await admin.record(request, "discard", source, "the upload that could not be read")
        return web.json_response({})

    return [
        web.put("/sources/{source}", put_source),
        web.delete("/sources/{source}/waiting", discard),
    ]
