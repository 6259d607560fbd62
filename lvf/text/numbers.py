"""Reading an address number that came in one piece: 123A, 123 1/2, W148N9748, 75-7."""

import re

# The largest number that the columns hold. NENA's domain ends at 999999.
LARGEST_NUMBER = 2**31 - 1

_DIGITS = re.compile(r"(?<![0-9/])[0-9]{1,9}(?![0-9/])")
_WITH_THOUSANDS = re.compile(r"(?<![0-9,])[0-9]{1,3}(?:,[0-9]{3})+(?![0-9,])")
_MAX_READINGS = 4


def number_readings(text: str) -> list[tuple[str, int, str]]:
    """Each (prefix, number, suffix) that `text` could be, likeliest first.

    Only a thousands separator joins runs of digits: 1,205 is 1205, but 75-7 is 7 with a prefix
    or 75 with a suffix, and not 757.
    """
    if text.isascii() and text.isdigit():
        return [("", int(text), "")] if len(text) <= 9 else []
    text = _WITH_THOUSANDS.sub(lambda number: number[0].replace(",", ""), text)
    runs = list(_DIGITS.finditer(text))[:_MAX_READINGS]
    return [
        (text[: run.start()].strip(), int(run[0]), text[run.end() :].strip())
        for run in reversed(runs)
    ]
