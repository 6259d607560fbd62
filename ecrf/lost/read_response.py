"""Reading another server's response, for the client and for recursive queries.

Start with `read_response`. What it returns may be passed on to our own client, so it must always
be fit to write as valid LoST. An optional part that is malformed is left out or replaced where
that does no harm. Otherwise the functions here raise ValueError, and the response is refused.
"""

import re
from collections.abc import Iterator

from lxml import etree

from ecrf.lost.messages import (
    NO_CACHE,
    NO_EXPIRATION,
    STANDARD_NOTICES,
    BoundaryReference,
    Civic,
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
from ecrf.lost.namespaces import CIVIC, SIMILAR_LOCATION
from ecrf.lost.parsing import (
    IN_LOST,
    XML_LANG,
    Element,
    local_name,
    parse_document,
    read_path,
    token,
)
from ecrf.lost.read_location import ELEMENT_OF_TAG, read_civic, read_places
from ecrf.lost.typed_address import VERDICT_TAG, read_verdict
from ecrf.model.text import is_server_name, is_uri
from ecrf.model.times import parse_time

# These extensions are read into fields of their own, in whatever namespace they come.
_KNOWN_EXTENSIONS = ("matchType", "completeLocation", "similarLocation", "revalidateAfter")

_SERVICE_NUMBER = re.compile(r"[0-9*#]+")  # RFC 5222 section 15
_LANGUAGE_TAG = re.compile(r"[a-zA-Z]{1,8}(?:-[a-zA-Z0-9]{1,8})*")
_XML_NAME = re.compile(r"[A-Za-z_][\w.\-]*", re.ASCII)
_COUNT = re.compile(r"[0-9]{1,9}")
_LINE_BREAK = re.compile(r"\s*[\r\n]\s*")


def _read_server_name(element: Element, attribute: str = "source") -> str:
    name = token(element.get(attribute))
    if not is_server_name(name):
        raise ValueError(f"{attribute} of {local_name(element)} is not a server name")
    return name


def _child_text(parent: Element, name: str) -> str:
    """Return the text of the LoST child with this name, or "" if there is none."""
    return token(parent.findtext(IN_LOST + name))


def _is_unknown_extension(element: Element) -> bool:
    """Return whether an element has a namespace, is unknown to us, and has no LoST in it."""
    has_namespace = element.tag.startswith("{")
    is_or_holds_lost = next(element.iter(IN_LOST + "*"), None) is not None
    return has_namespace and not is_or_holds_lost and local_name(element) not in _KNOWN_EXTENSIONS


def _read_unknown_extensions(parent: Element) -> tuple[str, ...]:
    """Return the XML of each unknown extension, on one line, so that it can be passed on."""
    return tuple(
        _LINE_BREAK.sub(" ", etree.tostring(child, encoding="unicode", with_tail=False))
        for child in parent
        if _is_unknown_extension(child)
    )


def _read_boundary(parent: Element) -> tuple[Place, ...]:
    """Return the shapes or addresses of a service boundary (RFC 5222 section 5.5).

    A boundary is only an aid to caching, so one that cannot be read is left out.
    """
    places: list[Place] = []
    try:
        for boundary in parent.iterchildren(IN_LOST + "serviceBoundary"):
            places += read_places(boundary, token(boundary.get("profile")))
    except LostError:
        return ()
    return tuple(places)


def _read_boundary_reference(mapping: Element) -> BoundaryReference | None:
    reference = mapping.find(IN_LOST + "serviceBoundaryReference")
    if reference is None:
        return None
    return BoundaryReference(source=_read_server_name(reference), key=token(reference.get("key")))


def _read_language(mapping: Element) -> str:
    """Return the language of the display name, or English if it is missing or malformed."""
    display_name = mapping.find(IN_LOST + "displayName")
    language = "" if display_name is None else token(display_name.get(XML_LANG))
    return language if _LANGUAGE_TAG.fullmatch(language) else "en"


def _read_expires(mapping: Element) -> float:
    """Read `expires`, which is a time or one of two keywords (RFC 5222 section 5.2)."""
    text = token(mapping.get("expires"))
    if text == "NO-CACHE":
        return NO_CACHE
    if text == "NO-EXPIRATION":
        return NO_EXPIRATION
    return parse_time(text)


def _read_mapping(mapping: Element) -> Mapping:
    uris = tuple(token(uri.text) for uri in mapping.iterchildren(IN_LOST + "uri"))
    service = _child_text(mapping, "service")
    if not uris or not all(map(is_uri, uris)) or (service and not is_uri(service)):
        raise ValueError("a mapping has no usable URI")
    service_number = _child_text(mapping, "serviceNumber")
    return Mapping(
        # A display name is optional, but Kamailio crashes on a mapping that has none.
        display_name=_child_text(mapping, "displayName") or uris[0],
        service=service,
        uris=uris,
        source=_read_server_name(mapping),
        source_id=token(mapping.get("sourceId")),
        last_updated=parse_time(token(mapping.get("lastUpdated"))),
        expires=_read_expires(mapping),
        service_number=service_number if _SERVICE_NUMBER.fullmatch(service_number) else None,
        boundary=_read_boundary(mapping),
        boundary_reference=_read_boundary_reference(mapping),
        match_type=token(mapping.findtext("{*}matchType")) or None,
        language=_read_language(mapping),
        extensions=_read_unknown_extensions(mapping),
    )


def _read_element_names(validation: Element, verdict: str) -> tuple[str, ...]:
    """Return the civic elements that `<valid>`, `<invalid>` or `<unchecked>` lists.

    Their names should be qualified, as in `ca:HNO` (RFC 6848 section 6). RFC 5222's own example
    leaves them bare, so a name with no declared prefix is taken to be one of RFC 5139's.
    """
    listing = validation.find(IN_LOST + verdict)
    if listing is None:
        return ()
    elements = []
    for qualified_name in token(listing.text).split():
        prefix, _, name = qualified_name.rpartition(":")
        if _XML_NAME.fullmatch(name):
            namespace = listing.nsmap.get(prefix, CIVIC) if prefix else CIVIC
            tag = f"{{{namespace}}}{name}"
            elements.append(ELEMENT_OF_TAG.get(tag, tag))
    return tuple(elements)


def _read_addresses(validation: Element, container_name: str) -> tuple[Civic, ...]:
    addresses = validation.iterfind(f"{{*}}{container_name}/{{*}}civicAddress")
    return tuple(map(read_civic, addresses))


def _read_revalidate_after(validation: Element) -> float | None:
    """Read `<revalidateAfter>`, from section 5 of the planned-changes draft."""
    text = token(validation.findtext("{*}revalidateAfter"))
    if not text:
        return None
    return NO_EXPIRATION if text == "NO-EXPIRATION" else parse_time(text)


def _read_validation(response: Element) -> LocationValidation | None:
    validation = response.find(IN_LOST + "locationValidation")
    if validation is None:
        return None
    complete = _read_addresses(validation, "completeLocation")
    omitted = token(validation.get(f"{{{SIMILAR_LOCATION}}}similarLocationsOmitted"))
    return LocationValidation(
        valid=_read_element_names(validation, "valid"),
        invalid=_read_element_names(validation, "invalid"),
        unchecked=_read_element_names(validation, "unchecked"),
        complete=complete[0] if complete else None,
        similar=_read_addresses(validation, "similarLocation"),
        similar_omitted=int(omitted) if _COUNT.fullmatch(omitted) else 0,
        revalidate_after=_read_revalidate_after(validation),
        extensions=_read_unknown_extensions(validation),
    )


def _read_notices(container: Element) -> Iterator[Notice]:
    """Read the children of `<errors>` or `<warnings>` (RFC 5222 section 13)."""
    source = _read_server_name(container)
    for child in container:
        if child.tag != VERDICT_TAG:
            yield Notice(name=local_name(child), message=token(child.get("message")), source=source)


def _read_warnings(response: Element) -> tuple[Notice, ...]:
    """Read every `<warnings>`. There is one for each server that raised any."""
    containers = response.iterchildren(IN_LOST + "warnings")
    return tuple(warning for container in containers for warning in _read_notices(container))


def _read_errors(root: Element) -> Errors:
    errors = tuple(_read_notices(root))
    if not any(error.name in STANDARD_NOTICES for error in errors):
        raise ValueError("its errors element holds no LoST error")
    return Errors(source=_read_server_name(root), errors=errors, verdict=read_verdict(root))


def _read_root(root: Element) -> Response:
    name = local_name(root)
    if name == "errors":
        return _read_errors(root)
    if name == "redirect":
        return Redirect(
            source=_read_server_name(root),
            target=_read_server_name(root, "target"),
            message=token(root.get("message")),
            verdict=read_verdict(root),
        )

    path = read_path(root.find(IN_LOST + "path"))
    location_used = root.find(IN_LOST + "locationUsed")
    location_id = None if location_used is None else token(location_used.get("id"))
    warnings = _read_warnings(root)
    if name == "findServiceResponse":
        mappings = tuple(map(_read_mapping, root.iterchildren(IN_LOST + "mapping")))
        if not mappings:
            raise ValueError("findServiceResponse has no mapping")
        as_of = token(root.findtext("{*}asOf"))
        return FindServiceResponse(
            mappings=mappings,
            path=path,
            location_id=location_id,
            validation=_read_validation(root),
            warnings=warnings,
            as_of=parse_time(as_of) if as_of else None,
            verdict=read_verdict(root),
        )
    if name in ("listServicesResponse", "listServicesByLocationResponse"):
        return ServiceList(
            services=tuple(filter(is_uri, _child_text(root, "serviceList").split())),
            path=path,
            by_location=name == "listServicesByLocationResponse",
            location_id=location_id,
            warnings=warnings,
        )
    if name == "getServiceBoundaryResponse" and (boundary := _read_boundary(root)):
        return ServiceBoundaryResponse(boundary, path)
    raise ValueError(f"{name} is not a LoST response that can be used")


def read_response(body: bytes) -> Response:
    """Read the body of a response. `<errors>` and `<redirect>` are returned like any other.

    Raise serverError if it is not a usable LoST response (RFC 5222 section 13.1).
    """
    try:
        return _read_root(parse_document(body))
    except LostError as error:
        reason = error.message
    except ValueError as error:
        reason = str(error)
    raise LostError("serverError", f"The answer cannot be understood: {reason}")
