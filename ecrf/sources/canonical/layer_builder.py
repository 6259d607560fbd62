"""A canonical layer under construction: its columns so far, and what was wrong with it."""

import hashlib
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ecrf.model.layers import TIME_FIELDS
from ecrf.model.problems import DROPPED_PREFIX, MAX_IDS, Finding, Severity
from ecrf.sources.column_values import Mask, present

# A feature that these checks drop may still have an address or an agency that calls depend on.
CHECKS_THAT_KEEP_FIELDS = (
    "no-geometry",
    "bad-coordinates",
    "wrong-geometry",
    "bad-service-urn",
    "all-rows-filtered",
)
# These are of no use in judging an unused feature, and may be NaN, which JSON does not have.
_FIELDS_NOT_KEPT = ("x", "y", *TIME_FIELDS)
_DIGEST_DECIMALS = 5  # about a metre


class LayerBuilder:
    """The columns of one layer, read and set by name like a dict's items.

    A column that was never set reads as all null. Every column keeps a row for each feature read:
    dropping a feature only clears its place in `used`, and `to_table` leaves it out at the end.
    """

    def __init__(self, layer_name: str, ids: pa.Array) -> None:
        self.layer_name = layer_name
        self.columns: dict[str, pa.Array] = {"id": ids}
        self.used: Mask = np.ones(len(ids), bool)
        self.findings: list[Finding] = []
        # For the row of each unused feature, the values that its columns no longer have.
        self._unused: dict[int, dict[str, Any]] = {}
        self.dropped_digests: dict[str, str] = {}  # the value of `Layer.dropped_digests`

    def __len__(self) -> int:
        return len(self.used)

    def __getitem__(self, name: str) -> pa.Array:
        return self.columns[name] if name in self.columns else pa.nulls(len(self), pa.string())

    def __setitem__(self, name: str, values: Any) -> None:
        self.columns[name] = values

    def has(self, *names: str) -> Mask:
        """Return the rows in which any of these columns has a value."""
        mask = np.zeros(len(self), bool)
        for name in names:
            if name in self.columns:
                mask |= present(self.columns[name])
        return mask

    def report(self, rows: Mask, check: str, message: str, severity: Severity = "warning") -> None:
        """Add one finding for those of `rows` that are still used, if there are any."""
        indices = np.flatnonzero(rows & self.used)
        if len(indices):
            ids = tuple(self.columns["id"].take(indices[:MAX_IDS]).to_pylist())
            self.findings.append(
                Finding(check, severity, self.layer_name, message, ids=ids, count=len(indices))
            )

    def drop(self, rows: Mask, check: str, message: str, severity: Severity = "warning") -> None:
        """Report features and leave them out.

        This is the only way in which a feature is ever left out, so each one that is read is
        either used or reported.
        """
        self.report(rows, check, DROPPED_PREFIX + message, severity)
        if check in CHECKS_THAT_KEEP_FIELDS:
            self.keep_unused(rows & self.used, {"geometry": np.full(len(self), None)})
        self._keep_digests(np.flatnonzero(rows & self.used)[:MAX_IDS])
        self.used &= ~rows

    def _keep_digests(self, rows: NDArray[np.intp]) -> None:
        if not len(rows):
            return
        names = sorted(self.columns.keys() - {"exceptions", *TIME_FIELDS})
        for fields in pa.table({name: self.columns[name] for name in names}).take(rows).to_pylist():
            feature_id = fields.pop("id")
            content = [
                (name, round(value, _DIGEST_DECIMALS) if isinstance(value, float) else value)
                for name, value in fields.items()
                if value is not None
            ]
            digest = hashlib.blake2b(ascii(content).encode(), digest_size=8)
            self.dropped_digests[feature_id] = digest.hexdigest()

    def keep_unused(self, rows: Mask, values: dict[str, NDArray[Any]]) -> None:
        """List features in `unused_features`, with `values` in place of those columns."""
        for row in np.flatnonzero(rows)[:MAX_IDS].tolist():
            own = {name: column.item(row) for name, column in values.items()}
            self._unused.setdefault(row, {}).update(own)

    def unused_features(self) -> tuple[dict[str, Any], ...]:
        """Return the value of `Layer.unused_features`."""
        if not self._unused:
            return ()
        columns = {
            name: each for name, each in self.columns.items() if name not in _FIELDS_NOT_KEPT
        }
        rows = pa.table(columns).take(list(self._unused)).to_pylist()
        return tuple(
            {
                name: value.hex() if isinstance(value, bytes) else value
                for name, value in (fields | own).items()
                if value is not None
            }
            for fields, own in zip(rows, self._unused.values(), strict=True)
        )

    def example(self, name: str, rows: Mask) -> str:
        """Quote the column's value in the first of `rows` that is still used, for a message."""
        indices = np.flatnonzero(rows & self.used)
        return repr(self[name][int(indices[0])].as_py()) if len(indices) else ""

    def to_table(self) -> pa.Table:
        """Return the features that are used, without the columns that are entirely null."""
        filled = {
            name: values for name, values in self.columns.items() if values.null_count < len(values)
        }
        table = pa.table({"id": self.columns["id"]} | filled)
        return table if self.used.all() else table.filter(self.used)
