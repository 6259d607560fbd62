"""A file that cannot be read whole is refused, although GDAL reads many such without complaint."""

import json
import sqlite3
import zipfile
from contextlib import closing
from itertools import product

import pytest
import shapely

from ecrf.model.problems import InputError
from tests.support.data.formats import (
    NEBRASKA_FEET,
    demo_layers,
    projected,
    write_gdal,
    write_layers,
    zip_up,
)
from tests.support.data.schemas import POINTS, PSAP
from tests.support.servers import InProcess, Stub


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def zero_second_half(path):
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))


def remove(path):
    path.unlink()


def empty(path):
    path.write_bytes(b"")


def write_county(folder, form):
    layers = {name: features for name, features in demo_layers().items() if name in (POINTS, PSAP)}
    return write_layers(folder, layers, form)


def refusal(*paths, **options):
    """Load data that must be refused, and return the message."""
    with pytest.raises(InputError) as error:
        InProcess(*paths, **options)
    return str(error.value)


DAMAGES = [truncate, zero_second_half, empty]


@pytest.mark.parametrize(
    ("part", "damage"),
    [*product(("shp", "shx", "dbf"), DAMAGES), ("shx", remove), ("dbf", remove), ("prj", remove)],
)
def test_shapefile(tmp_path, part, damage):
    damage(write_county(tmp_path, "shp") / f"{POINTS}.{part}")
    assert f"{POINTS}.shp" in refusal(tmp_path)


def test_shapefile_with_an_older_exports_dbf(tmp_path):
    older = write_layers(tmp_path / "older", {POINTS: demo_layers()[POINTS][:300]}, "shp")
    (older / f"{POINTS}.dbf").replace(write_county(tmp_path / "county", "shp") / f"{POINTS}.dbf")
    assert "416 shapes but 300 rows" in refusal(tmp_path / "county")


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize(
    "form", ["gpkg", "geojson", "json", "fgb", "gml", "shp.zip", "gdb.zip", "xlsx", "csv"]
)
def test_single_file(tmp_path, form, damage):
    pattern = "*.zip" if form.endswith(".zip") else f"*.{form}"
    path = max(write_county(tmp_path, form).glob(pattern), key=lambda file: file.stat().st_size)
    damage(path)
    assert path.name in refusal(tmp_path)


@pytest.mark.parametrize("damage", [*DAMAGES, remove])
@pytest.mark.parametrize("suffix", [".gdbtable", ".gdbtablx"])
def test_geodatabase(tmp_path, suffix, damage):
    table = max(
        write_county(tmp_path, "gdb").glob("*/*.gdbtable"), key=lambda path: path.stat().st_size
    )
    target = table.with_suffix(suffix)
    if (suffix, damage) == (".gdbtablx", zero_second_half):  # its second half is padding
        target.write_bytes(target.read_bytes()[:1000].ljust(target.stat().st_size, b"\0"))
    else:
        damage(target)
    assert "county.gdb" in refusal(tmp_path)


def test_byte_changed_in_a_stored_zip_member(tmp_path):
    archive = zip_up(
        write_county(tmp_path / "x", "shp"), tmp_path / "county.zip", zipfile.ZIP_STORED
    )
    archive.write_bytes(archive.read_bytes().replace(b"Walnut", b"Wulnut", 1))
    assert "county.zip: the zip cannot be read: Bad CRC" in refusal(archive)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "gml", "fgb", "csv"])
def test_file_cannot_make_gdal_read_another_or_the_network(tmp_path, suffix):
    with Stub(lambda path, body: (200, b"")) as outside:
        for source in (
            write_county(tmp_path / "private", "geojson") / f"{PSAP}.geojson",
            outside.url,
        ):
            layer = (
                f'<OGRVRTLayer name="{PSAP}"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
            )
            path = tmp_path / f"{PSAP}.{suffix}"
            path.write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
            assert PSAP in refusal(path)
        assert not outside.requests


def test_one_page_of_a_longer_answer_is_refused(tmp_path):
    path = write_county(tmp_path, "json") / f"{POINTS}.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"exceededTransferLimit": True}))
    assert "exceededTransferLimit" in refusal(tmp_path)


def swapped(features):
    return [
        (fields, shapely.transform(shape, lambda xy: xy[:, ::-1])) for fields, shape in features
    ]


def in_feet(features):
    return projected(features, NEBRASKA_FEET)


@pytest.mark.parametrize("layer", [POINTS, PSAP])
@pytest.mark.parametrize(
    ("change", "label", "cause", "remedy"),
    [
        (in_feet, "EPSG:4326", "are not degrees", f'crs = "{NEBRASKA_FEET}"'),
        (swapped, "EPSG:4326", "look swapped", "swap_axes = true"),
        (in_feet, "EPSG:32104", "outside the area", f'crs = "{NEBRASKA_FEET}"'),
        (in_feet, None, "which projection", f'crs = "{NEBRASKA_FEET}"'),
    ],
    ids=["feet as degrees", "swapped", "feet as metres", "no projection"],
)
def test_coordinates_that_cannot_be_right(tmp_path, layer, change, label, cause, remedy):
    path = write_gdal(tmp_path / "county.gpkg", layer, change(demo_layers()[layer]), label)
    message = refusal(path)
    assert f"county.gpkg: layer {layer}" in message
    assert cause in message
    assert remedy.partition(" ")[0] in message

    profile = tmp_path / "fixed.toml"
    profile.write_text(f'extends = "nena-006.2"\n{remedy}\n')
    (fixed,) = InProcess(path, data={"profile": str(profile)}).layers
    assert fixed.used == len(demo_layers()[layer])


@pytest.mark.parametrize(("megabytes", "is_refused"), [(250, False), (600, True)])
def test_archive_expansion(tmp_path, megabytes, is_refused):
    archive = zip_up(write_county(tmp_path / "x", "shp"), tmp_path / "county.zip")
    with (
        zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as zipped,
        zipped.open("padding.bin", "w") as member,
    ):
        for _ in range(megabytes):
            member.write(bytes(1 << 20))
    if is_refused:
        assert "unpacks to over 200 times its size" in refusal(archive)
    else:
        assert InProcess(archive).layers


def test_missing_prj_is_named(tmp_path):
    remove(write_county(tmp_path, "shp") / f"{PSAP}.prj")
    assert f"{PSAP}.shp: layer {PSAP} does not say which projection" in refusal(tmp_path)
    assert ".prj file is missing" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("cut", f"which holds {POINTS}, is cut short"),
        ("gone", f"which holds {POINTS}, is missing"),
        ("compressed", f"layer {POINTS} is compressed"),
    ],
)
def test_bad_layer_of_a_geodatabase_is_named(tmp_path, fault, message):
    folder = write_county(tmp_path, "gdb") / "county.gdb"
    table = max(folder.glob("*.gdbtable"))  # The points were written last.
    if fault == "cut":
        truncate(table)
    else:
        for file in folder.glob(f"{table.stem}.*"):
            remove(file)
    if fault == "compressed":
        table.with_suffix(".gdbtable.cdf").write_bytes(b"junk")
    assert message in refusal(tmp_path)


@pytest.mark.parametrize("view", ["", f"CREATE VIEW {POINTS} AS SELECT * FROM gone"])
def test_bad_layer_of_a_geopackage_is_named(tmp_path, view):
    with closing(sqlite3.connect(write_county(tmp_path, "gpkg") / "county.gpkg")) as database:
        database.executescript(f"DROP TABLE {POINTS}; {view}")
    assert f"county.gpkg cannot be read whole: layer {POINTS}: no such table" in refusal(tmp_path)


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_zip_with_two_files_of_one_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
        zipped.writestr("a.csv", "old")
        zipped.writestr("a.csv", "new")
    assert "it has two files named a.csv" in refusal(tmp_path)
