"""What the first process, which does the reloading, publishes for the other processes.

The TypedDicts whose names end in Json are also schemas of the OpenAPI document.
"""

from pathlib import Path
from typing import Any

from typing_extensions import TypedDict

from ecrf.model.times import format_time
from ecrf.provisioning.reporting import ProvisioningStatus, Reload
from ecrf.provisioning.state.records import HeldUpload
from ecrf.server.runtime.shared_state import SharedState

# What a diff has at least, even if the upload could not be compared with the live data.
EMPTY_DIFF: dict[str, Any] = {
    "rerouted": 0,
    "added": 0,
    "removed": 0,
    "ranges_rerouted": 0,
    "ranges_added": 0,
    "ranges_removed": 0,
    "summary": [],
    "moves": [],
    "addresses": [],
}


class ReloadJson(TypedDict):
    """One attempt to load the sources."""

    at: str
    seconds: float
    outcome: str
    error: str | None


class HeldJson(TypedDict):
    """All that the gate keeps from going live, and what it would change.

    `version` is the version that accepting it all would make. Each reason ends with the command
    that accepts its own source's upload.
    """

    version: str
    reasons: list[str]
    diff: dict[str, Any]


class SourceState(TypedDict):
    """The fields of a source in /status that do not come from the snapshot."""

    error: str | None
    differs: bool
    held: str | None


class ReloadState(TypedDict):
    """The status of provisioning, as /status and the console show it."""

    held: HeldJson | None
    history: list[ReloadJson]  # The latest is first.
    sources: dict[str, SourceState]
    state_damage: list[str]


class ReloadSummary(TypedDict):
    """What /metrics needs. A held diff can be megabytes, so a scrape reads only this."""

    is_held: bool
    is_failing: bool
    stuck_compilers: int
    damaged_files: int
    damage_found_at: float
    sources_watched_at: float | None
    revision: str  # It changes with each reload, and with what is held.


def _describe_reload(reload: Reload) -> ReloadJson:
    return ReloadJson(
        at=format_time(int(reload.at)),
        seconds=round(reload.seconds, 2),
        outcome=reload.outcome,
        error=reload.error,
    )


def _sum_diffs(uploads: list[HeldUpload]) -> dict[str, Any]:
    """Add up the uploads' counts, and join their lists."""
    total = dict(EMPTY_DIFF)
    for upload in uploads:
        for key, value in upload.diff.items():
            total[key] = total[key] + value if key in total else value
    return total


def _describe_held(status: ProvisioningStatus, state_folder: Path) -> HeldJson | None:
    if status.held_version is None:
        return None
    reasons = [
        f"{reason}. To accept it, run: {upload.accept_command(state_folder)}"
        for upload in status.held
        for reason in upload.reasons
    ]
    return HeldJson(version=status.held_version, reasons=reasons, diff=_sum_diffs(status.held))


def publish_reloads(shared: SharedState, status: ProvisioningStatus, state_folder: Path) -> None:
    """Tell every process how provisioning stands."""
    # The summary goes first, so that whoever sees a change in /status finds it in /metrics too.
    has_failed = bool(status.reloads and status.reloads[0].error)
    shared.reload_summary.publish(
        ReloadSummary(
            is_held=bool(status.held),
            is_failing=has_failed or any(source.error for source in status.sources),
            stuck_compilers=status.stuck_compilers,
            damaged_files=status.damaged_files,
            damage_found_at=status.damage_found_at,
            sources_watched_at=status.sources_watched_at,
            revision=f"{status.reloads[0].at if status.reloads else 0} {status.held_version}",
        )
    )
    sources = {
        source.name: SourceState(error=source.error, differs=source.differs, held=source.held_id)
        for source in status.sources
    }
    shared.reloads.publish(
        ReloadState(
            held=_describe_held(status, state_folder),
            history=[_describe_reload(reload) for reload in status.reloads],
            sources=sources,
            state_damage=status.damage,
        )
    )


def read_reloads(shared: SharedState) -> ReloadState:
    """Return what was last published. It can be large, so only a slow job should ask for it."""
    state: ReloadState = shared.reloads.read()
    return state


def read_reload_summary(shared: SharedState) -> ReloadSummary:
    summary: ReloadSummary = shared.reload_summary.read()
    return summary
