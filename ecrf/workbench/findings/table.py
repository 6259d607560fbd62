"""The stored findings of one version: columns that are mapped from a file, and never changed.

There are three sets of rows. The findings are in the report's order. The faults are in the order of
their findings. An *ownership* says that a fault belongs to a source, and they are in the order of
their faults.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ecrf.model.problems import HARMS, Finding
from ecrf.snapshot.array_files import ArrayFile
from ecrf.snapshot.store import SourceIds
from ecrf.snapshot.stored_source import finding_from_json
from lvf.index.joins import Rows, expand_ranges

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

NO_KEY = 0


class Place(NamedTuple):
    """Where a fault is. Every field is NaN if that is not known."""

    west: float
    south: float
    east: float
    north: float
    area: float  # in square degrees, and zero unless the fault is a gap or an overlap
    # A point on it, to show on the map.
    longitude: float
    latitude: float


class FindingRow(NamedTuple):
    """A finding's entry in each column. Its texts are stored apart."""

    id: int  # a hash of all that it says, so a link never leads to another finding
    harm: int  # a position in HARMS
    is_critical: int
    check: int  # a position in `Overview.checks`
    layer: int  # a position in `Overview.layers`
    addresses: int
    cause: int  # equal for neighbouring findings with one cause


class FaultRow(NamedTuple):
    """A fault's entry in each column. Its place and its texts are stored apart."""

    finding: int
    key: int
    weight: int
    is_lasting: int


@dataclass(frozen=True)
class Overview:
    """What is stored about the findings as a whole."""

    sources: SourceIds  # An ownership has a position in this.
    checked_at: float
    valid_until: float | None  # when a date in the data next passes
    checks: list[str]
    layers: list[str]
    without_field_checks: list[str]  # the sources whose original files were not to be had
    excepted_in_data: dict[str, int]  # by check
    caveat: str
    rates: dict[str, dict[str, list[int]]]  # matched and total, by source and name of the rate


class TableWriter:
    """Collects the rows of a table."""

    def __init__(self) -> None:
        self.findings: list[FindingRow] = []
        self.faults: list[FaultRow] = []
        self.places: list[Place] = []
        self.owned_faults: list[int] = []
        self.owners: list[int] = []
        self.texts: dict[str, list[str]] = defaultdict(list)

    def finish(self, overview: Overview) -> ArrayFile:
        arrays: dict[str, NDArray[Any]] = {
            "places": np.array(self.places, np.float64).ravel(),
            "owned_faults": np.array(self.owned_faults, np.int64),
            "owners": np.array(self.owners, np.int64),
        }
        for prefix, rows, names in (
            ("finding", self.findings, FindingRow._fields),
            ("fault", self.faults, FaultRow._fields),
        ):
            columns = np.array(rows, np.int64).reshape(-1, len(names)).T.copy()
            arrays |= {f"{prefix}.{name}": each for name, each in zip(names, columns, strict=True)}
        owned_keys = arrays["fault.key"][arrays["owned_faults"]] ^ arrays["owners"]
        arrays["owned_by_key"] = np.argsort(owned_keys)
        arrays["sorted_keys"] = owned_keys[arrays["owned_by_key"]]
        for name in _TEXT_COLUMNS:
            encoded = [text.encode(errors="replace") for text in self.texts[name]]
            arrays[f"{name}.bytes"] = np.frombuffer(b"".join(encoded), np.uint8)
            arrays[f"{name}.ends"] = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return ArrayFile(arrays, vars(overview))


_TEXT_COLUMNS = ("record", "finding_words", "feature_id", "label", "fault_words")


class FindingTable:
    """The columns that a `TableWriter` collected."""

    def __init__(self, contents: ArrayFile) -> None:
        arrays: dict[str, Any] = dict(contents.arrays)
        self.overview = Overview(**contents.metadata)
        self.source_names = list(self.overview.sources)

        self.ids: Numbers = arrays["finding.id"]
        self.harms: Numbers = arrays["finding.harm"]
        self.is_critical: Flags = arrays["finding.is_critical"] > 0
        self.checks: Numbers = arrays["finding.check"]
        self.layers: Numbers = arrays["finding.layer"]
        self.addresses: Numbers = arrays["finding.addresses"]
        self.causes: Numbers = arrays["finding.cause"]
        self.is_harmful: Flags = self.harms < len(HARMS) - 1

        self.finding_of_fault: Numbers = arrays["fault.finding"]
        self.keys: Numbers = arrays["fault.key"]
        self.weights: Numbers = arrays["fault.weight"]
        self.is_lasting: Numbers = arrays["fault.is_lasting"]
        # A row for each fault, with the fields of `Place`.
        self.places: NDArray[np.float64] = arrays["places"].reshape(-1, len(Place._fields))

        self.owned_faults: Numbers = arrays["owned_faults"]
        self.owners: Numbers = arrays["owners"]
        # These list the ownerships in the order of their fault's key, mixed with their owner.
        self._owned_by_key: Numbers = arrays["owned_by_key"]
        self._sorted_keys: Numbers = arrays["sorted_keys"]

        def texts(name: str) -> pa.Array:
            ends, content = (pa.py_buffer(arrays[f"{name}.{part}"]) for part in ("ends", "bytes"))
            return pa.LargeStringArray.from_buffers(len(arrays[f"{name}.ends"]) - 1, ends, content)

        self._records = texts("record")
        self.finding_words = texts("finding_words")
        self.feature_ids = texts("feature_id")
        self.labels = texts("label")
        self.fault_words = texts("fault_words")

    def __len__(self) -> int:
        return len(self.ids)

    def row_of(self, finding_id: str) -> int | None:
        """Return the row of the finding whose `id_of` this is."""
        number = int(finding_id, 16)
        if number > np.iinfo(np.int64).max:
            return None
        rows = np.flatnonzero(self.ids == number)
        return int(rows[0]) if len(rows) else None

    def id_of(self, row: int) -> str:
        return f"{self.ids[row]:016x}"

    def finding(self, row: int) -> Finding:
        return finding_from_json(json.loads(self._records[row].as_py()))

    def narrowed(self, row: int, faults: list[int]) -> Finding:
        """Return a finding with only some of its faults."""
        finding = self.finding(row)
        if len(faults) == len(self.faults_of(row)):
            return finding
        count = int(self.weights[faults].sum())
        listed = pa.array([fault for fault in faults if self.keys[fault] != NO_KEY], pa.int64())
        return replace(
            finding,
            ids=tuple(self.feature_ids.take(listed).to_pylist()),
            count=count,
            addresses=finding.addresses * count // finding.count,
        )

    def faults_of(self, row: int) -> range:
        return range(*np.searchsorted(self.finding_of_fault, [row, row + 1]).tolist())

    def faults_of_cause(self, row: int) -> range:
        """Return the faults of all the findings with this one's cause, check, severity and harm."""
        cause = self.causes[row]
        rows = np.searchsorted(self.causes, [cause, cause + 1])
        return range(*np.searchsorted(self.finding_of_fault, rows).tolist())

    def ownerships_of(self, faults: range) -> range:
        return range(*np.searchsorted(self.owned_faults, [faults.start, faults.stop]).tolist())

    def find_keys(self, source: str, keys: list[int]) -> tuple[Rows, Numbers]:
        """Pair the position of each key with the ownership of each of a source's faults with it."""
        wanted = np.array(keys, np.int64) ^ self.source_names.index(source)
        positions, found = expand_ranges(
            self._sorted_keys.searchsorted(wanted, "left"),
            self._sorted_keys.searchsorted(wanted, "right"),
        )
        return positions, self._owned_by_key[found]

    def place(self, fault: int) -> Place:
        return Place(*self.places[fault].tolist())
