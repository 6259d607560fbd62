"""The MSAG Conversion Service and the Geocode Service."""

import contextlib
import json
import time

import pytest
from lxml import etree

from ecrf.conversion.geocode import geocode, reverse_geocode
from ecrf.conversion.matching import NoAddress, common_address
from ecrf.conversion.msag import from_msag, to_msag
from ecrf.snapshot.extents import Extents
from tests.support.county import COURTHOUSE, HOME, at, demo_addresses
from tests.support.data.real_sets import SETS, RealSet
from tests.support.lost import circle, civic, point
from tests.support.nena import assert_fits, call, civic_in, pidflo

MCS, GCS = "i3-msag-conversion", "i3-geocode-conversion"
ROUTES = {"PidfloToMsag": MCS, "MsagToPidfLo": MCS, "Geocode": GCS, "ReverseGeocode": GCS}


def convert(server, route, text):
    """Return the converted text, or the HTTP status if the service refuses."""
    status, content = call(server, ROUTES[route], "POST", f"/{route}", text)
    return content.popitem()[1] if content else status


def test_every_demo_address_comes_back_both_ways(demo_server, figure):
    addresses = [address for address, position in demo_addresses() if position]
    addresses += [a for a, _ in demo_addresses() if a["RD"] == "Meadowlark"]  # it has only ranges
    for address in addresses:
        sent = pidflo(civic(**address))
        for there, back in (("PidfloToMsag", "MsagToPidfLo"), ("Geocode", "ReverseGeocode")):
            middle = convert(demo_server, there, sent)
            assert civic_in(convert(demo_server, back, middle)).items() >= address.items(), middle
    figure("demo addresses that came back through both services", len(addresses))


def test_geocode_gives_the_published_point(demo_server):
    address, (x, y) = demo_addresses()[0]
    found = etree.fromstring(convert(demo_server, "Geocode", pidflo(civic(**address))))
    assert found.findtext(".//{*}Point/{*}pos") == f"{y} {x}"
    nearby = convert(demo_server, "ReverseGeocode", pidflo(circle(y + 0.00005, x, 30)))
    assert civic_in(nearby)["HNO"] == address["HNO"]


def test_record_has_the_legacy_street_esn_and_community(county, serve):
    legacy = {
        "LSt_PreDir": "N",
        "LSt_Name": "OLD 40",
        "LSt_Typ": "HWY",
        "ESN": "017",
        "MSAGComm": "RURAL ALDER",
    }
    county.halves().address(12, "Lincoln", (100, 100), "Highway", Unit="Apartment 2", **legacy)
    for east, esn in ((100, "1"), (1900, "2")):
        county.address(
            7, "Twin", (east, 900), MSAGComm="RURAL ALDER", ESN=esn, Post_Code=f"6880{esn}"
        )
    server = serve(county.write())
    record = convert(
        server, "PidfloToMsag", pidflo(civic(**HOME, HNO=12, RD="Lincoln", STS="Highway"))
    )
    fields = {
        "HNO12",
        "PRDN",
        "STNOLD 40",
        "STSHWY",
        "MCNRURAL ALDER",
        "ESN017",
        "STANE",
        "LOCAPARTMENT 2",
    }
    assert set(record.split("|")) == {"DAT", "", *fields}
    back = civic_in(convert(server, "MsagToPidfLo", record))
    assert (back["RD"], back["UNIT"]) == ("Lincoln", "Apartment 2")

    twin = "DAT|HNO7|STNTWIN|STSST|MCNRURAL ALDER|"
    assert convert(server, "MsagToPidfLo", twin) == 468
    assert civic_in(convert(server, "MsagToPidfLo", twin + "ESN002|"))["PC"] == "68802"
    assert convert(server, "MsagToPidfLo", twin.replace("RURAL ALDER", "MILTON") + "ESN2|") == 468


@pytest.mark.parametrize(
    ("route", "text", "status"),
    [
        ("PidfloToMsag", pidflo(civic(**COURTHOUSE | {"RD": "Nowhere"})), 468),
        ("Geocode", pidflo(civic(**COURTHOUSE | {"A3": None})), 468),  # two towns have it
        ("Geocode", pidflo(at(5100, 9000)), 454),
        ("Geocode", "<presence", 454),
        ("MsagToPidfLo", "100 N MAIN ST", 454),
        ("ReverseGeocode", pidflo(point(10, 10)), 468),
        ("ReverseGeocode", pidflo(point(100, 10)), 468),
    ],
)
def test_refusals(demo_server, route, text, status):
    assert convert(demo_server, route, text) == status


@pytest.mark.parametrize("service", ["LoST", "Mcs", "Gcs", "DiscrepancyReports"])
def test_versions(demo_server, service):
    assert_fits(demo_server.get(f"/{service}/Versions"), "i3-common", "VersionsArray")


@pytest.mark.parametrize("name", SETS)
def test_real_addresses_come_back(name, tmp_path, figure):
    """Convert each address to an MSAG record or a point, and back again.

    A conversion may be refused, but must never give another number or street. Most addresses must
    come back whole.
    """
    real, now = RealSet(name, tmp_path), time.time()
    book, extents = real.book, Extents(real.book.indexes)
    ways = {
        "MSAG": lambda address: from_msag(book, to_msag(book, address, now), now),
        "a point": lambda address: reverse_geocode(extents, geocode(book, address, now), now),
    }
    for way, there_and_back in ways.items():
        same = 0
        for address, _ in real.unique:
            with contextlib.suppress(NoAddress):
                back, own = there_and_back(address), common_address(book.search(address).records)
                named = [e for e in ("HNO", "HNS", "PRD", "RD", "STS", "POD") if e in back]
                assert [back[e] for e in named] == [own.get(e) for e in named], json.dumps(address)
                same += all(back.get(e) == own.get(e) for e in ("HNO", "HNS", "RD", "STS", "UNIT"))
        figure(f"{name}: back through {way}", f"{same} of {len(real.unique)}")
        # A quarter of Eminence's points name no town or county, and so have no MSAG record.
        assert same > (0.7 if name == "eminence" else 0.99) * len(real.unique)
