"""The harm of a version's findings, as `ecrf.quality.harm` judged it and the cache keeps it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from ecrf.model.problems import Finding, worst_first
from ecrf.snapshot.stored_source import finding_from_json, finding_to_json


@dataclass(frozen=True)
class JudgedFindings:
    """For each finding as it was compiled, the one or more findings that say its harm."""

    parts: dict[Finding, list[Finding]] = field(default_factory=dict)
    # Harm depends on this setting, and the names of compiled files do not. None if never judged.
    gap_distance_m: float | None = None

    def rank(self, findings: Iterable[Finding]) -> list[Finding]:
        """Return the findings with their harm, worst first. One that was not judged has none."""
        judged = [part for finding in findings for part in self.parts.get(finding, [finding])]
        return sorted(judged, key=worst_first)

    def to_json(self) -> dict[str, Any]:
        findings = [
            {"compiled": finding_to_json(finding), "judged": list(map(finding_to_json, parts))}
            for finding, parts in self.parts.items()
        ]
        return {"findings": findings, "gap_distance_m": self.gap_distance_m}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        parts = {
            finding_from_json(entry["compiled"]): list(map(finding_from_json, entry["judged"]))
            for entry in content["findings"]
        }
        return cls(parts, content["gap_distance_m"])
