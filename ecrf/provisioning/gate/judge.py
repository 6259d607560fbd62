"""`Gate`, which says why a change to the sources must wait for a person."""

import time
from typing import Any

from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.review import Review
from ecrf.provisioning.gate.scenarios import run_scenarios
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.checks.run import check
from ecrf.quality.diff.changes import Diff
from ecrf.quality.diff.modified import find_modified
from ecrf.quality.diff.output import diff_as_json
from ecrf.quality.settings import CheckSettings
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.store import SourceIds, Store

# A held version's description is stored in the state and shown in /status, so it is limited.
MAX_CHANGES_LISTED = 200


class Gate:
    """Judges changes to the sources. Each reason that it gives calls the new version "it"."""

    def __init__(
        self,
        store: Store,
        settings: GateSettings,
        routing: RoutingSettings,
        checks: CheckSettings,
        with_field_checks: bool,
    ) -> None:
        self._store = store
        self._settings = settings
        self._routing = routing
        self._checks = checks
        # Field checks need a source's original files, so the update runs them while it reads.
        self.with_field_checks = with_field_checks or settings.gate == "strict"

    def describe(self, live: SourceIds, proposed: SourceIds) -> dict[str, Any]:
        """Return what `proposed` would change, as the JSON that /status shows."""
        diff = Diff(self._open_router(live), self._open_router(proposed), time.time())
        modified = find_modified(
            self._store.sources_by_name(live), self._store.sources_by_name(proposed)
        )
        return diff_as_json(diff, list(modified), MAX_CHANGES_LISTED)

    def reasons_to_hold(
        self, before: SourceIds, after: SourceIds, accepted: SourceIds
    ) -> list[str]:
        """Return why `after` may not replace `before`, the most serious reason first.

        The list is empty if it may. `accepted` gives the content of each source that a person last
        accepted, or else its first.
        """
        settings = self._settings
        if settings.gate == "off" and settings.scenarios is None:
            return []
        new = self._open_router(after)
        reasons = list(run_scenarios(settings.scenarios, new)) if settings.scenarios else []
        if settings.gate == "off":
            return reasons

        old = self._open_router(before)
        reference = self._put_back_accepted(before, after, accepted)
        comparison = Comparison(
            old, new, None if reference == before else lambda: self._open_router(reference)
        )
        reasons += Review(comparison, settings, time.time()).reasons()
        if settings.gate == "strict" and not reasons:
            for finding in check(self._store, after, new, self._checks).findings:
                if finding.severity == "critical":
                    reasons.append(f"it has a critical finding: {finding.with_harm()}")
        return reasons

    def _put_back_accepted(
        self, before: SourceIds, after: SourceIds, accepted: SourceIds
    ) -> SourceIds:
        """Return `before`, with the accepted content of each source that is about to change.

        The other sources stay as they are, so one steward is not held for the moves of another.
        """
        return before | {
            name: source_id
            for name, source_id in accepted.items()
            if name in before
            and before[name] != after.get(name)
            and self._store.has_source(source_id)
        }

    def _open_router(self, sources: SourceIds) -> Router:
        self._store.compile(sources)
        return Router(self._store.open(sources, updated={}, change_sets=[]), self._routing)
