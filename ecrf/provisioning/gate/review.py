"""Applying every rule to one upload, now and at each future date.

At each date the new version is compared with the live one *at that date*, so harm that the live
data already has in store is not held against an upload.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ecrf.model.times import format_time
from ecrf.provisioning.gate.address_fields import judge_fields
from ecrf.provisioning.gate.address_limits import AddressLimits
from ecrf.provisioning.gate.agencies import judge_agencies
from ecrf.provisioning.gate.comparison import AreaComparison, Comparison
from ecrf.provisioning.gate.dates import Calendar, FutureDate
from ecrf.provisioning.gate.ground import judge_ground
from ecrf.provisioning.gate.harm import Harm, Rule
from ecrf.provisioning.gate.layers import judge_layers
from ecrf.provisioning.gate.local_aliases import AliasCalls
from ecrf.provisioning.gate.outcomes import Outcomes
from ecrf.provisioning.gate.peers import judge_peers
from ecrf.provisioning.gate.sample_calls import SampleCalls
from ecrf.provisioning.gate.settings import MAX_REASONS, GateSettings
from ecrf.provisioning.gate.shifts import judge_moved_records, judge_shifted_boundaries
from ecrf.provisioning.gate.taken_calls import judge_taken_calls
from ecrf.quality.diff.address_changes import AddressDiff


class Review:
    """One pass through time. `_outcomes` holds those of the points and the ranges so far."""

    def __init__(self, comparison: Comparison, settings: GateSettings, now: float) -> None:
        self._comparison = comparison
        self._versions = comparison.versions
        self._settings = settings
        self._now = now
        self._limits = AddressLimits(comparison, settings)
        self._outcomes: list[Outcomes] = []
        self._reported: set[tuple[Rule, str]] = set()

    def reasons(self) -> list[str]:
        """Return the harm that the upload does now, and any further harm at each later date.

        All of it is given, because a person who accepts the upload accepts all of it.
        """
        harms = [
            *self._judge_boundaries(self._versions.services, self._now),
            *judge_peers(self._comparison, self._settings, self._now),
            *judge_layers(self._comparison, self._settings),
            *AliasCalls(self._comparison, self._settings, self._now).judge(),
            *self._judge_in_full(self._now),
            *judge_taken_calls(self._comparison, self._settings, self._now),
        ]
        reasons = self._new_reasons(harms)
        for run in Calendar(self._comparison, self._outcomes, self._now).runs():
            if len(reasons) > MAX_REASONS:
                break
            for at, later_harms in self._judge_run(run):
                later = self._new_reasons(later_harms)
                reasons += [f"from {format_time(at)}, {reason}" for reason in later]
        return reasons

    def _new_reasons(self, harms: list[Harm]) -> list[str]:
        reasons = []
        for harm in sorted(harms, key=lambda harm: harm.rule):
            if (harm.rule, harm.subject) not in self._reported:
                self._reported.add((harm.rule, harm.subject))
                reasons.append(harm.reason)
        return reasons

    def _judge_boundaries(self, services: Iterable[str], at: float) -> Iterator[Harm]:
        if not self._versions.changed_polygons:
            return
        for service in self._versions.services:
            if service not in services:
                continue
            areas = AreaComparison(self._comparison, service, at, self._settings)
            if not areas.step.is_unchanged:
                yield from judge_agencies(areas, self._settings)
                yield from judge_shifted_boundaries(areas, self._settings)
                yield from judge_ground(areas, self._settings)

    def _judge_polygons(self, date: FutureDate) -> Iterator[Harm]:
        yield from self._judge_boundaries(date.services, date.at)
        if date.changes_peers:
            yield from judge_peers(self._comparison, self._settings, date.at)

    def _outcomes_of(self, diff: AddressDiff) -> list[Outcomes]:
        versions = self._versions
        return [
            Outcomes(versions.old.points, diff.points, versions),
            Outcomes(versions.old.sides, diff.ranges, versions),
        ]

    def _judge_in_full(self, at: float) -> Iterator[Harm]:
        """Compare all the addresses, and apply every rule about them."""
        comparison, settings = self._comparison, self._settings
        diff = AddressDiff(self._versions, at)
        self._outcomes = self._outcomes_of(diff)
        for outcomes in self._outcomes:
            yield from self._judge_outcomes(outcomes, at)
        for changes in (diff.points, diff.ranges):
            yield from judge_moved_records(comparison, changes, settings)
        yield from SampleCalls(comparison, self._outcomes, settings, at).judge()

    def _judge_outcomes(self, outcomes: Outcomes, at: float) -> Iterator[Harm]:
        yield from self._limits.judge(outcomes, at)
        yield from judge_fields(outcomes, self._settings)

    def _judge_run(self, run: list[FutureDate]) -> Iterator[tuple[float, list[Harm]]]:
        """Yield each date of a run with its harm."""
        if run[0].is_large:
            (date,) = run
            yield date.at, [*self._judge_polygons(date), *self._judge_in_full(date.at)]
            return

        at_end = self._compare_touched_streets(run)
        for date in run:
            harms = list(self._judge_polygons(date))
            for outcomes, later in zip(self._outcomes, at_end, strict=False):
                if rows := list(date.rows(outcomes)):
                    outcomes.copy_rows(later, np.array(rows))
                    if outcomes.is_affected(np.array(rows)).any():
                        harms += self._judge_outcomes(outcomes, date.at)
            yield date.at, harms

    def _compare_touched_streets(self, run: list[FutureDate]) -> list[Outcomes]:
        """Return the outcomes at the end of a run. They are right for the rows that it touches."""
        if not any(date.point_rows or date.side_rows for date in run):
            return []
        streets = {street for date in run for street in date.streets}
        for outcomes in self._outcomes:
            rows = [row for date in run for row in date.rows(outcomes)]
            streets.update(np.unique(outcomes.records.street_search_key[rows]).tolist())
            streets.update(np.unique(outcomes.new_street[:, rows]).tolist())
        diff = AddressDiff(self._versions, run[-1].at, np.array(list(streets), np.uint64))
        return self._outcomes_of(diff)
