"""One kind of fault does harm or none, by where it is planted in a clean county.

West and East meet at x = 1000. Main Street and its houses are all in West.
"""

import csv
import json
from typing import NamedTuple

import pytest
import shapely

from ecrf.quality import features
from tests.support.data.clean import CleanCounty
from tests.support.data.schemas import POINTS, ROADS
from tests.support.servers import checked_data, ecrf, eventually

WRONG, LOST, NONE = "wrong agency", "no route", "none"
ACROSS_THE_BORDER = [(800, 200), (1400, 200)]


def fire_hole(*box):
    def plant(county):
        del county.layers["FirePolygon"]
        area = shapely.box(0, 0, 2000, 1000) - shapely.box(*box)
        county.boundary("fire", area, "fire", NGUID="fire")

    return plant


def widen_west(metres, house=None):
    def plant(county):
        county.edit("west", (0, 0, 1000 + metres, 1000))
        if house:
            county.address(1, "Elm", house)

    return plant


def unplaced_point(number, street):
    def plant(county):
        county.address(number, street, (0, 0), NGUID="new", Inc_Muni="Unincorporated")
        county.layers[POINTS][-1] = (county.layers[POINTS][-1][0], None)
        county.block("Elm", ACROSS_THE_BORDER, 100, **RURAL)

    return plant


def unplaced_block(first):
    def plant(county):
        county.block("Elm", ACROSS_THE_BORDER, 100, **RURAL)
        county.block("Elm", [(0, 0), (1, 1)], first, **RURAL)
        county.layers[ROADS][-1] = (county.layers[ROADS][-1][0], None)

    return plant


def reversed_block(west):
    def plant(county):
        county.block("Elm", [(west - 200, 200), (west, 200)], 100)
        county.block("Elm", [(west + 400, 200), (west, 200)], 200)
        county.block("Elm", [(west + 400, 200), (west + 600, 200)], 300)

    return plant


def unreadable_range(line):
    def plant(county):
        county.block("Elm", line, 100)
        county.block("Elm", [(500, 100), (700, 100)], 200, ToAddr_L=0)

    return plant


def unplaced_psap(name):
    def plant(county):
        county.boundary(name, (0, 0, 1, 1))
        county.layers["PsapPolygon"][-1] = (county.layers["PsapPolygon"][-1][0], None)

    return plant


def blank_field(layer, field):
    def plant(county):
        county.layers[layer] = [(f | {field: None}, shape) for f, shape in county.layers[layer]]

    return plant


RURAL = {"IncMuni_L": "Unincorporated", "IncMuni_R": "Unincorporated"}


class Case(NamedTuple):
    name: str
    check: str
    plant: object
    harm: str
    addresses: int = 0
    advice: str = ""

    @property
    def counts_numbers(self):
        """The numbers of ranges count as addresses only in data that has no points."""
        return self.check in ("range-overlap", "line-direction", "zero-in-range") or (
            "has them" in self.name
        )


CASES = [
    Case("wide", "overlap", widen_west(20), WRONG),
    Case("a sliver of 2,000 m²", "overlap", widen_west(2), NONE, advice="sliver"),
    Case("a sliver with a house", "overlap", widen_west(2, house=(1001, 100)), WRONG, 1),
    Case("beyond the gap distance", "gap", fire_hole(1300, 300, 1700, 700), LOST),
    Case("nearest takes it", "gap", fire_hole(180, 450, 220, 550), NONE, 2, "nearest"),
    Case("a sliver", "gap", fire_hole(1300, 100, 1302, 900), NONE, advice="sliver"),
    Case("wide only at our edge", "gap", fire_hole(1850, 0, 2000, 1000), LOST),
    Case("holds houses", "no-uri", lambda c: c.edit("west", ServiceURI=None), LOST, 6, "Other"),
    Case(
        "inside another",
        "no-uri",
        lambda c: c.boundary("Campus", (180, 510, 260, 600), "police", ServiceURI=None),
        WRONG,
        1,
    ),
    Case(
        "expired",
        "no-uri",
        lambda c: c.boundary("Old", (0, 0, 500, 500), ServiceURI=None, Expire="2020-01-01"),
        NONE,
    ),
    Case(
        "displaces another",
        "bad-date",
        lambda c: c.boundary("Next", (0, 0, 300, 1000), Effective="soon"),
        WRONG,
        2,
    ),
    Case("displaces none", "bad-date", lambda c: c.edit("east", Effective="soon"), NONE),
    Case(
        "at one spot",
        "duplicate-address",
        lambda c: c.address(151, "Main", (201, 530)),
        NONE,
        1,
        "one spot",
    ),
    Case(
        "apart",
        "duplicate-address",
        lambda c: c.address(151, "Main", (250, 600)),
        NONE,
        1,
        "separate buildings",
    ),
    Case(
        "in two PSAPs",
        "duplicate-address",
        lambda c: c.address(151, "Main", (1500, 600)),
        LOST,
        1,
        "different agencies",
    ),
    Case(
        "in one PSAP",
        "range-overlap",
        lambda c: c.block("Oak", [(600, 100), (600, 300)], 100),
        NONE,
        50,
        "ranges are the same",
    ),
    Case(
        "in two PSAPs",
        "range-overlap",
        lambda c: c.block("Oak", [(1600, 100), (1600, 300)], 100),
        LOST,
        50,
    ),
    Case("in one PSAP", "line-direction", reversed_block(300), NONE),
    Case("over the border", "line-direction", reversed_block(800), WRONG, 100),
    Case("an alley", "no-range", lambda c: c.road("Back", [(9, 9), (9, 90)]), NONE, 0, "Alleys"),
    Case("between PSAPs", "crosses-boundary", lambda c: c.block("Elm", ACROSS_THE_BORDER, 1), NONE),
    Case("a range has it", "no-geometry", unplaced_point(151, "Elm"), NONE, 1),
    Case("nothing has it", "no-geometry", unplaced_point(951, "Elm"), LOST, 1),
    Case("another block has them", "no-geometry", unplaced_block(100), NONE),
    Case("nothing has them", "no-geometry", unplaced_block(900), LOST, 100),
    Case("its agency has others", "no-geometry", unplaced_psap("West"), NONE),
    Case("its agency's only one", "no-geometry", unplaced_psap("North"), WRONG),
    Case(
        "leaves a gap",
        "no-geometry",
        lambda c: unplaced_psap("North")(c.edit("east", (1000, 0, 2000, 500))),
        LOST,
    ),
    Case("its street routes", "zero-in-range", unreadable_range([(300, 100), (500, 100)]), NONE),
    Case("its street does not", "zero-in-range", unreadable_range(ACROSS_THE_BORDER), LOST, 1),
    Case("nearby", "no-route", lambda c: c.address(1, "Elm", (2500, 9)), LOST, 1, "Extend"),
    Case("far off", "no-route", lambda c: c.address(1, "Elm", (90_000, 9)), LOST, 1, "mistyped"),
    Case("the PSAP's", "missing-layer", lambda c: c.layers.pop("PsapPolygon"), LOST, 6),
    Case("a responder's", "missing-layer", lambda c: c.layers.pop("FirePolygon"), NONE),
    Case("a PSAP lapses", "upcoming-gap", lambda c: c.edit("west", Expire="2033-01-01"), LOST, 6),
]


@pytest.mark.parametrize("case", CASES, ids=[f"{case.check}, {case.name}" for case in CASES])
def test_harm_follows_the_calls(tmp_path, case):
    county = CleanCounty(tmp_path)
    case.plant(county)
    if case.counts_numbers:
        del county.layers[POINTS]
    report = checked_data(county.write())
    (finding,) = (finding for finding in report.findings if finding.check == case.check)
    assert (finding.harm, finding.addresses) == (case.harm, case.addresses)
    assert case.advice in finding.fix
    assert all(each.harm and each.effect and each.cause for each in report.findings)


def test_numbers_of_a_range_are_not_counted_as_addresses_where_there_are_points(tmp_path):
    county = CleanCounty(tmp_path).block("Oak", [(1600, 100), (1600, 300)], 100)
    (finding,) = (f for f in checked_data(county.write()).findings if f.check == "range-overlap")
    assert (finding.harm, finding.addresses) == (LOST, 0)
    assert "50 numbers with no address point" in finding.effect


def test_layer_with_no_uris_is_the_one_cause_of_all_its_unrouted_addresses(tmp_path):
    county = CleanCounty(tmp_path).address(1, "Elm", (1500, 9))
    county.edit("west", ServiceURI=None).edit("east", ServiceURI=None)
    findings = checked_data(county.write()).findings
    assert {f.cause for f in findings if f.is_harmful} == {"PsapPolygon has no usable URIs"}
    assert sum(f.addresses for f in findings if f.check == "no-route") == 7


@pytest.mark.parametrize(("layer", "harm"), [(POINTS, LOST), (ROADS, NONE)])
def test_layer_that_cannot_be_used_does_harm_unless_points_route_without_it(tmp_path, layer, harm):
    county = CleanCounty(tmp_path)
    blank_field(layer, "St_Name")(county)
    findings = checked_data(county.write(), data={"profile": "nena-006.2"}).findings
    whole_layer = ("unusable-layer", "schema-misfit")
    assert {f.harm for f in findings if f.check in whole_layer} == {harm}


def test_finding_of_harmful_and_harmless_features_is_split(tmp_path):
    county = CleanCounty(tmp_path).edit("ours", (0, 0, 1500, 1000))
    county.address(1, "Elm", (1800, 500), NGUID="covered").address(2, "Elm", (3000, 9), NGUID="not")
    findings = checked_data(county.write()).findings
    outside = [f for f in findings if (f.check, f.layer) == ("outside-provisioning", POINTS)]
    assert [(f.harm, f.severity, f.ids, f.count) for f in outside] == [
        (LOST, "critical", ("not",), 1),
        (NONE, "critical", ("covered",), 1),
    ]


def test_harm_is_found_among_faults_too_many_to_describe(tmp_path, monkeypatch):
    monkeypatch.setattr(features, "MAX_DESCRIBED", 1)
    county = CleanCounty(tmp_path)
    for number, east in ((150, 210), (151, 210), (250, 410), (351, 1500)):
        county.address(number, "Main", (east, 600))
    findings = checked_data(county.write()).findings
    duplicates = [f for f in findings if f.check == "duplicate-address"]
    assert (duplicates[0].harm, duplicates[0].ids) == (LOST, ("p351",))
    assert [f.harm for f in duplicates[1:]] == [NONE, NONE]


def test_ids_are_looked_up_in_their_own_source(tmp_path):
    folders = []
    for name, east in (("covered", 1800), ("uncovered", 3000)):
        county = CleanCounty(tmp_path / name).edit("ours", (0, 0, 1500, 1000))
        folders.append(county.address(1, name, (east, 9), NGUID="7").write())
    findings = checked_data(*folders).findings
    outside = [f for f in findings if (f.check, f.layer) == ("outside-provisioning", POINTS)]
    assert [f.harm for f in outside] == [LOST, NONE]


def test_data_with_no_boundaries_has_one_harm_and_says_why(tmp_path):
    county = CleanCounty(tmp_path).address(151, "Main", (1500, 600))
    county.layers = {name: county.layers[name] for name in (POINTS, ROADS)}
    report = checked_data(county.write())
    assert [(f.layer, f.addresses) for f in report.findings if f.is_harmful] == [("PsapPolygon", 7)]
    assert "no service boundaries" in next(report.notes())


def test_telephone_record_does_harm_only_if_its_call_is_lost(tmp_path):
    county = CleanCounty(tmp_path / "data").block("Elm", ACROSS_THE_BORDER, 100)
    ali = tmp_path / "ali.csv"
    ali.write_text("HNO,STN,STS,MCN\n901,OAK,ST,ASH\n901,ELM,ST,ASH\n", "utf-8")
    findings = checked_data(county.write(), ali=ali).findings
    harms = {f.cause: f.harm for f in findings if f.check == "ali-road-range"}
    assert harms == {"OAK ST, ASH": NONE, "ELM ST, ASH": LOST}


def faulty_county(folder):
    """A harmless critical sliver, a warning that loses calls, and two streets with no road."""
    county = CleanCounty(folder).edit("west", (0, 0, 1001, 1000))
    fire_hole(1300, 300, 1700, 700)(county)
    del county.layers["ProvisioningPolygon"]
    for number, street in enumerate(("Elm", "Fir", "Elm", "Fir", "Fir"), 1):
        county.address(number, street, (600, 600 + number))
    return county.write()


def test_reports_are_in_order_of_harm_and_grouped_by_cause(tmp_path):
    table = tmp_path / "report.csv"
    result = ecrf("check", faulty_county(tmp_path / "data"), "--json", "--report", table)
    report = json.loads(result.stdout)
    assert result.returncode == 1
    assert report["harm_counts"] == {WRONG: 0, LOST: 1, NONE: 7}
    assert [(c["check"], c["severity"], c["count"], c["addresses"]) for c in report["causes"]] == [
        ("gap", "warning", 1, 0),
        ("overlap", "critical", 1, 0),
        ("missing-layer", "warning", 1, 0),
        ("point-street", "warning", 3, 3),
        ("point-street", "warning", 2, 2),
    ]
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert list(rows[0])[-4:] == ["harm", "addresses", "cause", "effect"]
    assert [row["harm"] for row in rows] == [LOST] + 7 * [NONE]
    assert [row["cause"] for row in rows[3:]] == 3 * ["Fir Street, Ash"] + 2 * ["Elm Street, Ash"]


def test_server_ranks_its_findings_even_in_a_version_stored_without_harm(serve, tmp_path):
    data, state = faulty_county(tmp_path / "data"), tmp_path / "state"
    expected = [("gap", LOST), ("overlap", NONE), ("missing-layer", NONE)]

    def ranking(server):
        return [(finding["check"], finding["harm"]) for finding in server.status()["findings"]]

    server = serve(data, "--state", state)
    assert ranking(server) == expected
    server.stop()
    assert server.log.index("Harm: no route") < server.log.index("West overlap")

    (stored,) = state.glob("cache/*.harm*")
    stored.unlink()
    follower = serve("--state", state)
    assert ranking(follower) == [("overlap", None), ("gap", None), ("missing-layer", None)]
    serve(data, "--state", state)
    eventually(lambda: ranking(follower) == expected)
