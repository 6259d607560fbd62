"""The discrepancy reports that other agencies have sent us, in one JSON file each.

A report is on the disk before it is acknowledged.
"""

import fcntl
import hashlib
import json
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.snapshot.files import write_json

# Any client may file a report, so a limit keeps them from filling the disk.
MAX_REPORTS = 10_000
# The resolutions in NENA's list that fit a report to an ECRF, LVF or MCS.
RESOLUTIONS = (
    "DiscrepancyCorrected",
    "DataCorrected",
    "EntryAdded",
    "NoDiscrepancy",
    "OtherResponse",
)


@dataclass
class StoredReport:
    """A report and what became of it. The fields are stored, and printed, under these names."""

    id: str  # our own id, because two agencies may choose the same discrepancyReportId
    received: str
    report: dict[str, Any]  # as it was sent
    resolution: dict[str, str] | None = None  # None while the report is open


def _filed_id(agency: str, report_id: str) -> str:
    return hashlib.sha256(json.dumps([agency, report_id]).encode()).hexdigest()[:16]


def _read_report(path: Path) -> StoredReport:
    try:
        return StoredReport(**json.loads(path.read_text()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _format_now() -> str:
    return format_time(int(time.time()))


class DiscrepancyStore:
    """The folder `discrepancies/` of a state directory. Several processes may add to it at once."""

    def __init__(self, state: Path) -> None:
        self._folder = state / "discrepancies"

    def find(self, agency: str, report_id: str) -> StoredReport | None:
        """Return the report that an agency filed under its own id, if there is one."""
        path = self._path(_filed_id(agency, report_id))
        return _read_report(path) if path.exists() else None

    def all(self) -> list[StoredReport]:
        """Return every report, the oldest first."""
        reports = [_read_report(path) for path in self._folder.glob("*.json")]
        return sorted(reports, key=lambda filed: filed.received)

    def add(self, report: dict[str, Any]) -> None:
        """Store a report. Adding the same one again does nothing.

        Raises InputError if the store is full, or if the agency has used the id for another report.
        """
        agency = report["reportingAgencyName"]
        report_id = report["discrepancyReportId"]
        # The folder is private, because a report may hold a caller's location.
        self._folder.mkdir(mode=0o700, exist_ok=True)
        with (self._folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            earlier = self.find(agency, report_id)
            if earlier is not None:
                if earlier.report != report:
                    raise InputError("Another report of this agency has this discrepancyReportId")
                return
            report_count = len(list(self._folder.iterdir())) - 1  # One file is the lock.
            if report_count >= MAX_REPORTS:
                raise InputError(f"{MAX_REPORTS:,} reports are stored already")
            filed_id = _filed_id(agency, report_id)
            self._write(StoredReport(id=filed_id, received=_format_now(), report=report))

    def resolve(self, filed_id: str, resolution: str, comment: str) -> None:
        """Record the resolution of the report with our id `filed_id`, replacing any earlier one."""
        filed = next((filed for filed in self.all() if filed.id == filed_id), None)
        if filed is None:
            raise InputError(f"{self._folder} has no report {filed_id}")
        filed.resolution = {
            "resolution": resolution,
            "responseComments": comment,
            "responseTime": _format_now(),
        }
        self._write(filed)

    def _path(self, filed_id: str) -> Path:
        return self._folder / f"{filed_id}.json"

    def _write(self, filed: StoredReport) -> None:
        write_json(self._path(filed.id), asdict(filed))
