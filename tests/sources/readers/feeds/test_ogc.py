"""OGC API Features and WFS 2.0, against the real pygeoapi and MapServer.

Each server believes that its address is the bystander's, as it would behind a proxy.
"""

import gzip
import itertools
import json
import re
import shutil
from urllib.parse import urlencode

import pytest
import shapely

from ecrf.model.problems import InputError
from tests.support.county import DEMO, assert_is_the_demo_county
from tests.support.data.formats import NEBRASKA_FEET, demo_layers, projected
from tests.support.data.schemas import POINTS, PSAP, ROADS
from tests.support.feeds.ogc import LIMIT, mapserver, pygeoapi
from tests.support.feeds.web import Fetched, Response, WebServer
from tests.support.servers import InProcess

ALL = ("pygeoapi", "mapserver-ogcapi", "mapserver-wfs")
ONE_OF_EACH = ("pygeoapi", "mapserver-wfs")
_PATHS = {"pygeoapi": "", "mapserver-ogcapi": "/county/ogcapi", "mapserver-wfs": "/wfs?map=county"}


class Site:
    """One of the servers, and the files that it serves."""

    def __init__(self, name, server, folder):
        self.kind = "wfs" if name.endswith("wfs") else "ogcapi"
        self.server = server
        self.folder = folder
        self.url = server.url + _PATHS[name]
        self._points = folder / f"{POINTS}.geojson"

    def fetch(self, ending="", layer=POINTS, **settings):
        return Fetched(self.kind, self.url + ending, layers=[layer] if layer else [], **settings)

    def points(self):
        return json.loads(self._points.read_text("utf-8"))["features"]

    def edit(self, change):
        features = self.points()
        change(features)
        self._points.write_text(json.dumps({"type": "FeatureCollection", "features": features}))

    def assert_has_the_points(self, fetched):
        numbers = [(row["NGUID"], row["Add_Number"]) for row in fetched.rows(POINTS)]
        rows = [feature["properties"] for feature in self.points()]
        assert sorted(numbers) == sorted((row["NGUID"], str(row["Add_Number"])) for row in rows)

    def ask(self, request, **parameters):
        """Return the real server's answer as text, with some parameters changed."""
        query = urlencode(request.parameters | parameters)
        response = self.server.application(request._replace(query=query))
        is_gzip = response.headers.get("Content-Encoding") == "gzip"
        return (gzip.decompress(response.body) if is_gzip else response.body).decode()

    def rewrite_pages(self, change):
        self.server.intercept = lambda request: (
            Response(change(self.ask(request)).encode()) if is_page(request) else None
        )

    def move_pages(self, new_start):
        key = "STARTINDEX" if self.kind == "wfs" else "offset"
        self.server.intercept = lambda request: (
            Response(self.ask(request, **{key: new_start(start_of(request))}).encode())
            if is_page(request)
            else None
        )


def is_page(request):
    return request.path.endswith("/items") or request.parameters.get("REQUEST") == "GetFeature"


def start_of(request):
    return int(request.parameters.get("offset") or request.parameters.get("STARTINDEX") or 0)


def is_later_page(request):
    return start_of(request) > LIMIT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(DEMO, tmp_path_factory.mktemp("ogc") / "data")


@pytest.fixture(scope="module")
def running_pygeoapi(folder, bystander):
    with pygeoapi(folder, bystander.url) as application:
        yield application


@pytest.fixture
def site(request, folder, bystander):
    shutil.copytree(DEMO, folder, dirs_exist_ok=True)
    if request.param == "pygeoapi":
        application = request.getfixturevalue("running_pygeoapi")
    else:
        application = mapserver(folder, bystander.url)
    with WebServer(application) as server:
        yield Site(request.param, server, folder)
    assert bystander.requests == []


def on(*names):
    return pytest.mark.parametrize("site", names, indirect=True)


@on(*ALL)
def test_a_feed_answers_as_its_files_do(site, demo):
    county = InProcess(data={site.kind: [{"name": "county", "url": site.url}]})
    assert [layer.used for layer in county.layers if layer.name == POINTS] == [416]
    assert_is_the_demo_county(county, demo)


@on(*ONE_OF_EACH)
def test_the_id_depends_on_the_data_and_not_on_its_order(site):
    first = site.fetch()
    site.edit(list.reverse)
    assert site.fetch().id == first.id
    site.edit(lambda features: features[0]["properties"].update(Add_Number=7001))
    assert site.fetch(last=first).id != first.id


def move_a_house_number(features):
    features[0]["properties"]["Add_Number"] = 7001
    features[-1]["properties"]["Add_Number"] = 7002


def insert(features):
    features.insert(0, features[0] | {"properties": features[0]["properties"] | {"NGUID": "new"}})


def delete(features):
    del features[0]


def delete_and_append(features):
    """The count stays the same, and no id is repeated, but one feature is passed over."""
    features.append(features.pop(0))
    features[-1]["properties"]["NGUID"] = "new"


@on(*ONE_OF_EACH)
@pytest.mark.parametrize("change", [move_a_house_number, insert, delete, delete_and_append])
def test_an_edit_between_pages_gives_the_version_after_it(site, change):
    site.server.once(is_later_page, lambda: site.edit(change))
    site.assert_has_the_points(site.fetch())


@on("pygeoapi")
def test_a_layer_that_never_rests_is_refused(site):
    def renumber(features):
        features[0]["properties"]["Add_Number"] += 1

    site.server.intercept = lambda request: site.edit(renumber) if is_later_page(request) else None
    with pytest.raises(InputError, match=f"layer {POINTS} was different each time"):
        site.fetch()


@on(*ONE_OF_EACH)
def test_a_failed_page_is_asked_for_again(site):
    site.server.once(is_later_page, lambda: Response(status=503))
    site.assert_has_the_points(site.fetch())


@on(*ONE_OF_EACH)
def test_a_server_that_ignores_the_position_is_refused(site):
    site.move_pages(lambda start: 0)
    with pytest.raises(InputError, match="gave the same page twice"):
        site.fetch()


@on("pygeoapi")
@pytest.mark.parametrize(
    ("removed", "cause"),
    [
        (r'"next"', "gave only 100 of its 416 features"),
        (r'"next"|"numberMatched"', "gave 97 features, and then 96"),
    ],
)
def test_a_server_that_stops_at_its_limit_is_refused(site, removed, cause):
    site.rewrite_pages(lambda text: re.sub(removed, '"other"', text))
    with pytest.raises(InputError, match=cause):
        site.fetch()


@on("pygeoapi")
def test_a_server_need_not_count(site):
    site.rewrite_pages(lambda text: text.replace('"numberMatched"', '"other"'))
    fetched = site.fetch()
    site.assert_has_the_points(fetched)
    (notice,) = fetched.notices()
    assert f"does not say how many features there are in {POINTS}" in notice


@on("mapserver-wfs")
def test_a_wfs_that_counts_only_when_asked(site):
    def serve(total, hits):
        def intercept(request):
            if not is_page(request):
                return None
            is_hits = request.parameters.get("RESULTTYPE") == "hits"
            text = site.ask(request, STARTINDEX=999) if start_of(request) >= total else None
            count = f'numberMatched="{hits if is_hits else "unknown"}"'
            return Response(
                re.sub(r'numberMatched="\w+"', count, text or site.ask(request)).encode()
            )

        site.server.intercept = intercept

    serve(total=416, hits=416)
    assert site.fetch().notices() == []
    serve(total=100, hits=416)
    with pytest.raises(InputError, match="gave only 100 of its 416 features"):
        site.fetch()
    serve(total=416, hits="unknown")
    (notice,) = site.fetch().notices()
    assert "does not say how many features" in notice


@on("mapserver-wfs")
@pytest.mark.parametrize("status", [200, 400])
def test_a_geoserver_table_with_no_primary_key(site, status, pauses):
    """Its ids are GeoTools' "fid-" and a java.rmi.server.UID, new for each feature that is sent."""
    refusal = b"""<ExceptionReport xmlns="http://www.opengis.net/ows/1.1">
        <Exception exceptionCode="NoApplicableCode"><ExceptionText>java.io.IOException: Cannot do
        natural order without a primary key</ExceptionText></Exception></ExceptionReport>"""
    serial = itertools.count()

    def invent_id(match):
        return f'{match[1]}.fid-4f1c9a2b_18c5e3d7a10_{next(serial):x}"'

    def intercept(request):
        if not is_page(request):
            return None
        if "STARTINDEX" in request.parameters and "SORTBY" not in request.parameters:
            return Response(b" ".join(refusal.split()), status)
        return Response(
            re.sub(r'(<ms:\w+ gml:id="\w+)[^"]*"', invent_id, site.ask(request)).encode()
        )

    site.server.intercept = intercept
    assert site.fetch(layer=PSAP).layers[PSAP].count == len(demo_layers()[PSAP])
    assert not any("SORTBY" in request.parameters for request in site.server.requests)
    site.assert_has_the_points(site.fetch())
    assert pauses == []


@on(*ALL)
@pytest.mark.parametrize("layer", [POINTS, ROADS, PSAP])
def test_heights_are_left_out(site, bystander, layer):
    path = site.folder / f"{layer}.geojson"
    content = json.loads(path.read_text("utf-8"))
    del content["features"][5:]
    flat = {}
    for feature in content["features"]:
        shape = flat[feature["properties"]["NGUID"]] = shapely.geometry.shape(feature["geometry"])
        feature["geometry"] = shapely.geometry.mapping(shapely.force_3d(shape, 700))
    path.write_text(json.dumps(content))
    if site.kind == "wfs":
        site.server.application = mapserver(site.folder, bystander.url)
    rows = site.fetch(layer=layer).rows(layer)
    assert len(rows) == len(flat)
    for row in rows:
        assert not row["shape"].has_z
        assert shapely.hausdorff_distance(row["shape"], flat[row["NGUID"]]) < 1e-5
    if site.kind == "wfs":
        assert 'srsDimension="3"' in site.ask(next(filter(is_page, site.server.requests)))


@on(*ONE_OF_EACH)
@pytest.mark.parametrize("status", [400, 403, 500])
def test_a_layer_that_fails_is_named_with_the_way_to_leave_it_out(site, status):
    site.server.intercept = lambda request: (
        Response(status=status) if "EmsPolygon" in request.path + request.query else None
    )
    with pytest.raises(InputError, match=rf"layer EmsPolygon: HTTP {status}.*layers = \[\.\.\.\]"):
        site.fetch(layer=None)
    assert list(site.fetch(layer=PSAP).layers) == [PSAP]


@on("pygeoapi")
@pytest.mark.parametrize(
    ("query", "has_queryables"),
    [("Inc_Muni=Milton", True), ("Inc_Muni=Milton", False), ("Inc_Muni=Nowhere", True)],
)
@pytest.mark.parametrize("layer", [None, POINTS])
def test_a_filter_on_a_field_is_reported_and_not_applied(site, query, has_queryables, layer):
    if not has_queryables:
        site.server.intercept = refuse_queryables
    fetched = site.fetch(f"/collections/{POINTS}/items?f=html&{query}&key=abc", layer)
    site.assert_has_the_points(fetched)
    (notice,) = fetched.notices()
    assert "the filter in the url (Inc_Muni) is not applied" in notice
    assert {request.parameters["key"] for request in site.server.requests} == {"abc"}


def refuse_queryables(request):
    return Response(status=404) if request.path.endswith("/queryables") else None


@on("pygeoapi")
def test_a_filter_that_cannot_be_told_from_a_key_is_reported(site):
    site.server.intercept = refuse_queryables
    fetched = site.fetch(f"/collections/{POINTS}/items?Inc_Muni=Nowhere", layer=None)
    messages = [finding.message for finding in fetched.opened.load().findings]
    assert any("If a parameter of the url (Inc_Muni) is a filter" in each for each in messages)


@on("pygeoapi")
def test_the_urls_of_other_pages(site):
    for ending in ("/openapi?f=html", "/conformance"):
        assert list(site.fetch(ending, layer=PSAP).layers) == [PSAP]
    with pytest.raises(InputError, match="HTTP 404; give the url of the page that /collections"):
        site.fetch("/elsewhere")


@on("pygeoapi")
def test_a_server_that_refuses_a_large_limit(site):
    site.server.intercept = lambda request: (
        Response(status=400) if int(request.parameters.get("limit", 0)) > LIMIT else None
    )
    site.edit(lambda features: [features.pop() for _ in features[25:]])
    site.assert_has_the_points(site.fetch())


@on("pygeoapi")
def test_an_nguid_that_is_sent_only_as_the_id(site):
    """pygeoapi does this with a CSV file."""
    site.rewrite_pages(lambda text: re.sub(r'"NGUID": ?"[^"]*",', "", text))
    site.assert_has_the_points(site.fetch())


@on("pygeoapi")
def test_a_link_to_another_server_is_not_followed(site, bystander):
    site.rewrite_pages(lambda text: text.replace("/items?", "/cursor?"))
    with pytest.raises(InputError, match=f"another address, {bystander.url}/"):
        site.fetch()


@on(*ONE_OF_EACH)
def test_credentials_go_with_every_request(site, tmp_path):
    (tmp_path / "token").write_text("secret-word\n")
    site.fetch("&key=abc" if site.kind == "wfs" else "?key=abc", token_file=tmp_path / "token")
    sent = {
        (each.headers["Authorization"], each.parameters["key"]) for each in site.server.requests
    }
    assert sent == {("Bearer secret-word", "abc")}


@pytest.mark.parametrize(
    ("site", "ending", "notice_count"),
    [
        ("pygeoapi", f"/collections/{POINTS}/?f=html", 0),
        ("pygeoapi", f"/collections/{POINTS}/items?f=json&limit=10&offset=20", 0),
        ("pygeoapi", f"/collections/{POINTS}/items?bbox=0,0,1,1", 1),
        ("mapserver-wfs", f"&service=WFS&version=1.0.0&typeName=ms:{POINTS}&maxFeatures=50", 0),
        ("mapserver-wfs", f"&request=GetFeature&typenames={POINTS}&BBOX=0,0,1,1", 1),
        ("mapserver-wfs", f"&typenames={POINTS}&EXP_FILTER=Add_Number%3D1", 1),
        ("mapserver-wfs", f"&typenames={POINTS}&viewparams=town:Milton", 1),
    ],
    indirect=["site"],
)
def test_pasted_urls(site, ending, notice_count):
    fetched = site.fetch(ending, layer=None)
    assert (list(fetched.layers), len(fetched.notices())) == ([POINTS], notice_count)
    site.assert_has_the_points(fetched)


@on(*ONE_OF_EACH)
def test_an_unknown_layer_is_named(site):
    with pytest.raises(InputError, match="no layer PsapPoligon; did you mean PsapPolygon"):
        site.fetch(layer="PsapPoligon")


@on("mapserver-wfs")
def test_the_servers_own_message_is_shown(site):
    def misname(request):
        if is_page(request):
            return site.server.application(
                request._replace(query=request.query.replace("Site", ""))
            )
        return None

    site.server.intercept = misname
    with pytest.raises(InputError, match=r"HTTP 400 .*doesn't exist in this server"):
        site.fetch()


@on("mapserver-wfs")
def test_older_versions_of_wfs_are_refused(site):
    site.server.intercept = lambda request: Response(
        site.ask(request, VERSION="1.1.0", ACCEPTVERSIONS="1.1.0").encode()
    )
    with pytest.raises(InputError, match=r"speaks WFS 1\.1\.0"):
        site.fetch()


@on("mapserver-wfs")
def test_features_with_no_ids(site, bystander):
    site.server.application = mapserver(site.folder, bystander.url, id_field=None)
    site.edit(lambda features: features.append(features[0]))
    first = site.fetch()
    site.assert_has_the_points(first)
    site.edit(list.reverse)
    assert site.fetch().id == first.id
    # Each read passes over the first feature of its second page, so no two reads agree.
    site.move_pages(lambda start: start and start + 1)
    with pytest.raises(InputError, match="pages it unreliably"):
        site.fetch()


@on("mapserver-wfs")
def test_ids_from_a_column_that_is_not_unique(site, bystander):
    site.server.application = mapserver(site.folder, bystander.url, id_field="St_Name")
    site.assert_has_the_points(site.fetch())


@on("mapserver-wfs")
def test_text_stays_text_and_empty_fields_are_known(site):
    site.edit(lambda features: features[0]["properties"].update(Post_Code="01234", Unit="<A&\xf1>"))
    site.rewrite_pages(lambda text: re.sub(r"<ms:(Floor|LandmkName)>.*", "", text))
    row = next(row for row in site.fetch().rows(POINTS) if ":SSAP:1:" in row["NGUID"])
    assert (row["Post_Code"], row["Unit"], row["Floor"]) == ("01234", "<A&\xf1>", None)
    assert row["DateUpdate"] == "2026-01-15T00:00:00Z"


def assert_has_the_boundaries(fetched, crs, tolerance):
    assert fetched.layers[PSAP].crs == crs
    by_id = {row["NGUID"]: row["shape"] for row in fetched.rows(PSAP)}
    for fields, shape in projected(demo_layers()[PSAP], crs):
        assert shapely.hausdorff_distance(by_id[fields["NGUID"]], shape) < tolerance


# The last of these is a projection that has its northing first.
@on("mapserver-wfs")
@pytest.mark.parametrize(
    ("crs", "tolerance"), [("EPSG:4269", 1e-4), (NEBRASKA_FEET, 100), ("EPSG:3035", 1000)]
)
def test_axes_in_other_projections(site, bystander, crs, tolerance):
    site.server.application = mapserver(site.folder, bystander.url, crs)
    assert_has_the_boundaries(site.fetch(layer=PSAP), crs, tolerance)


@on("mapserver-wfs")
@pytest.mark.parametrize(
    ("name", "is_longitude_first"),
    [
        ("http://www.opengis.net/def/crs/EPSG/0/4326", False),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", True),
        ("EPSG:4326", False),
        ("EPSG:4326", True),
    ],
)
def test_axes_under_other_names(site, name, is_longitude_first):
    def rewrite(text):
        text = text.replace("urn:ogc:def:crs:EPSG::4326", name)
        return re.sub(r"(41\.\d+) (-99\.\d+)", r"\2 \1", text) if is_longitude_first else text

    site.rewrite_pages(rewrite)
    assert_has_the_boundaries(site.fetch(layer=PSAP), "EPSG:4326", 1e-5)


@on("mapserver-wfs")
def test_a_gml_arc_becomes_a_line(site):
    half_circle = """<gml:Ring><gml:curveMember><gml:Curve><gml:segments>
        <gml:Arc><gml:posList>41 -100 42 -99 41 -98</gml:posList></gml:Arc>
        <gml:LineStringSegment><gml:posList>41 -98 41 -100</gml:posList></gml:LineStringSegment>
        </gml:segments></gml:Curve></gml:curveMember></gml:Ring>"""
    site.rewrite_pages(
        lambda text: re.sub(r"(?s)<gml:LinearRing>.*?</gml:LinearRing>", half_circle, text)
    )
    shape = site.fetch(layer=PSAP).column(PSAP, "shape")[-1]
    assert (shape.area, *shape.bounds) == pytest.approx((3.14159 / 2, -100, 41, -98, 42), abs=1e-4)


@on("mapserver-wfs")
@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("", "cut short"),
        ("<wfs:truncatedResponse/></wfs:FeatureCollection>", "reports an exception"),
        ("<wfs:member/></wfs:FeatureCollection>", "lacks some of its features"),
    ],
)
def test_a_page_that_is_not_whole_is_refused(site, ending, cause):
    site.rewrite_pages(lambda text: text.replace("</wfs:FeatureCollection>", ending))
    with pytest.raises(InputError, match=cause):
        site.fetch(layer=PSAP)
