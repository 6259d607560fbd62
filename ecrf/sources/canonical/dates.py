"""Reading dates as GIS files and spreadsheets write them.

A wrong effective date misroutes calls, so nothing here guesses. Left to itself, dateutil does: it
fills in missing parts, swaps a day and month that do not fit, reads a two-digit year relative to
today, inverts the sign of `UTC+3`, and ignores zone names that it does not know. So a written date
must first fit one of `_WRITTEN_FORMS`, which say which part is which. dateutil then gets the parts
in an order that it can read in only one way.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from dateutil import parser

_ALL_ZEROS = re.compile(r"[0/\-: ]+")
_UNIX_MILLISECONDS = re.compile(r"-?\d{11,15}(?:\.0*)?")  # as ArcGIS writes dates
_UNIX_SECONDS = re.compile(r"\d{9,10}")
_EXCEL_DAYS = re.compile(r"\d{5}(?:\.\d+)?")
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
# Databases write their day zero where they mean no date. The latest day zero is Unix's, so
# anything up to two days after it, which allows for any time zone, is a placeholder.
_LAST_PLACEHOLDER_SECONDS = 2 * 86400

# What goes straight to `datetime.fromisoformat`. That takes any character for the `T`, and would
# read the zone of `2040-03-04+05:00` as five o'clock, so the usual form is spelled out in full.
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?"
    r"|\d{8}.*"  # 20400304
    r"|\d{4}-?W.*"  # 2040-W09-7
)

_MONTH_NAME = "|".join(name for names in parser.parserinfo.MONTHS for name in names)
# 3/4/2040, 03-04-40 or 4.3.2040, in which either of the first two numbers may be the month.
_YEAR_LAST = re.compile(
    r"(?P<first>\d{1,2})(?P<separator>[/.\-])(?P<second>\d{1,2})(?P=separator)"
    r"(?P<year>\d{4}|\d\d)\b"
)
# The lookahead keeps 4-Mar-20401:00 from being split into a year and an hour by guesswork.
_YEAR_END = r"(?!\d:)"
_DAY_FORMS = (
    _YEAR_LAST.pattern,
    r"(?P<year>\d{4})[/.\-](?P<month>\d{1,2})[/.\-](?P<day>\d{1,2}+)",  # 2040/3/4
    rf"(?P<day>\d\d?)-(?P<month>{_MONTH_NAME})-(?P<year>\d{{4}}|\d\d){_YEAR_END}",  # 4-Mar-40
    rf"(?P<day>\d\d?)\s+(?P<month>{_MONTH_NAME})\s+(?P<year>\d{{4}}){_YEAR_END}",  # 4 March 2040
    rf"(?P<month>{_MONTH_NAME})\s+(?P<day>\d\d?),?\s+(?P<year>\d{{4}}){_YEAR_END}",  # Mar 4, 2040
)
_TIME_FORM = (
    r"[ T,]*(?P<hour>\d{1,2}):(?P<minutes_and_seconds>\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?P<am_or_pm>[AP]M)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
)
_WRITTEN_FORMS = [re.compile(f"{day}(?:{_TIME_FORM})?", re.IGNORECASE) for day in _DAY_FORMS]

# The first two-digit year that means 19xx. Beside a month's name it is 69, as in POSIX `strptime`.
_FIRST_YEAR_OF_1900S = 70
_FIRST_YEAR_OF_1900S_BESIDE_NAME = 69
# Without these, dateutil takes the machine's own zone if that goes by the same name.
_ZONE_NAMES = {"UTC": UTC, "GMT": UTC}
# dateutil is slow, but days and times of day repeat. This holds every second of a day.
_CACHE_SIZE = 100_000


def is_day_first(texts: Iterable[str]) -> bool:
    """Whether a column's dates put the day first. They do only if one of them must: 13/4/2040."""
    matches = map(_YEAR_LAST.match, texts)
    return any(match and int(match["first"]) > 12 for match in matches)


def read_date(text: str, zone: tzinfo, day_first: bool = False) -> float | None:
    """Return seconds since 1970, or None for a placeholder that stands for no date.

    `zone` applies if the text gives none. `day_first` says how to read 3/4/2040; a date with dots
    always has its day first. Raises ValueError or OverflowError if the text is not a whole,
    unambiguous date.
    """
    if _ALL_ZEROS.fullmatch(text):
        return None
    if _UNIX_MILLISECONDS.fullmatch(text):
        seconds = float(text) / 1000
    elif _UNIX_SECONDS.fullmatch(text):
        seconds = float(text)
    else:
        moment = _parse_moment(text, day_first)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone)
        seconds = moment.timestamp()
    return seconds if seconds > _LAST_PLACEHOLDER_SECONDS else None


def _parse_moment(text: str, day_first: bool) -> datetime:
    if _EXCEL_DAYS.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(days=float(text))
    if _ISO.fullmatch(text):
        return datetime.fromisoformat(text)
    for form in _WRITTEN_FORMS:
        if parts := form.fullmatch(text.strip()):
            return datetime.combine(_read_day(parts, day_first), _read_time(parts))
    raise ValueError(f"{text!r} is not a date")


def _read_day(parts: re.Match[str], day_first: bool) -> date:
    if "month" in parts.re.groupindex:
        month, day = parts["month"], parts["day"]
    elif day_first or parts["separator"] == ".":
        month, day = parts["second"], parts["first"]
    else:
        month, day = parts["first"], parts["second"]
    year = parts["year"]
    if len(year) == 2:
        pivot = _FIRST_YEAR_OF_1900S if month.isdigit() else _FIRST_YEAR_OF_1900S_BESIDE_NAME
        year = f"19{year}" if int(year) >= pivot else f"20{year}"
    return _parse_day(f"{year}-{month}-{day}")


def _read_time(parts: re.Match[str]) -> time:
    if parts["hour"] is None:
        return time()
    hour = int(parts["hour"])
    am_or_pm, zone = parts["am_or_pm"] or "", parts["zone"] or ""
    if am_or_pm:
        hour %= 12  # Some programs write 13:00 PM, which dateutil refuses.
    return _parse_time(f"{hour}:{parts['minutes_and_seconds']} {am_or_pm} {zone}".upper())


@lru_cache(maxsize=_CACHE_SIZE)
def _parse_day(year_month_day: str) -> date:
    """After a four-digit year, dateutil always takes the month and then the day."""
    return parser.parse(year_month_day).date()


@lru_cache(maxsize=_CACHE_SIZE)
def _parse_time(text: str) -> time:
    return parser.parse(text, tzinfos=_ZONE_NAMES).timetz()
