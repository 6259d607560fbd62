"""Reading the query parameters of a request (OGC 17-069r4 sections 7.6 and 7.15)."""

import math
from collections.abc import Iterable
from http import HTTPStatus
from typing import NamedTuple

from ecrf.model.settings import did_you_mean
from ecrf.model.times import parse_time
from ecrf.server.map_data.parts import Filter
from ecrf.snapshot.extents import Box

DEFAULT_LIMIT = 1000
# Nothing else in the process is answered while a page is written, so pages are kept short.
MAX_LIMIT = 2000
# Many clients add `f=json` to every request.
FORMATS = ("json", "geojson")
ITEMS_PARAMETERS = ("limit", "offset", "bbox", "datetime", "edition")

_MAX_DIGITS = 15
_MAX_QUOTED_CHARACTERS = 80


class Refusal(Exception):
    """A request cannot be answered, for a reason that the client is told."""

    def __init__(self, message: str, status: HTTPStatus = HTTPStatus.BAD_REQUEST) -> None:
        super().__init__(message)
        self.status = status


class ItemsQuery(NamedTuple):
    """Which features are asked for."""

    wanted: Filter
    offset: int
    limit: int


def quoted(text: str) -> str:
    return repr(text[:_MAX_QUOTED_CHARACTERS])


def check_parameters(pairs: Iterable[tuple[str, str]], known: tuple[str, ...]) -> dict[str, str]:
    """Return the parameters by name. Ignoring an unknown filter would give a wrong answer."""
    known = (*known, "f")
    parameters: dict[str, str] = {}
    for name, value in pairs:
        if name not in known:
            hint = did_you_mean(name[:_MAX_QUOTED_CHARACTERS].lower(), known)
            raise Refusal(f"{quoted(name)} is not a parameter here ({', '.join(known)}){hint}")
        if parameters.setdefault(name, value) != value:
            raise Refusal(f"{name} is given twice, with different values")
    if parameters.get("f", "json").lower() not in FORMATS:
        raise Refusal(f"f is {quoted(parameters['f'])}, but the only format is json")
    return parameters


def _read_whole_number(name: str, text: str, least: int) -> int:
    if text.isascii() and text.isdigit():
        digits = text.lstrip("0") or "0"
        # A longer number would overflow, and is beyond the size of any collection anyway.
        number = int(digits) if len(digits) <= _MAX_DIGITS else 10**_MAX_DIGITS
        if number >= least:
            return number
    raise Refusal(f"{name} is {quoted(text)}, but must be a whole number from {least} up")


def _read_boxes(text: str) -> tuple[Box, ...]:
    try:
        numbers = [float(number) for number in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (4, 6) or not all(map(math.isfinite, numbers)):
        raise Refusal(f"bbox is {quoted(text)}, but must be WEST,SOUTH,EAST,NORTH in degrees")
    if len(numbers) == 6:  # The features have no height, so the lowest and highest are ignored.
        del numbers[2::3]
    west, south, east, north = numbers
    if max(abs(south), abs(north)) > 90:
        raise Refusal("bbox has a latitude beyond 90 degrees; the order is WEST,SOUTH,EAST,NORTH")
    if max(abs(west), abs(east)) > 180:
        raise Refusal("bbox has a longitude beyond 180 degrees")
    if south > north:
        raise Refusal("bbox has its south edge north of its north edge")
    if west > east:  # The box crosses the antimeridian.
        return (west, south, 180, north), (-180, south, east, north)
    return ((west, south, east, north),)


def _read_time(text: str) -> float:
    try:
        # The plus sign of a time zone arrives as a space, unless the client has escaped it.
        return parse_time(text.upper().replace(" ", "+"))
    except ValueError:
        raise Refusal(
            f"datetime has {quoted(text)}, which is not a time such as 2030-01-31T08:00:00Z"
        ) from None


def _read_period(text: str) -> Filter:
    if "/" not in text:
        moment = _read_time(text)
        return Filter(start=moment, end=moment)
    first, _, last = text.partition("/")
    start = -math.inf if first in ("", "..") else _read_time(first)
    end = math.inf if last in ("", "..") else _read_time(last)
    if start > end:
        raise Refusal("datetime ends before it starts")
    return Filter(start=start, end=end)


def read_items_query(parameters: dict[str, str]) -> ItemsQuery:
    """`parameters` must have `datetime`. A limit above the maximum is lowered, and is no error."""
    wanted = _read_period(parameters["datetime"])
    if "bbox" in parameters:
        wanted = wanted._replace(boxes=_read_boxes(parameters["bbox"]))
    limit = _read_whole_number("limit", parameters.get("limit", str(DEFAULT_LIMIT)), least=1)
    offset = _read_whole_number("offset", parameters.get("offset", "0"), least=0)
    return ItemsQuery(wanted, offset=offset, limit=min(limit, MAX_LIMIT))
