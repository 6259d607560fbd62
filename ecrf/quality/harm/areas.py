"""Judging faults of service boundaries, by calls from the ground in question.

Ground has callers at its addresses, and anywhere that it is wide enough to hold one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, in_degrees, in_metres, polygonal
from ecrf.model.problems import NO_ROUTE_HARM, WRONG_AGENCY, Finding
from ecrf.model.services import CORE, SOS, layer_of, service_label
from ecrf.model.shapes import Point
from ecrf.quality.harm import advice
from ecrf.quality.harm.addresses_in_area import AddressFinder
from ecrf.quality.harm.calls import Calls, list_services
from ecrf.quality.harm.uncovered import MisplacedLayer
from ecrf.quality.harm.verdict import Verdict, harmless, worst
from ecrf.routing.answer import Answer
from ecrf.routing.bulk import NO_ROUTE
from ecrf.snapshot.boundaries import Boundary

# A telephone's position is seldom better than this. Whoever is reported in a narrower strip is as
# likely to be on either side of it.
MIN_CALLER_WIDTH_M = 5.0
# Calls are made from the middle of an area, and from up to this many places around its edge.
_MAX_EDGE_CALLS = 12
# Once this many of an area's addresses have been tried, they stand for the rest.
_MAX_ADDRESS_CALLS = 100
_MAX_NEIGHBOURS_NAMED = 3

_NO_CALLS_DECIDED = "no call is routed by these polygons"
_TOO_NARROW = f"it is under {MIN_CALLER_WIDTH_M:g} m wide, and holds no address"

# Says what is wrong with the answer for a position, if anything is.
_Test = Callable[[float, float], Verdict | None]


def _caller_positions(area: Geometry) -> Iterator[tuple[float, float]]:
    """Yield a few positions that have room for a caller. A sliver has none."""
    if area.is_empty:
        return
    inside = area.point_on_surface()
    x, y = inside.x, inside.y
    flat = in_metres(area, x, y)
    # This first one often settles the matter, and saves shrinking a polygon as large as a county.
    if flat.area and not flat.boundary.dwithin(shapely.Point(0, 0), MIN_CALLER_WIDTH_M / 2):
        yield x, y
    room = flat.buffer(-MIN_CALLER_WIDTH_M / 2, quad_segs=1)
    if room.is_empty:
        return
    middle = shapely.get_coordinates(shapely.maximum_inscribed_circle(room))[:1]
    corners = shapely.get_coordinates(room.convex_hull)[:-1]
    corners = corners[:: len(corners) // _MAX_EDGE_CALLS + 1]
    points = shapely.multipoints(np.concatenate([middle, corners]))
    yield from shapely.get_coordinates(in_degrees(points, x, y)).tolist()


def _area_of(finding: Finding) -> Geometry:
    """Return the ground of a finding, which is empty if it has no shape."""
    if not finding.shape:
        return shapely.Polygon()
    return polygonal(shapely.make_valid(shapely.from_wkt(finding.shape)))


def is_sliver(area: Geometry) -> bool:
    """Return whether an area is everywhere too narrow for a caller."""
    return next(_caller_positions(area), None) is None


def _calls_from(x: float, y: float) -> str:
    """Give the position as `ecrf route --point` takes it, so that the call can be repeated."""
    return f"calls from {y:.6f},{x:.6f}"


def _border_cause(boundaries: list[Boundary]) -> str:
    names = sorted({boundary.display_name or "an unnamed agency" for boundary in boundaries})
    if len(names) > _MAX_NEIGHBOURS_NAMED:
        names = [*names[:_MAX_NEIGHBOURS_NAMED], "others"]
    if len(names) == 1:
        ids = sorted({boundary.feature_id for boundary in boundaries})[:_MAX_NEIGHBOURS_NAMED]
        return f"the edges of {boundaries[0].layer} {', '.join(ids)}"
    return f"the border of {' and '.join(names)}" if names else ""


class AreaJudge:
    """Each method returns the verdict on one fault. Its `at` is the time of the calls."""

    def __init__(self, calls: Calls, addresses: AddressFinder) -> None:
        self._calls = calls
        self._router = calls.router
        self._addresses = addresses

    @cached_property
    def _by_feature(self) -> dict[tuple[str, str], list[Boundary]]:
        """A feature of a layer of zones is one boundary for each service, the PSAP's first."""
        boundaries: dict[tuple[str, str], list[Boundary]] = defaultdict(list)
        layers = self._router.snapshot.layers
        for name in dict.fromkeys([*(core for core in CORE if core in layers), *layers]):
            for boundary in layers[name].boundaries:
                boundaries[boundary.layer, boundary.feature_id].append(boundary)
        return dict(boundaries)

    @cached_property
    def _by_layer(self) -> dict[str, list[Boundary]]:
        boundaries: dict[str, list[Boundary]] = defaultdict(list)
        for (layer_name, _), of_feature in self._by_feature.items():
            boundaries[layer_name] += of_feature
        return dict(boundaries)

    def _answer(self, x: float, y: float, service: str, at: float) -> Answer:
        return self._router.route(Point(y, x), service, at)

    def _try_calls(self, area: Geometry, test: _Test, passed: Verdict) -> Verdict | None:
        """Return the worst failure in an area, or else `passed`, or None if it has no callers."""
        addresses = self._addresses.within(area)
        count = len(addresses.x)
        tried = addresses.take(np.arange(count)[:: count // _MAX_ADDRESS_CALLS + 1])
        failures = list(filter(None, map(test, tried.x.tolist(), tried.y.tolist())))
        if failures:
            return worst(failures)._replace(addresses=round(count * len(failures) / len(tried.x)))
        has_callers = count > 0
        for x, y in _caller_positions(area):
            if failure := test(x, y):
                return failure
            has_callers = True
        return passed._replace(addresses=count) if has_callers else None

    def overlap(self, finding: Finding, at: float) -> Verdict:
        """Both agencies claim the calls from an overlap, and one of them does not get them."""
        pairs = list(self._overlapping_pairs(finding))
        if not pairs:
            return harmless(_NO_CALLS_DECIDED)
        # Of a zone's services, the one whose agencies the message names goes first.
        pairs.sort(key=lambda pair: not finding.message.startswith(f"{pair[0].display_name} and "))
        area = polygonal(pairs[0][0].geometry.intersection(pairs[0][1].geometry))
        cause = _border_cause(list(pairs[0]))

        def test(x: float, y: float) -> Verdict | None:
            for pair in pairs:
                answer = self._answer(x, y, pair[0].service, at)
                agencies = answer.agencies or ()
                losers = [boundary for boundary in pair if boundary.agency not in agencies]
                # If a third, smaller boundary takes the calls, the overlap decides nothing.
                if len(losers) != 1 or agencies[0] not in (pair[0].agency, pair[1].agency):
                    continue
                calls = f"{service_label(pair[0].service)} {_calls_from(x, y)}"
                loser = losers[0].display_name
                if not answer.boundaries:
                    effect = f"{calls} have no route, though {loser} claims them"
                    return Verdict(NO_ROUTE_HARM, effect)
                if losers[0].uris:
                    winner = answer.boundaries[0].display_name
                    effect = f"{calls} go to {winner}, though {loser} claims them"
                    return Verdict(WRONG_AGENCY, effect)
            return None

        passed = harmless("calls from here would go to the same agency without the overlap")
        verdict = self._try_calls(area, test, passed)
        return (verdict or harmless(_TOO_NARROW, fix=advice.SNAP_THE_SLIVER))._replace(cause=cause)

    def _overlapping_pairs(self, finding: Finding) -> Iterator[tuple[Boundary, Boundary]]:
        """Yield the finding's two boundaries, for each service in which their agencies differ."""
        shape = _area_of(finding)
        for winner in self._by_feature.get((finding.layer, finding.ids[0]), []):
            layer = self._router.snapshot.layers[layer_of(winner.service)]
            # The other may be of any layer or source, where the same id can be in use again.
            for row in layer.index.near((winner.geometry if shape.is_empty else shape).bounds):
                other = layer.boundaries[row]
                if (
                    other.feature_id == finding.ids[-1]
                    and other.service == winner.service
                    and other.agency != winner.agency
                    and other.geometry.intersection(winner.geometry).area > 0
                ):
                    yield winner, other

    def gap(self, finding: Finding, at: float) -> Verdict:
        """A gap does harm only where it is too wide for the nearest boundary to take its calls."""
        snapshot = self._router.snapshot
        boundaries = self._by_layer.get(finding.layer)
        if not boundaries:
            return harmless(_NO_CALLS_DECIDED)
        # A finding of one service names it. One that several services share does not.
        services = list(dict.fromkeys(layer_of(boundary.service) for boundary in boundaries))
        named = [s for s in services if finding.message.startswith(f"no {service_label(s)} bound")]
        services = named or services

        def test(x: float, y: float) -> Verdict | None:
            if shapely.intersects_xy(snapshot.boundaries.covered, x, y).any():
                return None  # The call is referred to a peer.
            answers = {service: self._answer(x, y, service, at) for service in services}
            lost = [
                service
                for service, answer in answers.items()
                if not answer.boundaries and not self._is_in_a_boundary(x, y, service, at)
            ]
            if not lost:
                return None
            effect = f"{_calls_from(x, y)} have no {list_services(lost)} route"
            reason = self._calls.uncovered.fault_at(x, y, lost[0], at)
            if reason is None:
                return Verdict(NO_ROUTE_HARM, effect)
            return Verdict(NO_ROUTE_HARM, effect, cause=reason.cause, fix=reason.fix)

        area = _area_of(finding)
        effect = "calls from here go to the nearest boundary's agency, with a warning"
        passed = harmless(effect, fix=advice.CLOSE_THE_NARROW_GAP)
        verdict = self._try_calls(area, test, passed)
        verdict = verdict or harmless(_TOO_NARROW, fix=advice.SNAP_THE_SLIVER)
        if verdict.cause:
            return verdict
        if verdict.is_harmful and not snapshot.boundaries.provisioning:
            verdict = verdict._replace(fix=advice.COVER_OR_DISOWN_THE_HOLE)
        return verdict._replace(cause=_border_cause(self._neighbours(finding)))

    def _neighbours(self, gap: Finding) -> list[Boundary]:
        """Of a zone's services, take the one whose agencies best tell the neighbours apart."""
        by_service = defaultdict(list)
        for feature_id in gap.ids:
            for boundary in self._by_feature.get((gap.layer, feature_id), []):
                by_service[boundary.service].append(boundary)
        return max(
            by_service.values(), key=lambda found: len({each.agency for each in found}), default=[]
        )

    def _is_in_a_boundary(self, x: float, y: float, service: str, at: float) -> bool:
        decider = self._router.deciders[service]
        return decider.decide(decider.layer.boundary_ids_at(x, y), service, at) is not None

    def between_stewards(self, finding: Finding, at: float) -> Verdict:
        """Ground between provisioning boundaries may be covered by service boundaries even so."""

        def test(x: float, y: float) -> Verdict | None:
            if SOS in self._router.deciders and not self._answer(x, y, SOS, at).boundaries:
                return Verdict(NO_ROUTE_HARM, f"{_calls_from(x, y)} have no PSAP route")
            return None

        area = _area_of(finding)
        passed = harmless("calls from here still reach a PSAP")
        verdict = self._try_calls(area, test, passed)
        return verdict or harmless(_TOO_NARROW)

    def missing_uri(self, layer_name: str, feature_id: str, at: float) -> Verdict:
        """A boundary with no URI keeps its calls from its neighbours, and cannot take them."""
        of_feature = self._by_feature.get((layer_name, feature_id), [])
        faulty = [boundary for boundary in of_feature if not boundary.uris]
        if not faulty:
            return harmless("the boundary gets a URI in another way, or is not used")
        in_force = [boundary for boundary in faulty if at < boundary.expires]
        if not in_force:
            return harmless("the boundary has expired")
        verdict = worst(self._without_uri(each, max(at, each.effective)) for each in in_force)

        first = in_force[0]
        if layer_name not in self._calls.layers_with_uris:
            fix = advice.SUPPLY_ALL_URIS
        else:
            fix = advice.FILL_IN_ONE_URI if first.display_name else advice.NAME_THE_AGENCY
        return verdict._replace(cause=self._calls.missing_uri_cause(first), fix=fix)

    def _without_uri(self, boundary: Boundary, at: float) -> Verdict:
        label = service_label(boundary.service)

        def test(x: float, y: float) -> Verdict | None:
            answer = self._answer(x, y, boundary.service, at)
            if not answer.agencies or answer.agencies[0] != boundary.agency:
                return None
            if not answer.boundaries:
                return Verdict(NO_ROUTE_HARM, f"calls from inside it have no {label} route")
            outer = answer.boundaries[0].display_name
            return Verdict(WRONG_AGENCY, f"{label} calls from inside it go to {outer}, around it")

        passed = harmless("other boundaries take the calls from inside it")
        return self._try_calls(boundary.geometry, test, passed) or harmless(_TOO_NARROW)

    def copied_uri(self, finding: Finding, at: float) -> Verdict:
        """The polygon names one PSAP, and its URI takes its calls to another."""
        of_feature = self._by_feature.get((finding.layer, finding.ids[0]), [])
        # Another source may use the same id.
        named = [each for each in of_feature if finding.message.startswith(each.display_name)]
        if not named:
            return harmless(_NO_CALLS_DECIDED)
        boundary = named[0]
        effect = f"PSAP calls from inside it go to {boundary.uris[0]}, which names another PSAP"

        def test(x: float, y: float) -> Verdict | None:
            agencies = self._answer(x, y, boundary.service, at).agencies or ()
            return Verdict(WRONG_AGENCY, effect) if agencies[:1] == (boundary.agency,) else None

        passed = harmless("other boundaries take the calls from inside it")
        return self._try_calls(boundary.geometry, test, passed) or harmless(_TOO_NARROW)

    def misplaced(self, layer: MisplacedLayer, at: float) -> Verdict:
        """A layer that is in the wrong place leaves its own ground uncovered."""
        effect = f"calls from where it should be have no {service_label(layer.service)} route"

        def test(x: float, y: float) -> Verdict | None:
            is_routed = self._answer(x, y, layer.service, at).boundaries
            return None if is_routed else Verdict(NO_ROUTE_HARM, effect)

        passed = harmless("other boundaries take the calls from where it should be")
        verdict = self._try_calls(layer.home, test, passed) or passed
        return verdict._replace(cause=layer.reason.cause, fix=layer.reason.fix)

    def is_wholly_routed(self, service: str, at: float) -> bool:
        """Return whether all our ground and addresses are known to have a route for a service."""
        name, compiled = layer_of(service), self._router.snapshot.boundaries
        if name not in self._calls.services:
            return False
        points = self._addresses.points
        if not compiled.provisioning and not len(points.x):
            return False  # Nothing shows how far our ground reaches.
        routes = self._calls.routes_at(points)[:, self._calls.services.index(name)]
        layers = {boundary.layer for boundary in self._router.snapshot.layers[name].boundaries}
        gaps = [f for f in compiled.findings_at(at) if f.check == "gap" and f.layer in layers]
        return NO_ROUTE not in routes and not any(self.gap(gap, at).is_harmful for gap in gaps)

    def undated(self, layer_name: str, feature_id: str, at: float) -> Verdict:
        """A boundary whose date is unreadable is in force now, and may be displacing another."""
        verdicts = [harmless("it is taken to be in force, and takes calls from no other agency")]
        for boundary in self._by_feature.get((layer_name, feature_id), []):
            layer = self._router.snapshot.layers[layer_of(boundary.service)]
            for pair in layer.overlaps | layer.inside:
                winner, other = (layer.boundaries[row] for row in pair)
                if winner is not boundary or other.agency == winner.agency:
                    continue
                area = polygonal(winner.geometry.intersection(other.geometry))
                count = len(self._addresses.within(area).x)
                if other.counts_at(at) and (count or any(_caller_positions(area))):
                    effect = f"it is taken to be in force, and takes {other.display_name}'s calls"
                    verdicts.append(Verdict(WRONG_AGENCY, effect, count))
        return worst(verdicts)

    def has_agency(self, name: str) -> bool:
        """Return whether any boundary in use has this display name."""
        return any(b.display_name == name for of in self._by_layer.values() for b in of)
