"""The list of checks, and running them all on a version of the data."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ecrf.model.problems import Finding
from ecrf.quality.checks import (
    ambiguous_addresses,
    attributes,
    boundaries,
    copied_uris,
    dated_roads,
    duplicates,
    points_on_roads,
    ranges,
    synchronization,
    topology,
    unrouted,
)
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.checks.synchronization import Records
from ecrf.quality.harm.judge import Judge, JudgedFinding, of_source
from ecrf.quality.reports.report import Report
from ecrf.quality.settings import CheckSettings
from ecrf.routing.router import Router
from ecrf.snapshot.compile.aliases import alias_partners
from ecrf.snapshot.compile.exception_codes import without_exceptions
from ecrf.snapshot.compile.findings import stray_aliases
from ecrf.snapshot.compile.local_aliases import check_local_aliases
from ecrf.snapshot.store import SourceIds, Store
from ecrf.sources.schema.missing_layers import without_layers_found_elsewhere

Check = Callable[[CheckContext], Iterable[Finding]]

# A report warns of the gaps of the next ten years. A later date, such as 2099, stands for "never".
UPCOMING_GAP_SECONDS = 10 * 365 * 86_400

_NO_BOUNDARIES = (
    "The data has no service boundaries, so no call routes and no other fault changes a route."
    " Check again with the boundaries to see which faults would do harm."
)

# These always run.
_STANDARD_CHECKS: tuple[Check, ...] = (
    boundaries.find_outline_overlaps,
    boundaries.find_outline_gaps,
    boundaries.find_gaps_between_stewards,
    boundaries.find_features_outside_provisioning,
    boundaries.find_missing_sip_uris,
    copied_uris.find_copied_uris,
    duplicates.find_duplicate_ids,
    duplicates.find_duplicate_addresses,
    ambiguous_addresses.find_ambiguous_addresses,
    attributes.find_wrong_full_names,
    attributes.find_wrong_places,
    attributes.find_points_outside_the_state,
    ranges.find_overlapping_ranges,
    ranges.find_descending_ranges,
    ranges.find_ranges_from_zero,
    ranges.find_reversed_lines,
    topology.find_boundary_crossings,
    topology.find_unsnapped_ends,
    topology.find_one_way_conflicts,
    points_on_roads.compare_points_with_centerlines,
    dated_roads.find_roads_not_in_force,
    unrouted.find_addresses_without_routes,
)

# These run only if their id is in the config's `[check] also`, or in the `[rules] checks` of a
# built-in profile that the data was read with.
_ON_REQUEST: dict[str, Check] = {
    "range-gap": ranges.find_range_gaps,
    "parity-flip": ranges.find_parity_flips,
    "unbalanced-range": ranges.find_unbalanced_ranges,
    "conflicting-names": ranges.find_names_that_sound_alike,
}


class CheckResults(NamedTuple):
    """The findings, unsorted, and by check how many faults the data marks as exceptions."""

    judged: list[JudgedFinding]
    excepted: Counter[str]


def check(
    store: Store,
    sources: SourceIds,
    router: Router,
    settings: CheckSettings,
    msag: Records | None = None,
    ali: Records | None = None,
) -> Report:
    """Run the checks on some stored sources, and report everything that is wrong, with its harm.

    `router` must be built on the snapshot of the same sources. The report leaves out the checks
    that `settings` skips, and only counts the findings that the data marks as exceptions.
    """
    context = CheckContext(store.sources(sources), router, settings)
    judged, excepted = find_and_judge(context, store, msag, ali)
    return Report(
        findings=[each.finding for each in judged],
        rates=context.match_rates,
        excepted=excepted,
        caveat=caveat_on_harm(router),
    )


def caveat_on_harm(router: Router) -> str:
    return "" if router.snapshot.layers else _NO_BOUNDARIES


def find_and_judge(
    context: CheckContext, store: Store, msag: Records | None = None, ali: Records | None = None
) -> CheckResults:
    """Do the work of `check`, for a caller that must also know what each finding is about."""
    router, settings = context.router, context.settings
    findings = list(_collect_load_findings(context, store))
    for run_check in _select_checks(context):
        findings += run_check(context)
    if msag:
        findings += synchronization.compare_msag_with_centerlines(context, msag)
    if ali:
        findings += synchronization.compare_ali_with_centerlines(context, ali)
        findings += synchronization.compare_ali_with_points(context, ali)

    findings = [finding for finding in findings if finding.check not in settings.skip]
    findings, excepted = without_exceptions(findings, context.sources, settings.exception_codes)
    judge = Judge(router, context.sources, context.now, context.contested_points)
    return CheckResults(judge.judge_all(findings), excepted)


def _collect_load_findings(context: CheckContext, store: Store) -> Iterator[Finding]:
    """Yield the faults that reading and compiling the data find."""
    compiled = context.router.snapshot.boundaries
    yield from compiled.findings_at(context.now, with_excepted=True)
    yield from compiled.upcoming_gaps(context.now, UPCOMING_GAP_SECONDS, with_excepted=True)
    yield from without_layers_found_elsewhere(
        (finding for source in context.sources for finding in of_source(source, source.findings)),
        (layer for source in context.sources for layer in source.summaries),
    )
    for source, partners in alias_partners(context.sources).items():
        yield from of_source(source, store.field_findings(source.folder.name))
        yield from stray_aliases(source, partners)
    of_aliases = check_local_aliases(context.sources, context.router.book, context.now)
    for source_id, findings in of_aliases.items():
        yield from of_source(store.source(source_id), findings)


def _select_checks(context: CheckContext) -> list[Check]:
    requested = set(context.settings.also)
    for rules in context.rules_by_layer.values():
        requested.update(rules.checks)
    optional = [function for name, function in _ON_REQUEST.items() if name in requested]
    return [*_STANDARD_CHECKS, *optional]
