"""The fields that go with an owner's mailing address, which are not the feature's own."""

from itertools import takewhile

from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.field_names import is_of_site
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Section
from ecrf.sources.drafting.streets import StreetColumn

# A second line, a town, a state and a ZIP code may follow a mailing address.
_MAX_MAILING_FIELDS = 4


def rest_of_mailing_addresses(
    section: Section, sample: Sample, candidates: list[StreetColumn]
) -> list[Column]:
    """Return the town, state and ZIP code that follow an owner's address, and say so."""
    mapped = section.mapped_columns()
    found: list[Column] = []
    for address in (each.column for each in candidates if each.is_mailing):
        following = takewhile(
            lambda column: column not in mapped and not is_of_site(column.label),
            sample.columns[address.position + 1 : address.position + 1 + _MAX_MAILING_FIELDS],
        )
        places = [each for each in following if each.filled and _is_place(each, sample)]
        states = [each for each in places if each.share(tests.state_name) >= 0.8]
        if address not in mapped and states:
            found += places
            names = ", ".join(each.name for each in places)
            section.notes.append(
                f"{address.name} seems to be the owner's address, so {names} are not used either."
            )
    return found


def _is_place(column: Column, sample: Sample) -> bool:
    place_tests = (sample.nearby.has_town, tests.state_name, tests.zip_code)
    return any(column.share(test) >= 0.4 for test in place_tests)
