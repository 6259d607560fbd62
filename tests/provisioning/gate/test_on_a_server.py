"""A real server holds routine mistakes and takes routine edits, while calls keep their answers."""

import random
import shlex

import pytest

from tests.support.county import HOME, at
from tests.support.data.uploads import ordinary
from tests.support.data.uploads.counties import FORT, four_psaps
from tests.support.data.uploads.ordinary import days_ahead, moved
from tests.support.lost import civic
from tests.support.servers import QUICK_RELOAD, ecrf, eventually, repeatedly

PSAPS = ("West", "East", "Millbrook", "Fort")
URIS = tuple(f"sip:{name.lower()}@example.org" for name in PSAPS)


class Served:
    """A server of the county of four PSAPs, and a call by position and by address to each."""

    def __init__(self, serve, folder):
        county = four_psaps()
        self.data = folder / "data"
        county.write(self.data / "alder")
        self.server = serve(self.data, "--state", folder / "state", config=QUICK_RELOAD)
        self._uploads = 0
        houses = [county.within(county.agency(name).shape, county.points)[-1] for name in PSAPS]
        self._calls = [at(house.shape.x, house.shape.y) for house in houses]
        for fields in (house.fields for house in houses):
            street = {"RD": fields["St_Name"], "STS": fields["St_PosTyp"]}
            self._calls.append(civic(**HOME, **street, HNO=fields["Add_Number"]))

    def uris(self):
        return tuple(self.server.find(call).text("uri") for call in self._calls)

    def upload(self, county):
        """Write the layers beside the data, move them in, and return the reload's outcome."""
        self._uploads += 1
        written = county.write(self.data / f".upload{self._uploads}")
        with self.server.reloading() as reload:
            for path in written.iterdir():
                path.replace(self.data / "alder" / path.name)
        return reload["outcome"]


@pytest.fixture
def served(serve, tmp_path):
    return Served(serve, tmp_path)


def swap_uris(county):
    first, second = county.agency("Fort").fields, county.agency("Millbrook").fields
    first["ServiceURI"], second["ServiceURI"] = second["ServiceURI"], first["ServiceURI"]


def mistype_uri(county):
    county.agency("Fort").fields["ServiceURI"] = "sip:fort@exmaple.org"


def empty_uri(county):
    county.agency("Fort").fields["ServiceURI"] = ""


def delete_and_fill_the_hole(county):
    county.remove([county.agency("Fort")]).agency("East").shape |= FORT


def shift(features):
    for feature in features:
        feature.shape = moved(feature.shape, 300, angle=0.5)


def shift_points(county):
    shift(county.points)


def shift_all_layers(county):
    shift(county.points + county.roads + county.zones())


def swap_left_and_right(county):
    for fields in (road.fields for road in county.roads):
        for end in ("FromAddr", "ToAddr"):
            fields[f"{end}_L"], fields[f"{end}_R"] = fields[f"{end}_R"], fields[f"{end}_L"]


def lapse_for_a_month_among_30_other_dates(county):
    county.agency("Fort").fields["Expire"] = days_ahead(400)
    county.boundary("Fort", FORT, Effective=days_ahead(430))
    for house in range(30):
        day = days_ahead(15 + 29 * house)
        county.address(house + 1, "New", (100 + 10 * house, 20), Effective=day)


MISTAKES = {
    swap_uris: "it changes the URI of the PSAP agency Fort from sip:fort@example.org to sip:mill",
    mistype_uri: "to sip:fort@exmaple.org, for 1.20 km² with 16 addresses",
    empty_uri: "it leaves the PSAP agency Fort with no usable URI",
    delete_and_fill_the_hole: "it removes the PSAP agency Fort, which served 1.20 km² with 16",
    shift_points: "it shifts 100.0% of the addresses of alder (640 of 640",
    shift_all_layers: "it shifts the areas of 4 of the 4 PSAP agencies",
    swap_left_and_right: "it swaps the sides or the ends of 100.0% of the address ranges of alder",
    lapse_for_a_month_among_30_other_dates: f"{days_ahead(400)}, it removes the PSAP agency Fort",
}


def test_each_mistake_is_held_until_the_good_files_return(served):
    version = served.server.status()["version"]
    with repeatedly(served.uris, threads=1, pause=0.1) as answers:
        for mistake, reason in MISTAKES.items():
            county = four_psaps()
            mistake(county)
            assert served.upload(county) == "held", mistake.__name__
            status = served.server.status()
            assert reason in "\n".join(status["held"]["reasons"]), mistake.__name__
            assert status["version"] == version
        assert served.upload(four_psaps()) == "unchanged"
    assert set(answers) == {2 * URIS}


def test_every_reason_has_an_agency_and_a_command_that_works(served):
    county = four_psaps()
    delete_and_fill_the_hole(county)
    shift_points(county)
    swap_left_and_right(county)
    assert served.upload(county) == "held"
    held = served.server.status()["held"]
    assert len(held["reasons"]) > 3
    assert [reason for reason in held["reasons"] if " agency " not in reason] == []
    (command,) = {reason.partition("run: ecrf ")[2] for reason in held["reasons"]}
    assert ecrf(*shlex.split(command)).returncode == 0
    eventually(lambda: served.server.status()["version"] == held["version"])


def test_a_month_of_ordinary_edits_goes_live(served):
    county, rng = four_psaps(), random.Random(3)
    edits = (
        ordinary.new_houses,
        ordinary.new_subdivision,
        ordinary.renamed_streets,
        ordinary.demolitions,
        ordinary.small_annexation,
        ordinary.new_display_name,
    )
    with repeatedly(lambda: served.uris()[: len(PSAPS)], threads=1, pause=0.1) as answers:
        for edit in edits:
            edit(county, rng)
            assert served.upload(county) == "loaded", served.server.status()["held"]
    assert set(answers) == {URIS}
