"""Values that stand for "none", and so must not become an agency, an address or a town."""

import re
from collections.abc import Iterator

from ecrf.model.layers import Kind
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Section
from ecrf.sources.drafting.value_tests import house_number
from ecrf.sources.table_reader import simplified
from lvf.text.keys import key

# These are matched against a value in lower case, without punctuation.
_NOTHING = "unk|unkn(own)?|unassigned|notassigned|undefined|tb[ad]|na|nodata|notapplicable|x{2,}|"
_NO_AGENCY = re.compile(
    f"{_NOTHING}|0|9{{3,}}|out|(outside|outof).*|unprotected|unserved|uncovered|open|vacant"
    "|(no|not|non)(in)?a?(fire|ems|law)?(district|dist|coverage|covered|service|served|agency"
    "|protection|protected|response)"
)
_NO_STREET = re.compile(
    f"({_NOTHING}|unnamed|notnamed|noaddress|nostreet|nositus|unaddressed|pending)(street|road)?"
)
_NO_PLACE = re.compile(f"{_NOTHING}|0|9{{5}}")
_OUTSIDE = re.compile("out|outside|county|uninc|unincorp")
# A layer of town limits often has one more polygon for the rest of the county.
_NO_TOWN = re.compile(f"{_NOTHING}|.*county|uninc.*|rural|out|outside.*")
_REPEATED_DIGIT = re.compile(r"9{4,}|8{5,}")
# 9999 can be a real house number, but not on this many streets.
_MIN_REPEATS = 3


def propose_filters(section: Section, sample: Sample) -> None:
    """Leave out the rows that have a placeholder, or blank the value if the row is of use."""
    for role, choice in (section.services | section.fields).items():
        if choice.column is None:
            continue
        role = role.removesuffix("_left").removesuffix("_right")
        if values := list(_placeholders(section, sample, role, choice.column)):
            section.exclude[choice.column.name] = values
        elif role in ("from_number", "to_number"):
            values = list(_placeholder_numbers(sample, choice.column))
            if values := [value for value in values if _is_both_ends(section, value)]:
                choice.replacements |= dict.fromkeys(values, "")
                choice.add_doubt(f"{' and '.join(values)} is taken to mean no range")
        elif role in ("municipality", "postal_community", "postal_code", "county"):
            counts = choice.column.counts
            blanks = [value for value in counts if _NO_PLACE.fullmatch(simplified(value))]
            choice.replacements |= dict.fromkeys(set(blanks) - {"0"}, "")
            if role == "municipality":
                outside = [value for value in counts if _OUTSIDE.fullmatch(simplified(value))]
                if counties := _counties_given_as_towns(section, sample, choice.column):
                    choice.add_doubt(f"{counties[0]} is the county, and is taken to mean no town")
                choice.replacements |= dict.fromkeys(outside + counties, "Unincorporated")


def _counties_given_as_towns(section: Section, sample: Sample, towns: Column) -> list[str]:
    """Outside the towns, the field may have the county's name. A town may have that name too."""
    county = section.column("county") or section.column("county_left")
    county_names = {key("A2", value) for value in county.counts} if county else set()
    return [
        value
        for value in towns.counts
        if key("A2", value) in county_names
        if sample.nearby.has_county(value) and not sample.nearby.has_town(value)
    ]


def _is_both_ends(section: Section, value: str) -> bool:
    """A real range may well end at 9999, but none starts there too."""
    starts = (section.column(f"from_number_{side}") for side in ("left", "right"))
    return any(start and start.counts[value] >= _MIN_REPEATS for start in starts)


def _placeholders(section: Section, sample: Sample, role: str, column: Column) -> Iterator[str]:
    if role == "number":
        yield from _placeholder_numbers(sample, column)
        return
    if section.kind == Kind.BOUNDARIES and (role == "display_name" or role in section.services):
        pattern = _NO_AGENCY
    elif role in ("street_name", "full_street", "full_address"):
        pattern = _NO_STREET
    elif section.kind == Kind.PLACES and role == "municipality":
        pattern = _NO_TOWN
    else:
        return
    for value in sample.count_everywhere(column):
        if pattern.fullmatch(simplified(value)):
            yield value
        elif role == "full_address" and (first_word := value.split()[0]):
            is_placeholder = _REPEATED_DIGIT.fullmatch(first_word) and len(first_word) >= 5
            if is_placeholder:
                yield value


def _placeholder_numbers(sample: Sample, column: Column) -> Iterator[str]:
    counts = sample.count_everywhere(column)
    numbers = {value: house_number(value) or 0 for value in counts}
    suspects = [value for value in counts if _REPEATED_DIGIT.fullmatch(str(numbers[value]))]
    for value in suspects:
        number = numbers[value]
        # Where the numbers just below it are in use, it may be as real as they are.
        nearby = [counts[other] for other in counts if 0.9 * number <= numbers[other] < number]
        if counts[value] >= _MIN_REPEATS * max(nearby, default=0):
            yield value
