"""What the commands say when the data is in no known schema, or a profile does not fit it."""

import codecs
import json
import zipfile

import pytest
import shapely

from ecrf.model.problems import InputError
from tests.support.profiles import load_with
from tests.support.servers import ecrf

HOMES = '[[layer]]\nkind = "address_points"\nname = "homes"\n[layer.fields]\n'
FITTING = HOMES + 'number = "NUM"\nstreet_name = "NAME"\n'
ROADS = '[[layer]]\nkind = "centerlines"\nname = "roads"\n[layer.fields]\nstreet_name = "NAME"\n'


@pytest.fixture
def own(county):
    """A county with twelve homes and twelve roads, in a schema of its own."""
    for number in range(1, 13):
        county.add("homes", shapely.Point(number, 9), NUM=number, NAME="Elm", NAME2=None, ZONE="R")
        line = shapely.LineString([(0, number), (9, number)])
        county.add("roads", line, NAME="Elm", LOW=1, HIGH=9, SURFACE="Gravel")
    return county


def zip_each_layer(county):
    for file in list(county.write().glob("*.geojson")):
        with zipfile.ZipFile(file.with_suffix(".zip"), "w") as archive:
            archive.write(file, file.name)
        file.unlink()
    return county.folder


@pytest.mark.parametrize("command", ["check", "serve", "route", "validate", "diff"])
def test_one_line_says_what_to_run(own, tmp_path, command):
    folder = zip_each_layer(own)
    (table := tmp_path / "addresses.csv").write_text("address\n1 Elm St\n", encoding="utf-8")
    arguments = {
        "serve": [folder, "--port", "0"],
        "route": [folder, "--address", "1 Elm St"],
        "validate": [folder, "--input", table],
        "diff": [folder, folder],
    }.get(command, [folder])
    result = ecrf(command, *arguments)
    (line,) = [each for each in result.stderr.splitlines() if " INFO " not in each]
    assert result.returncode == 2
    assert f"`ecrf inspect {folder} --output profile.toml`" in line
    assert "homes.zip" in line
    assert "roads.zip" in line


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        (HOMES + 'number = "NUM"', "gives no field for street_name or full_street"),
        (HOMES + 'number = "ZONE"\nstreet_name = "NAME"', "reads number from ZONE"),
        (HOMES + 'number = "NUM"\nstreet_name = "NAME2"', "reads street_name from NAME2"),
        (HOMES + 'full_address = "NAME"', "'Elm' is not one number and one street"),
        (ROADS + 'from_number = "SURFACE"\nto_number = "HIGH"', "from_number_left from SURFACE"),
    ],
)
def test_profile_that_leaves_a_layer_no_address_is_one_finding(own, profile, cause):
    (finding,) = [f for f in load_with(own, profile).findings if f.check != "unrecognized-layer"]
    assert (finding.check, finding.severity, finding.count) == ("unusable-layer", "critical", 1)
    assert cause in finding.message


@pytest.mark.parametrize(
    ("field", "hint"),
    [("st_name", "did you mean NAME or NAME2"), ("rue", "its fields are NGUID, NUM, NAME, NAME2")],
)
def test_field_that_the_layer_lacks(own, field, hint):
    with pytest.raises(InputError, match=f"homes has no field {field}, .*street_name; {hint}"):
        load_with(own, FITTING.replace("NAME", field))


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_profile_saved_by_notepad(own, mark, encoding):
    text = f'{FITTING}municipality = {{ value = "Peña" }}\n'.replace("\n", "\r\n")
    (own.write() / "profile.toml").write_bytes(mark + text.encode(encoding))
    assert set(load_with(own).layers[0].table["municipality"].to_pylist()) == {"Peña"}


def test_one_profile_for_a_zip_of_each_layer(own):
    folder = zip_each_layer(own.halves().add("parks", shapely.Point(1, 1)))
    profile = f'extends = "nena-006.2"\n{FITTING}{ROADS}{FITTING.replace("homes", "farms")}'
    profile += '[[layer]]\nkind = "unused"\nname = "parks"'
    (folder / "profile.toml").write_text(profile, encoding="utf-8")
    result = ecrf("check", folder, "--json")
    findings = json.loads(result.stdout)["findings"]
    assert [each["layer"] for each in findings if "profile names" in each["message"]] == ["farms"]
    assert result.stderr == ""


def test_profile_that_uses_no_layer(own):
    profile = '[[layer]]\nkind = "unused"\nname = ["homes", "roads"]'
    (own.write() / "profile.toml").write_text(profile, encoding="utf-8")
    result = ecrf("check", own.folder)
    assert (result.returncode, "the profile uses no layer" in result.stderr) == (2, True)
