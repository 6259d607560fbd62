"""The cause and the correction that a row gets, from local data and from a server alike."""

import time

import pytest

from ecrf.batch.chunks import RowAddress
from ecrf.batch.local import LocalValidator
from tests.support.county import County
from tests.support.servers import InProcess, Server
from tests.support.tables import local_results, remote_results, without_positions

ASHBY = {"Inc_Muni": "Ashby", "Post_Code": "74601"}
BRILL = {"Inc_Muni": "Brill", "Post_Code": "74602"}
RURAL = {"Inc_Muni": "Unincorporated", "Post_Code": "74609"}

NUMBER = "the address number is not in the data"
STREET = "the street name is not in the data"
TYPE = "the street's direction or type is not in the data"
TOWN = "the town is not in the data"
UNIT = "the unit, floor or building is not in the data"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    county = County(tmp_path_factory.mktemp("county")).halves()
    in_ashby = [
        (214, "Main", {}),
        (216, "Main", {}),
        (3090, "Main", {}),
        (90, "Main", {}),
        (3, "Main", {}),
        (123, "Cedar", {}),
        (40, "Cedar", {"AddNum_Suf": "A"}),
        (300, "5th", {"St_PreDir": "North"}),
        (302, "1st", {"St_PreDir": "South"}),
        (302, "5th", {"St_PreDir": "South"}),
        (10, "Lake", {}),
        (12, "Lane", {}),
        (20, "Elm", {}),
        (22, "Elm", {"St_PreDir": "North"}),
        (30, "Oak", {"St_PreDir": "North"}),
        (30, "Oak", {"St_PreDir": "South"}),
        (7, "Park", {"Unit": "Apartment 1"}),
        (7, "Park", {"Unit": "Apartment 2"}),
        (50, "F", {}),
        (60, "Mill", {}),
    ]
    for row, (number, name, fields) in enumerate(in_ashby):
        county.address(number, name, (500, 20 + 40 * row), **ASHBY, **fields)
    for row, (number, name) in enumerate([(8888, "Main"), (151, "Pine"), (60, "Mill")]):
        county.address(number, name, (1500, 100 + 300 * row), **BRILL)
    county.address(62, "Mill", (1500, 750), **BRILL)
    county.address(5, "Far", (9000, 9000), **BRILL)
    county.address(70, "School", (1800, 100), "Road", **RURAL, Post_Comm="Garden")
    county.address(80, "Ranch", (1800, 400), "Road", **RURAL)
    county.address(85, "Mesa", (1800, 600), "Road", Inc_Muni="Alder County", Post_Code="74609")
    county.address(95, "Butte", (1800, 800), "Road")
    sides = {"IncMuni_L": "Ashby", "IncMuni_R": "Ashby"}
    county.road("Willow", [(100, 100), (100, 900)], (101, 199), (100, 198), **sides)
    alias = {"RCL_NGUID": "RoadCenterLine-1", "ASt_PreTyp": "County Road", "ASt_Name": "7"}
    county.add("StreetNameAliasTable", None, **alias)
    for north, road_type in ((850, "State Highway"), (900, "United States Highway")):
        county.address(400, "9", (800, north), None, St_PreTyp=road_type, **ASHBY)
    folder = county.write()
    (folder / "aliases.csv").write_text(
        "element,alias,standard_name\nstreet,Route 66,Main Street\nunit,Penthouse,Apartment 2\n"
    )
    return folder


@pytest.fixture(scope="module")
def result_of(folder, tmp_path_factory):
    """Gives the local result of an address, having checked that a server gives the same."""
    local = InProcess(folder)
    with Server(tmp_path_factory.mktemp("server"), folder) as server:

        def result_of(address):
            results, warnings = local_results(local, address), []
            remote = remote_results(server.url, address, warnings=warnings)
            assert (remote, warnings) == (without_positions(results), [])
            return results[0]

        yield result_of


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("9999 Main St, Ashby", NUMBER),
        ("218 Main St, Ashby", NUMBER),
        ("132 Cedar St, Ashby", NUMBER),  # 123 is there.
        ("40B Cedar St, Ashby", NUMBER),  # 40A is there.
        ("214-216 Main St, Ashby", NUMBER),
        ("201 Willow St, Ashby", NUMBER),
        ("218 Mian St, Ashby", STREET),
        ("7 Park St Apt 3, Ashby", UNIT),
        ("7 Prak St Apt 3, Ashby", STREET),
        ("302 N 5th St, Ashby", None),  # South 1st and South 5th have the number.
        ("302 N 5th St, Ashbey", None),
        ("300 N 55th St, Ashby", STREET),
        ("12 Lake St, Ashby", NUMBER),  # Lane Street has the number.
        ("22 Elm St, Ashby", None),  # North Elm Street has the number.
        ("50 G St, Ashby", STREET),
        ("123 Ced Ave, Ashby", STREET),  # Cedar Street is suggested, but only as a last resort.
        ("8888 Main St, Ashby", None),  # Brill's Main Street has the number.
        ("8888 Mian St, Ashby", STREET),
        ("151 Pina St, Ashby", STREET),
        ("30 Oka St, Ashby", STREET),  # It could be North or South Oak Street.
        ("30 W Oak St, Ashby", TYPE),
        ("60 Mlil St, Alder County", STREET),  # Both towns have it.
        ("400 Hihgway 9, Ashby", None),  # It could be the state's or the nation's.
        ("218 Route 66, Ashby", None),
        ("400 KS-9, Ashby", None),
        ("99 Zebra St, 10 Lake St, Ashby", None),
        ("214 Main St " + "x " * 50, "the line is longer than 40 words or 500 characters"),
        ("Main St, Ashby", "the address number is missing"),
    ],
)
def test_another_house_is_no_correction(result_of, address, cause):
    result = result_of(address)
    assert result.status == "invalid"
    assert cause in (None, result.cause)
    assert not any(text for name, text in result._asdict().items() if name.startswith("corrected"))


@pytest.mark.parametrize(
    ("address", "cause", "correction"),
    [
        ("214 Mian St, Ashby", STREET, "214 Main Street, Ashby, NE 74601"),
        ("214 Main Ave, Ashby", TYPE, "214 Main Street, Ashby, NE 74601"),
        ("2l4 Main St, Ashby", NUMBER, "214 Main Street, Ashby, NE 74601"),
        ("40A Cedra St, Ashby", STREET, "40A Cedar Street, Ashby, NE 74601"),
        ("150B Wilow St, Ashby", STREET, "150B Willow Street, Ashby, NE"),
        ("30 N Oka St, Ashby", STREET, "30 North Oak Street, Ashby, NE 74601"),
        ("7 Prak St Apt 2, Ashby", STREET, "7 Park Street, Apartment 2, Ashby, NE 74601"),
        ("150 County Road 7, Ashby", STREET, "150 Willow Street, Ashby, NE"),
        ("214 Route 66, Ashby", STREET, "214 Main Street, Ashby, NE 74601"),
        (
            {"HNO": "7", "RD": "Park St", "UNIT": "Penthouse", "A3": "Ashby"},
            UNIT,
            "7 Park Street, Apartment 2, Ashby, NE 74601",
        ),
        ("151 Pine St, Ashby", TOWN, "151 Pine Street, Brill, NE 74602"),
        ("60 Mill St, Ashbey", TOWN, "60 Mill Street, Ashby, NE 74601"),
        ("60 Mlil St, Brill", STREET, "60 Mill Street, Brill, NE 74602"),
        (
            "62 Mill St, Brill 74699",
            "the ZIP code is not in the data",
            "62 Mill Street, Brill, NE 74602",
        ),
    ],
)
def test_the_same_house_is_a_correction(result_of, address, cause, correction):
    result = result_of(address)
    assert (result.status, result.cause, result.corrected_address) == ("invalid", cause, correction)
    assert result_of(correction).status == "valid"


@pytest.mark.parametrize(
    "address",
    [
        {"HNO": "3,090", "RD": "Main St", "A3": "Ashby"},
        {"HNO": "3090.0", "RD": "Main St", "A3": "Ashby"},
        "3,090 Main St, Ashby",
    ],
)
def test_number_with_a_thousands_separator(result_of, address):
    result = result_of(address)
    assert (result.status, result.corrected_number) == ("valid", "3090")


def test_correction_in_separate_columns(result_of):
    assert result_of("7 Prak St Apt 2, Ashby")[10:] == (
        "7",
        "Park Street",
        "Apartment 2",
        "Ashby",
        "Alder County",
        "NE",
        "74601",
    )


def test_ambiguous_address_lists_only_what_fits(result_of):
    result = result_of("60 Mill St, Alder County")
    assert (result.status, result.corrected_address) == (
        "ambiguous",
        "60 Mill Street, Ashby, NE 74601 or 60 Mill Street, Brill, NE 74602",
    )
    assert not any(result[10:])


def test_choices_that_differ_only_in_their_county_name_it(tmp_path):
    alder = County(tmp_path / "alder").halves().address(5, "Ranch", (500, 500), "Road")
    birch = County(tmp_path / "birch", "Birch County").address(5, "Ranch", (1500, 500), "Road")
    (result,) = local_results(InProcess(alder.write(), birch.write()), "5 Ranch Rd, NE")
    assert result.corrected_address == (
        "5 Ranch Road, NE (Alder County) or 5 Ranch Road, NE (Birch County)"
    )


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("5 Far St, Brill", "no route: no PSAP serves the address"),
        ("214 Main St, Ashby, KS", "outside our coverage: the state is not in the data"),
        ("214 Main St, Tulsa, OK 74103", "outside our coverage: the state is not in the data"),
        ("214 Main St, Ashby, Birch County", "outside our coverage: the county is not in the data"),
        ("214 Main St, Omaha, NE", "outside our coverage: the town is not in the data"),
        ("214 Main St, NE 68102", "outside our coverage: the ZIP code is not in the data"),
        (
            {"HNO": "214", "RD": "Main St", "A3": "Ashby", "country": "Canada"},
            "outside our coverage: the country is not in the data",
        ),
        ("214 Zebra St, Ashby", STREET),
    ],
)
def test_causes_that_are_no_mistake_in_the_address(result_of, address, cause):
    result = result_of(address)
    assert (result.status, result.cause, result.corrected_address) == ("invalid", cause, "")


@pytest.mark.parametrize(
    ("address", "correction"),
    [
        ("70 School Rd, Alder County", "70 School Road, Garden, NE 74609"),
        ("70 School Rd, Alder, NE 74609", "70 School Road, Garden, NE 74609"),
        ("80 Ranch Rd, Alder County", "80 Ranch Road, NE 74609"),
        ("85 Mesa Rd, NE 74609", "85 Mesa Road, NE 74609"),
        ("95 Butte Rd, Alder County", "95 Butte Road, NE"),
        ({"HNO": "80", "RD": "Ranch Rd", "A3": "Alder", "PC": "74609"}, "80 Ranch Road, NE 74609"),
    ],
)
def test_rural_address_has_its_postal_city_or_none(result_of, address, correction):
    result = result_of(address)
    assert (result.status, result.corrected_address) == ("valid", correction)
    assert result.corrected_city == ("Garden" if "Garden" in correction else "")
    assert result.corrected_county == "Alder County"
    again = result_of(correction)
    assert (again.status, again.latitude) == ("valid", result.latitude)


def test_name_and_box_are_not_part_of_the_correction(result_of):
    address = {"NAM": "Acme", "POBOX": "12", "HNO": "214", "RD": "Main St", "A3": "Ashby"}
    assert result_of(address).corrected_address == "214 Main Street, Ashby, NE 74601"


def test_a_distant_zip_code_with_no_state_gets_no_correction(result_of):
    assert result_of("214 Main St, Ashby 74610").corrected_address
    assert not result_of("214 Main St, Ashby 32570").corrected_address


def test_two_zip_codes_get_no_correction(folder):
    validator = LocalValidator(InProcess(folder).responder, "sos", time.time())
    (result,) = validator.results([RowAddress({"PC": "74602"}, "60 Mill St 74601")])
    assert (result.cause, result.corrected_address) == (
        "the ZIP code is given twice, with different values",
        "",
    )


def test_markup_in_an_address_stays_text(result_of):
    result = result_of({"HNO": "214", "RD": "Main St", "A3": "Ashby", "FLR": '<b a="&">é'})
    assert '<b a="&">é' in result.corrected_unit
