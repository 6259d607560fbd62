"""Each check finds a fault planted in clean data, and passes over a near miss."""

from collections.abc import Callable
from typing import NamedTuple

import pytest
import shapely

from tests.support.county import County, in_degrees
from tests.support.data.clean import CleanCounty
from tests.support.data.schemas import POINTS, ROADS, oklahoma, with_whole_street
from tests.support.servers import checked_data

WITH_A_HOLE = shapely.box(0, 0, 2000, 1000) - shapely.box(1500, 500, 1510, 510)
WITH_A_TINY_HOLE = shapely.box(0, 0, 2000, 1000) - shapely.box(1500, 500, 1500.5, 500.5)
SWAPPED_SIDES = {
    "Parity_L": "E",
    "Parity_R": "O",
    "FromAddr_L": 200,
    "ToAddr_L": 298,
    "FromAddr_R": 201,
    "ToAddr_R": 299,
}
WITH_OPTIONAL_CHECKS = {
    "also": ["range-gap", "parity-flip", "unbalanced-range", "conflicting-names"]
}


# Each of these helpers returns a function that makes one change to a county.


def edit(*arguments, **fields):
    return lambda county: county.edit(*arguments, **fields)


def add_point(*arguments, **fields):
    return lambda county: county.address(*arguments, **{"NGUID": "new"} | fields)


def add_block(*arguments, **fields):
    return lambda county: county.block(*arguments, NGUID="new", **fields)


def add_polygon(layer, *box, **fields):
    return lambda county: county.add(layer, shapely.box(*box), NGUID="new", **fields)


def replace_fire_area(area):
    def plant(county):
        del county.layers["FirePolygon"]
        county.boundary("fire", area, "fire", NGUID="fire")

    return plant


def set_full_street_name(full_name):
    """Give m2 this full name, in a layer of a standard that has a field for it."""

    def plant(county):
        county.layers[ROADS] = with_whole_street(county.layers[ROADS], "FullStNm")
        county.edit("m2", FullStNm=full_name)
        county.layers["Road Centerlines"] = [
            (fields | {"RCL_NGUID": fields["NGUID"]}, line)
            for fields, line in county.layers.pop(ROADS)
        ]

    return plant


def set_one_way(*flows):
    """Set the one-way values of Main Street's blocks, from m1 on."""

    def plant(county):
        for number, flow in enumerate(flows, start=1):
            county.edit(f"m{number}", OneWay=flow)

    return plant


def move_across_the_road(*numbers):
    """Give m1 a third house, 161, and put these of its houses on the wrong side."""

    def plant(county):
        county.address(161, "Main", (220, 530), NGUID="p161")
        for number in numbers:
            county.edit(f"p{number}", (number + 50, 470 if number % 2 else 530))

    return plant


def share_uri(uri, *others):
    """Give this URI to West, to East, and to any other PSAPs, which all have their own ids."""

    def plant(county):
        for at, name in enumerate(others):
            county.boundary(name, (0, 1000 + at, 2000, 1001 + at), NGUID=name)
        for name in ("west", "east", *others):
            county.edit(name, Agency_ID=f"psap.{name}.example", ServiceURI=uri)

    return plant


class Case(NamedTuple):
    """A fault to plant in a CleanCounty, and a near miss that must not be reported."""

    check: str
    severity: str
    ids: set[str]  # The features that the check must name.
    fault: Callable[[CleanCounty], object]
    near_miss: Callable[[CleanCounty], object]


CASES = [
    Case(
        check="ambiguous-address",
        severity="critical",
        ids={"p151"},
        fault=add_point(151, "Main", (1500, 530), Post_Code="68802"),
        near_miss=add_point(151, "Main", (1500, 530), Inc_Muni="Birch"),
    ),
    Case(
        check="ambiguous-address",
        severity="warning",
        ids={"new"},
        fault=lambda county: county.block("Elm", [(5000, 500), (5200, 500)], 100).address(
            151, "Elm", (500, 900), NGUID="new"
        ),
        near_miss=lambda county: county.block("Elm", [(1100, 500), (1300, 500)], 100).address(
            151, "Elm", (990, 530), NGUID="new"
        ),
    ),
    Case(
        check="duplicate-address",
        severity="critical",
        ids={"p151", "new"},
        fault=lambda county: county.edit("p151", Unit="Lot 5").address(
            151, "Main", (205, 530), NGUID="new", Unit="#5"
        ),
        near_miss=lambda county: county.edit("p151", Unit="Lot 5").address(
            151, "Main", (205, 530), NGUID="new", Unit="Apartment 5"
        ),
    ),
    Case(
        check="field-format",
        severity="critical",
        ids={"p151"},
        fault=edit("p151", Post_Code="68801-1234"),
        near_miss=edit("p151", Post_Code="68801"),
    ),
    Case(
        check="field-format",
        severity="critical",
        ids={"m1"},
        fault=edit("m1", SpeedLimit="fast"),
        near_miss=edit("m1", SpeedLimit="25"),
    ),
    Case(
        check="duplicate-id",
        severity="critical",
        ids={"m1"},
        fault=add_point(153, "Main", (210, 530), NGUID="m1"),
        near_miss=add_point(153, "Main", (210, 530)),
    ),
    Case(
        check="missing-value",
        severity="critical",
        ids={"m2"},
        fault=edit("m2", DiscrpAgID=" "),
        near_miss=edit("m2", Valid_L=None),
    ),
    Case(
        check="outside-domain",
        severity="warning",
        ids={"oak"},
        fault=edit("oak", St_PosTyp="St"),
        near_miss=edit("oak", St_PosTyp="Access"),
    ),
    Case(
        check="overlap",
        severity="critical",
        ids={"west", "east"},
        fault=edit("west", (0, 0, 1001, 1000)),
        near_miss=edit("west", (0, 0, 1000.0005, 1000)),
    ),
    Case(
        check="overlap",
        severity="critical",
        ids={"ours", "new"},
        fault=add_polygon("ProvisioningPolygon", 1990, 0, 2500, 900),
        near_miss=add_polygon("ProvisioningPolygon", 2000, 0, 2500, 900),
    ),
    Case(
        check="overlap",
        severity="warning",
        ids={"ash", "new"},
        fault=add_polygon("A3Polygon", 940, 0, 1200, 90, Inc_Muni="Bay"),
        near_miss=add_polygon("A3Polygon", 950, 0, 1200, 90, Inc_Muni="Bay"),
    ),
    Case(
        check="gap",
        severity="critical",
        ids={"east"},
        fault=edit("east", (1000, 0, 1990, 1000)),
        near_miss=edit("east", (1000, 0, 1999.9995, 1000)),
    ),
    Case(
        check="gap",
        severity="critical",
        ids={"fire"},
        fault=replace_fire_area(WITH_A_HOLE),
        near_miss=replace_fire_area(WITH_A_TINY_HOLE),
    ),
    Case(
        check="steward-gap",
        severity="warning",
        ids={"ours", "new"},
        fault=add_polygon("ProvisioningPolygon", 2005, 0, 3000, 1000),
        near_miss=add_polygon("ProvisioningPolygon", 2000, 0, 3000, 1000),
    ),
    Case(
        check="duplicate-address",
        severity="critical",
        ids={"p151", "new"},
        fault=add_point(151, "MAIN", (205, 540)),
        near_miss=add_point(151, "Main", (205, 540), Unit="Apartment 2"),
    ),
    Case(
        check="outside-provisioning",
        severity="critical",
        ids={"p151"},
        fault=edit("p151", (200, 1020)),
        near_miss=edit("p151", (200, 1005)),
    ),
    Case(
        check="outside-provisioning",
        severity="critical",
        ids={"oak"},
        fault=edit("oak", [(300, 500), (300, 1020)]),
        near_miss=edit("oak", [(300, 500), (300, 1005)]),
    ),
    Case(
        check="wrong-place",
        severity="warning",
        ids={"p151"},
        fault=edit("p151", Inc_Muni="Unincorporated"),
        near_miss=edit("p151", (200, 955)),
    ),
    Case(
        check="wrong-place",
        severity="warning",
        ids={"m1"},
        fault=edit("m1", IncMuni_L="Bay"),
        near_miss=edit("m1", IncMuni_L="ASH"),
    ),
    Case(
        check="range-overlap",
        severity="critical",
        ids={"m1", "m2"},
        fault=edit("m1", ToAddr_L=201),
        near_miss=edit("m1", ToAddr_L=200),
    ),
    Case(
        check="range-overlap",
        severity="critical",
        ids={"m1", "new"},
        fault=add_block("Main", [(100, 100), (300, 100)], 100),
        near_miss=add_block("Main", [(100, 100), (300, 100)], 100, St_PreDir="North"),
    ),
    Case(
        check="crosses-boundary",
        severity="warning",
        ids={"new"},
        fault=add_block("Elm", [(700, 100), (1030, 100)], 100),
        near_miss=add_block("Elm", [(700, 100), (955, 100)], 100),
    ),
    Case(
        check="descending-range",
        severity="warning",
        ids={"oak"},
        fault=edit("oak", FromAddr_R=198, ToAddr_R=100),
        near_miss=edit("oak", FromAddr_R=100, ToAddr_R=100),
    ),
    Case(
        check="full-name",
        severity="warning",
        ids={"m2"},
        fault=set_full_street_name("Main Avenue"),
        near_miss=set_full_street_name("MAIN STREET"),
    ),
    Case(
        check="line-direction",
        severity="warning",
        ids={"m2"},
        fault=edit("m2", [(500, 500), (300, 500)], **SWAPPED_SIDES),
        near_miss=add_block("Main", [(700, 500), (900, 500)], 0),
    ),
    Case(
        check="one-way",
        severity="warning",
        ids={"m2", "m3"},
        fault=set_one_way("FT", "FT", "TF"),
        near_miss=set_one_way("B", "FT", "FT"),
    ),
    Case(
        check="range-gap",
        severity="warning",
        ids={"m3", "new"},
        fault=add_block("Main", [(700, 500), (900, 500)], 500),
        near_miss=add_block("Main", [(700, 500), (900, 500)], 400),
    ),
    Case(
        check="parity",
        severity="warning",
        ids={"m1"},
        fault=edit("m1", ToAddr_L=198),
        near_miss=edit("m1", ToAddr_L=198, Parity_L="B"),
    ),
    Case(
        check="not-snapped",
        severity="warning",
        ids={"oak", "m1"},
        fault=edit("oak", [(299, 502), (300, 800)]),
        near_miss=edit("oak", [(299, 505), (300, 800)]),
    ),
    Case(
        check="zero-in-range",
        severity="warning",
        ids={"oak"},
        fault=edit("oak", FromAddr_R=0),
        near_miss=edit("oak", FromAddr_R=0, ToAddr_R=0, Parity_R="Z"),
    ),
    Case(
        check="zero-in-range",
        severity="warning",
        ids={"oak"},
        fault=edit("oak", ToAddr_R=0),
        near_miss=edit("oak", FromAddr_R=2),
    ),
    Case(
        check="point-street",
        severity="warning",
        ids={"p151"},
        fault=edit("p151", St_PosTyp="Avenue"),
        near_miss=edit("p151", St_Name="MAIN"),
    ),
    Case(
        check="point-zone",
        severity="warning",
        ids={"p151"},
        fault=edit("p151", Inc_Muni="Bay"),
        near_miss=edit("p151", Inc_Muni="ASH"),
    ),
    Case(
        check="point-range",
        severity="warning",
        ids={"p351"},
        fault=edit("p351", Add_Number=401),
        near_miss=edit("p351", Add_Number=399),
    ),
    Case(
        check="point-block",
        severity="warning",
        ids={"p151"},
        fault=edit("p151", (600, 530)),
        near_miss=edit("p151", (320, 530)),
    ),
    Case(
        check="point-side",
        severity="warning",
        ids={"p151"},
        fault=edit("p151", (200, 480)),
        near_miss=edit("p151", (200, 499)),
    ),
    Case(
        check="point-and-range-differ",
        severity="warning",
        ids={"p351"},
        fault=edit("p351", (1010, 530)),
        near_miss=edit("p351", (990, 530)),
    ),
    Case(
        check="no-route",
        severity="critical",
        ids={"new"},
        fault=add_point(5, "Far", (2500, 500)),
        near_miss=add_point(5, "Far", (1990, 500)),
    ),
    Case(
        check="bad-uri",
        severity="critical",
        ids={"east"},
        fault=edit("east", ServiceURI="555-0100"),
        near_miss=edit("east", ServiceURI="sips:e@example.org"),
    ),
    Case(
        check="no-sip-uri",
        severity="warning",
        ids={"east"},
        fault=edit("east", ServiceURI="tel:+13085550100"),
        near_miss=edit("east", ServiceURI="tel:+1308 sip:e@example.org"),
    ),
    Case(
        check="swapped-sides",
        severity="warning",
        ids={"m1"},
        fault=move_across_the_road(150, 151, 161),
        near_miss=move_across_the_road(150, 151),
    ),
    Case(
        check="copied-uri",
        severity="warning",
        ids={"east"},
        fault=share_uri("sip:sos@psap.west.example"),
        near_miss=share_uri("sip:sos@regional.example"),
    ),
    Case(
        check="copied-uri",
        severity="warning",
        ids={"east"},
        fault=share_uri("sip:west@esinet.example"),
        near_miss=share_uri("sip:west@esinet.example", "north"),
    ),
    Case(
        check="road-not-in-force",
        severity="warning",
        ids={"m2"},
        fault=edit("m2", Expire="2020-01-01"),
        near_miss=lambda county: county.edit("m2", Expire="2020-01-01").block(
            "Main", [(300, 500), (500, 500)], 200
        ),
    ),
    Case(
        check="road-not-in-force",
        severity="warning",
        ids={"m2"},
        fault=edit("m2", Effective="2072-01-01"),
        near_miss=edit("oak", Effective="2072-01-01"),
    ),
    Case(
        check="parity-flip",
        severity="warning",
        ids={"m3", "new"},
        fault=add_block("Main", [(700, 500), (900, 500)], 401, Parity_L="E", Parity_R="O"),
        near_miss=add_block("Main", [(700, 500), (900, 500)], 400),
    ),
    Case(
        check="unbalanced-range",
        severity="warning",
        ids={"oak"},
        fault=edit("oak", FromAddr_L=501, ToAddr_L=599),
        near_miss=edit("oak", FromAddr_L=201, ToAddr_L=299),
    ),
    Case(
        check="conflicting-names",
        severity="warning",
        ids={"m1", "new"},
        fault=add_block("Maine", [(100, 100), (300, 100)], 100),
        near_miss=add_block("Mint", [(100, 100), (300, 100)], 100),
    ),
]


def reported_ids(county, check, severity=None, **settings):
    findings = checked_data(county.write(), check=WITH_OPTIONAL_CHECKS | settings).findings
    return {
        feature_id
        for finding in findings
        if finding.check == check and severity in (None, finding.severity)
        for feature_id in finding.ids
    }


def test_clean_data_has_no_findings(tmp_path):
    report = checked_data(CleanCounty(tmp_path).write(), check=WITH_OPTIONAL_CHECKS)
    assert report.findings == []
    assert report.rates == {"address points to centerlines": (6, 6)}


@pytest.mark.parametrize("case", CASES, ids=[case.check for case in CASES])
def test_fault_is_found_and_near_miss_is_not(tmp_path, case):
    faulty, sound = CleanCounty(tmp_path / "faulty"), CleanCounty(tmp_path / "sound")
    case.fault(faulty)
    case.near_miss(sound)
    assert reported_ids(faulty, case.check, case.severity) == case.ids
    assert reported_ids(sound, case.check) == set()


def test_hole_with_no_provisioning_boundary_is_a_warning(tmp_path):
    county = CleanCounty(tmp_path)
    replace_fire_area(WITH_A_HOLE)(county)
    del county.layers["ProvisioningPolygon"]
    assert reported_ids(county, "gap", "warning") == {"fire"}


@pytest.mark.parametrize(
    ("field", "check", "wrong", "right"),
    [
        ("FullAddr", "full-name", "153 Main Street", "151 MAIN ST APT 2"),
        ("NGUID_ADD", "id-format", "p151", "ADDRESS_POINT_151@ash.acog.ok.us"),
    ],
)
def test_oklahoma_rules(tmp_path, field, check, wrong, right):
    for text in (wrong, right):
        county = CleanCounty(tmp_path / str(text == right))
        county.layers = {
            "ADDRESS_POINT": [
                (f | {field: text, "PreDir": None, "LgcyStreet": "MAIN"}, p)
                for f, p in oklahoma(county.layers)["ADDRESS_POINT"][:1]
            ]
        }
        assert bool(reported_ids(county, check)) == (text == wrong)


@pytest.mark.parametrize(
    ("name", "is_wrong"), [("Peña", True), ("MAIN", True), ("Saint Mary's", True), ("McKay", False)]
)
def test_oregon_rules(tmp_path, name, is_wrong):
    county = CleanCounty(tmp_path).edit("p151", St_Name=name)
    county.layers[POINTS] = [
        (f | {"ADDRESS_ID": "1", "STAGE": "Current"}, p) for f, p in county.layers[POINTS]
    ]
    assert reported_ids(county, "text-style") == ({"p151"} if is_wrong else set())
    assert len(reported_ids(county, "bad-coordinates")) == 6  # Alder County is not in Oregon


def test_tolerance_can_be_set(tmp_path):
    county = CleanCounty(tmp_path).edit("oak", [(299, 505), (300, 800)])
    assert reported_ids(county, "not-snapped", snap_tolerance_m=6) == {"oak", "m1"}


@pytest.mark.parametrize(
    ("code", "settings"),
    [("point-side", {}), ("17, 400", {"exception_codes": {"400": "point-side"}})],
)
def test_exceptions_are_honoured_and_counted(tmp_path, code, settings):
    county = (
        CleanCounty(tmp_path)
        .edit("p151", (200, 480), Exceptions=code)
        .edit("p251", (400, 480), Exceptions="point-block")
    )
    report = checked_data(county.write(), check=settings)
    assert [finding.ids for finding in report.findings] == [("p251",)]
    assert report.excepted == {"point-side": 1}


def test_server_also_honours_a_stack_marked_as_an_exception(tmp_path):
    county = CleanCounty(tmp_path).boundary(
        "Campus", (1500, 500, 1600, 600), "police", NGUID="campus"
    )
    assert len(county.load().findings("stack")) == 1
    assert not county.edit("campus", Exceptions="stack").load().findings("stack")


def test_provisioning_boundary_that_covers_one_neighbour_and_overlaps_another(tmp_path):
    for name, west, east in (("ash", 0, 2500), ("birch", 1000, 2000), ("cedar", 2000, 3000)):
        area = shapely.box(west, 0, east, 1000)
        county = County(tmp_path / name).boundary(name, area, NGUID=f"{name}-psap")
        county.add("ProvisioningPolygon", area, NGUID=name).write()
    overlaps = {
        frozenset(finding.ids): shapely.from_wkt(finding.shape)
        for finding in checked_data(tmp_path).findings
        if (finding.check, finding.layer) == ("overlap", "ProvisioningPolygon")
    }
    assert len(overlaps) == 2
    for name, west, east in (("birch", 1000, 2000), ("cedar", 2000, 2500)):
        expected = in_degrees(shapely.box(west, 0, east, 1000))
        assert overlaps[frozenset(("ash", name))].hausdorff_distance(expected) < 1e-6


def test_retired_feature_is_not_a_duplicate_of_its_successor(tmp_path):
    county = CleanCounty(tmp_path).address(151, "Main", (205, 540), Expire="2020-01-01")
    assert not checked_data(county.write()).findings
