"""Addresses as people write them get one answer from every interface of a real server.

Ashby lies in both West and East, so an address that is not found has no route.
"""

import pytest

from tests.lvf.test_hard_addresses import (
    EAST,
    EAST_ROAD,
    WEST,
    WEST_ROAD,
    Case,
    address,
    assert_everywhere,
    place,
    sides,
)
from tests.support.county import County
from tests.support.interfaces import Interfaces
from tests.support.servers import InProcess, Server

IN_OKLAHOMA = {"A1": "OK"}


def county_of(folder):
    county = County(folder, state="OK").halves()
    ashby = place("Ashby", "74601")

    def road(kind, number, line, numbers=(100, 199)):
        county.road(number, line, numbers, kind=None, St_PreTyp=kind, **sides("Ashby", "74601"))

    road("State Highway", "760", EAST_ROAD)
    road("County Road", "4410", WEST_ROAD)
    road("County Road", "45300", EAST_ROAD)
    road("United States Highway", "70", WEST_ROAD)
    road("Interstate", "35", EAST_ROAD)
    road("State Highway", "9", WEST_ROAD)
    road("United States Highway", "9", EAST_ROAD, (200, 299))
    county.address(150, "5th", WEST, "Avenue", **ashby)
    county.address(150, "4th", EAST, **ashby).address(150, "24th", WEST, **ashby)
    county.address(150, "Martin Luther King Junior", EAST, "Boulevard", **ashby)
    county.address(490, "Post", WEST, **ashby).address(100, "Elm", EAST, **ashby)
    # The post office of Brill's ZIP code is Ashby, and each road runs through both towns.
    for name, in_brill in (("Ridge", WEST), ("Valley", EAST)):
        county.address(150, name, in_brill, **place("Brill", "74601"))
        county.address(2, name, WEST, **ashby)
    county.address(150, "Farm", EAST, **place("Brill", "74601"))
    county.address(2, "Farm", WEST, **place("Unincorporated", "74601", "Ashby"))
    return county.write()


def sent(name, kind=None, number=150, **more):
    return address(number, name, kind, **IN_OKLAHOMA | more)


# What is sent, the agency that serves it, and the street that LoST must suggest.
RESPELLINGS = [
    (sent("OK-760"), "East", "State Highway 760"),
    (sent("760", STP="Highway"), "East", "State Highway 760"),
    (sent("4410", STP="Co Road"), "West", "County Road 4410"),
    (sent("Cnty Rd 4410"), "West", "County Road 4410"),
    (sent("US 70", "Hwy"), "West", "United States Highway 70"),
    (sent("US Route 70"), "West", "United States Highway 70"),
    (sent("IH 35"), "East", "Interstate 35"),
    (sent("Interstate 35 northbound"), "East", "Interstate 35"),
    (sent("5", "Avenue"), "West", "5th Avenue"),
    (sent("04th", "St"), "East", "4th Street"),
    (sent("Martin Luther King Jr", "Boulevard"), "East", "Martin Luther King Junior Boulevard"),
    (sent("Elm", "Street", 100, A1="Okla."), "East", "Elm Street"),
]
CASES = [
    *(
        Case(str(each), each, (agency,), "valid", is_spelled_as_the_data=False)
        for each, agency, _ in RESPELLINGS
    ),
    Case("a bare highway that fits two roads", sent("Highway 9"), (None,), "ambiguous"),
    Case("another state's highway", sent("KS-760"), (None,), "invalid"),
    Case("a route number like a ZIP code", "150 Co Rd 45300", ("East+",), "valid"),
    Case("a unit with no number", "490 Post Street Rear, Ashby", ("West",), "valid"),
    Case("a name and a box", "Acme, PO Box 5, 100 Elm St Fl 2, Ashby", ("East",), "valid"),
    Case("a post office's name", "150 Ridge St, Ashby 74601", ("West+",), "valid"),
    Case("a road in that post office's area", "150 Farm St, Ashby 74601", ("East+",), "valid"),
    Case(
        "a road in that town too, with no route", "150 Valley St, Ashby 74601", (None,), "invalid"
    ),
]


@pytest.fixture(scope="module")
def interfaces(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    data = county_of(folder / "data")
    with Server(folder / "server", data) as server:
        yield Interfaces(server, [data], folder)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(interfaces, case):
    assert_everywhere(interfaces, case)


def test_lost_suggests_the_form_that_the_data_has(tmp_path):
    server = InProcess(county_of(tmp_path))
    for each, _, street in RESPELLINGS:
        first = server.validate(**each).similar[0]
        assert " ".join(first[e] for e in ("STP", "RD", "STS") if e in first) == street
        assert (first["HNO"], first["A1"]) == (each["HNO"], "OK")
        assert server.validate(**first).is_valid
