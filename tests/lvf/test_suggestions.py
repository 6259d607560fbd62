"""Which street is suggested first. Every street has the same number, so that is no help."""

from collections import Counter
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from lvf import AddressBook
from lvf.text.keys import key
from lvf.text.streets import split_street
from lvf.validation.typos import typo_weight
from tests.support.data.misspelt_streets import (
    PLACES,
    book_of_names,
    cambridge_aliases,
    first_name,
    misspellings,
    street_names,
)

# Many of these are here to be mistaken for another.
STREETS = """Massachusetts Avenue, Moss Avenue, Mason Avenue, Washington Street, Walsh Street
Pennsylvania Avenue, Penny Avenue, Roosevelt Boulevard, Martin Luther King Junior Boulevard
Martin Street, Cecil B Moore Avenue, Cecil Street, Moore Street, John F Kennedy Boulevard
Mount Airy Avenue, Saint Bernard Street, Barnard Street, Old York Road, Main Street, Main Avenue
North Broad Street, South 5th Avenue, North 6th Street, North 2nd Street, North 21st Street
Germantown Avenue, Benjamin Franklin Parkway, Susquehanna Avenue, FDR Drive, Spring Garden Street
County Road 12, State Route 13, Mill Creek Road, Hollis Street, Holts Street, Wright Lane
Land Boulevard, Seven Pines Avenue, Baker Road, Baber Road"""


def book_of_streets(streets):
    place = {"HNO": 1, "A3": "Town", "latitude": 0, "longitude": 0}
    return AddressBook.of([split_street(street) | place for street in streets])


def first_street(book, address):
    elements = ("PRM", "PRD", "STP", "RD", "STS", "POD", "POM")
    for form in book.suggest(address, 1):
        return " ".join(form[element] for element in elements if element in form)
    return None


@pytest.fixture(scope="module")
def book():
    return book_of_streets(STREETS.replace("\n", ", ").split(", "))


@pytest.mark.parametrize(
    ("meant", "all_typed"),
    {
        "Massachusetts Avenue": "Mass Ave, Mass. Av, Massachus Ave, Masachus Ave, Mass St",
        "Washington Street": "Wash St, Wshngtn St, Washgtn St",
        "Pennsylvania Avenue": "Penna Ave, Penn Ave, PA Ave",
        "Roosevelt Boulevard": "Roosvlt Blvd, Rsvlt Blvd, Roos Blvd, Rsvlt Ave",
        "Germantown Avenue": "Gtown Ave, Germtn Ave, Gtn Ave",
        "Susquehanna Avenue": "Susq Ave, Susquana Ave, Suskwahana Ave",
        "Martin Luther King Junior Boulevard": "King Blvd, MLK Blvd, M L King Blvd, ML King Blvd, "
        "Mlking Blvd, Dr MLK Jr Blvd, Martin L King Blvd, Martin Luther King Blvd, "
        "Martin Luther Ki Blvd",
        "Cecil B Moore Avenue": "Cecil Moore Ave, CB Moore Ave, Ceceil Moor Ave",
        "John F Kennedy Boulevard": "JFK Blvd, J F Kennedy Blvd, Kennedy Blvd, Kenedy Blvd, "
        "Kennedy Ln",
        "FDR Drive": "Franklin D Roosevelt Dr",
        "Benjamin Franklin Parkway": "Ben Franklin Pkwy, Ben Frank Pkwy, Franklin Benjamin Pkwy",
        "Mount Airy Avenue": "Airy Ave",
        "Saint Bernard Street": "St Benard St",
        "Old York Road": "York Rd",
        "Land Boulevard": "Old Land Blvd",
        "Moore Street": "Thomas Moore St",
        "Spring Garden Street": "Garden Spring St, Spring Gard St",
        "Seven Pines Avenue": "7 Pines Ave",
        "Main Street": "Main Stret, Mian Stret, MainSt, Mainstreet",
        "Main Avenue": "Main Avnu, Main Aveune",
        "North Broad Street": "NBroad St, Nroth Broad St",
        "Wright Lane": "Rite Ln",
        "Hollis Street": "Holis St",
        "Baker Road": "Bajer Rd",
        "North 2nd Street": "N Secnd St",
        "North 21st Street": "N Twenty Frist St",
        # The number is kept, although another number has the right direction and type.
        "South 5th Avenue": "N 5th St, N Fifth St",
        "State Route 13": "County Road 13",
    }.items(),
)
def test_the_street_that_was_meant_comes_first(book, meant, all_typed):
    for typed in all_typed.split(", "):
        for address in (f"1 {typed}, Town", {"HNO": "1", "RD": typed, "A3": "Town"}):
            assert first_street(book, address) == meant, address
        assert not book.validate({"HNO": "1", "RD": typed, "A3": "Town"}), typed


@pytest.mark.parametrize(
    "typed",
    [
        *("Zebra St", "A St", "Old St", "Creek Rd", "Dry Creek Rd", "Stephen King Blvd", "Ge Ave"),
        *("N Kennedy Ln", "Maple Stret", "Marsh Street", "--", "x" * 5000, "a b " * 2000),
    ],
    ids=lambda typed: typed[:20],
)
def test_an_unrelated_name_gets_no_suggestion(book, typed):
    assert book.suggest({"HNO": "1", "RD": typed, "A3": "Town"}) == []


def test_a_real_street_with_a_wrong_number_is_not_taken_for_a_short_form():
    place = {"A3": "Town", "STS": "Street", "latitude": 0, "longitude": 0}
    book = AddressBook.of(
        [place | {"HNO": 10, "RD": "Green"}, place | {"HNO": 500, "RD": "Greenfield"}]
    )
    assert [form["RD"] for form in book.suggest("500 Green St, Town")] == ["Green"]
    assert [form["RD"] for form in book.suggest("500 Greenf St, Town")] == ["Greenfield"]


def test_a_misspelt_ordinal_keeps_its_notation():
    book = book_of_names(["1st", "First"])
    assert [first_name(book, typed) for typed in ("Frist", "1sr")] == ["First", "1st"]


def test_a_misspelt_type_in_its_own_element_chooses_the_street(book):
    assert first_street(book, {"HNO": "1", "RD": "Main", "STS": "Stret"}) == "Main Street"


@given(st.text("abehs", max_size=7), st.text("abehs", max_size=7))
def test_each_typo_has_a_weight_within_bounds(typed, meant):
    typos = OSA.distance(typed, meant)
    assert 0.35 * typos - 1e-9 <= typo_weight(typed, meant) <= 1.55 * typos + 1e-9


@pytest.fixture(scope="module")
def books():
    return cache(lambda place: book_of_names(street_names(place)))


@pytest.mark.parametrize("half", ["development", "held-out"])
def test_model_written_misspellings(books, half, figure):
    totals, right = Counter(), Counter()
    for each in misspellings():
        if each.half == half:
            totals[each.kind] += 1
            right[each.kind] += first_name(books(each.place), each.typed) == each.meant
    share = right.total() / totals.total()
    kinds = ", ".join(f"{kind} {right[kind]} of {total}" for kind, total in totals.items())
    figure(f"Model-written misspellings, {half} half", f"{share:.1%} first; {kinds}")
    assert share >= 0.9


def test_names_from_another_county_seldom_get_a_suggestion(books, figure):
    suggested = []
    for place in PLACES:
        own = {key("RD", name) for name in street_names(place)}
        others = {name for other in PLACES for name in street_names(other)}
        suggested += [
            first_name(books(place), name) is not None
            for name in others
            if key("RD", name) not in own
        ]
    share = sum(suggested) / len(suggested)
    figure("Names from another county that get a suggestion", f"{share:.1%} of {len(suggested)}")
    assert share <= 0.3


def test_other_names_that_cambridge_lists_for_its_streets(figure):
    """These are the aliases that are forms of the street's name. The rest are former names."""
    forms = """Burns Rd, Edwin H. Land Blvd, Galileo Galilei Way, Hamilton Pl, John F. Bellis Cir
    Mass Ave, McTernan St, Medeiros Ave, Msr OBrien Hwy, Robert C. Kelley St, Siney St
    Earhart Way, Green St Ext, Little Green St, Wellington-Harrington Memorial Way"""
    forms = {form.strip() for form in forms.replace("\n", ",").split(",")}
    streets, pairs = cambridge_aliases()
    book = book_of_streets(streets)
    right = [
        first_street(book, {"HNO": "1", "RD": alias}) == first_street(book, {"HNO": "1", "RD": own})
        for alias, own in pairs
        if alias in forms
    ]
    figure("Cambridge's own aliases", f"{sum(right)} of {len(right)} first")
    assert len(right) == len(forms)
    assert sum(right) >= 9
