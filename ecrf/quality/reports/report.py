"""A report: findings sorted with the most harmful first, match rates, and counts of exceptions."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import shapely

from ecrf.model.problems import (
    HARMS,
    NO_HARM,
    NO_ROUTE_HARM,
    WRONG_AGENCY,
    Finding,
    Harm,
    by_harm_and_severity,
)
from ecrf.quality.catalog import CATALOG, Advice

# The share of records that should match, which Missouri section 13 cites as the usual benchmark.
BENCHMARK = 0.98

HARM_HEADINGS: dict[Harm, str] = {
    WRONG_AGENCY: "Calls go to the wrong agency",
    NO_ROUTE_HARM: "Calls get no route",
    NO_HARM: "No call is harmed",
}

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
# These give a finding for each field, so one address may be in several of their findings.
_CHECKS_OF_FIELDS = ("missing-value", "field-format", "outside-domain", "text-style")


class MatchRate(NamedTuple):
    """How many records of one set were found in another."""

    matched: int
    total: int


def advice_for(check: str) -> Advice:
    """Look a check up in the catalog. A finding stored by another release may not be there."""
    return CATALOG.get(check, Advice(title=check, fix=""))


def advice_on(finding: Finding) -> Advice:
    """Return the advice for a finding's check, with the fix for its own cause if it has one."""
    advice = advice_for(finding.check)
    return advice._replace(fix=finding.fix) if finding.fix else advice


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
        "mend": advice_on(finding).fix,
        "latitude": latitude,
        "longitude": longitude,
        "harm": finding.harm,
        "effect": finding.effect,
        "addresses": finding.addresses,
        "cause": finding.cause,
    }


def lists_faults(finding: Finding) -> bool:
    """Return whether each of a finding's features is a fault of its own.

    A finding with a shape is one fault, at that place. One without a shape usually lists features
    that each have the same fault, such as a blank field, and then each of them counts.
    """
    return not finding.shape and finding.check not in _CHECKS_OF_SHARED_FAULTS


def count_faults(findings: list[Finding]) -> int:
    """Count the things that there are to fix."""
    return sum(finding.count if lists_faults(finding) else 1 for finding in findings)


@dataclass(frozen=True)
class Cause:
    """The findings of one group that have one cause, such as a street. There is at least one."""

    findings: list[Finding]

    @property
    def label(self) -> str:
        return self.findings[0].cause

    @property
    def count(self) -> int:
        """The number of faults, which may be more than the number of findings."""
        return count_faults(self.findings)

    @property
    def addresses(self) -> int:
        return sum(finding.addresses for finding in self.findings)


@dataclass(frozen=True)
class Group:
    """The findings with one harm, severity, check and fix. There is at least one."""

    findings: list[Finding]

    @property
    def advice(self) -> Advice:
        return advice_on(self.findings[0])

    @property
    def count(self) -> int:
        """The number of faults, which may be more than the number of findings."""
        return count_faults(self.findings)

    @property
    def addresses(self) -> int:
        """The addresses affected. For faults of fields, it is the least that there can be."""
        if self.findings[0].check not in _CHECKS_OF_FIELDS:
            return sum(finding.addresses for finding in self.findings)
        most_by_layer: Counter[str] = Counter()
        for finding in self.findings:
            most_by_layer[finding.layer] = max(most_by_layer[finding.layer], finding.addresses)
        return most_by_layer.total()

    @property
    def causes(self) -> list[Cause]:
        runs = groupby(self.findings, key=lambda finding: finding.cause)
        return [Cause(list(findings)) for _, findings in runs]


def _group_order(finding: Finding) -> tuple[int, bool, int, str, str]:
    """Sort by harm, then by severity, then by the catalog's order, with unknown checks last."""
    position = _CATALOG_ORDER.get(finding.check, len(_CATALOG_ORDER))
    return *by_harm_and_severity(finding), position, finding.check, finding.fix


def _in_report_order(findings: list[Finding]) -> Iterator[Finding]:
    """Within a group, keep each cause together, those with the most addresses first."""
    for _, group in groupby(sorted(findings, key=_group_order), key=_group_order):
        by_cause = defaultdict(list)
        for finding in group:
            by_cause[finding.cause].append(finding)
        for cause in sorted(map(Cause, by_cause.values()), key=lambda cause: -cause.addresses):
            yield from sorted(cause.findings, key=lambda finding: -finding.addresses)


def _cause_as_json(cause: Cause) -> dict[str, Any]:
    first = cause.findings[0]
    return {
        "cause": cause.label,
        "harm": first.harm,
        "check": first.check,
        "severity": first.severity,
        "count": cause.count,
        "addresses": cause.addresses,
        "mend": advice_on(first).fix,
    }


@dataclass
class Report:
    """The result of a check or a diff. Making one sorts `findings` in place."""

    findings: list[Finding]
    # By what was compared, like "ALI to centerlines".
    rates: dict[str, MatchRate] = field(default_factory=dict)
    # By check, how many faults were left out because the data marks them as exceptions.
    excepted: Counter[str] = field(default_factory=Counter)
    # What a reader must know to understand the harms, such as that there are no boundaries.
    caveat: str = ""

    def __post_init__(self) -> None:
        self.findings[:] = _in_report_order(self.findings)

    @property
    def groups(self) -> list[Group]:
        return [Group(list(findings)) for _, findings in groupby(self.findings, key=_group_order)]

    @property
    def harm_counts(self) -> dict[Harm, int]:
        """The number of faults that do each harm, the worst first."""
        return {
            harm: count_faults([finding for finding in self.findings if finding.harm == harm])
            for harm in HARMS
        }

    def notes(self) -> Iterator[str]:
        """Yield a line of text for the caveat, for each match rate, and for the exceptions."""
        if self.caveat:
            yield self.caveat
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
            "harm_counts": self.harm_counts,
            "causes": [_cause_as_json(cause) for group in self.groups for cause in group.causes],
        }
