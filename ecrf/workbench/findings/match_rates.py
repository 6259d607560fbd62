"""Each source's match rates in every version that went live: a line of JSON for each version.

Lines are only ever added, so they outlast the pruning of the versions themselves.
"""

import contextlib
import json
import threading
from dataclasses import dataclass
from pathlib import Path

from ecrf.provisioning.state.actions import append_line
from ecrf.provisioning.state.records import Version
from ecrf.snapshot.files import make_folder

# The numbers matched and compared, by the source's name and then by the rate's.
RatesBySource = dict[str, dict[str, list[int]]]


@dataclass(frozen=True)
class VersionRates:
    """The rates of one version. The fields are stored under these names."""

    created: float  # A rollback makes a version with an earlier id, but a new time.
    version: str
    rates: RatesBySource


class RateHistory:
    """The rates in one state directory. Several threads and processes may use it at once."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "match-rates.jsonl"
        self._reading = threading.Lock()
        self._bytes_read = 0
        self._by_time: dict[float, VersionRates] = {}

    def read(self) -> list[VersionRates]:
        """Return the versions' rates, the oldest first. A line that is damaged is left out."""
        with self._reading:
            with contextlib.suppress(FileNotFoundError), self._path.open("rb") as file:
                if file.seek(0, 2) < self._bytes_read:  # It has been restored from a backup.
                    self._bytes_read = 0
                file.seek(self._bytes_read)
                while (line := file.readline()).endswith(b"\n"):
                    self._bytes_read += len(line)
                    with contextlib.suppress(ValueError, TypeError):
                        entry = VersionRates(**json.loads(line))
                        self._by_time.setdefault(float(entry.created), entry)
            return [self._by_time[created] for created in sorted(self._by_time)]

    def missing(self, versions: list[Version]) -> list[Version]:
        recorded = {entry.created for entry in self.read()}
        return [version for version in versions if version.created not in recorded]

    def record(self, version: Version, rates: RatesBySource) -> None:
        make_folder(self._path.parent)
        append_line(self._path, vars(VersionRates(version.created, version.id, rates)))
