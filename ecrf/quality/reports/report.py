"""A report: findings sorted with the most serious first, match rates, and counts of exceptions."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import shapely

from ecrf.model.problems import Finding
from ecrf.quality.catalog import CATALOG, Advice

# The share of records that should match, which Missouri section 13 cites as the usual benchmark.
BENCHMARK = 0.98

_CATALOG_ORDER = {check: position for position, check in enumerate(CATALOG)}

# A finding of these checks is one fault, however many features are involved in it.
_CHECKS_OF_SHARED_FAULTS = (
    "overlap",
    "stack",
    "gap",
    "upcoming-gap",
    "steward-gap",
    "duplicate-address",
    "range-overlap",
)


class MatchRate(NamedTuple):
    """How many records of one set were found in another."""

    matched: int
    total: int


def advice_for(check: str) -> Advice:
    """Look a check up in the catalog. A finding stored by another release may not be there."""
    return CATALOG.get(check, Advice(title=check, fix=""))


def position_of(finding: Finding) -> tuple[float, float] | tuple[None, None]:
    """Return the latitude and longitude of a point on the finding's shape, if it has one."""
    if not finding.shape:
        return None, None
    shape = shapely.from_wkt(finding.shape)
    if shape.is_empty:
        return None, None
    point = shape.point_on_surface()
    return round(point.y, 7), round(point.x, 7)


def as_json(finding: Finding, max_ids: int | None = None) -> dict[str, Any]:
    """Return a finding in its released JSON form. `max_ids` shortens `ids`, but not `count`."""
    latitude, longitude = position_of(finding)
    return {
        "check": finding.check,
        "severity": finding.severity,
        "layer": finding.layer,
        "ids": finding.ids[:max_ids],
        "count": finding.count,
        "message": finding.message,
        "mend": advice_for(finding.check).fix,
        "latitude": latitude,
        "longitude": longitude,
    }


def count_faults(findings: list[Finding]) -> int:
    """Count the things that there are to fix.

    A finding with a shape is one fault, at that place. One without a shape usually lists features
    that each have the same fault, such as a blank field, and then each of them counts.
    """
    return sum(
        1 if finding.shape or finding.check in _CHECKS_OF_SHARED_FAULTS else finding.count
        for finding in findings
    )


@dataclass(frozen=True)
class Group:
    """The findings of one check and one severity. There is at least one."""

    findings: list[Finding]

    @property
    def advice(self) -> Advice:
        return advice_for(self.findings[0].check)

    @property
    def count(self) -> int:
        """The number of faults, which may be more than the number of findings."""
        return count_faults(self.findings)


def _report_order(finding: Finding) -> tuple[bool, int, str]:
    """Sort critical findings first, then by the catalog's order, with unknown checks last."""
    position = _CATALOG_ORDER.get(finding.check, len(_CATALOG_ORDER))
    return finding.severity != "critical", position, finding.check


@dataclass
class Report:
    """The result of a check or a diff. Making one sorts `findings` in place."""

    findings: list[Finding]
    # By what was compared, like "ALI to centerlines".
    rates: dict[str, MatchRate] = field(default_factory=dict)
    # By check, how many faults were left out because the data marks them as exceptions.
    excepted: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.findings.sort(key=_report_order)

    @property
    def groups(self) -> list[Group]:
        runs = groupby(self.findings, key=lambda finding: (finding.severity, finding.check))
        return [Group(list(findings)) for _, findings in runs]

    def notes(self) -> Iterator[str]:
        """Yield a line of text for each match rate, and one for the exceptions."""
        for name, rate in self.rates.items():
            if not rate.total:
                continue
            share = rate.matched / rate.total
            verdict = "meets" if share >= BENCHMARK else "is below"
            yield (
                f"Match rate, {name}: {share:.2%} ({rate.matched:,} of {rate.total:,}),"
                f" which {verdict} the {BENCHMARK:.0%} benchmark"
            )
        if self.excepted:
            counts = [f"{count:,} {check}" for check, count in self.excepted.items()]
            yield f"Marked as exceptions: {', '.join(counts)}"

    def as_json(self) -> dict[str, Any]:
        return {
            "findings": [as_json(finding) for finding in self.findings],
            "match_rates": {
                name: {"matched": rate.matched, "of": rate.total}
                for name, rate in self.rates.items()
            },
            "exceptions": dict(self.excepted),
        }
