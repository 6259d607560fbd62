"""Units, names and boxes may stand anywhere in a line, and never make it another address."""

import sys

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from lvf.text.keys import tokens
from lvf.text.lines import MAX_LINE_LENGTH, MAX_WORDS, line_readings
from lvf.text.streets import split_street
from tests.support.book import BRILL, book_of, valid_as

ELM = {"RD": "Elm", "STS": "Street"}
TOWER = {"RD": "Tower", "STS": "Road", "HNO": 72}
HOUSES = [
    ELM,
    {"RD": "Post", "STS": "Street", "HNO": 490},
    TOWER | {"UNIT": "2"},
    TOWER | {"UNIT": "2B"},
    TOWER | {"UNIT": "BSMT"},
    TOWER | {"UNIT": "101", "BLD": "A"},
    TOWER | {"UNIT": "101", "BLD": "B"},
    TOWER | {"UNIT": "FL 3"},
    {"RD": "Front", "STS": "Street"},
    {"RD": "Box Elder", "STS": "Lane"},
    {"RD": "Lake"},
    {"RD": "Lake Front", "STS": "Drive", "HNO": 5},
    {"RD": "Main", "STS": "Street", "HNO": 9, "LMK": "City Hall"},
    {"RD": "Kendall", "STS": "Square", "HNO": 1},
    {"RD": "Pine", "STS": "Street"} | BRILL,
    {"RD": "Oak", "STS": "Street", "POD": "Northwest"},
    {"RD": "Oak", "STS": "Street"},
    {"RD": "Kendall", "STS": "Square", "HNO": 21},
    {"RD": "Pilgrim", "STS": "Road", "HNP": "W156 N", "HNO": 8480},
    {"RD": "82nd", "STS": "Street", "HNP": "37-", "HNO": 12},
    {"STP": "Calle", "RD": "Fortaleza", "HNO": 255},
    {"RD": "Fifth", "STS": "Avenue", "A3": "New York", "A1": "NY", "PC": "10118"},
]
BOOK = book_of(*HOUSES)
PLACES = ("", ", Ashby", ", Ashby, OK 74601", " Ashby OK 74601", " Ashby Okla", " 74601")


AFTER_THE_STREET = """
Rear; Bsmt; Dept 9; Apt 2 B; , Rear; (rear); - Unit 4; #4; Apt. #4; Apt.4; Ste200; 2nd Floor;
, 2nd Fl; Second Floor; Fl 2; 2FL; Ground Floor; Lower Level; 1st Fl Rear; Bldg 2 Apt 5;
Apt 5 Bldg 2; , Suite 200, Room 4, Floor 2; East Wing Rm 12; 5B; B; , 5B; Suites 200 & 201;
Suite 200 Dept 9; Apt; No. 5; Penthouse; Mail Stop 12; PO Box 5; , P.O. Box 12345; PMB 7; Box #5;
c/o John Smith; , Attn: Billing Dept; , Acme Corp; Acme Widgets Inc; , Acme, Inc.;
Suite 5 c/o Acme Corp; 15th Floor South,; Suite 100 200; Store 5; 2nd; Garden Apt; /PO Box 5;
2d Floor; Thirty-Fourth Floor; 1st & 2nd Fl; LL; Concourse Level; Piso 2; Flat 2; CN 1234;
100 Elm St; , 100 Elm St Apt 2; , c/o Local 12
"""
BEFORE_THE_NUMBER = """
Apt 5; Apt 5,; #5; Suite 200 -; 2nd Floor,; Rear; Bldg 2 Apt 5; 5B,; Acme Corp; Acme Corp,;
7-Eleven; 3M Company,; Fire Station 2; Police Department; Acme Building; Acme Suite 4;
c/o John Smith; C/O Acme, Inc.,; Attn: Jane Ashby,; PO Box 5; P.O. Box 5,; RR 2 Box 152,;
Acme Corp, Attn: Jane, PO Box 5,; Bank of Oklahoma; 2 Prudential Plaza,; Main Street Cafe;
Harris Bank Bldg; c/o Fire Station 2; Comfort Suites; Bank of the West; Ship to; Acme at;
SMITH JOHN W; 12 Oak Street LLC,; Pier 1 Imports
"""


@pytest.mark.parametrize(
    "line",
    [
        *(f"100 Elm St {after.strip()}" for after in AFTER_THE_STREET.split(";")),
        *(f"{before.strip()} 100 Elm St" for before in BEFORE_THE_NUMBER.split(";")),
        "100 Apt 5 Elm St",
        "100 Rear Elm St",
        "#100 Elm St",
        "No. 100 Elm St",
        "100Elm St",
        "100, Elm St",
    ],
)
def test_a_line_is_valid_as_its_street_address(line):
    for place in PLACES:
        assert valid_as(BOOK, line + place) == 0, line + place


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("100 Elm St, Ashby, OK 74601 Apt 5", 0),
        ("100 Elm St, Ashby Apt 5, OK", 0),
        ("100 Elm St\nAshby OK74601", 0),
        ("100 Elm St, Ashby, OK 74601 1234", 0),
        ("100 Elm St, Ashby, OK 74601, c/o John Smith", 0),
        ("100 Elm St, Ashby, OK 74601 (Acme Widgets)", 0),
        ("100 Elm St Four Corners OK 74601", 0),
        ("490 Post Street Dept 9", 1),
        ("72 Tower Rd Apt 2", 2),
        ("72 Tower Rd Apt 2 B Ashby", 3),
        ("Unit 2-B, 72 Tower Rd", 3),
        ("72 Tower Rd Room 2B", 3),
        ("72 Tower Rd 2nd Floor Apt 2 Rear", 2),
        ("72 Tower Rd Basement", 4),
        ("Bldg A, 72 Tower Rd #101", 5),
        ("Bldg B #101 72 Tower Rd", 6),
        ("Acme 72 Tower Rd Suite 101 Building B", 6),
        ("72 Tower Rd, 3rd Floor", 7),
        ("100 Front St Rear", 8),
        ("100 Box Elder Ln Box 5", 9),
        ("Joe's Diner, 9 Main St", 12),
        ("City Hall 9 Main St", 12),
        ("One Kendall Sq", 13),
        ("Acme, One Kendall Square, Ashby", 13),
        ("100 Oak St, N.W., Ashby", 15),
        ("100 Oak St - NW Apt 2", 15),
        ("100 Oak St, NW Ashby", 15),
        ("Acme #2B, 72 Tower Rd", 3),
        ("Twenty One Kendall Sq", 17),
        ("W156 N8480 Pilgrim Rd", 18),
        ("W 156 N 8480 Pilgrim Rd", 18),
        ("37 - 12 82 St", 19),
        ("37-12 82st, Ashby", 19),
        ("Calle Fortaleza 255, Ashby", 20),
        ("Dollar General #4412, 72 Tower Rd Apt 2", 2),
        ("72 Tower Rd, A Bldg, Ste Ste 101", 5),
        ("100 Elm St, c/o Hart & Sons, Inc., Ashby", 0),
        ("100 Elm St<br>Ashby, OK 74601.0", 0),
        ("100 Elm St Ste Ashby OK", 0),
        ("100 Oak St NW Kiosk 7 Ashby OK", 15),
        ("37 12 82nd St", 19),
        ("Borough Hall 37 12 82nd St", 19),
        ("c/o R Singh 37 12 82nd St", 19),
        ("Apt 4 37 12 82nd St", 19),
        ("Acme W 156 N 8480 Pilgrim Rd", 18),
    ],
)
def test_a_line_is_valid_as_the_right_record(line, row):
    assert valid_as(BOOK, line) == row


@pytest.mark.parametrize(
    "line",
    [
        "N 100 Elm St",
        "Old 100 Elm St",
        "100 Lower Elm St",
        "100 Elm St Extension, Ashby",
        "100 Elm St, Extension, Ashby",
        "100 Elm St North Ashby OK 74601",
        "100 Elm St Mill Road, Ashby",
        "Highway 100 Elm St",
        "Apt 100 Elm St",
        "PO Box 100 Elm St",
        "PO Box 100, Ashby, OK 74601",
        "200 100 Elm St",
        "5 Birch St 100 Elm St",
        "100 Elm St Apt 2 South Ashby OK",
        "100 Elm St 2nd Fl West Ashby OK",
        "100 Elm St Upper Ashby OK",
        "100 Elm St, Ashby, BC",
        "100 Elm St, Ashby, Kansass",
        "100 Elm St 1/2, Ashby",
        "100 Elm St, Ashby, MA 2186",
        "100 Elm St, Ashby, 32570 FL",
        "100 Elm St, 490 Post St, Ashby",
        "72 Tower Rd Apt 9",
        "Apt 9, 72 Tower Rd",
        "Acme Suite 9 72 Tower Rd",
        "72 Tower Rd, Ashby Apt 9",
        "100 Elm St Apt 5 Brill",
        "100 Elm St Apt Brill OK",
        "100 Elm St c/o John Smith Brill OK",
        "100 Elm St c/o John Smith Omaha, OK",
        "100 Elm St c/o John Smith KS",
        "100 Elm St, Acme Corp Brill, OK",
        "100 Elm St, Acme Corp Omaha, OK",
        "100 Elm St Acme Corp Brill",
        "Acme 100 Elm St Ashby KS",
        "100 Elm St Rear Ashby OK 74602",
        "100 Elm St, Brill, Ashby, OK",
        "100 5th Ave, Albany, New York",
        "100 Oak St, SE Ashby, OK 74601",
        "Thirty One Kendall Sq",
        "39 - 12 82nd St, Ashby",
        "12 82nd St, Ashby",
        "Acme Corp, N 100 Elm St",
        "100 Elm St, PO Box 5, Omaha, OK 74699",
        "100 Elm St, PO Box 5, Ashby, OK 74602",
        "100 Elm St, PMB 5, Ashby, OK 74699",
        "72 Tower Rd, LL, Ashby",
        "Across from 100 Elm St",
        "2 miles north of 100 Elm St",
        "Barn behind 100 Elm St",
        "Next door to 100 Elm St",
        "Formerly 100 Elm St",
        "98 to 100 Elm St",
        "Junction 100 Elm St",
        "Parcel 100 Elm St",
        "100 & Elm St",
        "780 CR 4510, 100 Elm St",
        "100 Elm St, 1585 Broadway, Ashby",
        "100 Elm St By Pass Ashby OK",
        "100 Elm St, Cut Off, Ashby",
        "100 Elm St So, Ashby",
        "72 Tower Rd, Flat 9, Ashby",
        "72 Tower Rd Apt 2 3, Ashby",
    ],
)
def test_no_word_that_matters_is_set_aside(line):
    assert valid_as(BOOK, line) == "invalid"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("N 100 Elm St", 1),
        ("Acme Corp, N. 100 Elm St", 1),
        ("Acme Corp North 100 Elm St", "ambiguous"),
        ("c/o Al North 100 Elm St", "ambiguous"),
        ("SMITH JOHN N 100 Elm St", "ambiguous"),
        ("SMITH JOHN E 100 N Elm St", 1),
        ("Meyer Dairy, N 6411 Elm St", 3),
        ("Meyer Dairy N 6411 Elm St", "ambiguous"),
        ("0 N 530 Elm St", 4),
        ("Borough Hall 120 55 Elm St", "ambiguous"),
    ],
)
def test_what_stands_before_the_number_may_be_part_of_the_address(line, expected):
    houses = [{}, {"PRD": "North"}, {"HNO": 6411}, {"HNP": "N", "HNO": 6411}]
    houses += [{"HNP": "0N", "HNO": 530}, {"HNO": 55}, {"HNP": "120-", "HNO": 55}]
    assert valid_as(book_of(*(ELM | house for house in houses)), f"{line}, Ashby") == expected


@pytest.mark.parametrize(
    "line",
    [
        "School District #12, 100 Elm St",
        "Elks Lodge #12 100 Elm St",
        "100 Elm St Attn: Store #12",
        "100 Elm St, Attn: Receiving Dock 12",
    ],
)
def test_a_number_in_a_name_is_no_unit(line):
    assert valid_as(book_of(ELM, ELM | {"UNIT": "Apt 12"}), f"{line}, Ashby") == 0


def test_a_number_that_may_be_a_unit_or_a_store_gets_a_warning():
    match = book_of(ELM, ELM | {"UNIT": "12"}).search_typed({}, "Subway #12, 100 Elm St, Ashby")
    assert match.degraded_reasons == ("#12 was taken to be a unit",)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("100 Elm St Ste 5 N Ashby OK", "ambiguous"),
        ("100 Elm St Ste 5, N Ashby OK", 1),
        ("100 Elm St Ste 5 N Ashby OK 74609", 1),
        ("100 Elm St Ste 5 N, Ashby OK", 0),
        ("100 Elm St Ste 101 O Fallon OK", 2),
        ("72 Tower Rd Ste 2800 South Ashby OK", 3),
        ("72 Tower Rd FRNT 1 Ashby OK", 4),
        ("72 Tower Rd PH-B Ashby OK", 5),
        ("72-B Tower Rd, Ashby", 6),
        ("72-C Tower Rd, Ashby", "invalid"),
        ("72 Tower Rd, Mezz, Ashby", 7),
        ("Pier 1 Imports 72 Tower Rd, Ashby", 8),
    ],
)
def test_where_a_unit_ends(line, expected):
    houses = [ELM, ELM | {"A3": "North Ashby", "PC": "74609"}]
    houses += [ELM | {"A3": "O'Fallon", "PC": "74610", "UNIT": "Suite 101"}]
    houses += [TOWER | {"UNIT": unit} for unit in ("Suite 2800 South", "Front 1", "PH B", "B")]
    houses += [TOWER | {"FLR": "Mezzanine"}]
    assert valid_as(book_of(*houses, TOWER), line) == expected


def test_an_address_that_two_readings_make_ambiguous_has_both_suggested():
    book = book_of(ELM, ELM | {"A3": "North Ashby", "PC": "74609"})
    towns = {form["A3"] for form in book.suggest("100 Elm St Ste 5 N Ashby OK")}
    assert towns == {"Ashby", "North Ashby"}


@pytest.mark.parametrize(
    ("stored", "typed", "expected"),
    [
        ("Doctor Martin Luther King Junior", "MLK Jr", 0),
        ("MLK", "Martin Luther King", 0),
        ("John F Kennedy", "J.F.K.", 0),
        ("Robert F Kennedy", "JFK", "invalid"),
        ("Mary Lou Kelly", "MLK", "invalid"),
    ],
)
def test_famous_initials(stored, typed, expected):
    book = book_of({"RD": stored, "STS": "Boulevard"})
    assert valid_as(book, f"100 {typed} Blvd, Ashby") == expected


def test_a_zip_code_that_no_address_has_may_be_that_of_the_box():
    match = BOOK.search_typed({}, "100 Elm St, PO Box 5, Ashby, OK 74699-0005")
    assert BOOK.validate_search(match).complete["PC"] == "74601"
    assert match.degraded_reasons == ("74699-0005 was taken to be the box's ZIP code",)


def test_a_surname_does_not_choose_the_town():
    book = book_of(ELM, ELM | BRILL)
    assert valid_as(book, "100 Elm St c/o John Ashby") == "ambiguous"
    assert valid_as(book, "100 Elm St c/o John Smith Ashby") == 0


@pytest.mark.parametrize(
    ("state", "stored", "typed"),
    [("PR", "00909", "909"), ("MA", "02139", "2139"), ("MA", "02139", "21394307")],
)
def test_a_zip_code_that_lost_its_zeros(state, stored, typed):
    book = book_of(ELM | {"A1": state, "PC": stored})
    assert "PC" in book.validate(f"100 Elm St Ashby {state} {typed}").valid


@pytest.mark.parametrize(
    ("in_line", "in_column", "status"),
    [("Apt 2", "2", "valid"), ("Apt 2", "9", "invalid"), ("Apt 9", "2", "invalid")],
)
def test_a_unit_that_is_given_twice_must_agree(in_line, in_column, status):
    result = BOOK.standardize({"UNIT": in_column}, f"72 Tower Rd {in_line}, Ashby")
    assert result.status == status


def test_a_numbered_street_is_not_taken_for_a_house():
    assert valid_as(book_of({"RD": "E", "STS": "Street", "HNO": 12}), "E 12 St, Ashby") == "invalid"


def test_a_street_is_not_cut_short_to_make_a_unit():
    book = book_of({"RD": "Lake", "STS": "Street"})
    assert valid_as(book, "100 Lake Front, Ashby") == "invalid"
    book = book_of({"RD": "Lake"}, {"RD": "Lake Front", "HNO": 5})
    assert valid_as(book, "100 Lake Front, Ashby") == "invalid"


def test_a_name_is_unchecked_unless_the_data_has_it():
    assert "NAM" in BOOK.validate("Joe's Diner 9 Main St, Ashby").unchecked
    assert "LMK" in BOOK.validate("City Hall 9 Main St, Ashby").valid
    reasons = BOOK.search_typed({}, "City Hall 100 Elm St, Ashby").degraded_reasons
    assert reasons == ("the data has City Hall at another address",)


@pytest.mark.parametrize("padding", ["x " * MAX_WORDS, "x" * MAX_LINE_LENGTH])
def test_a_line_that_is_too_long_is_refused(padding):
    match = BOOK.search_typed({}, f"{padding} 100 Elm St, Ashby")
    assert not match.records
    assert "longer than" in match.search.reading.problems["RD"]


WORDS = """
100 5 2B 74601 1/2 Elm St N Ashby OK Apt # Suite Rear Floor 2nd Bldg PO Box c/o Attn Acme Inc , - (
Hwy US Co One No. B & Wing MM USA County Jr
"""
LABELS = {"floor", "bldg", "wing", "mm", "no", "apt", "suite", "building", "room"}


def is_ashby(element, name):
    return (element, name) == ("A3", "Ashby")


@seed(1)
@settings(max_examples=600, deadline=None)
@given(st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=12))
def test_no_reading_drops_a_word(words):
    line = " ".join(words)
    readings = line_readings(line, {}, is_ashby)
    assert readings
    for reading in readings:
        kept = set(tokens(" ".join(reading.sent.values())))
        assert set(tokens(line)) - LABELS - {"one", "2nd"} <= kept, reading.sent
    BOOK.validate(line)


def calls_to_parse(line):
    """Count the function calls, which stand for time but do not vary from run to run."""
    count = 0

    def profile(*_):
        nonlocal count
        count += 1

    line_readings(line, {}, is_ashby)  # This fills the caches.
    sys.setprofile(profile)
    try:
        line_readings(line, {}, is_ashby)
    finally:
        sys.setprofile(None)
    return count


@pytest.mark.parametrize(
    "pattern", ["Apt 5", "5 Elm", "Acme 5", "Rear 2B", "Apt 5 N , c/o Al", "St 5 - Box 5", "Hwy 5"]
)
def test_the_work_grows_no_faster_than_the_square_of_the_words(pattern):
    def line(count):
        return " ".join(["100", "Elm", *(pattern.split() * count)][:count])

    assert calls_to_parse(line(MAX_WORDS)) <= 16 * calls_to_parse(line(MAX_WORDS // 4))


# These streets and towns have words that are labels elsewhere.
ODD_STREETS = """
Lower Rd; Garden St; Left Fork Rd; Little Back Creek Rd; Upper Ridge; Front St W; N Front St;
Old Post Office Rd; Box Canyon; Care Way; Attention Ln; Unit Dr; Suite Ln; N Room Rd; Floor St;
W Side Ave; Church St; Company Rd; Mc Kinley Ave; No 9 Rd; Number 2 Rd; E Stop 11 Rd; Lot 7 Rd;
Level Green Rd; Red Wing Ave; Building 5 Rd; Old Tower Hill; Water Tower Pl; Lake Front;
Log Cabin 2; Space Center Blvd; Pier 39; Office Park Dr; Hangar One Rd; Twenty Mile Rd; 8 Mile Rd;
Mile 7 Rd; One Half Mile Rd; Virginia Ave; Avenue of the States; Avenue C; C St; O St; Avenue O;
Rue St Louis; Mail Route Rd; Drawer B Ln; County Road No 5; Township Road 12 N; E 1020 Rd;
24 1/2 Rd; Highway MM; Jones Jr Rd; Unit 5 Road; W Apartment Ln; Garden Level Ct;
Second Floor Way; MS Highway 7; FL 50
"""
ODD_TOWNS = """
Front Royal; Upper Marlboro; Garden City; Box Elder; Falls Church; Red Wing; Lower Burrell;
Tower City; Mc Lean; Ste Genevieve; Cabin John; Left Hand; Level Green; Indiana; De Kalb;
Ten Mile; Ninety Six; Red Bank; Seat Pleasant; Port Washington; South Side; Mexico; Office Hall;
Tower; Wing; North East
"""


@pytest.mark.parametrize(
    ("street", "elements"),
    [
        ("County Road N", {"STP": "County Road", "RD": "N"}),
        ("State Highway E", {"STP": "State Highway", "RD": "E"}),
        ("County Road 12 N", {"STP": "County Road", "RD": "12", "POD": "N"}),
        ("County Road North", {"RD": "County", "STS": "Road", "POD": "North"}),
        ("State St N", {"RD": "State", "STS": "St", "POD": "N"}),
    ],
)
def test_a_lettered_road_is_not_named_for_its_type(street, elements):
    assert split_street(street) == elements


@pytest.mark.parametrize("ending", ["Ave N", "Av E", "Pkwy S", "Trl S", "Rdg E", "Tpk E", "Dr N"])
def test_a_direction_is_not_run_into_the_type_before_it(ending):
    """Aven, Pkwys and Trls are the Postal Service's spellings of the types alone."""
    kind, direction = ending.split()
    oak = {"RD": "Oak", "STS": kind}
    for other in (oak, oak | {"POD": "West"}):
        assert valid_as(book_of(other), f"100 Oak {ending}") == "invalid"
        assert valid_as(book_of(other), {"HNO": "100", "RD": "Oak", "STS": ending}) == "invalid"
        assert valid_as(book_of(other, oak | {"POD": direction}), f"100 Oak {ending}") == 1


def test_northeast_is_not_taken_for_nebraska_where_the_data_has_no_state():
    book = book_of(ELM | {"POD": "South", "A1": None, "PC": None})
    assert valid_as(book, "100 Elm St NE") == valid_as(book, "100 Elm St NE 55424") == "invalid"
    assert valid_as(book, "100 Elm St S, NE") == valid_as(book, "100 Elm St NE 68801") == 0


def test_a_street_or_town_whose_name_looks_like_a_label():
    streets = [name.strip() for name in ODD_STREETS.split(";")]
    towns = [name.strip() for name in ODD_TOWNS.split(";")]
    houses = [split_street(name) | {"A1": "MS" if "MS" in name else "FL"} for name in streets]
    houses += [ELM | {"A3": name} for name in towns]
    book = book_of(*houses)
    failed = []
    for row, house in enumerate(houses):
        street = streets[row] if row < len(streets) else "Elm St"
        town, state = house.get("A3", "Ashby"), house.get("A1", "OK")
        for line in (
            f"100 {street}, {town}, {state} 74601",
            f"100 {street} {town} {state}",
            f"100 {street} Apt 4 {town} {state} 74601",
            f"Acme Corp 100 {street}, Suite 4, {town}",
        ):
            match = book.search_typed({}, line)
            if valid_as(book, line) != row or match.degraded_reasons:
                failed.append(line)
    assert not failed, "\n".join(failed)
