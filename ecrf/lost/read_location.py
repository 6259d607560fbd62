"""Reading a `<location>` or `<serviceBoundary>`: a civic address or a shape."""

from ecrf.lost.document import Element, token
from ecrf.lost.messages import Civic, LostError, Place
from ecrf.lost.names import CIVIC, CIVIC_PREFIXES, PREFIX_OF_ELEMENT
from ecrf.lost.read_shapes import read_shape

# NENA's longest field holds 254 characters.
LONGEST_ELEMENT = 1000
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


def read_civic(address: Element) -> Civic:
    if len(address) > MOST_ELEMENTS:
        raise LostError("locationInvalid", f"An address may have {MOST_ELEMENTS} elements at most")
    civic: dict[str, str] = {}
    for child in address:
        tag, text = child.tag, child.text or ""
        element, text = ELEMENT_OF_TAG.get(tag, tag), text if text.isalnum() else token(text)
        if element not in PREFIX_OF_ELEMENT:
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
        profile = token(location.get("profile")).lower()
        if profile not in _PROFILES:
            continue
        if places := read_places(location, profile):
            return token(location.get("id")) or None, places[0]
        if profile:
            raise LostError("locationInvalid", f"The {profile} location holds no shape or address")
    raise LostError("locationProfileUnrecognized", "The profiles here are geodetic-2d and civic")
