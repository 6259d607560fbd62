"""Findings as i3 `GisDiscrepancyReport` objects, in one file for each steward of the data.

A feature's steward is the agency that is responsible for it: its Discrepancy Agency ID.
"""

import hashlib
import json
import re
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.lost.pidflo import write_pidflo
from ecrf.model.layers import column
from ecrf.model.problems import Finding
from ecrf.model.shapes import Point
from ecrf.model.times import format_time
from ecrf.quality.reports.finding_shapes import read_spatial_layers, with_shapes
from ecrf.quality.reports.report import advice_on, position_of
from ecrf.snapshot.files import write_json
from ecrf.snapshot.stored_source import StoredSource, finding_to_json

# The values that i3 defines for a report's `problem`. Any other check is sent as OtherGis.
CHECKS_BY_PROBLEM = {
    "Gap": ("gap", "steward-gap", "no-route"),
    "Overlap": ("overlap", "stack"),
    "BadGeometry": (
        "no-geometry",
        "bad-coordinates",
        "wrong-geometry",
        "invalid-geometry",
        "not-snapped",
    ),
    "DuplicateAttribute": ("duplicate-address", "duplicate-id"),
    "OmittedField": ("missing-value", "no-uri", "no-street", "no-number", "no-name"),
    "IncorrectDataType": ("field-format", "bad-address", "bad-date", "bad-flag", "outside-domain"),
    "AddressRange": (
        "range-overlap",
        "range-gap",
        "bad-range",
        "zero-in-range",
        "parity",
        "swapped-sides",
        "descending-range",
        "point-range",
    ),
    "GeneralProvisioning": ("missing-layer", "outside-provisioning", "unrecognized-layer"),
    "MalformedUri": ("bad-uri", "no-sip-uri", "bad-service-urn"),
}
_PROBLEM_OF_CHECK = {
    check: problem for problem, checks in CHECKS_BY_PROBLEM.items() for check in checks
}

_UNKNOWN_STEWARD = "unknown"
# Well within the 255 bytes that file systems allow, for a name in ASCII.
_MAX_FILE_STEM_LENGTH = 100
_REPORT_ID_LENGTH = 24


def write_discrepancies(
    folder: Path, findings: list[Finding], sources: list[StoredSource], reporter: dict[str, str]
) -> None:
    """Write a JSON list of reports for each steward, named after the steward.

    `reporter` has the members that say who is reporting, which go into every report. A fault
    between two stewards' features is reported to both.
    """
    stewards = _Stewards(findings, sources)
    reports_by_file = defaultdict(list)
    for finding in with_shapes(findings, sources):
        for steward in stewards.find_responsible(finding):
            reports_by_file[_file_name(steward)].append(_make_report(finding, reporter))
    for file_name, reports in reports_by_file.items():
        write_json(folder / file_name, reports)


class _Stewards:
    """Knows the stewards of the features that some findings name."""

    def __init__(self, findings: list[Finding], sources: list[StoredSource]) -> None:
        ids = {feature_id for finding in findings for feature_id in finding.ids}
        wanted_ids = pa.array(list(ids), pa.string())
        # The first steward that a layer names stands in for any that it leaves blank.
        self._by_layer: dict[str, str] = {}
        self._by_layer_and_id: dict[tuple[str, str], str] = {}
        for layer in read_spatial_layers(sources, ["id", "steward"]):
            named = pc.unique(column(layer.table, "steward").drop_null()).to_pylist()
            if not named:
                continue
            layer_name, default = layer.summary.name, named[0]
            self._by_layer[layer_name] = default
            for row in layer.table.filter(pc.is_in(layer.table["id"], wanted_ids)).to_pylist():
                self._by_layer_and_id[layer_name, row["id"]] = row["steward"] or default
        # A finding has one layer, but its features may come from several.
        self._by_id = {
            feature_id: steward for (_, feature_id), steward in self._by_layer_and_id.items()
        }

    def find_responsible(self, finding: Finding) -> set[str]:
        """Return the stewards of a finding's features, or failing that, the one of its layer."""
        stewards = set()
        for feature_id in finding.ids:
            steward = self._by_layer_and_id.get((finding.layer, feature_id))
            steward = steward or self._by_id.get(feature_id)
            if steward:
                stewards.add(steward)
        return stewards or {self._by_layer.get(finding.layer) or _UNKNOWN_STEWARD}


def _file_name(steward: str) -> str:
    """The name comes from the data, so it must not be able to name a path or a hidden file."""
    stem = re.sub(r"[^\w.-]|^\.", "_", steward.lower())
    return f"{stem[:_MAX_FILE_STEM_LENGTH]}.json"


def _make_report(finding: Finding, reporter: dict[str, str]) -> dict[str, Any]:
    report = {
        **reporter,
        "reportType": "GisDiscrepancyReport",
        "discrepancyReportSubmitTimeStamp": format_time(int(time.time())),
        "problemSeverity": "Critical" if finding.severity == "critical" else "Minor",
        "problemService": "ECRF",
        "problemComments": advice_on(finding).fix,
        "problem": _PROBLEM_OF_CHECK.get(finding.check, "OtherGis"),
        "layerIds": finding.layer,
        "detail": str(finding),
    }
    latitude, longitude = position_of(finding)
    if latitude is not None and longitude is not None:
        report["location"] = write_pidflo(Point(latitude, longitude), "finding.invalid")
    report["discrepancyReportId"] = _make_report_id(finding)
    return report


def _make_report_id(finding: Finding) -> str:
    """Leave out the message and the harm, so that a fault keeps its id when reported again."""
    fields = finding_to_json(replace(finding, message=finding.check, harm=None))
    return hashlib.sha256(json.dumps(fields).encode()).hexdigest()[:_REPORT_ID_LENGTH]
