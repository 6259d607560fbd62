"""Reading an address number that came in one piece: 123A, 123 1/2, W148N9748, 75-7."""

import re

# The largest number that the columns hold. NENA's domain ends at 999999.
LARGEST_NUMBER = 2**31 - 1

_DIGITS = re.compile(r"(?<![0-9/])[0-9]{1,9}(?![0-9/])")
_MOST_READINGS = 4


def number_readings(text: str) -> list[tuple[str, int, str]]:
    """Each (prefix, number, suffix) that `text` could be, likeliest first.

    Runs of digits are never joined: 75-7 is 7 with a prefix or 75 with a suffix, not 757.
    """
    if text.isascii() and text.isdigit():
        return [("", int(text), "")] if len(text) <= 9 else []
    runs = list(_DIGITS.finditer(text))[:_MOST_READINGS]
    return [
        (text[: run.start()].strip(), int(run[0]), text[run.end() :].strip())
        for run in reversed(runs)
    ]
