"""The field mapping form's content, the profile that it writes, and its trial, with no server."""

import shutil
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecrf.config import Config
from ecrf.model.layers import FIELDS, SIDES, Kind
from ecrf.model.settings import validate_settings
from ecrf.sources.schema.profile import BUILT_IN_FOLDER, expand_likes, parse_profile
from ecrf.workbench.mapping.form import make_form
from ecrf.workbench.mapping.labels import vocabulary
from ecrf.workbench.mapping.profile_text import check_profile
from ecrf.workbench.mapping.trial import try_mapping
from ecrf.workbench.uploads.waiting import files_to_map
from tests.support.county import County
from tests.support.outside import PROFILES, shared
from tests.support.unknown_schema import write_houses, write_zones

HOUSES = """
[[layer]]
kind = "address_points"
name = "houses"
fields = { number = "num", full_street = "STREET" }
"""


def ignore(*_):
    pass


class Source:
    """The source `ash`, whose files are in `folder`."""

    def __init__(self, tmp_path):
        self.folder = tmp_path / "data" / "ash"
        self.folder.mkdir(parents=True)
        self._state = tmp_path / "state"

    def _open(self, **data):
        sections = {"data": {"paths": [self.folder.parent], **data}}
        job = validate_settings(Config, sections, "test").job(self._state)
        return job, files_to_map(job, "ash")

    def copy_real(self, name):
        shutil.copytree(shared(f"real/{name}"), self.folder, dirs_exist_ok=True)

    def form(self, **data):
        form = make_form(ignore, *self._open(**data))
        form["by_layer"] = {
            form["layers"][position]["name"]: entry
            for entry in form["entries"]
            for position in entry["layers"]
        }
        return form

    def trial(self, keys):
        return try_mapping(ignore, *self._open(), keys)


@pytest.fixture
def ash(tmp_path):
    return Source(tmp_path)


def keys_of(form):
    rules = [entry["rule"] for entry in form["entries"] if entry["rule"]]
    return form["settings"] | {"layer": rules + form["other_rules"]}


def test_the_form_offers_every_field_of_every_kind():
    kinds = vocabulary()["kinds"]
    for kind in Kind:
        fields, sided = kinds[kind]["fields"], kinds[kind]["sided"]
        offered = {name for name in fields if name not in sided}
        offered |= {f"{name}_{side}" for name in fields if name in sided for side in SIDES}
        assert offered == set(FIELDS[kind])
        assert {name for group in kinds[kind]["required"] for name in group} <= offered


@pytest.mark.parametrize(
    "path",
    [*sorted(PROFILES.glob("*.toml")), *sorted(BUILT_IN_FOLDER.glob("*.toml"))],
    ids=lambda path: path.stem,
)
def test_a_profile_means_the_same_when_it_is_written_again(path):
    text = path.read_text("utf-8")
    written = check_profile(ignore, expand_likes(tomllib.loads(text))).text
    assert parse_profile(written, "x").model_dump() == parse_profile(text, "x").model_dump()


@given(st.text() | st.text("\"'\\\n\r\0\x7f\u2028[]{}=#. a"))
def test_no_text_can_become_toml(text):
    rule = {"kind": "address_points", "name": text, "exclude": {text: [text]}}
    rule["fields"] = {"number": text, "unit": [{"field": text, "map": {text: text}}]}
    keys = {"title": text, "constants": {"state": text}, "layer": [rule]}
    assert tomllib.loads(check_profile(ignore, keys).text) == keys


@pytest.mark.parametrize(
    ("keys", "rule", "key", "words"),
    [
        ({"time_zone": "Mountain"}, None, "time_zone", "must name a time zone"),
        ({"extends": "../secret"}, None, None, "must be one of"),
        ({"title": "\ud800"}, None, None, "not valid Unicode"),
        ({"layer": [{"kind": "zones", "name": "a", "crs": "feet"}]}, 0, "crs", "a projection"),
        ({"layer": [{"kind": "boundaries", "name": "a"}]}, 0, None, "which service"),
        ({"layer": [{"kind": "zones", "name": "a", "fields": {"id": {}}}]}, 0, "fields.id", "one"),
        ({"layer": [3, {"like": "a"}]}, None, None, "no earlier layer"),
    ],
)
def test_a_fault_is_named_by_its_rule_and_key(keys, rule, key, words):
    checked = check_profile(ignore, keys)
    (problem,) = checked.problems
    assert (checked.text, problem.rule, problem.key) == (None, rule, key)
    assert words in problem.message
    assert " = " not in problem.message


def test_a_standard_is_named_and_not_drafted(ash):
    ash.copy_real("meagher-county-mt")
    form = ash.form()
    (entry,) = form["entries"]
    assert ("TIGER" in entry["standard"], entry["rule"]) == (True, None)
    # A user who takes over the mapping starts from the standard's own reading.
    by_standard, by_hand = ash.trial(keys_of(form)), ash.trial({"layer": [entry["proposal"]]})
    assert by_standard.layers[0].usable == 677
    assert (by_hand.problems, by_hand.layers) == ([], by_standard.layers)


def test_a_layer_that_the_draft_sets_aside_has_its_mapping_ready(ash):
    for name in ("Engine", "Ladder"):
        file = shared(f"real/cambridge-ma/PUBLICSAFETY_Fire{name}Districts.geojson")
        shutil.copy(file, ash.folder)
    ladders = ash.form()["by_layer"]["PUBLICSAFETY_FireLadderDistricts"]
    assert ladders["rule"]["kind"] == "unused"
    assert "also gives fire" in ladders["unused_reason"]
    (tried,) = ash.trial({"layer": [ladders["proposal"]]}).layers
    assert "Ladder 3" in tried.examples[0]
    assert tried.has_placeholder_uris


def test_a_missing_projection_is_asked_for_in_the_forms_own_words(ash):
    ash.copy_real("henry-county-tn")
    (ash.folder / "esn_boundary.prj").unlink()
    form = ash.form()
    assert "Enter its EPSG code under Projection" in form["entries"][0]["doubts"]["crs"]
    (problem,) = ash.trial(keys_of(form)).problems
    assert (problem.layer, problem.rule, problem.key) == ("esn_boundary", 0, "crs")
    assert problem.message.endswith("enter its EPSG code under Projection")
    assert ash.trial(keys_of(form) | {"crs": "EPSG:2274"}).layers[0].usable == 11


def test_only_the_layers_that_the_profile_does_not_describe_are_drafted(ash):
    write_houses(ash.folder)
    write_zones(ash.folder)
    County(ash.folder).halves().write()
    (ash.folder / "profile.toml").write_text(HOUSES)
    form = ash.form()
    houses, zones, psaps = (form["by_layer"][name] for name in ("houses", "zones", "PsapPolygon"))
    assert houses["rule"] == tomllib.loads(HOUSES)["layer"][0]
    assert (houses["is_drafted"], houses["spellings"]) == (False, {"num": "NUM"})
    assert zones["rule"]["services"] == {"police": "POLICE", "fire": "FIRE"}
    assert "NENA" in psaps["standard"]
    usable = {layer.name: layer.usable for layer in ash.trial(keys_of(form)).layers}
    assert usable == {"houses": 30, "zones": 1, "PsapPolygon": 2}


def test_a_profile_whose_columns_are_gone_is_shown_with_each_of_them_named(ash):
    write_houses(ash.folder)
    profile = HOUSES.replace('"num"', '"ADDR"')
    (ash.folder / "profile.toml").write_text(profile.replace('"STREET"', '"STREETS"'))
    problems = ash.trial(keys_of(ash.form())).problems
    assert [(each.layer, each.key) for each in problems] == [
        ("houses", "fields.number"),
        ("houses", "fields.full_street"),
    ]
    assert problems[1].message == "it has no field STREETS; did you mean STREET?"


def test_a_mapping_that_gives_nothing_is_a_problem(ash):
    write_houses(ash.folder)
    rule = {"kind": "address_points", "name": "houses", "fields": {"number": "NUM"}}
    assert "none of its features" in ash.trial({"layer": [rule]}).problems[0].message
    unused = {"kind": "unused", "name": "houses"}
    assert "no layer is used" in ash.trial({"layer": [unused]}).problems[0].message


def test_a_broken_profile_and_a_damaged_file_are_named_and_the_rest_is_drafted(ash):
    write_houses(ash.folder)
    (ash.folder / "roads.geojson").write_text('{"features": [')
    (ash.folder / "profile.toml").write_text("[[layer")
    form = ash.form()
    assert form["profile_error"].startswith("profile.toml: not valid TOML")
    assert form["by_layer"]["houses"]["rule"]["fields"]["number"] == "NUM"
    assert "roads.geojson" in form["file_errors"][0]
    assert "roads.geojson" in ash.trial(keys_of(form)).problems[0].message


def test_another_sources_rules_are_not_shown_but_its_own_are_kept(ash):
    write_houses(ash.folder)
    write_houses(ash.folder.parent / "birch", name="birch_homes")
    profile = HOUSES + HOUSES.replace("houses", "birch_homes")
    (ash.folder.parent / "profile.toml").write_text(profile)
    assert "birch" not in str(ash.form())
    (ash.folder / "profile.toml").write_text(profile)
    assert [rule["name"] for rule in ash.form()["other_rules"]] == ["birch_homes"]


def test_no_placeholder_overrides_the_operators_uris(ash):
    write_zones(ash.folder)
    assert "uri" in ash.form()["by_layer"]["zones"]["rule"]["fields"]
    form = ash.form(uri_template="sip:{display_name}@esinet.ne.gov")
    assert "uri" not in form["by_layer"]["zones"]["rule"]["fields"]


def test_an_agency_with_no_uri_is_named_though_its_zone_has_one_for_another_service(ash):
    write_zones(ash.folder)
    keys = keys_of(ash.form())
    uris = {"Ash Sheriff": "sip:so@esinet.ne.gov", "Ash VFD": ""}
    keys["layer"][0]["fields"]["uri"] = {"template": "{display_name}", "map": uris}
    (zones,) = ash.trial(keys).layers
    assert (zones.agencies_without_uri, zones.has_placeholder_uris) == (["Ash VFD"], False)
