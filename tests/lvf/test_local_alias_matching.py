"""A local alias finds a record in its own place, never validates, and loses to a real name."""

import pytest

from lvf.text.local_aliases import WHOLE_STREET, LocalAlias
from tests.support.book import ASHBY, BRILL, book_of, rows_of

AVENUE = {"RD": "Massachusetts", "STS": "Avenue"}
MASS_AVE = LocalAlias(WHOLE_STREET, "Mass Ave", "Massachusetts Avenue", {"A3": "Ashby"})


@pytest.mark.parametrize(
    ("element", "local", "own", "line", "blamed"),
    [
        (WHOLE_STREET, "Mass Ave", "Massachusetts Avenue", "100 MASS AVENUE, Ashby", "RD"),
        (WHOLE_STREET, "The Strip", "Massachusetts Ave", "100 the strip Ashby OK", "RD"),
        ("RD", "Mass", "Massachusetts", "100 Mass. Ave Apt 2, Ashby", "RD"),
        ("STS", "Avnu", "Avenue", "100 Massachusetts Avnu, Ashby", "RD"),
        ("A3", "Ash City", "Ashby", "100 Massachusetts Ave Ash City OK", "A3"),
        ("PCN", "Ash City", "Ashby", "100 Massachusetts Ave, Ash City", "A3"),
        ("A1", "Oklah", "OK", "100 Massachusetts Ave Ashby Oklah", "A1"),
        ("A2", "Aldr County", "Alder County", "100 Massachusetts Ave, Ashby, Aldr County", "A2"),
        ("PC", "74699", "74601", "100 Massachusetts Ave, Ashby 74699", "PC"),
    ],
)
def test_an_alias_of_any_element_matches_but_is_invalid(element, local, own, line, blamed):
    book = book_of(AVENUE, aliases=[LocalAlias(element, local, own, {"A2": "Alder"})])
    match = book.search_typed({}, line)
    assert (rows_of(match.records), match.degraded_reasons) == ([0], ())
    assert book.validate(line).invalid == (blamed,)
    assert book.suggest(line)[0].items() >= (ASHBY | AVENUE).items()
    assert book_of(AVENUE).search_typed({}, line).degraded_reasons


def test_lost_reports_every_element_that_was_sent():
    sent = ASHBY | {"HNO": "100", "RD": "Mass", "STS": "Ave"}
    result = book_of(AVENUE, aliases=[MASS_AVE]).validate(sent)
    assert (result.invalid, result.address) == (("RD",), sent)
    assert {*result.valid, *result.invalid, *result.unchecked} == set(sent)


def test_an_alias_applies_only_in_its_place():
    book = book_of(AVENUE, AVENUE | BRILL, aliases=[MASS_AVE])
    assert rows_of(book.search_typed({}, "100 Mass Ave, Alder County").records) == [0]
    in_brill = book.search_typed({}, "100 Mass Ave, Brill")
    assert not in_brill.records


def test_aliases_of_two_elements_apply_together():
    book = book_of(AVENUE, aliases=[MASS_AVE, LocalAlias("A3", "Ash City", "Ashby", {})])
    assert not book.search_typed({}, "100 Mass Ave Ash City").degraded_reasons
    assert book.validate("100 Mass Ave Ash City").invalid == ("A3", "RD")


def test_a_real_name_beats_an_alias():
    book = book_of(AVENUE, {"RD": "Mass", "STS": "Avenue"}, aliases=[MASS_AVE])
    for line in ("100 Mass Ave, Ashby", "100 Mass Ave"):
        assert rows_of(book.validate(line).records) == [1]


def test_an_alias_that_is_also_a_real_town_gives_a_warning():
    elm = {"RD": "Elm", "STS": "Street"}
    book = book_of(AVENUE, elm | BRILL, aliases=[LocalAlias("A3", "Brill", "Ashby", {})])
    (reason,) = book.search_typed({}, "100 Massachusetts Ave, Brill").degraded_reasons
    assert "real place" in reason


def test_an_alias_is_for_its_own_spelling_only():
    book = book_of(AVENUE, aliases=[MASS_AVE._replace(local="E Street")])
    assert book.search_typed({}, "100 E St, Ashby").records
    assert not book.search_typed({}, "100 East St, Ashby").records


def test_an_alias_counts_only_while_it_is_in_force():
    book = book_of(AVENUE, aliases=[MASS_AVE._replace(effective=10.0, expires=20.0)])
    found = [bool(book.search_typed({}, "100 Mass Ave, Ashby", at).records) for at in (9, 10, 20)]
    assert found == [False, True, False]
    assert book.next_change(10) == 20
