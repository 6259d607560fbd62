"""Calls fail although their own records are unchanged. Only routing them shows it."""

import shapely

from tests.support.county import County
from tests.support.data.schemas import POINTS
from tests.support.data.uploads.counties import FORT, Dataset, four_psaps
from tests.support.lost import civic


def assert_only_the_sample_holds(bench, before, after, form):
    assert bench.reasons(before, after, sample_addresses=0) == []
    reasons = "\n".join(bench.reasons(before, after))
    assert f"of the sample calls {form} for alder" in reasons
    return reasons


def test_neighbour_that_claims_our_zip_code(bench, tmp_path):
    """Full addresses still route. Those with only a ZIP code now fit two counties."""
    alder = four_psaps()
    birch = alder.empty_copy("Birch County").boundary("Birch", (9000, 0, 17_000, 6000))
    for point in alder.points:
        fields = point.fields | {"County": "Birch County", "Inc_Muni": "Birchwood"}
        birch.add(POINTS, shapely.Point(point.shape.x + 9000, point.shape.y), **fields)
    after = {"alder": alder, "birch": birch}
    assert_only_the_sample_holds(bench, alder, after, "with a ZIP code but no town")

    number = alder.points[0].fields["Add_Number"]
    call = civic(country="US", A1="NE", PC="68801", RD="Ash", STS="Street", HNO=number)
    alder.write(tmp_path / "alder")
    assert County(tmp_path).load().find(call).name == "West"
    birch.write(tmp_path / "birch")
    assert County(tmp_path).load().find(call).error == "notFound"


def county_with_towns_from_outlines(west_town, east_town):
    """Both towns have a Main Street with the same numbers, and no point names its town."""
    county = Dataset().halves()
    for town, west in ((west_town, 0), (east_town, 1000)):
        outline = shapely.box(west, 0, west + 1000, 1000)
        county.add("A3Polygon", outline, State="NE", County="Alder County", Inc_Muni=town)
        for number in range(1, 41):
            county.address(number, "Main", (west + 100 + 20 * number, 500))
    return county


def test_town_outlines_swap_their_names(bench):
    before = county_with_towns_from_outlines("Ash", "Brill")
    after = county_with_towns_from_outlines("Brill", "Ash")
    assert_only_the_sample_holds(bench, before, after, "with a town from the map")


def county_with_aliases(id_prefix=""):
    county = four_psaps()
    for road in county.roads[:40]:
        fields = {"ASt_Name": f"Old {road.fields['St_Name']}", "ASt_PosTyp": "Trail"}
        road_id = id_prefix + road.fields["NGUID"]
        county.add("StreetNameAliasTable", None, RCL_NGUID=road_id, **fields)
    return county


def test_aliases_no_longer_name_their_roads(bench):
    before, after = county_with_aliases(), county_with_aliases(id_prefix="old-")
    after.features["StreetNameAliasTable"][:20] = before.features["StreetNameAliasTable"][:20]
    assert_only_the_sample_holds(bench, before, after, "with a street's other name")


def county_with_landmarks(renamed=0):
    """Twelve of the 640 points have a landmark."""
    county = four_psaps()
    for number, point in enumerate(county.within(FORT, county.points)[:12]):
        point.fields["LandmkName"] = f"{'Depot' if number < renamed else 'Hall'} {number}"
    return county


def test_landmark_names_are_blanked(bench):
    before = county_with_landmarks()
    reasons = assert_only_the_sample_holds(bench, before, four_psaps(), "from a landmark")
    assert "the PSAP agency Fort had 12 of them" in reasons


def test_a_few_landmarks_get_new_names(bench):
    assert bench.reasons(county_with_landmarks(), county_with_landmarks(renamed=3)) == []
