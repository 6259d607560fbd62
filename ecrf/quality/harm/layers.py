"""Judging faults of whole layers."""

import re

import numpy as np

from ecrf.model.layers import UNRECOGNIZED, Kind
from ecrf.model.problems import NO_ROUTE_HARM, WRONG_AGENCY, Finding
from ecrf.model.services import CORE, SOS
from ecrf.quality.arrays import Positions, degrees_reaching
from ecrf.quality.harm import advice
from ecrf.quality.harm.addresses_in_area import AddressFinder
from ecrf.quality.harm.calls import Calls
from ecrf.quality.harm.verdict import Verdict, harmless
from ecrf.snapshot.compile.findings import CORE_LAYER_NAMES, PROVISIONING_LAYER_NAME

# Where the error of a change of datum is unknown, it is taken to be that of NAD27 at its worst.
_UNKNOWN_SHIFT_M = 100.0
_STATED_SHIFT = re.compile(r"(\d[\d.]*) m (?:or more )?off")
_KINDS_THAT_MAY_ROUTE = (
    Kind.ADDRESS_POINTS,
    Kind.CENTERLINES,
    Kind.BOUNDARIES,
    Kind.COVERAGE,
    UNRECOGNIZED,
)


def judge_missing_layer(
    finding: Finding, calls: Calls, addresses: AddressFinder, at: float
) -> Verdict:
    """`finding` must be one about the boundaries of all the sources together."""
    if finding.layer == PROVISIONING_LAYER_NAME:
        effect = "calls are routed by the service boundaries alone"
        return harmless(effect, fix=advice.ADD_A_PROVISIONING_BOUNDARY)
    service = CORE[CORE_LAYER_NAMES.index(finding.layer)]
    if service == SOS:
        effect, fix = "no call has a PSAP route", advice.ADD_PSAP_BOUNDARIES
        verdict = Verdict(NO_ROUTE_HARM, effect, addresses.count(), fix=fix)
    else:
        effect = "calls for this service are routed as calls to the PSAP"
        verdict = harmless(effect, fix=advice.ADD_RESPONDER_BOUNDARIES)
    layer = calls.router.snapshot.layers.get(service)
    if layer and (reason := calls.uncovered.dates_of(layer.boundaries, at)):
        return verdict._replace(cause=reason.cause, fix=reason.fix)
    return verdict


def judge_unusable_layer(kind: str, addresses: AddressFinder) -> Verdict:
    """Judge a layer that was meant to be served, but of which little or nothing could be used."""
    if kind == Kind.CENTERLINES and len(addresses.points.x):
        return harmless("addresses are routed by their points, which need no centerline")
    if kind not in _KINDS_THAT_MAY_ROUTE:
        return harmless("no call is routed by a layer of this kind")
    return Verdict(NO_ROUTE_HARM, "calls that only this layer could place have no route")


def judge_datum_shift(finding: Finding, calls: Calls, addresses: AddressFinder) -> Verdict:
    """A shifted layer misroutes the callers who are nearer to a border than it is shifted."""
    stated = _STATED_SHIFT.search(finding.message)
    metres = float(stated[1]) if stated else _UNKNOWN_SHIFT_M
    layers = [calls.router.snapshot.layers[service] for service in calls.services]
    if all(len({boundary.agency for boundary in layer.boundaries}) < 2 for layer in layers):
        return harmless("the data has no border between two agencies")

    x, y = points = addresses.points
    routes = calls.routes_at(points)
    is_near_a_border = np.zeros(len(x), bool)
    east, north = degrees_reaching(metres, y), degrees_reaching(metres, 0)
    for shifted in ((x + east, y), (x - east, y), (x, y + north), (x, y - north)):
        is_near_a_border |= (calls.routes_at(Positions(*shifted)) != routes).any(axis=1)
    effect = f"calls from within {metres:g} m of a border may go to the agency across it"
    return Verdict(WRONG_AGENCY, effect, int(is_near_a_border.sum()))
