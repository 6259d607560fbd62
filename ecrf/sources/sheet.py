"""A layer on its way to the canonical model: its columns so far, and what was wrong with it."""

from typing import Any

import numpy as np
import pyarrow as pa

from ecrf.model.problems import MOST_IDS, Finding, Severity
from ecrf.sources.values import Mask, present


class Sheet:
    def __init__(self, layer: str, ids: pa.Array) -> None:
        self.layer = layer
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
        """The rows in which any of these columns has a value."""
        mask = np.zeros(len(self), bool)
        for name in names:
            if name in self.columns:
                mask |= present(self.columns[name])
        return mask

    def note(self, rows: Mask, check: str, message: str, severity: Severity = "warning") -> None:
        """Report features that are still used."""
        at = np.flatnonzero(rows & self.used)
        if len(at):
            ids = tuple(self.columns["id"].take(at[:MOST_IDS]).to_pylist())
            self.findings.append(Finding(check, severity, self.layer, message, ids, len(at)))

    def drop(self, rows: Mask, check: str, message: str, severity: Severity = "warning") -> None:
        """Report features and leave them out: the only way in which one is ever left out."""
        self.note(rows, check, f"not used: {message}", severity)
        self.used &= ~rows

    def example(self, name: str, rows: Mask) -> str:
        at = np.flatnonzero(rows & self.used)
        return repr(self[name][int(at[0])].as_py()) if len(at) else ""

    def table(self) -> pa.Table:
        kept = {
            name: values for name, values in self.columns.items() if values.null_count < len(values)
        }
        table = pa.table({"id": self.columns["id"]} | kept)
        return table if self.used.all() else table.filter(self.used)
