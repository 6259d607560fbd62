"""The planned-changes extension, and Texas A&M's test 006 of it."""

import json
import time
from datetime import datetime

from tests.support.county import HOME
from tests.support.lost import CIVIC, VALIDATING, civic
from tests.support.servers import QUICK_RELOAD

DAY = 86400
MAIN = {**HOME, "RD": "Main", "STS": "Street"}


def in_days(days):
    return time.strftime("%Y-%m-%dT00:00:00Z", time.gmtime(time.time() + days * DAY))


def test_validation_as_of_a_date(county):
    change = in_days(10)
    county.halves().address(5, "Main", (500, 500), Expire=change).address(1, "Oak", (500, 500))
    ecrf = county.address(7, "Main", (500, 500), Effective=change).load()

    def valid(more):
        return [
            n for n in (5, 7) if ecrf.find(civic(**MAIN, HNO=n), more=more, **VALIDATING).is_valid
        ]

    assert [valid(f"<pc:asOf>{in_days(days)}</pc:asOf>") for days in (-5, 9, 10)] == [[5], [5], [7]]
    assert {ecrf.validate(**MAIN, HNO=n).text("revalidateAfter") for n in (5, 7)} == {change}
    usual = ecrf.validate(**MAIN | {"RD": "Oak"}, HNO=1).text("revalidateAfter")
    assert round((datetime.fromisoformat(usual).timestamp() - time.time()) / DAY) == 30


def get(server, route):
    response = server.http("GET", f"/LoST/v1/{route}")
    assert response.headers["Content-Type"].startswith("application/json")
    return json.loads(response.body) if response.status == 200 else response.status


def location_and_date(server, change_set_id):
    found = get(server, f"GetChangeSet?changeSetId={change_set_id}")
    assert found["changeSetId"] == change_set_id
    elements = found["partialLocationList"]
    assert {element["namespace"] for element in elements} == {CIVIC}
    location = {element["caType"]: element["value"] for element in elements}
    return location, found["changeSetEffective"]


def test_006_polling(serve, county, tmp_path):
    county.halves().address(5, "Main", (500, 500), Expire=in_days(90)).address(1, "Elm", (500, 500))
    arguments = (county.write(), "--state", tmp_path / "state")
    config = QUICK_RELOAD + "gate = 'off'"
    server = serve(*arguments, config=config)
    (first,) = get(server, "PlannedChangePoll")
    assert location_and_date(server, first) == (MAIN, in_days(90))
    assert get(server, "GetChangeSet?changeSetId=unknown") == get(server, "GetChangeSet") == 404

    with server.reloading():  # This change is planned later, but takes effect sooner.
        county.address(9, "Oak", (500, 500), Effective=in_days(30)).write()
    (second,) = get(server, f"PlannedChangePoll?changeSetId={first}")
    assert location_and_date(server, second) == (MAIN | {"RD": "Oak"}, in_days(30))

    with server.reloading():  # This change was not planned at all.
        del county.layers["SiteStructureAddressPoint"][1]
        county.write()
    (third,) = get(server, f"PlannedChangePoll?changeSetId={second}")
    assert location_and_date(server, third)[0] == MAIN | {"RD": "Elm"}
    server.stop()
    assert get(serve(*arguments, config=config), "PlannedChangePoll") == [first, second, third]


def test_annexation_of_many_streets_is_one_change_set(county):
    for street in range(40):
        county.address(5, f"Number {street}", (500, 500), Inc_Muni="Ash", Effective=in_days(30))
    (change_set,) = county.halves().load().snapshot.change_sets.values()
    assert change_set["location"] == HOME | {"A3": "Ash"}
