"""Reading and writing times. Inside the program, a time is seconds since 1970 in UTC."""

import re
import time
from datetime import UTC, datetime, timedelta
from email.utils import mktime_tz, parsedate_tz
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# datetime.fromisoformat() also accepts forms that xsd:dateTime does not, such as a date alone.
_XSD_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?")
# The range that a datetime can hold.
_EARLIEST = (datetime.min.replace(tzinfo=UTC) - _EPOCH).total_seconds()
_LATEST = (datetime.max.replace(tzinfo=UTC, microsecond=0) - _EPOCH).total_seconds()


@lru_cache(maxsize=4096)
def format_time(moment: float) -> str:
    """Write a time in the canonical form of xsd:dateTime, as RFC 5222 section 5.2 requires.

    That form ends in Z, and its fraction of a second has no trailing zeros. A time outside the
    years 1 to 9999 is written as the nearest one inside them.
    """
    seconds = min(max(moment, _EARLIEST), _LATEST)
    text = (_EPOCH + timedelta(seconds=seconds)).isoformat().removesuffix("+00:00")
    if "." in text:
        text = text.rstrip("0")
    return text + "Z"


def parse_time(text: str) -> float:
    """Read an xsd:dateTime, or raise ValueError. A time with no zone is taken to be in UTC."""
    if not _XSD_DATE_TIME.fullmatch(text):
        raise ValueError(f"{text} is not a date and time")
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return moment.timestamp()


def parse_retry_after(text: str) -> float | None:
    """Read Retry-After, which is a number of seconds or a date (RFC 9110 section 10.2.3)."""
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    try:
        date = parsedate_tz(text)
        return max(0.0, mktime_tz(date) - time.time()) if date else None
    except (ValueError, OverflowError):
        return None
