"""What can be wrong: with the input as a whole (an error), or with features in it (a finding)."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["critical", "warning"]

# A finding lists this many ids at most; its count is always the whole.
MOST_IDS = 1000


class InputError(Exception):
    """A file, setting or argument that cannot be used. The message names it and says why."""


@dataclass(frozen=True)
class Finding:
    check: str
    severity: Severity
    layer: str
    message: str
    ids: tuple[str, ...] = ()
    count: int = 1
    shape: str = ""  # WKT, of a fault that is not simply at its features

    def __str__(self) -> str:
        shown = ", ".join(self.ids[:5]) + (", ..." if len(self.ids) > 5 else "")
        features = f"{self.count:,} features: {shown}" if self.count > len(self.ids[:5]) else shown
        return f"{self.layer}: {self.message}" + (f" ({features})" if self.ids else "")
