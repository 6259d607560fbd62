"""Exception codes, with which a steward marks a feature to say that a finding there is intended.

A feature's `exceptions` field lists codes. A code is the id of a check, unless the config says
which checks it stands for.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ecrf.model.layers import Kind, Layer
from ecrf.model.problems import Finding
from ecrf.snapshot.stored_source import StoredSource

# The ids of the checks that each code stands for.
ChecksByCode = Mapping[str, tuple[str, ...]]

_CODE_SEPARATORS = re.compile(r"[,;|\s]+")
# A finding of these checks is about one spot where features meet, so a mark on any of the features
# excepts the whole finding.
_JOINT_CHECKS = ("overlap", "stack", "gap", "upcoming-gap", "range-overlap", "one-way")


class _Mark(NamedTuple):
    """One feature's exception from one check."""

    check: str
    layer: str
    feature_id: str


class FilteredFindings(NamedTuple):
    """The findings that remain after exceptions, and how many exceptions each check had."""

    kept: list[Finding]
    excepted: Counter[str]


def _marks_in(layer: Layer, codes: ChecksByCode) -> Iterator[_Mark]:
    if "exceptions" not in layer.table.column_names:
        return
    for row in layer.table.drop_null().to_pylist():
        for code in _CODE_SEPARATORS.split(row["exceptions"]):
            for check in codes.get(code, (code.lower(),)):
                yield _Mark(check=check, layer=layer.summary.name, feature_id=row["id"])


def _read_marks(sources: list[StoredSource], codes: ChecksByCode) -> set[_Mark]:
    marks: set[_Mark] = set()
    for source in sources:
        for kind in Kind:
            for layer in source.layers(kind, ["id", "exceptions"]):
                marks.update(_marks_in(layer, codes))
    return marks


def _is_wholly_excepted(check: str, unmarked_ids: tuple[str, ...]) -> bool:
    """Return whether a finding in which some features are marked is dropped as one exception."""
    if check == "duplicate-address":
        # Two unmarked features would still be duplicates of each other.
        return len(unmarked_ids) < 2
    return check in _JOINT_CHECKS


def without_exceptions(
    findings: Iterable[Finding], sources: list[StoredSource], codes: ChecksByCode | None = None
) -> FilteredFindings:
    """Take the marked features out of the findings, and drop any finding that is left empty."""
    marks = _read_marks(sources, codes or {})
    excepted: Counter[str] = Counter()
    if not marks:
        return FilteredFindings(list(findings), excepted)

    kept = []
    for finding in findings:
        unmarked_ids = tuple(
            feature_id
            for feature_id in finding.ids
            if _Mark(finding.check, finding.layer, feature_id) not in marks
        )
        marked_count = len(finding.ids) - len(unmarked_ids)
        if not marked_count:
            kept.append(finding)
        elif _is_wholly_excepted(finding.check, unmarked_ids):
            excepted[finding.check] += 1
        else:
            excepted[finding.check] += marked_count
            if finding.count > marked_count:
                kept.append(replace(finding, ids=unmarked_ids, count=finding.count - marked_count))
    return FilteredFindings(kept, excepted)
