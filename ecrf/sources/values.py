"""Cleaning columns. Work in Python is done once for each distinct value, never for each row."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# Spaces of every kind, control characters, and what XML cannot carry.
_BLANKS = (
    r"[\x00-\x20\x7f-\xa0\x{2000}-\x{200b}\x{2028}\x{2029}\x{202f}\x{3000}"
    r"\x{feff}\x{fffe}\x{ffff}]+"
)
NULLS = ["", "<null>", "(null)", "#n/a", "\\n"]
# These are also names: there are Null Roads.
_NULL_WORDS = ["null", "n/a", "none", "nan"]
_LONGEST_NULL = max(map(len, NULLS + _NULL_WORDS))
_WHOLE_NUMBER = re.compile(r"[+]?(-?\d{1,3}(?:[, ']\d{3})+|-?\d+)(?:[.,]0{1,2}|\.0*)?")
_TRUTH = dict.fromkeys(("y", "yes", "t", "true", "1", "-1", "x"), True) | dict.fromkeys(
    ("n", "no", "f", "false", "0"), False
)


def each_distinct(
    values: pa.Array, convert: Callable[[Any], Any], kind: pa.DataType | None = None
) -> pa.Array:
    if values.null_count == len(values):
        return pa.nulls(len(values), kind or pa.string())
    encoded = values.dictionary_encode()
    converted = [convert(value) for value in encoded.dictionary.to_pylist()]
    return pa.array(converted, kind or pa.string()).take(encoded.indices)


def present(values: pa.Array) -> Mask:
    mask: Mask = values.is_valid().to_numpy(zero_copy_only=False)
    return mask


def blanked(values: pa.Array, where: Any) -> pa.Array:
    return pc.if_else(where, pa.scalar(None, values.type), values)


def _decoded(values: pa.Array, encoding: str | None) -> pa.Array:
    """GDAL hands over bytes that are not UTF-8 as they are."""

    def decode(raw: bytes) -> str:
        try:
            return raw.decode()
        except UnicodeDecodeError as error:
            if error.reason == "unexpected end of data" and raw[: error.start] != raw[:-1]:
                return raw[: error.start].decode()  # cut off at the field's width
            return raw.decode(encoding or "cp1252", errors="replace")

    try:
        values.validate(full=True)
    except pa.ArrowInvalid:
        return each_distinct(values.view(pa.binary()), decode)
    return values


def _is_tidy(values: pa.Array) -> bool:
    """Whether all is printable ASCII with single spaces inside, as it is in most columns."""
    _, offsets, data = values.buffers()
    ends = np.frombuffer(offsets, np.int32, len(values) + 1, values.offset * 4)
    text = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
    if not len(text):
        return True
    if text.min() < 0x20 or text.max() > 0x7E:
        return False
    is_space, ends = text == 0x20, ends - ends[0]
    at_an_end = is_space[np.minimum(ends, len(text) - 1)] | is_space[np.maximum(ends - 1, 0)]
    return not at_an_end.any() and not (is_space[1:] & is_space[:-1]).any()


def as_text(values: Any, encoding: str | None = None, is_name: bool = False) -> pa.Array:
    """Trimmed text with single spaces, and null for every way of writing nothing."""
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if pa.types.is_floating(values.type):
        return each_distinct(values, lambda number: None if number != number else f"{number:.15g}")
    if pa.types.is_nested(values.type) or pa.types.is_binary(values.type):
        return pa.nulls(len(values), pa.string())
    if not (pa.types.is_string(values.type) or pa.types.is_large_string(values.type)):
        return values.cast(pa.string())
    values = values.cast(pa.string())
    nulls = pa.array(NULLS if is_name else NULLS + _NULL_WORDS)
    if len(values) and _is_tidy(values):
        short = values.filter(pc.less_equal(pc.binary_length(values), _LONGEST_NULL)).unique()
        found = short.filter(pc.is_in(pc.ascii_lower(short), nulls))
        return blanked(values, pc.is_in(values, found)) if len(found) else values
    encoded = _decoded(values, encoding).dictionary_encode()
    texts = pc.utf8_trim(pc.replace_substring_regex(encoded.dictionary, _BLANKS, " "), " ")
    return blanked(texts, pc.is_in(pc.utf8_lower(texts), nulls)).take(encoded.indices)


def whole_number(text: str) -> int | None:
    """12, 12.0 and 1,200 are whole numbers; so is ="012", which is how Excel keeps a zero."""
    match = _WHOLE_NUMBER.fullmatch(text.strip("='\"")) if text.isascii() else None
    return int(re.sub("[, ']", "", match[1])) if match and len(match[1]) < 20 else None


def real_number(text: str) -> float | None:
    text = text.replace("\u2212", "-").replace(" ", "").removesuffix("°")
    if "," in text:  # the last mark is the decimal one, unless it comes more than once
        is_decimal = text.rfind(",") > text.rfind(".") and text.count(",") == 1
        text = text.replace(".", "").replace(",", ".") if is_decimal else text.replace(",", "")
    try:
        return float(text)
    except ValueError:
        return None


def truth(text: str) -> bool | None:
    return _TRUTH.get(text.casefold().removesuffix(".0"))


def digits_of(width: int) -> Callable[[str], str | None]:
    """A code that was stored as a number gets its leading zeros back; zero itself is no code."""

    def restore(text: str) -> str | None:
        number = whole_number(text)
        if number is None:
            return text
        digits = text if text.isdigit() else str(number)
        return digits.zfill(9 if width == 5 and len(digits) > 6 else width) if number > 0 else None

    return restore


def slug(text: str) -> str:
    """`text` as part of a host name or URI. One that is fit already is left as it is."""
    if re.fullmatch(r"[A-Za-z0-9.\-_]+", text):
        return text.lower()
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower().replace("'", "")))
