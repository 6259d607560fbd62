"""Files as people really save them are read correctly, with no settings."""

from datetime import UTC, datetime
from struct import pack

import pyarrow as pa
import pytest
import shapely

from ecrf.sources.readers.gdal import pyogrio
from tests.support.county import HOME, at, degrees
from tests.support.data.formats import write_gdal, write_layers
from tests.support.data.schemas import POINTS, PSAP, ROADS
from tests.support.lost import civic, point
from tests.support.servers import InProcess

LATITUDE, LONGITUDE = degrees(500, 500)
HEADER = [
    "Add_Number",
    "St_Name",
    "St_PosTyp",
    "St_PreDir",
    "County",
    "Post_Code",
    "Longitude",
    "Latitude",
]
ROW = ["12", "Peña", "Road", "", "Doña Ana", "01234", str(LONGITUDE), str(LATITUDE)]
ADDRESS = {"HNO": 12, "RD": "Peña", "STS": "Road", "PRD": "", "A2": "Doña Ana", "PC": "01234"}


def assert_address_loads(folder):
    reply = InProcess(folder).validate(**ADDRESS)
    assert (reply.outcome, reply.valid) == ("West", set(ADDRESS))


def table(row=ROW, separator=",", end="\n", before=""):
    return before + "".join(separator.join(cells) + end for cells in (HEADER, row))


def changed(**cells):
    return [cells.get(name, cell) for name, cell in zip(HEADER, ROW, strict=True)]


TABLES = {
    **{
        name: table().encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    **{f"separator {s!r}": table(separator=s).encode() for s in (";", "\t", "|", ", ")},
    **{
        f"line end {end!r}": table(end=end).encode()
        for end in ("\r\n", "\r", "\n\n", "\n,,,,,,,\n")
    },
    "title": table(before="Address points, March\n\n").encode(),
    "sep line": table(separator=";", before="sep=;\n").encode(),
    "decimal comma": table([cell.replace(".", ",") for cell in ROW], ";").encode(),
    "stray spaces": table([f" {cell}\u00a0" for cell in ROW]).encode(),
    "<Null>": table(changed(St_PreDir="<Null>")).encode(),
    "floats": table(changed(Add_Number="12.0", Post_Code="1234.0")).encode(),
    "lost zero": table(changed(Post_Code="1234")).encode(),
    "decomposed accents": table(changed(St_Name="Pen\u0303a")).encode(),
}


@pytest.mark.parametrize("name", TABLES)
def test_table(county, name):
    (county.halves().write() / "points.csv").write_bytes(TABLES[name])
    assert_address_loads(county.folder)


def with_address(county, **more):
    fields = {"County": "Doña Ana", "Post_Code": 1234, "St_PreDir": " "} | more
    return county.halves().address(12.0, "Peña", (500, 500), "Road", **fields)


@pytest.mark.parametrize("language_byte", [0, 87])
@pytest.mark.parametrize("has_cpg", [True, False])
@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1"])
def test_shapefile_code_page(county, encoding, has_cpg, language_byte):
    points = with_address(county).layers.pop(POINTS)
    path = write_gdal(county.write() / "points.shp", "points", points)
    content = bytearray(path.with_suffix(".dbf").read_bytes())
    for text in ("Doña Ana", "Peña"):
        assert text.encode() in content
        content = content.replace(text.encode(), text.encode(encoding).ljust(len(text.encode())))
    path.with_suffix(".cpg").write_text(encoding)
    content[29] = language_byte
    path.with_suffix(".dbf").write_bytes(content)
    if not has_cpg:
        path.with_suffix(".cpg").unlink()
    assert_address_loads(county.folder)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_encoding(county, encoding):
    path = with_address(county).write() / f"{POINTS}.geojson"
    path.write_bytes(path.read_text().replace("\\u00f1", "ñ").encode(encoding))
    assert_address_loads(county.folder)


@pytest.mark.parametrize("name", ["a!b;c", "county data (2)", "Doña"])
def test_folder_name(county, name):
    written = write_layers(county.folder, with_address(county).layers, "gpkg")
    assert_address_loads(written.rename(written.with_name(name)))


@pytest.mark.parametrize(
    "written",
    [
        "2040-03-04",
        "3/4/2040",
        "03/04/40",
        "2040/03/04",
        "4-Mar-2040",
        "March 4, 2040",
        "20400304",
        "2040-03-04T00:00:00Z",
        "3/4/2040 12:00:00 AM",
        "2040-03-03T18:00:00-06:00",
        2214432000000,  # milliseconds since 1970
        51199,  # Excel's count of days
    ],
)
def test_date(county, written):
    moment = datetime(2040, 3, 4, tzinfo=UTC).timestamp()
    ecrf = county.boundary("West", (0, 0, 1000, 1000), Expire=written).load()
    for ecrf.now, outcome in ((moment - 1, "West"), (moment, "notFound")):
        assert ecrf.find(at(500, 500)).outcome == outcome


@pytest.mark.parametrize(
    ("written", "valid"),
    [
        ("N", False),
        ("no", False),
        ("FALSE", False),
        (0, False),
        (False, False),
        ("Y", True),
        ("Yes", True),
        (1, True),
        (True, True),
        (None, True),
    ],
)
def test_yes_and_no(county, written, valid):
    ecrf = county.halves().road("Main", [(0, 9), (900, 9)], (100, 198), Valid_L=written).load()
    reply = ecrf.validate(**HOME, RD="Main", STS="Street", HNO=150)
    assert (reply.name, reply.is_valid) == ("West", valid)


@pytest.mark.parametrize("none", [0, -1, None, "0", " "])
def test_no_range(county, none):
    ecrf = county.halves().road("Main", [(0, 99), (900, 99)], (none, none), ("100", "198")).load()
    assert [n for n in (1, 150) if ecrf.validate(**HOME, RD="Main", HNO=n).is_valid] == [150]
    assert not ecrf.findings("bad-range")


def test_heights_and_measures(county):
    county.halves().road("Main", [(0, 99), (900, 99)], (100, 198)).address(5, "Main", (1500, 500))
    for name, features in county.layers.items():
        texts = [
            shapely.force_3d(shape, 600).wkt.replace(" Z ", " ZM ").replace(" 600", " 600 7")
            for _, shape in features
        ]
        wkb = shapely.to_wkb(shapely.from_wkt(texts), flavor="iso", output_dimension=4)
        rows = pa.Table.from_pylist([fields for fields, _ in features]).append_column(
            "geometry", pa.array(wkb)
        )
        county.folder.mkdir(exist_ok=True)
        pyogrio().write_arrow(
            rows,
            county.folder / "county.gpkg",
            layer=name,
            geometry_name="geometry",
            geometry_type="Unknown",
            crs="EPSG:4326",
        )
    ecrf = InProcess(county.folder)
    assert [ecrf.find(civic(**HOME, RD="Main", STS="St", HNO=n)).outcome for n in (150, 5)] == [
        "West",
        "East",
    ]


def test_true_curves_in_a_geodatabase(county):
    """A half circle of radius 0.01 degrees, closed by its diameter."""

    def line(kind, *points):
        return b"\1" + pack("<II", kind, len(points)) + b"".join(pack("<dd", *p) for p in points)

    # WKB types: 2 LineString, 8 CircularString, 9 CompoundCurve, 10 CurvePolygon.
    west, top, east = (-99.01, 41), (-99, 41.01), (-98.99, 41)
    compound = b"\1" + pack("<II", 9, 2) + line(8, west, top, east) + line(2, east, west)
    wkb = b"\1" + pack("<II", 10, 1) + compound
    ((fields, _),) = county.boundary("Round", (0, 0, 1, 1)).layers[PSAP]
    rows = pa.Table.from_pylist([fields]).append_column("geometry", pa.array([wkb]))
    path = county.folder.with_suffix(".gdb")
    options = {"geometry_name": "geometry", "geometry_type": "MultiPolygon", "crs": "EPSG:4326"}
    pyogrio().write_arrow(rows, path, layer=PSAP, driver="OpenFileGDB", **options)
    stored = pyogrio().read_arrow(path)[1].columns[-1][0].as_py()
    assert stored[1] in (10, 12)  # still a curve
    ecrf = InProcess(path)
    assert ecrf.find(point(41.007, -99.007)).outcome == "Round"  # between chord and arc
    assert ecrf.find(point(41.0072, -99.0072)).error == "notFound"


def test_bow_tie_keeps_both_halves(county):
    ecrf = county.boundary(
        "Tie", shapely.Polygon([(0, 0), (1000, 1000), (1000, 0), (0, 1000)])
    ).load()
    assert [ecrf.find(at(east, 500)).outcome for east in (100, 900)] == ["Tie", "Tie"]
    assert len(ecrf.findings("invalid-geometry")) == 1


def test_unusable_feature_is_reported_by_layer_and_id(county):
    county.halves().address(5, "Main", (500, 500)).address(7, None, (500, 500), NGUID="nameless")
    county.add(POINTS, None, NGUID="nowhere", Add_Number=9, St_Name="Main")
    ecrf = county.road("Main", [(0, 99), (900, 99)], ("ten", 20), NGUID="wordy").load()
    found = {(f.check, f.layer, f.ids) for f in ecrf.snapshot.findings if f.ids}
    assert found >= {
        ("no-street", POINTS, ("nameless",)),
        ("no-geometry", POINTS, ("nowhere",)),
        ("bad-range", ROADS, ("wordy",)),
    }
    assert [
        (layer.read, layer.used, layer.reported) for layer in ecrf.layers if layer.name == POINTS
    ] == [(3, 1, 2)]
