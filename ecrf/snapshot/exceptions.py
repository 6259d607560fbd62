"""Exception codes: a steward's mark on a feature, that a check's finding there is not a fault."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ecrf.model.layers import Kind
from ecrf.model.problems import Finding
from ecrf.snapshot.stored_source import StoredSource

# Each of these is about one place where features meet, so a mark on any of them covers it.
_OF_SEVERAL = ("overlap", "stack", "gap", "duplicate-address", "range-overlap", "one-way")


def _marked(
    sources: list[StoredSource], codes: Mapping[str, tuple[str, ...]]
) -> set[tuple[str, str, str]]:
    marks = set()
    for layer in (
        layer for s in sources for kind in Kind for layer in s.layers(kind, ["id", "exceptions"])
    ):
        if "exceptions" in layer.table.column_names:
            for row in layer.table.drop_null().to_pylist():
                for code in re.split(r"[,;|\s]+", row["exceptions"]):
                    checks = codes.get(code, (code.lower(),))
                    marks |= {(check, layer.summary.name, row["id"]) for check in checks}
    return marks


def without_exceptions(
    findings: Iterable[Finding],
    sources: list[StoredSource],
    codes: Mapping[str, tuple[str, ...]] = {},
) -> tuple[list[Finding], Counter[str]]:
    """What is left, and how many were excepted from each check. A code is a check's own name,
    unless `codes` says which checks it stands for."""
    marks, kept, excepted = _marked(sources, codes), [], Counter[str]()
    for finding in findings:
        ids = (
            tuple(i for i in finding.ids if (finding.check, finding.layer, i) not in marks)
            if marks
            else finding.ids
        )
        count = len(finding.ids) - len(ids)
        if (
            count
            and finding.check in _OF_SEVERAL
            and (finding.check != "duplicate-address" or len(ids) < 2)
        ):
            excepted[finding.check] += 1
        elif count:
            excepted[finding.check] += count
            kept += [replace(finding, ids=ids, count=finding.count - count)] * (
                finding.count > count
            )
        else:
            kept.append(finding)
    return kept, excepted
