"""PostGIS and ArcGIS as sources of live data."""

import json
from urllib.parse import parse_qsl

import psycopg
import pytest
from psycopg import sql

from ecrf.model.problems import InputError
from tests.support.county import COURTHOUSE, demo_addresses
from tests.support.data.formats import NEBRASKA_FEET, demo_layers, esri_json, projected
from tests.support.data.schemas import POINTS, PSAP
from tests.support.lost import civic
from tests.support.postgres import postgis
from tests.support.servers import QUICK_RELOAD, InProcess, Stub, eventually


def create_table(database, name, features):
    fields = list(dict.fromkeys(field for row, _ in features for field in row))
    table = sql.Identifier("gis", name.lower())
    columns = sql.SQL(", ").join(
        sql.SQL("{} text").format(sql.Identifier(f.lower())) for f in fields
    )
    database.execute(
        sql.SQL("CREATE TABLE {} ({}, geom geometry(Geometry, 26852))").format(table, columns)
    )
    with database.cursor().copy(sql.SQL("COPY {} FROM STDIN").format(table)) as copy:
        for row, shape in projected(features, NEBRASKA_FEET):
            copy.write_row([*map(row.get, fields), f"SRID=26852;{shape.wkt}"])


def assert_is_the_demo_county(county, demo):
    assert all(
        county.agencies(address) == demo.agencies(address) for address, _ in demo_addresses()
    )


def assert_reload_fails_and_old_data_serves(server, cause):
    version = server.status()["version"]
    eventually(lambda: cause in (server.status()["last_reload"]["error"] or ""))
    assert server.status()["version"] == version
    assert server.find(civic(**COURTHOUSE)).outcome == "Renamed"


def test_postgis_feeds_a_live_reload(serve, demo):
    tables = [f"gis.{name.lower()}" for name in demo_layers()]
    with postgis() as dsn, psycopg.connect(dsn, autocommit=True) as database:
        database.execute("CREATE SCHEMA gis")
        for name, features in demo_layers().items():
            create_table(database, name, features)
        source = {"name": "county", "dsn": dsn, "tables": tables}
        assert_is_the_demo_county(InProcess(data={"postgis": [source]}), demo)

        settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in source.items())
        server = serve(
            config=f"{QUICK_RELOAD}gate = 'off'\n[[data.postgis]]\npoll_seconds = 0.1\n{settings}"
        )
        with server.reloading() as reload:
            pass
        assert reload["outcome"] == "unchanged"
        database.execute(
            "UPDATE gis.psappolygon SET dsplayname = 'Renamed' WHERE dsplayname = 'Fairview 911'"
        )
        eventually(lambda: server.find(civic(**COURTHOUSE)).name == "Renamed")
        database.execute("ALTER TABLE gis.roadcenterline RENAME TO elsewhere")
        assert_reload_fails_and_old_data_serves(server, '"gis.roadcenterline" does not exist')
    assert_reload_fails_and_old_data_serves(server, "connection")
    assert "secret-word" not in server.log + json.dumps(server.status())


class FeatureService:
    """A mock of an ArcGIS feature service, which follows Esri's "Query (Feature Service/Layer)".

    Errors come with HTTP 200. An answer holds at most maxRecordCount features. A query for ids has
    no limit, and gives null if there are none.
    """

    PAGE = 100

    def __init__(self):
        self.layers = [
            (n, esri_json(projected(f, NEBRASKA_FEET), NEBRASKA_FEET))
            for n, f in demo_layers().items()
        ]
        self.page_size = self.PAGE
        self.second_page = None  # if set, the answer for every page after the first

    def features(self, name):
        return dict(self.layers)[name]["features"]

    def __call__(self, path, body):
        form = dict(parse_qsl(body.decode()))
        number, _, operation = path.removeprefix("/FeatureServer").strip("/").partition("/")
        if form.get("token") != "secret-word":
            answer = {"error": {"code": 499, "message": "Token Required", "details": []}}
        elif not number:
            answer = {
                "layers": [{"id": at, "name": name} for at, (name, _) in enumerate(self.layers)]
            }
        else:
            name, layer = self.layers[int(number)]
            answer = self._query(layer, form) if operation else self._description(name, layer)
        return answer if type(answer) is tuple else (200, json.dumps(answer).encode())

    def _description(self, name, layer):
        described = {key: layer[key] for key in ("geometryType", "fields")}
        extent = {"spatialReference": layer["spatialReference"]}
        return described | {"name": name, "maxRecordCount": self.PAGE, "extent": extent}

    def _query(self, layer, form):
        by_id = {feature["attributes"]["OBJECTID"]: feature for feature in layer["features"]}
        if form.get("returnIdsOnly") == "true":
            return {"objectIdFieldName": "OBJECTID", "objectIds": list(by_id)[::-1] or None}
        ids = sorted(map(int, form["objectIds"].split(",")))
        if ids[0] > 1 and self.second_page:
            return self.second_page
        page = [by_id[number] for number in ids if number in by_id]
        return layer | {
            "features": page[: self.page_size],
            "exceededTransferLimit": len(page) > self.page_size,
        }


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("COUNTY_TOKEN", "secret-word")
    with Stub(FeatureService()) as stub:
        stub.answer.source = {
            "name": "county",
            "url": f"{stub.url}/FeatureServer",
            "token_env": "COUNTY_TOKEN",
        }
        yield stub.answer


@pytest.mark.parametrize("page_size", [100, 37])
def test_arcgis_pages(service, demo, page_size):
    service.page_size = page_size
    county = InProcess(data={"arcgis": [service.source]})
    assert [layer.used for layer in county.layers if layer.name == POINTS] == [416]
    assert_is_the_demo_county(county, demo)


@pytest.mark.parametrize(
    ("second_page", "cause"),
    [
        (
            {"error": {"code": 500, "message": "Error performing query operation"}},
            "Error performing",
        ),
        ((503, b"<html>Service Unavailable</html>"), "503"),
        ((200, b'{"features": [{"attri'), "the service failed"),
        ({"features": []}, "gave only 100 of its"),
    ],
)
def test_arcgis_that_fails_midway_is_refused(service, second_page, cause):
    service.second_page = second_page
    with pytest.raises(InputError, match=cause):
        InProcess(data={"arcgis": [service.source]})


def test_arcgis_feeds_a_live_reload(serve, service):
    for feature in service.features(PSAP):
        feature["attributes"]["DsplayName"] = "Renamed"
    settings = "".join(f'{key} = "{value}"\n' for key, value in service.source.items())
    server = serve(config=f"{QUICK_RELOAD}[[data.arcgis]]\npoll_seconds = 0.1\n{settings}")
    version = server.status()["version"]
    service.features(POINTS)[0]["attributes"]["Add_Number"] = 7777
    eventually(lambda: server.status()["version"] != version)
    service.second_page = (500, b"")
    assert_reload_fails_and_old_data_serves(server, "500")
    service.second_page = None
    service.features(POINTS).clear()
    held = eventually(lambda: server.status()["held"])
    assert "it loses 100.0% of the addresses of county" in held["reasons"][0]
    assert "HNO" in server.validate(**COURTHOUSE).valid
    assert "secret-word" not in server.log + json.dumps(server.status())
