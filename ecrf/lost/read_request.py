"""Reading the four requests of LoST (RFC 5222 sections 8 to 11), and forwarding one.

Start with `read_request`. A request is not validated against the schema, which even some of the
RFC's own examples fail. Children may come in any order, and unknown ones are ignored.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from lxml import etree

from ecrf.lost.messages import (
    CallIds,
    FindService,
    GetServiceBoundary,
    ListServices,
    ListServicesByLocation,
    LostError,
    Request,
)
from ecrf.lost.namespaces import SIMILAR_LOCATION
from ecrf.lost.parsing import (
    IN_LOST,
    Element,
    children,
    local_name,
    parse_document,
    parse_start_tag,
    read_path,
    token,
)
from ecrf.lost.read_location import read_first_location
from ecrf.lost.typed_address import TYPED_ADDRESS_TAG, read_typed_address
from ecrf.model.times import parse_time

_FIND_SERVICE_TAG = IN_LOST + "findService"
_LOCATION_TAG = IN_LOST + "location"
_SERVICE_TAG = IN_LOST + "service"
_PATH_TAG = IN_LOST + "path"
_RETURN_ADDITIONAL = "returnAdditionalLocation"
_QUALIFIED_RETURN_ADDITIONAL = f"{{{SIMILAR_LOCATION}}}{_RETURN_ADDITIONAL}"

_XSD_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
# Call and incident ids are written to logs, so longer ones are cut short.
_MAX_ID_LENGTH = 256


def _read_boolean(attributes: dict[Any, Any], name: str, default: bool) -> bool:
    if name not in attributes:
        return default
    value = _XSD_BOOLEANS.get(attributes[name].strip().lower())
    if value is None:
        raise LostError("badRequest", f"{name} must be true or false")
    return value


@dataclass(frozen=True, slots=True)
class _Options:
    """What the attributes of a `<findService>` ask for. `FindService` explains each field."""

    validate: bool
    boundary_by_value: bool
    recursive: bool
    wants_complete: bool
    wants_similar: bool


@lru_cache(maxsize=16)
def _read_options(*names_and_values: tuple[str, str]) -> _Options:
    """Read the attributes of a `<findService>`, whose defaults are in RFC 5222 section 15.

    The result is cached, because a client sends the same attributes with every request.
    """
    attributes = dict(names_and_values)
    # This attribute is from section 4 of the similar-location draft. It may lack its namespace.
    additional = attributes.get(_QUALIFIED_RETURN_ADDITIONAL) or attributes.get(_RETURN_ADDITIONAL)
    additional = token(additional).lower()
    return _Options(
        validate=_read_boolean(attributes, "validateLocation", default=False),
        boundary_by_value=token(attributes.get("serviceBoundary")).lower() == "value",
        recursive=_read_boolean(attributes, "recursive", default=False),
        wants_complete=additional in ("complete", "any"),
        wants_similar=additional in ("similar", "any"),
    )


class _RequestParts:
    """The children of any request, collected in one pass. The locations are not yet read."""

    __slots__ = ("as_of", "call_ids", "locations", "path", "service", "typed")

    def __init__(self, root: Element) -> None:
        self.locations: list[Element] = []
        self.service: str | None = None
        self.path: tuple[str, ...] = ()
        self.as_of: float | None = None
        self.call_ids: CallIds | None = None
        self.typed: Element | None = None
        for child in children(root):
            tag = child.tag
            if tag == _LOCATION_TAG:
                self.locations.append(child)
            elif tag == _SERVICE_TAG:
                if self.service is not None:
                    raise LostError("badRequest", "The request has more than one service")
                self.service = token(child.text) or None
            elif tag == _PATH_TAG:
                self.path = read_path(child)
            elif tag == TYPED_ADDRESS_TAG:
                self.typed = child
            else:
                self._read_extension(child)

    def _read_extension(self, child: Element) -> None:
        """Recognize an extension by its name alone, since clients differ over its namespace."""
        name = local_name(child)
        if name == "asOf":  # section 4 of the planned-changes draft
            try:
                self.as_of = parse_time(token(child.text))
            except ValueError:
                raise LostError("badRequest", "asOf is not a date and time") from None
        elif name in ("emergencyCallIncidentId", "nenaCallIncidentId"):  # i3 section 3.4.10.4
            call = token(child.get("callId"))
            incident = token(child.get("incidentTrackingId"))
            self.call_ids = CallIds(call[:_MAX_ID_LENGTH], incident[:_MAX_ID_LENGTH])


def _read_find_service(root: Element, parts: _RequestParts) -> FindService:
    location_id, place = read_first_location(parts.locations)
    # The schema lets a request leave out its service, but there is then nothing to look up.
    if parts.service is None:
        raise LostError("badRequest", "The request has no service")
    options = _read_options(*root.items())
    # Calls have no rate limit, so only a request for validation may have a line parsed.
    typed = None
    if parts.typed is not None and options.validate:
        typed = read_typed_address(parts.typed)
    # This runs for every call, and arguments are faster to pass by position than by keyword.
    return FindService(
        place,
        parts.service,
        location_id,
        options.validate,
        options.boundary_by_value,
        options.recursive,
        parts.path,
        parts.as_of,
        parts.call_ids,
        options.wants_complete,
        options.wants_similar,
        typed,
    )


def _read_list_services_by_location(root: Element, parts: _RequestParts) -> ListServicesByLocation:
    location_id, place = read_first_location(parts.locations)
    return ListServicesByLocation(
        place=place,
        service=parts.service,
        location_id=location_id,
        # RFC 5222 gives two defaults: true in its schema (section 15), and false in section 8.3.3.
        recursive=_read_boolean(dict(root.items()), "recursive", default=True),
        path=parts.path,
        call_ids=parts.call_ids,
    )


def read_request(body: bytes) -> Request:
    """Read the body of a request, or raise the LostError with which it should be answered."""
    root = parse_document(body)
    parts = _RequestParts(root)
    if root.tag == _FIND_SERVICE_TAG:
        return _read_find_service(root, parts)
    name = local_name(root)
    if name == "listServicesByLocation":
        return _read_list_services_by_location(root, parts)
    if name == "listServices":
        return ListServices(parts.service, parts.path, parts.call_ids)
    if name == "getServiceBoundary":
        key = token(root.get("key"))
        if not key:
            raise LostError("badRequest", "getServiceBoundary has no key")
        return GetServiceBoundary(key, parts.call_ids)
    raise LostError("badRequest", f"{name} is not a LoST request")


class RequestKind(Enum):
    """What the start of a request says that it is."""

    CALL = auto()  # a findService that does not ask for validation
    VALIDATION = auto()
    OTHER = auto()
    UNREADABLE = auto()


def read_kind(body: bytes) -> RequestKind:
    """Tell a request's kind from its root's start tag, which is quick even for a large one."""
    root = parse_start_tag(body)
    if root is None:
        return RequestKind.UNREADABLE
    if root.tag != _FIND_SERVICE_TAG:
        return RequestKind.OTHER
    attribute = {"validateLocation": root.get("validateLocation", "false")}
    try:
        validate = _read_boolean(attribute, "validateLocation", default=False)
    except LostError:
        return RequestKind.UNREADABLE
    return RequestKind.VALIDATION if validate else RequestKind.CALL


def rewrite_for_recursion(body: bytes, path: tuple[str, ...]) -> bytes:
    """Rewrite a request that has a location, for a recursive query (RFC 5222 section 8.3.3).

    The result has this `path`, and asks for recursion. The client's own XML is edited, instead of
    being written anew, so that the next server gets everything else that the client sent. That
    includes other locations, unknown extensions and the call's ids (i3 section 3.4.10.4).
    """
    root = parse_document(body)
    for old_path in root.findall(_PATH_TAG):
        root.remove(old_path)
    new_path = etree.Element(_PATH_TAG)
    for source in path:
        etree.SubElement(new_path, IN_LOST + "via", source=source)
    # The schema puts the path after the locations and the service, and before any extensions.
    last_before_path = max(
        index for index, child in enumerate(root) if child.tag in (_LOCATION_TAG, _SERVICE_TAG)
    )
    root.insert(last_before_path + 1, new_path)
    root.set("recursive", "true")
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)
