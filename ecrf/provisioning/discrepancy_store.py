"""Discrepancy reports, one file each. A report is on the disk before it is acknowledged."""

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

MOST_REPORTS = 10_000
# Those of NENA's list that fit a report to an ECRF, LVF or MCS.
RESOLUTIONS = (
    "DiscrepancyCorrected",
    "DataCorrected",
    "EntryAdded",
    "NoDiscrepancy",
    "OtherResponse",
)


@dataclass
class Filed:
    id: str  # ours: reporters choose their own, and two may choose the same
    received: str
    report: dict[str, Any]
    resolution: dict[str, str] | None = None


def _id_of(agency: str, report_id: str) -> str:
    return hashlib.sha256(json.dumps([agency, report_id]).encode()).hexdigest()[:16]


class DiscrepancyStore:
    def __init__(self, state: Path) -> None:
        self._folder = state / "discrepancies"

    def _read(self, path: Path) -> Filed:
        try:
            return Filed(**json.loads(path.read_text()))
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} is damaged: {error}") from None

    def _write(self, filed: Filed) -> None:
        write_json(self._folder / f"{filed.id}.json", asdict(filed))

    def find(self, agency: str, report_id: str) -> Filed | None:
        path = self._folder / f"{_id_of(agency, report_id)}.json"
        return self._read(path) if path.exists() else None

    def all(self) -> list[Filed]:
        return sorted(
            map(self._read, self._folder.glob("*.json")), key=lambda filed: filed.received
        )

    def add(self, report: dict[str, Any]) -> None:
        """Sending the same report again does no harm."""
        names = report["reportingAgencyName"], report["discrepancyReportId"]
        self._folder.mkdir(mode=0o700, exist_ok=True)  # a report may hold a caller's location
        with (self._folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (earlier := self.find(*names)) is None:
                if sum(1 for _ in self._folder.iterdir()) > MOST_REPORTS:
                    raise InputError(f"{MOST_REPORTS:,} reports are stored already")
                self._write(Filed(_id_of(*names), format_time(int(time.time())), report))
            elif earlier.report != report:
                raise InputError("Another report of this agency has this discrepancyReportId")

    def resolve(self, filed_id: str, resolution: str, comment: str) -> None:
        for filed in (filed for filed in self.all() if filed.id == filed_id):
            when = format_time(int(time.time()))
            filed.resolution = {
                "resolution": resolution,
                "responseComments": comment,
                "responseTime": when,
            }
            return self._write(filed)
        raise InputError(f"{self._folder} has no report {filed_id}")
