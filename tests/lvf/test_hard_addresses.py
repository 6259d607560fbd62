"""Addresses that are easily sent to the wrong place, or to none, through every interface.

The county has the PSAPs West and East. Each town has a house in both, so that an address that is
not found has no route. Every case is a part of one county, which a real server serves.
"""

import shutil
from dataclasses import dataclass

import pytest
import shapely

from tests.support.county import DEMO, HOME, County
from tests.support.interfaces import Interfaces, as_line
from tests.support.lost import civic
from tests.support.nena import civic_in
from tests.support.servers import InProcess, Server

WEST, EAST = (500, 500), (1500, 500)
WEST_ROAD, EAST_ROAD = [(100, 500), (900, 500)], [(1100, 500), (1900, 500)]
TOWNS = (
    "Ashby",
    "Brill",
    "North Ashby",
    "Town of Corin",
    "Village of Corin",
    "Unincorporated",
    "Port Saint Lucy",
    "Dover",
    "Dover Township",
    "City of Orwell",
    "Orwell Township",
)


def place(town, code=None, post_office=None):
    """Return the place fields of an address point."""
    return {"Inc_Muni": town, "Post_Code": code, "Post_Comm": post_office}


def sides(town, code=None, **more):
    """Return the place fields of a centerline, with the same values on both sides."""
    fields = {"IncMuni": town, "PostCode": code, **more}
    return {f"{name}_{side}": text for name, text in fields.items() for side in "LR"}


def hard_county(folder):
    county = County(folder).boundary("West", (0, 0, 1000, 1000))
    county.boundary("East", (1000, 0, 12_000, 1000))
    ashby, in_ashby = place("Ashby", "74601"), sides("Ashby", "74601")
    for number, town in enumerate(TOWNS):
        county.address(2 * number + 1, "Anchor", WEST, **place(town))
        county.address(2 * number + 2, "Anchor", EAST, **place(town))

    def road(name, line, numbers, kind="Street", **fields):
        county.road(name, line, numbers, kind=kind, **in_ashby | fields)

    def house(number, name, position, kind="Street", **fields):
        county.address(number, name, position, kind, **ashby | fields)

    road("Main", WEST_ROAD, (100, 199))
    house(151, "Main", (1200, 500), **place("Brill", "74602"))
    house(151, "Pine", EAST, **place("Brill", "74602"))
    road("Elm", WEST_ROAD, (100, 199))
    road("Elm", EAST_ROAD, (200, 299), St_PreDir="North")
    house(151, "Post Office", EAST, "Road")
    road("Post", WEST_ROAD, (100, 199), "Road")
    road("Long", WEST_ROAD, (0, 99), "Road")
    road("Long", EAST_ROAD, (1200, 1299), "Road")
    house(20, "Market", EAST, LandmkName="Dollar General")
    road("Market", [(500, 480), (1900, 480)], (2, 30))
    road("Oak", WEST_ROAD, (100, 199), "Avenue")
    house(140, "Church", (900, 500), **place("Town of Corin", "74603"))
    road("Church", EAST_ROAD, (100, 199), **sides("Village of Corin", "74603"))
    rural = {"ESN": "601", "MSAGComm": "RURAL"}
    house(151, "School", WEST, "Road", **place("Unincorporated", "74601"), **rural)
    rural = sides("Unincorporated", "74602", ESN="602", MSAGComm="RURAL")
    road("School", [(9100, 500), (9900, 500)], (100, 199), "Road", **rural)
    road("Oak Ridge", WEST_ROAD, (100, 199), "Drive")
    house(112, "Oakridge", (1100, 500), "Drive")
    house(5, "Park", (990, 500), "Lane", Building="A", Unit="101")
    house(5, "Park", (1010, 500), "Lane", Building="B", Unit="201")
    road("Birch", WEST_ROAD, (100, 199), NGUID="birch")
    for name, dates in (
        ("Lapsed", {"Expire": "2020-01-01"}),
        ("Coming", {"Effective": "2090-01-01"}),
        ("Current", {}),
    ):
        alias = {"RCL_NGUID": "birch", "ASt_Name": name, "ASt_PosTyp": "Street"}
        county.add("StreetNameAliasTable", None, **alias, **dates)
    highway = {"St_PreTyp": "Highway"}
    house(4984, "6", WEST, None, St_PosDir="North", **highway)
    house(4984, "6", EAST, None, St_PosDir="South", **highway, **place("North Ashby"))
    house(4984, "7", WEST, None, St_PosDir="North", **highway)
    house(4984, "7", EAST, None, **highway, **place("North Ashby"))
    house(7030, "Broom", EAST, "Trail", **place("Unincorporated", "74605", "Garden"))
    house(1, "Rose", WEST, **place("Garden", "74605", "Garden"))
    house(12, "Old St Johns", WEST, "Road")
    house(1, "College", WEST, "Drive")
    house(1, "College", EAST, "Drive", LandmkName="Stadium")
    house(7, "Park", (990, 600), "Lane", Unit="Apartment 5")
    house(7, "Park", (1010, 600), "Lane", Unit="Lot 5")
    house(125, "Maple", WEST, Post_Comm="Ashby")
    house(125, "Maple", EAST, **place("Unincorporated", "74609", "Ashby"))
    house(None, "35", WEST, None, St_PreTyp="Interstate", Milepost="214")
    house(900, "35", EAST, None, St_PreTyp="Interstate", Milepost="221")
    house(12, "Old Saint Marys", EAST, "Road")
    house(424, "Cedar", EAST, **place("Port Saint Lucy"))
    house(10, "North Shore", EAST, "Drive")
    house(10, "West End", WEST, "Drive")
    house(30, "Mill", WEST, **place("Dover"))
    house(30, "Mill", EAST, **place("Dover Township"))
    # A point with no town takes it from the range that it lies along, and from no other.
    road("Ford", [(600, 500), (990, 500)], (100, 199), NGUID="ford")
    house(199, "Ford", (1010, 520), **place(None))
    house(151, "Ford", (1700, 900), **place(None))
    alias = {"RCL_NGUID": "ford", "ASt_Name": "Tanner", "ASt_PosTyp": "Road"}
    county.add("StreetNameAliasTable", None, **alias)
    road("Aspen", WEST_ROAD, (100, 199))
    road("Aspen", EAST_ROAD, (100, 199), St_PreDir="East")
    house(153, "Aspen", WEST, AddNum_Suf="E")
    road("Harbor", WEST_ROAD, (100, 199), None)
    house(5, "Vat", WEST)
    house(5, "Vat", EAST, Post_Code=None)
    house(17, "Kiln", WEST, "Lane", Unit="5")
    house(17, "Kiln", EAST, "Lane", Unit="Lot 5")
    road("South Fork", WEST_ROAD, (100, 199), "Road")
    road("Fork", EAST_ROAD, (100, 199), "Road", St_PreDir="South")
    house(77, "Lake", EAST, "Avenue")
    house(77, "Sørensen", EAST, "Road")
    house(77, "Peña", WEST, "Court")
    house(77, "Pena", EAST, "Court")
    house(700, "35", EAST, None, St_PreTyp="Interstate")
    house(240, "Chapel", EAST, "Road", **place("City of Orwell"))
    house(240, "Chapel", WEST, "Road", **place("Orwell Township"))
    house(242, "Chapel", EAST, "Road", **place("City of Orwell"))
    house(72, "Tower", WEST, "Road", Unit="Apartment 1")
    house(72, "Tower", WEST, "Road", Unit="Apartment 2", **place(None))
    for number in (74, 76, 78):
        house(number, "Tower", (980, 500), "Road")
    house(74, "Tower", (1020, 500), "Road", Unit="Apartment 2", Post_Code=None)
    house(76, "Tower", (1020, 500), "Road", LandmkName="Velodrome", **place(None))
    house(78, "Tower", (9000, 500), "Road", Unit="Apartment 2", **place(None))
    house(80, "Tower", WEST, "Road", Post_Comm="Ashby")
    house(80, "Tower", EAST, "Road")
    house(80, "Tower", EAST, "Road", Unit="Apartment 6")
    house(3, "Camp", WEST, "Road")
    house(3, "Camp", EAST, "Road", Unit="Cabin 4")
    for position, zone in ((WEST, "611"), (EAST, "612")):
        house(61, "Silo", position, "Road", ESN=zone, MSAGComm="RURAL")
    return county.write()


def address(number, name, kind="Street", **more):
    elements = {"HNO": number and str(number), "RD": name, "STS": kind, "A3": "Ashby", "A1": "NE"}
    return {element: text for element, text in (elements | more).items() if text}


@dataclass
class Case:
    """An address, as elements or as one line, and what every interface must say of it.

    `routes` lists the acceptable answers. A plus means "with a warning", and None means no route.
    `status` is the verdict on typed input. LoST, which is stricter, must find the address valid
    only if that verdict is "valid" and `is_spelled_as_the_data` is true.
    """

    name: str
    sent: dict | str
    routes: tuple
    status: str
    is_spelled_as_the_data: bool = True


NEVER_SILENT = ("West+", "East+", None)
CASES = [
    Case("a twin point in the next town", address(151, "Main", PC="74601"), ("West",), "valid"),
    Case("a town that the record contradicts", address(151, "Pine"), ("East+",), "invalid"),
    Case(
        "a town that the record contradicts, with its ZIP code",
        address(151, "Pine", PC="74602"),
        ("East+",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("a direction is no suffix", "151 N Elm St, Ashby", NEVER_SILENT, "invalid"),
    Case("a street's name is no unit", address(151, "Post Office", "Road"), ("East",), "valid"),
    Case(
        "a street's name is no unit on a line with no commas",
        "151 Post Office Road Ashby",
        ("East",),
        "valid",
    ),
    Case(
        "a street's name is no unit where the street lacks the number",
        "153 Post Office Road",
        NEVER_SILENT,
        "invalid",
    ),
    Case(
        "a thousands separator",
        address("1,205", "Long", "Road"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("a number with a space in it", address("1 205", "Long", "Road"), NEVER_SILENT, "invalid"),
    Case(
        "a landmark on another street",
        address(None, "Oak", "Avenue", LMK="Dollar General"),
        NEVER_SILENT,
        "invalid",
    ),
    Case(
        "a landmark at another address",
        address(151, "Oak", "Avenue", LMK="Dollar General"),
        ("West+",),
        "valid",
    ),
    Case(
        "a village beside a town", address(140, "Church", A3="Village of Corin"), ("East",), "valid"
    ),
    Case("a town beside a village", address(140, "Church", A3="Town of Corin"), ("West",), "valid"),
    Case(
        "a twin range in another ZIP code",
        address(151, "School", "Road", A3="Unincorporated", A2="Alder County"),
        ("West+",),
        "ambiguous",
    ),
    Case("an exact spelling first", address(112, "Oak Ridge", "Drive"), ("West",), "valid"),
    Case("the other exact spelling first", address(112, "Oakridge", "Drive"), ("East",), "valid"),
    Case(
        "a unit of another building",
        address(5, "Park", "Lane", BLD="A", UNIT="Unit 201"),
        NEVER_SILENT,
        "invalid",
    ),
    Case("an alias that has expired", address(151, "Lapsed"), (None,), "invalid"),
    Case("an alias that is not yet in force", address(151, "Coming"), (None,), "invalid"),
    Case("an alias that is in force", address(151, "Current"), ("West",), "invalid"),
    Case("the one exact reading", "4984 Hwy 6 North Ashby NE", ("West",), "valid"),
    Case("two exact readings", "4984 Hwy 7 North Ashby NE", (None,), "ambiguous"),
    Case(
        "a fallback against the first suggestion",
        address(7030, "Broome", "Trl", A3="Garden"),
        ("East+", None),
        "invalid",
    ),
    Case(
        "St before a name is no street",
        address(12, "Old Street Johns", "Road"),
        NEVER_SILENT,
        "invalid",
    ),
    Case("St before a name is Saint", address(12, "Old Saint Johns", "Road"), ("West",), "valid"),
    Case("another state after the town", "151 Pine St, Brill KS 74602", (None,), "invalid"),
    Case("another state after a comma", "151 Pine St, Brill, KS", (None,), "invalid"),
    Case("a longer name of a town", "151 Pine St, Old Brill", (None,), "invalid"),
    Case("a landmark chooses", address(1, "College", "Drive", LMK="Stadium"), ("East",), "valid"),
    Case("a lot", address(7, "Park", "Lane", UNIT="Lot 5"), ("East",), "valid"),
    Case("an apartment", address(7, "Park", "Lane", UNIT="Apartment 5"), ("West",), "valid"),
    Case("a unit with no type", address(7, "Park", "Lane", UNIT="#5"), (None,), "ambiguous"),
    Case(
        "a postal city",
        address(125, "Maple", PC="74609"),
        ("East", "East+"),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("the town itself", address(125, "Maple", PC="74601"), ("West",), "valid"),
    Case(
        "a milepost with a decimal",
        address(None, "35", None, STP="Interstate", MP="214.0"),
        ("West",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a milepost with an address number",
        address(None, "35", None, STP="Interstate", MP="221"),
        ("East",),
        "valid",
    ),
    Case(
        "St within a name",
        address(12, "Old St Marys", "Road"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("St within a town", "424 Cedar St, Port St. Lucy", ("East",), "valid"),
    Case(
        "a direction from a name",
        address(10, "Shore", "Drive", PRD="N"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a direction within a name",
        address(10, "W End", "Dr"),
        ("West",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a township",
        address(30, "Mill", A3="Dover Twp"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a township with its county",
        address(30, "Mill", A3="Dover Twp", A2="Alder County"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("the town beside the township", address(30, "Mill", A3="Dover"), ("West",), "valid"),
    Case("a point along its range", address(199, "Ford"), ("East",), "valid"),
    Case("a point far from its range", address(151, "Ford"), ("West+",), "valid"),
    Case(
        "a point far from its range, by the range's alias",
        address(151, "Tanner", "Road"),
        ("West+",),
        "invalid",
    ),
    Case("a letter for a digit", address("12O5", "Long", "Road"), ("East+", None), "invalid"),
    Case("two numbers", address("15to1205", "Long", "Road"), NEVER_SILENT, "invalid"),
    Case("a direction joined to the number", address("151E", "Aspen"), ("East+",), "invalid"),
    Case(
        "a point whose suffix looks like a direction",
        address("153E", "Aspen"),
        ("West",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("a short street type is no unit", "151 Harbor Slip Ln, Ashby", (None,), "invalid"),
    Case("a ZIP code that neither twin has", address(5, "Vat", PC="99999"), ("East+",), "valid"),
    Case("a bare unit beside a lot", "17 Kiln Ln #5, Ashby", ("West+",), "valid"),
    Case("another country", "151 Pine St, Brill, Ontario, Canada", (None,), "invalid"),
    Case(
        "an abbreviation as the whole name",
        address(77, "Lk", "Ave"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a letter with a stroke",
        address(77, "Sorensen", "Road"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case("a combining accent", address(77, "Pen\u0303a", "Court"), ("West", "West+"), "valid"),
    Case(
        "a bare name of both a city and a township",
        address(240, "Chapel", "Road", A3="Orwell"),
        NEVER_SILENT,
        "ambiguous",
    ),
    Case(
        "a bare name, where only the city has the address",
        address(242, "Chapel", "Road", A3="Orwell"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a unit with no town, beside one that has it",
        address(72, "Tower", "Road", UNIT="Apartment 2"),
        ("West", "West+"),
        "valid",
    ),
    Case(
        "a unit with no ZIP code, across the border from its building",
        address(74, "Tower", "Road", UNIT="Apartment 2", PC="74601"),
        ("East",),
        "valid",
    ),
    Case(
        "a landmark with no town, across the border from its building",
        address(76, "Tower", "Road", LMK="Velodrome"),
        ("East", "East+"),
        "valid",
    ),
    Case(
        "a unit with no town, far from the building",
        address(78, "Tower", "Road", UNIT="Apartment 2"),
        ("West+",),
        "valid",
    ),
    Case(
        "a wrong unit, where the building's points differ only in a blank",
        address(80, "Tower", "Road", UNIT="Apartment 9"),
        NEVER_SILENT,
        "invalid",
    ),
    Case(
        "an unlisted type of unit", address(3, "Camp", "Road", UNIT="Cabin 4"), ("East",), "valid"
    ),
    Case(
        "an unlisted type of unit between commas", "3 Camp Road, Cabin 4, Ashby", ("East",), "valid"
    ),
    Case("an unlisted type of unit with no town", "3 Camp Rd Cabin 4 74601", ("East",), "valid"),
    Case("a town before a short number is no unit", "3 Camp Rd, Omaha 681", (None,), "invalid"),
    Case(
        "a short title",
        address(140, "Church", A3="Vlg of Corin"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
    Case(
        "a title after the name",
        address(140, "Church", A3="Corin (Village)"),
        ("East",),
        "valid",
        is_spelled_as_the_data=False,
    ),
]


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hard")
    data = hard_county(folder / "data")
    with Server(folder / "server", data) as server:
        yield Interfaces(server, [data], folder)


def route_of(outcome):
    """Return the outcome in the notation of `Case.routes`."""
    if outcome.agency and outcome.is_warned:
        return f"{outcome.agency}+"
    return outcome.agency


def assert_everywhere(interfaces, case):
    is_line = isinstance(case.sent, str)
    typed = interfaces.line(case.sent if is_line else as_line(case.sent))
    lost = {}
    if not is_line:
        typed |= interfaces.columns(case.sent)
        lost = interfaces.lost(case.sent)
    routes = {name: route_of(outcome) for name, outcome in (typed | lost).items()}
    assert set(routes.values()) <= set(case.routes), routes
    (agency,) = {outcome.agency for outcome in (typed | lost).values()}
    assert {name: outcome.status for name, outcome in typed.items()} == dict.fromkeys(
        typed, case.status
    )
    if is_line:
        return
    is_valid = case.status == "valid" and case.is_spelled_as_the_data
    assert {outcome.status for outcome in lost.values()} == {
        None,
        "valid" if is_valid else "not valid",
    }
    # The conversion services cannot warn. They give the routed address, or nothing.
    if case.status != "valid":
        allowed = {None}
    elif agency in case.routes:  # It may route with no warning.
        allowed = {agency}
    else:
        allowed = {agency, None}
    assert interfaces.geocoded(case.sent) in allowed
    # An MSAG record has no landmark, so an address with one does not come back the same.
    if (record := interfaces.to_msag(case.sent)) and "LMK" not in case.sent:
        back = interfaces.from_msag(record)
        assert (back and interfaces.geocoded(civic_in(back))) in allowed, record


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(hard, case):
    assert_everywhere(hard, case)


def test_the_esn_and_zip_code_of_an_msag_record_choose_between_twins(hard):
    record = "DAT|HNO151|STNSCHOOL|STSRD|MCNRURAL|"
    for fields, code in (
        ("ESN602|ZIP74602|", "74602"),
        ("ESN601|", "74601"),
        ("ZIP74602|", "74602"),
    ):
        assert civic_in(hard.from_msag(record + fields))["PC"] == code
    assert hard.from_msag(record) is hard.from_msag(record + "ESN601|ZIP74602|") is None


def test_an_msag_record_that_is_not_one_address_converts_to_none(hard):
    assert hard.from_msag("DAT|HNO61|STNSILO|STSRD|MCNRURAL|ESN612|")
    assert hard.from_msag("DAT|HNO61|STNSILO|STSRD|MCNRURAL|") is None
    assert hard.from_msag("DAT|HNO151|STNSCHOOL|STSRD|MCNRURAL|ESN999|ZIP99999|") is None


def test_a_milepost_that_is_elsewhere_than_the_number_is_not_ignored(hard):
    sent = address(700, "35", None, STP="Interstate", MP="214")
    assert {route_of(each) for each in (hard.lost(sent) | hard.columns(sent)).values()} == {"East+"}


def test_elements_say_which_of_two_streets_is_meant_and_a_line_does_not(hard):
    for sent, agency in (
        (address(151, "South Fork", "Road"), "West"),
        (address(151, "Fork", "Road", PRD="South"), "East"),
    ):
        assert {each.agency for each in (hard.lost(sent) | hard.columns(sent)).values()} == {agency}
    assert {each.agency for each in hard.line("151 South Fork Road, Ashby").values()} == {None}


def test_a_letter_for_a_digit_is_suggested_as_the_digit(county):
    county.halves().road("Long", WEST_ROAD, (2, 98)).road("Long", EAST_ROAD, (1201, 1299))
    book = county.load().responder.validator.book
    assert book.suggest("12O5 Long St")[0]["HNO"] == "1205"
    assert book.validate({"HNO": 1205, "RD": "Long", "STS": "Street", "PC": None})


def test_a_landmark_gets_no_boundary_of_its_whole_street(hard):
    sent = address(None, "Market", LMK="Dollar General")
    reply = hard.server.find(civic(**sent), serviceBoundary="value")
    assert (reply.outcome, reply.text("serviceBoundary")) == ("East", None)


def test_no_boundary_takes_in_a_twin_that_has_the_town_as_its_post_office(hard):
    reply = hard.server.find(civic(**address(125, "Maple")), serviceBoundary="value")
    assert (reply.outcome, reply.text("serviceBoundary")) == ("West", None)


MILTON = {"HNO": "100", "PRD": "North", "RD": "Main", "STS": "Street", "A3": "Milton"}


def served(serve, tmp_path, *data):
    return Interfaces(serve(*data), data, tmp_path)


def test_addresses_and_boundaries_in_two_archives(serve, tmp_path):
    for name, patterns in (("addresses", ("Site*", "Road*")), ("boundaries", ("*Polygon*",))):
        (tmp_path / name).mkdir()
        for path in (path for pattern in patterns for path in DEMO.glob(pattern)):
            shutil.copy(path, tmp_path / name)
        shutil.make_archive(tmp_path / "data" / name, "zip", tmp_path / name)
    case = Case("no county", MILTON, ("Alder County 911",), "valid")
    assert_everywhere(served(serve, tmp_path, tmp_path / "data"), case)


@pytest.mark.parametrize(
    ("position", "route"),
    [
        ("-99.839,41.281", "Alder County 911"),  # along Fairview's own North Main Street
        ("-99.848,41.275", "Alder County 911+"),  # elsewhere in Fairview
    ],
)
def test_a_twin_with_no_town_in_another_source(serve, tmp_path, position, route):
    extra = tmp_path / "extra.csv"
    header = "LON,LAT,NUMBER,STREET,CITY,DISTRICT,REGION,POSTCODE"
    extra.write_text(f"{header}\n{position},100,North Main Street,,,,\n")
    book = InProcess(DEMO, extra).responder.validator.book
    assert len([index for index in book.indexes if index.places]) == 2, "the row was not loaded"
    interfaces = served(serve, tmp_path, DEMO, extra)
    assert interfaces.server.find(civic(**MILTON | {"A3": None})).error == "notFound"
    assert_everywhere(interfaces, Case("Milton", MILTON, (route,), "valid"))
    assert interfaces.server.find(civic(**MILTON | {"A3": "Omaha"})).error == "notFound"


def test_roads_with_no_town_beside_a_city_outline_with_no_county(serve, county, tmp_path):
    county.halves().road("Elm", WEST_ROAD, (100, 198))
    county.add("A3Polygon", shapely.box(0, 0, 2000, 1000), Inc_Muni="Milton")
    sent = {"HNO": "150", "RD": "Elm", "STS": "Street", "A3": "Milton"}
    case = Case("Milton", sent, ("West", "West+"), "valid")
    assert_everywhere(served(serve, tmp_path, county.write()), case)


@pytest.mark.parametrize("town", [None, "Zed"])
def test_town_limits_place_the_addresses_that_give_no_town(serve, county, tmp_path, town):
    county.address(1, "Unrelated", (30_000, 500), Inc_Muni=town)
    county.halves().road("Fir", WEST_ROAD, (100, 198)).road("Fir", EAST_ROAD, (100, 198))
    county.address(5, "Hop", WEST).address(7, "Hop", (990, 500))
    county.add("A3Polygon", shapely.box(0, 0, 1000, 1000), Inc_Muni="Ashby")
    county.add("A3Polygon", shapely.box(1000, 0, 2000, 1000), Inc_Muni="Brill")
    interfaces = served(serve, tmp_path, county.write())
    for case in (
        Case("a twin in one town", address(150, "Fir"), ("West",), "valid"),
        Case("a twin in the other town", address(150, "Fir", A3="Brill"), ("East",), "valid"),
        Case("the wrong town", address(5, "Hop", A3="Brill"), ("West+",), "invalid"),
        Case(
            "too near the limit to tell", address(7, "Hop", A3="Brill"), ("West", "West+"), "valid"
        ),
    ):
        assert_everywhere(interfaces, case)
    sent = address(5, "Hop", A3="Brill")
    assert interfaces.server.validate(**sent, A2="Alder County").invalid == {"A3"}
    # Brill's limits name no county, so the town alone finds this county only if it names no towns.
    if town is None:
        assert interfaces.server.validate(**sent).invalid == {"A3"}


def test_an_unknown_zip_code_does_not_choose_the_county_that_has_none(county):
    county.halves().address(31, "Kay", EAST, Post_Code="74601")
    ecrf = county.address(37, "Kay", WEST, County="Birch County").load()
    assert ecrf.find(civic(HNO=31, RD="Kay", STS="Street", PC="90210")).error == "notFound"


def test_a_needed_unit_is_needed_whatever_the_options(serve, county):
    county.halves().address(5, "Main", WEST, Inc_Muni="Ashby")
    for unit in "12":
        county.address(5, "Main", WEST, Unit=unit)
    server = serve(county.write(), config="[validation]\nunit_needed = true")
    sent = civic(**HOME, **address(5, "Main", A1=None))
    for boundary in ("reference", "value"):
        reply = server.find(sent, validateLocation="true", serviceBoundary=boundary)
        assert (reply.name, reply.invalid) == ("West", {"UNIT"})


def test_an_address_that_no_psap_serves_is_invalid(serve, county, tmp_path):
    data = county.halves().address(5, "Main", (5000, 500), Inc_Muni="Ashby").write()
    server = serve(data, config='[[routing.default_routes]]\nuri = "sip:default@example.org"')
    assert server.validate(**address(5, "Main")).invalid == {"HNO"}
    outcomes = Interfaces(server, [data], tmp_path).line("5 Main St, Ashby")
    assert {outcome.status for outcome in outcomes.values()} == {"invalid"}


def test_an_alias_table_in_a_source_of_its_own(serve, county, tmp_path):
    county.halves().road("Main", WEST_ROAD, (100, 198), NGUID="road-1", **sides("Ashby"))
    county.address(1, "Far", EAST, Inc_Muni="Ashby", LandmkName="Mill", NGUID="point-1")
    aliases = County(tmp_path / "aliases")
    aliases.add("StreetNameAliasTable", None, RCL_NGUID="road-1", ASt_Name="Old", ASt_PosTyp="Road")
    aliases.add("LandmarkNameCompleteAliasTable", None, SSAP_NGUID="point-1", CLNAlias="Granary")
    server = serve(county.write(), aliases.write())
    assert server.find(civic(**address(150, "Old", "Road"))).outcome == "West"
    reply = server.validate(LMK="Granary", A3="Ashby")
    assert (reply.outcome, reply.invalid, reply.similar[0]["LMK"]) == ("East", {"LMK"}, "Mill")
    assert "stray-alias" not in str(server.status()["findings"])


@pytest.mark.parametrize(
    ("road", "outcome"), [("RCL1@alder.example", "West"), ("RCL1", "notFound")]
)
def test_an_alias_beside_other_roads_is_lent_only_by_an_nguid(
    serve, county, tmp_path, road, outcome
):
    county.halves().road("Main", WEST_ROAD, (100, 198), NGUID=road, **sides("Ashby"))
    other = County(tmp_path / "other").road("Far", EAST_ROAD, (2, 8), NGUID="2", **sides("Ashby"))
    other.add("StreetNameAliasTable", None, RCL_NGUID=road, ASt_Name="Old", ASt_PosTyp="Road")
    server = serve(county.write(), other.write())
    assert server.find(civic(**address(150, "Old", "Road"))).outcome == outcome
    assert ("stray-alias" in str(server.status()["findings"])) == (outcome == "notFound")


def test_a_warning_reads_the_same_however_a_building_is_divided_among_sources(tmp_path):
    def warnings(*counties):
        counties[0].halves().address(3, "Main", WEST, Inc_Muni="Ashby", Building="A")
        counties[-1].address(3, "Main", (600, 500), Inc_Muni="Ashby")
        ecrf = InProcess(*(county.write() for county in counties))
        sent = address(3, "Main", HNS="A", BLD="B")
        return ecrf.responder.validator.book.search(sent, 0).degraded_reasons

    whole, first, second = (County(tmp_path / name) for name in ("whole", "first", "second"))
    assert warnings(whole) == warnings(first, second) != ()


def test_thousands_of_stacked_points_are_one_address(serve, county):
    """This checks only the answers. The benchmark measures how long they take."""
    for unit in range(2400):
        county.address(5, "Main", WEST, Inc_Muni="Ashby", Unit=f"Unit {unit}")
    server = serve(county.halves().write())
    for unit, invalid in ((None, set()), ("Unit 1200", set()), ("Unit 9999", {"UNIT"})):
        reply = server.validate(**address(5, "Main", UNIT=unit))
        assert (reply.name, reply.invalid) == ("West", invalid)
