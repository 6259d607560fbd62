"""Service URNs, substitution, lists of services, roles and the public mode."""

import pytest

from tests.support.county import COURTHOUSE, DEMO, at, degrees
from tests.support.lost import POLICE, SOS, circle, civic, location, request
from tests.support.servers import InProcess

TOWN = at(5100, 9000)
PREFIXES = ["urn:service:", "urn:emergency:service:", "urn:nena:service:", "URN:Service:"]
I3 = "urn:emergency:service:"


def listed(ecrf, service=None, place=None):
    content = (location(place) if place else "") + (
        f"<service>{service}</service>" if service else ""
    )
    return ecrf.post(request("listServicesByLocation" if place else "listServices", content))


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize(
    ("service", "agency"),
    [
        *((name, "Fairview 911") for name in ("sos", "SOS", "sos.psap", "test.sos", "test")),
        *((name, "Fairview Police") for name in ("sos.police", "responder.police")),
        *((name, "Fairview Fire") for name in ("sos.fire", "responder.fire", "test.sos.fire")),
        *((n, "North Alder Ambulance") for n in ("sos.ambulance", "sos.ems", "responder.ems")),
    ],
)
def test_urns_that_mean_the_same(demo, prefix, service, agency):
    reply = demo.find(TOWN, prefix + service)
    assert (reply.outcome, reply.text("service")) == (agency, prefix + service)


@pytest.mark.parametrize(
    ("asked", "given", "agency"),
    [
        ("urn:service:sos.poison", SOS, "Fairview 911"),
        (f"{I3}responder.police.sheriff", f"{I3}responder.police", "Fairview Police"),
    ],
)
def test_subservice_falls_back_to_its_parent(demo, asked, given, agency):
    reply = demo.find(TOWN, asked)
    assert (reply.outcome, reply.text("service")) == (f"{agency} + serviceSubstitution", given)


def test_further_service_layers(county):
    county.halves().boundary("Poison", (0, 0, 2000, 1000), "poison_control")
    ecrf = county.boundary("Coast Guard", (0, 0, 500, 1000), "coast_guard").load()
    assert ecrf.find(at(100, 100), "urn:service:sos.poison").outcome == "Poison"
    assert ecrf.find(at(100, 100), f"{I3}responder.coast_guard").outcome == "Coast Guard"
    assert listed(ecrf, SOS, at(100, 100)).services == [f"{SOS}.marine", f"{SOS}.poison"]
    assert listed(ecrf, SOS, at(900, 100)).services == [f"{SOS}.poison"]


def test_service_with_no_boundary_at_one_of_our_places_falls_back_to_the_psap(county):
    ecrf = county.halves().boundary("Coast Guard", (0, 0, 500, 1000), "coast_guard").load()
    reply = ecrf.find(at(1500, 100), "urn:service:sos.marine")
    assert (reply.outcome, reply.text("service")) == ("East + serviceSubstitution", SOS)


def test_subservice_boundaries(county):
    county.boundary("Police", (0, 0, 2000, 1000), "police")
    ecrf = county.boundary("Sheriff", (0, 0, 1000, 1000), "police.sheriff").load()
    sheriff = f"{I3}responder.police.sheriff"
    assert ecrf.find(at(500, 500), sheriff).outcome == "Sheriff"
    assert ecrf.find(at(1500, 500), sheriff).outcome == "Police + serviceSubstitution"
    assert listed(ecrf, f"{I3}responder.police").services == [sheriff]


def test_boundary_marked_not_implemented(county):
    county.halves().boundary(
        "None", (0, 0, 9, 9), "fire", ServiceURI="urn:emergency:servicenotimplemented"
    )
    assert county.load().find(at(5, 5), f"{SOS}.fire").error == "serviceNotImplemented"


def test_list_services(demo):
    assert listed(demo).services == [f"{I3}additionalData", f"{I3}responder", f"{I3}sos", SOS]
    assert listed(demo, SOS).services == [f"{SOS}.ambulance", f"{SOS}.fire", POLICE]
    assert listed(demo, f"{I3}sos").services == [f"{I3}sos.psap"]
    assert listed(demo, "urn:service:pizza").services == []


@pytest.mark.parametrize("place", [TOWN, circle(*degrees(5100, 9000), 50), civic(**COURTHOUSE)])
def test_list_services_by_location(demo, place):
    reply = listed(demo, f"{I3}responder", place)
    assert reply.services == [f"{I3}responder.{name}" for name in ("ems", "fire", "police")]
    assert (reply.attribute("locationUsed", "id"), reply.path) == ("here", ["ecrf.localhost"])


def test_no_services_are_listed_outside_our_coverage(demo):
    assert listed(demo, SOS, at(-9000, 0)).error == "notFound"


def test_field_name_typed_as_its_value(county):
    county.halves().boundary("Typo", (0, 0, 9, 9), "other", ServiceURN="ServiceURN", NGUID="b-7")
    ecrf = county.boundary("Poison", (0, 0, 9, 9), "poison_control").load()
    assert [finding.ids for finding in ecrf.findings("bad-service-urn")] == [("b-7",)]
    assert listed(ecrf, f"{I3}responder").services == [f"{I3}responder.poison_control"]
    assert b"serviceurn" not in listed(ecrf).body.lower()


def test_callers_are_told_to_dial_911(county):
    ecrf = county.boundary("Fire", (0, 0, 9, 9), "fire", ServiceNum="(308) 555-0100").load()
    assert ecrf.find(at(5, 5), f"{SOS}.fire").text("serviceNumber") == "911"
    assert ecrf.find(at(5, 5), f"{I3}responder.fire").text("serviceNumber") == "3085550100"


def test_public_server_gives_only_the_psap():
    public = InProcess(DEMO, routing={"public": True})
    reply = public.find(at(6400, 10_300), POLICE)
    assert (reply.names, reply.warnings) == (["Fairview 911"], ["serviceSubstitution"])
    assert public.find(at(4835, 9170), f"{I3}additionalData").error == "serviceNotImplemented"
    assert (listed(public).services, listed(public, SOS).services) == ([SOS], [])


def test_roles(serve):
    router, validator = (serve("--demo", "--role", role) for role in ("ecrf", "lvf"))
    assert router.validate(**COURTHOUSE).outcome == "Fairview 911 + locationValidationUnavailable"
    assert validator.validate(**COURTHOUSE).is_valid
    assert validator.find(TOWN).error == "forbidden"
    assert [server.http("GET", "/readyz").status for server in (router, validator)] == [200, 200]


def test_validation_is_unavailable_without_addresses(county):
    reply = county.halves().load(routing={"default_routes": [{"uri": "sip:d@example.org"}]})
    assert "locationValidationUnavailable" in reply.validate(**COURTHOUSE).warnings


def test_additional_data_of_nearby_points(demo):
    elm_court = {**COURTHOUSE, "RD": "Elm", "HNO": 210}
    for place in (at(4850, 9190), circle(*degrees(4900, 9170), 80), civic(**elm_court)):
        reply = demo.find(place, f"{I3}additionalData")
        assert (len(reply.mappings), reply.uri) == (1, "https://plans.alder.example/elm-court")
    for place in (at(4950, 9170), civic(**COURTHOUSE), civic(**elm_court | {"HNO": 212})):
        assert demo.find(place, f"{I3}additionalData").error == "notFound"
