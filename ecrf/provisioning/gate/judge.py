"""The gate, which decides whether new data may go live without a person's approval.

It compares the new data with the live data (rule 9 in docs/routing.md), and holds a change that:

- fails one of the operator's scenarios;
- loses or reroutes too many addresses or too much area, now or at a future date;
- opens a gap or an overlap;
- removes all the regions of peer servers; or
- has a critical finding, if the gate is "strict".

If the gate is "off", only the scenarios apply.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ecrf.client.results import check_answer
from ecrf.client.scenarios import read_scenarios
from ecrf.lost.messages import Errors, FindService, FindServiceResponse, LostError
from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.checks.run import check
from ecrf.quality.diff.changes import Diff
from ecrf.quality.diff.output import diff_as_json
from ecrf.quality.settings import CheckSettings
from ecrf.responder.responder import Responder
from ecrf.responder.settings import TreeSettings, ValidationSettings
from ecrf.responder.validator import Validator
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.store import SourceIds, Store

# Each future date costs a whole comparison, so data with more dates than this is compared at a
# sample of them. Addresses and boundaries each get their own sample.
MAX_DATES = 8
# Dates further ahead than this are ignored, because databases write "never" as a distant date.
_HORIZON_SECONDS = 30 * 366 * 86400
# A held version is stored in `live.json` and shown in /status, so its description is limited.
MAX_CHANGES_LISTED = 200


def _sample_future_dates(dates: set[float], now: float) -> list[float]:
    """Pick at most `MAX_DATES` of the future dates, evenly from the first to the last."""
    future = sorted(date for date in dates if now < date < now + _HORIZON_SECONDS)
    positions = np.linspace(0, len(future) - 1, min(len(future), MAX_DATES)).round()
    return [future[int(position)] for position in positions]


def _future_dates(old: Snapshot, new: Snapshot, now: float) -> list[float]:
    """Return dates at which features take effect or expire, in the parts of `new` that are new."""
    new_indexes = set(new.addresses.indexes) - set(old.addresses.indexes)
    address_dates = {date for index in new_indexes for date in index.changes}
    dates = set(_sample_future_dates(address_dates, now))
    if new.boundaries is not old.boundaries:
        boundary_dates = {date for layer in new.layers.values() for date in layer.changes}
        dates.update(_sample_future_dates(boundary_dates, now))
    return sorted(dates)


def _answer_or_error(response: object) -> FindServiceResponse | LostError:
    """Put a response in the form in which a LoST client gives it. A redirect is `notFound`."""
    if isinstance(response, FindServiceResponse):
        return response
    if isinstance(response, Errors):
        return LostError(response.errors[0].name, "")
    return LostError("notFound", "")


def _describe_excess(verb: str, share: float, name: str, limit: float) -> str:
    return f"it {verb} {share:.1%} of {name} (the limit is {limit * 100:g}%)"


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
        return diff_as_json(diff, MAX_CHANGES_LISTED)

    def _open_router(self, sources: SourceIds) -> Router:
        self._store.compile(sources)
        return Router(self._store.open(sources, updated={}, change_sets=[]), self._routing)

    def reasons_to_hold(
        self, before: SourceIds, after: SourceIds, accepted: SourceIds
    ) -> list[str]:
        """Return why `after` may not replace `before`. The list is empty if it may.

        `accepted` gives the content of each source that a person last accepted, or else its first.
        """
        if self._settings.gate == "off" and self._settings.scenarios is None:
            return []
        old = self._open_router(before)
        new = self._open_router(after)
        now = time.time()
        reasons = list(self._run_scenarios(new))
        if self._settings.gate == "off":
            return reasons

        if old.snapshot.boundaries.coverage and not new.snapshot.boundaries.coverage:
            reasons.append("it loses the peers' coverage")
        reasons += self._find_earliest_harm(old, new, now)
        if self._settings.gate == "strict" and not reasons:
            for finding in check(self._store, after, new, self._checks).findings:
                if finding.severity == "critical":
                    reasons.append(f"it has a critical finding: {finding}")
        return reasons

    def _find_earliest_harm(self, old: Router, new: Router, now: float) -> list[str]:
        """Return the harm that the new data does now, or else at the first date that has any."""
        reasons = list(self._find_harm(Diff(old, new, now)))
        if reasons:
            return reasons
        for date in _future_dates(old.snapshot, new.snapshot, now):
            reasons = list(self._find_harm(Diff(old, new, date)))
            if reasons:
                return [f"from {format_time(date)}, {reason}" for reason in reasons]
        return []

    def _find_harm(self, diff: Diff) -> Iterator[str]:
        """Yield a reason for each limit that is exceeded, and for each new gap or overlap."""
        max_lost = self._settings.most_lost_share
        max_rerouted = self._settings.most_rerouted_share
        for totals in diff.change_totals:
            if totals.lost > max_lost * totals.old_total:
                share = totals.lost / totals.old_total
                yield _describe_excess("loses", share, totals.name, max_lost)
            if totals.rerouted > max_rerouted * totals.old_total:
                share = totals.rerouted / totals.old_total
                yield _describe_excess("reroutes", share, totals.name, max_rerouted)
        for fault in diff.new_faults():
            yield f"it opens {fault}"

    def _run_scenarios(self, router: Router) -> Iterator[str]:
        """Yield a reason for each of the operator's scenarios that the data fails."""
        if self._settings.scenarios is None:
            return
        try:
            scenarios = read_scenarios(self._settings.scenarios)
        except InputError as error:
            yield f"its scenarios cannot be run: {error}"
            return
        # This stands in for a server that both routes and validates, with default settings.
        validator = Validator(router, ValidationSettings())
        responder = Responder(router, validator, "gate.localhost", "both", TreeSettings())
        for scenario in scenarios:
            validate = scenario.valid is not None
            request = FindService(scenario.place, scenario.service, validate=validate)
            response = responder.respond(request, time.time())
            passed, got = check_answer(scenario, _answer_or_error(response))
            if not passed:
                yield f"it fails the scenario {scenario.name}: got {got}"
