"""Findings as i3 discrepancy reports, in one file for each responsible agency."""

import hashlib
import json
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.lost.pidflo import write_pidflo
from ecrf.model.layers import DIMENSION, column
from ecrf.model.problems import Finding
from ecrf.model.shapes import Point
from ecrf.model.times import format_time
from ecrf.quality.report import advice_for, position_of
from ecrf.quality.reports.placing import placed
from ecrf.snapshot.files import write_json
from ecrf.snapshot.stored_source import StoredSource

_PROBLEMS = {
    check: problem
    for problem, checks in {
        "Gap": "gap steward-gap no-route",
        "Overlap": "overlap stack",
        "BadGeometry": "no-geometry bad-coordinates wrong-geometry invalid-geometry not-snapped",
        "DuplicateAttribute": "duplicate-address duplicate-id",
        "OmittedField": "missing-value no-uri no-street no-number no-name",
        "IncorrectDataType": "field-format bad-date bad-flag outside-domain",
        "AddressRange": (
            "range-overlap range-gap bad-range zero-in-range parity descending-range point-range"
        ),
        "GeneralProvisioning": "missing-layer outside-provisioning unrecognized-layer",
        "MalformedUri": "bad-uri no-sip-uri bad-service-urn",
    }.items()
    for check in checks.split()
}


def _stewards(findings: list[Finding], sources: list[StoredSource]) -> dict[tuple[str, str], str]:
    """By layer and feature. Under the id "", each layer's first."""
    ids, found = pa.array(list({id_ for f in findings for id_ in f.ids}), pa.string()), {}
    for layer in (
        each for s in sources for kind in DIMENSION for each in s.layers(kind, ["id", "steward"])
    ):
        stewards = column(layer.table, "steward")
        if named := pc.unique(stewards.drop_null()).to_pylist():
            found[layer.summary.name, ""] = named[0]
            for row in layer.table.filter(pc.is_in(layer.table["id"], ids)).to_pylist():
                found[layer.summary.name, row["id"]] = row["steward"] or named[0]
    return found


def _by_steward(
    findings: list[Finding], sources: list[StoredSource]
) -> Iterator[tuple[str, Finding]]:
    """A fault between two agencies' features goes to both."""
    stewards = _stewards(findings, sources)
    by_id = {id_: steward for (_, id_), steward in stewards.items() if id_}
    for finding in placed(findings, sources):
        own = {stewards.get((finding.layer, id_)) or by_id.get(id_) for id_ in finding.ids}
        names = own - {None} or {stewards.get((finding.layer, ""))}
        yield from ((name or "unknown", finding) for name in names)


def _report(finding: Finding, reporter: dict[str, str]) -> dict[str, Any]:
    latitude, longitude = position_of(finding)
    report = reporter | {
        "reportType": "GisDiscrepancyReport",
        "discrepancyReportSubmitTimeStamp": format_time(int(time.time())),
        "problemSeverity": "Critical" if finding.severity == "critical" else "Minor",
        "problemService": "ECRF",
        "problemComments": advice_for(finding.check).mend,
        "problem": _PROBLEMS.get(finding.check, "OtherGis"),
        "layerIds": finding.layer,
        "detail": str(finding),
    }
    if latitude is not None and longitude is not None:
        report["location"] = write_pidflo(Point(latitude, longitude), "finding.invalid")
    digest = hashlib.sha256(json.dumps(vars(replace(finding, message=finding.check))).encode())
    return report | {"discrepancyReportId": digest.hexdigest()[:24]}


def write_discrepancies(
    folder: Path, findings: list[Finding], sources: list[StoredSource], reporter: dict[str, str]
) -> None:
    reports = defaultdict(list)
    for steward, finding in _by_steward(findings, sources):
        reports[re.sub(r"[^\w.-]|^\.", "_", steward.lower())[:100]].append(
            _report(finding, reporter)
        )
    for name, own in reports.items():
        write_json(folder / f"{name}.json", own)
