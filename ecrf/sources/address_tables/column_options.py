"""The values of `--column`, with which a user says which column holds a part of the address."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.platform.terminal import quote_command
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


def parse_column_option(
    option: str,
    column_names: Iterable[str],
    parts: Mapping[str, str] | None = None,
    whole: str = "an address",
) -> ColumnOption:
    """Parse a value of `--column`, such as `street_name=Road`.

    For a table of something other than addresses, `parts` has the part for each simplified name,
    and `whole` says what they are parts of.
    """
    parts = parts or part_names()
    part_name, equals, column = option.partition("=")
    if simplified(part_name) not in parts:
        hint = did_you_mean(part_name, parts)
        # The two sides were swapped only if the left one is a column of the table.
        is_column = simplified(part_name) in map(simplified, column_names)
        if is_column and simplified(column) in parts:
            hint = f"; did you mean {column}={part_name}?"
        raise InputError(f"--column: {part_name} is not part of {whole}{hint}")
    if not equals:
        raise InputError(f"--column {option}: give the column too, as in {option}=NAME")
    return ColumnOption(parts[simplified(part_name)], column.strip())


def format_column_option(part_name: str, column: str) -> str:
    """Return the option as it would be typed."""
    return quote_command(["--column", f"{part_name}={column}"])


def plain_name(part: str | None) -> str:
    """Return what messages call a part: "city" for A3."""
    return _PLAIN_NAMES.get(part or "", part or "")
