"""The templates for usual calls give the very bytes of the general path."""

import random
import time

from ecrf.lost.read_request import read_request
from ecrf.lost.write import ResponseWriter
from ecrf.routing.quick import QuickAnswers
from tests.support.county import FAIRVIEW, at, degrees, demo_addresses
from tests.support.lost import EMS, FIRE, POLICE, SOS, VALIDATING, circle, civic, find_service, path

APARTMENTS = {**FAIRVIEW, "HNO": 210, "PRD": "North", "RD": "Elm", "STS": "Street"}


def test_quick_answers_are_the_general_ones(demo):
    writer, rng, now = ResponseWriter(demo.responder.name), random.Random(8), time.time()
    quick = QuickAnswers(demo.responder, writer)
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
            more, options = rng.choice(("", path("a.example"))), rng.choice(({}, VALIDATING))
            body = find_service(place, rng.choice((SOS, POLICE, FIRE, EMS)), more, **options)
            if found := quick.answer(read_request(body), now):
                answered += 1
                assert found[0] == writer.write(demo.responder.respond(read_request(body), now))
        assert answered > len(places) / 5
