"""The two kinds of problem with input: an error stops the work, and a finding is reported."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["critical", "warning"]

# A finding lists at most this many feature ids. Its `count` still includes every feature.
MAX_IDS = 1000
_MAX_IDS_PRINTED = 5


class InputError(Exception):
    """A file, setting or argument that cannot be used. The message names it and says why."""


@dataclass(frozen=True)
class Finding:
    """One fault in the data, and the features of one layer that have it."""

    check: str  # the id of the check that found it
    severity: Severity
    layer: str
    message: str
    ids: tuple[str, ...] = ()
    count: int = 1
    # Where the fault is, as WKT, if the features alone do not show it. A gap is an example.
    shape: str = ""

    def __str__(self) -> str:
        summary = f"{self.layer}: {self.message}"
        if not self.ids:
            return summary
        printed = self.ids[:_MAX_IDS_PRINTED]
        features = ", ".join(printed)
        if len(self.ids) > len(printed):
            features += ", ..."
        if self.count > len(printed):
            features = f"{self.count:,} features: {features}"
        return f"{summary} ({features})"
