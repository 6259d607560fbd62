"""Each check finds a fault planted in clean data, and passes over a near miss."""

import pytest
import shapely

from tests.support.clean import CleanCounty
from tests.support.schemas import POINTS, ROADS, oklahoma, with_whole_street
from tests.support.servers import checked_data

HOLED = shapely.box(0, 0, 2000, 1000) - shapely.box(1500, 500, 1510, 510)
PINPRICKED = shapely.box(0, 0, 2000, 1000) - shapely.box(1500, 500, 1500.5, 500.5)
REVERSED = {
    "Parity_L": "E",
    "Parity_R": "O",
    "FromAddr_L": 200,
    "ToAddr_L": 298,
    "FromAddr_R": 201,
    "ToAddr_R": 299,
}
EVERY = {"also": ["range-gap", "parity-flip", "unbalanced-range", "conflicting-names"]}


def edit(*arguments, **fields):
    return lambda county: county.edit(*arguments, **fields)


def point(*arguments, **fields):
    return lambda county: county.address(*arguments, **{"NGUID": "new"} | fields)


def block(*arguments, **fields):
    return lambda county: county.block(*arguments, NGUID="new", **fields)


def polygon(layer, *box, **fields):
    return lambda county: county.add(layer, shapely.box(*box), NGUID="new", **fields)


def only_fire(area):
    def plant(county):
        del county.layers["FirePolygon"]
        county.boundary("fire", area, "fire", NGUID="fire")

    return plant


def named(full):
    def plant(county):
        county.layers[ROADS] = with_whole_street(county.layers[ROADS], "FullStNm")
        county.layers["Road Centerlines"] = [
            (f | {"RCL_NGUID": f["NGUID"]}, s)
            for f, s in county.edit("m2", FullStNm=full).layers.pop(ROADS)
        ]

    return plant


def one_way(*flows):
    return lambda county: [
        county.edit(f"m{n}", OneWay=flow) for n, flow in enumerate(flows, start=1)
    ]


# The check, its severity, the ids found, the fault, the near miss.
CASES = [
    (
        "ambiguous-address",
        "critical",
        {"p151"},
        point(151, "Main", (1500, 530), Post_Code="68802"),
        point(151, "Main", (1500, 530), Inc_Muni="Birch"),
    ),
    (
        "ambiguous-address",
        "warning",
        {"new"},
        lambda county: county.block("Elm", [(5000, 500), (5200, 500)], 100).address(
            151, "Elm", (500, 900), NGUID="new"
        ),
        lambda county: county.block("Elm", [(1100, 500), (1300, 500)], 100).address(
            151, "Elm", (990, 530), NGUID="new"
        ),
    ),
    (
        "duplicate-address",
        "critical",
        {"p151", "new"},
        lambda county: county.edit("p151", Unit="Lot 5").address(
            151, "Main", (205, 530), NGUID="new", Unit="#5"
        ),
        lambda county: county.edit("p151", Unit="Lot 5").address(
            151, "Main", (205, 530), NGUID="new", Unit="Apartment 5"
        ),
    ),
    (
        "field-format",
        "critical",
        {"p151"},
        edit("p151", Post_Code="68801-1234"),
        edit("p151", Post_Code="68801"),
    ),
    (
        "field-format",
        "critical",
        {"m1"},
        edit("m1", SpeedLimit="fast"),
        edit("m1", SpeedLimit="25"),
    ),
    (
        "duplicate-id",
        "critical",
        {"m1"},
        point(153, "Main", (210, 530), NGUID="m1"),
        point(153, "Main", (210, 530)),
    ),
    ("missing-value", "critical", {"m2"}, edit("m2", DiscrpAgID=" "), edit("m2", Valid_L=None)),
    (
        "outside-domain",
        "warning",
        {"oak"},
        edit("oak", St_PosTyp="St"),
        edit("oak", St_PosTyp="Access"),
    ),
    (
        "overlap",
        "critical",
        {"west", "east"},
        edit("west", (0, 0, 1001, 1000)),
        edit("west", (0, 0, 1000.0005, 1000)),
    ),
    (
        "overlap",
        "critical",
        {"ours", "new"},
        polygon("ProvisioningPolygon", 1990, 0, 2500, 900),
        polygon("ProvisioningPolygon", 2000, 0, 2500, 900),
    ),
    (
        "overlap",
        "warning",
        {"ash", "new"},
        polygon("A3Polygon", 940, 0, 1200, 90, Inc_Muni="Bay"),
        polygon("A3Polygon", 950, 0, 1200, 90, Inc_Muni="Bay"),
    ),
    (
        "gap",
        "critical",
        {"east"},
        edit("east", (1000, 0, 1990, 1000)),
        edit("east", (1000, 0, 1999.9995, 1000)),
    ),
    ("gap", "critical", {"fire"}, only_fire(HOLED), only_fire(PINPRICKED)),
    (
        "steward-gap",
        "warning",
        {"ours", "new"},
        polygon("ProvisioningPolygon", 2005, 0, 3000, 1000),
        polygon("ProvisioningPolygon", 2000, 0, 3000, 1000),
    ),
    (
        "duplicate-address",
        "critical",
        {"p151", "new"},
        point(151, "MAIN", (205, 540)),
        point(151, "Main", (205, 540), Unit="Apartment 2"),
    ),
    (
        "outside-provisioning",
        "critical",
        {"p151"},
        edit("p151", (200, 1020)),
        edit("p151", (200, 1005)),
    ),
    (
        "outside-provisioning",
        "critical",
        {"oak"},
        edit("oak", [(300, 500), (300, 1020)]),
        edit("oak", [(300, 500), (300, 1005)]),
    ),
    (
        "wrong-place",
        "warning",
        {"p151"},
        edit("p151", Inc_Muni="Unincorporated"),
        edit("p151", (200, 955)),
    ),
    ("wrong-place", "warning", {"m1"}, edit("m1", IncMuni_L="Bay"), edit("m1", IncMuni_L="ASH")),
    ("range-overlap", "critical", {"m1", "m2"}, edit("m1", ToAddr_L=201), edit("m1", ToAddr_L=200)),
    (
        "range-overlap",
        "critical",
        {"m1", "new"},
        block("Main", [(100, 100), (300, 100)], 100),
        block("Main", [(100, 100), (300, 100)], 100, St_PreDir="North"),
    ),
    (
        "crosses-boundary",
        "warning",
        {"new"},
        block("Elm", [(700, 100), (1030, 100)], 100),
        block("Elm", [(700, 100), (955, 100)], 100),
    ),
    (
        "descending-range",
        "warning",
        {"oak"},
        edit("oak", FromAddr_R=198, ToAddr_R=100),
        edit("oak", FromAddr_R=100, ToAddr_R=100),
    ),
    ("full-name", "warning", {"m2"}, named("Main Avenue"), named("MAIN STREET")),
    (
        "line-direction",
        "warning",
        {"m2"},
        edit("m2", [(500, 500), (300, 500)], **REVERSED),
        block("Main", [(700, 500), (900, 500)], 0),
    ),
    ("one-way", "warning", {"m2", "m3"}, one_way("FT", "FT", "TF"), one_way("B", "FT", "FT")),
    (
        "range-gap",
        "warning",
        {"m3", "new"},
        block("Main", [(700, 500), (900, 500)], 500),
        block("Main", [(700, 500), (900, 500)], 400),
    ),
    ("parity", "warning", {"m1"}, edit("m1", ToAddr_L=198), edit("m1", ToAddr_L=198, Parity_L="B")),
    (
        "not-snapped",
        "warning",
        {"oak", "m1"},
        edit("oak", [(299, 502), (300, 800)]),
        edit("oak", [(299, 505), (300, 800)]),
    ),
    (
        "zero-in-range",
        "warning",
        {"oak"},
        edit("oak", FromAddr_R=0),
        edit("oak", FromAddr_R=0, ToAddr_R=0, Parity_R="Z"),
    ),
    ("zero-in-range", "warning", {"oak"}, edit("oak", ToAddr_R=0), edit("oak", FromAddr_R=2)),
    (
        "point-street",
        "warning",
        {"p151"},
        edit("p151", St_PosTyp="Avenue"),
        edit("p151", St_Name="MAIN"),
    ),
    ("point-zone", "warning", {"p151"}, edit("p151", Inc_Muni="Bay"), edit("p151", Inc_Muni="ASH")),
    (
        "point-range",
        "warning",
        {"p351"},
        edit("p351", Add_Number=401),
        edit("p351", Add_Number=399),
    ),
    ("point-block", "warning", {"p151"}, edit("p151", (600, 530)), edit("p151", (320, 530))),
    ("point-side", "warning", {"p151"}, edit("p151", (200, 480)), edit("p151", (200, 499))),
    (
        "point-and-range-differ",
        "warning",
        {"p351"},
        edit("p351", (1010, 530)),
        edit("p351", (990, 530)),
    ),
    ("no-route", "critical", {"new"}, point(5, "Far", (2500, 500)), point(5, "Far", (1990, 500))),
    (
        "bad-uri",
        "critical",
        {"east"},
        edit("east", ServiceURI="555-0100"),
        edit("east", ServiceURI="sips:e@example.org"),
    ),
    (
        "no-sip-uri",
        "warning",
        {"east"},
        edit("east", ServiceURI="tel:+13085550100"),
        edit("east", ServiceURI="tel:+1308 sip:e@example.org"),
    ),
    (
        "parity-flip",
        "warning",
        {"m3", "new"},
        block("Main", [(700, 500), (900, 500)], 401, Parity_L="E", Parity_R="O"),
        block("Main", [(700, 500), (900, 500)], 400),
    ),
    (
        "unbalanced-range",
        "warning",
        {"oak"},
        edit("oak", FromAddr_L=501, ToAddr_L=599),
        edit("oak", FromAddr_L=201, ToAddr_L=299),
    ),
    (
        "conflicting-names",
        "warning",
        {"m1", "new"},
        block("Maine", [(100, 100), (300, 100)], 100),
        block("Mint", [(100, 100), (300, 100)], 100),
    ),
]


def found(county, check, severity=None, **settings):
    findings = checked_data(county.write(), check=EVERY | settings).findings
    return {
        id_
        for f in findings
        if f.check == check and severity in (None, f.severity)
        for id_ in f.ids
    }


def test_clean_data_has_no_findings(tmp_path):
    report = checked_data(CleanCounty(tmp_path).write(), check=EVERY)
    assert (report.findings, report.rates) == ([], {"address points to centerlines": (6, 6)})


@pytest.mark.parametrize(
    ("check", "severity", "ids", "fault", "near_miss"), CASES, ids=[case[0] for case in CASES]
)
def test_fault_is_found_and_near_miss_is_not(tmp_path, check, severity, ids, fault, near_miss):
    faulty, sound = CleanCounty(tmp_path / "faulty"), CleanCounty(tmp_path / "sound")
    fault(faulty), near_miss(sound)
    assert found(faulty, check, severity) == ids
    assert found(sound, check) == set()


def test_hole_with_no_provisioning_boundary_is_a_warning(tmp_path):
    county = CleanCounty(tmp_path)
    only_fire(HOLED)(county)
    del county.layers["ProvisioningPolygon"]
    assert found(county, "gap", "warning") == {"fire"}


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
        assert bool(found(county, check)) == (text == wrong)


@pytest.mark.parametrize(
    ("name", "is_wrong"), [("Peña", True), ("MAIN", True), ("Saint Mary's", True), ("McKay", False)]
)
def test_oregon_rules(tmp_path, name, is_wrong):
    county = CleanCounty(tmp_path).edit("p151", St_Name=name)
    county.layers[POINTS] = [
        (f | {"ADDRESS_ID": "1", "STAGE": "Current"}, p) for f, p in county.layers[POINTS]
    ]
    assert found(county, "text-style") == ({"p151"} if is_wrong else set())
    assert len(found(county, "bad-coordinates")) == 6  # Alder County is not in Oregon


def test_tolerance_can_be_set(tmp_path):
    county = CleanCounty(tmp_path).edit("oak", [(299, 505), (300, 800)])
    assert found(county, "not-snapped", snap_tolerance_m=6) == {"oak", "m1"}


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
    assert ([finding.ids for finding in report.findings], report.excepted) == (
        [("p251",)],
        {"point-side": 1},
    )


def test_stack_marked_as_an_exception_is_no_finding_in_a_server_either(tmp_path):
    county = CleanCounty(tmp_path).boundary(
        "Campus", (1500, 500, 1600, 600), "police", NGUID="campus"
    )
    assert len(county.load().findings("stack")) == 1
    assert not county.edit("campus", Exceptions="stack").load().findings("stack")


def test_retired_feature_is_no_duplicate_of_its_successor(tmp_path):
    county = CleanCounty(tmp_path).address(151, "Main", (205, 540), Expire="2020-01-01")
    assert not checked_data(county.write()).findings
