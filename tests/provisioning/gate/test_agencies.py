"""The gate protects each agency's URI, existence and ground, however small the agency is."""

import pytest
import shapely

from ecrf.provisioning.gate.comparison import AreaComparison, Comparison
from ecrf.provisioning.gate.settings import GateSettings
from tests.support.county import County, in_degrees
from tests.support.data.uploads.counties import FORT, MILLBROOK, draw_psaps, four_psaps
from tests.support.data.uploads.ordinary import hand_over, moved


@pytest.mark.parametrize(
    ("agency", "named", "size"),
    [
        ("Fort", "PSAP agency Fort", "1.20 km² with 16 addresses"),
        ("Lake Fire", "fire agency Lake Fire", "m² with 0 addresses"),
        # No call from the county goes first to an air ambulance.
        ("Air Ambulance", "agency Air Ambulance", "km² with 640 addresses"),
    ],
)
@pytest.mark.parametrize("uri", ["sip:typo@example.org", None, "not a URI"])
def test_changed_uri(judge, upload, agency, named, size, uri):
    zone = upload.agency(agency)
    old_uri, zone.fields["ServiceURI"] = zone.uri, uri
    first_reason = judge(upload).splitlines()[0]
    assert all(text in first_reason for text in (named, old_uri, size)), first_reason


def test_an_address_that_is_also_mapped_elsewhere_is_told_apart(tmp_path):
    def county(name, **east):
        drawn = County(tmp_path / name).boundary("West", (0, 0, 1000, 1000))
        drawn.boundary("East", (1000, 0, 2000, 1000), **east).address(2, "Oak", (1500, 50))
        drawn.address(1, "Oak", (50, 50)).address(1, "Oak", (1900, 50))
        return drawn.load().responder.router

    old, new = county("old"), county("new", ServiceURI="sip:typo@example.org")
    areas = AreaComparison(Comparison(old, new, None), "sos", 0, GateSettings())
    east = in_degrees(shapely.box(1000, 0, 2000, 1000))
    assert "with 2 addresses (1 of them also mapped elsewhere" in areas.describe_size(east)
    assert areas.describe_size(in_degrees(shapely.box(0, 0, 2000, 99))).endswith("3 addresses")


def test_uri_that_changes_along_with_the_name_and_the_id(judge, upload):
    upload.agency("Fort").fields |= {"DsplayName": "Base", "ServiceURI": "sip:b@c", "NGUID": "b"}
    assert "it changes the URI of the PSAP agency Fort from" in judge(upload)


def test_same_uri_in_another_case_is_the_same_agency(judge, upload):
    upload.agency("Fort").fields |= {"ServiceURI": "SIP:fort@EXAMPLE.org", "DsplayName": "Base"}
    assert judge(upload) == ""


def test_agency_that_is_drawn_in_two_pieces_has_not_changed(judge, upload):
    fort = upload.agency("Fort")
    fort.shape = shapely.box(6000, 3600, 6500, 4800)
    assert judge(upload.boundary("Fort", (6500, 3600, 7000, 4800))) == ""


def test_deleted_agency_whose_calls_fall_to_the_one_beneath(judge, upload):
    upload.remove([upload.agency("Millbrook Police")])
    assert "Millbrook Police, which served 1.80 km² with 24 addresses" in judge(upload)


@pytest.mark.parametrize(("metres", "is_held"), [(120, False), (240, True)])
def test_agency_with_no_addresses_loses_area(judge, upload, metres, is_held):
    """The lake is 600 m long."""
    strip = shapely.box(5000, 0, 5000 + metres, 1000)
    hand_over(upload, strip, upload.agency("Lake Fire"), upload.agency("South Fire"))
    reasons = judge(upload)
    assert ("it takes away 40.0% of the area of the fire agency Lake Fire" in reasons) == is_held
    assert bool(reasons) == is_held
    assert judge(upload, most_agency_area_share=0.5) == ""


def test_small_agency_loses_addresses_but_little_area(judge, upload):
    rows = shapely.MultiPolygon([shapely.box(6000, y - 50, 7000, y + 50) for y in (3750, 4050)])
    hand_over(upload, rows, upload.agency("Fort"), upload.agency("East"))
    assert "it reroutes 50.0% of the addresses of the PSAP agency Fort (8 of 16" in judge(upload)
    assert judge(upload, most_agency_rerouted_share=0.6) == ""


@pytest.mark.parametrize(
    ("area", "reason"),
    [
        ((3000, 3000, 3020, 3020), "it opens a gap of 400 m² in the PSAP boundaries"),
        ((0, 3000, 20, 3020), "of the area of the PSAP agency West with no boundary"),
    ],
    ids=["a hole", "a notch in the edge"],
)
def test_ground_with_no_addresses_loses_its_route(judge, upload, area, reason):
    upload.agency("West").shape -= shapely.box(*area)
    assert reason in judge(upload)


@pytest.mark.parametrize(("metres", "is_held"), [(2, False), (10, True)])
def test_everything_moves_a_little(judge, upload, metres, is_held):
    for features in upload.features.values():
        for feature in features:
            feature.shape = moved(feature.shape, metres, angle=0)
    assert bool(judge(upload)) == is_held
    assert judge(upload, edge_tolerance_m=15) == ""


def with_border(metres):
    return draw_psaps(four_psaps(), border=metres)


def test_moves_count_from_the_accepted_version(bench):
    """Each column of blocks is 500 m wide, and has 40 of the county's 640 addresses."""
    accepted, live, further = with_border(4000), with_border(4500), with_border(5000)
    assert bench.reasons(accepted, live) == bench.reasons(live, further) == []
    assert bench.reasons(live, further, accepted)[0] == (
        "it reroutes 12.5% of the addresses of alder (80 of 640; the limit is 10%), counting from"
        " the data that was last accepted; the PSAP agency East loses 80"
    )


@pytest.mark.parametrize("border", [4000, 4500, 5000], ids=["back", "partly back", "unchanged"])
def test_upload_that_adds_nothing_to_the_total_is_not_held(bench, border):
    upload = with_border(border).address(9999, "Ash", (100, 100))
    assert bench.reasons(with_border(5000), upload, accepted=with_border(4000)) == []


def test_small_agency_is_not_taken_a_slice_at_a_time(bench):
    def without(metres):
        county = four_psaps()
        strip = shapely.box(6000, 3600, 7000, 3600 + metres)
        hand_over(county, strip, county.agency("Fort"), county.agency("East"))
        return county

    assert bench.reasons(without(300), without(420)) == []
    reasons = "\n".join(bench.reasons(without(300), without(420), accepted=four_psaps()))
    assert "35.0% of the area of the PSAP agency Fort" in reasons


def test_two_agencies_swap_their_polygons(judge, upload):
    upload.agency("Fort").shape, upload.agency("Millbrook").shape = MILLBROOK, FORT
    reasons = judge(upload)
    assert "100.0% of the addresses of the PSAP agency Fort (16 of 16" in reasons
    assert "100.0% of the addresses of the PSAP agency Millbrook (24 of 24" in reasons


def test_annexed_piece_has_the_agencys_name_but_a_mistyped_uri(judge, upload):
    piece = shapely.box(7000, 3600, 7200, 4000)
    upload.agency("East").shape -= piece
    assert judge(upload.copy().boundary("Fort", piece)) == ""
    reasons = judge(upload.boundary("Fort", piece, ServiceURI="sip:frot@example.org"))
    assert "Fort from sip:fort@example.org to sip:frot@example.org, for 80,0" in reasons


def test_new_county_may_have_an_agency_with_the_same_name(bench):
    birch = four_psaps().empty_copy("Birch County")
    birch.boundary("East", (8000, 0, 9000, 6000), ServiceURI="sip:east@birch.example")
    assert bench.reasons(four_psaps(), {"alder": four_psaps(), "birch": birch}) == []


def test_stray_polygon_on_top_of_a_neighbour(judge, upload):
    area = (4500, 100, 4700, 300)
    assert judge(upload.copy().boundary("Campus", area)) == ""
    assert "a polygon of the PSAP agency Fort on top of East" in judge(
        upload.boundary("Fort", area)
    )


def test_agency_that_grows_over_a_neighbour_is_the_one_named(judge, upload):
    upload.agency("East").shape |= FORT
    reasons = judge(upload)
    assert "it extends the PSAP agency East over 1.20 km² with 16 addresses that Fort" in reasons
    assert "on top of" not in reasons


def test_one_polygon_is_dragged(judge, upload):
    dragged = moved(FORT, 100, angle=0)
    upload.agency("Fort").shape = dragged
    upload.agency("East").shape = (upload.agency("East").shape | FORT) - dragged
    assert "it shifts the areas of 1 of the 4 PSAP agencies by 100 m" in judge(upload)


@pytest.mark.parametrize(("metres", "is_held"), [(0.1, False), (0.5, True)])
def test_gap_as_narrow_as_rounding_makes_is_ignored(judge, upload, metres, is_held):
    upload.agency("West").shape -= shapely.box(4000 - metres, 0, 4000, 6000)
    assert ("it opens a gap" in judge(upload), bool(judge(upload))) == (is_held, is_held)
