"""Rewording advice that tells people to edit a profile, so that it names the form's controls."""

import re

# The drafts and the loader write their messages for people who use the command line.
_PROJECTION = re.compile(
    r'set crs = "EPSG:\.\.\." in a profile(, or under \[data\] in the config)?'
    r'|Add crs = "EPSG:\.\.\." to its section'
)
_SWAP = re.compile(r"set swap_axes = true in a profile")
_REWORDINGS = {
    re.compile(rf"(?<=\. )(?:{_PROJECTION.pattern})"): "Enter its EPSG code under Projection",
    _PROJECTION: "enter its EPSG code under Projection",
    _SWAP: "tick “X and Y are the wrong way round”",
    re.compile(r"give it to `ecrf validate`"): "use Check a list",
    re.compile(r'Give one as display_name = \{ value = "\.\.\." \}'): (
        "If one agency serves it all, give Agency name one value for every row"
    ),
    re.compile(r'write \w+ = \{ field = ".*", map = \{ CODE = "Name" \} \}', re.DOTALL): (
        "choose that column, and under Options replace each code with its name"
    ),
    re.compile(r'add stage = "(.*)"', re.DOTALL): r"add the field Status, from \1",
    re.compile(r"Choose with --profile, .*"): "Choose what to use it as, and its columns",
    re.compile(r"in a profile \(`ecrf inspect` drafts one\)"): "by choosing its columns here",
    re.compile(r', such as service = "psap"'): "",
}


def for_the_form(message: str) -> str:
    for pattern, replacement in _REWORDINGS.items():
        message = pattern.sub(replacement, message)
    return message


def is_about_projection(message: str) -> bool:
    return bool(_PROJECTION.search(message) or _SWAP.search(message))
