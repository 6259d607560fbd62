"""A file that cannot be read whole is refused, although GDAL reads many such without complaint."""

import json
import zipfile

import pytest
import shapely

from ecrf.model.problems import InputError
from tests.support.formats import (
    NEBRASKA_FEET,
    demo_layers,
    projected,
    write_gdal,
    write_layers,
    zip_up,
)
from tests.support.schemas import POINTS, PSAP
from tests.support.servers import InProcess, Stub


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def zeroed(path):
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))


def removed(path):
    path.unlink()


def emptied(path):
    path.write_bytes(b"")


def written(folder, form):
    layers = {name: features for name, features in demo_layers().items() if name in (POINTS, PSAP)}
    return write_layers(folder, layers, form)


def refusal(*paths, **options):
    with pytest.raises(InputError) as error:
        InProcess(*paths, **options)
    return str(error.value)


@pytest.mark.parametrize(
    ("part", "damage"),
    [
        *((part, damage) for part in ("shp", "shx", "dbf") for damage in (cut, zeroed, emptied)),
        *((part, removed) for part in ("shx", "dbf", "prj")),
    ],
)
def test_shapefile(tmp_path, part, damage):
    damage(written(tmp_path, "shp") / f"{POINTS}.{part}")
    assert f"{POINTS}.shp" in refusal(tmp_path)


def test_shapefile_with_an_older_exports_dbf(tmp_path):
    older = write_layers(tmp_path / "older", {POINTS: demo_layers()[POINTS][:300]}, "shp")
    (older / f"{POINTS}.dbf").replace(written(tmp_path / "county", "shp") / f"{POINTS}.dbf")
    assert "416 shapes but 300 rows" in refusal(tmp_path / "county")


@pytest.mark.parametrize("damage", [cut, zeroed, emptied])
@pytest.mark.parametrize(
    "form", ["gpkg", "geojson", "json", "fgb", "gml", "shp.zip", "gdb.zip", "xlsx", "csv"]
)
def test_single_file(tmp_path, form, damage):
    path = max(
        written(tmp_path, form).glob(f"*.{form[-3:]}*" if "." in form else f"*.{form}"),
        key=lambda p: p.stat().st_size,
    )
    damage(path)
    assert path.name in refusal(tmp_path)


@pytest.mark.parametrize("damage", [cut, zeroed, emptied, removed])
@pytest.mark.parametrize("suffix", [".gdbtable", ".gdbtablx"])
def test_geodatabase(tmp_path, suffix, damage):
    table = max(written(tmp_path, "gdb").glob("*/*.gdbtable"), key=lambda path: path.stat().st_size)
    target = table.with_suffix(suffix)
    if (suffix, damage) == (".gdbtablx", zeroed):  # its second half is padding
        target.write_bytes(target.read_bytes()[:1000].ljust(target.stat().st_size, b"\0"))
    else:
        damage(target)
    assert "county.gdb" in refusal(tmp_path)


def test_byte_changed_in_a_stored_zip_member(tmp_path):
    archive = zip_up(written(tmp_path / "x", "shp"), tmp_path / "county.zip", zipfile.ZIP_STORED)
    archive.write_bytes(archive.read_bytes().replace(b"Walnut", b"Wulnut", 1))
    assert "county.zip: the zip cannot be read: Bad CRC" in refusal(archive)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "gml", "fgb", "csv"])
def test_file_cannot_make_gdal_read_another_or_the_network(tmp_path, suffix):
    with Stub(lambda path, body: (200, b"")) as outside:
        for source in (written(tmp_path / "private", "geojson") / f"{PSAP}.geojson", outside.url):
            layer = (
                f'<OGRVRTLayer name="{PSAP}"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
            )
            path = tmp_path / f"{PSAP}.{suffix}"
            path.write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
            assert PSAP in refusal(path)
        assert not outside.requests


def test_page_of_a_longer_answer(tmp_path):
    path = written(tmp_path, "json") / f"{POINTS}.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"exceededTransferLimit": True}))
    assert "exceededTransferLimit" in refusal(tmp_path)


def swapped(features):
    return [(f, shapely.transform(shape, lambda xy: xy[:, ::-1])) for f, shape in features]


@pytest.mark.parametrize("layer", [POINTS, PSAP])
@pytest.mark.parametrize(
    ("change", "label", "cause", "remedy"),
    [
        (
            lambda f: projected(f, NEBRASKA_FEET),
            "EPSG:4326",
            "are not degrees",
            f'crs = "{NEBRASKA_FEET}"',
        ),
        (swapped, "EPSG:4326", "look swapped", "swap_axes = true"),
        (
            lambda f: projected(f, NEBRASKA_FEET),
            "EPSG:32104",
            "outside the area",
            f'crs = "{NEBRASKA_FEET}"',
        ),
        (
            lambda f: projected(f, NEBRASKA_FEET),
            None,
            "which projection",
            f'crs = "{NEBRASKA_FEET}"',
        ),
    ],
    ids=["feet as degrees", "swapped", "feet as metres", "no projection"],
)
def test_coordinates_that_cannot_be_right(tmp_path, layer, change, label, cause, remedy):
    path = write_gdal(tmp_path / "county.gpkg", layer, change(demo_layers()[layer]), label)
    message = refusal(path)
    assert f"county.gpkg: layer {layer}" in message
    assert cause in message
    assert remedy.partition(" ")[0] in message

    profile = tmp_path / "mended.toml"
    profile.write_text(f'extends = "nena-006.2"\n{remedy}\n')
    (mended,) = InProcess(path, data={"profile": str(profile)}).layers
    assert mended.used == len(demo_layers()[layer])


@pytest.mark.parametrize(("megabytes", "is_refused"), [(250, False), (600, True)])
def test_archive_expansion(tmp_path, megabytes, is_refused):
    archive = zip_up(written(tmp_path / "x", "shp"), tmp_path / "county.zip")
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
