"""Mistakes in a built-in profile that loading it would not notice."""

import pytest

from ecrf.model.layers import Kind
from ecrf.quality.checks.run import _ON_REQUEST
from ecrf.sources.schema.profile import built_in, built_in_names
from tests.support.data.schemas import STANDARDS
from tests.support.outside import PROJECT


@pytest.fixture(params=built_in_names())
def profile(request):
    return built_in(request.param)


def test_every_layer_has_a_field_table(profile):
    """A rule with no table counts as a user's own, and takes layers from every other standard."""
    lacking = [rule.name for rule in profile.layer if rule.kind != Kind.UNUSED and not rule.table]
    assert lacking == []


def test_source_fields_are_in_the_field_table(profile):
    """Only the first of a list must be there, because the others may be other spellings of it."""
    for rule in profile.layer:
        listed = {name.lower() for name in rule.table}
        first_choices = [origins[0].field for origins in rule.fields.values() if origins]
        unlisted = [name for name in first_choices if name and name.lower() not in listed]
        assert unlisted == [], rule.name


def test_domains_are_defined(profile):
    used = {row.domain for rule in profile.layer for row in rule.table.values() if row.domain}
    assert used - profile.domains.keys() == set()


def test_checks_are_ones_that_can_be_turned_on(profile):
    assert set(profile.rules.checks) - _ON_REQUEST.keys() == set()


def test_every_profile_is_tried_on_the_demo_county():
    # Other servers' coverage is not a county's data, so the demo county cannot be put in it.
    assert set(built_in_names()) - STANDARDS.keys() == {"peer-coverage"}


def test_manual_lists_every_profile():
    manual = (PROJECT / "docs" / "profiles.md").read_text()
    assert [name for name in built_in_names() if f"`{name}`" not in manual] == []
