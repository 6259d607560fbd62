"""Reading a `<location>` or `<serviceBoundary>`: a civic address or a shape."""

from typing import Any

from ecrf.lost.document import Element, children, token
from ecrf.lost.messages import Civic, LostError, Place
from ecrf.lost.names import CIVIC, CIVIC_PREFIXES, PREFIX_OF_ELEMENT
from ecrf.lost.read_shapes import read_shape

# NENA's longest field holds 254 characters.
LONGEST_ELEMENT = 1000
LONGEST_NAME = 256  # of an extension, with its namespace
MOST_ELEMENTS = 200
MOST_LOCATIONS = 100

_RFC_4119_CIVIC = "urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc"
_ADDRESS_TAGS = frozenset(f"{{{space}}}civicAddress" for space in (CIVIC, _RFC_4119_CIVIC))
# No two civic namespaces share a name, so an element in the wrong one is still plain.
ELEMENT_OF_TAG = {
    f"{{{space}}}{element}": element
    for space in (*CIVIC_PREFIXES.values(), _RFC_4119_CIVIC)
    for element in PREFIX_OF_ELEMENT
}
_PROFILES = ("", "civic", "geodetic-2d", "geodetic-3d")


def _plain_civic(address: Element) -> Civic | None:
    """Known elements, each once, with text that needs no tidying: all checked at one stroke."""
    try:
        civic: dict[str, Any] = {
            ELEMENT_OF_TAG[e.tag]: e.text for e in children(address) if not len(e)
        }
        text = " ".join(civic.values())
    except (KeyError, TypeError):  # an extension, or an empty element
        return None
    is_tidy = text.isprintable() and "  " not in f" {text} " and len(text) <= LONGEST_ELEMENT
    return civic if is_tidy and len(civic) == len(address) else None


def read_civic(address: Element) -> Civic:
    if len(address) > MOST_ELEMENTS:
        raise LostError("locationInvalid", f"An address may have {MOST_ELEMENTS} elements at most")
    if plain := _plain_civic(address):
        return plain
    civic: dict[str, str] = {}
    for child in address:
        element, text = ELEMENT_OF_TAG.get(child.tag, child.tag), token(child.text)
        if element not in PREFIX_OF_ELEMENT:
            if len(element) > LONGEST_NAME:
                limit = f"{LONGEST_NAME} characters at most, with its namespace"
                raise LostError("locationInvalid", f"An element's name may have {limit}")
            if element.startswith("{"):  # with no namespace, it could not be named in an answer
                civic[element] = text[:LONGEST_ELEMENT]
        elif len(text) > LONGEST_ELEMENT or len(child):
            limit = f"plain text of at most {LONGEST_ELEMENT} characters"
            raise LostError("locationInvalid", f"{element} must be {limit}")
        elif element == "LMKP" and element in civic:  # the parts of one landmark's name
            civic[element] += f" {text}"
        elif civic.setdefault(element, text) != text:
            raise LostError("locationInvalid", f"{element} is given twice, with different values")
    return civic


def read_places(holder: Element, profile: str) -> list[Place]:
    """Everything in `holder` that is of its profile, or, if nothing is, of the other profile."""
    if len(holder) == 1:
        only = holder[0]
        place = read_civic(only) if only.tag in _ADDRESS_TAGS else read_shape(only)
        return [] if place is None else [place]
    shapes: list[Place] = []
    if is_geodetic := profile.startswith("geodetic"):
        shapes = [shape for shape in map(read_shape, holder) if shape is not None]
    found = shapes or [read_civic(child) for child in holder if child.tag in _ADDRESS_TAGS]
    return found if found or is_geodetic else [s for s in map(read_shape, holder) if s is not None]


def first_understood(locations: list[Element]) -> tuple[str | None, Place]:
    """The id and content of the first location whose profile we know (RFC 5222 section 12.1)."""
    if not locations:
        raise LostError("badRequest", "The request has no location")
    if len(locations) > MOST_LOCATIONS:
        raise LostError("badRequest", f"A request may have {MOST_LOCATIONS} locations at most")
    for location in locations:
        profile = location.get("profile", "")
        if profile not in _PROFILES and (profile := token(profile).lower()) not in _PROFILES:
            continue
        if places := read_places(location, profile):
            return token(location.get("id")) or None, places[0]
        if profile:
            raise LostError("locationInvalid", f"The {profile} location holds no shape or address")
    raise LostError("locationProfileUnrecognized", "The profiles here are geodetic-2d and civic")
