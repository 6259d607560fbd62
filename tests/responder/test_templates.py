"""A response template gives exactly the bytes that the ordinary writer gives."""

import random
import time
from itertools import product

import pytest

from ecrf.lost.read_request import read_request
from ecrf.lost.write_messages import ResponseWriter
from ecrf.responder.templates import ResponseTemplates
from tests.support.county import FAIRVIEW, HOME, County, at, degrees, demo_addresses
from tests.support.lost import EMS, FIRE, POLICE, SOS, VALIDATING, circle, civic, find_service, path
from tests.support.servers import InProcess

APARTMENTS = {**FAIRVIEW, "HNO": 210, "PRD": "North", "RD": "Elm", "STS": "Street"}
OPTIONS = ({}, {"validateLocation": "true"}, VALIDATING)


def checker(responder):
    """Return a function that says whether a template renders a request, and checks its bytes."""
    writer, now = ResponseWriter(responder.name), time.time()
    templates = ResponseTemplates(responder, writer)

    def has_template(body):
        if rendered := templates.render(responder.resolver.resolve(read_request(body), now)):
            assert rendered == writer.write(responder.respond(read_request(body), now)), body
        return bool(rendered)

    return has_template


def test_templates_agree_with_the_writer(demo):
    has_template, rng = checker(demo.responder), random.Random(8)
    spots = [(rng.uniform(-500, 17_000), rng.uniform(-500, 13_000)) for _ in range(1500)]
    kinds = (
        [at(*spot) for spot in spots],
        [circle(*degrees(*spot), 10 * 300 ** rng.random()) for spot in spots],
        [civic(**address) for address, _ in demo_addresses()],
        [
            civic(**APARTMENTS, UNIT=unit)
            for unit in ("Apartment 1A", "Apartment 3B", "1A", "Apartment 9")
        ]
        * 9,
    )
    for places in kinds:
        answered = 0
        for place in places:
            more, options = rng.choice(("", path("a.example"))), rng.choice(OPTIONS)
            body = find_service(place, rng.choice((SOS, POLICE, FIRE, EMS)), more, **options)
            answered += has_template(body)
        assert answered > len(places) / 5


def test_addresses_that_are_nearly_alike(county):
    """Each pair has one point on either side of a border."""
    county.halves()
    for north, (number, west, east) in enumerate(
        (
            (1, {}, {"AddNum_Suf": "A"}),
            (2, {"AddNum_Pre": "N"}, {"AddNum_Pre": "S"}),
            (3, {}, {"St_PosTyp": "St"}),
            (4, {}, {"St_Name": "MAIN"}),
            (5, {"Unit": "1"}, {"Unit": "2"}),
            (6, {}, {"Inc_Muni": "Easton"}),
            (7, {}, {"St_PreDir": "North"}),
            (8, {}, {"St_Name": "Oak"}),
        ),
        start=1,
    ):
        for across, own in ((500, west), (1500, east)):
            county.address(number, "Main", (across, 100 * north), **{"Inc_Muni": "Fairview"} | own)
    has_template, answered = checker(county.load().responder), set()
    variations = (
        {},
        {"HNS": "A"},
        {"HNP": "N"},
        {"STS": "St"},
        {"RD": "MAIN"},
        {"RD": "Oak"},
        {"UNIT": "1"},
        {"UNIT": "2"},
        {"A3": "Easton"},
        {"PRD": "North"},
    )
    for number, variation, options in product(range(1, 9), variations, OPTIONS):
        address = {**FAIRVIEW, "RD": "Main", "STS": "Street", "HNO": number} | variation
        if has_template(find_service(civic(**address), **options)):
            answered.add(number)
    assert answered == {1, 2, 5, 6, 7, 8}  # 3 and 4 are duplicates that route differently


@pytest.mark.parametrize("seed", range(12))
def test_crowded_counties(tmp_path, seed):
    """So few names and numbers that points, ranges, aliases and two counties' data all collide."""
    rng = random.Random(seed)
    names, towns, units = ("Main", "Oak", "MAIN"), ("Fairview", "Easton", None), (None, "1", "2")
    alder, birch = County(tmp_path / "alder").halves(), County(tmp_path / "birch", "Birch County")
    alder.boundary("North Fire", (0, 500, 2000, 1000), "fire")
    alder.boundary("South Fire", (0, 0, 1200, 490), "fire")

    def somewhere():
        return rng.uniform(0, 2000), rng.uniform(0, 1000)

    def seldom(*values):
        return rng.choice(values) if rng.random() < 0.12 else None

    for county in rng.choices((alder, birch), (4, 1), k=70):
        fields = {
            "Inc_Muni": rng.choice(towns),
            "County": rng.choice(("Alder County",) * 4 + ("Birch County",)),
            "Unit": seldom(*units) or seldom(*units),
            "AddNum_Suf": seldom("A"),
            "St_PreDir": seldom("North"),
            "Post_Code": seldom("68001", "68002"),
            "Post_Comm": seldom("Fairview", "Easton"),
            "LSt_Name": seldom("OAK", "MAIN"),
            "Expire": seldom("2020-01-01T00:00:00Z", "2090-01-01T00:00:00Z"),
            "Effective": seldom("2080-01-01T00:00:00Z"),
        }
        county.address(rng.randint(1, 12), rng.choice(names), somewhere(), **fields)
    for name in rng.sample(names, 2):
        sides = {f"IncMuni_{side}": rng.choice(towns) for side in "LR"}
        alder.road(name, [somewhere(), somewhere()], (1, 5), (2, 6), **sides)
    has_template, answered = checker(InProcess(alder.write(), birch.write()).responder), 0
    places = (
        FAIRVIEW,
        {**HOME, "A3": "Easton"},
        {**FAIRVIEW, "A2": None},
        {**FAIRVIEW, "PC": 68001},
    )
    for number, name, place, unit, service in product(
        range(1, 13), names, places, units, (SOS, FIRE)
    ):
        address = {**place, "RD": name, "STS": "Street", "HNO": number, "UNIT": unit}
        address = {element: text for element, text in address.items() if text}
        answered += has_template(find_service(civic(**address), service, **rng.choice(OPTIONS)))
    assert answered > 10
