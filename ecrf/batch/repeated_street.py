"""Comparing a row's address line with the same address in the row's own columns.

The two are often spelt differently, so only what cannot be a matter of spelling counts: the number,
the directions, the type, and whether the names share any word.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from ecrf.sources.address_tables import shapes
from lvf.text import vocabulary
from lvf.text.keys import spoken_key, tokens
from lvf.text.numbered_roads import is_numbered_road
from lvf.text.words import is_common_type, is_type_or_direction, word_key

_DIGITS = re.compile(r"[1-9]\d*")


class Agreement(Enum):
    SAME = auto()
    LINE_IS_FULLER = auto()  # It has a direction or a type that the columns lack.
    DIFFERENT = auto()


class _Qualifiers(NamedTuple):
    directions: frozenset[str]
    street_type: str


def _qualifiers(street: str) -> _Qualifiers:
    """Return the directions and type of a street, which a unit or a town may follow."""
    words = street.partition(",")[0].split()
    directions, has_name = set(), False
    for position, word in enumerate(words):
        if direction := vocabulary.DIRECTIONS.get(word_key(word)):
            if not has_name or position == len(words) - 1:
                directions.add(direction)
        elif has_name and is_common_type(word):
            # A direction that more words follow may begin the town's name.
            last = "".join(words[position + 1 :])
            directions.update(filter(None, [vocabulary.DIRECTIONS.get(word_key(last))]))
            return _Qualifiers(frozenset(directions), vocabulary.STREET_TYPES[word_key(word)])
        else:
            has_name = True
    return _Qualifiers(frozenset(directions), "")


def compare_with_columns(line: str, number: str, street: str, name: str) -> Agreement:
    """Compare a line with the `number` and whole `street` of the columns, whose name is `name`."""
    if line == f"{number} {street}" or not shapes.is_street_address(line):
        return Agreement.SAME
    if not {*_DIGITS.findall(number)} <= {*_DIGITS.findall(line)}:
        return Agreement.DIFFERENT
    whole_line = spoken_key(line)
    words = [word for word in tokens(name) if not is_type_or_direction(word)] or tokens(name)
    if not any(spoken_key(word) in whole_line for word in words):
        return Agreement.DIFFERENT

    in_line, in_columns = _qualifiers(shapes.after_number(line)), _qualifiers(street)
    if is_numbered_road(street.split()):  # Its kind has several names, such as Road and Highway.
        in_line = in_line._replace(street_type="")
    has_two_types = len({in_line.street_type, in_columns.street_type} - {""}) > 1
    only_in_line = in_line.directions - in_columns.directions
    if has_two_types or (only_in_line and in_columns.directions - in_line.directions):
        return Agreement.DIFFERENT
    is_fuller = only_in_line or (in_line.street_type and not in_columns.street_type)
    return Agreement.LINE_IS_FULLER if is_fuller else Agreement.SAME
