"""Intersections route where their centerlines meet, and only if that has one answer."""

import csv
import json
from collections import defaultdict

import pyproj
import pytest
import shapely

from tests.support.county import County, degrees, read_features
from tests.support.data import real
from tests.support.intersections import ask
from tests.support.lost import FIRE
from tests.support.outside import shared
from tests.support.servers import InProcess, ecrf

# The real counties have thousands of pairs of streets, and this share of them is tried.
ONE_PAIR_IN = 4
ASH = {"IncMuni_L": "Ash", "IncMuni_R": "Ash", "PostCode_L": "68801", "PostCode_R": "68801"}
BRILL = {"IncMuni_L": "Brill", "IncMuni_R": "Brill", "PostCode_L": "68802", "PostCode_R": "68802"}


def warnings_of(explanation):
    return "; ".join(warning["message"] for warning in explanation["warnings"])


def across(x):
    """A line from south to north that crosses Main Street, with no vertex where it does."""
    return [(x, 400), (x, 600)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Main Street runs from Ash, in West, to Brill, in East. The border is 1,000 m east."""
    folder = tmp_path_factory.mktemp("intersections")
    county = County(folder / "county").halves()
    county.boundary("Engine", (0, 0, 500, 1000), "fire")
    county.road("Main", [(0, 500), (100, 500)], (1, 99), (2, 98), **ASH)
    county.road("Main", [(100, 500), (1000, 500)], (101, 199), (102, 198), **ASH)
    county.road("Main", [(1000, 500), (2000, 500)], (201, 299), (202, 298), **BRILL)
    county.road("5th", [(100, 500), (100, 900)], (1, 99), (2, 98), kind="Avenue", **ASH)
    county.road("Cross", across(150), **ASH)
    county.road("Short", [(200, 502), (200, 900)], **ASH)
    county.road("Far", [(250, 510), (250, 900)], **ASH)
    county.road("Ring", [(300, 500), (300, 600), (350, 600), (350, 500)], **ASH)
    county.road(
        "Parted", shapely.MultiLineString([[(380, 0), (380, 400)], [(380, 600), (380, 900)]]), **ASH
    )
    county.road("Gone", across(400), Expire="2020-01-01", **ASH)
    county.road("Lewis", across(420), **ASH).road(
        "Clark", [(410, 550), (430, 550)], kind="Trail", **ASH
    )
    county.road("Lewis and Clark", across(450), (1, 9), (2, 8), kind="Trail", **ASH)
    county.road("A & M", across(470), (1, 9), (2, 8), kind="Road", **ASH)
    county.road("Oak", across(600), St_PreDir="North", **ASH)
    county.road("Elm", across(700), **ASH).road("Elm", across(1700), **BRILL)
    county.road("Bow", [(800, 500), (800, 300), (1200, 300), (1200, 500)], **ASH)
    county.road("Close", across(990), **ASH).road("Line", across(1001), **ASH)
    county.road("Edge", across(2000), **BRILL)
    county.road("9", across(650), kind=None, St_PreTyp="State Highway", **ASH)
    county.address(5, "Pointed", (50, 50), Inc_Muni="Ash")
    county.add("StreetNameAliasTable", None, RCL_NGUID="RoadCenterLine-1", ASt_Name="Old Post")
    county.add("StreetNameAliasTable", None, RCL_NGUID="RoadCenterLine-2", ASt_Name="Old Post")
    county.write()
    County(folder / "state").road("Other", across(1500), **BRILL).write()
    return folder


@pytest.fixture(scope="module")
def data(folder):
    return InProcess(folder)


@pytest.mark.parametrize(
    "line",
    [
        "Main St & 5th Ave, Ash",
        "Main St x 5th Ave, Ash",
        "Main St & 5th Ave (NW corner), Ash",
        "5th Avenue and Main Street, Ash, NE 68801",
        "main st at 5th ave ash ne",
        "Main St @ 5th Ave 68801",
        "Main St/5th Ave, Alder County",
        "MAIN ST&5TH AVE, ASH",
        "corner of Main St and 5th Ave, Ash",
        "NE corner of Main St & 5th Ave, Ash, Nebraska",
        "the intersection of Main St and 5th Ave, Ash",
        "Main St, Ash & 5th Ave, Ash",
        "Old Post & 5th Ave, Ash",
    ],
)
def test_ways_to_write_one_intersection(data, line):
    answer = ask(data, line)
    assert (answer["display_name"], answer["warnings"]) == ("West", [])
    assert (answer["latitude"], answer["longitude"]) == pytest.approx(degrees(100, 500), abs=1e-7)
    assert len(answer["matches"]) == 1 and answer["status"] == "invalid"


@pytest.mark.parametrize(
    ("line", "agency", "warning"),
    [
        ("Main St & Cross St, Ash", "West", ""),
        ("SH-9 & Main St, Ash", "West", ""),
        ("Main and Cross Streets, Ash", "West", ""),
        ("Main St & Short St, Ash", "West", ""),
        ("Main St & Ring St, Ash", "West", ""),
        ("Main St & Other St, Brill", "East", ""),
        ("Main St & Elm St, Ash", "West", ""),
        ("Main St & Elm St, 68802", "East", ""),
        ("Lewis St and Clark Trail, Ash", "West", ""),
        ("Lewis and Clark Trail and Main St, Ash", "West", ""),
        ("Main St & A & M Rd, Ash", "West", ""),
        ("State Hwy 9 & Main St, Ash", "West", ""),
        ("SH 9 at Main St, Ash", "West", ""),
        ("State Hwy 9 and Main St, Ash", "West", ""),
        ("Main St/NE-9 Ash", "West", ""),
        ("State Hwy 9 / Main St, Ash", "West", ""),
        ("Main St & 5 Ave, Ash", "West", ""),
        ("Main St & Oak St, Ash", "West", "Oak St was taken to be North Oak Street"),
        ("Main St & Cross St", "West", "no county, town or postal code was confirmed"),
        ("Main St & Cross St, Brill 68801", "West", "the data does not give A3 as Brill"),
        ("Main St & Close St, Ash", "West", "the streets meet close to the area of East"),
        ("Main St & Edge St, Brill", "East", "the streets meet on the edge of the area of East"),
    ],
)
def test_meetings_with_one_answer_route(data, line, agency, warning):
    answer = ask(data, line)
    assert (answer["display_name"], warnings_of(answer)) == (agency, warning)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Main St & Far St, Ash", "The centerlines of Main St and Far St do not meet"),
        ("Main St & Parted St, Ash", "do not meet"),
        ("Main St & Main St, Ash", "do not meet"),
        ("Main St & Crosss St", "Crosss St is not in the data"),
        ("Main St & Gone St, Ash", "Gone St has no centerline"),
        ("Pointed St & Main St, Ash", "Pointed St has no centerline"),
        ("Main St & Elm St, Alder County", "2 places, which have different answers: East and West"),
        ("Main St & Bow St, Ash", "2 places, which have different answers: East and West"),
        ("Main St & Line St, Ash", "is on the border between East and West"),
        ("Main St & Cross St, Brill", "do not meet in that place, but the data has Main Street &"),
    ],
)
def test_no_route_is_guessed(data, line, reason):
    answer = ask(data, line)
    assert (answer["uri"], answer["error"]) == (None, "notFound")
    assert reason in answer["message"]


@pytest.mark.parametrize(
    "line",
    [
        "3 Lewis and Clark Trail, Ash",
        "Lewis and Clark Trail, Ash",
        "3 A & M Rd, Ash",
        "Lewis & Clark, 5 Main St, Ash",
        "Main St & South Oak St, Ash",
        "Main St & Crosss St, Ash",
        "Main St & Cross St, Ash, KS",
        "Main St & Cross St, Birch County",
        "Main St &",
        "Main St & " * 500 + "Cross St",
    ],
    ids=lambda line: line[:40],
)
def test_other_lines_stay_addresses(data, line):
    assert ask(data, line) is None


def test_each_service_has_its_own_answer(data):
    assert ask(data, "Main St & Cross St, Ash", FIRE)["display_name"] == "Engine"
    outside = ask(data, "Main St & Elm St, Ash", FIRE)
    assert outside["display_name"] == "West"
    assert [warning["name"] for warning in outside["warnings"]] == ["serviceSubstitution"]
    assert (
        ask(data, "Main St & Cross St, Ash", "urn:service:food")["error"] == "serviceNotImplemented"
    )


def test_commands(folder, tmp_path):
    routed = ecrf("route", folder, "--address", "Main St & 5th Ave, Ash")
    assert routed.returncode == 0
    assert routed.stdout.startswith("sip:west@example.org (West)\n  Matched the intersection of")
    on_border = ecrf("route", folder, "--address", "Main St & Line St, Ash", "--json")
    assert on_border.returncode == 1 and json.loads(on_border.stdout)["is_intersection"]

    table, output = tmp_path / "in.csv", tmp_path / "out.csv"
    table.write_text("address,city\nMain St & 5th Ave,Ash\n3 5th Ave,Ash\n")
    ecrf("validate", folder, "--input", table, "--output", output)
    rows = csv.DictReader(output.read_text("utf-8-sig").splitlines())
    assert [row["status"] for row in rows] == ["invalid", "valid"]


def test_console_shows_the_lost_request_of_the_point(serve, folder):
    server = serve(folder)
    routed = server.get("/api/explain", address="Main St & 5th Ave, Ash")
    assert [each["route"]["display_name"] for each in routed["routes"]] == ["West", "Engine"]
    assert server.post(routed["request"].encode()).name == "West"
    on_border = server.get("/api/explain", address="Main St & Line St, Ash")
    assert on_border["routes"][0]["route"]["uri"] is None and not on_border["request"]


def gallatin():
    folder = shared("real/gallatin-county-mt")
    parts = ("DIRPRE", "ROADNAME", "ROADTYPE", "DIRSUF")
    roads = [
        (" ".join(" ".join(fields[part] or "" for part in parts).split()), line)
        for fields, line in read_features(folder / "roads.geojson")
    ]
    zones = [
        (fields["FIRE"], area) for fields, area in read_features(folder / "agency_response.geojson")
    ]
    return real.gallatin(), roads, zones, "Gallatin County, MT", "EPSG:32612"


def cambridge():
    folder = shared("real/cambridge-ma")
    files = [
        folder / "TRANS_Centerlines.geojson",
        folder / "PUBLICSAFETY_FireEngineDistricts.geojson",
    ]
    roads = [(fields.get("Street"), line) for fields, line in read_features(files[0])]
    zones = [(str(fields["ENGINE"]), area) for fields, area in read_features(files[1])]
    data = InProcess(*files, data={"profile": str(real.TEST_PROFILES / "cambridge.toml")})
    return data, roads, zones, "Cambridge, MA", "EPSG:32619"


def unions_in_metres(features, crs):
    transform = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    by_name = defaultdict(list)
    for name, shape in features:
        if name and name.strip():
            in_metres = shapely.transform(shape, transform, interleaved=False)
            by_name[name].append(shapely.make_valid(in_metres))
    return {name: shapely.union_all(shapes) for name, shapes in sorted(by_name.items())}


@pytest.mark.parametrize("county", [gallatin, cambridge])
def test_real_streets_against_whole_geometries(county, figure):
    """The oracle intersects whole streets in UTM, and looks for fire agencies around the result."""
    data, roads, zones, place, crs = county()
    streets, agencies = unions_in_metres(roads, crs), unions_in_metres(zones, crs)
    names, lines = list(streets), list(streets.values())
    near = shapely.STRtree(lines).query(lines, "dwithin", 40).T.tolist()
    clear, missed, wrong = 0, [], []
    for one, other in sorted(pair for pair in near if pair[0] < pair[1])[::ONE_PAIR_IN]:
        line = f"{names[one]} & {names[other]}, {place}"
        answer = ask(data, line, FIRE) or {"service": None, "warnings": []}
        agency = answer["display_name"] if answer["service"] == FIRE else None
        crossings = lines[one].intersection(lines[other])
        surroundings = lines[one].intersection(lines[other].buffer(3.1))
        surely = {name for name, area in agencies.items() if area.dwithin(crossings, 2.5)}
        perhaps = {name for name, area in agencies.items() if area.dwithin(surroundings, 3.5)}
        if len(surely) == len(perhaps) == 1:
            clear += 1
            if agency is None:
                missed.append((line, answer.get("message")))
        if agency and (agency not in perhaps or surely - {agency}) and not answer["warnings"]:
            wrong.append((line, agency, surely))
        if agency and surely and agency not in perhaps:
            wrong.append((line, agency, surely))
    figure(f"intersections routed in {place}", f"{clear - len(missed)} of {clear}")
    assert not wrong
    assert clear > 100 and len(missed) <= clear / 100, missed
