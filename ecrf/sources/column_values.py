"""Cleaning the values of Arrow columns, and parsing numbers and flags as people write them.

A column may have a million rows but has few distinct values, so work in Python is done once for
each distinct value and never for each row.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# Spaces of every kind, control characters, and characters that XML cannot carry.
_WHITESPACE = (
    r"[\x00-\x20\x7f-\xa0\x{2000}-\x{200b}\x{2028}\x{2029}\x{202f}\x{3000}"
    r"\x{feff}\x{fffe}\x{ffff}]+"
)
# What programs write for a blank value, in lower case.
NULLS = ["", "<null>", "(null)", "#n/a", "\\n"]
# These mean blank too, except in a name: there are Null Roads.
_NULL_WORDS = ["null", "n/a", "none", "nan"]
_MAX_NULL_LENGTH = max(map(len, NULLS + _NULL_WORDS))

# Digits, perhaps in groups of three, and perhaps with decimals that are all zero.
_WHOLE_NUMBER = re.compile(r"[+]?(?P<digits>-?\d{1,3}(?:[, ']\d{3})+|-?\d+)(?:[.,]0{1,2}|\.0*)?")
# A longer number would not fit in 64 bits.
_MAX_NUMBER_LENGTH = 19
_BOOLEAN_OF_WORD = {
    **dict.fromkeys(("y", "yes", "t", "true", "1", "-1", "x"), True),  # Access writes true as -1.
    **dict.fromkeys(("n", "no", "f", "false", "0"), False),
}
_ZIP_DIGITS = 5
_ZIP_PLUS_FOUR_DIGITS = 9


def each_distinct(
    values: pa.Array, convert: Callable[[Any], Any], result_type: pa.DataType | None = None
) -> pa.Array:
    """Map a column through `convert`, which is called once for each distinct value.

    Nulls stay null. The result is text unless `result_type` says otherwise.
    """
    result_type = result_type or pa.string()
    if values.null_count == len(values):
        return pa.nulls(len(values), result_type)
    encoded = values.dictionary_encode()
    converted = [convert(value) for value in encoded.dictionary.to_pylist()]
    return pa.array(converted, result_type).take(encoded.indices)


def present(values: pa.Array) -> Mask:
    """Return which rows are not null."""
    mask: Mask = values.is_valid().to_numpy(zero_copy_only=False)
    return mask


def as_mask(booleans: pa.Array) -> Mask:
    """Convert a column of booleans to numpy, with null as false."""
    mask: Mask = booleans.fill_null(False).to_numpy(zero_copy_only=False)
    return mask


def blanked(values: pa.Array, where: Any) -> pa.Array:
    """Return the column with null in the rows for which `where` is true."""
    return pc.if_else(where, pa.scalar(None, values.type), values)


def as_text(values: Any, encoding: str | None = None, is_name: bool = False) -> pa.Array:
    """Convert any column to trimmed text with single spaces, and null for every form of blank.

    `encoding` applies to values that are not valid UTF-8. With `is_name`, words such as "None" are
    kept. Nested and binary columns become null.
    """
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_floating(values.type):
        return each_distinct(values, _format_float)
    if pa.types.is_nested(values.type) or pa.types.is_binary(values.type):
        return pa.nulls(len(values), pa.string())
    if not (pa.types.is_string(values.type) or pa.types.is_large_string(values.type)):
        return values.cast(pa.string())

    values = values.cast(pa.string())
    null_markers = pa.array(NULLS if is_name else NULLS + _NULL_WORDS)
    if len(values) and _is_clean_ascii(values):
        short = values.filter(pc.less_equal(pc.binary_length(values), _MAX_NULL_LENGTH)).unique()
        markers_found = short.filter(pc.is_in(pc.ascii_lower(short), null_markers))
        return blanked(values, pc.is_in(values, markers_found)) if len(markers_found) else values
    encoded = _repair_encoding(values, encoding).dictionary_encode()
    texts = pc.utf8_trim(pc.replace_substring_regex(encoded.dictionary, _WHITESPACE, " "), " ")
    return blanked(texts, pc.is_in(pc.utf8_lower(texts), null_markers)).take(encoded.indices)


def _format_float(number: float) -> str | None:
    """Fifteen digits write 12.0 as 12, and hide the noise of binary fractions."""
    return None if math.isnan(number) else f"{number:.15g}"


def _is_clean_ascii(values: pa.Array) -> bool:
    """Whether every value is printable ASCII, with only single spaces and none at either end.

    Most columns are, and then need no cleaning. This looks at Arrow's buffers directly, where the
    values lie end to end and 32-bit offsets say where each starts.
    """
    _, offset_buffer, text_buffer = values.buffers()
    offsets = np.frombuffer(
        offset_buffer, np.int32, count=len(values) + 1, offset=values.offset * 4
    )
    text = np.frombuffer(text_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
    if not len(text):
        return True
    if text.min() < ord(" ") or text.max() > ord("~"):
        return False
    is_space = text == ord(" ")
    offsets = offsets - offsets[0]
    has_leading_space = is_space[np.minimum(offsets, len(text) - 1)].any()
    has_trailing_space = is_space[np.maximum(offsets - 1, 0)].any()
    has_double_space = (is_space[1:] & is_space[:-1]).any()
    return not (has_leading_space or has_trailing_space or has_double_space)


def _repair_encoding(values: pa.Array, encoding: str | None) -> pa.Array:
    """Decode the values that are not UTF-8, which GDAL passes on as raw bytes."""
    try:
        values.validate(full=True)
    except pa.ArrowInvalid:
        return each_distinct(values.view(pa.binary()), partial(_decode, encoding=encoding))
    return values


def _decode(raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        # A field's width can cut a UTF-8 character short. If only one byte of it is left, that is
        # more likely an accented letter of another encoding.
        bytes_left = len(raw) - error.start
        if error.reason == "unexpected end of data" and bytes_left > 1:
            return raw[: error.start].decode()
        return raw.decode(encoding or "cp1252", errors="replace")


def whole_number(text: str) -> int | None:
    """Parse 12, 12.0, 1,200 or ="012" (how Excel keeps a leading zero); None for anything else."""
    if not text.isascii():
        return None
    match = _WHOLE_NUMBER.fullmatch(text.strip("='\""))
    if not match or len(match["digits"]) > _MAX_NUMBER_LENGTH:
        return None
    return int(re.sub("[, ']", "", match["digits"]))


def real_number(text: str) -> float | None:
    """Parse a number with a decimal point or a decimal comma; None if it is not a number."""
    text = text.replace("\N{MINUS SIGN}", "-").replace(" ", "").removesuffix("°")
    # A comma is the decimal mark if it is the only comma and no point comes after it.
    if text.count(",") == 1 and text.rfind(",") > text.rfind("."):
        text = text.replace(".", "").replace(",", ".")
    else:
        text = text.replace(",", "")
    try:
        return float(text)
    except ValueError:
        return None


def truth(text: str) -> bool | None:
    """Parse a yes-or-no flag, such as Y, no, TRUE or 0; None if it is neither."""
    return _BOOLEAN_OF_WORD.get(text.casefold().removesuffix(".0"))


def digits_of(width: int) -> Callable[[str], str | None]:
    """Return a function that gives a code its leading zeros back, if it was stored as a number.

    The function pads to `width` digits. It returns other text as it is, and None for zero or a
    negative number, which stand for no code.
    """

    def pad(text: str) -> str | None:
        number = whole_number(text)
        if number is None:
            return text
        if number <= 0:
            return None
        digits = text if text.isdigit() else str(number)
        # A ZIP+4 code written without its hyphen can lose two leading zeros, as in 00501-0001.
        if width == _ZIP_DIGITS and len(digits) >= _ZIP_PLUS_FOUR_DIGITS - 2:
            return digits.zfill(_ZIP_PLUS_FOUR_DIGITS)
        return digits.zfill(width)

    return pad


def slug(text: str) -> str:
    """Make `text` fit to be part of a host name or URI: "St. Mary's" becomes `st-marys`.

    Text that already fits, such as a DNS name, is only put in lower case.
    """
    if re.fullmatch(r"[A-Za-z0-9.\-_]+", text):
        return text.lower()
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", unaccented.lower().replace("'", "")))
