"""One source's new records take the calls of addresses that another source has."""

import time

import pytest

from tests.support.county import County, iso_time
from tests.support.data.schemas import POINTS
from tests.support.data.uploads.counties import Dataset
from tests.support.lost import civic

# The range's lowest, middle and highest numbers are left out, since other rules follow those.
EVENS = range(110, 190, 2)
IN_BIRCH = {"County": "Birch County", "Inc_Muni": "Birchton"}


def ash(numbers=(), border=1000, position=(300, 800), **fields):
    """Ash County, with a point for each of these numbers on Birch County's Elm Street."""
    county = Dataset("Ash County").boundary("Ash", (0, 0, border, 1000))
    for number in range(1, 41):
        county.address(number, "Main", (100 + 10 * number, 200))
    for number in numbers:
        county.address(number, "Elm", position, **IN_BIRCH | fields)
    return county


def birch(evens=(100, 298), border=1000):
    """Elm Street has points only for its odd numbers."""
    county = Dataset("Birch County").boundary("Birch", (border, 0, 9000, 1000))
    towns = {"IncMuni_L": "Birchton", "IncMuni_R": "Birchton"}
    county.road("Elm", [(1030, 100), (1030, 900)], (101, 299), evens, **towns)
    for block in range(1, 61):
        line = [(2000 + 100 * block, 500), (2100 + 100 * block, 500)]
        county.road("Oak", line, (100 * block + 1, 100 * block + 99), **towns)
    for number in range(101, 141, 2):
        county.address(number, "Elm", (1010, 4 * number - 300), Inc_Muni="Birchton")
    return county


@pytest.fixture
def judge(bench):
    def reasons(new_ash, new_birch=None, live_ash=None):
        accepted = {"ash": ash(), "birch": birch()}
        before = accepted | {"ash": live_ash or ash()}
        after = {"ash": new_ash, "birch": new_birch or birch()}
        return "\n".join(bench.reasons(before, after, accepted))

    return reasons


def test_points_for_the_numbers_of_a_neighbours_range(judge, tmp_path):
    reasons = judge(ash(EVENS))
    assert "birch already has, and so takes the calls of at least 40 addresses from" in reasons
    assert "the PSAP agency Birch (the limit is 4); those of 110 Elm Street" in reasons
    assert reasons.endswith("would go to Ash")

    place = {"country": "US", "A1": "NE", "A2": "Birch County", "A3": "Birchton"}
    call = civic(**place, RD="Elm", STS="Street", HNO=110)
    birch().write(tmp_path / "birch")
    assert County(tmp_path).load().find(call).name == "Birch"
    ash(EVENS).write(tmp_path / "ash")
    assert County(tmp_path).load().find(call).name == "Ash"


def test_four_are_an_ordinary_edit_but_small_steps_add_up(judge):
    assert judge(ash(EVENS[:4])) == ""
    assert "at least 5 addresses" in judge(ash(EVENS[:5]))
    assert "last accepted" in judge(ash(EVENS[:6]), live_ash=ash(EVENS[:3]))


def test_a_few_are_found_among_many_new_addresses(judge):
    upload = ash(EVENS[:5])
    for number in range(1, 2000):
        upload.address(number, "Pine", (number / 4, 600))
    assert "at least 5 addresses" in judge(upload)


def test_range_inside_a_neighbours_range(judge):
    place = {"County_R": "Birch County", "IncMuni_R": "Birchton"}
    reasons = judge(ash().road("Elm", [(100, 800), (500, 800)], right=(150, 180), **place))
    assert "from the PSAP agency Birch (the limit is 0)" in reasons
    assert reasons.endswith("would go to no agency")


def test_points_that_take_effect_later(judge):
    date = iso_time(time.time() + 90 * 86400)
    assert judge(ash(EVENS, Effective=date)).startswith(f"from {date}, it adds addresses")


@pytest.mark.parametrize(
    "fields",
    [
        {"County": "Ash County", "Inc_Muni": "Ashton"},
        {"Inc_Muni": "Ashton"},
        {"position": (1500, 800)},
        {"position": (990, 300)},
    ],
    ids=["another county", "another town", "the same agency", "beside the road"],
)
def test_new_points_that_take_no_calls_wrongly(judge, fields):
    assert judge(ash(EVENS, **fields)) == ""


def test_annexation_in_which_the_neighbour_gives_the_addresses_up(judge):
    assert judge(ash(EVENS), birch(evens=(190, 298))) == ""


def test_points_and_roads_of_one_county_in_separate_sources(bench):
    roads = birch().boundary("Birch West", (0, 0, 1000, 1000))
    points = roads.empty_copy()
    points.features[POINTS] = roads.features.pop(POINTS)
    upload = points.copy()
    for number in EVENS:
        upload.address(number, "Elm", (300, 800), **IN_BIRCH)
    assert bench.reasons({"roads": roads, "pts": points}, {"roads": roads, "pts": upload}) == []

    # The same points are held if they come from another county's source.
    roads.remove([roads.agency("Birch West")])
    reasons = bench.reasons({"roads": roads, "pts": ash()}, {"roads": roads, "pts": ash(EVENS)})
    assert "roads already has" in reasons[0]
