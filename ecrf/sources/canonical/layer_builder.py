"""A canonical layer under construction: its columns so far, and what was wrong with it."""

from typing import Any

import numpy as np
import pyarrow as pa

from ecrf.model.problems import MAX_IDS, Finding, Severity
from ecrf.sources.column_values import Mask, present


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
        self.report(rows, check, f"not used: {message}", severity)
        self.used &= ~rows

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
