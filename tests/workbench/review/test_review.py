"""A held upload's review lists all that it changes, and only ever for the upload that is held."""

import csv
import io
import json

import pyogrio
import pytest
import shapely
from python_calamine import CalamineWorkbook

from tests.support.county import degrees, in_degrees
from tests.support.reviews import (
    ALDER,
    BIRCH,
    FORMULA,
    HOUSES,
    MOVED,
    NEXT_MONTH,
    STREETS,
    UNROUTED,
    alder,
    all_rows,
    birch,
    held_id,
    list_sizes,
    other_held_id,
    ready_review,
)
from tests.support.servers import eventually
from tests.support.workbench import steward


def stored_reviews(server):
    return [path.parent.name for path in server.state.glob("workbench/review/*/summary.json")]


def bbox(west, south, east, north):
    return ",".join(map(str, in_degrees(shapely.box(west, south, east, north)).bounds))


def test_the_review_is_made_before_anyone_asks(server):
    assert server.admin_json("GET", f"/sources/{BIRCH}/review") == {"held": None, "review": None}
    before, earlier = held_id(server), set(stored_reviews(server))
    server.write(ALDER, alder, border=1900)
    eventually(lambda: other_held_id(server, before))
    (made,) = eventually(lambda: set(stored_reviews(server)) - earlier)
    assert ready_review(server)["id"] == made


def test_totals(server, review):
    assert review["held"]["id"] == held_id(server)
    assert any("fire" in reason for reason in review["held"]["reasons"])
    assert [service["name"] for service in review["services"]] == ["fire", "police", "sos"]
    fire = [move for move in review["moves"] if move["service"] == "fire"]
    assert [(m["from"], m["to"], m["addresses"], m["ranges"]) for m in fire] == [
        (FORMULA, "West", MOVED, len(STREETS)),
        ("West", "no route", UNROUTED, 0),
    ]
    assert [m["square_metres"] for m in fire] == pytest.approx([950_000, 120_000], rel=0.005)
    assert review["totals"]["addresses_rerouted"] == MOVED + UNROUTED
    assert review["totals"]["addresses_unrouted"] == UNROUTED


def test_lists_are_complete(server, review):
    rows = all_rows(server, review, list="addresses_moved", service="fire")
    assert len({row["id"] for row in rows}) == len(rows) == MOVED
    numbers = {int(row["name"].split()[0]) for row in rows if row["source"] == ALDER}
    assert numbers == set(range(101, 196))
    assert {(row["before"], row["after"]) for row in rows} == {(FORMULA, "West")}
    assert len(all_rows(server, review, list="addresses_unrouted")) == UNROUTED


@pytest.mark.parametrize(
    ("search", "count"), [("éLAN", 95), ("élan 150 west", 1), ("%", 0), ("wood_", 0), ("\0", 0)]
)
def test_search(server, review, search, count):
    assert len(all_rows(server, review, list="addresses_moved", service="fire", q=search)) == count


def test_shapes(server, review):
    features = server.admin_json("GET", f"{review['path']}/shapes", service="fire")["features"]
    shapes = {f["properties"]["role"]: shapely.geometry.shape(f["geometry"]) for f in features}
    expected = {
        "moved": shapely.box(1000, 0, 1950, 1000),
        "unrouted": shapely.box(0, 0, 120, 1000),
        "old_border": shapely.from_wkt(
            "MULTILINESTRING ((1000 0, 1000 1000), (120 0, 0 0, 0 1000, 120 1000))"
        ),
        "new_border": shapely.from_wkt("MULTILINESTRING ((1950 0, 1950 1000), (120 0, 120 1000))"),
    }
    assert shapes.keys() == expected.keys()
    for role, shape in expected.items():
        assert shapes[role].hausdorff_distance(in_degrees(shape)) < 1e-5, role


def test_a_range_is_shown_as_its_line(server, review):
    (row,) = all_rows(server, review, list="ranges_moved", service="fire", q="Élan")
    feature = server.admin_json("GET", f"{review['path']}/rows/{row['id']}")
    assert feature["properties"] == row
    line = in_degrees(shapely.LineString([(1100, 51), (1300, 51)]))
    assert shapely.geometry.shape(feature["geometry"]).equals_exact(line, 1e-6)


def test_too_many_marks_are_counted(server, review):
    def marks(zoom, *box):
        query = {"list": "addresses_moved", "service": "fire", "bbox": bbox(*box)}
        return server.admin_json("GET", f"{review['path']}/marks", zoom=zoom, **query)

    # Cells that were counted in advance, and then cells that are too small for that.
    for view in ((2, -9e6, -4e6, 9e6, 4e6), (13, -5e3, -5e3, 5e3, 5e3), (17, 990, 0, 1960, 990)):
        counted = marks(*view)
        assert not counted["marks"]
        assert sum(count for count, _, _ in counted["cells"]) == MOVED
    close_up = marks(20, 990, 0, 1050, 30)
    assert not close_up["cells"]
    expected = [degrees(east, 20)[1] for east in range(1005, 1050, 10)]
    assert sorted(longitude for _, longitude, _ in close_up["marks"]) == pytest.approx(expected)


def download(server, review, suffix, **options):
    response = server.admin("GET", f"{review['path']}/changes.{suffix}", **options)
    assert response.status == 200, response.body
    return response.body


def read_csv(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.mark.filterwarnings("ignore:The default load_merged_cells")
def test_downloads(server, review, tmp_path):
    fire = {"list": "addresses_moved", "service": "fire"}
    rows = read_csv(download(server, review, "csv", **fire))
    assert len(rows) == MOVED
    assert {row["from"] for row in rows} == {f"'{FORMULA}"}

    workbook = io.BytesIO(download(server, review, "xlsx", **fire, q="élan"))
    heading, *cells = CalamineWorkbook.from_filelike(workbook).get_sheet_by_index(0).to_python()
    # A formula would be read as its value.
    assert [row[heading.index("from")] for row in cells] == [FORMULA] * 95

    path = tmp_path / "changes.gpkg"
    path.write_bytes(download(server, review, "gpkg"))
    layers = {name: pyogrio.read_info(path, name) for name, _ in pyogrio.list_layers(path)}
    sizes = {name.removesuffix("_areas"): info["features"] for name, info in layers.items()}
    assert sizes == list_sizes(review)
    assert layers["ranges_moved"]["geometry_type"] == "MultiLineString"
    ground = in_degrees(shapely.box(0, 0, 1950, 1000)).bounds
    assert layers["areas"]["total_bounds"] == pytest.approx(ground)
    eventually(lambda: not list(server.state.glob("workbench/review/*/download-*")))


def test_a_steward_sees_the_rows_of_no_other_source(server, review):
    token, path = steward(ALDER), review["path"]
    (private, *_) = all_rows(server, review, q="Private")
    assert private["source"] == BIRCH
    assert all_rows(server, review, token, q="Private") == []
    assert server.admin("GET", f"{path}/rows/{private['id']}", token=token).status == 404
    around = {"list": "addresses_moved", "bbox": bbox(1000, 940, 1100, 960)}
    assert server.admin_json("GET", f"{path}/marks", **around)["marks"]
    assert not server.admin_json("GET", f"{path}/marks", token=token, **around)["marks"]
    rows = read_csv(download(server, review, "csv", token=token))
    assert {row["source"] for row in rows} == {ALDER, ""}
    own = ready_review(server, token=token)
    assert BIRCH not in json.dumps(own["sections"])
    assert {(s["count"], s["box"]) for s in own["sections"] if s["is_hidden"]} == {(3, None)}

    for other in (f"/sources/{ALDER}/review", "/sources/absent/review"):
        assert server.admin("GET", other, token=steward(BIRCH)).status == 403
    for part in ("rows", "rows/1", "marks", "shapes", "changes.csv"):
        assert server.admin("GET", f"{path}/{part}", token=None).status == 401
        assert server.admin("GET", f"{path}/{part}", token=steward(BIRCH)).status == 403
        under_own_name = f"{path.replace(ALDER, BIRCH)}/{part}"
        assert server.admin("GET", under_own_name, token=steward(BIRCH)).status == 409


@pytest.mark.parametrize(
    ("part", "query", "message"),
    [
        ("rows", {"list": "everything"}, "list must be one of"),
        ("rows", {"offset": "-1"}, "offset must be a whole number"),
        ("rows", {"move": "9" * 30}, "move must be a whole number"),
        ("rows", {"q": "x" * 201}, "at most 200"),
        ("rows/first", {}, "row must be a whole number"),
        ("marks", {}, "bbox must be"),
        ("marks", {"bbox": "0,0,nan,1"}, "bbox must be"),
        ("changes.pdf", {}, "csv, xlsx, gpkg"),
    ],
)
def test_bad_requests(server, review, part, query, message):
    response = server.admin("GET", f"{review['path']}/{part}", **query)
    assert response.status == 400
    assert message in response.json["error"]


def test_a_damaged_review_is_made_again(server, review):
    database = server.state / "workbench" / "review" / review["id"] / "changes.sqlite"
    database.write_bytes(database.read_bytes().replace(b"West", b"Wust"))
    again = ready_review(server)
    rows = all_rows(server, again, list="addresses_moved", service="fire", q="élan")
    assert {row["after"] for row in rows} == {"West"}


def test_a_change_of_the_live_data_gives_a_new_review(server, review):
    server.write(BIRCH, birch, houses=4)
    again = eventually(lambda: (now := ready_review(server))["id"] != review["id"] and now)
    assert again["held"]["id"] == review["held"]["id"]
    assert again["totals"]["addresses_rerouted"] == MOVED + UNROUTED + 1
    assert server.admin("GET", f"{review['path']}/rows").status == 409
    eventually(lambda: stored_reviews(server) == [again["id"]])
    server.write(BIRCH, birch)
    eventually(lambda: ready_review(server)["totals"] == review["totals"])


def test_only_a_uri_changes(server):
    review = server.hold(east_uri="sip:elsewhere@example.org")
    (row,) = all_rows(server, review, list="uris")
    assert (row["service"], row["name"], row["before"], row["after"]) == (
        "fire",
        FORMULA,
        "sip:east@example.org",
        "sip:elsewhere@example.org",
    )
    (edited,) = all_rows(server, review, list="modified")
    assert "uri: sip:east@example.org → sip:elsewhere@example.org" in edited["note"]
    features = server.admin_json("GET", f"{review['path']}/shapes", service="fire")["features"]
    assert [feature["properties"]["role"] for feature in features] == ["moved"]


def test_only_streets_are_renamed(server):
    review = server.hold(suffix=" Hill")
    houses, roads = HOUSES * len(STREETS), len(STREETS)
    assert review["moves"] == []
    assert list_sizes(review) == {
        "addresses_renamed": houses,
        "ranges_renamed": roads,
        "modified": houses + roads,
    }
    (row,) = all_rows(server, review, list="addresses_renamed", q="élan point-400")
    assert row["before"].startswith("200 Élan Street")
    assert row["after"].startswith("200 Élan Hill Street")
    (road,) = all_rows(server, review, list="modified", q="centerline élan")
    assert "street name: Élan → Élan Hill" in road["note"]


def expiring(county):
    alder(county).layers["FirePolygon"][0][0]["Expire"] = NEXT_MONTH
    return county


def test_harm_that_starts_later_is_shown_at_its_date(server):
    review = server.hold(expiring)
    assert review["held"]["later_dates"] == [review["date"]] == [NEXT_MONTH]
    assert review["totals"]["addresses_unrouted"] == 90 * len(STREETS)
    assert list_sizes(ready_review(server, date="now")) == {"modified": 1}


def test_a_source_is_new(server):
    def overlapping(county):
        county.boundary("Cedar 911", (1500, 0, 3000, 500))
        return county.address(1, "Cedar", (2500, 100))

    server.write("cedar.zip", overlapping)
    review = ready_review(server, "cedar.zip")
    assert review["held"]["sources"] == [{"name": "cedar.zip", "is_new": True, "is_removed": False}]
    assert list_sizes(review)["addresses_added"] == 1
    assert ("no route", "Cedar 911") in [(move["from"], move["to"]) for move in review["moves"]]
    (server.data / "cedar.zip").unlink()
    eventually(lambda: not held_id(server, "cedar.zip"))
    assert server.admin("GET", f"{review['path']}/rows").status == 409


def test_a_source_is_removed(server):
    before = held_id(server)
    (server.data / ALDER).unlink()
    eventually(lambda: other_held_id(server, before))
    review = ready_review(server)
    assert review["held"]["sources"] == [{"name": ALDER, "is_new": False, "is_removed": True}]
    sizes = list_sizes(review)
    assert (sizes["addresses_removed"], sizes["ranges_removed"]) == (4400, len(STREETS))
    assert review["totals"]["addresses_unrouted"] == 3
    assert all(move["loses_route"] for move in review["moves"])
