"""Findings about boundaries, each with the period in which it is true.

They are compiled for the present and for every later period, and chosen by the clock when they are
read. So they stay true however old the compiled file is.
"""

from dataclasses import dataclass
from typing import Any, Self

from ecrf.model.problems import Finding
from ecrf.snapshot.stored_source import finding_from_json, finding_to_json

# The id of the check that warns of a gap which a planned change will open.
UPCOMING_GAP_CHECK = "upcoming-gap"


@dataclass(frozen=True)
class DatedFinding:
    """A finding that is true from `start` until just before `end`. Either may be infinite.

    The warning of an upcoming gap ends when the gap opens. Its reader decides how early it starts.
    """

    finding: Finding
    start: float
    end: float
    is_excepted: bool = False  # whether a steward has marked it as intended

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"finding": finding_to_json(self.finding)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        return cls(
            finding=finding_from_json(fields["finding"]),
            start=fields["start"],
            end=fields["end"],
            is_excepted=fields["is_excepted"],
        )
