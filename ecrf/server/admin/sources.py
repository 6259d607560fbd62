"""The routes that tell how each source stands, and what has been done to it."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

from aiohttp import web

from ecrf.model.times import format_time
from ecrf.provisioning.state.actions import ActionLog
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import (
    AdminContext,
    require_operator,
    source_of,
    user_of,
    whole_number,
)
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.telemetry.status import SOURCE_VERSION_LENGTH, describe_layer
from ecrf.workbench.uploads.waiting import list_waiting

ACTIONS_PER_PAGE = 20

JsonObject = dict[str, Any]


class _Change(NamedTuple):
    """A stored version in which one source got another content."""

    number: int
    version_id: str
    at: float
    content: str | None  # None if the source was removed.


def _read_changes(context: SnapshotContext) -> dict[str, list[_Change]]:
    """Return each source's changes, the latest first."""
    changes: dict[str, list[_Change]] = {}
    previous: dict[str, str] = {}
    for version in context.state.versions():
        for name in previous.keys() | version.sources.keys():
            content = version.sources.get(name)
            if content != previous.get(name):
                changes.setdefault(name, []).insert(
                    0, _Change(version.number, version.id, version.created, content)
                )
        previous = version.sources
    return changes


def _short_id(content: str | None) -> str | None:
    return content and content[:SOURCE_VERSION_LENGTH]


def _describe_versions(context: SnapshotContext, source: str) -> list[JsonObject]:
    """Return the stored versions in which a source changed, each with the action that caused it."""
    actions = ActionLog(context.state.folder).read(source)
    described = []
    for change in context.derived(_read_changes).get(source, []):
        # The same version can go live several times, so each action is used only once. The changes
        # and the actions are both listed with the latest first.
        action = next((each for each in actions if each.version == change.version_id), None)
        if action:
            actions.remove(action)
        described.append(
            {
                "number": change.number,
                "id": change.version_id,
                "at": format_time(int(change.at)),
                "content": _short_id(change.content),
                "action": action and asdict(action),
            }
        )
    return described


def _describe_stored(context: SnapshotContext, only: str | None) -> dict[str, JsonObject]:
    """Return what the snapshot and the state directory know of each source. Runs as a slow job."""
    described: dict[str, JsonObject] = {}
    for source in context.snapshot.sources:
        described[source.name] = {
            "version": _short_id(source.id),
            "modified": format_time(int(source.modified)),
            "features": sum(layer.used for layer in source.layers),
        }
        if source.name == only:
            layers = [describe_layer(source.name, layer) for layer in source.layers]
            described[source.name]["layers"] = layers
    for name, upload in list_waiting(context.state.folder).items():
        described.setdefault(name, {})["waiting"] = upload._asdict()
    if only and (versions := _describe_versions(context, only)):
        described.setdefault(only, {})["versions"] = versions
    return described


def _list_actions(context: SnapshotContext, source: str | None, offset: int) -> str:
    """Runs as a slow job, because the whole record is read."""
    actions = ActionLog(context.state.folder).read(source)
    page = [asdict(action) for action in actions[offset : offset + ACTIONS_PER_PAGE]]
    return json.dumps(
        {"actions": page, "offset": offset, "limit": ACTIONS_PER_PAGE, "total": len(actions)}
    )


def source_routes(admin: AdminContext) -> list[web.RouteDef]:
    feeds = {feed.name for feed in admin.config.data.polled}

    async def describe_sources(only: str | None) -> dict[str, JsonObject]:
        stored = await admin.worker.slow_work.run(_describe_stored, only)
        live = admin.live
        statuses = {each.name: each for each in admin.provisioner.reporter.status.sources}
        held = {name: upload for upload in live.held for name in upload.changes}
        with_files = admin.provisioner.reloader.names_of_files
        names = {*stored, *statuses, *with_files, *admin.uploads_under_way}
        names.update(steward.source for steward in admin.settings.stewards)

        def describe(name: str) -> JsonObject:
            status, upload = statuses.get(name), held.get(name)
            under_way = admin.uploads_under_way.get(name)
            history = live.histories.get(name)
            return {
                "name": name,
                "version": None,
                "modified": None,
                "features": 0,
                "waiting": None,
                **stored.get(name, {}),
                "is_feed": name in feeds,
                "has_files": name in with_files,
                "differs": bool(status and status.differs),
                "error": status and status.error,
                "held": upload and {"id": upload.id, "reasons": upload.reasons},
                "can_roll_back": bool(history and history.earlier),
                # The content that a rollback goes to. With none, it removes the source.
                "previous": _short_id(history.earlier[-1]) if history and history.earlier else None,
                "progress": asdict(under_way[0]) if under_way else None,
            }

        return {name: describe(name) for name in sorted(names) if only in (None, name)}

    async def list_sources(request: web.Request) -> web.Response:
        sources = await describe_sources(only=None)
        reachable = [each for name, each in sources.items() if user_of(request).may_reach(name)]
        return web.json_response(
            {"sources": reachable, "upload_megabytes": admin.settings.upload_megabytes}
        )

    async def get_source(request: web.Request) -> web.Response:
        name = source_of(request)
        described = (await describe_sources(only=name)).get(name)
        if described is None:
            raise Refusal(404, f"there is no source {name}")
        return web.json_response({"layers": [], "versions": [], **described})

    async def list_actions(request: web.Request) -> web.Response:
        source = source_of(request) if "source" in request.match_info else None
        if source is None:
            require_operator(request)
        text = await admin.worker.slow_work.run(
            _list_actions, source, whole_number(request, "offset")
        )
        return web.json_response(text=text)

    return [
        web.get("/sources", list_sources),
        web.get("/sources/{source}", get_source),
        web.get("/sources/{source}/actions", list_actions),
        web.get("/actions", list_actions),
    ]
