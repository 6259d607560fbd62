"""Databases and feeds as sources of live data."""

import json
import shutil

import psycopg
from psycopg import sql

from tests.support.county import COURTHOUSE, DEMO, assert_is_the_demo_county
from tests.support.data.formats import NEBRASKA_FEET, demo_layers, projected
from tests.support.data.schemas import POINTS, PSAP
from tests.support.feeds import arcgis
from tests.support.feeds.ogc import mapserver
from tests.support.feeds.web import Response, WebServer
from tests.support.lost import civic, point
from tests.support.postgres import postgis
from tests.support.servers import QUICK_RELOAD, InProcess, eventually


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


def poll_again(server):
    """Wait until a whole poll has begun and ended."""
    for _ in range(2):
        with server.reloading() as reload:
            pass
    return reload


def test_arcgis_feeds_a_live_reload(serve, tmp_path):
    service = arcgis.Service.of_demo_county(token="secret-word")
    service.track_edits()
    for number in service[PSAP].features:
        service[PSAP].edit(number, DsplayName="Renamed")
    token = tmp_path / "token"
    token.write_text("secret-word")
    with WebServer(service) as feed:
        settings = f"name = 'county'\nurl = '{feed.url}{arcgis.PATH}'\ntoken_file = '{token}'"
        server = serve(config=f"{QUICK_RELOAD}[[data.arcgis]]\npoll_seconds = 0.1\n{settings}")
        version = server.status()["version"]
        feed.requests.clear()
        service.token = "another-secret-word"
        assert_reload_fails_and_old_data_serves(server, "Invalid token")
        token.write_text(service.token)
        assert poll_again(server)["outcome"] == "unchanged"
        assert not any(request.path.endswith("/query") for request in feed.requests)
        assert [source["differs"] for source in server.status()["sources"]] == [False]

        service[POINTS].edit(1, Add_Number=7777)
        eventually(lambda: server.status()["version"] != version)

        feed.intercept = lambda request: Response(status=404) if arcgis.is_page(request) else None
        service[POINTS].features.clear()
        service[POINTS].note_edit()
        assert_reload_fails_and_old_data_serves(server, "404")
        feed.intercept = lambda request: None
        held = eventually(lambda: server.status()["held"])
    assert "it loses 100.0% of the addresses of county" in held["reasons"][0]
    assert "HNO" in server.validate(**COURTHOUSE).valid
    assert "secret-word" not in server.log + json.dumps(server.status())


def test_the_log_says_why_a_feed_lost_a_layer_before_it_is_held(serve):
    service = arcgis.Service.of_demo_county()
    with WebServer(service) as feed:
        url = f"{feed.url}{arcgis.PATH}?where=County%3D1"
        settings = f"name = 'county'\nurl = '{url}'\npoll_seconds = 0.1"
        server = serve(config=f"{QUICK_RELOAD}[[data.arcgis]]\n{settings}")
        service[POINTS].description["capabilities"] = "Map"
        eventually(lambda: server.status()["held"])
        poll_again(server)
    before, _, after = server.log.partition("is held")
    cause = f"{POINTS}: not used: the service does not allow queries of it"
    assert (before.count(cause), after.count(cause)) == (1, 0)
    assert server.log.count("the filter in the url (where)") == 1


def test_a_restart_downloads_no_unedited_service(serve, tmp_path):
    service = arcgis.Service.of_demo_county()
    service.track_edits()
    with WebServer(service) as feed:
        settings = f"name = 'county'\nurl = '{feed.url}{arcgis.PATH}'\npoll_seconds = 0.1"
        config = f"{QUICK_RELOAD}[[data.arcgis]]\n{settings}"
        serve("--state", tmp_path / "state", config=config).stop()
        feed.requests.clear()
        assert (
            poll_again(serve("--state", tmp_path / "state", config=config))["outcome"]
            == "unchanged"
        )
    assert feed.requests
    assert not any(request.path.endswith("/query") for request in feed.requests)


def test_wfs_feeds_a_live_reload(serve, tmp_path):
    folder = shutil.copytree(DEMO, tmp_path / "published")
    with WebServer(None) as feed:
        feed.application = mapserver(folder, feed.url)
        settings = f"name = 'county'\nurl = '{feed.url}/wfs?map=county'\nlayers = ['{PSAP}']"
        server = serve(
            config=f"{QUICK_RELOAD}gate = 'off'\n[[data.wfs]]\npoll_seconds = 0.1\n{settings}"
        )
        assert poll_again(server)["outcome"] == "unchanged"
        boundaries = folder / f"{PSAP}.geojson"
        boundaries.write_text(boundaries.read_text().replace("Fort Baxter 911", "Renamed"))
        eventually(lambda: server.find(point(41.33, -99.695)).name == "Renamed")
