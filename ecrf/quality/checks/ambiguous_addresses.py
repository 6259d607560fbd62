"""Address points whose own address, sent in a call, does not surely reach their own agencies."""

from collections.abc import Iterator

import numpy as np

from ecrf.model.problems import Finding, Severity
from ecrf.model.services import CORE, SOS, service_label
from ecrf.quality.address_columns import Addresses
from ecrf.quality.contested import ContestedAddresses
from ecrf.quality.subject import Subject
from ecrf.routing.router import Router
from lvf.index.records import Record
from lvf.match.result import Match


def _faults(router: Router, point: Record, match: Match) -> Iterator[tuple[Severity, str]]:
    """For each service whose answer to the address is not that of the point itself."""
    for service in (service for service in CORE if service in router.finders):
        own = router.finders[service].at_record(point, service, match.at)
        answer = router.route(match, service, match.at)
        if not own.boundaries:
            continue  # the no-route check reports it
        label, name = service_label(service), own.boundaries[0].display_name
        severity: Severity = "critical" if service == SOS else "warning"
        if not answer.boundaries:
            yield severity, f"has no {label} route, though its point is in {name}"
        elif answer.agencies != own.agencies:
            yield severity, f"gets {answer.boundaries[0].display_name}, but its point is in {name}"
        elif not router.route_alike([point, *match.rivals], match.at, [service]):
            yield "warning", f"gets {name} only with a warning"


def _other_ids(point: Record, match: Match) -> str:
    ids = sorted({record.id for record in (*match.records, *match.rivals)} - {point.id})
    return f". It could also mean {', '.join(ids[:3])}" if ids else ""


def ambiguous_addresses(subject: Subject) -> Iterator[Finding]:
    router, now, features = subject.router, subject.now, subject.points
    points, sides = (Addresses(router.book.indexes, kind, now) for kind in ("point", "side"))
    matches = ContestedAddresses(router, points, sides, now).point_matches()
    # A finding names the feature that the record was made from. A planned one is not among them.
    rows = np.flatnonzero(np.isin(subject.x, points["x"][list(matches)])).tolist()
    row_of = {(features.value("id", row), subject.x[row], subject.y[row]): row for row in rows}
    messages: dict[Severity, dict[int, str]] = {"critical": {}, "warning": {}}
    for at, match in matches.items():
        point = points.record(at)
        row = row_of.get((point.id, *point.position))
        if row is not None and (faults := list(_faults(router, point, match))):
            is_critical = any(severity == "critical" for severity, _ in faults)
            words = "; ".join(dict.fromkeys(text for _, text in faults))
            messages["critical" if is_critical else "warning"][row] = (
                f"{features.describe(row)} {words}{_other_ids(point, match)}"
            )
    for severity, by_row in messages.items():
        yield from features.findings(
            "ambiguous-address", severity, sorted(by_row), by_row.__getitem__
        )
