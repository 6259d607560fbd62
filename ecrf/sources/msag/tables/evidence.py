"""How well a column fits a part: by its heading, by its values, and by the columns around it.

Scores are added up, and a part that is left out scores 0. None means that the column cannot hold
the part. A heading counts for more than values do, but values that contradict it overrule it.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ecrf.sources.address_tables import shapes
from ecrf.sources.column_values import whole_number
from ecrf.sources.msag.layouts import Kind
from ecrf.sources.msag.tables.headings import SURE, read_suggestion
from ecrf.sources.msag.tables.parts import ADDRESS, AREA_CODE, RANGE, parts_of
from ecrf.sources.msag.tables.values import (
    FUNCTION_CODES,
    PARITIES,
    digits_of_telephone,
    split_range,
)
from lvf.text import vocabulary
from lvf.text.keys import fold
from lvf.text.words import is_common_type

IMPOSSIBLE = -math.inf
# The share of a column's values that must fit a part, by what its heading says.
_ENOUGH_IF_SURE = 0.3
_ENOUGH_IF_SUGGESTED = 0.5
_ENOUGH_IF_UNNAMED = 0.8
_MOST = 0.6
# With fewer rows than this, that all values differ or all are the same shows nothing.
_FEW_ROWS = 8
_MANY_ROWS = 200
# The parts of a street are within this many columns of its name.
_NEAR = 3
# A table in which this many headings are understood is taken to name its columns.
_MIN_NAMED_COLUMNS = 3
# A telephone exchange has a code of four letters, such as MLTN for Milton.
_EXCHANGE_LENGTH = 4
_MAX_COMMUNITY_CODE_LENGTH = 4
_AREA_OR_EXCHANGE_CODE = re.compile(r"[2-9]\d\d")
_LINE_NUMBER = re.compile(r"\d{4}")
_FLAG_WORDS = frozenset(("yes", "no", "true", "false", "active", "inactive", "valid"))
_DATE = re.compile(r"\d{1,4}[-/](?:\d{1,2}|[A-Za-z]{3})[-/]\d{2,4}.*")
_AGENCY_WORDS = frozenset(("county", "parish", "psap", "911", "sheriff", "pd", "so", "msag"))


class Column:
    """A column's heading, and its cleaned cells in a sample of the rows."""

    def __init__(
        self, position: int, name: str, cells: list[str], lines: Sequence[int], read_as: str = ""
    ) -> None:
        """`read_as` is the heading without a word for one side of the street, if it has one."""
        self.position = position
        self.name = name
        self.cells = cells
        self._lines = lines
        self.suggestion = read_suggestion(read_as or name)
        self.values = Counter(filter(None, cells))
        self.count = self.values.total()
        self.filled = self.count / (len(cells) or 1)
        # This is 1 if no value is repeated.
        self.variety = len(self.values) / (self.count or 1)

    def share(self, test: Callable[[str], object]) -> float:
        passed = sum(count for value, count in self.values.items() if test(value))
        return passed / (self.count or 1)

    @property
    def is_constant(self) -> bool:
        return len(self.values) == 1 and self.count > 1

    @cached_property
    def numbers(self) -> list[int | None]:
        return [whole_number(cell) for cell in self.cells]

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it holds record numbers, which follow the lines or only ever rise."""
        numbers = [number for number in self.numbers if number is not None]
        if len(numbers) < max(len(self.cells), 3):
            return False
        offsets = {number - line for number, line in zip(numbers, self._lines, strict=True)}
        rises = all(first < second for first, second in pairwise(numbers))
        return len(offsets) == 1 or (rises and len(numbers) > 3 * _FEW_ROWS)

    @cached_property
    def has_zip_codes(self) -> bool:
        """ZIP codes in one area begin alike. An ESN padded to five digits begins with 00."""
        codes = {text for text in self.values if shapes.is_whole_zip_code(text) and text >= "01"}
        return self.share(codes.__contains__) > _MOST and len({code[0] for code in codes}) == 1


def _is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 20


def _is_house_number(text: str) -> bool:
    """Mainframes pad a number with zeros, and some programs write -1 for none."""
    number = whole_number(text)
    return number == -1 or shapes.is_house_number(text if number is None else str(number))


def _is_street_type(text: str) -> bool:
    return shapes.is_street_type(text) or fold(text) in vocabulary.TWO_LETTER_TYPES


def _is_cardinal(text: str) -> bool:
    """The other directions, such as NW, mostly follow the name."""
    return vocabulary.DIRECTIONS.get(fold(text), "").lower() in ("north", "south", "east", "west")


def _is_words(text: str) -> bool:
    """Whether the text could be a name, and not a date or the code of some other part."""
    is_code = len(text) <= 2 or fold(text) in PARITIES or fold(text) in _FLAG_WORDS
    return any(map(str.isalpha, text)) and not is_code and not _DATE.fullmatch(text)


def ends_like_street(text: str) -> bool:
    words = text.split()
    return shapes.is_street(text) and (is_common_type(words[-1]) or shapes.is_direction(words[-1]))


def _is_range(text: str) -> bool:
    ends = split_range(text)
    return ends is not None and int(ends[0]) <= int(ends[1])


def _is_telephone(text: str) -> bool:
    """The range 500-1499 has the form of a local number."""
    return bool(digits_of_telephone(text)) and not _is_range(text)


_FITS: dict[str, Callable[[str], object]] = {
    "LOR": _is_house_number,
    "HIR": _is_house_number,
    RANGE: _is_range,
    "OEN": lambda text: fold(text) in PARITIES,
    ADDRESS: shapes.begins_with_number,
    "HNO": _is_house_number,
    "HNS": shapes.LOOKS_LIKE["HNS"],
    "PRD": shapes.is_direction,
    "STN": _is_words,
    "STS": _is_street_type,
    "POD": shapes.is_direction,
    "MCN": lambda text: _is_words(text) and shapes.is_name(text),
    "STA": shapes.names_state,
    "ESN": lambda text: _is_digits(text) and len(text.lstrip("0")) <= 5,
    "FOC": lambda text: text.upper() in FUNCTION_CODES,
    AREA_CODE: _AREA_OR_EXCHANGE_CODE.fullmatch,
    "CPN": digits_of_telephone,
    "NAM": _is_words,
}
# Under a sure heading these may have any values. A wrong function code is an error of its own.
_FREE_TEXT_PARTS = ("STN", "MCN", "ESN", "HNS", "FOC", "NAM")


def _as_street(column: Column) -> float:
    words = column.share(shapes.is_street) + column.share(ends_like_street)
    # Customers are listed as "Doe, Jane", and a county has more streets than communities.
    variety = min(math.log(len(column.values)) / 4, 0.7)
    is_one_word = column.share(lambda text: shapes.is_direction(text) or _is_street_type(text))
    return (
        0.75 * words
        + variety
        + column.filled
        - 1
        - 2 * column.share(lambda text: "," in text)
        - 2 * (is_one_word > _ENOUGH_IF_UNNAMED)
    )


def _as_community(column: Column) -> float:
    if column.variety > 0.7 and column.count >= _FEW_ROWS:
        return -3
    is_agency = column.share(lambda text: not _AGENCY_WORDS.isdisjoint(text.lower().split()))
    is_exchange = {*map(len, column.values)} == {_EXCHANGE_LENGTH}
    is_code = column.share(lambda text: shapes.is_direction(text) or _is_street_type(text))
    return (
        0.3
        + 0.4 * (len(column.values) > 1)
        - 0.7 * (column.variety == 1 and column.count > 2)
        - 1.5 * (1 - column.filled)
        - 1.5 * column.share(ends_like_street)
        - 0.6 * is_agency
        - 0.4 * is_exchange
        - 1.5 * (is_code > _ENOUGH_IF_UNNAMED)
    )


def _as_number(column: Column) -> float:
    is_too_even = len(column.values) <= max(1, column.count // 100) and column.count >= _FEW_ROWS
    return -2.0 * column.counts_rows - 1.0 * column.has_zip_codes - 0.7 * is_too_even


def _as_house_number(column: Column) -> float:
    """House numbers vary, but unlike ids, some of them recur on other streets."""
    is_id = column.variety > 0.99 and column.count > _MANY_ROWS
    return _as_number(column) + min(2 * column.variety, 0.6) - 0.5 * is_id


def _as_low(column: Column) -> float:
    return _as_number(column) + 0.5 * column.share(lambda text: text[-1] in "012")


def _as_high(column: Column) -> float:
    return _as_number(column) + 0.5 * column.share(lambda text: text[-1] in "89")


def _as_esn(column: Column) -> float:
    """A class of service has one digit, and few ESNs serve many records."""
    return (
        0.5
        + 0.2 * (len(column.values) > 1)
        - 2.0 * column.counts_rows
        - 2.5 * column.has_zip_codes
        - 1.2 * (column.variety > 0.5 and column.count >= _FEW_ROWS)
        - 0.4 * column.share(lambda text: len(text) == 1)
        - 1.5 * (1 - column.filled)
    )


def _as_direction(column: Column) -> float:
    """If every row has the same letter, it is more likely Nebraska, a parity or a flag."""
    return -0.9 if column.is_constant and column.filled == 1 else 0.6


def _as_function_code(column: Column) -> float:
    """A code of D deletes a record, so letters that only happen to fit must not be taken."""
    has_inserts = column.share(lambda text: FUNCTION_CODES.get(text.upper()) == "I") > 0.3
    return 0.8 if has_inserts and column.share(_FITS["FOC"]) == column.filled == 1 else -1


def _as_telephone(column: Column) -> float:
    """A change or a deletion goes by the number, so a shared main number must not be taken."""
    if column.variety < _MOST:
        return -3
    is_whole = column.share(lambda text: len(digits_of_telephone(text)) == 10)
    return column.variety - 1.5 * (1 - is_whole) - 0.001 * column.position


# What the values say for a part, beyond that they have its shape.
_EVIDENCE: dict[str, Callable[[Column], float]] = {
    "LOR": _as_low,
    "HIR": _as_high,
    RANGE: lambda column: 3.5,
    "OEN": lambda column: 1.0 if column.filled > _MOST else 0.3,
    ADDRESS: lambda column: 1.5 + 2 * column.share(shapes.is_street_address),
    "HNO": _as_house_number,
    "HNS": lambda column: -0.5 - column.filled,
    "PRD": lambda column: _as_direction(column) + 0.3 * column.share(_is_cardinal),
    "STN": _as_street,
    "STS": lambda column: 0.4 if column.is_constant else 1.0,
    "POD": _as_direction,
    "MCN": _as_community,
    "STA": lambda column: max(column.values.values()) / len(column.cells),
    "ESN": _as_esn,
    "FOC": _as_function_code,
    AREA_CODE: lambda column: -0.4,
    "CPN": _as_telephone,
    "NAM": lambda column: column.variety - 0.7,
}


def fits_heading(part: str, column: Column) -> bool:
    """Whether the column's values bear out a heading that suggests the part."""
    is_sure = column.suggestion.scores.get(part, 0) >= SURE
    if not column.values or (is_sure and part in _FREE_TEXT_PARTS):
        return True
    return column.share(_FITS[part]) >= (_ENOUGH_IF_SURE if is_sure else _ENOUGH_IF_SUGGESTED)


def score_by_values(part: str, column: Column) -> float | None:
    if column.share(_FITS[part]) < _ENOUGH_IF_UNNAMED:
        return None
    return _EVIDENCE[part](column)


class TableFacts(NamedTuple):
    """What the table as a whole says about each of its columns."""

    kind: Kind
    has_named_columns: bool
    has_telephone_numbers: bool
    telephone_pieces: frozenset[Column]
    community_codes: frozenset[Column]


def find_table_facts(kind: Kind, columns: list[Column]) -> TableFacts:
    named_count = sum(not parts_of(kind).isdisjoint(each.suggestion.scores) for each in columns)
    return TableFacts(
        kind,
        has_named_columns=named_count >= _MIN_NAMED_COLUMNS,
        has_telephone_numbers=any(
            each.variety > _MOST and each.share(_is_telephone) > _MOST for each in columns
        ),
        telephone_pieces=frozenset(_find_telephone_pieces(columns) if kind == "ALI" else ()),
        community_codes=frozenset(
            each for each in columns if any(_is_code_of(each, other) for other in columns)
        ),
    )


def _find_telephone_pieces(columns: list[Column]) -> list[Column]:
    """Find a telephone number that is spread over columns, as in 402, 555 and 0142."""

    def holds(at: int, test: Callable[[str], object]) -> bool:
        return 0 <= at < len(columns) and columns[at].share(test) > _MOST

    is_code = _AREA_OR_EXCHANGE_CODE.fullmatch
    for at in range(len(columns)):
        if holds(at, _LINE_NUMBER.fullmatch) and holds(at - 1, is_code):
            if holds(at - 2, is_code):
                return columns[at - 2 : at + 1]
            # Unless another number follows, these two could be an ESN and a house number.
            if holds(at + 1, _is_house_number):
                return columns[at - 1 : at + 1]
    return []


def _is_code_of(column: Column, names: Column) -> bool:
    """Whether a column has codes, such as ASH, for the communities that another one spells out."""
    own_score, names_score = (each.suggestion.scores.get("MCN", 0) for each in (column, names))
    if not (own_score and names_score) or names.filled < column.filled:
        return False
    if column.share(_is_community_code) < 1 or names.share(_is_community_code) == 1:
        return False
    pairs = [(code, name) for code, name in zip(column.cells, names.cells, strict=True) if code]
    shortened = sum(_is_shortened(code, name) for code, name in pairs)
    return names_score >= own_score or shortened > _MOST * len(pairs)


def _is_community_code(text: str) -> bool:
    return len(text) <= _MAX_COMMUNITY_CODE_LENGTH or any(map(str.isdigit, text))


def _is_shortened(code: str, name: str) -> bool:
    """ASH is short for Ashby, but beside Ash Township it is a name."""
    is_word_of_name = fold(code) in map(fold, name.split())
    code, name = fold(code), fold(name)
    letters = iter(name)
    return (
        not is_word_of_name and code[:1] == name[:1] and all(letter in letters for letter in code)
    )


def score(part: str, column: Column, table: TableFacts) -> float | None:
    """Score a column for a part, without regard to the other choices."""
    suggested = column.suggestion.scores
    if part == "STN" and table.kind == "ALI" and column.share(shapes.is_street_address) > _MOST:
        return None
    if part == "MCN" and column in table.community_codes:
        return None
    if part in suggested:
        if not column.values:
            # It may have values in rows that are not in the sample, but a filled column is better.
            can_be_empty = part not in ("STN", ADDRESS) or not column.cells
            return 0.05 * suggested[part] if can_be_empty else None
        if not fits_heading(part, column):
            return None
        evidence = max(_EVIDENCE[part](column), -1)
        return suggested[part] + column.share(_FITS[part]) + column.filled / 2 + evidence / 4
    if column.suggestion.has_other_subject or any(
        other in _FITS and fits_heading(other, column) for other in suggested
    ):
        return None
    # Any names could be communities, and any numbers ESNs. Where other headings are understood,
    # one that is not is more likely to mean something else.
    is_unknown = table.has_named_columns and not column.suggestion.is_opaque
    if is_unknown and part in ("MCN", "ESN", "FOC", "CPN", "NAM"):
        return None
    if part == "STN" and table.has_named_columns and not _may_be_streets(column):
        return None
    if part == "STN" and table.kind == "ALI" and _may_be_customers(column):
        return None  # Findings show the street, and must not show a customer.
    if part in ("LOR", "HIR", RANGE) and table.has_telephone_numbers:
        return None  # This is an ALI table, in which some two numbers could pass for a range.
    by_values = score_by_values(part, column)
    if by_values is not None and part in ("HNO", "ESN") and column in table.telephone_pieces:
        return by_values - 1.5
    return by_values


def _may_be_streets(column: Column) -> bool:
    """Where the street's column is missing, a column of a few codes must not take its place."""
    is_varied = len(column.values) > min(_FEW_ROWS, column.count / 2)
    return is_varied or column.share(ends_like_street) > _MOST


def _may_be_customers(column: Column) -> bool:
    is_name = column.share(lambda text: " " in text and not ends_like_street(text))
    return is_name > _MOST and column.variety > _MOST


def _plain_word(word: str) -> str:
    folded = fold(word)
    return vocabulary.STREET_TYPES.get(folded) or vocabulary.DIRECTIONS.get(folded) or folded


def repeats(street: Column, part: str, column: Column) -> bool:
    """Whether the street's column already has this direction or type in it."""
    found = total = 0
    for name, word in zip(street.cells, column.cells, strict=True):
        if name and word:
            first, *rest = name.split()
            total += 1
            words = [first] if part == "PRD" else rest[-2:]
            found += bool(rest) and _plain_word(word) in map(_plain_word, words)
    return found > _MOST * total > 0


def _score_street_part(part: str, street: Column, column: Column) -> float:
    if repeats(street, part, column):
        return IMPOSSIBLE
    offset = column.position - street.position
    is_named = part in column.suggestion.scores
    if not column.values:
        return 0.01 * ((offset < 0) == (part == "PRD"))
    if abs(offset) > _NEAR and not is_named:
        return -0.3 if column.suggestion.is_opaque else IMPOSSIBLE
    if part == "PRD":
        return 0.6 * (offset < 0)
    if part == "POD":
        return 0.6 * (offset > 0)
    # Beside whole street names, words such as Highway are a class of road.
    if street.share(ends_like_street) > _ENOUGH_IF_UNNAMED and not column.suggestion.is_opaque:
        return IMPOSSIBLE if column.suggestion.scores.get(part, 0) < SURE else 0
    return 1.0 if offset == 1 else 0.3 * (offset > 0)


def score_range(low: Column, high: Column) -> float:
    is_named = "LOR" in low.suggestion.scores and "HIR" in high.suggestion.scores
    ends = [
        (first, last)
        for first, last in zip(low.numbers, high.numbers, strict=True)
        if first is not None and last is not None
    ]
    is_beside = high.position == low.position + 1
    if not ends:
        return 0.5 * is_beside if is_named else IMPOSSIBLE
    rising = sum(first <= last for first, last in ends) / len(ends)
    # Few ranges span more than some blocks, so the two ends rise and fall together.
    close = sum(last <= 2 * first + 1000 for first, last in ends) / len(ends)
    are_both_varied = low.is_constant == high.is_constant
    total = 1.0 * is_beside + 0.5 * close + 0.5 * are_both_varied + 3 * (rising - 1)
    if is_named:
        return max(total, 0)
    is_likely = total + _as_low(low) + _as_high(high) > 0.9
    return total if is_likely and rising > 0.9 and low.cells != high.cells else IMPOSSIBLE


def _score_house_number(number: Column, street: Column) -> float:
    gap = street.position - number.position
    total = 1.4 - 0.2 * gap if 0 < gap <= _NEAR else 0
    is_named = "HNO" in number.suggestion.scores
    return total if is_named or total + _as_number(number) >= 0 else IMPOSSIBLE


# Extracts mostly keep the standard's order. This is what it counts for if the second part's column
# directly follows the first's.
_USUAL_NEIGHBOURS = {
    ("MCN", "STA"): 0.8,
    ("MCN", "ESN"): 0.4,
    ("STA", "ESN"): 0.4,
    ("OEN", "ESN"): 0.4,
    ("STS", "POD"): 0.3,
    ("HIR", "OEN"): 0.3,
    ("HNO", "HNS"): 1.1,
    (AREA_CODE, "CPN"): 1.5,
    **{(part, "MCN"): 0.5 for part in ("STN", "STS", "POD", "HIR", "OEN", RANGE, ADDRESS)},
}


def score_together(part: str, column: Column, other_part: str, other: Column) -> float:
    """Score what two choices say about each other. Call it with the two in both orders."""
    if part == "STN" and other_part in ("PRD", "STS", "POD"):
        return _score_street_part(other_part, column, other)
    if (part, other_part) == ("LOR", "HIR"):
        return score_range(column, other)
    if (part, other_part) == ("HNO", "STN"):
        return _score_house_number(column, other)
    if not (column.values and other.values):
        return 0
    total = 0.0
    if other.position == column.position + 1:
        total += _USUAL_NEIGHBOURS.get((part, other_part), 0)
    if (part, other_part) == ("STN", "MCN") and len(column.values) < len(other.values):
        total -= 1  # A community has many streets.
    if (part, other_part) == ("MCN", "ESN"):
        total += _predictability(column, other)
    return total


def _predictability(known: Column, other: Column) -> float:
    """Return how much one column helps to guess another, from 0 to 1: Goodman-Kruskal lambda."""
    misses = len(other.cells) - max(Counter(other.cells).values())
    if not misses or max(known.variety, other.variety) > 1 / _FEW_ROWS:
        return 0
    hits: dict[str, int] = {}
    for (cell, _), count in Counter(zip(known.cells, other.cells, strict=True)).items():
        hits[cell] = max(count, hits.get(cell, 0))
    return 1 - (len(other.cells) - sum(hits.values())) / misses
