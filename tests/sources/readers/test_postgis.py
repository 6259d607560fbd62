"""Reading PostGIS while the county replaces its tables, and with row security."""

from concurrent.futures import ThreadPoolExecutor, wait

import psycopg
import pytest

from ecrf.model.problems import InputError
from ecrf.sources.readers import postgis as reader
from ecrf.sources.settings import PostgisSource
from tests.support.postgres import postgis
from tests.support.servers import eventually

TABLES = """
    DROP SCHEMA IF EXISTS gis CASCADE; CREATE SCHEMA gis; GRANT USAGE ON SCHEMA gis TO reader;
    CREATE TABLE gis.zones AS SELECT 'old' AS edition, ST_Point(-99, 41, 4326) AS geom;
    CREATE TABLE gis.sites AS TABLE gis.zones;
    CREATE VIEW gis.plain_view AS TABLE gis.sites;
    CREATE MATERIALIZED VIEW gis.stored_view AS TABLE gis.sites;
    CREATE FUNCTION gis.all_sites() RETURNS SETOF gis.sites AS 'TABLE gis.sites' LANGUAGE sql;
    CREATE VIEW gis.function_view AS SELECT * FROM gis.all_sites();
    GRANT SELECT ON ALL TABLES IN SCHEMA gis TO reader;
"""
RELOAD = """
    TRUNCATE gis.sites; INSERT INTO gis.sites VALUES ('new', ST_Point(-99, 41, 4326));
    REFRESH MATERIALIZED VIEW gis.stored_view; UPDATE gis.zones SET edition = 'new';
"""


@pytest.fixture(scope="module")
def dsn():
    with postgis() as dsn:
        with psycopg.connect(dsn) as database:
            database.execute("CREATE ROLE reader LOGIN")
        yield dsn


@pytest.fixture
def database(dsn):
    with psycopg.connect(dsn, autocommit=True) as database:
        database.execute(TABLES)
        yield database


def editions(dsn, *tables, **settings):
    """Return the rows of each table, as read by a user who may only select them."""
    names = [f"gis.{table}" for table in tables]
    dsn = dsn.replace("//gis:", "//reader:")
    layers = reader.fetch(PostgisSource(name="county", dsn=dsn, tables=names, **settings)).layers
    return [layer.read(["edition"], None).attributes["edition"].to_pylist() for layer in layers]


def is_anyone_waiting(dsn):
    with psycopg.connect(dsn) as database:
        return database.execute("SELECT FROM pg_locks WHERE NOT granted").fetchone() is not None


@pytest.mark.parametrize("table", ["sites", "plain_view", "stored_view", "function_view"])
def test_a_reload_between_two_tables_is_seen_in_both_or_neither(dsn, database, monkeypatch, table):
    read_layer, reloads = reader._TableReader.read_layer, []

    def reload_after_first_table(self, name):
        layer = read_layer(self, name)
        if not reloads:
            reloads.append(pool.submit(database.execute, RELOAD))
            eventually(lambda: reloads[0].done() or is_anyone_waiting(dsn))
        return layer

    monkeypatch.setattr(reader._TableReader, "read_layer", reload_after_first_table)
    with ThreadPoolExecutor() as pool:
        assert editions(dsn, "zones", table) in ([["old"], ["old"]], [["new"], ["new"]])
        reloads[0].result()
    assert editions(dsn, "zones", table) == [["new"], ["new"]]


def test_a_reload_under_way_is_waited_for_and_never_deadlocked(dsn, database):
    with ThreadPoolExecutor() as pool:
        with database.transaction():
            database.execute(RELOAD)
            reading = pool.submit(editions, dsn, "zones", "sites")
            # After a second of waiting, PostgreSQL ends whoever would complete a deadlock.
            assert not wait([reading], timeout=1.2).done
            database.execute("TRUNCATE gis.zones; INSERT INTO gis.zones TABLE gis.sites")
        assert reading.result() == [["new"], ["new"]]


def test_a_reload_that_never_ends_is_named(dsn, database):
    with database.transaction():
        database.execute(RELOAD)
        with pytest.raises(InputError, match=r"table gis\.sites was being replaced for over 2 s"):
            editions(dsn, "zones", "sites", timeout_seconds=2)


@pytest.mark.parametrize(
    "policy", ["", "CREATE POLICY recent ON gis.sites USING (edition = 'new')"]
)
def test_row_security_is_an_error_whose_advice_works(dsn, database, policy):
    database.execute(f"ALTER TABLE gis.sites ENABLE ROW LEVEL SECURITY; {policy}")
    with pytest.raises(InputError, match=r'row-level security policy for table "sites".*BYPASSRLS'):
        editions(dsn, "zones", "sites")
    assert editions(dsn, "plain_view") == [["old"]]
    database.execute("ALTER ROLE reader BYPASSRLS")
    assert editions(dsn, "sites") == [["old"]]
    database.execute("ALTER ROLE reader NOBYPASSRLS")
