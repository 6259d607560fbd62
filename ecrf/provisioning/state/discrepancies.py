"""The discrepancy reports that other agencies have sent us, in one JSON file each.

A report is on the disk before it is acknowledged.
"""

import contextlib
import hashlib
import json
import os
import re
import time
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.provisioning.state.locks import locked
from ecrf.snapshot.checksums import (
    DamagedFile,
    encode_checked_json,
    read_checked_json,
    write_checked_json,
)
from ecrf.snapshot.files import make_folder

# Any client may file a report, so their number is limited, as well as their total size.
MAX_REPORTS = 10_000
# The resolutions in NENA's list that fit a report to an ECRF, LVF or MCS.
RESOLUTIONS = (
    "DiscrepancyCorrected",
    "DataCorrected",
    "EntryAdded",
    "NoDiscrepancy",
    "OtherResponse",
)
# On some volumes, macOS puts a hidden `._NAME.json` beside each file.
_REPORT_FILES = "[!.]*.json"
_FILED_ID = re.compile(r"[0-9a-f]{16}")


@dataclass
class StoredReport:
    """A report and what became of it. The fields are stored, and printed, under these names."""

    id: str  # our own id, because two agencies may choose the same discrepancyReportId
    received: str
    report: dict[str, Any]  # as it was sent
    resolution: dict[str, str] | None = None  # None while the report is open


class StoredReports(NamedTuple):
    """The reports that can be read, the oldest first, and the damage to those that cannot."""

    reports: list[StoredReport]
    damage: list[DamagedFile]


def _filed_id(agency: str, report_id: str) -> str:
    return hashlib.sha256(json.dumps([agency, report_id]).encode()).hexdigest()[:16]


def _read_report(path: Path) -> StoredReport:
    keys = [field.name for field in fields(StoredReport)]
    return StoredReport(**read_checked_json(path, format_1_keys=keys).content)


def _format_now() -> str:
    return format_time(int(time.time()))


class DiscrepancyStore:
    """The folder `discrepancies/` of a state directory. Several processes may add to it at once."""

    def __init__(self, state: Path) -> None:
        self._folder = state / "discrepancies"

    def find(self, agency: str, report_id: str) -> StoredReport | None:
        """Return the report that an agency filed under its own id, if there is one."""
        # If it is damaged, the agency is told that we do not have it, and can send it again.
        return self.read(_filed_id(agency, report_id))

    def read(self, filed_id: str) -> StoredReport | None:
        """Return the report with our id `filed_id`, or None if it is missing or damaged."""
        try:
            return _read_report(self._path(filed_id)) if _FILED_ID.fullmatch(filed_id) else None
        except DamagedFile:
            return None

    def last_change(self) -> float:
        """Return when a report was last added, resolved or removed, or zero if none ever was."""
        try:
            return self._folder.stat().st_mtime
        except FileNotFoundError:
            return 0

    def change_times(self) -> dict[str, int]:
        """Return when each report was last written, in nanoseconds, by our id. None is read."""
        times = {}
        with contextlib.suppress(FileNotFoundError), os.scandir(self._folder) as entries:
            for entry in entries:
                filed_id, _, suffix = entry.name.partition(".")
                if filed_id and suffix == "json":
                    with contextlib.suppress(FileNotFoundError):  # It has just been moved out.
                        times[filed_id] = entry.stat().st_mtime_ns
        return times

    def read_all(self) -> StoredReports:
        stored = StoredReports(reports=[], damage=[])
        for path in sorted(self._folder.glob(_REPORT_FILES)):
            try:
                stored.reports.append(_read_report(path))
            except DamagedFile as damage:
                stored.damage.append(damage)
        stored.reports.sort(key=lambda filed: filed.received)
        return stored

    def add(self, report: dict[str, Any], max_total_bytes: float) -> None:
        """Store a report. Adding the same one again does nothing.

        Raises InputError if the store is full, or if the agency has used the id for another report.
        """
        agency = report["reportingAgencyName"]
        report_id = report["discrepancyReportId"]
        # The folder is private, because a report may hold a caller's location.
        make_folder(self._folder, is_private=True)
        with locked(self._folder / "lock"):
            earlier = self.find(agency, report_id)
            if earlier is not None:
                if earlier.report != report:
                    raise InputError("Another report of this agency has this discrepancyReportId")
                return
            filed = StoredReport(_filed_id(agency, report_id), _format_now(), report)
            sizes = [path.stat().st_size for path in self._folder.glob(_REPORT_FILES)]
            if len(sizes) >= MAX_REPORTS:
                raise InputError(f"{MAX_REPORTS:,} reports are stored already")
            # What counts is the size as stored, which escapes can make several times that as sent.
            if sum(sizes) + len(encode_checked_json(asdict(filed))) > max_total_bytes:
                raise InputError("The space for reports is full")
            self._write(filed)

    def resolve(self, filed_id: str, resolution: str, comment: str) -> None:
        """Record the resolution of the report with our id `filed_id`, replacing any earlier one."""
        filed = self.read(filed_id)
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
        write_checked_json(self._path(filed.id), asdict(filed))
