"""Stacks, overlaps, gaps, dates and default routes, on maps small enough to check by eye."""

from datetime import datetime

import pytest
import shapely

from tests.support.county import HOME, County, at
from tests.support.lost import FIRE, POLICE, civic

NEW_YEAR = "2090-01-01T00:00:00Z"
MIDNIGHT = datetime.fromisoformat(NEW_YEAR).timestamp()


def test_stack_is_returned_innermost_first(demo):
    reply = demo.find(at(6400, 10_300), POLICE)
    assert reply.names == ["Fairview College Police", "Fairview Police", "Alder County Sheriff"]
    assert reply.warnings == []


def test_enclave_is_not_a_stack(demo):
    assert demo.find(at(17_000, 14_000)).names == ["Fort Baxter 911"]


def test_most_mappings(county):
    county.boundary("County", (0, 0, 900, 900)).boundary("City", (100, 100, 500, 500))
    assert county.load(routing={"most_mappings": 1}).find(at(200, 200)).names == ["City"]


@pytest.mark.parametrize(("west_edge", "warnings"), [(1000, []), (1200, ["boundaryOverlap"])])
def test_edge_or_overlap_has_one_answer_whatever_the_order_of_features(
    tmp_path, west_edge, warnings
):
    areas = [("West", (0, 0, west_edge, 1000)), ("East", (1000, 0, 2000, 1000))]
    replies = []
    for number, order in enumerate((areas, areas[::-1])):
        ecrf = County(tmp_path / str(number)).boundary(*order[0]).boundary(*order[1]).load()
        replies.append(ecrf.find(at((1000 + west_edge) / 2, 500)))
        assert len(ecrf.findings("overlap")) == len(warnings)
    assert len(replies[0].names) == 1
    assert replies[0].names == replies[1].names
    assert replies[0].warnings == warnings


def test_overlap_below_the_threshold_is_no_finding(county):
    county.boundary("West", (0, 0, 1000.05, 1000)).boundary("East", (1000, 0, 2000, 1000))
    assert len(county.load().findings("overlap")) == 1  # 50 square metres
    assert county.load(routing={"overlap_threshold_m2": 60}).findings("overlap") == []


def test_sliver_goes_to_the_nearest_with_a_warning(county):
    ecrf = county.boundary("West", (0, 0, 990, 1000)).boundary("East", (1010, 0, 2000, 1000)).load()
    assert ecrf.find(at(995, 500)).outcome == "West + boundaryGap"
    assert ecrf.find(at(1005, 500)).outcome == "East + boundaryGap"
    assert ecrf.find(at(-5, 500)).error == "notFound"  # beside our coverage, not in it


def test_gap_in_the_provisioning_boundary(county):
    county.boundary("West", (0, 0, 1000, 1000))
    ecrf = county.add("ProvisioningPolygon", shapely.box(0, 0, 2000, 1000)).load()
    assert ecrf.find(at(1090, 500)).outcome == "West + boundaryGap"
    assert ecrf.find(at(1110, 500)).error == "notFound"
    assert [finding.severity for finding in ecrf.findings("gap")] == ["critical"]


def test_no_provisioning_layer_is_only_a_finding(county):
    ecrf = county.halves().load()
    assert ecrf.find(at(500, 500)).outcome == "West"
    assert "ProvisioningPolygon" in [finding.layer for finding in ecrf.findings("missing-layer")]


@pytest.mark.parametrize(("uri", "check"), [(None, "no-uri"), ("call Bob", "bad-uri")])
def test_boundary_without_a_uri_does_not_give_its_calls_to_a_neighbour(county, uri, check):
    county.boundary("West", (0, 0, 1000, 1000), ServiceURI=uri, NGUID="w")
    ecrf = county.boundary("East", (1000, 0, 2000, 1000)).load()
    assert ecrf.find(at(995, 500)).error == "notFound"
    assert [(f.severity, f.ids) for f in ecrf.findings(check)] == [("critical", ("w",))]


def test_boundary_changes_at_its_time_with_no_reload(county):
    county.boundary("Old", (0, 0, 900, 900), Expire=NEW_YEAR)
    ecrf = county.boundary("New", (0, 0, 900, 900), Effective=NEW_YEAR).load()
    ecrf.now = MIDNIGHT - 10
    before = ecrf.find(at(500, 500))
    assert (before.outcome, before.expires) == ("Old", MIDNIGHT)
    ecrf.now = MIDNIGHT
    assert ecrf.find(at(500, 500)).outcome == "New"
    assert ecrf.findings("overlap") == []


def test_address_moves_at_its_time_with_no_reload(county):
    county.halves().address(5, "Main", (500, 500), Expire=NEW_YEAR)
    ecrf = county.address(5, "Main", (1500, 500), Effective=NEW_YEAR).load()
    address = civic(**HOME, RD="Main", STS="Street", HNO=5)
    ecrf.now = MIDNIGHT - 10
    assert (ecrf.find(address).outcome, ecrf.find(address).expires) == ("West", MIDNIGHT)
    ecrf.now = MIDNIGHT
    assert ecrf.find(address).outcome == "East"


def test_default_routes_by_service_and_place(county):
    north = [(42, -101), (42, -99), (43, -99), (43, -101)]
    routes = [
        {"display_name": "Anywhere"},
        {"display_name": "Any fire", "service": "fire"},
        {"display_name": "North", "area": north},
        {"display_name": "Birch", "state": "Nebraska", "county": "Birch"},
    ]
    county.halves().address(5, "Main", (500, 500))
    ecrf = county.load(routing={"default_routes": [r | {"uri": "sip:d@x.example"} for r in routes]})
    default = " + defaultMappingReturned"
    assert ecrf.find(at(500, 500)).outcome == "West"
    assert ecrf.find(at(-9000, 0)).outcome == "Anywhere" + default
    assert ecrf.find(at(0, 120_000)).outcome == "North" + default
    assert ecrf.find(at(-9000, 0), FIRE).outcome == "Any fire" + default
    assert ecrf.find(at(-9000, 0), POLICE).outcome == f"Anywhere{default} + serviceSubstitution"
    assert ecrf.find(civic(A1="NE", A2="Birch County", RD="Main", HNO=5)).name == "Birch"
    assert ecrf.find(civic(A1="KS", A2="Birch County", RD="Main", HNO=5)).name == "Anywhere"
