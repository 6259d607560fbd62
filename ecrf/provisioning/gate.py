"""The gate: whether new data may replace what is live without a person's say."""

import time
from collections.abc import Iterator

import numpy as np

from ecrf.client.results import judge
from ecrf.client.scenarios import read_scenarios
from ecrf.lost.messages import Errors, FindService, FindServiceResponse, LostError
from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.provisioning.settings import ReloadSettings
from ecrf.provisioning.state import Held, with_changes
from ecrf.quality.check import check
from ecrf.quality.diff import Diff
from ecrf.quality.diff_report import diff_as_json
from ecrf.quality.settings import CheckSettings
from ecrf.routing.responder import Responder
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings, TreeSettings, ValidationSettings
from ecrf.routing.validator import Validator
from ecrf.snapshot.store import SourceIds, Store, version_of

Changes = dict[str, str | None]

# Data with more dates than this is compared at an even spread of them, which ends with the last.
_MOST_DATES = 8
# Databases write "never" as a date centuries ahead.
_HORIZON_SECONDS = 30 * 366 * 86400
_MOST_LISTED = 200
_MOST_REASONS = 20


def _spread(dates: set[float], now: float) -> list[float]:
    ahead = sorted(date for date in dates if now < date < now + _HORIZON_SECONDS)
    places = np.linspace(0, len(ahead) - 1, min(len(ahead), _MOST_DATES)).round()
    return [ahead[int(place)] for place in places]


def _future_dates(old: Router, new: Router, now: float) -> list[float]:
    indexes = set(new.snapshot.addresses.indexes) - set(old.snapshot.addresses.indexes)
    layers = () if old.snapshot.join is new.snapshot.join else new.snapshot.layers.values()
    of_addresses = _spread({date for index in indexes for date in index.changes}, now)
    return sorted({*of_addresses, *_spread({d for layer in layers for d in layer.changes}, now)})


class Gate:
    def __init__(
        self,
        store: Store,
        settings: ReloadSettings,
        routing: RoutingSettings,
        checks: CheckSettings,
        checks_fields: bool,
    ) -> None:
        self._store = store
        self._settings = settings
        self._routing = routing
        self._checks = checks
        self.checks_fields = checks_fields or settings.gate == "strict"

    def _router(self, sources: SourceIds) -> Router:
        self._store.compile(sources)
        return Router(self._store.open(sources, {}, []), self._routing)

    def _too_much(self, diff: Diff) -> Iterator[str]:
        most_lost, most_rerouted = (
            self._settings.most_lost_share,
            self._settings.most_rerouted_share,
        )
        for tally in diff.tallies:
            for verb, count, most in (
                ("loses", tally.lost, most_lost),
                ("reroutes", tally.rerouted, most_rerouted),
            ):
                if count > most * tally.whole:
                    yield (
                        f"it {verb} {count / tally.whole:.1%} of {tally.subject}"
                        f" (the limit is {most * 100:g}%)"
                    )
        yield from (f"it opens {fault}" for fault in diff.new_faults())

    def _failed_scenarios(self, router: Router) -> Iterator[str]:
        if self._settings.scenarios is None:
            return
        try:
            scenarios = read_scenarios(self._settings.scenarios)
        except InputError as error:
            yield f"its scenarios cannot be run: {error}"
            return
        responder = Responder(
            router,
            Validator(router, ValidationSettings()),
            "gate.localhost",
            "both",
            TreeSettings(),
        )
        for scenario in scenarios:
            request = FindService(
                scenario.place, scenario.service, validate=scenario.valid is not None
            )
            response = responder.respond(request, time.time())
            fault = response.errors[0] if isinstance(response, Errors) else None
            answer = response if isinstance(response, FindServiceResponse) else None
            passed, got = judge(
                scenario, answer or LostError(fault.name if fault else "notFound", "")
            )
            if not passed:
                yield f"it fails the scenario {scenario.name}: got {got}"

    def _reasons(self, before: SourceIds, after: SourceIds) -> list[str]:
        old, new, now = self._router(before), self._router(after), time.time()
        reasons = list(self._failed_scenarios(new))
        if self._settings.gate == "off":
            return reasons
        if old.snapshot.join.coverage and not new.snapshot.join.coverage:
            reasons.append("it loses the peers' coverage")
        for at in (now, *_future_dates(old, new, now)):
            if found := list(self._too_much(Diff(old, new, at))):
                reasons += found if at == now else [f"from {format_time(at)}, {r}" for r in found]
                break
        if self._settings.gate == "strict" and not reasons:
            findings = check(self._store, after, new, self._checks).findings
            reasons += [
                f"it has a critical finding: {f}" for f in findings if f.severity == "critical"
            ]
        return reasons

    def sift(self, before: SourceIds, changes: Changes) -> tuple[SourceIds, Held | None]:
        """What may go live, and what is held. One steward's fault holds back no other."""
        whole = with_changes(before, changes)
        is_open = self._settings.gate == "off" and self._settings.scenarios is None
        if is_open or not (reasons := self._reasons(before, whole)):
            return whole, None
        after, held = before, dict(changes)
        # While a source is missing, a new one may be part of it, and would lie on top of it.
        for name in [n for n in changes if n in before or None not in changes.values()]:
            one_more = with_changes(after, {name: changes[name]})
            if len(held) > 1 and not self._reasons(after, one_more):
                after = one_more
                del held[name]
        if after != before and not (reasons := self._reasons(after, whole)):
            return whole, None
        diff = diff_as_json(
            Diff(self._router(after), self._router(whole), time.time()), _MOST_LISTED
        )
        return after, Held(held, version_of(whole), reasons[:_MOST_REASONS], diff)
