"""The limits on addresses that are lost, lose their route or change agency.

Each is applied to points and to ranges, for every source and for every agency of every service.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.model.layers import Kind
from ecrf.model.services import CORE
from ecrf.model.text import counted
from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.harm import SINCE_ACCEPTED, Harm, Rule, describe_share, name_agency
from ecrf.provisioning.gate.outcomes import JURISDICTION, Outcomes, sample_positions
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.arrays import Integers, Mask, count_true
from ecrf.quality.diff.address_changes import AddressDiff
from ecrf.routing.bulk import NO_ROUTE
from lvf.index.fingerprints import combine_hashes


class _AgencyCount(NamedTuple):
    """How many of one agency's records something happens to."""

    service: str
    route: int
    name: str
    records: int
    # The routes of all samples for the service, by which the agency's records are counted.
    routes: Integers


class AddressLimits:
    """Applies the limits to the outcomes of one upload, at any number of times."""

    def __init__(self, comparison: Comparison, settings: GateSettings) -> None:
        self._comparison = comparison
        self._settings = settings
        self._accepted_routes: dict[tuple[bool, tuple[int, ...]], Integers] = {}

    def judge(self, outcomes: Outcomes, at: float) -> Iterator[Harm]:
        yield from self._judge_lost_by_source(outcomes)
        yield from self._judge_shortened(outcomes)
        yield from self._judge_lost_by_agency(outcomes, at)
        changes_route = outcomes.before != outcomes.after
        if changes_route.any():
            # To gain a route is no harm.
            changes_route &= outcomes.has_partner & (outcomes.before != NO_ROUTE)
            has_route = outcomes.after != NO_ROUTE
            yield from self._judge_unrouted(outcomes, changes_route & ~has_route)
            yield from self._judge_moves(outcomes, changes_route & has_route, at)

    def _judge_lost_by_source(self, outcomes: Outcomes) -> Iterator[Harm]:
        settings, limit = self._settings, self._settings.most_lost_share
        for name, members in outcomes.sources_with(outcomes.is_lost):
            is_lost = outcomes.is_lost & members
            count, total = count_true(is_lost), count_true(members)
            whole, agency = f"the {outcomes.noun} of {name}", outcomes.name_most_affected(is_lost)
            unusable = self._count_newly_unusable(outcomes, name)
            if count > limit * total and not self._is_demolition(outcomes, is_lost, total):
                share = describe_share(count, total, whole, limit)
                yield Harm(Rule.SOURCE_LOST, whole, f"it loses {share}{agency}")
            elif min(count, unusable) > settings.stranded_limit:
                reason = (
                    f"it loses {count:,} of {whole}, and has {unusable:,} more features that cannot"
                    f" be used, which `ecrf check` lists (the limit is {settings.stranded_limit:,})"
                )
                yield Harm(Rule.ADDRESSES_UNROUTED, whole, reason + agency)

    def _judge_shortened(self, outcomes: Outcomes) -> Iterator[Harm]:
        settings = self._settings
        limit = max(settings.most_lost_share, settings.most_renamed_share)
        for name, members in outcomes.sources_with(outcomes.is_shortened):
            is_shortened = outcomes.is_shortened & members
            count, total = count_true(is_shortened), count_true(members)
            if settings.is_too_many(count, total, limit):
                whole = f"the {outcomes.noun} of {name}"
                share = describe_share(count, total, whole, limit)
                reason = f"it shortens {share}{outcomes.name_most_affected(is_shortened)}"
                yield Harm(Rule.FIELD_DAMAGED, f"shortens {whole}", reason)

    def _is_demolition(self, outcomes: Outcomes, is_lost: Mask, total: int) -> bool:
        """Whether the lost points are those of a building or two, however many units they had."""
        records, rows = outcomes.records, np.flatnonzero(is_lost)
        if not outcomes.are_points or not self._settings.most_lost_share or 2 * len(rows) > total:
            return False
        # Landmarks and mile markers have no number, and each is a place of its own.
        numbers = np.where(records.number[rows] < 0, -1 - rows, records.number[rows])
        buildings = np.unique(combine_hashes(records.street_in_town[rows], numbers))
        return len(buildings) <= self._settings.few_records // 2

    def _count_newly_unusable(self, outcomes: Outcomes, source_name: str) -> int:
        kind = Kind.ADDRESS_POINTS if outcomes.are_points else Kind.CENTERLINES
        before, after = (
            sum(
                layer.reported
                for source in router.snapshot.sources
                for layer in source.layers
                if source.name == source_name and layer.kind == kind
            )
            for router in (self._comparison.old, self._comparison.new)
        )
        return after - before

    def _judge_lost_by_agency(self, outcomes: Outcomes, at: float) -> Iterator[Harm]:
        """Damage that is a small share of the source may still be all of a small agency."""
        is_damaged = outcomes.is_blanked.any(axis=0)
        for field in JURISDICTION:
            is_damaged |= outcomes.changed(field)
        is_marked, limit = outcomes.is_lost | is_damaged, self._settings.agency_lost_limit
        for agency in self._count_by_agency(outcomes, outcomes.before, is_marked):
            if excess := self._describe_excess(outcomes, agency, limit, at):
                is_own = (agency.routes == agency.route).any(axis=0)
                if (is_own & is_damaged).any():
                    verb = "loses or damages"
                elif self._is_demolition(outcomes, is_own & is_marked, count_true(is_own)):
                    continue
                else:
                    verb = "loses"
                yield Harm(
                    Rule.AGENCY_LOST, f"{agency.name} {outcomes.noun}", f"it {verb} {excess}"
                )

    def _judge_unrouted(self, outcomes: Outcomes, is_unrouted: Mask) -> Iterator[Harm]:
        if not outcomes.are_points:
            # A range's position is an estimate. Redrawing a road a little can put it over an edge.
            metres = outcomes.metres_moved
            is_unrouted = is_unrouted & ((metres == 0) | (metres > self._settings.edge_tolerance_m))
        limit = self._settings.most_unrouted_records
        for agency in self._count_by_agency(outcomes, outcomes.before, is_unrouted):
            # Other services need not cover every address, so a point may be moved out of one.
            if agency.service in CORE and agency.records > limit:
                is_own = is_unrouted[outcomes.services.index(agency.service)]
                is_own = (is_own & (agency.routes == agency.route)).any(axis=0)
                records = counted(agency.records, "address" if outcomes.are_points else "range")
                reason = (
                    f"it leaves {records} of {agency.name} in the data but with no route"
                    f" (the limit is {limit:,}), such as"
                    f" {outcomes.records.describe(int(is_own.argmax()))}"
                )
                yield Harm(Rule.ADDRESSES_UNROUTED, f"{agency.name} {outcomes.noun}", reason)

    def _judge_moves(self, outcomes: Outcomes, moves_now: Mask, at: float) -> Iterator[Harm]:
        """Count moves from the accepted data, but hold only an upload that adds to them."""
        if not moves_now.any():
            return
        accepted = self._find_accepted_routes(outcomes, at)
        has_moved = (accepted != outcomes.after) & outcomes.has_partner
        has_moved &= (accepted != NO_ROUTE) & (outcomes.after != NO_ROUTE)
        adds_to_total = moves_now & has_moved
        note = SINCE_ACCEPTED if (has_moved & ~moves_now).any() else ""

        limit = self._settings.most_rerouted_share
        is_moved = has_moved.any(axis=(0, 1))
        sources = outcomes.sources_with(adds_to_total.any(axis=(0, 1)))
        for name, members in sources:
            count, total = count_true(is_moved & members), count_true(members)
            if count > limit * total and not self._is_few_ranges(outcomes, name, count):
                whole = f"the {outcomes.noun} of {name}"
                losers = self._count_by_agency(outcomes, accepted, has_moved & members)
                first = max(losers, key=lambda agency: agency.records)
                share = describe_share(count, total, whole, limit)
                reason = f"it reroutes {share}{note}; {first.name} loses {first.records:,}"
                yield Harm(Rule.SOURCE_REROUTED, whole, reason)

        limit = self._settings.agency_rerouted_limit
        losing_now = {
            (agency.service, agency.route)
            for agency in self._count_by_agency(outcomes, accepted, adds_to_total)
        }
        for agency in self._count_by_agency(outcomes, accepted, has_moved):
            if (agency.service, agency.route) not in losing_now:
                continue
            if excess := self._describe_excess(outcomes, agency, limit, at):
                subject = f"{agency.name} {outcomes.noun}"
                yield Harm(Rule.AGENCY_REROUTED, subject, f"it reroutes {excess}{note}")

    def _is_few_ranges(self, outcomes: Outcomes, source_name: str, count: int) -> bool:
        """A range counts as moved if one end does, so points measure a small move better."""
        sources = self._comparison.versions.old.sources
        has_points = any(len(s.index.points.number) for s in sources if s.name == source_name)
        return not outcomes.are_points and has_points and count <= self._settings.few_records

    def _find_accepted_routes(self, outcomes: Outcomes, at: float) -> Integers:
        """Return the route that each live sample has in the accepted data, or else its live one."""
        comparison = self._comparison
        if not comparison.has_earlier_steps:
            return outcomes.before
        # The accepted boundaries decide these routes, so they last until one of those changes.
        periods = tuple(decider.period(at) for decider in comparison.accepted.deciders.values())
        key = outcomes.are_points, periods
        if key not in self._accepted_routes:
            self._accepted_routes[key] = self._route_in_accepted(outcomes, at)
        routes = self._accepted_routes[key]
        return np.where((routes != NO_ROUTE) & outcomes.is_in_force, routes, outcomes.before)

    def _route_in_accepted(self, outcomes: Outcomes, at: float) -> Integers:
        comparison = self._comparison
        diff = AddressDiff(comparison.live_to_accepted, at)
        changes = diff.points if outcomes.are_points else diff.ranges
        routes: Integers = Outcomes(outcomes.records, changes, comparison.versions).after

        # A record that is not yet in force gets the route of its position.
        later = np.flatnonzero(~outcomes.records.is_in_force(at))
        x, y = sample_positions(outcomes.records.take(later))
        for number, service in enumerate(outcomes.services):
            of_later = comparison.routes.at(comparison.accepted, service, x, y, at)
            routes[number][:, later] = of_later.reshape(outcomes.samples_each, len(later))
        return routes

    def _count_by_agency(
        self, outcomes: Outcomes, routes: Integers, is_marked: Mask
    ) -> Iterator[_AgencyCount]:
        """For each agency in `routes` that has a marked sample, count the records that have one."""
        rows = np.flatnonzero(is_marked.any(axis=tuple(range(is_marked.ndim - 1))))
        if not len(rows):
            return
        marked_routes = np.where(is_marked[..., rows], routes[..., rows], NO_ROUTE)
        for service, of_all, of_marked in zip(
            outcomes.services, routes, marked_routes, strict=True
        ):
            for route in np.unique(of_marked[of_marked != NO_ROUTE]).tolist():
                yield _AgencyCount(
                    service=service,
                    route=route,
                    name=name_agency(self._comparison.routes.names[route], service),
                    records=count_true((of_marked == route).any(axis=0)),
                    routes=of_all,
                )

    def _describe_excess(
        self, outcomes: Outcomes, agency: _AgencyCount, limit: float, at: float
    ) -> str | None:
        """Return the agency's share in words, if it is over the limit."""
        if agency.records < min(2, self._settings.few_records + 1):
            return None
        total = count_true((agency.routes == agency.route).any(axis=0))
        if not self._settings.is_too_many(agency.records, total, limit):
            return None
        total += self._comparison.count_elsewhere(
            agency.service, agency.route, at, are_points=outcomes.are_points
        )
        if not self._settings.is_too_many(agency.records, total, limit):
            return None
        whole = f"the {outcomes.noun} of {agency.name}"
        return describe_share(agency.records, total, whole, limit)
