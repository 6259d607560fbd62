"""Overlaps, gaps, duplicates and range overlaps in real data, found again by PostGIS."""

import re
from itertools import zip_longest

import psycopg
import pytest
from psycopg.types.json import Jsonb

from tests.support.data import real
from tests.support.data.formats import read_layer
from tests.support.outside import PROFILES, shared
from tests.support.postgres import postgis
from tests.support.servers import checked_data, ecrf


@pytest.fixture(scope="module")
def query():
    with postgis() as dsn, psycopg.connect(dsn, autocommit=True) as database:

        def run(sql, *layers):
            """The layers become the table f, with each one's row number, fields and geometry."""
            database.execute("DROP TABLE IF EXISTS f; CREATE TABLE f (n int, a jsonb, g geometry)")
            for path, layer, srid in layers:
                rows = [
                    (
                        n,
                        Jsonb({k: str(v).strip() or None for k, v in f.items() if v is not None}),
                        shape.wkb,
                        srid,
                    )
                    for n, (f, shape) in enumerate(read_layer(shared(f"real/{path}"), layer)[0])
                ]
                valid = "ST_MakeValid(ST_GeomFromWKB(%s, %s), 'method=structure')"
                # An edge that is straight in feet is curved in degrees. Left long, it would make
                # slivers that are not in the data.
                valid = f"ST_Segmentize({valid}, 100)"
                database.cursor().executemany(
                    f"INSERT INTO f VALUES (%s, %s, ST_Transform({valid}, 4326))", rows
                )
            return database.execute(sql).fetchall()

        yield run


def findings(name, check, tmp_path, profile=None):
    path = shared(f"real/{name}")
    if profile is None:
        ecrf("inspect", path, "--output", profile := tmp_path / "draft.toml")
    return [
        f for f in checked_data(path, data={"profile": str(profile)}).findings if f.check == check
    ]


def areas(found, layer):
    """Return the areas that one layer's findings give in their messages, smallest first."""
    messages = [finding.message for finding in found if finding.layer == layer]
    return sorted(float(re.search(r"([\d,]+) m²", text)[1].replace(",", "")) for text in messages)


POLYGONS = [
    ("gallatin-county-mt", "agency_response.geojson", 4326, "PSAP LAW FIRE MEDICAL"),
    ("eminence-ky", "fire-districts.geojson", 4326, "name"),
    ("eminence-ky", "law-districts.geojson", 4326, "name"),
    ("cambridge-ma", "PUBLICSAFETY_FireEngineDistricts.geojson", 4326, "ENGINE"),
    ("henry-county-tn", "esn_boundary.shp", 2274, "psapid le fd ems"),
]


@pytest.mark.parametrize(("name", "file", "srid", "agencies"), POLYGONS)
def test_overlaps_and_gaps(query, tmp_path, name, file, srid, agencies):
    differ = " OR ".join(
        f"x.a->>'{field}' IS DISTINCT FROM y.a->>'{field}'" for field in agencies.split()
    )
    layer = (f"{name}/{file}", None, srid)
    overlaps = query(
        f"""SELECT both_m2 FROM f x JOIN f y ON x.n < y.n AND ST_Intersects(x.g, y.g)
        AND ({differ}),
        ST_Area(ST_Segmentize(ST_Intersection(x.g, y.g), 0.0005)::geography) both_m2
        WHERE both_m2 > 1
        AND both_m2 < 0.999 * least(ST_Area(x.g::geography), ST_Area(y.g::geography))
        ORDER BY 1""",
        layer,
    )
    gaps = query(
        """WITH u AS (SELECT ST_Union(g) g FROM f),
        filled AS (SELECT ST_Union(ST_MakePolygon(ST_ExteriorRing(p.geom))) g
            FROM u, ST_Dump(u.g) p)
        SELECT m2 FROM u, filled, ST_Dump(ST_Difference(filled.g, u.g)) gap,
        ST_Area(ST_Segmentize(gap.geom, 0.0005)::geography) m2 WHERE m2 > 1 ORDER BY 1""",
        layer,
    )
    assert overlaps
    profile = PROFILES / "gallatin-county.toml" if "gallatin" in name else tmp_path / "draft.toml"
    ecrf("inspect", shared(f"real/{name}"), "--output", tmp_path / "draft.toml")
    found = checked_data(shared(f"real/{name}"), data={"profile": str(profile)}).findings
    for check, expected in (("overlap", overlaps), ("gap", gaps)):
        reported = areas([f for f in found if f.check == check], file.partition(".")[0])
        # Reported areas are rounded, and a border half a millimetre off adds 1 m² in 2 km.
        # A sliver within the tolerance of the threshold, 1 m², may be on only one of the lists.
        measured = [area for (area,) in expected]
        for reported_m2, measured_m2 in zip_longest(reported[::-1], measured[::-1], fillvalue=1):
            close_enough = pytest.approx(measured_m2, rel=0.002, abs=1.2)
            assert reported_m2 == close_enough, (check, reported, measured)


def test_duplicate_addresses(query, tmp_path):
    fields = "ADDRESS LV_APT DIRPRE ROADNAME ROADTYPE DIRSUF COUNTY CITY"
    keys = ", ".join(f"upper(a->>'{field}')" for field in fields.split())
    expected = query(
        f"""SELECT array_agg(a->>'OBJECTID') FROM f GROUP BY {keys},
        CASE WHEN a->>'CITY' IS NULL THEN a->>'ZIPCODE' END HAVING count(*) > 1""",
        ("gallatin-county-mt/structures.geojson", None, 4326),
    )
    found = findings(
        "gallatin-county-mt", "duplicate-address", tmp_path, PROFILES / "gallatin-county.toml"
    )
    assert len(expected) > 20
    assert {frozenset(f.ids) for f in found} == {frozenset(ids) for (ids,) in expected}


def test_range_overlaps(query, tmp_path):
    expected = query(
        """WITH sides AS (
            SELECT a->>'ID' id, a->>'Street' street, s,
                least(one, other) low, greatest(one, other) high
            FROM f, unnest(ARRAY['L', 'R']) s, CAST(a->>(s || '_From') AS numeric) one,
            CAST(a->>(s || '_To') AS numeric) other WHERE one >= 0 AND other > 0
        ), numbers AS (
            SELECT id, street, s, n FROM sides, generate_series(low, high, 2 - (high - low) % 2) n
            WHERE n > 0
        )
        SELECT DISTINCT x.id, y.id FROM numbers x JOIN numbers y USING (street, n)
        WHERE (x.id, x.s) < (y.id, y.s)""",
        ("cambridge-ma/TRANS_Centerlines.geojson", None, 4326),
    )
    found = findings(
        "cambridge-ma", "range-overlap", tmp_path, real.TEST_PROFILES / "cambridge.toml"
    )
    assert len(expected) > 50
    assert {frozenset(f.ids) for f in found} == set(map(frozenset, expected))
