"""Finding the two sides of an MSAG table that has a range for each side of the street.

Such a table has twin headings, as in Odd Low and Even Low, or FromAddr_L and FromAddr_R. It is read
once for each side, without the other side's columns. A community or an ESN may have twins too.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecrf.sources.msag.layouts import Record
from ecrf.sources.msag.tables.headings import read_suggestion
from ecrf.sources.msag.tables.parts import RANGE
from ecrf.sources.table_reader import simplified

# The words for the two sides.
_ODD_AND_EVEN = (("odd", "even"), ("odd", "evn"), ("o", "e"))
_LEFT_AND_RIGHT = (("left", "right"), ("lt", "rt"), ("l", "r"))


class Side(NamedTuple):
    # The side's own columns by position, each with its heading less the word for the side.
    headings: dict[int, str]
    hidden: frozenset[int]  # the positions of the other side's columns
    parity: str  # O or E, if the headings say so


class _Twins(NamedTuple):
    first: int
    second: int
    heading: str


def find_sides(header: Sequence[str]) -> tuple[Side, ...]:
    """Return the table's two sides, or none if it does not have a range for each."""
    for words, parities in ((_ODD_AND_EVEN, ("O", "E")), (_LEFT_AND_RIGHT, ("", ""))):
        twins = list(_find_twins(header, words))
        parts = {part for each in twins for part in read_suggestion(each.heading).scores}
        if RANGE in parts or {"LOR", "HIR"} <= parts:
            first = {each.first: each.heading for each in twins}
            second = {each.second: each.heading for each in twins}
            return (
                Side(first, frozenset(second), parities[0]),
                Side(second, frozenset(first), parities[1]),
            )
    return ()


def _find_twins(header: Sequence[str], words: Sequence[tuple[str, str]]) -> Iterator[_Twins]:
    names = [simplified(heading) for heading in header]
    for position, name in enumerate(names):
        candidates = (
            _Twins(position, names.index(twin), name[: found.start()] + name[found.end() :])
            for word, other_word in words
            for found in re.finditer(word, name)
            if (twin := name[: found.start()] + other_word + name[found.end() :]) in names
        )
        named = [each for each in candidates if read_suggestion(each.heading).scores]
        # L_T_ADD is the left side's "to address", and not the "address" of a side called LT.
        ends = [each for each in named if "HIR" in read_suggestion(each.heading).scores]
        yield from (ends or named)[:1]


def records_of_sides(records: Sequence[Record], sides: Sequence[Side]) -> list[Record]:
    """Return the records of those of a row's sides that have numbers, or else one with no range."""
    numbered = [
        _with_parity(record, side)
        for record, side in zip(records, sides, strict=True)
        if any(record.get(end, "").strip("0") not in ("", "-1") for end in ("LOR", "HIR"))
    ]
    return numbered or [records[0]]


def _with_parity(record: Record, side: Side) -> Record:
    parity = side.parity or record.get("OEN", "")
    low, high = record.get("LOR", ""), record.get("HIR", "")
    if low.isdecimal() and high.isdecimal():
        # From and To follow the direction in which the road was drawn.
        low, high = sorted((low, high), key=int)
        record = record | {"LOR": low, "HIR": high}
        if not parity and int(low) % 2 == int(high) % 2:
            parity = "O" if int(low) % 2 else "E"
    return record | {"OEN": parity} if parity else record
