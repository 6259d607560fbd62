"""The contexts that the HTML report holds, within limits on its size and the time to write it."""

import json
from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

from ecrf.model.problems import Finding
from ecrf.quality.reports.finding_context import FindingContexts

# A context takes a few milliseconds to make, and a few kilobytes unless it shares its features.
MAX_CONTEXTS = 4000
MAX_BYTES = 10_000_000


class PageContexts:
    """The contexts of as many findings as fit. A feature that several of them have is kept once.

    `groups` has the findings that the page lists. They take turns, so that if not all fit, each
    group has contexts for its first findings.
    """

    def __init__(self, contexts: FindingContexts, groups: Sequence[Sequence[Finding]]) -> None:
        # The geometry and the properties of each distinct feature.
        self.features: list[list[Any]] = []
        self._positions: dict[str, int] = {}
        self._byte_count = 0
        self._by_finding: dict[Finding, dict[str, Any]] = {}

        self._listed = [finding for finding in chain(*zip_longest(*groups)) if finding]
        for finding in self._listed[:MAX_CONTEXTS]:
            if self._byte_count > MAX_BYTES:
                break
            collection = contexts.of(finding)
            positions = [self._position_of(feature) for feature in collection["features"]]
            self._by_finding[finding] = collection | {"features": positions}

    def of(self, finding: Finding) -> dict[str, Any] | None:
        """Return a finding's collection, with positions in `features` in place of its features."""
        return self._by_finding.get(finding)

    def notes(self) -> list[str]:
        """Return a line for the report's summary, if a limit applied."""
        count = sum(finding in self._by_finding for finding in self._listed)
        if count == len(self._listed):
            return []
        return [
            f"To keep this file small, {count:,} of the {len(self._listed):,} findings listed are"
            " drawn with what is around them: the first of each kind. The rest are drawn alone."
        ]

    def _position_of(self, feature: dict[str, Any]) -> int:
        content = [feature["geometry"], feature["properties"]]
        text = json.dumps(content, separators=(",", ":"))
        if text not in self._positions:
            self._positions[text] = len(self.features)
            self.features.append(content)
            self._byte_count += len(text)
        return self._positions[text]
