"""Address points whose fields hold more than one element each."""

import csv
from functools import cache

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ecrf.sources.canonical.address_lines import Line, parse_like_lines, parse_line, parse_lines
from tests.support.outside import shared
from tests.support.profiles import load_with

SHORT_NAMES = {
    "number_prefix": "HNP",
    "number": "HNO",
    "number_suffix": "HNS",
    "pre_directional": "PRD",
    "pre_type": "STP",
    "street_name": "RD",
    "post_type": "STS",
    "post_directional": "POD",
    "unit": "UNIT",
    "building": "BLD",
    "municipality": "A3",
    "postal_community": "PCN",
    "state": "A1",
    "postal_code": "PC",
    "postal_code_extension": "PCE",
}


def load(county, *rows, kind="address_points"):
    """Each row is a whole address, or a dict by canonical field."""
    rows = [row if type(row) is dict else {"full_address": row} for row in rows]
    shape = (
        shapely.Point(5, 5) if kind == "address_points" else shapely.LineString([(0, 0), (9, 9)])
    )
    for row in rows:
        county.add("layer", shape, **row)
    fields = "\n".join(f'{name} = "{name}"' for name in {name for row in rows for name in row})
    return load_with(
        county, f'[[layer]]\nkind = "{kind}"\nname = "layer"\n[layer.fields]\n{fields}'
    )


def read(county, *rows):
    return [
        "|".join(f"{short}={row[name]}" for name, short in SHORT_NAMES.items() if row.get(name))
        for row in load(county, *rows).layers[0].table.to_pylist()
    ]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("123 N MAIN ST APT 4", "HNO=123|PRD=N|RD=MAIN|STS=ST|UNIT=APT 4"),
        (
            "123 Main St #4, Park City, Utah 84060-1234",
            "HNO=123|RD=Main|STS=St|UNIT=4|A3=Park City|A1=UT|PC=84060|PCE=1234",
        ),
        ("123A MAIN ST BLDG 2", "HNO=123|HNS=A|RD=MAIN|STS=ST|BLD=2"),
        ("123 1/2 E ST", "HNO=123|HNS=1/2|RD=E|STS=ST"),
        ("W156N8480 PILGRIM RD", "HNP=W156N|HNO=8480|RD=PILGRIM|STS=RD"),
        ("450 S 900 E", "HNO=450|PRD=S|RD=900|POD=E"),
        ("12 COUNTY ROAD 12345", "HNO=12|STP=COUNTY ROAD|RD=12345"),
        ("12 B & O RD", "HNO=12|RD=B & O|STS=RD"),
        ("12 OAK CT", "HNO=12|RD=OAK|STS=CT"),
        ("12 OAK CT 68001", "HNO=12|RD=OAK|STS=CT|PC=68001"),
        ("12 OAK ST NE 87101", "HNO=12|RD=OAK|STS=ST|POD=NE|PC=87101"),
        ("12 OAK ST, WASHINGTON", "HNO=12|RD=OAK|STS=ST|A3=WASHINGTON"),
        ("12 OAK ST MILTON NE 68001", "HNO=12|RD=OAK|STS=ST|A3=MILTON|A1=NE|PC=68001"),
        (
            {"full_address": "12 OAK ST APT 4, MILTON", "unit": "4B", "municipality": "Ash"},
            "HNO=12|RD=OAK|STS=ST|UNIT=4B|A3=Ash|PCN=MILTON",
        ),
        ({"full_address": "12 OAK ST ASH", "municipality": "Ash"}, "HNO=12|RD=OAK|STS=ST|A3=Ash"),
        ({"full_address": "12 OLD ASH", "municipality": "Ash"}, "HNO=12|RD=OLD ASH|A3=Ash"),
        ({"full_address": "12B OAK ST", "number": 12}, "HNO=12|HNS=B|RD=OAK|STS=ST"),
        ({"full_address": "14B OAK ST", "number": 12}, "HNO=12|RD=OAK|STS=ST"),
        ({"full_address": "OAK ST", "number": 12}, "HNO=12|RD=OAK|STS=ST"),
        ({"full_address": "12 OAK ST", "number": 0}, "HNO=12|RD=OAK|STS=ST"),
        ({"full_address": "12 N OAK ST", "street_name": "OAK"}, "HNO=12|PRD=N|RD=OAK|STS=ST"),
        ({"full_address": "12 N OAK ST", "street_name": "ELM"}, "HNO=12|RD=ELM"),
        ({"number": "12 N OAK ST"}, "HNO=12|PRD=N|RD=OAK|STS=ST"),
        ({"number": "12 OAK ST", "full_street": "OAK ST"}, "HNO=12|RD=OAK|STS=ST"),
        ({"number": "123A", "street_name": "OAK"}, "HNO=123|HNS=A|RD=OAK"),
        ({"number": "123 1/2", "street_name": "OAK"}, "HNO=123|HNS=1/2|RD=OAK"),
        ({"number": "123 REAR", "street_name": "OAK"}, "HNO=123|HNS=REAR|RD=OAK"),
        ({"number": "123 APT 4", "street_name": "OAK"}, "HNO=123|RD=OAK|UNIT=APT 4"),
        ({"number": "123A #4", "street_name": "OAK"}, "HNO=123|HNS=A|RD=OAK|UNIT=4"),
        ({"number": 1, "full_street": "OAK ST LOT 4"}, "HNO=1|RD=OAK|STS=ST|UNIT=LOT 4"),
        ({"number": 1, "full_street": "PIER 39"}, "HNO=1|RD=PIER 39"),
        ({"number": 1, "full_street": "LAKE FRONT"}, "HNO=1|RD=LAKE FRONT"),
    ],
)
def test_elements_of_one_row(county, row, expected):
    assert read(county, row) == [expected]


@pytest.mark.parametrize(
    ("street", "mapped", "expected"),
    [
        ("WEST END AVE", {"pre_directional": "N"}, "PRD=N|RD=WEST END|STS=AVE"),
        ("N MAIN ST", {"pre_directional": "North"}, "PRD=North|RD=MAIN|STS=ST"),
        ("NORTH ST", {"pre_directional": "N"}, "PRD=N|RD=NORTH|STS=ST"),
        ("N PARK", {"pre_directional": "N"}, "PRD=N|RD=PARK"),
        ("OAK CIRCLE", {"post_type": "DR"}, "RD=OAK CIRCLE|STS=DR"),
        ("OAK DRIVE W", {"post_type": "DR"}, "RD=OAK|STS=DR|POD=W"),
    ],
)
def test_street_beside_its_parts_loses_and_repeats_no_word(county, street, mapped, expected):
    assert read(county, {"number": 1, "full_street": street, **mapped}) == [f"HNO=1|{expected}"]


@pytest.mark.parametrize("ending", ["", " NE", " NE 69101"])
def test_other_lines_show_where_a_town_starts(county, ending):
    streets = ["OAK ST", "ELM AVE W", "ASH RD", "FIR LN", "YEW DR", "BAY CT", "IVY ST", "BOX RD"]
    streets += ["BROADWAY", "OAK CIRCLE PARK"]
    lines = [f"1 {street} NORTH PLATTE{ending}" for street in streets]
    rows = load(county, *lines).layers[0].table.to_pylist()
    parts = ("street_name", "post_type", "post_directional")
    assert [" ".join(filter(None, map(row.get, parts))) for row in rows] == streets
    assert {row["municipality"] for row in rows} == {"NORTH PLATTE"}
    assert {row.get("state") for row in rows} == {"NE" if ending else None}


def test_unit_with_no_label_needs_other_points_on_the_street(county):
    assert read(county, "1 OAK ST", "3 OAK ST 2B", "5 RANCH RD 12", "7 OAK ST N")[1:] == [
        "HNO=3|RD=OAK|STS=ST|UNIT=2B",
        "HNO=5|RD=RANCH RD 12",
        "HNO=7|RD=OAK|STS=ST|POD=N",
    ]


def test_letter_that_every_address_on_a_street_has_is_part_of_its_name(county):
    assert read(county, "1 J BAR RD", "3 J BAR RD", "5 OAK ST", "5 A OAK ST") == [
        "HNO=1|RD=J BAR|STS=RD",
        "HNO=3|RD=J BAR|STS=RD",
        "HNO=5|RD=OAK|STS=ST",
        "HNO=5|HNS=A|RD=OAK|STS=ST",
    ]


def test_hyphen_follows_a_prefix_only_on_a_street_that_is_numbered_so(county):
    lines = ["37-12 82ND ST", "37-14 82ND ST", "10 OAK ST", "12-2 OAK ST", "14 OAK ST"]
    assert read(county, *lines)[1:4:2] == [
        "HNP=37-|HNO=14|RD=82ND|STS=ST",
        "HNO=12|HNS=2|RD=OAK|STS=ST",
    ]


def test_one_odd_street_is_not_taken_to_end_in_a_town(county):
    lines = [f"1 {street}, NE 68001" for street in ("OAK ST ASH", "ELM ST ASH", "OLD HWY NINE")]
    rows = load(county, *lines).layers[0].table.to_pylist()
    assert [row["municipality"] for row in rows] == ["ASH", "ASH", None]


@pytest.mark.parametrize("place", ["", " ALEXANDRIA VA {ZIP}"])
def test_real_whole_addresses_agree_with_the_city_s_own_parts(place):
    path = shared("real/formats/alexandria-va-Address_Points.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["STNUM"].strip("0 ")]
    parsed = parse_lines([Line(row["FULL_ADDS"].strip() + place.format(**row)) for row in rows])
    agreeing = sum(
        (elements.get("HNO"), elements.get("RD", "").split())
        == (row["STNUM"], "{STPFX} {STNAME} {STTYPE}".format(**row).split())
        for elements, row in zip(parsed, rows, strict=True)
    )
    assert agreeing / len(rows) > 0.995


def test_rows_that_cannot_be_split_are_reported(county):
    bad = ["PO BOX 4", "OAK ST", "123", "12 & 14 OAK ST", "1 OAK ST & ELM ST", "1 OAK ST, 3 ELM ST"]
    loaded = load(county, "1 OAK ST", *bad, "x " * 400)
    (finding,) = loaded.findings
    assert (finding.check, finding.count, loaded.layers[0].summary.used) == ("bad-address", 7, 1)
    assert "'PO BOX 4'" in finding.message


@pytest.mark.parametrize(
    ("start", "end", "expected", "check"),
    [
        ("0101", " 199.0 ", (101, 199), None),
        ("0", "99", (0, 99), None),
        ("-1", "-1", (None, None), None),
        ("0", "0", (None, None), None),
        (" ", "N/A", (None, None), None),
        ("-1", "99", (None, None), "bad-range"),
        ("UNK", "99", (None, None), "bad-range"),
        ("101", " ", (None, None), "bad-range"),
        ("101", "-1", (None, None), "bad-range"),
        ("101", "0", (None, None), "zero-in-range"),
    ],
)
def test_range_ends_as_text(county, start, end, expected, check):
    row = {"full_street": "OAK ST", "from_number_left": start, "to_number_left": end}
    loaded = load(county, row | {"from_number_right": 2, "to_number_right": 8}, kind="centerlines")
    (road,) = loaded.layers[0].table.to_pylist()
    assert (road.get("from_number_left"), road.get("to_number_left")) == expected
    assert [finding.check for finding in loaded.findings] == ([check] if check else [])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    number=st.integers(0, 200_000),
    suffix=st.sampled_from(["", "A", " A", " 1/2", "-2", " 12", " N"]),
    street=st.sampled_from(
        ["OAK ST", "5TH AVE", "HWY 9", "900 E", "ST JOHN RD", "LOT 5 RD", "7907"]
    ),
    label=st.sampled_from([" APT ", " #", ", Unit B", " LOT ", " ", " STE 1-"]),
    unit=st.integers(0, 20_000),
    place=st.sampled_from(["", "B", ", ASH, NE 68001", " ASH NE 68001-0042", " 68001-0000"]),
)
def test_stand_in_digits_change_no_parse(number, suffix, street, label, unit, place):
    line = f"{number}{suffix} {street}{label}{unit}{place}"
    assert parse_like_lines(line, cache(parse_line)) == parse_line(line)
