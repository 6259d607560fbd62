"""A standard is recognized by a layer's values, and not only by its field names."""

import pytest
import shapely

from ecrf.sources.load import NothingRecognized
from tests.support.profiles import load_with

STREETS = ["Elm", "Oak", "Ash", "Fir", "Yew", "Bay"]
NENA_RANGES = ["FromAddr_L", "ToAddr_L", "FromAddr_R", "ToAddr_R"]
NO_RANGES = dict.fromkeys(NENA_RANGES)
TYPES = ["ST", "AVE", "RD", "ST", "LN", "CT"]
DIRECTIONS = ["N", "S", None, "W", None, "E"]


def ranges(names, ends=(1, 99, 2, 98), write=int):
    """Each street is one block further along than the last."""
    return {
        name: [write(100 * block + end) for block in range(1, 7)]
        for name, end in zip(names, ends, strict=False)
    }


def add(county, layer, columns):
    """A column is a list with a value for each street, or one value for them all."""
    for row in range(len(STREETS)):
        shape = {
            "roads": shapely.LineString([(0, row), (90, row)]),
            "homes": shapely.Point(5, row),
            "fire": shapely.box(row, 0, row + 1, 9),
        }[layer]
        fields = {
            name: value[row] if type(value) is list else value for name, value in columns.items()
        }
        county.add(layer, shape, **fields)
    return county


ROADS = {"St_Name": STREETS, "St_PosTyp": TYPES}
HOMES = ROADS | {"Add_Number": [1, 2, 3, 4, 5, 6]}
FIRE = {"ServiceURI": None, "DsplayName": None}
OWN_RANGES = ["left_from", "left_to", "right_from", "right_to"]
UNTELLING = ["N1", "N2", "N3", "N4"]


@pytest.mark.parametrize(
    ("layer", "columns", "reason"),
    [
        (
            "roads",
            {"STNAME": STREETS, "SUFTYPE": TYPES}
            | ranges(["L_ADD_F", "L_ADD_T", "R_ADD_F", "R_ADD_T"]),
            "ranges are in L_ADD_F, L_ADD_T, R_ADD_F, R_ADD_T.*types are in SUFTYPE",
        ),
        ("roads", ROADS | ranges(UNTELLING), "ranges are in N1, N2, N3, N4"),
        ("roads", ROADS | ranges(UNTELLING, (99, 98, 1, 2), str), "ranges are in N1, N2, N3, N4"),
        ("roads", ROADS | ranges(OWN_RANGES, (0, 99, 0, 99)), "ranges are in left_from"),
        ("roads", ROADS | dict.fromkeys(NENA_RANGES, 0) | ranges(UNTELLING), "ranges are in N1"),
        ("roads", ROADS | ranges([*NENA_RANGES[:2], "N3", "N4"]), "ToAddr_L, N3, N4"),
        (
            "roads",
            dict.fromkeys(ROADS)
            | NO_RANGES
            | {"street_nam": STREETS, "street_typ": TYPES}
            | ranges(OWN_RANGES),
            "names are in street_nam.*ranges are in left_from.*types are in street_typ",
        ),
        ("roads", {"St_Name": " ", "F1": STREETS}, "no street names in St_Name"),
        ("roads", ROADS | ranges(NENA_RANGES) | {"F1": DIRECTIONS}, "directions are in F1"),
        ("homes", HOMES | {"St_PosTyp": None, "F1": TYPES}, "types are in F1"),
        ("homes", HOMES | {"St_PosTyp": None, "LSt_Typ": TYPES}, "types are in LSt_Typ"),
        ("homes", HOMES | {"St_Name": None, "LSt_Name": STREETS}, "names are in LSt_Name"),
        ("homes", HOMES | {"St_PreDir": DIRECTIONS, "SUF_DIR": "NW"}, "directions are in SUF_DIR"),
        ("homes", HOMES | {"Add_Number": 0}, "no address numbers in Add_Number"),
        ("homes", HOMES | {"Add_Number": [1, *[None] * 5], "HOUSE_NO": 7}, "are in HOUSE_NO"),
        ("homes", HOMES | {"Add_Number": [1, *[None] * 5], "HOUSE": 7}, "are in HOUSE,"),
        ("homes", HOMES | {"LSt_Name": STREETS, "LSt_PreDir": DIRECTIONS}, "are in LSt_PreDir"),
        ("homes", HOMES | {"APT": list("ABCDEF")}, "units are in APT"),
        ("homes", HOMES | {"CITY": ["Milton", "Alder"] * 3}, "towns are in CITY"),
        ("fire", FIRE | {"F1": "sip:fire@example.org"}, "URIs are in F1"),
        ("fire", FIRE | {"DISTRICT": STREETS}, "name no agency, but DISTRICT may"),
    ],
)
def test_standard_is_refused_with_the_reason(county, layer, columns, reason):
    with pytest.raises(NothingRecognized, match=reason):
        load_with(add(county, layer, columns))


@pytest.mark.parametrize(
    ("layer", "columns"),
    [
        ("roads", ROADS),
        (
            "roads",
            ROADS | NO_RANGES | {"FID_": [1, 2, 3, 4, 5, 6], "SPEED": 35, "LANES": 2, "W": 24},
        ),
        ("roads", ROADS | {"ESN_A": 101, "ZIP_A": 68001, "ESN_B": 102, "ZIP_B": 68002}),
        ("roads", ROADS | ranges(NENA_RANGES) | ranges(OWN_RANGES)),
        ("roads", ROADS | {"PAVED": "N", "F1": list("NYNNYN"), "F2": list("EOEEOE")}),
        ("roads", ROADS | {"CLASS": ["Highway", "Street"] * 3, "ST": "CT"}),
        ("homes", HOMES | {"St_PosTyp": "Street", "TYPE": "ST"}),
        ("homes", HOMES | {"St_Name": "Elm Street", "St_PosTyp": None, "TYPE": "ST"}),
        ("homes", HOMES | {"St_PreDir": DIRECTIONS, "DIR": DIRECTIONS}),
        ("homes", HOMES | {"LSt_Name": "OLD 40", "LSt_PreDir": DIRECTIONS}),
        ("homes", HOMES | {"FACING": DIRECTIONS, "SIDE_OF_ST": DIRECTIONS}),
        ("homes", HOMES | {"Add_Number": None, "St_Name": None, "LandmkName": STREETS}),
        ("homes", HOMES | {"Inc_Muni": "Milton", "CITY": ["Milton", "Alder"] * 3}),
        ("fire", FIRE | {"DsplayName": STREETS, "DISTRICT": STREETS}),
    ],
)
def test_other_columns_that_lose_nothing_do_not_matter(county, layer, columns):
    (loaded,) = load_with(add(county, layer, columns)).layers
    assert loaded.summary.used == len(STREETS)


def test_the_standard_whose_fields_are_filled_is_chosen(county):
    blank = dict.fromkeys([*ROADS, *NENA_RANGES, "St_PreDir", "Parity_L", "Parity_R", "Valid_L"])
    tiger = {"FULLNAME": "Elm St"} | ranges(["LFROMHN", "LTOHN", "RFROMHN", "RTOHN"])
    (loaded,) = load_with(add(county, "roads", blank | tiger)).layers
    assert loaded.summary.profile == "tiger"


def test_refused_layer_is_one_critical_finding_beside_the_rest(county):
    loaded = load_with(add(county.halves(), "roads", ROADS | ranges(OWN_RANGES)))
    assert [layer.summary.kind for layer in loaded.layers] == ["boundaries", "unrecognized"]
    (finding,) = loaded.findings
    assert (finding.check, finding.severity) == ("unrecognized-layer", "critical")
    assert "left_from" in finding.message


def test_standard_that_the_user_chose_is_used_and_what_it_loses_is_reported(county):
    add(county, "homes", HOMES | {"F1": DIRECTIONS})
    loaded = load_with(county, 'extends = "nena-006.2"')
    assert loaded.layers[0].summary.used == len(STREETS)
    assert [(each.check, each.severity) for each in loaded.findings] == [
        ("schema-misfit", "critical")
    ]
