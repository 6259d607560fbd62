"""The layers and fields beyond points, roads and boundaries."""

import pytest
import shapely

from ecrf.model.problems import InputError
from tests.support.county import HOME, at
from tests.support.data.schemas import POINTS, oklahoma
from tests.support.lost import FIRE, civic
from tests.support.servers import InProcess

MAIN = {**HOME, "RD": "Main", "STS": "Street"}
LINE = [(100, 500), (900, 500)]


def assert_is_alias(ecrf, number=150):
    reply = ecrf.validate(**HOME, RD="Lincoln", STS="Highway", HNO=number)
    assert reply.name == "West"
    assert "RD" in reply.invalid


def two_psaps(county):
    return county.halves().address(1, "Far", (1500, 500))


def test_alias_table(county):
    two_psaps(county).road("Main", LINE, (100, 198), NGUID="road-1")
    county.add(
        "StreetNameAliasTable", None, RCL_NGUID="road-1", ASt_Name="Lincoln", ASt_PosTyp="Highway"
    )
    county.add("StreetNameAliasTable", None, RCL_NGUID="lost", ASt_Name="Elm", NGUID="stray")
    ecrf = county.load()
    assert_is_alias(ecrf)
    assert [finding.ids for finding in ecrf.findings("stray-alias")] == [("stray",)]


def test_oklahoma_alias_fields(county):
    two_psaps(county).road("Main", LINE, (100, 198), AltStName2="LINCOLN HWY", St_PreDir=None)
    county.address(3, "Far", (1500, 500), St_PreDir="North")
    county.layers = {
        name: features for name, features in oklahoma(county.layers).items() if features
    }
    assert_is_alias(county.load())


def test_legacy_name(county):
    assert_is_alias(
        two_psaps(county).address(150, "Main", (500, 500), LSt_Name="LINCOLN", LSt_Typ="HWY").load()
    )


def test_landmark_and_its_alias(county):
    two_psaps(county).address(5, "Main", (500, 500), LandmkName="Alder High School", NGUID="p-1")
    ecrf = county.add(
        "LandmarkNameCompleteAliasTable", None, SSAP_NGUID="p-1", CLNAlias="AHS"
    ).load()
    own, alias = (ecrf.validate(**HOME, LMK=name) for name in ("Alder High School", "AHS"))
    assert [(r.name, r.is_valid) for r in (own, alias)] == [("West", True), ("West", False)]


def test_mile_marker(county):
    for miles, east in ((12, 500), (13, 1500)):
        county.add("LocationMarkerPoint", shapely.Point(east, 500), LM_Value=miles, LM_Rte="I 80")
    ecrf = county.halves().load()
    found = [
        ecrf.find(civic(STP="Interstate", RD="80", MP=mp)).name
        for mp in ("12", "Milepost 13", "14")
    ]
    assert found == ["West", "East", None]


@pytest.mark.parametrize(
    ("stage", "outcome", "valid"),
    [
        ("Current", "West", True),
        ("Future", "West + degradedMatch", False),
        ("Past", "West + degradedMatch", False),
    ],
)
def test_oregon_stages(county, stage, outcome, valid):
    ecrf = (
        two_psaps(county)
        .address(5, "Main", (500, 500), ADDRESS_ID="5", STAGE=stage, STREET_NAME_FULL="")
        .load()
    )
    reply = ecrf.validate(**MAIN, HNO=5)
    assert (reply.outcome, reply.is_valid) == (outcome, valid)


def test_street_type_that_no_domain_lists(county):
    ecrf = (
        county.halves()
        .address(10, "Mill", (500, 500), "Access")
        .address(3, "Elk", (9, 9), "Wynd")
        .load()
    )
    assert ecrf.validate(**HOME, RD="Mill", STS="Access", HNO=10).is_valid
    assert ecrf.validate(**HOME, RD="Elk", STS="Wynd", HNO=3).is_valid


def test_empty_uris_come_from_a_table_then_a_template(county, tmp_path):
    county.boundary("West", (0, 0, 1000, 1000), ServiceURI=None)
    county.boundary("East Side", (1000, 0, 2000, 1000), ServiceURI=None)
    county.boundary("North", (0, 1000, 2000, 2000))
    county.boundary("West", (0, 0, 1000, 1000), "fire", ServiceURI="")
    (tmp_path / "uris.csv").write_text("Agency,Service,URI\nwest,psap,sip:listed@example.org\n")
    settings = {
        "uri_table": tmp_path / "uris.csv",
        "uri_template": "sip:{service}@{display_name}.example",
    }
    ecrf = county.load(data=settings)
    assert [ecrf.find(at(*place)).uri for place in ((5, 5), (1500, 5), (5, 1500))] == [
        "sip:listed@example.org",
        "sip:psap@east-side.example",
        "sip:north@example.org",
    ]
    assert ecrf.find(at(5, 5), FIRE).uri == "sip:fire@west.example"


def test_features_outside_the_provisioning_boundary_are_findings(county):
    county.halves().add("ProvisioningPolygon", shapely.box(0, 0, 2000, 1000))
    ecrf = county.address(5, "Main", (500, 500)).address(7, "Main", (500, 1500), NGUID="out").load()
    assert [(f.layer, f.ids) for f in ecrf.findings("outside-provisioning")] == [(POINTS, ("out",))]


def test_other_layers_are_listed_as_unused(county):
    county.halves().add("HydrologyLine", shapely.LineString(LINE)).add(
        "Parcels", shapely.box(0, 0, 9, 9)
    )
    kinds = {layer.name: layer.kind for layer in county.load().layers}
    assert (kinds["HydrologyLine"], kinds["Parcels"]) == ("unused", "unrecognized")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            'fields = { numbr = "Add_Number" }',
            "fields.numbr is not a field of address_points; did you mean number?",
        ),
        (
            'fields = { number = "Add_Numbr" }',
            "has no field Add_Numbr, which own.toml gives for number; did you mean Add_Number?",
        ),
        ('crs = "feet"', "layer[1].crs: must name a projection"),
    ],
)
def test_mistake_in_a_profile_is_named(county, tmp_path, lines, message):
    (tmp_path / "own.toml").write_text(
        f'[[layer]]\nkind = "address_points"\nname = "{POINTS}"\n{lines}'
    )
    with pytest.raises(InputError) as error:
        InProcess(two_psaps(county).write(), data={"profile": str(tmp_path / "own.toml")})
    assert message in str(error.value)
