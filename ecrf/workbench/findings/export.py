"""Writing the chosen findings as `ecrf check --report` does, with their sources and exceptions.

This is for a child process.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ecrf.model.problems import Finding
from ecrf.model.times import format_time
from ecrf.provisioning.compiler import UpdateJob
from ecrf.quality.reports.files import write_rows
from ecrf.quality.reports.finding_shapes import with_shapes
from ecrf.snapshot.array_files import map_array_file
from ecrf.sources.load import Progress
from ecrf.workbench.findings.exceptions import ExceptionStore, MarkedException
from ecrf.workbench.findings.matching import apply_exceptions
from ecrf.workbench.findings.selection import Filter, Selection
from ecrf.workbench.findings.table import FindingTable

_MORE_COLUMNS = {
    "source": 24,
    "status": 10,
    "exception_reason": 50,
    "excepted_by": 24,
    "excepted_at": 22,
}


@dataclass(frozen=True)
class _ExportedFinding(Finding):
    """A finding with the values of `_MORE_COLUMNS`."""

    position: int = 0  # in the report's order
    source: str = ""
    status: str = ""
    exception_reason: str = ""
    excepted_by: str = ""
    excepted_at: str = ""


@dataclass(frozen=True)
class Export:
    """What to export, and where to."""

    table_path: Path
    findings_folder: Path
    reachable: tuple[str, ...] | None  # the user's sources, or None for all
    wanted: Filter
    path: Path


def write_export(_: Progress, job: UpdateJob, export: Export) -> None:
    table = FindingTable(map_array_file(export.table_path))
    excepted = apply_exceptions(table, ExceptionStore(export.findings_folder).read())
    selection = Selection(excepted, export.reachable, export.wanted)
    # Each finding's shapes come from its own sources, since another may use the same ids.
    by_sources: dict[tuple[str, ...], list[Finding]] = defaultdict(list)
    for row in selection.rows.tolist():
        by_sources[tuple(selection.sources_of(row))] += _parts(selection, row)
    state = job.open_state()
    rows: list[Finding] = []
    with state.protect_new_files():
        for names, findings in by_sources.items():
            sources = [state.store.source(table.overview.sources[name]) for name in names]
            rows += with_shapes(findings, sources)
    rows.sort(key=lambda finding: vars(finding)["position"])
    write_rows(export.path, rows, _MORE_COLUMNS)


def _parts(selection: Selection, row: int) -> Iterator[Finding]:
    """Divide a finding's chosen faults by the exceptions that they have."""
    faults_by_ids: dict[tuple[str, ...], list[int]] = defaultdict(list)
    exceptions_by_ids: dict[tuple[str, ...], list[MarkedException]] = {}
    for fault in selection.chosen_faults(row):
        is_open = selection.is_open[fault]
        exceptions = [] if is_open else selection.exceptions_on(range(fault, fault + 1))
        ids = tuple(each.id for each in exceptions)
        faults_by_ids[ids].append(fault)
        exceptions_by_ids[ids] = exceptions
    for ids, faults in faults_by_ids.items():
        exceptions = exceptions_by_ids[ids]
        yield _ExportedFinding(
            **vars(selection.table.narrowed(row, faults)),
            position=row,
            source="; ".join(selection.sources_of(row)),
            status="excepted" if exceptions else "open",
            exception_reason="; ".join(dict.fromkeys(each.reason for each in exceptions)),
            excepted_by="; ".join(dict.fromkeys(each.user for each in exceptions)),
            excepted_at=format_time(int(exceptions[-1].at)) if exceptions else "",
        )
