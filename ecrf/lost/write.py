"""Writing messages: strictly.

Kamailio crashes or hangs on a mapping with no displayName, on a comment among errors, and on a
line break after the XML declaration. So every message is one line, with names and no comments.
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
from ecrf.lost.names import CALL_IDS, LOST, OWN_EXTENSIONS, PLANNED_CHANGE, SIMILAR_LOCATION
from ecrf.lost.write_location import Prefixes, escape, place_xml, writable
from ecrf.model.times import format_time

_EXPIRES = {NO_CACHE: "NO-CACHE", NO_EXPIRATION: "NO-EXPIRATION"}
_LONGEST_MESSAGE = 500
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_FOUND = f'{_DECLARATION}<findServiceResponse xmlns="{LOST}">'


def _document(root: str, content: str, attributes: str = "") -> bytes:
    return f'{_DECLARATION}<{root} xmlns="{LOST}"{attributes}>{content}</{root}>'.encode()


def _message(text: str) -> str:
    return f' message="{escape(text[:_LONGEST_MESSAGE])}" xml:lang="en"' if text else ""


def _path(path: tuple[str, ...]) -> str:
    vias = "".join([f'<via source="{source}"/>' for source in path])
    return f"<path>{vias}</path>" if path else ""


def _boundary(places: tuple[Place, ...]) -> str:
    return "".join([place_xml("serviceBoundary", place) for place in places])


def _as_of(moment: float | None) -> str:
    return "" if moment is None else f'<asOf xmlns="{PLANNED_CHANGE}">{format_time(moment)}</asOf>'


def _location_used(location_id: str | None) -> str:
    return "" if location_id is None else f'<locationUsed id="{escape(location_id)}"/>'


@lru_cache(maxsize=1024)
def _verdicts(*lists: tuple[str, ...]) -> tuple[str, str]:
    """The declarations of prefixes, and the three lists."""
    prefixes = Prefixes()
    written = "".join(
        f"<{name}>{' '.join(map(prefixes.qualified, elements))}</{name}>"
        for name, elements in zip(("valid", "invalid", "unchecked"), lists, strict=True)
        if elements
    )
    return prefixes.declarations(), written


def validation_xml(validation: LocationValidation | None) -> str:
    if validation is None:
        return ""
    attributes, content = _verdicts(validation.valid, validation.invalid, validation.unchecked)
    if validation.complete or validation.similar:
        attributes += f' xmlns:rli="{SIMILAR_LOCATION}"'
        if validation.similar_omitted:
            attributes += f' rli:similarLocationsOmitted="{validation.similar_omitted}"'
        name = "rli:completeLocation" if validation.complete else "rli:similarLocation"
        for address in (validation.complete,) if validation.complete else validation.similar:
            content += place_xml(name, writable(address))
    if (after := validation.revalidate_after) is not None:
        moment = _EXPIRES.get(after) or format_time(after)
        content += f'<revalidateAfter xmlns="{PLANNED_CHANGE}">{moment}</revalidateAfter>'
    content += "".join(validation.extensions)
    return f"<locationValidation{attributes}>{content}</locationValidation>"


class Template:
    """A findServiceResponse with no warnings, written once but for the parts that vary."""

    def __init__(
        self, written: Callable[[Mapping], str], mappings: list[Mapping], source: str
    ) -> None:
        self._source = source
        self._path = _path((source,))
        first = replace(
            mappings[0], boundary_reference=BoundaryReference(source, mark := secrets.token_hex())
        )
        # A mapping starts with its expiry, and the text after that is fixed.
        texts = [written(mapping).split('"', 2)[2] for mapping in (first, *mappings[1:])]
        self._before_key, _, after_key = texts[0].partition(mark)
        self._rest = [after_key, *texts[1:]]
        self._without_key = [written(mappings[0]).split('"', 2)[2], *texts[1:]]

    def fill(
        self, expires: float, key: str | None, request: FindService, validation: str = ""
    ) -> bytes:
        """`key` is that of the service boundary, if there is one."""
        opening = f'<mapping expires="{format_time(expires)}"'
        path = _path((*request.path, self._source)) if request.path else self._path
        if key is None:
            mappings = opening.join(self._without_key)
        else:
            mappings = f"{self._before_key}{key}{opening.join(self._rest)}"
        return (
            f"{_FOUND}{opening}{mappings}"
            f"{validation}{path}{_location_used(request.location_id)}</findServiceResponse>"
        ).encode()


class ResponseWriter:
    def __init__(self, source: str, extension_namespace: str = OWN_EXTENSIONS) -> None:
        self._source = source
        self._in_extensions = f' xmlns="{escape(extension_namespace)}"'

    def _mapping(self, mapping: Mapping) -> str:
        expires = _EXPIRES.get(mapping.expires) or format_time(mapping.expires)
        parts = [
            f'<mapping expires="{expires}" lastUpdated="{format_time(mapping.last_updated)}"'
            f' source="{mapping.source}" sourceId="{escape(mapping.source_id)}">'
            f'<displayName xml:lang="{mapping.language}">{escape(mapping.display_name)}'
            f"</displayName><service>{escape(mapping.service)}</service>"
        ]
        if mapping.boundary:
            parts.append(_boundary(mapping.boundary))
        elif reference := mapping.boundary_reference:
            key = escape(reference.key)
            parts.append(f'<serviceBoundaryReference source="{reference.source}" key="{key}"/>')
        parts += [f"<uri>{escape(uri)}</uri>" for uri in mapping.uris]
        if mapping.service_number:
            parts.append(f"<serviceNumber>{mapping.service_number}</serviceNumber>")
        if mapping.match_type:
            parts.append(
                f"<matchType{self._in_extensions}>{escape(mapping.match_type)}</matchType>"
            )
        return "".join([*parts, *mapping.extensions, "</mapping>"])

    def _notices(self, notices: list[Notice]) -> str:
        """Each name once, and extensions last, as the schema has it."""
        messages: dict[str, list[str]] = {}
        for notice in sorted(notices, key=lambda notice: notice.name not in STANDARD_NOTICES):
            messages.setdefault(notice.name, []).append(notice.message)
        return "".join(
            f"<{name}{'' if name in STANDARD_NOTICES else self._in_extensions}"
            f"{_message('; '.join(filter(None, texts)))}/>"
            for name, texts in messages.items()
        )

    def _warnings(self, warnings: tuple[Notice, ...]) -> str:
        by_source: dict[str, list[Notice]] = {}
        for warning in warnings:
            by_source.setdefault(warning.source or self._source, []).append(warning)
        return "".join(
            f'<warnings source="{source}">{self._notices(notices)}</warnings>'
            for source, notices in by_source.items()
        )

    def template(self, mappings: list[Mapping]) -> Template:
        return Template(self._mapping, mappings, self._source)

    def write(self, response: Response) -> bytes:
        match response:
            case FindServiceResponse():
                parts = (
                    *map(self._mapping, response.mappings),
                    validation_xml(response.validation),
                    self._warnings(response.warnings) if response.warnings else "",
                    _path(response.path),
                    _as_of(response.as_of),
                    _location_used(response.location_id),
                )
                return _document("findServiceResponse", "".join(parts))
            case ServiceList(services, path, by_location, location_id, warnings):
                listed = f"<serviceList>{escape(' '.join(services))}</serviceList>"
                content = listed + self._warnings(warnings) + _path(path)
                if by_location:
                    content += _location_used(location_id)
                return _document(f"listServices{'ByLocation' * by_location}Response", content)
            case ServiceBoundaryResponse(boundary, path):
                return _document("getServiceBoundaryResponse", _boundary(boundary) + _path(path))
            case Errors(source, errors):
                return _document("errors", self._notices(list(errors)), f' source="{source}"')
            case Redirect(source, target, message):
                attributes = f' target="{target}" source="{source}"{_message(message)}'
                return _document("redirect", "", attributes)


def write_request(request: Request) -> bytes:
    ids = ""
    if request.call_ids:
        ids = (
            f'<emergencyCallIncidentId xmlns="{CALL_IDS}" callId="{escape(request.call_ids.call)}"'
            f' incidentTrackingId="{escape(request.call_ids.incident)}"/>'
        )
    if isinstance(request, GetServiceBoundary):
        return _document("getServiceBoundary", ids, f' key="{escape(request.key)}"')
    service = f"<service>{escape(request.service)}</service>" if request.service else ""
    common = service + _path(request.path) + ids
    if isinstance(request, ListServices):
        return _document("listServices", common)
    location = place_xml("location", request.place, f' id="{escape(request.location_id or "1")}"')
    attributes = f' recursive="{str(request.recursive).lower()}"'
    if not isinstance(request, FindService):
        return _document("listServicesByLocation", location + common, attributes)
    attributes += f' serviceBoundary="{"value" if request.boundary_by_value else "reference"}"'
    if request.validate:
        attributes += ' validateLocation="true"'
    if wanted := request.wants_complete + 2 * request.wants_similar:
        kind = ("complete", "similar", "any")[wanted - 1]
        attributes += f' xmlns:rli="{SIMILAR_LOCATION}" rli:returnAdditionalLocation="{kind}"'
    return _document("findService", location + common + _as_of(request.as_of), attributes)
