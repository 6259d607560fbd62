"""The values of `--column`, with which a user says which column holds a part of the address."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.sources.address_tables.headings import part_names
from ecrf.sources.table_reader import simplified

# Each of these is also a name that `--column` takes.
_PLAIN_NAMES = {
    "HNP": "number_prefix",
    "HNO": "number",
    "HNS": "number_suffix",
    "PRD": "pre_directional",
    "RD": "street_name",
    "STS": "street_type",
    "POD": "post_directional",
    "BLD": "building",
    "FLR": "floor",
    "UNIT": "unit",
    "UNIT_VALUE": "unit_value",
    "UNIT_PRETYPE": "unit_type",
    "ROOM": "room",
    "LMK": "landmark",
    "A3": "city",
    "PCN": "postal_city",
    "A2": "county",
    "A1": "state",
    "PC": "zip",
    "PCE": "plus_4",
}


class ColumnOption(NamedTuple):
    """One `--column`. An empty `column` says that no column holds the part."""

    part: str
    column: str

    def position_in(self, header: Sequence[str]) -> int | None:
        """A column is given by its name, or else by its number."""
        for spelling in (str, simplified):
            names = [spelling(name) for name in header]
            if self.column and spelling(self.column) in names:
                return names.index(spelling(self.column))
        is_number = self.column in map(str, range(1, len(header) + 1))
        return int(self.column) - 1 if is_number else None


def parse_column_option(option: str, column_names: Iterable[str]) -> ColumnOption:
    """Parse a value of `--column`, such as `street_name=Road`."""
    part_name, equals, column = option.partition("=")
    if simplified(part_name) not in part_names():
        hint = did_you_mean(part_name, part_names())
        # The two sides were swapped only if the left one is a column of the table.
        is_column = simplified(part_name) in map(simplified, column_names)
        if is_column and simplified(column) in part_names():
            hint = f"; did you mean {column}={part_name}?"
        raise InputError(f"--column: {part_name} is not part of an address{hint}")
    if not equals:
        raise InputError(f"--column {option}: give the column too, as in {option}=NAME")
    return ColumnOption(part_names()[simplified(part_name)], column.strip())


def plain_name(part: str | None) -> str:
    """Return what messages call a part: "city" for A3."""
    return _PLAIN_NAMES.get(part or "", part or "")
