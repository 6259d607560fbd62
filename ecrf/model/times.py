"""Moments are seconds since 1970, in UTC."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_XML_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?")
_LAST = (datetime.max.replace(tzinfo=UTC, microsecond=0) - _EPOCH).total_seconds()
_FIRST = (datetime.min.replace(tzinfo=UTC) - _EPOCH).total_seconds()


def as_datetime(moment: float) -> datetime:
    return _EPOCH + timedelta(seconds=min(max(moment, _FIRST), _LAST))


@lru_cache(maxsize=4096)
def format_time(moment: float) -> str:
    """The canonical form of xsd:dateTime."""
    text = as_datetime(moment).isoformat().removesuffix("+00:00")
    return (text.rstrip("0") if "." in text else text) + "Z"


def parse_time(text: str) -> float:
    """Read an xsd:dateTime; one with no zone is in UTC. Raises ValueError."""
    if not _XML_TIME.fullmatch(text):
        raise ValueError(f"{text} is not a date and time")
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
