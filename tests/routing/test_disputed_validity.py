"""A valid address has a route, even where its ZIP code excuses its town."""

import pytest


@pytest.mark.parametrize(("brill_east", "status"), [(700, "valid"), (1500, "invalid")])
def test_a_wrong_town_is_excused_only_if_its_own_street_routes_alike(county, brill_east, status):
    county.halves().address(100, "Main", (500, 500), Inc_Muni="Ash", Post_Code="68801")
    county.address(7, "Main", (brill_east, 500), Inc_Muni="Brill", Post_Code="68801")
    book = county.load().responder.validator.book
    assert book.validate("100 Main St, Brill, NE 68801").status == status
