"""Dates as GIS files and spreadsheets spell them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, tzinfo

_SLASHED = re.compile(r"(\d{1,2})([/.\-])(\d{1,2})\2(\d{4}|\d\d)\b(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[/.\-](\d{1,2})[/.\-](\d{1,2})(.*)")
_NAMED = ("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y")
_CLOCK = re.compile(
    r"[ T,]*(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
# Databases write these where they mean no date: day zero of Excel, SQL Server and Unix.
_PLACEHOLDERS_END = 2 * 86400


def is_day_first(texts: Iterable[str]) -> bool:
    """Dates are American unless some date in the same column cannot be."""
    return any((parts := _SLASHED.match(text)) and int(parts[1]) > 12 for text in texts)


def _with_clock(day: str, rest: str) -> datetime:
    if not rest.strip():
        return datetime.fromisoformat(day)
    clock = _CLOCK.match(rest)
    if not clock:
        raise ValueError(rest)
    hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
    zone = re.sub("UTC|GMT", "Z", (clock[5] or "").upper())
    return datetime.fromisoformat(f"{day}T{hour:02}:{clock[2]}:{clock[3] or '00'}{zone}")


def _written(text: str, day_first: bool) -> datetime:
    if parts := _YEAR_FIRST.match(text):
        return _with_clock(f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}", parts[4])
    if parts := _SLASHED.match(text):
        day, month = (parts[1], parts[3]) if day_first or parts[2] == "." else (parts[3], parts[1])
        year = parts[4] if len(parts[4]) == 4 else ("20" if parts[4] < "70" else "19") + parts[4]
        return _with_clock(f"{year}-{month:0>2}-{day:0>2}", parts[5])
    clock = _CLOCK.search(text)
    day = text[: clock.start()] if clock else text
    for form in _NAMED:
        try:
            date = datetime.strptime(day, form).date()  # noqa: DTZ007
        except ValueError:
            continue
        return _with_clock(date.isoformat(), text[len(day) :])
    return datetime.fromisoformat(text)


def read_date(text: str, zone: tzinfo, day_first: bool = False) -> float | None:
    """Seconds since 1970, or None for a placeholder. Raises ValueError."""
    if re.fullmatch(r"[0/\-: ]+", text):
        return None
    if re.fullmatch(r"-?\d{11,15}(?:\.0*)?", text):  # ArcGIS counts milliseconds
        seconds = float(text) / 1000
    elif re.fullmatch(r"\d{9,10}", text):
        seconds = float(text)
    else:
        is_serial = re.fullmatch(r"\d{5}(?:\.\d+)?", text)
        moment = _EXCEL_EPOCH + timedelta(float(text)) if is_serial else _written(text, day_first)
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    return seconds if seconds > _PLACEHOLDERS_END else None
