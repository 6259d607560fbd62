"""Each standard's schema is recognized by itself, in each format, and gives the same answers."""

import json
from functools import cache

import pytest

from ecrf.model.problems import InputError
from tests.support.county import DEMO, demo_addresses
from tests.support.data import schemas
from tests.support.data.formats import (
    GIS_FORMATS,
    NEBRASKA_FEET,
    TABLE_FORMATS,
    WGS84,
    write_layers,
)
from tests.support.data.schemas import AGENCIES, POINTS, STANDARDS, demo_in
from tests.support.oracle import names_at, outlines
from tests.support.outside import shared
from tests.support.servers import InProcess, ecrf

ONLY_POINTS, ONLY_RANGES = ("oregon", "openaddresses", "nad"), ("tiger",)


@cache
def demo_answers(with_points, with_ranges):
    """Return each demo address, with the agencies that the demo county itself gives it."""
    paths = [path for path in DEMO.iterdir() if with_points or path.stem != POINTS]
    county = InProcess(*paths)
    addresses = [address for address, position in demo_addresses() if position or with_ranges]
    return [(address, county.agencies(address)) for address in addresses]


def assert_answers_as_the_demo_does(county):
    assert all(
        county.agencies(address) == agencies
        for address, agencies in demo_answers(with_points=True, with_ranges=True)
    )


def test_demo_county_itself_agrees_with_brute_force(demo):
    addresses, positions = zip(*(pair for pair in demo_addresses() if pair[1]), strict=True)
    for index, layer in enumerate(AGENCIES):
        expected = names_at(outlines(DEMO / f"{layer}.geojson", "DsplayName"), positions)
        assert [set(demo.agencies(address)[index]) for address in addresses] == expected
    assert all(all(agencies) for _, agencies in demo_answers(with_points=True, with_ranges=True))


def load(folder, standard, form, crs):
    write_layers(folder, demo_in(standard), form, crs)
    settings = {"uri_template": "sip:{agency_id}@example.org"} if standard == "nena-02-010" else {}
    if form in TABLE_FORMATS:
        settings["crs"] = crs
    return InProcess(folder, data=settings)


FORMATS = (*GIS_FORMATS, *TABLE_FORMATS)
CASES = [(standard, form, NEBRASKA_FEET) for standard in STANDARDS for form in FORMATS]
CASES += [("nena-006.2", form, WGS84) for form in FORMATS]


@pytest.mark.parametrize(("standard", "form", "crs"), CASES)
def test_same_answers(tmp_path, standard, form, crs):
    if standard == "nena-02-010" and form.startswith("shp"):
        with pytest.raises(InputError, match=r"could be any of .* cut to ten characters"):
            load(tmp_path, standard, form, crs)
        return
    county = load(tmp_path, standard, form, crs)
    assert {(layer.reported, layer.used > 0) for layer in county.layers} == {(0, True)}
    for address, agencies in demo_answers(standard not in ONLY_RANGES, standard not in ONLY_POINTS):
        assert county.agencies(address) == agencies, address


@pytest.mark.parametrize("standard", STANDARDS)
def test_profile_is_named(tmp_path, standard):
    layers = load(tmp_path, standard, "gpkg", WGS84).layers
    address_layers = [layer for layer in layers if layer.kind in ("address_points", "centerlines")]
    assert {layer.profile for layer in address_layers} == {standard}


@pytest.mark.parametrize("change", [str.upper, str.lower])
def test_names_match_in_any_case(tmp_path, change):
    layers = {
        change(name): [
            ({change(n): v for n, v in fields.items()}, shape) for fields, shape in features
        ]
        for name, features in demo_in("nena-006.2").items()
    }
    county = InProcess(write_layers(tmp_path, layers, "gpkg"))
    assert_answers_as_the_demo_does(county)


def test_combined_boundary_layer(tmp_path):
    layers = demo_in("nena-006.3")
    layers["ServiceBoundaryPolygon"] = [f for name in AGENCIES for f in layers.pop(name)]
    county = InProcess(write_layers(tmp_path, layers, "gpkg"))
    assert_answers_as_the_demo_does(county)


def test_layer_that_could_be_read_two_ways_is_refused(tmp_path):
    layers = demo_in("nena-006.2")
    layers["Fire_and_EMS"] = layers.pop(schemas.FIRE)
    with pytest.raises(InputError, match=r"Fire_and_EMS could be read as .* Which is it\?"):
        InProcess(write_layers(tmp_path, layers, "gpkg"))


# What each word of a template's layer names means, from the standards' own descriptions.
MEANINGS = {
    "unused": "railroad hydrology cellsector",
    "street_aliases": "streetnamealias",
    "landmark_aliases": "landmark",
    "centerlines": "centerline",
    "address_points": "address",
    "mile_markers": "marker",
    "provisioning": "provisioning discrepancyagency",
    "zones": "esz",
    "boundaries sos": "psap",
    "boundaries police": "police law",
    "boundaries fire": "fire",
    "boundaries ems": "ems medical",
    "boundaries": "serviceboundary",
    "places": "a1 a2 a3 a4 a5 state county municipality community",
}


@pytest.mark.parametrize(
    ("template", "profile", "count"),
    [
        ("nena-model/v1.0/NG911_GIS_20191120-converted.gpkg", "nena-006.1.1", 20),
        ("nena-model/v2.0/NG911_GIS_Template.gdb.zip", "nena-006.2", 20),
        ("nena-model/v2.0a/NG911_GISDataModelTemplate_v2.0a.gdb.zip", "nena-006.2", 20),
        ("nena-model/v3.0/NG911_GISDataModelTemplate_v3.0.gdb.zip", "nena-006.3", 19),
        ("nena-model/v3.0/NG911_GISDataModelTemplate_v3.0.gpkg", "nena-006.3", 19),
        ("real/state-templates/ok_ng911.gdb", "oklahoma-template", 8),
    ],
)
def test_empty_templates_are_recognized_layer_by_layer(template, profile, count):
    layers = json.loads(ecrf("inspect", shared(template), "--json").stdout)["layers"]
    assert len(layers) == count
    for layer in layers:
        name = layer["name"].lower()
        meaning = next(m for m, words in MEANINGS.items() if any(w in name for w in words.split()))
        if (name, profile) == ("locationmarkerpoint", "nena-006.3"):  # It holds no mileposts.
            meaning = "unused"
        read_as = " ".join(filter(None, (layer["kind"], layer["service"])))
        assert (layer["name"], read_as, layer["profile"]) == (layer["name"], meaning, profile)
