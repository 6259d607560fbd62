"""Reading another server's response. What comes out can always be written again validly."""

import re
from collections.abc import Iterator

from lxml import etree

from ecrf.lost.document import (
    IN_LOST,
    XML_LANG,
    Element,
    local_name,
    parse_document,
    path_of,
    token,
)
from ecrf.lost.messages import (
    NO_CACHE,
    NO_EXPIRATION,
    STANDARD_NOTICES,
    BoundaryReference,
    Errors,
    FindServiceResponse,
    LocationValidation,
    LostError,
    Mapping,
    Notice,
    Place,
    Redirect,
    Response,
    ServiceBoundaryResponse,
    ServiceList,
)
from ecrf.lost.names import CIVIC, SIMILAR_LOCATION
from ecrf.lost.read_location import ELEMENT_OF_TAG, read_civic, read_places
from ecrf.model.text import is_server_name, is_uri
from ecrf.model.times import parse_time

_EXPIRES = {"NO-CACHE": NO_CACHE, "NO-EXPIRATION": NO_EXPIRATION}
_UNDERSTOOD = ("matchType", "completeLocation", "similarLocation", "revalidateAfter")
_SERVICE_NUMBER = re.compile(r"[0-9*#]+")
_LANGUAGE = re.compile(r"[a-zA-Z]{1,8}(?:-[a-zA-Z0-9]{1,8})*")
_NAME = re.compile(r"[A-Za-z_][\w.\-]*", re.ASCII)


def _server(element: Element, attribute: str = "source") -> str:
    name = token(element.get(attribute))
    if not is_server_name(name):
        raise ValueError(f"{attribute} of {local_name(element)} is not a server name")
    return name


def _text(parent: Element, name: str) -> str:
    return token(parent.findtext(IN_LOST + name))


def _extensions(parent: Element) -> tuple[str, ...]:
    return tuple(
        re.sub(r"\s*[\r\n]\s*", " ", etree.tostring(child, encoding="unicode", with_tail=False))
        for child in parent
        if child.tag.startswith("{")
        and local_name(child) not in _UNDERSTOOD
        and next(child.iter(IN_LOST + "*"), None) is None
    )


def _boundary(parent: Element) -> tuple[Place, ...]:
    """A boundary is only an aid to caching, so one that cannot be read is left out."""
    try:
        holders = parent.iterchildren(IN_LOST + "serviceBoundary")
        return tuple(
            place
            for holder in holders
            for place in read_places(holder, token(holder.get("profile")))
        )
    except LostError:
        return ()


def _mapping(mapping: Element) -> Mapping:
    uris = tuple(token(uri.text) for uri in mapping.iterchildren(IN_LOST + "uri"))
    service = _text(mapping, "service")
    if not uris or not all(map(is_uri, uris)) or (service and not is_uri(service)):
        raise ValueError("a mapping has no usable URI")
    name = mapping.find(IN_LOST + "displayName")
    language = "" if name is None else token(name.get(XML_LANG))
    number, expires = _text(mapping, "serviceNumber"), token(mapping.get("expires"))
    reference = mapping.find(IN_LOST + "serviceBoundaryReference")
    return Mapping(
        display_name=_text(mapping, "displayName") or uris[0],
        service=service,
        uris=uris,
        source=_server(mapping),
        source_id=token(mapping.get("sourceId")),
        last_updated=parse_time(token(mapping.get("lastUpdated"))),
        expires=_EXPIRES[expires] if expires in _EXPIRES else parse_time(expires),
        service_number=number if _SERVICE_NUMBER.fullmatch(number) else None,
        boundary=_boundary(mapping),
        boundary_reference=(
            None
            if reference is None
            else BoundaryReference(_server(reference), token(reference.get("key")))
        ),
        match_type=token(mapping.findtext("{*}matchType")) or None,
        language=language if _LANGUAGE.fullmatch(language) else "en",
        extensions=_extensions(mapping),
    )


def _elements(names: Element | None) -> Iterator[str]:
    if names is None:
        return
    for qualified in token(names.text).split():
        prefix, _, name = qualified.rpartition(":")
        # RFC 5222's own example leaves the names unqualified.
        tag = f"{{{names.nsmap.get(prefix, CIVIC) if prefix else CIVIC}}}{name}"
        if _NAME.fullmatch(name):
            yield ELEMENT_OF_TAG.get(tag, tag)


def _validation(validation: Element | None) -> LocationValidation | None:
    if validation is None:
        return None
    valid, invalid, unchecked = (
        tuple(_elements(validation.find(IN_LOST + name)))
        for name in ("valid", "invalid", "unchecked")
    )
    complete, similar = (
        tuple(map(read_civic, validation.iterfind(f"{{*}}{name}Location/{{*}}civicAddress")))
        for name in ("complete", "similar")
    )
    omitted = token(validation.get(f"{{{SIMILAR_LOCATION}}}similarLocationsOmitted"))
    after = token(validation.findtext("{*}revalidateAfter"))
    return LocationValidation(
        *(valid, invalid, unchecked, complete[0] if complete else None, similar),
        similar_omitted=int(omitted) if re.fullmatch("[0-9]{1,9}", omitted) else 0,
        revalidate_after=(NO_EXPIRATION if after == "NO-EXPIRATION" else parse_time(after))
        if after
        else None,
        extensions=_extensions(validation),
    )


def _notices(container: Element) -> Iterator[Notice]:
    source = _server(container)
    for child in container:
        yield Notice(local_name(child), token(child.get("message")), source)


def _read(root: Element) -> Response:
    name = local_name(root)
    if name == "errors":
        errors = tuple(_notices(root))
        if not any(error.name in STANDARD_NOTICES for error in errors):
            raise ValueError("errors names no LoST error")
        return Errors(_server(root), errors)
    if name == "redirect":
        return Redirect(_server(root), _server(root, "target"), token(root.get("message")))

    path = path_of(root.find(IN_LOST + "path"))
    used = root.find(IN_LOST + "locationUsed")
    location_id = None if used is None else token(used.get("id"))
    warnings = tuple(n for each in root.iterchildren(IN_LOST + "warnings") for n in _notices(each))
    if name == "findServiceResponse":
        mappings = tuple(map(_mapping, root.iterchildren(IN_LOST + "mapping")))
        if not mappings:
            raise ValueError("findServiceResponse has no mapping")
        validation = _validation(root.find(IN_LOST + "locationValidation"))
        as_of = token(root.findtext("{*}asOf"))
        moment = parse_time(as_of) if as_of else None
        return FindServiceResponse(mappings, path, location_id, validation, warnings, moment)
    if name in ("listServicesResponse", "listServicesByLocationResponse"):
        services = tuple(filter(is_uri, _text(root, "serviceList").split()))
        return ServiceList(services, path, "ByLocation" in name, location_id, warnings)
    if name == "getServiceBoundaryResponse" and (boundary := _boundary(root)):
        return ServiceBoundaryResponse(boundary, path)
    raise ValueError(f"{name} is not a LoST response that can be used")


def read_response(body: bytes) -> Response:
    """Raises serverError if `body` is not a usable LoST response."""
    try:
        return _read(parse_document(body))
    except (LostError, ValueError) as error:
        reason = error.message if isinstance(error, LostError) else error
        raise LostError("serverError", f"The answer cannot be understood: {reason}") from None
