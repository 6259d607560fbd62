"""The rules about a service's ground as a whole: lost coverage, gaps and overlaps."""

from collections.abc import Callable, Iterator

import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.services import service_label
from ecrf.provisioning.gate.comparison import AreaComparison
from ecrf.provisioning.gate.harm import SINCE_ACCEPTED, Harm, Rule, describe_share, name_agency
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.diff.areas import AreaChange, AreaDiff
from ecrf.quality.diff.output import describe_area
from ecrf.routing.bulk import NO_ROUTE


def judge_ground(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    step = areas.step
    coverage = f"the {service_label(areas.service)} coverage"
    if step.lost_m2 > settings.most_lost_share * step.old_total_m2:
        share = _describe_area_share(step.lost_m2, step, coverage, settings.most_lost_share)
        losses = [change for change in step.changes if change.after == NO_ROUTE]
        reason = f"it loses {share}{_name_largest_loser(areas, losses)}"
        yield Harm(Rule.COVERAGE_LOST, coverage, reason)
    yield from _judge_unrouted_ground(areas, settings)
    yield from _judge_faults(areas, settings)

    # Addresses measure a move better than area does, so area counts only if there are none.
    if step.rerouted_m2 and not areas.comparison.has_addresses:
        total, limit = areas.total, settings.most_rerouted_share
        if total.rerouted_m2 > limit * total.old_total_m2 and _adds_to_total(areas):
            share = _describe_area_share(total.rerouted_m2, total, coverage, limit)
            note = "" if total is step else SINCE_ACCEPTED
            moves = [each for each in total.changes if NO_ROUTE not in (each.before, each.after)]
            reason = f"it reroutes {share}{note}{_name_largest_loser(areas, moves)}"
            yield Harm(Rule.SOURCE_REROUTED, coverage, reason)


def _name_largest_loser(areas: AreaComparison, changes: list[AreaChange]) -> str:
    largest = max(changes, key=lambda change: change.square_metres)
    name = name_agency(areas.comparison.routes.names[largest.before], areas.service)
    return f"; {name} loses {describe_area(largest.square_metres)}"


def _describe_area_share(area_m2: float, diff: AreaDiff, whole: str, limit: float) -> str:
    amounts = f"{describe_area(area_m2)} of {describe_area(diff.old_total_m2)}"
    return describe_share(area_m2, diff.old_total_m2, whole, limit, amounts)


def _adds_to_total(areas: AreaComparison) -> bool:
    """Whether this upload sends some ground to an agency that the accepted data does not."""
    in_step, in_total = (
        shapely.union_all(shapely.get_parts([change.geometry for change in diff.changes]))
        for diff in (areas.step, areas.total)
    )
    threshold_m2 = areas.comparison.new.settings.overlap_threshold_m2
    return bool(square_metres(in_step.intersection(in_total)) > threshold_m2)


def _judge_unrouted_ground(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    limit_m2 = settings.most_unrouted_m2
    for change in areas.step.changes:
        if change.after != NO_ROUTE or change.square_metres <= limit_m2:
            continue
        away_from_edge_m2 = sum(
            square_metres(areas.step.beyond_old_edge(polygon, settings.edge_tolerance_m))
            for polygon in change.geometry.geoms
        )
        if away_from_edge_m2 > limit_m2:
            name = name_agency(areas.comparison.routes.names[change.before], areas.service)
            reason = (
                f"it leaves {describe_area(change.square_metres)} of the area of {name} with no"
                f" boundary (the limit is {describe_area(limit_m2)})"
            )
            yield Harm(Rule.GROUND_UNROUTED, name, reason)


def _judge_faults(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    step = areas.step
    threshold_m2 = areas.comparison.new.settings.overlap_threshold_m2

    def keep_new(
        polygons: list[Geometry], beyond_old: Callable[[Geometry, float], Geometry]
    ) -> list[Geometry]:
        # Another datum moves the faults that were already there, and that makes no new ones.
        return [
            polygon
            for polygon in polygons
            if square_metres(beyond_old(polygon, settings.edge_tolerance_m)) > threshold_m2
        ]

    if gaps := keep_new(step.new_gaps, step.beyond_old_edge):
        yield Harm(Rule.GAP, areas.service, _describe_faults("a gap", gaps, areas))
    if overlaps := keep_new(step.new_overlaps, step.beyond_old_overlaps):
        yield Harm(Rule.OVERLAP, areas.service, _describe_faults("an overlap", overlaps, areas))


def _describe_faults(noun: str, polygons: list[Geometry], areas: AreaComparison) -> str:
    largest = max(polygons, key=square_metres)
    point = largest.point_on_surface()
    text = (
        f"it opens {noun} of {square_metres(largest):,.0f} m² in the"
        f" {service_label(areas.service)} boundaries at {point.y:.6f},{point.x:.6f}"
    )
    finder = areas.comparison.old.finders[areas.service]
    if served_by := finder.at_position(point.x, point.y, areas.service, areas.at).boundaries:
        text += f", in the area of {served_by[0].display_name}"
    if len(polygons) > 1:
        text += f", and {len(polygons) - 1} more"
    return text
