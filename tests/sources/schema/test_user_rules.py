"""Which of a user's rules reads which layer."""

import sqlite3
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely

from ecrf.model.problems import InputError
from ecrf.sources.load import open_source, sources_of
from ecrf.sources.raw_layer import LINES, POINTS, RawLayer
from ecrf.sources.schema.layer_names import escape_name
from ecrf.sources.schema.profile import Profile, parse_profile
from ecrf.sources.schema.recognize import recognize
from ecrf.sources.settings import DataSettings
from tests.support.profiles import load_with


def layer(name="roads", fields="A B C", file="roads.shp", dimension=LINES):
    return RawLayer(name, file, tuple(fields.split()), 1, dimension, None, read=None)


def rule(field, name="roads", kind="centerlines", **more):
    return {"kind": kind, "name": name, "fields": {"id": field} if field else {}, **more}


def applied(raw_layer, *rules, source="data"):
    """The field that each rule that applies takes its ids from, or None for an unused layer."""
    (readings,) = recognize([raw_layer], Profile(layer=rules, name="own.toml"), source)
    return [each.origins["id"][0].field if each.origins else None for each in readings]


def test_the_rule_that_needs_more_is_the_only_one_applied():
    rules = rule("A"), rule("B", needs=["B"]), rule("C", needs=["B", "C"])
    found = [applied(layer(fields=fields), *rules) for fields in ("A", "A B", "A B C")]
    assert found == [["A"], ["B"], ["C"]]


def test_a_name_wins_over_a_pattern():
    assert applied(layer(), rule("A", "road*"), rule("B")) == ["B"]


def test_rules_that_fit_equally_by_different_fields_are_refused():
    with pytest.raises(InputError, match=r"two rules of own\.toml read it as centerlines"):
        applied(layer(), rule("A", needs="A"), rule("B", needs="B"))


def test_a_layer_can_still_be_read_twice_on_purpose():
    assert applied(layer(), rule("A"), rule("B")) == ["A", "B"]
    zones = layer("zones", dimension=2)
    psap = rule("A", "zones", "boundaries", service="psap", needs="A")
    assert applied(zones, psap, rule("B", "ZONES", "boundaries", service="fire")) == ["A", "B"]


@pytest.mark.parametrize(
    ("source", "file", "expected"),
    [
        ("Kay [1].zip", "Kay [1].zip/export/roads.shp", ["A"]),
        ("noble", "roads.shp", ["B"]),
        ("C:\\gis\\noble\\roads.shp", "roads.shp", ["B"]),
        ("ennoble", "roads.shp", ["C"]),
    ],
)
def test_file_tells_like_layers_apart(source, file, expected):
    rules = rule("A", file="kay [*.zip"), rule("B", file="noble/roads.shp"), rule("C")
    assert applied(layer(file=file), *rules, source=source) == expected


def test_one_name_may_be_points_in_one_file_and_lines_in_another():
    rules = rule("A"), rule("B", kind="address_points")
    assert applied(layer(), *rules) + applied(layer(dimension=POINTS), *rules) == ["A", "B"]


def test_unused_with_needs_sets_one_layer_aside():
    rules = rule("A"), rule(None, kind="unused", needs="OLD")
    assert applied(layer(), *rules) + applied(layer(fields="A OLD"), *rules) == ["A", None]


def test_each_odd_name_can_be_named():
    names = ["*", "roads*", "roads_old", "roads old", "Roads Old", "[a]", "a", "---", "+++", "道路"]
    rules = [rule(f"F{i}", escape_name(name)) for i, name in enumerate(names)]
    fields = " ".join(f"F{i}" for i in range(len(names)))
    found = [applied(layer(name, fields), *rules) for name in names]
    assert found == [[field] for field in fields.split()]


def test_fields_that_differ_only_in_case_or_punctuation(county):
    fields = {"Name": "Elm", "NAME": "Milton", "NA_ME": "Alder", "#": 5, "%": "A"}
    county.add("homes", shapely.Point(5, 5), **fields)
    profile = """[[layer]]\nkind = "address_points"\nname = "homes"\n[layer.fields]
    street_name = "Name"\nmunicipality = "NAME"\ncounty = "NA_ME"\nnumber = "#"\nunit = "%"
    """
    (row,) = load_with(county, profile).layers[0].table.to_pylist()
    names = ("street_name", "municipality", "county", "number", "unit")
    assert [row[name] for name in names] == list(fields.values())
    with pytest.raises(InputError, match="could be any of the fields Name, NAME, NA_ME"):
        load_with(county, profile.replace('"Name"', '"name"'))


def test_extends_several_schemas_and_keeps_them_apart(county):
    county.halves().address(5, "Elm", (5, 5), State=None)
    line = shapely.LineString([(0, 0), (9, 9)])
    ranges = {"LFROMHN": "1", "LTOHN": "9", "RFROMHN": "2", "RTOHN": "8"}
    county.add("edges", line, TLID=1, MTFCC="S1400", FULLNAME="Oak St", **ranges)
    profile = 'extends = ["nena-006.2", "tiger"]\n[constants]\nstate = "NE"\n'
    layers = {each.summary.kind: each for each in load_with(county, profile).layers}
    assert {kind: each.summary.profile for kind, each in layers.items()} == {
        "boundaries": "nena-006.2",
        "address_points": "nena-006.2",
        "centerlines": "tiger",
    }
    assert layers["address_points"].table["state"].to_pylist() == ["NE"]


def test_unused_sets_aside_a_layer_of_the_extended_schema(county):
    county.halves().address(5, "Elm", (5, 5))
    profile = 'extends = "nena-006.2"\n[[layer]]\nkind = "unused"\nname = ["PsapPolygon", "*"]'
    kinds = [each.summary.kind for each in load_with(county, profile).layers]
    assert kinds == ["unused", "address_points"]


def test_only_keys_that_are_used_reach_a_source_id():
    def dump(text):
        return parse_profile(text, "own.toml").model_dump_json()

    plain = 'extends = "tiger"\n[[layer]]\nkind = "unused"\nname = "a"\n'
    assert dump(plain).startswith(
        '{"title":"","extends":"tiger","time_zone":null,"crs":null,"swap_axes":false,'
    )
    assert '"name":["a"],"words":[],"needs":[],"service":null,"services":{},"polygons"' in dump(
        plain
    )
    others = [plain + line for line in ("", "only = {A = 1}", "exclude = {A = 1}", 'file = "a"')]
    others += ['extends = ["tiger", "oregon"]', 'extends = ["tiger", "missouri"]']
    assert len(set(map(dump, others))) == len(others)


def test_readable_layers_go_past_a_bad_file(county):
    folder = county.halves().address(5, "Elm", (5, 5)).write()
    (folder / "Roads.geojson").write_text('{"type": "FeatureCollection", "features": [{')
    settings = DataSettings(paths=[folder])
    with open_source(sources_of(settings)[0], settings) as opened:
        readable = opened.readable_layers()
        assert [each.name for each in readable.layers] == [
            "PsapPolygon",
            "SiteStructureAddressPoint",
        ]
        assert [each.label for each in readable.unreadable] == ["Roads.geojson"]
        with pytest.raises(InputError, match=r"Roads\.geojson"):
            opened.load()


def test_readable_layers_go_past_a_bad_layer_of_a_geopackage(tmp_path):
    path, point = tmp_path / "county.gpkg", np.array([shapely.Point(-99, 41).wkb], object)
    for name in ("homes", "barns"):
        options = {"layer": name, "geometry_type": "Unknown", "crs": "EPSG:4326"}
        pyogrio.raw.write(path, point, [np.array([1])], ["NUM"], **options)
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE barns; CREATE VIEW barns AS SELECT * FROM deleted")
    settings = DataSettings(paths=[path])
    with open_source(sources_of(settings)[0], settings) as opened:
        readable = opened.readable_layers()
    assert [each.name for each in readable.layers] == ["homes"]
    assert ["barns" in each.error for each in readable.unreadable] == [True]
