"""Reading an address number that came in one piece: 123A, 123 1/2, W148N9748, 75-7."""

import re
from typing import NamedTuple

# The largest number that an index's 32-bit columns hold. NENA's domain ends at 999999.
LARGEST_NUMBER = 2**31 - 1
# Any number of this many digits fits in those columns.
MAX_DIGITS = 9

# A whole run of digits that is not part of a fraction.
_DIGITS = re.compile(r"(?<![0-9/])[0-9]{1,9}(?![0-9/])")
_WITH_THOUSANDS = re.compile(r"(?<![0-9,])[0-9]{1,3}(?:,[0-9]{3})+(?![0-9,])")
# Each reading costs a search, and no real number has more runs of digits than this.
_MAX_READINGS = 4


class NumberParts(NamedTuple):
    """One run of digits, with the text before and after it."""

    prefix: str
    number: int
    suffix: str


def number_readings(text: str) -> list[NumberParts]:
    """Return each way to divide `text` into prefix, number and suffix, likeliest first.

    Only a thousands separator joins runs of digits: 1,205 is 1205, but 75-7 is 7 with a prefix
    or 75 with a suffix, and not 757.
    """
    if text.isascii() and text.isdigit():
        return [NumberParts("", int(text), "")] if len(text) <= MAX_DIGITS else []
    text = _WITH_THOUSANDS.sub(lambda number: number[0].replace(",", ""), text)
    runs = list(_DIGITS.finditer(text))[:_MAX_READINGS]
    return [
        NumberParts(text[: run.start()].strip(), int(run[0]), text[run.end() :].strip())
        for run in reversed(runs)
    ]
