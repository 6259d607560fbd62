"""The context of a finding has what the source files have, and what the check compared."""

import json
import re
from contextlib import contextmanager

import pyproj
import pytest
import shapely

from ecrf.quality.reports.finding_context import FindingContexts
from ecrf.quality.reports.finding_shapes import with_shapes
from tests.support.county import degrees, in_degrees, read_features
from tests.support.data.clean import CleanCounty
from tests.support.outside import PROJECT, shared
from tests.support.servers import checking_data

OPTIONAL_CHECKS = {"also": ["range-gap", "parity-flip", "unbalanced-range", "conflicting-names"]}
STREET_FIELDS = ("DIRPRE", "ROADNAME", "ROADTYPE", "DIRSUF")
RANGE_FIELDS = {"left": ("FRADDL", "TOADDL"), "right": ("FRADDR", "TOADDR")}
TO_UTM = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:32612", always_xy=True)


class Context:
    """A finding with its collection, as it arrives after a trip through JSON."""

    def __init__(self, finding, collection):
        self.finding = finding
        self.text = json.dumps(collection, allow_nan=False)
        self.collection = json.loads(self.text)
        self.features = [
            (feature["properties"], shapely.geometry.shape(feature["geometry"]))
            for feature in self.collection["features"]
        ]

    def having(self, role, **wanted):
        wanted["role"] = role
        return [each for each in self.features if wanted.items() <= each[0].items()]

    def values(self, role, name="id"):
        return sorted(properties[name] for properties, _ in self.having(role))

    def shows(self, shape):
        return shapely.box(*self.collection["bbox"]).buffer(1e-6).covers(shape)


@contextmanager
def contexts_of(*paths, **options):
    """Yield a function that returns the contexts of the findings of some checks, or of all."""
    with checking_data(*paths, **options) as (report, sources, router):
        contexts = FindingContexts(sources, router)

        def find(*checks, is_split=False):
            found = [each for each in report.findings if not checks or each.check in checks]
            assert found
            found = with_shapes(found, sources) if is_split else found
            return [Context(finding, contexts.of(finding)) for finding in found]

        yield find


def only_context(county, check, **options):
    with contexts_of(county.write(), check=OPTIONAL_CHECKS, **options) as find:
        (context,) = find(check)
        return context


def place(east, north):
    return shapely.Point(degrees(east, north)[::-1])


def is_same(shape, other):
    return shape.equals_exact(other, 1e-6)


def in_metres(shape):
    return shapely.transform(shape, TO_UTM.transform, interleaved=False)


# Gallatin County, against its files as plain JSON


class Gallatin:
    def __init__(self, folder, find):
        self.all = find()
        self.roads = read_features(folder / "roads.geojson")
        points = read_features(folder / "structures.geojson")
        self.points = {str(fields["OBJECTID"]): (fields, point) for fields, point in points}
        self.zones = read_features(folder / "agency_response.geojson")

    def of(self, *checks):
        found = [context for context in self.all if context.finding.check in checks]
        assert found
        return found


@pytest.fixture(scope="module")
def gallatin():
    folder = shared("real/gallatin-county-mt")
    profile = str(PROJECT / "config" / "profiles" / "gallatin-county.toml")
    with contexts_of(folder, data={"profile": profile}) as find:
        yield Gallatin(folder, find)


def street_of(fields):
    return " ".join(filter(None, ((fields.get(name) or "").strip() for name in STREET_FIELDS)))


def test_every_point_and_centerline_is_as_its_file_has_it(gallatin):
    compared = 0
    for context in gallatin.all:
        assert bool(context.features) == (context.finding.check != "missing-layer")
        assert len(context.text) < 200_000
        for properties, shape in context.features:
            if "address" in properties:
                fields, point = gallatin.points[properties["id"]]
                assert is_same(shape, point)
                assert properties["address"].startswith(f"{fields['ADDRESS']} {street_of(fields)}")
            elif "LineString" in shape.geom_type and "id" in properties:
                fields, line = gallatin.roads[int(properties["id"])]
                ends, own_ends = (shapely.get_coordinates(each)[[0, -1]] for each in (line, shape))
                assert own_ends == pytest.approx(ends, abs=1e-6)
                assert properties.get("label", "") == street_of(fields)
                for side, names in RANGE_FIELDS.items():
                    assert properties.get(side, [0, 0]) == [int(fields[n] or 0) for n in names]
                compared += 1
    assert compared > 3000


def test_point_on_the_wrong_block_has_the_range_that_its_message_names(gallatin):
    for context in gallatin.of("point-block"):
        side, first, last = re.search(r"\((\w+) (\d+)-(\d+)\)$", context.finding.message).groups()
        ((own, own_line),) = context.having("range", sides=[side])
        assert own[side] == [int(first), int(last)]
        ((_, point),), ((_, nearer),) = context.having("subject"), context.having("related")
        assert point.distance(nearer) < point.distance(own_line)

        ((_, link),) = context.having("link")
        assert is_same(shapely.Point(link.coords[0]), point)
        assert own_line.distance(shapely.Point(link.coords[-1])) < 1e-6
        assert context.shows(link)


def test_point_on_the_wrong_side_is_across_from_the_side_that_is_marked(gallatin):
    across = [each for each in gallatin.of("point-side") if "across" in each.finding.message]
    assert len(across) > 100
    for context in across:
        ((own, line),), ((_, point),) = context.having("range"), context.having("subject")
        line, point = in_metres(line), in_metres(point)
        along = line.project(point)
        behind, ahead = line.interpolate(max(0, along - 0.5)), line.interpolate(along + 0.5)
        is_left = shapely.LinearRing([behind, ahead, point]).is_ccw
        assert own["sides"] == ["right" if is_left else "left"]


def test_range_puts_the_number_in_the_agency_that_the_message_names(gallatin):
    for context in gallatin.of("point-and-range-differ"):
        ((_, spot),) = context.having("spot")
        zones = [fields for fields, zone in gallatin.zones if zone.intersects(spot)]
        names = {zone[name] for zone in zones for name in ("PSAP", "LAW", "FIRE", "MEDICAL")}
        by_range = set(re.findall(r"but (.*?) by its range", context.finding.message))
        assert by_range - {"nobody", "no agency", "no route"} <= names
        by_point = set(re.findall(r"(?:gets |; )(.*?) by its point", context.finding.message))
        assert by_point & {properties.get("label") for properties, _ in context.having("boundary")}


def test_duplicates_and_overlaps_have_all_their_features(gallatin):
    for context in gallatin.of("duplicate-address"):
        assert context.values("subject") == sorted(context.finding.ids)
    for context in gallatin.of("range-overlap"):
        drawn = [*context.having("subject"), *context.having("related")]
        assert tuple(properties["id"] for properties, _ in drawn) == context.finding.ids
        marked = {(side, *map(str, each[side])) for each, _ in drawn for side in each["sides"]}
        assert marked == set(re.findall(r"\((\w+) (\d+)-(\d+)\)", context.finding.message))
    for context in gallatin.of("overlap"):
        names = re.match("(.*) and (.*) overlap", context.finding.message).groups()
        labels = {each["id"]: each.get("label") for each, _ in context.having("boundary")}
        assert tuple(labels[each] for each in context.finding.ids) == names


def test_neighbours_are_the_nearest_points(gallatin):
    points = {key: in_metres(point) for key, (_, point) in gallatin.points.items()}
    for context in gallatin.of("point-side")[::20]:
        own = points[context.finding.ids[0]]
        nearest = sorted(points, key=lambda key: own.distance(points[key]))[1:6]
        within_reach = {key for key in nearest if own.distance(points[key]) < 250}
        assert within_reach <= {*context.values("neighbour"), *context.finding.ids}


# Planted faults


def test_own_range_is_shown_however_far_and_not_a_nearer_one_of_another_town(tmp_path):
    county = CleanCounty(tmp_path).address(951, "Main", (200, 530), NGUID="new")
    county.block("Main", [(30_000, 500), (30_200, 500)], 900, NGUID="far")
    birch = {"IncMuni_L": "Birch", "IncMuni_R": "Birch"}
    county.block("Main", [(100, 600), (250, 600)], 900, NGUID="birch", **birch)
    context = only_context(county, "point-block")
    assert (context.values("range"), context.values("related")) == (["far"], ["m1"])
    assert context.shows(place(30_100, 505))
    assert "p151" in context.values("neighbour")


@pytest.mark.parametrize(
    ("check", "changes", "caption"),
    [
        ("point-range", {"Add_Number": 451}, "The range with the closest numbers"),
        ("point-zone", {"Inc_Muni": "Birch"}, "Its range, in another county or town"),
    ],
)
def test_point_with_no_range_of_its_own_says_which_range_is_shown(
    tmp_path, check, changes, caption
):
    context = only_context(CleanCounty(tmp_path).edit("p351", **changes), check)
    ((own, _),) = context.having("range")
    assert (own["id"], own["caption"], own["sides"]) == ("m3", caption, ["left"])
    assert not context.having("spot")


def test_expired_centerline_is_shown_with_its_points(tmp_path):
    with contexts_of(CleanCounty(tmp_path).edit("m2", Expire="2020-01-01").write()) as find:
        (road,) = find("road-not-in-force")
        assert (road.values("subject"), road.values("related")) == (["m2"], ["p250", "p251"])
        for point in find("point-range"):
            assert point.values("range") == ["m2"]
            assert point.values("range", "caption") == ["Its range, which is not in force"]


def test_ambiguous_address_has_its_rival_and_both_agencies(tmp_path):
    county = CleanCounty(tmp_path).address(151, "Main", (1500, 530), NGUID="new", Post_Code="68802")
    with contexts_of(county.write()) as find:
        (context,) = [each for each in find("ambiguous-address") if each.finding.ids == ("p151",)]
    assert context.values("related") == ["new"]
    assert context.values("boundary", "label") == ["East", "West"]


def test_context_names_its_service_even_where_that_has_no_boundary(tmp_path):
    county = CleanCounty(tmp_path)
    county.layers.pop("EmsPolygon", None)
    county.boundary("Far EMS", (9000, 0, 9500, 500), "ems")
    with contexts_of(county.write()) as find:
        assert {each.collection["service"] for each in find("no-route")} == {"ems"}


def test_loose_end_is_marked(tmp_path):
    county = CleanCounty(tmp_path).edit("oak", [(300, 800), (280, 502)])
    context = only_context(county, "not-snapped")
    assert (context.values("subject"), context.values("related")) == (["oak"], ["m1"])
    assert is_same(context.having("spot")[0][1], place(280, 502))


def test_one_way_conflict_has_both_directions(tmp_path):
    county = CleanCounty(tmp_path).edit("m2", OneWay="FT").edit("m3", OneWay="TF")
    context = only_context(county, "one-way")
    drawn = [*context.having("subject"), *context.having("related")]
    assert {each["id"]: each["one_way"] for each, _ in drawn} == {"m2": "FT", "m3": "TF"}


def test_polygons_shown_are_those_that_the_check_compared_with(tmp_path):
    county = CleanCounty(tmp_path).edit("p351", (600, 990)).edit("p150", (200, -900))
    county.boundary("Campus", (1500, 500, 1600, 600), "police", NGUID="campus")
    county.edit("fire", (0, 0, 1900, 1000))
    with contexts_of(county.write()) as find:
        in_no_town = next(each for each in find("wrong-place") if each.finding.ids == ("p351",))
        assert in_no_town.values("boundary", "label") == ["Ash"]
        (outside,) = find("outside-provisioning")
        assert (outside.values("subject"), outside.values("boundary")) == (["p150"], ["ours"])
        assert outside.shows(place(200, 0))
        (stack,) = find("stack")
        assert (stack.values("subject"), stack.values("boundary")) == (["campus"], ["police"])
        (gap,) = find("gap")
        assert gap.values("boundary") == ["fire"]
        assert gap.having("area")[0][1].contains(place(1950, 500))


def test_repeated_id_shows_every_feature_that_has_it(tmp_path):
    county = CleanCounty(tmp_path).address(153, "Main", (210, 530), NGUID="m3")
    context = only_context(county, "duplicate-id")
    assert sorted(shape.geom_type for _, shape in context.having("subject")) == [
        "LineString",
        "Point",
    ]


def test_msag_record_shows_its_street(tmp_path):
    msag = tmp_path / "msag.txt"
    msag.write_text("MSG|PRD|STNMAIN|STSST|LOR100|HIR999|OENB|MCNASH|ESN101|\n")
    context = only_context(CleanCounty(tmp_path / "county"), "msag-range", msag=msag)
    assert context.values("related") == ["m1", "m2", "m3"]


def test_sources_with_the_same_layers_and_ids_are_kept_apart(tmp_path):
    """Two counties have the same streets, numbers, ids and faults, 5 km apart."""
    origins = {"Alder County": 0, "Birch County": 5000}
    for name, north in origins.items():
        county = CleanCounty(tmp_path / name).address(151, "Main", (230, 530), NGUID="twin")
        county.edit("p251", (400, 480)).edit("m3", FromAddr_L=299).edit("p350", Post_Code="1" * 20)
        for features in county.layers.values():
            for row, (fields, shape) in enumerate(features):
                fields = {key: name if key[:6] == "County" else v for key, v in fields.items()}
                shift = place(0, north).y - place(0, 0).y
                features[row] = fields, shapely.affinity.translate(shape, 0, shift)
        county.write()

    def county_of(context):
        (north,) = {5000 * (shape.centroid.y > place(0, 2500).y) for _, shape in context.features}
        return north

    with contexts_of(*(tmp_path / name for name in origins)) as find:
        for check in ("duplicate-address", "point-side", "range-overlap", "field-format"):
            for is_split in (False, True):
                assert sorted(map(county_of, find(check, is_split=is_split))) == [0, 5000], check
        assert all(each.values("subject") == ["p151", "twin"] for each in find("duplicate-address"))
        assert all(len(each.having("related")) == 1 for each in find("range-overlap"))


def test_layers_of_one_source_with_the_same_ids_are_kept_apart(tmp_path):
    county = CleanCounty(tmp_path).edit("p151", NGUID="7", Post_Code="1" * 20)
    fields, _ = county.layers["SiteStructureAddressPoint"][1]
    other = fields | {"NGUID": "7", "Add_Number": 152}, place(800, 800)
    county.layers["more/SiteStructureAddressPoints"].append(other)
    ((_, point),) = only_context(county, "field-format").having("subject")
    assert is_same(point, place(200, 530))


def test_context_stays_small_for_many_features_and_a_huge_polygon(tmp_path):
    county = CleanCounty(tmp_path)
    for number in range(1200):
        county.address(max(60, number), "Elm", (600 + number / 10, 700), Post_Code="1" * 20)
    circle = shapely.Point(1000, 500).buffer(400, quad_segs=10_000)
    county.boundary("Hub", circle, "fire", NGUID="hub").edit("fire", (0, 0, 1000, 1000))
    with contexts_of(county.write()) as find:
        for context in find("field-format", "duplicate-address"):
            assert len(context.having("subject")) == 50
            assert f"50 of the {context.finding.count:,} " in context.collection["note"]
        (overlap,) = find("overlap")
        assert overlap.having("boundary", id="hub")[0][1].area == pytest.approx(
            in_degrees(circle).area, rel=0.001
        )
        assert all(len(context.text) < 150_000 for context in find("overlap", "gap"))
