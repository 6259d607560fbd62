"""Ordinals, abbreviations, titles and initials do not prevent a match, and different names do."""

import pytest

from tests.support.book import ASHBY, book_of, rows_of, valid_as

STREETS = {
    "5th|Avenue": "5 Avenue; Fifth Ave; 05th Ave; 5 th Ave; 5TH AV; 5th Avn",
    "4th|Street": "04th St; 4 St; 004 Street; Fourth St.",
    "24th|Street": "24 St; Twenty-Fourth Street; twenty fourth st",
    "22|ST": "22nd St; 22d St; 22th St; Twenty Second Street",
    "101st|Place": "101 Pl; One Hundred First Pl; One Hundred and First Place",
    "Martin Luther King Junior|Boulevard": "Martin Luther King Jr Bl; Martin Luther King, Jr. Bl",
    "HANK AARON SR|DR": "Hank Aaron Senior Drive; Hank Aaron Sr. Dr",
    "Lewis & Clark|Trail": "Lewis and Clark Trl; Lewis&Clark Trail",
    "A and M|Road": "A & M Rd; A&M Road",
    "JEB Stuart|Road": "J.E.B. Stuart Rd; J E B Stuart Road",
    "W E B DuBois|Way": "WEB DuBois Way; W.E.B. Du Bois Wy",
    "Seven Mile|Road": "7 Mile Rd",
    "General Patton|Drive": "Gen. Patton Dr",
    "Spring Creek Mountain|Road": "Spg Crk Mtn Rd; Sprng Ck Mntn Road",
    "University Heights|Expressway": "Univ Hts Expy; University Hgts Exp",
    "Brighton 3rd|Street": "Brighton 3 St",
    "Martin|LA": "Martin Lane; Martin Ln",
    "Oak|CR": "Oak Cir; Oak Circle",
    "Ash|TR": "Ash Terrace; Ash Trail",
}


def street(text):
    name, kind = text.split("|")
    return {"RD": name, "STS": kind}


BOOK = book_of(*map(street, STREETS))


@pytest.mark.parametrize(("row", "forms"), list(enumerate(STREETS.values())), ids=list(STREETS))
def test_every_spelling_is_valid_as_its_own_street(row, forms):
    for form in forms.split("; "):
        assert valid_as(BOOK, f"100 {form}, Ashby, Okla. 74601") == row, form


@pytest.mark.parametrize(
    ("sent", "row"),
    [("5|Avenue", 0), ("04th|Street", 1), ("Martin Luther King Jr|Boulevard", 5)],
)
def test_lost_routes_another_spelling_and_suggests_the_stored_one(sent, row):
    match = BOOK.search(ASHBY | street(sent) | {"HNO": "100"})
    assert (rows_of(match.records), match.degraded_reasons) == ([row], ())
    assert BOOK.validate_search(match).invalid == ("RD",)
    assert next(BOOK.similar(match))["RD"] == street(list(STREETS)[row])["RD"]


@pytest.mark.parametrize(
    ("stored", "sent"),
    [
        ("5th|Avenue", "Avenue 5"),
        ("5th|Avenue", "50th Ave"),
        ("5th|Avenue", "5 St"),
        ("Second Creek|Road", "Two Creek Rd"),
        ("King Junior|Way", "King Sr Way"),
        ("Hank Aaron Junior|Way", "Hank Aaron Sr Way"),
        ("John F Kennedy|Road", "John R Kennedy Rd"),
        ("New Fork|Road", "N Fork Rd"),
        ("Big Oak Hill|Road", "Big Hill Rd"),
        ("No Name|Road", "North Name Road"),
        ("Oak|Circle", "Oak Creek"),
    ],
)
def test_another_name_is_not_matched(stored, sent):
    assert not book_of(street(stored)).search_typed({}, f"100 {sent}, Ashby").records


@pytest.mark.parametrize(
    ("stored", "sent"),
    [
        ("Doctor Martin Luther King Junior|Drive", "Martin L King Dr"),
        ("Martin Luther King|Boulevard", "Dr. M. L. King Jr. Blvd"),
        ("Cesar E Chavez|Avenue", "Cesar Chavez Ave"),
        ("John Kennedy|Road", "John F. Kennedy Rd"),
    ],
)
def test_a_shortened_name_of_a_person_matches_with_a_warning(stored, sent):
    book = book_of(street(stored))
    assert valid_as(book, f"100 {sent}, Ashby") == 0
    (reason,) = book.search_typed({}, f"100 {sent}, Ashby").degraded_reasons
    assert reason == f"the street was taken to be {stored.replace('|', ' ')}"


@pytest.mark.parametrize(
    ("stored", "sent"),
    [
        ({"STP": "Avenue of the", "RD": "Stars"}, "Ave. of the Stars"),
        ({"STP": "Avenida", "RD": "Muñoz Rivera"}, "Ave Munoz Rivera"),
        ({"PRD": "West", "RD": "63rd", "STS": "Street"}, "W63rd St"),
        ({"PRD": "South", "RD": "900", "POD": "East"}, "S 900E"),
    ],
)
def test_abbreviations_and_missing_spaces_before_the_name(stored, sent):
    assert valid_as(book_of(stored), f"100 {sent}, Ashby") == 0


def test_an_old_abbreviation_of_a_direction_is_read():
    book = book_of(
        {"PRD": "North"} | street("Main|Street"), {"PRD": "South"} | street("Main|Street")
    )
    assert [valid_as(book, f"100 {each} Main St") for each in ("No.", "So")] == [0, 1]


def test_an_ambiguous_type_that_fits_two_streets_is_ambiguous():
    book = book_of(street("Oak|Circle"), street("Oak|Crescent") | {"HNO": 200})
    assert valid_as(book, "100 Oak Cr, Ashby") == "ambiguous"


@pytest.mark.parametrize(
    ("state", "forms"),
    [
        ("OK", "Okla.; OKLA; O.K."),
        ("CA", "Calif.; Cal"),
        ("WV", "W. Va.; W.Va.; West Virginia"),
        ("NM", "N. Mex.; N.M."),
        ("PA", "Penna.; Penn"),
        ("WA", "Wash."),
    ],
)
def test_traditional_state_abbreviations(state, forms):
    book = book_of(street("Elm|Street") | {"A1": state}, street("Elm|Street") | {"A1": "VA"})
    for form in forms.split("; "):
        assert valid_as(book, f"100 Elm St Ashby {form}") == 0, form
        sent = {"A1": form, "A3": "Ashby", "HNO": "100"} | street("Elm|Street")
        assert rows_of(book.search(sent).records) == [0]
        assert book.suggest(sent)[0]["A1"] == state
