"""`ecrf route`, `serve`, `inspect` and `convert`, and mistakes in the config."""

import json
import os
import pty
import subprocess

import pytest

from ecrf.config import load_config
from ecrf.sources.readers.gdal import pyogrio
from tests.support.county import DEMO, County, demo_addresses
from tests.support.data.formats import NEBRASKA_FEET, read_layer, write_layers
from tests.support.data.schemas import POINTS, demo_in
from tests.support.outside import PROFILES, PROJECT, shared
from tests.support.servers import ECRF, InProcess, ecrf

KNOWN_SERVICES = "Known services: additionaldata, ems, fire, police, psap"


@pytest.mark.parametrize(
    ("arguments", "code", "uri"),
    [
        (("--point", "41.281,-99.839"), 0, "sip:psap@fairview-911.example"),
        (("--point", "41.281, -99.839", "--service", "fire"), 0, "sip:fire@fairview-fire.example"),
        (
            ("--address", "100 n main st milton", "--service", "urn:service:sos.police"),
            0,
            "sip:police@milton-police.example",
        ),
        (("--address", "100 N Main St"), 1, None),
        (("--point", "-34.4,150.9"), 1, None),
    ],
)
def test_route(arguments, code, uri):
    result = ecrf("route", DEMO, *arguments, "--json")
    assert (result.returncode, json.loads(result.stdout)["uri"]) == (code, uri)


def test_route_falls_back_from_an_unknown_service_and_lists_the_known_ones():
    arguments = ("route", DEMO, "--point", "41.281,-99.839", "--service")
    result = ecrf(*arguments, "polce")
    answer, warning = result.stdout.splitlines()[:2]
    assert (result.returncode, answer) == (0, "sip:psap@fairview-911.example (Fairview 911)")
    assert warning == (
        "Warning (serviceSubstitution): urn:service:sos stands in for urn:service:sos.polce,"
        f" which is not in the data. {KNOWN_SERVICES}"
    )

    known = ecrf(*arguments, "police")
    assert "Warning" not in known.stdout + known.stderr


def test_route_lists_the_known_services_when_there_is_no_fallback():
    result = ecrf("route", DEMO, "--point", "41.281,-99.839", "--service", "urn:x", "--json")
    assert (result.returncode, json.loads(result.stdout)["error"]) == (1, "serviceNotImplemented")
    assert result.stderr == f"Warning: --service urn:x is not in the data. {KNOWN_SERVICES}\n"


def test_route_says_why():
    lines = ecrf("route", "--demo", "--address", "50 Meadowlark Ln, Fairview").stdout.splitlines()
    assert lines[0] == "sip:psap@fairview-911.example (Fairview 911)"
    assert "the right side of centerline" in lines[1]


def test_route_does_not_blame_the_number_of_an_address_that_no_psap_serves(tmp_path):
    folder = County(tmp_path).halves().address(5, "Far", (2500, 500)).write()
    result = ecrf("route", folder, "--address", "5 Far St")
    assert result.returncode == 1
    assert "It is invalid only because no PSAP serves it" in result.stdout
    assert "HNO" not in result.stdout
    assert "check HNO" in ecrf("route", folder, "--address", "7 Far St").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("route", DEMO), "either --point or --address"),
        (("route", DEMO, "--point", "-99.8,41.2"), "latitude comes first"),
        (("route", "nowhere", "--point", "41,-99"), "nowhere: no such file or folder"),
        (("route", DEMO, "--point", "41,-99", "--profile", "nena"), "the built-in profiles are"),
        (("serve", "--port", 0), "name GIS files or folders, or give --demo"),
        (("serve", "--demo", "--name", "localhost"), "server.name: must be a DNS name"),
        (("test", "calls.csv"), "Give the server to test, as --url"),
        (("test", "calls.csv", "--url", "127.0.0.1/lost"), "--url must start with http://"),
        (("convert", DEMO, "--output", "out.shp"), "must end in .gpkg or .gdb"),
    ],
)
def test_command_that_cannot_do_its_work(tmp_path, arguments, message):
    result = ecrf(*arguments, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[server]\nprot = 1", "server.prot: unknown key; did you mean port?"),
        ("uri_template = 'sip:a@b'", "uri_template: unknown key; it belongs under [data]"),
        ("[gate]", "gate: unknown key; it belongs under [reload]"),
        (
            "[tree]\nurl = 'http://a'",
            "tree.url: unknown key; it belongs under [[data.arcgis]] or under [[data.ogcapi]]"
            " or under [[data.wfs]] or under [tree.parent] or under [[tree.peers]]",
        ),
        ("[routng]", "routng: unknown key; did you mean routing?"),
        ("[routing]\nsetback_m = -1", "routing.setback_m: must be greater than or equal to 0"),
        (
            "[[routing.default_routes]]\nuri = 'psap'",
            "routing.default_routes[1].uri: must be an absolute URI",
        ),
        ("[[tree.peers]]\nurl = 'http://a.example'", "tree.peers[1].name: this key is required"),
        ("[server\n", "not valid TOML"),
    ],
)
def test_mistake_in_the_config_is_named_by_its_key(tmp_path, text, message):
    (tmp_path / "ecrf.toml").write_text(text)
    result = ecrf("serve", "--demo", "--config", tmp_path / "ecrf.toml")
    assert (result.returncode, f"ecrf.toml: {message}" in result.stderr) == (2, True), result.stderr


def test_port_in_use(demo_server):
    result = ecrf("serve", "--demo", "--port", demo_server.port)
    assert (result.returncode, "Address already in use" in result.stderr) == (2, True)


def test_health_and_status(demo_server):
    assert [demo_server.http("GET", path).status for path in ("/healthz", "/readyz")] == [200, 200]
    status = demo_server.status()
    assert {layer["name"]: layer["used"] for layer in status["layers"]}[POINTS] == 416
    assert (status["finding_counts"]["critical"], status["last_reload"]["outcome"]) == (0, "loaded")


def test_not_ready_while_no_query_routes(serve, county):
    server = serve(county.address(5, "Main", (500, 500)).write())
    assert [server.http("GET", path).status for path in ("/healthz", "/readyz")] == [200, 503]


def test_progress_bar_on_a_terminal():
    screen, terminal = pty.openpty()
    arguments = ["route", "--demo", "--point", "41.281,-99.839"]
    subprocess.run(
        [*ECRF, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert b"indexing boundaries" in os.read(screen, 1 << 16)
    assert ecrf(*arguments).stderr == ""


def test_inspect_drafts_a_profile_for_an_unknown_schema():
    shown = ecrf("inspect", shared("real/gallatin-county-mt")).stdout
    assert "NOT RECOGNIZED" in shown
    assert 'from_number_left = "FRADDL"' in shown


@pytest.mark.parametrize("model", ["nena-006.2", "nena-006.3"])
@pytest.mark.parametrize("suffix", ["gpkg", "gdb"])
def test_convert_keeps_every_answer(demo, tmp_path, suffix, model):
    data = write_layers(tmp_path / "in", demo_in("oklahoma-2.1"), "shp", NEBRASKA_FEET)
    output = tmp_path / f"out.{suffix}"
    assert ecrf("convert", data, "--output", output, "--model", model).returncode == 0
    converted = InProcess(output)
    assert {layer.profile for layer in converted.layers} == {model}
    assert all(
        converted.agencies(address) == demo.agencies(address) for address, _ in demo_addresses()
    )
    assert "already exists" in ecrf("convert", data, "--output", output).stderr


def test_convert_spells_names_out_in_nenas_own_fields(tmp_path):
    data, output = shared("real/gallatin-county-mt"), tmp_path / "out.gpkg"
    ecrf("convert", data, "--profile", PROFILES / "gallatin-county.toml", "--output", output)
    rows = [fields for fields, _ in read_layer(output, POINTS)[0]]
    assert len(rows) == 3574
    assert {
        "St_PreDir": "West",
        "St_Name": "PARK",
        "St_PosTyp": "Avenue",
        "Add_Number": 702,
    }.items() <= next(row for row in rows if row["NGUID"] == "9117").items()
    template = shared("nena-model/v2.0a/NG911_GISDataModelTemplate_v2.0a.gdb.zip")
    assert list(rows[0]) == list(pyogrio().read_info(template, POINTS)["fields"])


@pytest.mark.parametrize("path", sorted(PROJECT.glob("config/*.toml")), ids=lambda path: path.name)
def test_example_config_is_accepted(path):
    assert load_config(path).model_fields_set


def test_demo_county_is_what_its_program_makes(tmp_path):
    subprocess.run([ECRF[0], PROJECT / "data" / "make_demo_county.py", tmp_path], check=True)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {
        p.name: p.read_text() for p in DEMO.iterdir()
    }


def write_point_profile(path, layer_name, field_line):
    path.write_text(
        f'extends = "nena-006.2"\n[[layer]]\nkind = "address_points"\nname = "{layer_name}"\n'
        f"[layer.fields]\n{field_line}\n"
    )
    return path


def test_route_and_validate_warn_of_a_misspelt_layer_in_the_profile(tmp_path):
    profile = write_point_profile(tmp_path / "p.toml", "adresses", 'number = "NO"')
    (tmp_path / "in.csv").write_text("Address\n100 North Main Street\n")
    for command in (
        ("route", "--point", "41.281,-99.839"),
        ("validate", "--input", tmp_path / "in.csv"),
    ):
        result = ecrf(*command, DEMO, "--profile", profile)
        assert "Warning: adresses: the profile names this layer" in result.stderr


@pytest.mark.parametrize(
    ("field_line", "hint"),
    [
        ('city = "COMMUNITY"', "did you mean municipality?"),
        ('HOUSE_NO = "number"', 'did you mean number = "HOUSE_NO"?'),
    ],
)
def test_unknown_field_in_a_profile_gets_a_hint(tmp_path, field_line, hint):
    profile = write_point_profile(tmp_path / "p.toml", "addresses", field_line)
    assert hint in ecrf("inspect", DEMO, "--profile", profile).stderr


def test_failed_scenario_says_when_a_name_was_given_as_a_uri(tmp_path, demo_server):
    scenarios = tmp_path / "scenarios.csv"
    scenarios.write_text("lat,lon,expected\n41.281,-99.839,Fairview 911\n")
    result = ecrf("test", scenarios, "--url", f"http://127.0.0.1:{demo_server.port}/lost")
    assert "expected Fairview 911 as a URI" in result.stdout
