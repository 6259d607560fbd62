"""The exceptions that stewards have marked: a file for each, with a copy, in `exceptions/`."""

import contextlib
import logging
import math
import time
import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecrf.model.problems import NO_HARM, Harm
from ecrf.snapshot.checksums import DamagedFile, copy_path, read_json_or_copy, write_json_with_copy
from ecrf.snapshot.files import remove
from ecrf.workbench.findings.table import FindingTable, Place

log = logging.getLogger("ecrf")

# An exception is written and read in one piece, in a process that also answers calls.
MAX_FAULTS = 5000


@dataclass(frozen=True)
class MarkedException:
    """A statement that some faults of one source are intended. It is stored under these names."""

    id: str
    source: str
    reason: str
    user: str
    at: float
    # The finding as it was when it was marked.
    check: str
    harm: Harm
    layer: str
    message: str
    label: str  # of the feature, if one of many was marked
    # These have an entry for each fault. A place has the fields of `Place`, or is null.
    keys: list[int]
    places: list[list[float] | None]
    feature_ids: list[str]

    @cached_property
    def place_array(self) -> NDArray[np.float64]:
        nowhere = [math.nan] * len(Place._fields)
        return np.array([place or nowhere for place in self.places], np.float64)


def new_exception(
    table: FindingTable, faults: list[int], *, source: str, reason: str, user: str
) -> MarkedException:
    """Describe an exception for some faults, which are all of one finding or of one cause."""
    rows = table.finding_of_fault[faults]
    finding = table.finding(int(rows[0]))
    feature_ids = table.feature_ids.take(faults).to_pylist()
    is_one_feature = len(faults) == 1 and feature_ids[0]
    return MarkedException(
        id=uuid.uuid4().hex,
        source=source,
        reason=reason,
        user=user,
        at=time.time(),
        check=finding.check,
        harm=finding.harm or NO_HARM,
        layer=finding.layer,
        message=finding.message if rows.min() == rows.max() else finding.cause,
        label=(table.labels[faults[0]].as_py() or feature_ids[0]) if is_one_feature else "",
        keys=table.keys[faults].tolist(),
        places=[None if math.isnan(each[0]) else each for each in table.places[faults].tolist()],
        feature_ids=feature_ids,
    )


class ExceptionStore:
    """A file is never changed, so each is read once, and other servers' are noticed by name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "exceptions"
        self._by_id: dict[str, MarkedException | None] = {}

    def _path(self, exception_id: str) -> Path:
        return self._folder / f"{exception_id}.json"

    def read(self) -> list[MarkedException]:
        """Return every exception that can be read, the oldest first."""
        ids: set[str] = set()
        with contextlib.suppress(FileNotFoundError):
            ids = {path.name.partition(".")[0] for path in self._folder.iterdir()} - {""}
        known = self._by_id
        by_id = self._by_id = {
            each: known[each] if each in known else self._load(each) for each in ids
        }
        return sorted(filter(None, by_id.values()), key=lambda each: (each.at, each.id))

    def _load(self, exception_id: str) -> MarkedException | None:
        try:
            return MarkedException(**read_json_or_copy(self._path(exception_id), ()).content)
        except (DamagedFile, TypeError) as error:
            log.error("An exception is lost, so its findings are shown again: %s", error)
            return None

    def add(self, exception: MarkedException) -> None:
        content: dict[str, Any] = {
            name: getattr(exception, name) for name in exception.__dataclass_fields__
        }
        write_json_with_copy(self._path(exception.id), content)

    def withdraw(self, exception: MarkedException) -> None:
        path = self._path(exception.id)
        remove(path)
        remove(copy_path(path))
