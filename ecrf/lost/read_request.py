"""Reading requests: tolerantly wherever their meaning is plain."""

from functools import lru_cache
from typing import Any

from lxml import etree

from ecrf.lost.document import (
    IN_LOST,
    Element,
    children,
    local_name,
    parse_document,
    path_of,
    token,
)
from ecrf.lost.messages import (
    CallIds,
    FindService,
    GetServiceBoundary,
    ListServices,
    ListServicesByLocation,
    LostError,
    Request,
)
from ecrf.lost.names import SIMILAR_LOCATION
from ecrf.lost.read_location import first_understood
from ecrf.model.times import parse_time

_LOCATION, _SERVICE, _PATH = (IN_LOST + name for name in ("location", "service", "path"))
_FIND_SERVICE = IN_LOST + "findService"
_ADDITIONAL = f"{{{SIMILAR_LOCATION}}}returnAdditionalLocation"
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_LONGEST_ID = 256


def _flag(attributes: dict[Any, Any], name: str, default: bool) -> bool:
    if name not in attributes:
        return default
    if (value := _BOOLEANS.get(attributes[name].strip().lower())) is None:
        raise LostError("badRequest", f"{name} must be true or false")
    return value


@lru_cache(maxsize=16)
def _options(*pairs: tuple[str, str]) -> tuple[bool, bool, bool, bool, bool]:
    """What findService's attributes ask for. A client sends the same ones every time."""
    attributes = dict(pairs)
    additional = attributes.get(_ADDITIONAL) or attributes.get("returnAdditionalLocation")
    additional = token(additional).lower()
    return (
        _flag(attributes, "validateLocation", False),
        token(attributes.get("serviceBoundary")).lower() == "value",
        _flag(attributes, "recursive", False),
        additional in ("complete", "any"),
        additional in ("similar", "any"),
    )


class _Children:
    __slots__ = ("as_of", "call_ids", "locations", "path", "service")

    def __init__(self, root: Element) -> None:
        self.locations: list[Element] = []
        self.service: str | None = None
        self.path: tuple[str, ...] = ()
        self.as_of: float | None = None
        self.call_ids: CallIds | None = None
        for child in children(root):
            tag = child.tag
            if tag == _LOCATION:
                self.locations.append(child)
            elif tag == _SERVICE:
                if self.service is not None:
                    raise LostError("badRequest", "The request has more than one service")
                self.service = token(child.text) or None
            elif tag == _PATH:
                self.path = path_of(child)
            else:
                self._extension(child)

    def _extension(self, child: Element) -> None:
        name = local_name(child)
        if name == "asOf":
            try:
                self.as_of = parse_time(token(child.text))
            except ValueError:
                raise LostError("badRequest", "asOf is not a date and time") from None
        elif name in ("emergencyCallIncidentId", "nenaCallIncidentId"):
            call, incident = token(child.get("callId")), token(child.get("incidentTrackingId"))
            self.call_ids = CallIds(call[:_LONGEST_ID], incident[:_LONGEST_ID])


def _find_service(root: Element, parts: _Children) -> FindService:
    location_id, place = first_understood(parts.locations)
    if parts.service is None:
        raise LostError("badRequest", "The request has no service")
    validate, by_value, recursive, complete, similar = _options(*root.items())
    return FindService(
        place,
        parts.service,
        location_id,
        validate,
        by_value,
        recursive,
        parts.path,
        parts.as_of,
        parts.call_ids,
        complete,
        similar,
    )


def read_request(body: bytes) -> Request:
    """Raises LostError with the error to answer."""
    root = parse_document(body)
    parts = _Children(root)
    if root.tag == _FIND_SERVICE:
        return _find_service(root, parts)
    name = local_name(root)
    if name == "listServicesByLocation":
        location_id, place = first_understood(parts.locations)
        # True is the schema's default; the prose says false.
        recursive = _flag(dict(root.items()), "recursive", True)
        return ListServicesByLocation(
            place, parts.service, location_id, recursive, parts.path, parts.call_ids
        )
    if name == "listServices":
        return ListServices(parts.service, parts.path, parts.call_ids)
    if name == "getServiceBoundary":
        if not (key := token(root.get("key"))):
            raise LostError("badRequest", "getServiceBoundary has no key")
        return GetServiceBoundary(key, parts.call_ids)
    raise LostError("badRequest", f"{name} is not a LoST request")


def forwarded(body: bytes, path: tuple[str, ...]) -> bytes:
    """A request as we pass it on: with this path, and everything else as the client sent it."""
    root = parse_document(body)
    for old in root.findall(_PATH):
        root.remove(old)
    new = etree.Element(_PATH)
    for source in path:
        etree.SubElement(new, IN_LOST + "via", source=source)
    last = max(at for at, child in enumerate(root) if child.tag in (_LOCATION, _SERVICE))
    root.insert(last + 1, new)
    root.set("recursive", "true")
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)
