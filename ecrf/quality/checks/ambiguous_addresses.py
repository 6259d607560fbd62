"""The check for address points whose own address, sent in a call, may not reach their agencies."""

from collections.abc import Iterator
from typing import NamedTuple

from ecrf.model.problems import Finding, Severity
from ecrf.model.services import CORE, SOS, service_label
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.contested import address_of, building_of
from ecrf.routing.router import Router
from lvf.index.records import Record
from lvf.match.result import Match

# How many competing features a message names.
_MAX_COMPETITORS_NAMED = 3


class _Fault(NamedTuple):
    """How the answer for one service falls short."""

    text: str
    is_critical: bool


def find_ambiguous_addresses(context: CheckContext) -> Iterator[Finding]:
    """Find the points whose address routes nowhere, elsewhere, or only with a warning.

    A finding is critical if the call would not reach the PSAP in whose area the point lies.
    """
    router, features = context.router, context.points
    messages_by_severity: dict[Severity, dict[int, str]] = {"critical": {}, "warning": {}}
    for feature_row, (point, match) in context.contested_points.items():
        faults = list(_find_faults(router, point, match))
        if not faults:
            continue
        severity: Severity = "critical" if any(f.is_critical for f in faults) else "warning"
        distinct_texts = dict.fromkeys(fault.text for fault in faults)
        message = f"{features.describe(feature_row)} {'; '.join(distinct_texts)}"
        competitors = _name_competitors(point, match)
        if competitors:
            message += f". It could also mean {' or '.join(competitors[:_MAX_COMPETITORS_NAMED])}"
        messages_by_severity[severity][feature_row] = message

    for severity, messages in messages_by_severity.items():
        yield from features.findings(
            check="ambiguous-address",
            severity=severity,
            rows=sorted(messages),
            message=messages.__getitem__,
        )


def _find_faults(router: Router, point: Record, match: Match) -> Iterator[_Fault]:
    """Compare, for each core service, the answer to the address with that of the point itself."""
    building = building_of(address_of(point))
    without_unit = router.book.search(building, match.at) if building else None
    for service in CORE:
        if service not in router.finders:
            continue
        by_position = router.finders[service].at_record(point, service, match.at)
        by_address = router.route(match, service, match.at)
        if not by_position.boundaries:
            continue  # The no-route check reports this.
        expected = by_position.boundaries[0].display_name
        if not by_address.boundaries:
            text = f"has no {service_label(service)} route, though its point is in {expected}"
            yield _Fault(text, is_critical=service == SOS)
        elif by_address.agencies != by_position.agencies:
            actual = by_address.boundaries[0].display_name
            text = f"routes to {actual}, but its point is in {expected}"
            yield _Fault(text, is_critical=service == SOS)
        elif without_unit and not router.route(without_unit, service, match.at).boundaries:
            text = f"has no {service_label(service)} route if the unit is left out"
            yield _Fault(text, is_critical=False)
        elif not router.route_alike([point, *match.rivals], match.at, [service]):
            yield _Fault(f"routes to {expected} only with a warning", is_critical=False)


def _name_competitors(point: Record, match: Match) -> list[str]:
    """An id is called one, because a bare row number would be read as a house number."""
    return sorted(
        {
            f"the {'address point' if record.is_point else 'centerline'} with id {record.id}"
            for record in (*match.records, *match.rivals)
            if not (record.is_point and record.id == point.id)
        }
    )
