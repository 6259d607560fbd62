"""The address ranges of centerlines: their ends, parities and validation flags.

When a side is finished, its two ends and its parity (O, E or B) are either all set or all null.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecrf.model.layers import SIDES
from ecrf.sources.canonical.addresses import split_house_numbers
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import Mask, as_mask, blanked, each_distinct, present, truth

PARITY_OF_WORD = {
    **dict.fromkeys(("o", "odd"), "O"),
    **dict.fromkeys(("e", "even"), "E"),
    **dict.fromkeys(("b", "both"), "B"),
    **dict.fromkeys(("z", "zero"), "Z"),
}

# The harm of a finding is judged by test calls if its message ends in one of these.
HAS_RANGES_BUT_NO_NAME = "has ranges but no street name"
MATCHES_NOTHING = "matches nothing"
MATCHES_OTHER_PARITY = "its own numbers do not match it"


class _Ranges(NamedTuple):
    """The ranges on one side of every centerline. An end that is blank or unreadable is 0."""

    start: NDArray[Any]
    end: NDArray[Any]
    prefix: pa.Array
    is_empty: Mask  # Both ends are 0, which is how data says that a side has no addresses.
    is_faulty: Mask


def finish_centerlines(builder: LayerBuilder) -> None:
    _drop_unnamed(builder)
    for side in SIDES:
        _finish_side(builder, side)
    no_range = ~builder.has("from_number_left", "from_number_right")
    message = "neither side has a range, so no number matches the segment"
    builder.report(no_range, "no-range", message)


def _drop_unnamed(builder: LayerBuilder) -> None:
    """An alley needs no name, but a road with house numbers does, so the two are reported apart."""
    unnamed = ~builder.has("street_name") & builder.used
    # If no row has a name, the fault is the layer's, and one finding says so.
    if unnamed.any() and (builder.used & ~unnamed).any():
        has_range = np.zeros(len(builder), bool)
        for side in SIDES:
            ends = split_house_numbers(builder[f"to_number_{side}"]).number
            has_range |= as_mask(pc.greater(ends, 0))
        builder.keep_unused(unnamed & has_range, {})
        builder.drop(unnamed & has_range, "no-street", f"the centerline {HAS_RANGES_BUT_NO_NAME}")
    builder.drop(unnamed, "no-street", "the centerline has no street name")


def _finish_side(builder: LayerBuilder, side: str) -> None:
    ranges = _parse_ranges(builder, side)
    parity = _decide_parity(builder, side, ranges)
    unusable = ~present(parity)
    ends = {f"from_number_{side}": ranges.start, f"to_number_{side}": ranges.end}
    builder.keep_unused(unusable & (ranges.is_faulty | ~ranges.is_empty) & builder.used, ends)
    builder[f"parity_{side}"] = parity
    builder[f"from_number_{side}"] = blanked(pa.array(ranges.start), unusable)
    builder[f"to_number_{side}"] = blanked(pa.array(ranges.end), unusable)
    builder[f"number_prefix_{side}"] = pc.coalesce(builder[f"number_prefix_{side}"], ranges.prefix)
    _parse_validation_flag(builder, side)


def _parse_ranges(builder: LayerBuilder, side: str) -> _Ranges:
    """Read both ends of each range, and report the ranges that are faulty."""
    from_texts, to_texts = builder[f"from_number_{side}"], builder[f"to_number_{side}"]
    from_parts, to_parts = split_house_numbers(from_texts), split_house_numbers(to_texts)
    start = from_parts.number.fill_null(0).to_numpy()
    end = to_parts.number.fill_null(0).to_numpy()
    is_empty = (start == 0) & (end == 0)

    unreadable_start = present(from_texts) & ~present(from_parts.number)
    unreadable_end = present(to_texts) & ~present(to_parts.number)
    unreadable = unreadable_start | unreadable_end
    # Some ranges really do start at 0. A start of -1, or an end of 0 or -1, stands for a blank.
    lacks_start = ~present(from_parts.number) | as_mask(pc.starts_with(from_texts, "-"))
    lacks_end = end == 0
    prefixes_differ = as_mask(
        pc.not_equal(from_parts.prefix.fill_null(""), to_parts.prefix.fill_null(""))
    )
    is_faulty = unreadable | (~is_empty & (lacks_start | lacks_end | prefixes_differ))

    has_written_end = present(to_texts) & ~as_mask(pc.starts_with(to_texts, "-"))
    ends_at_zero = is_faulty & ~unreadable & lacks_end & has_written_end
    message = f"the {side} range ends at zero; it {MATCHES_NOTHING}"
    builder.report(ends_at_zero, "zero-in-range", message)
    message = f"the {side} range lacks an end or is not numbers; it {MATCHES_NOTHING}"
    builder.report(is_faulty & ~ends_at_zero, "bad-range", message)
    return _Ranges(
        start=start, end=end, prefix=from_parts.prefix, is_empty=is_empty, is_faulty=is_faulty
    )


def _decide_parity(builder: LayerBuilder, side: str, ranges: _Ranges) -> pa.Array:
    """Return each range's parity, as stated or else as its ends imply; null if it is unusable."""
    texts = builder[f"parity_{side}"]
    stated = each_distinct(texts, lambda text: PARITY_OF_WORD.get(text.casefold()))
    unknown = present(texts) & ~present(stated) & ~ranges.is_empty
    builder.report(unknown, "parity", f"the {side} parity is not O, E, B or Z; the range decides")
    stated_zero = as_mask(pc.equal(stated, "Z"))
    message = f"the {side} parity is Z, so the range {MATCHES_NOTHING}"
    builder.report(stated_zero & ~ranges.is_empty, "parity", message)
    unusable = ranges.is_empty | ranges.is_faulty | stated_zero

    end_is_odd = ranges.end % 2 == 1
    # A start of 0 says nothing of the parity: 0 to 99 is an odd range.
    start_is_odd = np.where(ranges.start == 0, end_is_odd, ranges.start % 2 == 1)
    both_odd = start_is_odd & end_is_odd
    both_even = ~start_is_odd & ~end_is_odd

    for letter, opposite, fits, is_opposite in (
        ("O", "even", both_odd, both_even),
        ("E", "odd", both_even, both_odd),
    ):
        is_stated = as_mask(pc.equal(stated, letter)) & ~unusable
        is_contradicted = is_stated & is_opposite & (ranges.start > 0)
        builder.keep_unused(is_contradicted & builder.used, {})
        message = f"the {side} parity is {letter}, but the range is {opposite}"
        builder.report(is_contradicted, "parity", f"{message}; {MATCHES_OTHER_PARITY}")
        message = f"the {side} parity is {letter}, but an end of the range is {opposite}"
        builder.report(is_stated & ~fits & ~is_contradicted, "parity", message)

    implied = np.select([both_odd, both_even], ["O", "E"], default="B")
    return blanked(pc.coalesce(stated, pa.array(implied, pa.string())), unusable)


def _parse_validation_flag(builder: LayerBuilder, side: str) -> None:
    name = f"valid_{side}"
    flags = each_distinct(builder[name], truth, pa.bool_())
    unknown = builder.has(name) & ~present(flags)
    message = f"the {side} validation flag is not yes or no; taken as yes"
    builder.report(unknown, "bad-flag", message)
    builder[name] = flags
