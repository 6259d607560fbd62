"""Reading the content of a `<location>` or a `<serviceBoundary>`: civic addresses or shapes.

Civic addresses (RFC 5139) are read here. Shapes are read by `read_shapes`.
"""

from typing import Any

from ecrf.lost.messages import Civic, LostError, Place
from ecrf.lost.namespaces import CIVIC, CIVIC_PREFIXES, PREFIX_OF_ELEMENT
from ecrf.lost.parsing import Element, children, token
from ecrf.lost.read_shapes import read_shape

# These limit the work that one request can cause. Each is far above what a real client sends.
MAX_TEXT_LENGTH = 1000  # of one element; NENA's longest field holds 254 characters
MAX_TAG_LENGTH = 256  # of an unknown element with its namespace, which a validation repeats
MAX_ELEMENTS = 200  # in one address; fewer than 50 are defined
MAX_LOCATIONS = 100  # in one request, which needs only one for each profile

# RFC 5139 replaced this namespace, but some clients still use it.
_RFC_4119_CIVIC = "urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc"
_ADDRESS_TAGS = frozenset({f"{{{CIVIC}}}civicAddress", f"{{{_RFC_4119_CIVIC}}}civicAddress"})
# Every element is accepted in every civic namespace. Each name has only one meaning among them,
# so an element in the wrong namespace is still unambiguous.
ELEMENT_OF_TAG = {
    f"{{{namespace}}}{element}": element
    for namespace in (*CIVIC_PREFIXES.values(), _RFC_4119_CIVIC)
    for element in PREFIX_OF_ELEMENT
}
# A location need not name its profile, which is then inferred from its content (RFC 5222 section
# 12.1). The shapes of geodetic-3d are flattened.
_KNOWN_PROFILES = ("", "civic", "geodetic-2d", "geodetic-3d")


def _read_plain_civic(address: Element) -> Civic | None:
    """Read the usual address quickly, or return None if it needs the general reader.

    The usual address has only known elements, each of them once, with text that is already a
    token. All the texts are joined, so that they can be checked in one pass.
    """
    try:
        civic: dict[str, Any] = {
            ELEMENT_OF_TAG[child.tag]: child.text for child in children(address) if not len(child)
        }
        text = " ".join(civic.values())
    except (KeyError, TypeError):  # an element is unknown, or has no text
        return None
    # A space at either end of an element's text makes a double space here. Tabs and line breaks
    # are not printable.
    is_tidy = text.isprintable() and "  " not in f" {text} " and len(text) <= MAX_TEXT_LENGTH
    # The counts differ if an element is repeated, or was skipped because it has children.
    return civic if is_tidy and len(civic) == len(address) else None


def read_civic(address: Element) -> Civic:
    """Read a `<civicAddress>`, or raise locationInvalid.

    Its elements may come in any order. Their text is trimmed, and white space is collapsed
    (RFC 5139 section 3.6). An empty element is kept, since it asserts that the field is blank
    (NENA-INF-027 section 2.5.7). An unknown one is kept so that a validation can report on it.
    """
    if len(address) > MAX_ELEMENTS:
        raise LostError("locationInvalid", f"An address may have {MAX_ELEMENTS} elements at most")
    if plain := _read_plain_civic(address):
        return plain

    civic: dict[str, str] = {}
    for child in address:
        element = ELEMENT_OF_TAG.get(child.tag, child.tag)
        text = token(child.text)
        if element not in PREFIX_OF_ELEMENT:
            if len(element) > MAX_TAG_LENGTH:
                limit = f"{MAX_TAG_LENGTH} characters at most, with its namespace"
                raise LostError("locationInvalid", f"An element's name may have {limit}")
            # An unknown element with no namespace is dropped. A validation could not name it,
            # because names there must be qualified (RFC 6848 section 6).
            if element.startswith("{"):
                civic[element] = text[:MAX_TEXT_LENGTH]
        elif len(text) > MAX_TEXT_LENGTH or len(child):
            limit = f"plain text of at most {MAX_TEXT_LENGTH} characters"
            raise LostError("locationInvalid", f"{element} must be {limit}")
        elif element not in civic:
            civic[element] = text
        elif element == "LMKP":  # It is repeated for each part of one landmark's name.
            civic[element] += f" {text}"
        elif civic[element] != text:
            raise LostError("locationInvalid", f"{element} is given twice, with different values")
    return civic


def _read_all_shapes(container: Element) -> list[Place]:
    return [shape for shape in map(read_shape, container) if shape is not None]


def _read_all_addresses(container: Element) -> list[Place]:
    return [read_civic(child) for child in container if child.tag in _ADDRESS_TAGS]


def read_places(container: Element, profile: str) -> list[Place]:
    """Return the shapes or the addresses in a `<location>` or a `<serviceBoundary>`.

    `profile` says which of the two to look for first. If there are none of those, the profile is
    taken to be a mistake, and the others are returned. The two are never mixed.
    """
    if len(container) == 1:  # This is the usual case, and the profile makes no difference to it.
        only = container[0]
        place = read_civic(only) if only.tag in _ADDRESS_TAGS else read_shape(only)
        return [] if place is None else [place]
    if profile.startswith("geodetic"):
        return _read_all_shapes(container) or _read_all_addresses(container)
    return _read_all_addresses(container) or _read_all_shapes(container)


def read_first_location(locations: list[Element]) -> tuple[str | None, Place]:
    """Return the id and the content of the first `<location>` whose profile we understand.

    The others are ignored (RFC 5222 section 12.1). Raise LostError if there is no such location,
    or if it is malformed.
    """
    if not locations:
        raise LostError("badRequest", "The request has no location")
    if len(locations) > MAX_LOCATIONS:
        raise LostError("badRequest", f"A request may have {MAX_LOCATIONS} locations at most")
    for location in locations:
        profile = location.get("profile", "")
        if profile not in _KNOWN_PROFILES:
            profile = token(profile).lower()
            if profile not in _KNOWN_PROFILES:
                continue
        if places := read_places(location, profile):
            return token(location.get("id")) or None, places[0]
        # A location that names no profile may be in one that we do not know, so it is skipped.
        if profile:
            raise LostError("locationInvalid", f"The {profile} location holds no shape or address")
    raise LostError(
        "locationProfileUnrecognized",
        "No location has a profile that this server understands; use geodetic-2d or civic",
    )
