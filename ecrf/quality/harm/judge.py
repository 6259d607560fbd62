"""How each check is judged, and turning the verdicts into findings that say their harm.

A finding comes in one of four forms, by what it knows of its subject:

- a `FeatureFinding` has the rows of its points or centerlines;
- a `RecordFinding` has the addresses of an MSAG or ALI record;
- a `SourceFinding` was made as its source was read, and has only its features' ids;
- a plain `Finding` is about the boundaries of all the sources together.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import SIDES, UNRECOGNIZED, Kind, merge_layers
from ecrf.model.problems import DROPPED_PREFIX, MAX_IDS, NO_ROUTE_HARM, Finding
from ecrf.model.text import counted
from ecrf.quality.features import FeatureFinding, Features, RecordFinding, RowGroups
from ecrf.quality.harm import advice, layers, unused
from ecrf.quality.harm.addresses_in_area import AddressFinder
from ecrf.quality.harm.areas import AreaJudge
from ecrf.quality.harm.calls import Calls
from ecrf.quality.harm.points import PointJudge
from ecrf.quality.harm.ranges import RangeJudge
from ecrf.quality.harm.records import RecordJudge
from ecrf.quality.harm.unnamed import StreetFinder
from ecrf.quality.harm.verdict import Verdict, harmless
from ecrf.quality.roads import Roads, Sides
from ecrf.routing.router import Router
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.canonical import centerlines
from ecrf.sources.canonical.layer_builder import CHECKS_THAT_KEEP_FIELDS

# Any other fault of an address point is judged by a call that gives the point's address.
_POINT_JUDGES: dict[str, Callable[[PointJudge, RowGroups], list[Verdict]]] = {
    "duplicate-address": PointJudge.duplicates,
    "ambiguous-address": PointJudge.with_and_without_unit,
    "no-route": PointJudge.by_position,
    "outside-provisioning": PointJudge.by_position,
    "bad-coordinates": PointJudge.by_position,
}
_RANGE_JUDGES: dict[str, Callable[[RangeJudge, RowGroups], list[Verdict]]] = {
    "range-overlap": RangeJudge.overlaps,
    "no-route": RangeJudge.by_position,
    "outside-provisioning": RangeJudge.by_position,
    "crosses-boundary": RangeJudge.by_position,
    "line-direction": RangeJudge.reversed_lines,
    "parity-flip": RangeJudge.parity_flips,
    "swapped-sides": RangeJudge.swapped_sides,
    "road-not-in-force": RangeJudge.not_in_force,
    "range-gap": RangeJudge.missing_numbers,
}
# Findings from reading a source, whose points or centerlines are in use and are looked up by id.
_CHECKS_OF_USED_FEATURES = ("outside-provisioning", "bad-date", "unknown-stage")
_CHECKS_OF_UNUSABLE_LAYERS = (
    "unrecognized-layer",
    "unusable-layer",
    "schema-misfit",
    "all-rows-filtered",
)
_CHECKS_OF_UNUSED_RANGES = ("bad-range", "zero-in-range", "parity")
_KINDS_OF_ADDRESSES = (Kind.ADDRESS_POINTS, Kind.CENTERLINES)

# A range is tried at dozens of numbers. This keeps their arrays to about 100 MB.
_FAULTS_AT_ONCE = 20_000

# Why a fault changes no route, for the checks and the cases that need no test call.
_NOT_READ = "it is not read, so no call is routed by it"
_USED_AS_WRITTEN = "the range is used as it is written"
_NO_ALIAS = "addresses are still found under their own names"
_WHY_HARMLESS = {
    "no-street": "it has no address that a call could give",
    "no-number": "it has no address that a call could give",
    "bad-address": "it has no address that a call could give",
    "filtered-rows": "the rows are left out on purpose; any ground left uncovered is a gap",
    "no-range": "no address depends on it: a point on the road is routed by its own position",
    "missing-value": "a feature or a range that a blank makes unusable has a finding of its own",
    "stack": "the inner agency gets the calls, and the outer one is returned after it",
    "invalid-geometry": "it is used as repaired; any gap or overlap has a finding of its own",
    "no-sip-uri": "its calls are answered with the URI that it has",
    "bad-service-urn": "the boundary is used for its layer's own service",
    "descending-range": _USED_AS_WRITTEN,
    "zero-in-range": _USED_AS_WRITTEN,
    "unbalanced-range": _USED_AS_WRITTEN,
    "parity": "the range is still used",
    "not-snapped": "calls are not routed along roads",
    "one-way": "calls are not routed along roads",
    "unrecognized-layer": _NOT_READ,
    "missing-layer": "nothing is read from it; a service that lacks boundaries is reported apart",
    "stray-alias": _NO_ALIAS,
    "bad-alias": _NO_ALIAS,
    "unreviewed-alias": _NO_ALIAS,
    "alias-target": _NO_ALIAS,
    "alias-conflict": _NO_ALIAS,
}
_DECIDES_NO_ROUTE = "this decides no call's route"
_NO_BOUNDARIES = "no call routes with or without this fault, since there are no service boundaries"
_NO_PEER = Verdict(NO_ROUTE_HARM, "calls from the peer's area are not referred to it")
# An earlier release stored no details of the features that it dropped.
_NOT_KEPT = Verdict(NO_ROUTE_HARM, "calls that depend on it may have no route; run ecrf check")


@dataclass(frozen=True)
class SourceFinding(Finding):
    """A finding with the source that it is about, since ids are unique only within one."""

    source: StoredSource | None = field(default=None, compare=False, repr=False)


def of_source(source: StoredSource, findings: Iterable[Finding]) -> Iterator[Finding]:
    return (SourceFinding(**vars(finding), source=source) for finding in findings)


class JudgedFinding(NamedTuple):
    """A finding with its harm, and the finding that it was made from, which knows its subject."""

    finding: Finding
    original: Finding


class _Fault(NamedTuple):
    """One of the faults that a finding lists."""

    feature_id: str
    verdict: Verdict


class Judge:
    """Judges the findings of one version of the data.

    `contested_points` is `PointJudge`'s `contested`, for the rows of a `FeatureFinding`.
    """

    def __init__(
        self,
        router: Router,
        sources: list[StoredSource],
        at: float,
        contested_points: Collection[int] | None = None,
    ) -> None:
        self._router = router
        self._at = at
        self._contested_points = contested_points
        self._calls = Calls(router, sources, at)
        self._addresses = AddressFinder(router, at)
        self._areas = AreaJudge(self._calls, self._addresses)
        self._records = RecordJudge(self._calls)
        self._unused: dict[tuple[StoredSource, str], dict[str, unused.Fields]] = {}
        self._street_finder = cache(StreetFinder)

    def judge_all(self, findings: Sequence[Finding]) -> list[JudgedFinding]:
        """Return the findings with their harm. One that mixes harms becomes one for each."""
        # The findings of one check about one table are judged together, for speed.
        batches: dict[tuple[str, Features], list[FeatureFinding]] = defaultdict(list)
        judged = []
        for finding in findings:
            if isinstance(finding, FeatureFinding) and finding.features is not None:
                batches[finding.check, finding.features].append(finding)
            else:
                judged += [JudgedFinding(part, finding) for part in self.judge(finding)]
        for (check, features), batch in batches.items():
            judged += self._judge_batch(check, features, batch)
        return judged

    def judge(self, finding: Finding) -> list[Finding]:
        """Judge one finding that is not a `FeatureFinding`."""
        if isinstance(finding, SourceFinding) and finding.source:
            outcome = self._judge_in_source(finding, finding.source)
        elif isinstance(finding, RecordFinding):
            outcome = self._records.judge(finding) if self._calls.services else _harmless(finding)
        else:
            outcome = self._judge_boundaries(finding)
        if isinstance(outcome, Verdict):
            return [self._with_verdict(finding, outcome)]
        return self._split(finding, outcome)

    def _judge_boundaries(self, finding: Finding) -> Verdict:
        at = self._starts.get(finding, self._at)
        match finding.check:
            case "overlap":
                return self._areas.overlap(finding, at)
            case "gap":
                return self._areas.gap(finding, at)
            case "upcoming-gap":
                verdict = self._areas.gap(finding, at)
                return verdict._replace(effect=f"once it opens, {verdict.effect}", fix="")
            case "copied-uri":
                return self._areas.copied_uri(finding, at)
            case "steward-gap":
                return self._areas.between_stewards(finding, at)
            case "missing-layer":
                return layers.judge_missing_layer(finding, self._calls, self._addresses, at)
        return _harmless(finding)

    @cached_property
    def _starts(self) -> dict[Finding, float]:
        return self._router.snapshot.boundaries.finding_starts(self._at)

    def _judge_in_source(self, finding: Finding, source: StoredSource) -> Verdict | list[_Fault]:
        summary = next((each for each in source.summaries if each.name == finding.layer), None)
        kind, check = summary and summary.kind, finding.check
        is_dropped = finding.message.startswith(DROPPED_PREFIX)
        if kind == Kind.COVERAGE and is_dropped and check in ("bad-peer", *CHECKS_THAT_KEEP_FIELDS):
            return _NO_PEER
        # Rows that a filter leaves out can be read, so their addresses can be tried one by one.
        can_be_tried = check == "all-rows-filtered" and kind in _KINDS_OF_ADDRESSES
        is_unusable = check in _CHECKS_OF_UNUSABLE_LAYERS and finding.severity == "critical"
        if (is_unusable and not can_be_tried) or check == "empty-layer":
            return layers.judge_unusable_layer(kind or UNRECOGNIZED, self._addresses)
        if summary and kind == Kind.CENTERLINES and check == "no-range":
            is_whole_layer = finding.count == summary.used > 1
            fix = advice.MAP_THE_RANGE_FIELDS if is_whole_layer else advice.RANGE_ONLY_IF_ADDRESSED
            return _harmless(finding)._replace(fix=fix)
        if kind == Kind.CENTERLINES and check == "no-street" and not _has_ranges(finding):
            return _harmless(finding)._replace(fix=advice.NAME_ONLY_IF_ADDRESSED)
        if kind not in (Kind.ADDRESS_POINTS, Kind.CENTERLINES, Kind.BOUNDARIES):
            return _harmless(finding)
        if check == "datum-shift":
            return layers.judge_datum_shift(finding, self._calls, self._addresses)
        if kind == Kind.BOUNDARIES and check == "outside-provisioning":
            for layer in self._calls.uncovered.misplaced_layers:
                if (layer.source.folder, layer.name) == (source.folder, finding.layer):
                    return self._areas.misplaced(layer, self._at)

        judge_feature = self._choose_feature_judge(finding, source, Kind(kind), is_dropped)
        if judge_feature and finding.ids:
            faults = [_Fault(feature_id, judge_feature(feature_id)) for feature_id in finding.ids]
            if can_be_tried:  # The cause is the filter, whatever the street.
                return [_Fault(each, verdict._replace(cause="")) for each, verdict in faults]
            return faults
        if kind != Kind.BOUNDARIES and check in _CHECKS_OF_USED_FEATURES and _may_route(finding):
            return self._judge_used_features(finding, source, Kind(kind))
        has_addresses = kind == Kind.ADDRESS_POINTS and not is_dropped
        return _harmless(finding)._replace(addresses=finding.count if has_addresses else 0)

    def _choose_feature_judge(
        self, finding: Finding, source: StoredSource, kind: Kind, is_dropped: bool
    ) -> Callable[[str], Verdict] | None:
        """Return a function from a feature's id to its verdict, if they are judged one by one."""
        check, layer, calls, areas = finding.check, finding.layer, self._calls, self._areas

        def by_fields(judge: Callable[[unused.Fields], Verdict]) -> Callable[[str], Verdict]:
            if (source, layer) not in self._unused:
                self._unused[source, layer] = source.unused_features(layer)
            kept = self._unused[source, layer]
            return lambda feature_id: judge(kept[feature_id]) if feature_id in kept else _NOT_KEPT

        def by_ranges(judge: Callable[[unused.Fields], Verdict]) -> Callable[[str], Verdict]:
            return by_fields(lambda fields: self._count_as_numbers(judge(fields)))

        if kind == Kind.BOUNDARIES:
            if is_dropped and check in CHECKS_THAT_KEEP_FIELDS:
                return by_fields(
                    lambda fields: unused.judge_dropped_boundary(areas, fields, self._at)
                )
            lacks_uri = check == "missing-value" and "serviceuri" in finding.message.lower()
            if check in ("no-uri", "bad-uri") or lacks_uri:
                return lambda feature_id: self._judge_uri(finding, feature_id)
            if check == "bad-date" and _may_route(finding):
                return lambda feature_id: areas.undated(layer, feature_id, self._at)
        elif not calls.services:
            return None
        elif is_dropped and check in CHECKS_THAT_KEEP_FIELDS:
            if kind == Kind.ADDRESS_POINTS:
                return by_fields(lambda fields: unused.judge_dropped_point(calls, fields))
            return by_ranges(lambda fields: unused.judge_unused_ranges(calls, fields))
        elif _has_ranges(finding):
            street_of = self._street_finder(source).street_continued_by
            return by_ranges(lambda each: unused.judge_unnamed_ranges(calls, each, street_of(each)))
        elif check in _CHECKS_OF_UNUSED_RANGES:
            sides = tuple(side for side in SIDES if f"the {side} " in finding.message)
            if finding.message.endswith(centerlines.MATCHES_NOTHING):
                return by_ranges(lambda fields: unused.judge_unused_ranges(calls, fields, sides))
            if finding.message.endswith(centerlines.MATCHES_OTHER_PARITY):
                return by_ranges(lambda each: unused.judge_contradicted_parity(calls, each, *sides))
        return None

    def _count_as_numbers(self, verdict: Verdict) -> Verdict:
        """A range may hold a hundred numbers for each house. Where there are points, they count."""
        if not verdict.addresses or not len(self._addresses.points.x):
            return verdict
        least = "at least " if verdict.may_be_more else ""
        numbers = f" ({least}{counted(verdict.addresses, 'number')} with no address point)"
        return verdict._replace(
            addresses=0, effect=verdict.effect + (numbers if verdict.is_harmful else "")
        )

    def _judge_uri(self, finding: Finding, feature_id: str) -> Verdict:
        verdict = self._areas.missing_uri(finding.layer, feature_id, self._at)
        # A URI that is there but malformed, or a field that is absent, has its own advice.
        return verdict if finding.check == "no-uri" else verdict._replace(fix="")

    def _judge_used_features(
        self, finding: Finding, source: StoredSource, kind: Kind
    ) -> Verdict | list[_Fault]:
        of_layer = [layer for layer in source.layers(kind) if layer.summary.name == finding.layer]
        table = merge_layers(of_layer, kind)
        table = table.filter(pc.is_in(table["id"], pa.array(finding.ids, pa.string())))
        if not len(table):
            return _harmless(finding)
        features = Features(table) if kind == Kind.ADDRESS_POINTS else Roads(table)
        groups = [(row,) for row in range(len(table))]
        verdicts = self._judge_rows(finding.check, features, groups, contested=None)
        # Of features that share an id, the last verdict is kept, so the harmful ones go last.
        pairs = sorted(
            zip(table["id"].to_pylist(), verdicts, strict=True), key=lambda pair: pair[1].is_harmful
        )
        by_id = dict(pairs)
        return [_Fault(each, by_id.get(each, _harmless(finding))) for each in finding.ids]

    def _judge_rows(
        self, check: str, features: Features, groups: RowGroups, contested: Collection[int] | None
    ) -> list[Verdict]:
        if not isinstance(features, (Roads, Sides)):
            judge_points = _POINT_JUDGES.get(check, PointJudge.by_address)
            return judge_points(PointJudge(self._calls, features, contested), groups)
        if judge_ranges := _RANGE_JUDGES.get(check):
            roads = features.roads if isinstance(features, Sides) else features
            verdicts = judge_ranges(RangeJudge(self._calls, roads, roads is not features), groups)
            return list(map(self._count_as_numbers, verdicts))
        return [harmless(_WHY_HARMLESS.get(check, _DECIDES_NO_ROUTE))] * len(groups)

    def _judge_batch(
        self, check: str, features: Features, batch: list[FeatureFinding]
    ) -> Iterator[JudgedFinding]:
        groups = [group for finding in batch for group in finding.groups]
        verdicts = []
        for start in range(0, len(groups), _FAULTS_AT_ONCE):
            some = groups[start : start + _FAULTS_AT_ONCE]
            verdicts += self._judge_rows(check, features, some, self._contested_points)
        start = 0
        streets = features.street_labels([finding.groups[0][0] for finding in batch])
        for finding, street in zip(batch, streets, strict=True):
            own = verdicts[start : start + len(finding.groups)]
            start += len(own)
            if finding.shape:
                judged = self._with_verdict(replace(finding, cause=street), own[0])
                yield JudgedFinding(judged, finding)
                continue
            # This is the finding that counts the faults which were too many to describe.
            ids = features["id"].take([group[0] for group in finding.groups]).to_pylist()
            for part in self._split(finding, list(map(_Fault, ids, own))[: finding.count]):
                yield JudgedFinding(replace(part, message=f"and {part.count:,} more"), finding)

    def _split(self, finding: Finding, faults: list[_Fault]) -> list[Finding]:
        """Make one finding of the faults that have the same harm, cause and fix."""
        parts: dict[tuple[str, ...], list[_Fault]] = defaultdict(list)
        for fault in faults:
            verdict = fault.verdict
            cause = verdict.cause if verdict.is_harmful else ""
            parts[verdict.harm, cause, verdict.fix].append(fault)
        # Features beyond the ids that a finding lists cannot be judged. They go with the most.
        largest = max(parts.values(), key=len)
        unlisted = max(0, finding.count - len(faults))

        split = []
        for (_, cause, _), part in parts.items():
            count = len(part) + (unlisted if part is largest else 0)
            addresses = sum(fault.verdict.addresses for fault in part) * count // len(part)
            effects = list(dict.fromkeys(fault.verdict.effect for fault in part))
            effect = effects[0] if len(effects) == 1 else f"of the first, {effects[0]}"
            if count > len(part):
                effect += f" (judged by {len(part):,} of them)"
            verdict = part[0].verdict._replace(addresses=addresses, effect=effect, cause=cause)
            ids = tuple(fault.feature_id for fault in part[:MAX_IDS])
            split.append(self._with_verdict(replace(finding, ids=ids, count=count), verdict))
        return split

    def _with_verdict(self, finding: Finding, verdict: Verdict) -> Finding:
        """Return a plain `Finding`, which no longer holds on to its table or its source."""
        values: dict[str, Any] = {name: getattr(finding, name) for name in _FIELD_NAMES}
        if isinstance(finding, SourceFinding) and finding.source:
            values["source_id"] = finding.source.folder.name
        has_no_boundaries = not self._router.snapshot.layers and not verdict.is_harmful
        values |= {
            "harm": verdict.harm,
            "effect": _NO_BOUNDARIES if has_no_boundaries else verdict.effect,
            "addresses": verdict.addresses,
            "cause": verdict.cause or finding.cause or f"{finding.layer}: {finding.message}",
            "fix": verdict.fix or finding.fix,
        }
        return Finding(**values)


_FIELD_NAMES = [each.name for each in fields(Finding)]


def _harmless(finding: Finding) -> Verdict:
    return harmless(_WHY_HARMLESS.get(finding.check, _DECIDES_NO_ROUTE))


def _has_ranges(finding: Finding) -> bool:
    return finding.message.endswith(centerlines.HAS_RANGES_BUT_NO_NAME)


def _may_route(finding: Finding) -> bool:
    """Of the dates, only the effective and expiry dates decide calls, and those are critical."""
    return finding.check != "bad-date" or finding.severity == "critical"
