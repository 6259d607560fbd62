"""The gate checks every future date."""

import random
import re

import pytest
import shapely

from tests.support.county import LAYERS
from tests.support.data.uploads.counties import FORT, Dataset, four_psaps
from tests.support.data.uploads.ordinary import days_ahead


def plan_successor(county, name, day, days_late=0, **changes):
    zone = county.agency(name)
    layer = next(each for each in LAYERS.values() if zone in county.features[each])
    successor = zone.copy(NGUID=f"next {name}", Effective=days_ahead(day + days_late), **changes)
    zone.fields["Expire"] = days_ahead(day)
    county.features[layer].append(successor)
    return county


def test_successor_that_is_on_time_passes(judge, upload):
    assert judge(plan_successor(upload, "Fort", 100)) == ""


def test_harm_on_each_of_several_dates_is_given(judge, upload):
    plan_successor(upload, "Fort", 100, days_late=1)
    plan_successor(upload, "Lake Fire", 200, ServiceURI="sip:typo@example.org")
    plan_successor(upload, "Millbrook Police", 300, days_late=30)
    reasons = judge(upload)
    assert f"from {days_ahead(100)}, it removes the PSAP agency Fort" in reasons
    assert f"from {days_ahead(200)}, it changes the URI of the fire agency Lake Fire" in reasons
    assert re.search(f"from {days_ahead(300)}, it removes .* Millbrook Police", reasons)


def test_lapse_that_is_already_live_is_not_held_against_an_upload_unless_it_grows(bench):
    def lapsing(day, days_late):
        return plan_successor(four_psaps(), "Fort", day, days_late)

    assert bench.reasons(lapsing(100, 30), lapsing(100, 30).address(9999, "Ash", (9, 9))) == []
    assert bench.reasons(lapsing(100, 30), lapsing(110, 10)) == []
    assert bench.reasons(lapsing(100, 30), lapsing(99, 31))[0].startswith(f"from {days_ahead(99)}")
    assert bench.reasons(lapsing(100, 30), lapsing(100, 31))[0].startswith(
        f"from {days_ahead(130)}"
    )


@pytest.mark.parametrize(("days_late", "is_held"), [(0, False), (7, True)])
def test_planned_renaming(judge, upload, days_late, is_held):
    for layer in (upload.points, upload.roads):
        for feature in upload.within(FORT, layer):
            name, day = f"{feature.fields['St_Name']} Barracks", days_ahead(60 + days_late)
            layer.append(feature.copy(NGUID=f"new {feature.fields['NGUID']}", St_Name=name))
            layer[-1].fields["Effective"], feature.fields["Expire"] = day, days_ahead(60)
    reasons = judge(upload)
    assert (f"from {days_ahead(60)}, it loses 100.0% of the addresses" in reasons) == is_held
    assert bool(reasons) == is_held


def test_planned_twin_takes_a_route(judge, upload):
    twin = upload.within(FORT, upload.points)[0].copy(NGUID="twin", Effective=days_ahead(400))
    twin.shape = shapely.Point(100, 100)
    upload.points.append(twin)
    assert f"from {days_ahead(400)}, it leaves 1 address of the PSAP agency Fort" in judge(upload)


@pytest.mark.parametrize("seed", range(6))
def test_first_date_with_too_many_lapsed_addresses_against_counting_each_day(bench, seed):
    """Of 500 houses, 150 expire on a day of their own, and come back a few days later."""
    rng = random.Random(seed)
    lapses = {}
    for number in rng.sample(range(500), 150):
        start = rng.randint(2, 700)
        lapses[number] = range(start, start + rng.randint(0, 30 + 8 * seed))
    before, after = Dataset().halves(), Dataset().halves()
    for number in range(500):
        house = number + 1, f"Lane {'ABCDE'[number % 5]}", (4 * number + 2, 100 * (number % 5) + 50)
        before.address(*house)
        if number in lapses:
            after.address(*house, Expire=days_ahead(lapses[number].start))
            after.address(*house, Effective=days_ahead(lapses[number].stop))
        else:
            after.address(*house)

    lapsed = {day: sum(day in lapse for lapse in lapses.values()) for day in range(900)}
    expected = [
        f"from {days_ahead(day)}, it loses {count / 500:.1%} of the addresses of alder"
        for day, count in lapsed.items()
        if count > 10
    ]
    assert [reason.partition(" (")[0] for reason in bench.reasons(before, after)] == expected[:1]


def plan_annexation(county, days_late):
    piece = shapely.box(7000, 3600, 7200, 4000)
    for name, edit in (("Fort", shapely.union), ("East", shapely.difference)):
        plan_successor(county, name, 100, days_late)
        successor = county.zones("sos")[-1]
        successor.shape = edit(successor.shape, piece)
    return county


def test_planned_annexation_opens_no_gap(judge, upload):
    assert judge(plan_annexation(upload, days_late=0)) == ""


def test_ground_that_lapses_is_counted_once(judge, upload):
    assert "it loses 50.0% of the PSAP coverage" in judge(plan_annexation(upload, days_late=1))
