"""The gate tells lost, stranded, shifted and garbled addresses from renamed ones."""

import pytest
import shapely

from tests.support.data.uploads.counties import FORT, MILLBROOK, four_psaps
from tests.support.data.uploads.ordinary import moved


@pytest.mark.parametrize(("count", "is_held"), [(3, False), (8, True)])
def test_small_agency_loses_what_is_little_for_the_county(judge, upload, count, is_held):
    upload.remove(upload.within(FORT, upload.points)[:count])
    reason = "it loses 50.0% of the addresses of the PSAP agency Fort (8 of 16; the limit is 20%)"
    assert (reason in judge(upload), bool(judge(upload))) == (is_held, is_held)
    assert judge(upload, most_agency_lost_share=0.6) == ""


def test_source_limit_names_the_agency_that_loses_most(judge, upload):
    upload.remove(upload.within(shapely.box(0, 0, 500, 6000), upload.points))
    assert judge(upload) == (
        "it loses 6.2% of the addresses of alder (40 of 640; the limit is 2%); the PSAP agency"
        " West has 40 of them"
    )


def test_one_address_that_stays_in_the_data_loses_its_route(judge, upload):
    upload.within(FORT, upload.points)[0].shape = shapely.Point(20_000, 3000)
    assert "it leaves 1 address of the PSAP agency Fort in the data but with no" in judge(upload)
    assert judge(upload, most_unrouted_records=1) == ""


def test_twin_in_another_agency_takes_an_addresss_route(judge, upload):
    twin = upload.within(FORT, upload.points)[0].copy(NGUID="twin")
    twin.shape = MILLBROOK.centroid
    upload.points.append(twin)
    assert "it leaves 1 address of the PSAP agency Fort in the data but with no" in judge(upload)


def test_renaming_every_street_of_a_small_agency_loses_nothing(judge, upload):
    for feature in upload.within(FORT, upload.points + upload.roads):
        feature.fields["St_Name"] += " Barracks"
    assert judge(upload) == ""


def test_name_that_is_the_same_mistake_in_every_row_is_no_renaming(judge, upload):
    for point in upload.points:
        point.fields["St_Name"] = point.fields["St_Name"][1:]
    assert "it renames or renumbers 100.0% of the streets" in judge(upload)


def test_town_is_misspelt(judge, upload):
    for point in upload.within(MILLBROOK, upload.points):
        point.set_place("Inc_Muni", "Milbrook")
    assert "it takes the town Millbrook from 100.0% of the addresses" in judge(upload)
    assert "the PSAP agency Millbrook has 24 of them" in judge(upload)


@pytest.mark.parametrize("layer", ["points", "roads"])
def test_shift_that_reroutes_nobody(judge, upload, layer):
    for feature in getattr(upload, layer):
        feature.shape = moved(feature.shape, 40, angle=1.57)
    (reason,) = judge(upload).splitlines()
    assert "it shifts 100.0% of the address" in reason
    assert "together by 40 m" in reason
    assert judge(upload, least_shift_m=50) == ""


def test_shift_of_one_small_agencys_points(judge, upload):
    for point in upload.within(MILLBROOK, upload.points):
        point.shape = moved(point.shape, 40, angle=1.57)
    assert "it shifts 100.0% of the addresses of the PSAP agency Millbrook" in judge(upload)


def swap_sides(road):
    fields = road.fields
    for end in ("FromAddr", "ToAddr"):
        fields[f"{end}_L"], fields[f"{end}_R"] = fields[f"{end}_R"], fields[f"{end}_L"]


@pytest.mark.parametrize(("count", "is_held"), [(3, False), (64, True)])
def test_ranges_change_sides(judge, upload, count, is_held):
    for road in upload.roads[:count]:
        swap_sides(road)
    reasons = judge(upload)
    assert ("the sides or the ends of 20.0% of the address ranges" in reasons) == is_held
    assert bool(reasons) == is_held
    assert judge(upload, most_flipped_share=0.25) == ""


def test_lines_that_are_redrawn_backwards_with_their_fields_have_not_changed(judge, upload):
    for road in upload.roads:
        road.shape = road.shape.reverse()
        swap_sides(road)
        for side in "LR":
            ends = road.fields[f"ToAddr_{side}"], road.fields[f"FromAddr_{side}"]
            road.fields[f"FromAddr_{side}"], road.fields[f"ToAddr_{side}"] = ends
    assert judge(upload) == ""


def test_agency_with_a_corner_of_the_county_is_judged_by_all_its_addresses(bench):
    """Fort and its fire service also serve 100 addresses of the next county."""
    birch = four_psaps().empty_copy("Birch County").boundary("Fort", (20_000, 0, 22_000, 1000))
    birch.boundary("Fort Fire", (20_000, 0, 22_000, 1000), "fire")
    for number in range(1, 101):
        birch.address(number, "Gate", (20_000 + 10 * number, 500))
    upload = four_psaps()
    upload.remove(upload.within(FORT, upload.points)[:8])
    before, after = ({"alder": alder, "birch": birch} for alder in (four_psaps(), upload))
    assert bench.reasons(before, after) == []


def test_small_layer_is_left_out_of_an_export(bench):
    """The mile markers are too few to count as a share of the addresses."""
    before, markers = four_psaps(), four_psaps().empty_copy()
    for county in (before, markers):
        for mile in range(1, 7):
            fields = {"MileM_Rte": "Interstate 80", "MileMValue": mile, "MileM_Ind": "P"}
            county.add("MileMarkerLocation", shapely.Point(1200 * mile, 10), **fields)
    assert bench.reasons(before, four_psaps()) == [
        "it loses all the mile markers of alder (6 features in MileMarkerLocation)"
    ]
    assert bench.reasons(before, {"alder": four_psaps(), "markers": markers}) == []


def with_apartments(county):
    for unit in range(80):
        county.address(7, "Tower", (3000, 20), Unit=f"Apartment {unit + 1}")
    return county


def test_demolished_building_counts_once_however_many_units_it_had(bench):
    before = with_apartments(four_psaps())
    assert bench.reasons(before, four_psaps()) == []
    assert "(80 of 720" in bench.reasons(before, four_psaps(), most_lost_share=0)[0]


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        ({"County": "Custer County"}, "it changes the county of 8 of the addresses of alder"),
        ({"St_Name": None, "St_PosTyp": None}, "8 of the addresses of alder"),
        (None, "it loses 8 of the addresses of alder, and has 8 more features that cannot be used"),
    ],
)
def test_a_few_addresses_stay_in_the_files_but_can_no_longer_be_found(judge, upload, edit, reason):
    for point in upload.points[:8]:
        if edit:
            point.fields |= edit
        else:
            point.shape = None
    assert reason in judge(upload)
    assert judge(upload, most_unrouted_records=8) == ""


def test_many_streets_get_one_name(judge, upload):
    for point in upload.within(shapely.box(0, 2500, 500, 4200), upload.points):
        point.fields["St_Name"] = "Veterans"
    assert "it gives 6 streets the same name, for 12 of the addresses" in judge(upload)


@pytest.mark.parametrize(("count", "is_held"), [(2, False), (6, True)])
def test_houses_are_dragged_into_another_agency(judge, upload, count, is_held):
    for point in upload.points[:count]:
        point.shape = moved(point.shape, 4000, angle=0)
    for limit in (0.005, 0.05):
        reasons = judge(upload, most_displaced_share=limit)
        assert ("into another agency's area" in reasons, bool(reasons)) == (is_held, is_held)


def test_road_along_a_border_is_reversed(bench):
    before, after = four_psaps(), four_psaps()
    for county in (before, after):
        for block in range(4):
            line, first = [(4000, 500 * block), (4000, 500 * block + 500)], 100 * (block + 1)
            county.road("Division", line, (first + 1, first + 99), (first, first + 98))
    for road in after.roads[-4:]:
        road.shape = road.shape.reverse()
    assert "(8 of 648; the limit is 0.5%) into another agency" in bench.reasons(before, after)[0]


@pytest.mark.parametrize(("count", "is_held"), [(32, False), (320, True)])
def test_ranges_that_lose_an_end_are_shortened_and_not_lost(judge, upload, count, is_held):
    for road in upload.roads[:count]:
        road.fields |= {f"ToAddr_{side}": road.fields[f"ToAddr_{side}"] - 4 for side in "LR"}
    reasons = judge(upload)
    assert (reasons.startswith("it shortens 100.0%"), bool(reasons)) == (is_held, is_held)


def test_small_layer_that_is_no_longer_recognized_is_held(bench):
    before, after = four_psaps(), four_psaps()
    for county, direction in ((before, {"St_PreDir": "North"}), (after, {"DIR": "N"})):
        county.add("Cabins", shapely.Point(9, 9), Add_Number=1, St_Name="Lake", **direction)
    assert bench.reasons(before, after) == [
        "it loses the layer Cabins of alder (1 feature), which is no longer recognized;"
        " `ecrf inspect` says why"
    ]
