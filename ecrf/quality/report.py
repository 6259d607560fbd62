"""Findings, worst first, with what a steward needs beside them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import shapely

from ecrf.model.problems import Finding
from ecrf.quality.catalog import CATALOG, Advice

# Of records that match, as NENA and the Missouri standard cite it.
BENCHMARK = 0.98

_RANK = {check: at for at, check in enumerate(CATALOG)}
# These list every feature that shares one fault; for the others, a finding is one fault.
_WHOLE = ("overlap", "stack", "gap", "steward-gap", "duplicate-address", "range-overlap")


def advice_for(check: str) -> Advice:
    return CATALOG.get(check) or Advice(check, "")  # stored by another release


def position_of(finding: Finding) -> tuple[float | None, float | None]:
    """Latitude and longitude."""
    shape = shapely.from_wkt(finding.shape) if finding.shape else None
    if shape is None or shape.is_empty:
        return None, None
    inside = shape.point_on_surface()
    return round(inside.y, 7), round(inside.x, 7)


def as_json(finding: Finding, most_ids: int | None = None) -> dict[str, Any]:
    latitude, longitude = position_of(finding)
    return {
        "check": finding.check,
        "severity": finding.severity,
        "layer": finding.layer,
        "ids": finding.ids[:most_ids],
        "count": finding.count,
        "message": finding.message,
        "mend": advice_for(finding.check).mend,
        "latitude": latitude,
        "longitude": longitude,
    }


@dataclass(frozen=True)
class Group:
    """The findings of one check and severity."""

    findings: list[Finding]

    @property
    def advice(self) -> Advice:
        return advice_for(self.findings[0].check)

    @property
    def count(self) -> int:
        return sum(1 if f.shape or f.check in _WHOLE else f.count for f in self.findings)


@dataclass
class Report:
    findings: list[Finding]
    rates: dict[str, tuple[int, int]] = field(default_factory=dict)
    excepted: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.findings.sort(
            key=lambda f: (f.severity != "critical", _RANK.get(f.check, len(_RANK)), f.check)
        )

    @property
    def groups(self) -> list[Group]:
        return [
            Group(list(own)) for _, own in groupby(self.findings, lambda f: (f.severity, f.check))
        ]

    def notes(self) -> Iterator[str]:
        for name, (matched, whole) in self.rates.items():
            if whole:
                verdict = "meets" if matched / whole >= BENCHMARK else "is below"
                yield (
                    f"Match rate, {name}: {matched / whole:.2%} ({matched:,} of {whole:,}),"
                    f" which {verdict} the {BENCHMARK:.0%} benchmark"
                )
        if self.excepted:
            yield "Marked as exceptions: " + ", ".join(
                f"{n:,} {check}" for check, n in self.excepted.items()
            )

    def as_json(self) -> dict[str, Any]:
        return {
            "findings": list(map(as_json, self.findings)),
            "match_rates": {
                name: {"matched": matched, "of": whole}
                for name, (matched, whole) in self.rates.items()
            },
            "exceptions": dict(self.excepted),
        }
