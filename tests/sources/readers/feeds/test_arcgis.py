"""Reading an ArcGIS service: its pages, its edits, its layers and their values."""

import math
from datetime import UTC, datetime

import pyproj
import pytest
import shapely

from ecrf.model.problems import InputError
from ecrf.sources.readers.feeds.consistent import MAX_READS
from tests.support.county import assert_is_the_demo_county
from tests.support.data.formats import NEBRASKA_FEET, demo_layers, esri_json, projected
from tests.support.data.schemas import POINTS, PSAP
from tests.support.feeds.arcgis import PATH, Layer, Service, error, is_page
from tests.support.feeds.web import Fetched, WebServer, as_json
from tests.support.lost import point
from tests.support.servers import InProcess

INSIDE = (41.33, -99.695)  # in Fort Baxter


@pytest.fixture
def server():
    with WebServer(Service.of_demo_county()) as server:
        yield server


@pytest.fixture
def service(server):
    return server.application


def fetch(server, path=PATH, **settings):
    return Fetched("arcgis", server.url + path, **settings)


def fetch_layers(*layers, **settings):
    with WebServer(Service(*layers)) as server:
        return fetch(server, **settings)


def points(*rows):
    return esri_json([(row, shapely.Point(-99, 41)) for row in rows])


def coded(names):
    values = [{"code": code, "name": name} for code, name in names.items()]
    return {"type": "codedValue", "name": "Codes", "codedValues": values}


def is_page_with(number):
    return lambda request: str(number) in request.parameters.get("objectIds", "").split(",")


def test_a_service_answers_as_its_files_do(server, service, demo):
    service.page_size = 37
    county = InProcess(data={"arcgis": [{"name": "county", "url": server.url + PATH}]})
    assert [layer.used for layer in county.layers if layer.name == POINTS] == [416]
    assert_is_the_demo_county(county, demo)


def test_the_id_depends_on_the_data_and_not_on_the_pages(server, service):
    first = fetch(server)
    service.page_size, service.max_ids = 37, 150
    service.track_edits()
    assert fetch(server).id == first.id
    service[POINTS].edit(400, Unit="B")
    assert fetch(server).id != first.id


def test_a_list_of_ids_that_is_cut_short_without_a_sign(server, service):
    service.max_ids, service.admits_max_ids = 410, False
    assert fetch(server).layers[POINTS].count == 416
    server.intercept = lambda request: service(
        request._replace(parameters=request.parameters | {"where": "1=1"})
    )
    with pytest.raises(InputError, match=f"layer {POINTS} listed 410 of its 416 ids"):
        fetch(server)


@pytest.mark.parametrize(("ending", "code"), [("/7", 403), ("/7/query", 400), ("/7/query", 500)])
def test_a_layer_that_fails_is_named_with_the_way_to_leave_it_out(server, service, ending, code):
    service.layers.append(Layer("Parcels", points({"Owner": "A"})))
    server.intercept = lambda request: error(code, "No") if request.path.endswith(ending) else None
    with pytest.raises(InputError, match=rf"at layer Parcels: error {code} .*layers = \[\.\.\.\]"):
        fetch(server)
    assert list(fetch(server, layers=[PSAP]).layers) == [PSAP]
    with pytest.raises(InputError, match="at layer Parcels") as raised:
        fetch(server, layers=["Parcels"])
    assert "layers =" not in str(raised.value)


def test_a_folder_lists_its_services(server):
    services = [
        {"name": "Safety/NG911", "type": "FeatureServer"},
        {"name": "Safety/Locator", "type": "GeocodeServer"},
    ]
    server.intercept = lambda request: as_json({"folders": ["Old"], "services": services})
    expected = "a folder of services; .*: NG911/FeatureServer; its folders are Old$"
    with pytest.raises(InputError, match=expected):
        fetch(server, "/arcgis/rest/services/Safety?f=pjson")


def move_a_house_number(layer):
    """The first edit is to a page that has been read, and the second to one that has not."""
    layer.edit(1, Add_Number=7001)
    layer.edit(416, Add_Number=7002)


EDITS = {
    "update": move_a_house_number,
    "insert": lambda layer: layer.insert(500, Add_Number=7003),
    "delete ahead": lambda layer: layer.delete(416),
    "delete behind": lambda layer: layer.delete(1),
    "delete a whole page": lambda layer: [layer.delete(number) for number in range(401, 417)],
}


@pytest.mark.parametrize("tracks_edits", [True, False])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_between_pages_gives_the_version_after_it(server, service, edit, tracks_edits):
    if tracks_edits:
        service.track_edits()
    layer = service[POINTS]
    server.once(is_page_with(250), lambda: EDITS[edit](layer) and None)
    fetched = fetch(server)
    assert {row["id"]: row["Add_Number"] for row in fetched.rows(POINTS)} == {
        str(number): str(each["attributes"]["Add_Number"])
        for number, each in layer.features.items()
    }


@pytest.mark.parametrize("tracks_edits", [True, False])
def test_an_edit_to_two_layers_is_read_in_both(server, service, tracks_edits):
    def edit():
        service[PSAP].edit(1, DsplayName="Renamed")
        service[POINTS].edit(416, Inc_Muni="Renamed")

    if tracks_edits:
        service.track_edits()
    server.once(is_page_with(250), edit)
    fetched = fetch(server)
    assert fetched.column(PSAP, "DsplayName")[0] == "Renamed"
    assert fetched.column(POINTS, "Inc_Muni")[-1] == "Renamed"


@pytest.mark.parametrize("tracks_edits", [True, False])
def test_a_layer_that_never_rests_is_refused(server, service, tracks_edits):
    def edit(request):
        if is_page_with(250)(request):
            service[POINTS].edit(1, Add_Number=len(server.requests))

    if tracks_edits:
        service.track_edits()
    server.intercept = edit
    with pytest.raises(InputError, match="county: the data changed while it was read"):
        fetch(server)
    assert sum(map(is_page_with(250), server.requests)) == MAX_READS


def test_nothing_is_downloaded_until_there_is_an_edit(server, service):
    service.track_edits()
    first = fetch(server)
    assert sum(map(is_page_with(250), server.requests)) == 1
    server.requests.clear()
    second = fetch(server, last=first)
    assert second.id == first.id
    assert not [request for request in server.requests if request.path.endswith("/query")]
    # The layers are still there for whoever needs them, as after a change of profile.
    assert second.layers[POINTS].count == 416

    service[POINTS].edit(1, Add_Number=7001)
    assert fetch(server, last=second).column(POINTS, "Add_Number")[0] == "7001"


def test_an_edit_that_leaves_no_date_is_found_within_a_day(server, service):
    service.track_edits()
    first = fetch(server)
    service[POINTS].features[1]["attributes"]["Add_Number"] = 7001
    unaware = fetch(server, last=first)
    assert unaware.id == first.id
    # The new content must never be stored under the old id.
    with pytest.raises(InputError, match="changed while it was read"):
        unaware.opened.load()
    first.opened.feed_stamp["downloaded_at"] -= 24 * 3600
    assert fetch(server, last=first).column(POINTS, "Add_Number")[0] == "7001"


def test_a_change_of_domain_is_an_edit(server, service):
    service.track_edits()
    first = fetch(server)
    service[POINTS].field("Add_Number")["domain"] = coded({149: "151"})
    assert fetch(server, last=first).column(POINTS, "Add_Number")[0] == "151"


def test_unchanged_data_with_no_edit_date_is_read_only_once(server):
    first = fetch(server)
    server.requests.clear()
    assert fetch(server, last=first).id == first.id
    assert sum(map(is_page_with(250), server.requests)) == 1


@pytest.mark.parametrize(
    ("ending", "layer_count"),
    [
        ("/", 7),
        ("?f=pjson", 7),
        ("/layers?f=pjson", 7),
        ("/query?layerDefs=&f=html#top", 7),
        ("/6", 1),
        ("/6/?f=pjson", 1),
        ("/6/query?outFields=*&where=1%3D1&resultRecordCount=5&f=geojson", 1),
    ],
)
def test_pasted_urls(server, ending, layer_count):
    fetched = fetch(server, PATH + ending)
    assert (len(fetched.layers), fetched.layers[POINTS].count) == (layer_count, 416)
    assert fetched.notices() == []


def test_a_pasted_filter_is_reported_and_not_applied(server):
    fetched = fetch(server, f"{PATH}/6/query?where=OBJECTID%3C10")
    assert fetched.layers[POINTS].count == 416
    (notice,) = fetched.notices()
    assert "the filter in the url (where) is not applied" in notice


@pytest.mark.parametrize(
    ("path", "settings", "message"),
    [
        ("/home/item.html?id=0123", {}, "that of a web page"),
        (f"{PATH}/99", {}, "Invalid URL"),
        (PATH, {"layers": ["PsapPoligon"]}, "no layer PsapPoligon; did you mean PsapPolygon?"),
    ],
)
def test_a_wrong_url_or_layer_is_named(server, path, settings, message):
    with pytest.raises(InputError, match=message):
        fetch(server, path, **settings)


def test_layers_are_chosen_by_name_or_number(server):
    assert list(fetch(server, layers=["psappolygon", "6"]).layers) == [PSAP, POINTS]


def test_layers_that_cannot_be_read_stop_no_others(server, service):
    nothing = {"features": []}
    service.layers += [
        Layer("Aerial", nothing, type="Raster Layer"),
        Layer("Labels", nothing, type="Annotation Layer"),
        Layer("Boundaries", nothing, type="Group Layer", subLayers=[{"id": 4}, {"id": 7}]),
        Layer("Owners", points({"Name": "A"}), capabilities="Map"),
        Layer(
            "View",
            points(*[{"Name": "A"}] * 101),
            fields=[{"name": "Name", "type": "esriFieldTypeString"}],
        ),
        Layer("Notes", points({"Name": "A"}) | {"geometryType": None}),
        Layer("Planned", points({"Name": "A"}) | {"features": []}),
    ]
    fetched = fetch(server)
    assert list(fetched.layers) == [*demo_layers(), "Notes", "Planned"]
    assert (fetched.layers["Notes"].dimension, fetched.column("Notes", "Name")) == (None, ["A"])
    assert (fetched.layers["Planned"].fields, fetched.rows("Planned")) == (("OBJECTID", "Name"), [])
    assert fetched.notices() == [
        "Owners: not used: the service does not allow queries of it",
        "View: not used: it has no object id field, and is too large to be read without pages",
    ]
    assert list(fetch(server, f"{PATH}/9").layers) == [PSAP]
    with pytest.raises(InputError, match="layer 7 is not a layer of features"):
        fetch(server, f"{PATH}/7")
    with pytest.raises(InputError, match="layer Owners cannot be read"):
        fetch(server, layers=["Owners"])


def test_a_small_layer_needs_no_object_ids():
    view = Layer("View", points(*({"Name": name} for name in "ABCDEF")))
    view.field("OBJECTID")["type"] = "esriFieldTypeInteger"
    with WebServer(Service(view)) as server:
        assert sorted(fetch(server).column("View", "Name")) == list("ABCDEF")
        server.application.page_size = 5
        with pytest.raises(InputError, match="layer View gave only 5 of its 6 features"):
            fetch(server)


def test_layers_of_one_name_are_all_read_unless_they_are_the_same():
    alder, birch = points({"County": "Alder"}), points({"County": "Birch"})
    fetched = fetch_layers(Layer("Sites", alder), Layer("Sites", alder), Layer("Sites", birch))
    labels = [layer.label for layer in fetched.opened.layers]
    assert labels == ["county/0: layer Sites", "county/2: layer Sites"]


def test_codes_are_replaced_by_their_names_unless_they_are_the_values():
    layer = Layer(
        "Sites",
        points(
            {"Suffix": 1, "Dir": "N", "ESN": 101},
            {"Suffix": 9, "Dir": None, "ESN": 101},
            {"Suffix": None, "Dir": "S", "ESN": None},
        ),
    )
    layer.field("Suffix")["domain"] = coded({1: "Avenue", 2: "Street"})
    layer.field("Dir")["domain"] = coded({"N": "North", "S": "South"})
    layer.field("ESN")["domain"] = coded({101: "Fairview city"})
    layer.field("OBJECTID")["domain"] = {"type": "range", "range": [1, 9]}
    fetched = fetch_layers(layer)
    assert fetched.column("Sites", "Suffix") == ["Avenue", "9", None]
    assert fetched.column("Sites", "Dir") == ["N", None, "S"]
    assert fetched.column("Sites", "ESN") == ["101", "101", None]


@pytest.mark.parametrize(
    ("field_key", "list_key", "code_key"),
    [("subtypeField", "subtypes", "code"), ("typeIdField", "types", "id")],
)
def test_each_subtype_has_its_own_domains(field_key, list_key, code_key):
    subtypes = [
        {code_key: 1, "name": "Urban", "domains": {"Suffix": coded({1: "Avenue"})}},
        {code_key: 2, "name": "Rural", "domains": {"suffix": coded({1: "Trail"})}},
        {code_key: 3, "name": "Other", "domains": {"Suffix": {"type": "inherited"}}},
    ]
    rows = ({"Class": subtype, "Suffix": 1} for subtype in (1, 2, 3, None))
    layer = Layer("Sites", points(*rows), **{field_key: "CLASS", list_key: subtypes})
    layer.field("Suffix")["domain"] = coded({1: "Road"})
    fetched = fetch_layers(layer)
    assert fetched.column("Sites", "Suffix") == ["Avenue", "Trail", "Road", "Road"]
    assert fetched.column("Sites", "Class") == ["Urban", "Rural", "Other", None]


@pytest.mark.parametrize(("is_zone_unknown", "utc_hour"), [(False, 12), (True, 18)])
def test_dates_in_an_unknown_zone_are_in_the_configured_one(is_zone_unknown, utc_hour):
    noon = int(datetime(2040, 1, 15, 12, tzinfo=UTC).timestamp() * 1000)
    features = [(fields | {"Expire": noon}, shape) for fields, shape in demo_layers()[PSAP]]
    layer = Layer(PSAP, esri_json(features), datesInUnknownTimezone=is_zone_unknown)
    layer.field("Expire")["type"] = "esriFieldTypeDate"
    with WebServer(Service(layer)) as server:
        feed = {"name": "county", "url": server.url + PATH}
        county = InProcess(data={"arcgis": [feed], "time_zone": "America/Chicago"})
    county.now = datetime(2040, 1, 15, utc_hour, tzinfo=UTC).timestamp() - 1
    assert county.find(point(*INSIDE)).name
    county.now += 2
    assert county.find(point(*INSIDE)).outcome == "notFound"


def test_values_of_every_kind_become_text():
    values = [7, 7.0, 2.5, "007", 2**70, "Pe\xf1a \ud83d", True, None]
    layer = Layer("Sites", points(*({"Value": value} for value in values)))
    expected = ["7", "7", "2.5", "007", str(2**70), "Pe\xf1a ?", "true", None]
    for page_size in (1, 3, 100):
        layer.description["maxRecordCount"] = page_size
        assert fetch_layers(layer).column("Sites", "Value") == expected


def test_shapes_with_curves_holes_and_heights():
    square = [[0, 0, 5], [0, 10, 5], [10, 10, 5], [10, 0, 5], [0, 0, 5]]
    hole = [[1, 1, 5], [2, 1, 5], [2, 2, 5], [1, 2, 5], [1, 1, 5]]
    geometries = [
        {"curveRings": [[[-100, 0], {"c": [[100, 0], [0, 100]]}, [-100, 0]]]},
        {"rings": [hole, square], "hasZ": True},
        {"rings": []},
        None,
    ]
    content = points(*[{}] * len(geometries)) | {"geometryType": "esriGeometryPolygon"}
    for feature, geometry in zip(content["features"], geometries, strict=True):
        feature["geometry"] = geometry
    half_circle, holed, *missing = fetch_layers(Layer("Zones", content)).column("Zones", "shape")
    assert half_circle.area == pytest.approx(math.pi * 100**2 / 2, rel=1e-5)
    assert (holed.area, holed.has_z, missing) == (99, False, [None, None])


def test_a_point_with_no_position_has_no_shape():
    content = points({}, {}, {})
    content["features"][0]["geometry"] = {"x": "NaN", "y": "NaN"}
    del content["features"][1]["geometry"]
    shapes = fetch_layers(Layer("Sites", content)).column("Sites", "shape")
    assert shapes == [None, None, shapely.Point(-99, 41)]


@pytest.mark.parametrize(
    ("crs", "spatial_reference"),
    [
        ("EPSG:3857", {"wkid": 102100, "latestWkid": 3857}),
        ("EPSG:3857", {"wkid": 102100}),
        (NEBRASKA_FEET, {"wkid": 102704}),
        (NEBRASKA_FEET, {"wkt": pyproj.CRS(NEBRASKA_FEET).to_wkt("WKT1_ESRI")}),
    ],
)
def test_esri_names_of_projections(crs, spatial_reference):
    content = esri_json(projected(demo_layers()[PSAP], crs), crs)
    with WebServer(
        Service(Layer(PSAP, content | {"spatialReference": spatial_reference}))
    ) as server:
        county = InProcess(data={"arcgis": [{"name": "county", "url": server.url + PATH}]})
    assert county.find(point(*INSIDE)).name == "Fort Baxter 911"


def test_pages_get_smaller_if_the_server_cannot_make_them(server):
    def refuse_large_pages(request):
        is_roads = request.path.endswith("/5/query")
        if is_roads and is_page(request) and request.parameters["objectIds"].count(",") > 20:
            return error(500, "Error performing query operation")
        return None

    whole = fetch(server)
    server.intercept = refuse_large_pages
    assert fetch(server).id == whole.id
