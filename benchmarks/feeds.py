"""The memory and time that an ArcGIS service takes to load, beside the same points in a file."""

import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pyarrow as pa
import shapely

from benchmarks.driving import ECRF, descendants, megabytes, post, running
from benchmarks.state import SOUTH, WEST, names, write_layer
from tests.support import lost
from tests.support.data.formats import esri_json
from tests.support.feeds.arcgis import PATH, Layer, Service
from tests.support.feeds.web import WebServer

POINT_COUNT = 200_000
_IDS = range(1, POINT_COUNT + 1)
_HOUSES_PER_STREET = 100
_LAYER = "SiteStructureAddressPoint"
_BLANK_FIELDS = (
    *("AddNum_Pre", "AddNum_Suf", "St_PreMod", "St_PreDir", "St_PreTyp", "St_PreSep", "St_PosDir"),
    *("St_PosMod", "LSt_PreDir", "LSt_PosDir", "Uninc_Comm", "Nbrhd_Comm", "Post_Code4"),
    *("Building", "Floor", "Unit", "Room", "Seat", "Addtl_Loc", "LandmkName", "Mile_Post"),
    *("AddDataURI", "AddCode", "Effective", "Expire"),
)
_SAMPLE_SECONDS = 0.05


def _position(number: int) -> tuple[float, float]:
    street, house = divmod(number, _HOUSES_PER_STREET)
    return WEST + 1 + house * 3e-4, SOUTH + 1 + street * 3e-4


def _attributes(number: int) -> dict[str, Any]:
    """There are 49 fields, of which 24 are filled."""
    street, house = divmod(number, _HOUSES_PER_STREET)
    name = names()[street]
    longitude, latitude = _position(number)
    return dict.fromkeys(_BLANK_FIELDS) | {
        "OBJECTID": number,
        "NGUID": f"urn:emergency:uid:gis:SSAP:{number}:alder.example",
        "GlobalID": f"{{{number:08X}-0000-4000-8000-{number * 7919:012X}}}",
        "DiscrpAgID": "alder.example",
        "DateUpdate": "2026-01-15T00:00:00Z",
        "Country": "US",
        "State": "OR",
        "County": "Alder County",
        "Inc_Muni": "Milton",
        "Post_Comm": "Milton",
        "Post_Code": "97001",
        "MSAGComm": "MILTON",
        "ESN": "101",
        "Add_Number": 100 + house,
        "St_Name": name,
        "St_PosTyp": "Street",
        "LSt_Name": name.upper(),
        "LSt_Type": "ST",
        "FullAddress": f"{100 + house} {name} Street, Milton, OR 97001",
        "Place_Type": "residence",
        "Placement": "Structure",
        "Long": longitude,
        "Lat": latitude,
        "Elev": 300 + house,
    }


class _Points(Mapping[int, Any]):
    """The mock's features, which are made as they are asked for."""

    def __len__(self) -> int:
        return POINT_COUNT

    def __iter__(self) -> Iterator[int]:
        return iter(_IDS)

    def __contains__(self, number: object) -> bool:
        return number in _IDS

    def __getitem__(self, number: int) -> Any:
        x, y = _position(number)
        return {"attributes": _attributes(number), "geometry": {"x": x, "y": y}}


class _Load(NamedTuple):
    seconds: float  # of processor time, so that the mock's own work is left out
    peak_megabytes: float


def _processor_seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _load(*arguments: object) -> _Load:
    """Start a server, and measure it and its compiler together until it knows the last point."""
    last = _attributes(_IDS[-1])
    address = lost.civic(A1="OR", A3="Milton", RD=last["St_Name"], HNO=last["Add_Number"])

    def serve() -> None:
        with running(*ECRF, "serve", *arguments) as server:
            answer = post(server.url, lost.find_service(address, validateLocation="true"))
            assert b"<mapping" in answer, answer

    started = _processor_seconds_of_children()
    with ThreadPoolExecutor() as pool:
        serving, peak = pool.submit(serve), 0.0
        while not serving.done():
            peak = max(peak, sum(megabytes(pid, "Rss") for pid in descendants(os.getpid())))
            time.sleep(_SAMPLE_SECONDS)
        serving.result()
    return _Load(_processor_seconds_of_children() - started, peak)


def _write_files(boundary: Path, points: Path) -> None:
    psap = {"ServiceURI": "sip:sos@alder.example", "DsplayName": "Alder 911"}
    county = shapely.box([WEST], SOUTH, WEST + 2, SOUTH + 2)
    write_layer(boundary, "PsapPolygon", psap | {"ServiceURN": "urn:service:sos"}, county)
    table = pa.Table.from_pylist([_attributes(number) for number in _IDS])
    columns = {name: table[name] for name in table.column_names}
    columns |= {name: table[name].cast(pa.string()) for name in _BLANK_FIELDS}
    shapes = shapely.points([_position(number) for number in _IDS])
    write_layer(points, _LAYER, columns, shapes)


def feeds(work: Path) -> dict[str, float]:
    work.mkdir(parents=True, exist_ok=True)
    layer = Layer(_LAYER, esri_json([(_attributes(0), shapely.Point(0, 0))]), maxRecordCount=2000)
    layer.field("OBJECTID")["type"] = "esriFieldTypeOID"
    layer.features = _Points()
    service = Service(layer)
    with TemporaryDirectory(dir=work) as folder, WebServer(service) as server:
        boundary, points, config = (Path(folder, n) for n in ("psap.gpkg", "points.gpkg", "a.toml"))
        _write_files(boundary, points)
        settings = f"[[data.arcgis]]\nname = 'alder'\nurl = '{server.url}{PATH}'\n"
        config.write_text(settings, "utf-8")
        from_file = _load(boundary, points)
        loads = {"with no edit date": _load(boundary, "--config", config)}
        service.track_edits()
        loads["with an edit date"] = _load(boundary, "--config", config)
    figures = {
        "GeoPackage, s": from_file.seconds,
        "GeoPackage's peak, MB": from_file.peak_megabytes,
    }
    for case, load in loads.items():
        figures |= {
            f"ArcGIS {case}, s": load.seconds,
            f"ArcGIS {case}, time / GeoPackage's": load.seconds / from_file.seconds,
            f"ArcGIS {case}, peak MB": load.peak_megabytes,
            f"ArcGIS {case}, peak / GeoPackage's": load.peak_megabytes / from_file.peak_megabytes,
        }
    return figures
