"""Missouri section 13.6, and what only a router can know: where each address's calls would go."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecrf.model.problems import Finding, Severity
from ecrf.model.services import CORE, SOS, service_label
from ecrf.quality.subject import Subject
from ecrf.routing.bulk import NO_ROUTE, Routes
from lvf.index.fingerprints import among, combined
from lvf.index.joins import least_of_each, marked, matching, within

# Nearer the line than this, a point is on neither side.
_ON_THE_LINE_M = 3.0


class Matches:
    """Each point's own side of a centerline: of its street and zone, and holding its number."""

    def __init__(self, subject: Subject) -> None:
        points, sides = subject.points, subject.roads.sides
        self.numbers = points.numbers("number")
        self.asked = (self.numbers > 0) & points.has("street_name")
        shared = [
            name
            for name in ("county", "municipality")
            if points.carries(name) and sides.carries(name)
        ]
        self.groups, self.side_groups = (
            combined(each.street, each.keys(*shared)) if shared else each.street
            for each in (points, sides)
        )
        ranged = sides.ranged
        rows, at = within(
            self.groups,
            self.numbers,
            self.side_groups[ranged],
            sides.low[ranged],
            sides.high[ranged],
        )
        self.in_range = marked(rows, len(points))
        takes = sides.takes(ranged[at], self.numbers[rows])
        rows, at = rows[takes], ranged[at[takes]]
        beside = subject.roads.beside(sides.segment[at], subject.x[rows], subject.y[rows])
        best = least_of_each(rows, beside.metres + (beside.is_left != sides.is_left[at]))
        self.rows, self.sides = rows[best], at[best]
        self.metres, self.is_left, self.is_past_an_end = (values[best] for values in beside)


def _unmatched(subject: Subject, matches: Matches) -> Iterator[Finding]:
    points, sides, ranged = subject.points, subject.roads.sides, subject.roads.sides.ranged
    has_street = among(points.street, sides.street)
    # Where no centerline has ranges, no point can be blamed for lying outside them.
    failed = np.flatnonzero(matches.asked & has_street & ~matches.in_range & bool(len(ranged)))
    elsewhere = within(
        points.street[failed],
        matches.numbers[failed],
        sides.street[ranged],
        sides.low[ranged],
        sides.high[ranged],
    )
    row, side = failed[elsewhere[0]], ranged[elsewhere[1]]
    metres = subject.roads.beside(sides.segment[side], subject.x[row], subject.y[row]).metres
    # The same number in a town far away is no match for a street that this zone does have.
    is_zone = marked(elsewhere[0][metres < 1000], len(failed)) | ~among(
        matches.groups[failed], matches.side_groups
    )
    no_street = np.flatnonzero(matches.asked & ~has_street)
    for check, rows, fault in (
        ("point-street", no_street, "no centerline has this name"),
        ("point-zone", failed[is_zone], "its centerline is in another county or town"),
        ("point-range", failed[~is_zone], "no range of its street holds the number"),
    ):
        yield from points.findings(
            check, "warning", rows, lambda row, fault=fault: f"{points.describe(row)}: {fault}"
        )
    asked = int(matches.asked.sum())
    name = "address points to centerlines" + " (by name only)" * (not len(ranged))
    subject.rates[name] = asked - len(failed) - len(no_street), asked


def _misplaced(subject: Subject, matches: Matches) -> Iterator[Finding]:
    points, sides, tolerance = (
        subject.points,
        subject.roads.sides,
        subject.settings.block_tolerance_m,
    )
    far = np.flatnonzero(matches.metres > tolerance)
    at, other = matching(matches.groups[matches.rows[far]], matches.side_groups[sides.ranged])
    rows = matches.rows[far[at]]
    metres = subject.roads.beside(
        sides.segment[sides.ranged[other]], subject.x[rows], subject.y[rows]
    ).metres
    # A farmhouse far up its lane may be nearer to another stretch than to its own gate.
    is_nearer = (metres + tolerance < matches.metres[far[at]]) & (
        metres * 2 < matches.metres[far[at]]
    )
    off_block = marked(far[at[is_nearer]], len(matches.rows))
    own = dict(
        zip(matches.rows[off_block].tolist(), matches.sides[off_block].tolist(), strict=True)
    )
    yield from points.findings(
        "point-block",
        "warning",
        list(own),
        lambda row: f"{points.describe(row)} lies by another block than {sides.describe(own[row])}",
    )
    is_across = (matches.is_left != sides.is_left[matches.sides]) & (
        matches.metres > _ON_THE_LINE_M
    )
    across = matches.rows[is_across & ~off_block & ~matches.is_past_an_end]
    no_side = np.flatnonzero(matches.in_range & ~marked(matches.rows, len(points)))
    for rows, fault in (
        (across, "it lies across the road from its range"),
        (no_side, "no side there has its parity"),
    ):
        yield from points.findings(
            "point-side",
            "warning",
            rows,
            lambda row, fault=fault: f"{points.describe(row)}: {fault}",
        )


def _routed_apart(subject: Subject, matches: Matches) -> Iterator[Finding]:
    sides, routes, router = subject.roads.sides, Routes(), subject.router
    first, last = sides.first[matches.sides], sides.last[matches.sides]
    fraction = np.where(
        first == last,
        0.5,
        (matches.numbers[matches.rows] - first) / np.where(first == last, 1, last - first),
    )
    by_range = subject.roads.along(matches.sides, fraction, router.settings.offsets)
    said: dict[int, list[str]] = {}
    for service in (service for service in CORE if service in router.deciders):
        own = routes.at(
            router, service, subject.x[matches.rows], subject.y[matches.rows], subject.now
        )
        other = routes.at(router, service, *by_range, subject.now)
        for at in np.flatnonzero((own != other) & (own != NO_ROUTE)).tolist():
            words = (
                f"{routes.names[own[at]]} by its point, but {routes.names[other[at]]} by its range"
            )
            said.setdefault(int(matches.rows[at]), []).append(words)
    yield from subject.points.findings(
        "point-and-range-differ",
        "warning",
        sorted(said),
        lambda row: f"{subject.points.describe(row)} gets {'; '.join(said[row])}",
    )


def points_on_roads(subject: Subject) -> Iterator[Finding]:
    if len(subject.points) and len(subject.roads):
        matches = Matches(subject)
        for check in (_unmatched, _misplaced, _routed_apart):
            yield from check(subject, matches)


def _without_route(subject: Subject, features: Any, rows: Any, x: Any, y: Any) -> Iterator[Finding]:
    routes, lacking = Routes(), dict[int, list[str]]()
    for service in (service for service in CORE if service in subject.router.deciders):
        for row in rows[routes.at(subject.router, service, x, y, subject.now) == NO_ROUTE].tolist():
            lacking.setdefault(row, []).append(service)
    severity: Severity
    for severity in ("critical", "warning"):
        yield from features.findings(
            "no-route",
            severity,
            [row for row in sorted(lacking) if (SOS in lacking[row]) == (severity == "critical")],
            lambda row: (
                f"{features.describe(row)} has no"
                f" {' or '.join(map(service_label, lacking[row]))} route"
            ),
        )


def addresses_without_routes(subject: Subject) -> Iterator[Finding]:
    yield from _without_route(
        subject, subject.points, np.arange(len(subject.points)), subject.x, subject.y
    )
    sides = subject.roads.sides
    if len(sides.ranged):
        # The far side of a county-line road is the neighbour's to route.
        counties = sides.keys("county").reshape(2, -1)
        rows = sides.ranged[(counties[0] == counties[1])[sides.segment[sides.ranged]]]
        yield from _without_route(
            subject, sides, rows, *subject.roads.along(rows, 0.5, subject.router.settings.offsets)
        )
