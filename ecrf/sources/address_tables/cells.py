"""A table's rows, and their values without what databases and spreadsheets do to them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ecrf.model.text import one_line
from ecrf.sources.address_tables.headings import LINE
from ecrf.sources.address_tables.states import plain_state
from ecrf.sources.column_values import NULLS, digits_of
from lvf.text.numbers import MAX_DIGITS

ZIP_DIGITS = 5
# These mean blank too, except as a street's name: there are Null Roads.
_NULL_WORDS = frozenset(("null", "n/a", "none", "nan", "-", "--"))
# Exports write ="01234" or '01234 so that a spreadsheet keeps the zero.
_PROTECTED_NUMBER = re.compile(r'="(.*)"|\'(\d[\d-]*)')
_ZIP_PLUS_FOUR = re.compile(r"(?P<code>\d{3,5}) ?[- ] ?(?P<extension>\d{4})?")
_LINE_BREAK = re.compile(r",?[\r\n][\s,]*")
# Spreadsheets drop the leading zeros of ZIP codes and of their four-digit extensions.
_RESTORE_ZEROS = {"PC": digits_of(ZIP_DIGITS), "PCE": digits_of(4)}
_CACHE_SIZE = 1 << 14


class InputRow(NamedTuple):
    """A row that is not empty."""

    line: int  # as the user's editor or spreadsheet numbers it
    cells: list[str]
    # In a workbook, the same cells as the numbers, dates and texts that they are.
    values: Sequence[object] = ()
    # The positions of formulas whose values the workbook does not have.
    uncalculated: Sequence[int] = ()


@lru_cache(maxsize=_CACHE_SIZE)
def clean_cell(part: str, cell: str) -> str:
    """Undo what databases and spreadsheets do to a value. A null becomes empty."""
    # A cell may hold an address as it is written on an envelope.
    text = one_line(_LINE_BREAK.sub(", ", cell.strip()) if part == LINE else cell)
    if protected := _PROTECTED_NUMBER.fullmatch(text):
        text = protected[1] or protected[2] or ""
    if text.lower() in NULLS or (text.lower() in _NULL_WORDS and part != "RD"):
        return ""
    if part == "PC" and (parts := _ZIP_PLUS_FOUR.fullmatch(text)):
        return parts["code"].zfill(ZIP_DIGITS) + (parts["extension"] or "")
    if part == "A1" and not text[:-2].isdigit():
        return plain_state(text)
    if part == "HNO" and len(text) > MAX_DIGITS and text.isdigit():
        return text.lstrip("0")  # Mainframes pad the number to ten digits.
    if part in _RESTORE_ZEROS:
        return _RESTORE_ZEROS[part](text) or ""
    return text.removesuffix(".0") if text[:-2].isdigit() else text
