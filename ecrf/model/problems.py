"""The two kinds of problem with input: an error stops the work, and a finding is reported."""

from dataclasses import dataclass, field
from typing import Literal

Severity = Literal["critical", "warning"]

# What a fault does to calls. Severity is what the standards say of it, whatever it does.
Harm = Literal["wrong agency", "no route", "none"]
WRONG_AGENCY: Harm = "wrong agency"
NO_ROUTE_HARM: Harm = "no route"
NO_HARM: Harm = "none"
HARMS = (WRONG_AGENCY, NO_ROUTE_HARM, NO_HARM)  # the worst first
# A finding that has not been judged may be harmful, so it comes before those known not to be.
_RANK_OF_HARM = {WRONG_AGENCY: 0, NO_ROUTE_HARM: 1, None: 2, NO_HARM: 3}

# A finding lists at most this many feature ids. Its `count` still includes every feature.
MAX_IDS = 1000
_MAX_IDS_PRINTED = 5
# The message of a finding starts with this if its features were left out of the data.
DROPPED_PREFIX = "not used: "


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

    # `ecrf.quality.harm` fills in the rest. The harm is None until then, and in a diff.
    harm: Harm | None = None
    effect: str = ""  # what happens to the calls, in words
    addresses: int = 0  # those whose calls go wrong, or if none do, those that have the fault
    cause: str = ""  # the same for findings that have one cause, such as a street or a border
    fix: str = ""  # advice for this cause, if there is better than its check's in the catalog

    # For a finding with no shape, the id of the source whose features it lists, if that is known.
    # Two sources can have a layer of one name, with the same ids. It is not stored.
    source_id: str = field(default="", compare=False, repr=False)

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

    @property
    def is_harmful(self) -> bool:
        return self.harm in (WRONG_AGENCY, NO_ROUTE_HARM)

    def with_harm(self) -> str:
        """Describe the finding as `str` does, and then any harm that it does."""
        return f"{self}. Harm: {self.harm}; {self.effect}" if self.is_harmful else str(self)


def by_harm_and_severity(finding: Finding) -> tuple[int, bool]:
    """A sort key that puts the most harmful findings first, and among equals the critical ones."""
    return _RANK_OF_HARM[finding.harm], finding.severity != "critical"


def worst_first(finding: Finding) -> tuple[int, bool, int]:
    """A sort key like `by_harm_and_severity`, and then for the most addresses first."""
    return *by_harm_and_severity(finding), -finding.addresses
