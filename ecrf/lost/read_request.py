"""Reading requests: tolerantly wherever their meaning is plain."""

from lxml import etree

from ecrf.lost.document import IN_LOST, Element, local_name, parse_document, path_of, token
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
_ADDITIONAL = f"{{{SIMILAR_LOCATION}}}returnAdditionalLocation"
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_LONGEST_ID = 256


def _flag(root: Element, name: str, default: bool) -> bool:
    text = root.get(name)
    if text is None:
        return default
    if (value := _BOOLEANS.get(text.strip().lower())) is None:
        raise LostError("badRequest", f"{name} must be true or false")
    return value


class _Children:
    def __init__(self, root: Element) -> None:
        self.locations: list[Element] = []
        self.service: str | None = None
        self.path: tuple[str, ...] = ()
        self.as_of: float | None = None
        self.call_ids: CallIds | None = None
        for child in root:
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


def read_request(body: bytes) -> Request:
    """Raises LostError with the error to answer."""
    root = parse_document(body)
    name = local_name(root)
    parts = _Children(root)
    if name == "findService":
        location_id, place = first_understood(parts.locations)
        if parts.service is None:
            raise LostError("badRequest", "The request has no service")
        additional = root.get(_ADDITIONAL) or root.get("returnAdditionalLocation")
        additional = token(additional).lower()
        return FindService(
            place,
            parts.service,
            location_id,
            validate=_flag(root, "validateLocation", False),
            boundary_by_value=token(root.get("serviceBoundary")).lower() == "value",
            recursive=_flag(root, "recursive", False),
            path=parts.path,
            as_of=parts.as_of,
            call_ids=parts.call_ids,
            wants_complete=additional in ("complete", "any"),
            wants_similar=additional in ("similar", "any"),
        )
    if name == "listServicesByLocation":
        location_id, place = first_understood(parts.locations)
        recursive = _flag(root, "recursive", True)  # the schema's default; the prose says false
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
