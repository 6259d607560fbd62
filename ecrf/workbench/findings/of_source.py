"""The worst findings of one source, for the verdict on an upload."""

from pathlib import Path
from typing import Any, NamedTuple

from ecrf.provisioning.compiler import UpdateJob
from ecrf.quality.reports.report import as_json
from ecrf.snapshot.store import SourceIds
from ecrf.sources.load import Progress
from ecrf.workbench.findings.compute import compute_findings
from ecrf.workbench.findings.exceptions import ExceptionStore
from ecrf.workbench.findings.matching import ExceptedTable, apply_exceptions
from ecrf.workbench.findings.selection import Filter, Selection
from ecrf.workbench.findings.table import FindingTable


class SourceFindings(NamedTuple):
    """Exceptions are left out. The counts are of faults, as `ecrf check` prints them."""

    findings: list[dict[str, Any]]  # the worst, as `ecrf check --json` gives them
    total: int
    critical: int


def worst_of_source(excepted: ExceptedTable, name: str, limit: int) -> SourceFindings:
    selection = Selection(excepted, None, Filter(source=name))
    worst = (
        excepted.table.narrowed(row, selection.chosen_faults(row))
        for row in selection.rows[:limit].tolist()
    )
    totals = selection.totals()
    return SourceFindings(list(map(as_json, worst)), totals["total"], totals["critical"])


def compute_worst_of_source(
    progress: Progress, job: UpdateJob, sources: SourceIds, folder: Path, name: str, limit: int
) -> SourceFindings:
    """Check sources that are not live, in a child process, and store nothing of the result."""
    table = FindingTable(compute_findings(progress, job, sources))
    return worst_of_source(apply_exceptions(table, ExceptionStore(folder).read()), name, limit)
