"""Running every check on a version of the data."""

from collections.abc import Iterable
from itertools import chain

from ecrf.model.problems import Finding
from ecrf.quality.checks import (
    ambiguous_addresses,
    boundaries,
    points,
    points_on_roads,
    ranges,
    synchronization,
    topology,
)
from ecrf.quality.checks.synchronization import Records
from ecrf.quality.report import Report
from ecrf.quality.settings import CheckSettings
from ecrf.quality.subject import Subject
from ecrf.routing.router import Router
from ecrf.snapshot.aliases import alias_partners
from ecrf.snapshot.exceptions import without_exceptions
from ecrf.snapshot.findings import stray_aliases
from ecrf.snapshot.store import SourceIds, Store

_ALWAYS = (
    boundaries.other_overlaps,
    boundaries.other_gaps,
    boundaries.gaps_between_stewards,
    boundaries.outside_provisioning,
    boundaries.uris_for_sip,
    points.duplicate_ids,
    points.duplicate_addresses,
    ambiguous_addresses.ambiguous_addresses,
    points.full_names,
    points.wrong_places,
    points.outside_the_state,
    ranges.overlapping_ranges,
    ranges.descending_ranges,
    ranges.ranges_from_zero,
    ranges.line_directions,
    topology.boundary_crossings,
    topology.loose_ends,
    topology.one_way_conflicts,
    points_on_roads.points_on_roads,
    points_on_roads.addresses_without_routes,
)
# Run where the config or the data's standard asks for them.
_ON_REQUEST = {
    "range-gap": ranges.range_gaps,
    "parity-flip": ranges.parity_flips,
    "unbalanced-range": ranges.unbalanced_ranges,
    "conflicting-names": ranges.conflicting_names,
}


def check(
    store: Store,
    sources: SourceIds,
    router: Router,
    settings: CheckSettings,
    msag: Records | None = None,
    ali: Records | None = None,
) -> Report:
    stored = store.sources(sources)
    subject = Subject(stored, router, settings)
    wanted = {*settings.also, *(name for rules in subject.rules.values() for name in rules.checks)}
    found: list[Iterable[Finding]] = [
        router.snapshot.join.all_findings,
        store.field_findings(sources),
        *(
            chain(source.findings, stray_aliases(source, partners))
            for source, partners in alias_partners(stored).items()
        ),
        *(each(subject) for each in _ALWAYS),
        *(each(subject) for name, each in _ON_REQUEST.items() if name in wanted),
    ]
    if msag:
        found.append(synchronization.msag_to_centerlines(subject, msag))
    if ali:
        found += (
            synchronization.ali_to_centerlines(subject, ali),
            synchronization.ali_to_points(subject, ali),
        )
    kept = (finding for finding in chain(*found) if finding.check not in settings.skip)
    findings, excepted = without_exceptions(kept, stored, settings.exception_codes)
    return Report(findings, subject.rates, excepted)
