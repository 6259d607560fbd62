"""Writing LoST messages, strictly by the schema (RFC 5222 section 15).

`ResponseWriter.write` writes any response, `Template` writes the usual one faster, and
`write_request` writes any request. They join strings, which is faster than building a tree. All
text from data or from a request goes through `escape`, except values whose form was checked when
they were read, such as server names.

Kamailio crashes or hangs on a mapping with no displayName, on a comment among errors, and on a
line break after the XML declaration. So every mapping has a name, and every message is one line
with no comments.
"""

import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from ecrf.lost.messages import (
    NO_CACHE,
    NO_EXPIRATION,
    STANDARD_NOTICES,
    BoundaryReference,
    CallIds,
    Errors,
    FindService,
    FindServiceResponse,
    GetServiceBoundary,
    ListServices,
    LocationValidation,
    Mapping,
    Notice,
    Place,
    Redirect,
    Request,
    Response,
    ServiceBoundaryResponse,
    ServiceList,
)
from ecrf.lost.namespaces import CALL_IDS, LOST, OWN_EXTENSIONS, PLANNED_CHANGE, SIMILAR_LOCATION
from ecrf.lost.typed_address import typed_address_xml, verdict_xml
from ecrf.lost.write_location import CivicPrefixes, escape, place_xml, writable
from ecrf.model.times import format_time

_EXPIRY_KEYWORDS = {NO_CACHE: "NO-CACHE", NO_EXPIRATION: "NO-EXPIRATION"}  # RFC 5222 section 5.2
# A message may quote the request, so it is cut to this length.
_MAX_MESSAGE_LENGTH = 500
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_FIND_SERVICE_RESPONSE_START = f'{_DECLARATION}<findServiceResponse xmlns="{LOST}">'


def _document(root: str, content: str, attributes: str = "") -> bytes:
    return f'{_DECLARATION}<{root} xmlns="{LOST}"{attributes}>{content}</{root}>'.encode()


def _message_attributes(text: str) -> str:
    """Write a `message` attribute, with the language that the schema requires beside it."""
    return f' message="{escape(text[:_MAX_MESSAGE_LENGTH])}" xml:lang="en"' if text else ""


def _path_xml(path: tuple[str, ...]) -> str:
    vias = "".join([f'<via source="{source}"/>' for source in path])
    return f"<path>{vias}</path>" if path else ""


def _boundary_xml(places: tuple[Place, ...]) -> str:
    return "".join([place_xml("serviceBoundary", place) for place in places])


def _as_of_xml(moment: float | None) -> str:
    return "" if moment is None else f'<asOf xmlns="{PLANNED_CHANGE}">{format_time(moment)}</asOf>'


def _location_used_xml(location_id: str | None) -> str:
    return "" if location_id is None else f'<locationUsed id="{escape(location_id)}"/>'


@lru_cache(maxsize=1024)
def _element_lists_xml(
    valid: tuple[str, ...], invalid: tuple[str, ...], unchecked: tuple[str, ...]
) -> tuple[str, str]:
    """Return the `xmlns` attributes that a validation's three lists need, and then those lists.

    The names in the lists must be qualified (RFC 6848 section 6). The result is cached, because
    most addresses have the same few sets of elements.
    """
    prefixes = CivicPrefixes()
    lists = ""
    for tag, elements in (("valid", valid), ("invalid", invalid), ("unchecked", unchecked)):
        if elements:
            lists += f"<{tag}>{' '.join(map(prefixes.qualify, elements))}</{tag}>"
    return prefixes.declarations(), lists


def validation_xml(validation: LocationValidation | None) -> str:
    """Write a `<locationValidation>` (RFC 5222 section 8.4.2), or "" for None."""
    if validation is None:
        return ""
    attributes, content = _element_lists_xml(
        validation.valid, validation.invalid, validation.unchecked
    )
    if validation.complete or validation.similar:
        attributes += f' xmlns:rli="{SIMILAR_LOCATION}"'
        if validation.similar_omitted:
            attributes += f' rli:similarLocationsOmitted="{validation.similar_omitted}"'
        # The similar-location draft allows a complete address or similar ones, but never both.
        if validation.complete:
            content += place_xml("rli:completeLocation", writable(validation.complete))
        else:
            for address in validation.similar:
                content += place_xml("rli:similarLocation", writable(address))
    if (after := validation.revalidate_after) is not None:
        moment = _EXPIRY_KEYWORDS.get(after) or format_time(after)
        content += f'<revalidateAfter xmlns="{PLANNED_CHANGE}">{moment}</revalidateAfter>'
    content += "".join(validation.extensions)
    return f"<locationValidation{attributes}>{content}</locationValidation>"


def _after_expires(mapping_xml: str) -> str:
    """Return what follows `<mapping expires="..."` in the XML of a mapping."""
    _start, _expires, rest = mapping_xml.split('"', 2)
    return rest


class Template:
    """A findServiceResponse that is written in advance, with gaps for the parts that vary.

    Calls that go to the same agencies get nearly the same response. Only five things differ: when
    the mappings expire, the key of the service boundary, the validation, the path, and the id of
    the location. A template has the mappings written once, by the ordinary writer, and keeps
    their text in pieces that are cut where the expiry and the key go. `fill` then only has to
    join strings, and gives the same bytes as `ResponseWriter.write` would.

    A template decides nothing. It cannot hold warnings, `asOf` or a boundary by value, so a
    response that has any of those needs the ordinary writer. Use `ResponseWriter.template` to
    make one.
    """

    def __init__(
        self, write_mapping: Callable[[Mapping], str], mappings: list[Mapping], source: str
    ) -> None:
        self._source = source
        self._own_path_xml = _path_xml((source,))

        # Every mapping starts with its expiry, so each piece here is one mapping without its start.
        self._pieces_without_key = [_after_expires(write_mapping(mapping)) for mapping in mappings]

        # Only the first mapping refers to a service boundary. To find where the key goes, write
        # that mapping with a random key, which no text from the data can be mistaken for.
        placeholder = secrets.token_hex()
        first = replace(mappings[0], boundary_reference=BoundaryReference(source, placeholder))
        before_key, _, after_key = _after_expires(write_mapping(first)).partition(placeholder)
        self._before_key = before_key
        self._pieces_after_key = [after_key, *self._pieces_without_key[1:]]

    def fill(
        self, expires: float, key: str | None, request: FindService, validation: str = ""
    ) -> bytes:
        """Write the response to `request`.

        `expires` must be a real time. `key` is that of the service boundary, if there is one, and
        is not escaped. `validation` is XML from `validation_xml`.
        """
        mapping_start = f'<mapping expires="{format_time(expires)}"'
        # Each server adds itself to the end of the path (RFC 5222 section 6).
        path = _path_xml((*request.path, self._source)) if request.path else self._own_path_xml
        # Joining the pieces gives each mapping its start, except the first, which gets it below.
        if key is None:
            mappings = mapping_start.join(self._pieces_without_key)
        else:
            mappings = f"{self._before_key}{key}{mapping_start.join(self._pieces_after_key)}"
        return (
            f"{_FIND_SERVICE_RESPONSE_START}{mapping_start}{mappings}{validation}{path}"
            f"{_location_used_xml(request.location_id)}</findServiceResponse>"
        ).encode()


class ResponseWriter:
    """Writes the responses of the server named `source`.

    `matchType`, and any error or warning that RFC 5222 does not define, are written in
    `extension_namespace`.
    """

    def __init__(self, source: str, extension_namespace: str = OWN_EXTENSIONS) -> None:
        self._source = source
        self._extension_xmlns = f' xmlns="{escape(extension_namespace)}"'

    def _mapping_xml(self, mapping: Mapping) -> str:
        """Write a `<mapping>` (RFC 5222 section 5). `Template` needs `expires` to come first."""
        expires = _EXPIRY_KEYWORDS.get(mapping.expires) or format_time(mapping.expires)
        parts = [
            f'<mapping expires="{expires}" lastUpdated="{format_time(mapping.last_updated)}"'
            f' source="{mapping.source}" sourceId="{escape(mapping.source_id)}">'
            f'<displayName xml:lang="{mapping.language}">{escape(mapping.display_name)}'
            f"</displayName><service>{escape(mapping.service)}</service>"
        ]
        if mapping.boundary:
            parts.append(_boundary_xml(mapping.boundary))
        elif reference := mapping.boundary_reference:
            key = escape(reference.key)
            parts.append(f'<serviceBoundaryReference source="{reference.source}" key="{key}"/>')
        parts += [f"<uri>{escape(uri)}</uri>" for uri in mapping.uris]
        if mapping.service_number:
            parts.append(f"<serviceNumber>{mapping.service_number}</serviceNumber>")
        if mapping.match_type:
            match_type = escape(mapping.match_type)
            parts.append(f"<matchType{self._extension_xmlns}>{match_type}</matchType>")
        return "".join([*parts, *mapping.extensions, "</mapping>"])

    def _notices_xml(self, notices: list[Notice]) -> str:
        """Write the children of `<errors>` or `<warnings>`.

        The schema allows each name only once, so notices that share a name have their messages
        joined. It also requires the standard names to come before any extensions.
        """
        messages_by_name: dict[str, list[str]] = {}
        for notice in sorted(notices, key=lambda notice: notice.name not in STANDARD_NOTICES):
            messages_by_name.setdefault(notice.name, []).append(notice.message)
        xml = ""
        for name, messages in messages_by_name.items():
            xmlns = "" if name in STANDARD_NOTICES else self._extension_xmlns
            message = "; ".join(filter(None, messages))
            xml += f"<{name}{xmlns}{_message_attributes(message)}/>"
        return xml

    def _warnings_xml(self, warnings: tuple[Notice, ...]) -> str:
        """Write one `<warnings>` for each server that raised any (RFC 5222 section 13)."""
        by_source: dict[str, list[Notice]] = {}
        for warning in warnings:
            by_source.setdefault(warning.source or self._source, []).append(warning)
        return "".join(
            f'<warnings source="{source}">{self._notices_xml(notices)}</warnings>'
            for source, notices in by_source.items()
        )

    def template(self, mappings: list[Mapping]) -> Template:
        """Make a template for responses with these mappings. Their `expires` is ignored."""
        return Template(self._mapping_xml, mappings, self._source)

    def write(self, response: Response) -> bytes:
        """Write a response as a whole document, in UTF-8."""
        match response:
            case FindServiceResponse():
                parts = (
                    *map(self._mapping_xml, response.mappings),
                    validation_xml(response.validation),
                    self._warnings_xml(response.warnings) if response.warnings else "",
                    _path_xml(response.path),
                    _as_of_xml(response.as_of),
                    verdict_xml(response.verdict),
                    _location_used_xml(response.location_id),
                )
                return _document("findServiceResponse", "".join(parts))
            case ServiceList():
                content = f"<serviceList>{escape(' '.join(response.services))}</serviceList>"
                content += self._warnings_xml(response.warnings) + _path_xml(response.path)
                if not response.by_location:
                    return _document("listServicesResponse", content)
                content += _location_used_xml(response.location_id)
                return _document("listServicesByLocationResponse", content)
            case ServiceBoundaryResponse():
                content = _boundary_xml(response.boundary) + _path_xml(response.path)
                return _document("getServiceBoundaryResponse", content)
            case Errors():
                content = self._notices_xml(list(response.errors)) + verdict_xml(response.verdict)
                return _document("errors", content, f' source="{response.source}"')
            case Redirect():
                attributes = f' target="{response.target}" source="{response.source}"'
                attributes += _message_attributes(response.message)
                return _document("redirect", verdict_xml(response.verdict), attributes)


def _call_ids_xml(ids: CallIds | None) -> str:
    """Write the extension of i3 section 3.4.10.4, or "" for None."""
    if ids is None:
        return ""
    return (
        f'<emergencyCallIncidentId xmlns="{CALL_IDS}" callId="{escape(ids.call)}"'
        f' incidentTrackingId="{escape(ids.incident)}"/>'
    )


def _find_service_attributes(request: FindService) -> str:
    """Write the attributes that only `<findService>` has."""
    boundary = "value" if request.boundary_by_value else "reference"
    attributes = f' serviceBoundary="{boundary}"'
    if request.validate:
        attributes += ' validateLocation="true"'
    if request.wants_complete and request.wants_similar:
        additional = "any"
    elif request.wants_complete:
        additional = "complete"
    elif request.wants_similar:
        additional = "similar"
    else:
        return attributes
    return (
        f'{attributes} xmlns:rli="{SIMILAR_LOCATION}" rli:returnAdditionalLocation="{additional}"'
    )


def write_request(request: Request) -> bytes:
    """Write a request as a whole document, in UTF-8."""
    call_ids = _call_ids_xml(request.call_ids)
    if isinstance(request, GetServiceBoundary):
        return _document("getServiceBoundary", call_ids, f' key="{escape(request.key)}"')

    service = f"<service>{escape(request.service)}</service>" if request.service else ""
    content = service + _path_xml(request.path) + call_ids
    if isinstance(request, ListServices):
        return _document("listServices", content)

    location_id = escape(request.location_id or "1")  # The schema requires an id.
    content = place_xml("location", request.place, f' id="{location_id}"') + content
    attributes = f' recursive="{str(request.recursive).lower()}"'
    if isinstance(request, FindService):
        attributes += _find_service_attributes(request)
        content += _as_of_xml(request.as_of) + typed_address_xml(request.typed)
        return _document("findService", content, attributes)
    return _document("listServicesByLocation", content, attributes)
