"""The routes of the MSAG Conversion Service and the Geocode Service."""

import json
import time
from collections.abc import Callable

from aiohttp import web

from ecrf.conversion.geocode import geocode, reverse_geocode
from ecrf.conversion.matching import NoAddress
from ecrf.conversion.msag import from_msag, to_msag
from ecrf.lost.messages import Civic, LostError
from ecrf.lost.pidflo import read_pidflo, write_pidflo
from ecrf.lost.write_location import escape
from ecrf.model.shapes import Shape
from ecrf.model.text import decode
from ecrf.server.desk import Desk
from ecrf.server.worker import Worker

_UNSPECIFIED, _NO_ADDRESS = 454, 468
_LONGEST_RECORD = 2000


def _civic_in(document: str) -> Civic:
    for place in (place for place in read_pidflo(document) if not isinstance(place, Shape)):
        return place
    raise ValueError("The PIDF-LO holds no civic address")


def _to_msag(desk: Desk, document: str) -> str:
    return to_msag(desk.book, _civic_in(document), time.time())


def _from_msag(desk: Desk, record: str) -> str:
    if len(record) > _LONGEST_RECORD:
        raise ValueError(f"A record may have {_LONGEST_RECORD} characters at most")
    return write_pidflo(from_msag(desk.book, record, time.time()), desk.responder.name)


def _geocode(desk: Desk, document: str) -> str:
    return write_pidflo(geocode(desk.book, _civic_in(document), time.time()), desk.responder.name)


def _reverse_geocode(desk: Desk, document: str) -> str:
    for shape in (place for place in read_pidflo(document) if isinstance(place, Shape)):
        return write_pidflo(reverse_geocode(desk.extents, shape, time.time()), desk.responder.name)
    raise ValueError("The PIDF-LO holds no shape")


# Each route's work, and the names that NENA gives to its answer and that answer's one member.
CONVERSIONS: dict[str, tuple[Callable[[Desk, str], str], str, str]] = {
    "/Mcs/v1/PidfloToMsag": (_to_msag, "MsagData", "msagAddress"),
    "/Mcs/v1/MsagToPidfLo": (_from_msag, "PidfLoData", "pidfLoAddress"),
    "/Gcs/v1/Geocode": (_geocode, "GeodeticData", "pidfLoGeo"),
    "/Gcs/v1/ReverseGeocode": (_reverse_geocode, "CivicAddress", "pidfLoAddress"),
}


def _convert(desk: Desk, path: str, body: bytes) -> tuple[int, str]:
    """NENA asks for a JSON string. The bare text is taken too."""
    work, answer, member = CONVERSIONS[path]
    try:
        text = decode(body).strip()
        result = work(desk, json.loads(text) if text.startswith('"') else text)
    except NoAddress as error:
        return _NO_ADDRESS, str(error)
    except (LostError, ValueError) as error:  # NENA gives ReverseGeocode no other status
        return _NO_ADDRESS if work is _reverse_geocode else _UNSPECIFIED, str(error)
    return 200, f"<{answer}><{member}>{escape(result)}</{member}></{answer}>"


def conversion_routes(worker: Worker) -> list[web.RouteDef]:
    async def handle(request: web.Request) -> web.Response:
        status, text = await worker.slow_work.run(_convert, request.path, await request.read())
        if status == 200:
            return web.Response(text=text, content_type="application/xml")
        reason = "No Address Found" if status == _NO_ADDRESS else "Unspecified Error"
        return web.json_response({"error": text}, status=status, reason=reason)

    return [web.post(path, handle) for path in CONVERSIONS]
