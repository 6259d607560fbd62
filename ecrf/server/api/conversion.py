"""The routes of the MSAG Conversion Service (MCS) and the Geocode Conversion Service (GCS).

The paths, element names and status codes are those of NENA's OpenAPI files. The conversions
themselves are in `ecrf.conversion`, and run in the slow worker.
"""

import json
import time
from collections.abc import Callable
from http import HTTPStatus
from typing import NamedTuple

from aiohttp import web

from ecrf.conversion.geocode import geocode, reverse_geocode
from ecrf.conversion.matching import NoAddress
from ecrf.conversion.msag import from_msag, to_msag
from ecrf.lost.messages import Civic, LostError
from ecrf.lost.pidflo import read_pidflo, write_pidflo
from ecrf.lost.write_location import escape
from ecrf.model.shapes import Shape
from ecrf.model.text import decode
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.worker import Worker

_UNSPECIFIED_ERROR = 454
_NO_ADDRESS_FOUND = 468
_REASON_PHRASES = {_UNSPECIFIED_ERROR: "Unspecified Error", _NO_ADDRESS_FOUND: "No Address Found"}
# No real record comes near this, and it bounds the work of parsing one.
MAX_RECORD_CHARACTERS = 2000


def _read_first_address(pidflo: str) -> Civic:
    for place in read_pidflo(pidflo):
        if not isinstance(place, Shape):
            return place
    raise ValueError("The PIDF-LO holds no civic address")


def _read_first_shape(pidflo: str) -> Shape:
    for place in read_pidflo(pidflo):
        if isinstance(place, Shape):
            return place
    raise ValueError("The PIDF-LO holds no shape")


def _pidflo_to_msag(context: SnapshotContext, pidflo: str) -> str:
    return to_msag(context.book, _read_first_address(pidflo), time.time())


def _msag_to_pidflo(context: SnapshotContext, record: str) -> str:
    if len(record) > MAX_RECORD_CHARACTERS:
        raise ValueError(f"An MSAG record may have {MAX_RECORD_CHARACTERS} characters at most")
    address = from_msag(context.book, record, time.time())
    return write_pidflo(address, context.responder.name)


def _geocode(context: SnapshotContext, pidflo: str) -> str:
    shape = geocode(context.book, _read_first_address(pidflo), time.time())
    return write_pidflo(shape, context.responder.name)


def _reverse_geocode(context: SnapshotContext, pidflo: str) -> str:
    address = reverse_geocode(context.extents, _read_first_shape(pidflo), time.time())
    return write_pidflo(address, context.responder.name)


class Conversion(NamedTuple):
    """One route. Its answer is an XML root element whose only child holds the result as text."""

    convert: Callable[[SnapshotContext, str], str]
    root_element: str
    result_element: str
    bad_request_status: int = _UNSPECIFIED_ERROR


CONVERSIONS = {
    "/Mcs/v1/PidfloToMsag": Conversion(
        _pidflo_to_msag, root_element="MsagData", result_element="msagAddress"
    ),
    "/Mcs/v1/MsagToPidfLo": Conversion(
        _msag_to_pidflo, root_element="PidfLoData", result_element="pidfLoAddress"
    ),
    "/Gcs/v1/Geocode": Conversion(
        _geocode, root_element="GeodeticData", result_element="pidfLoGeo"
    ),
    "/Gcs/v1/ReverseGeocode": Conversion(
        _reverse_geocode,
        root_element="CivicAddress",
        result_element="pidfLoAddress",
        bad_request_status=_NO_ADDRESS_FOUND,  # NENA does not list 454 for this route.
    ),
}


class _Answer(NamedTuple):
    status: int
    text: str  # The XML if the status is 200, and otherwise what was wrong.


def _decode_body(body: bytes) -> str:
    """Return the document in a request. NENA asks for a JSON string, but bare text is taken too."""
    text = decode(body).strip()
    if text.startswith('"'):
        return str(json.loads(text))
    return text


def _run_conversion(context: SnapshotContext, path: str, body: bytes) -> _Answer:
    conversion = CONVERSIONS[path]
    try:
        result = conversion.convert(context, _decode_body(body))
    except NoAddress as error:
        return _Answer(_NO_ADDRESS_FOUND, str(error))
    except (LostError, ValueError) as error:
        return _Answer(conversion.bad_request_status, str(error))
    root, child = conversion.root_element, conversion.result_element
    return _Answer(HTTPStatus.OK, f"<{root}><{child}>{escape(result)}</{child}></{root}>")


def conversion_routes(worker: Worker) -> list[web.RouteDef]:
    async def handle(request: web.Request) -> web.Response:
        answer = await worker.slow_work.run(_run_conversion, request.path, await request.read())
        if answer.status == HTTPStatus.OK:
            return web.Response(text=answer.text, content_type="application/xml")
        return web.json_response(
            {"error": answer.text}, status=answer.status, reason=_REASON_PHRASES[answer.status]
        )

    return [web.post(path, handle) for path in CONVERSIONS]
