"""PIDF-LO documents (RFC 4119, RFC 5491), in which the conversion services exchange locations."""

from ecrf.lost.messages import Place
from ecrf.lost.parsing import Element, parse_xml
from ecrf.lost.read_location import read_civic
from ecrf.lost.read_shapes import read_shape
from ecrf.lost.write_location import civic_xml, escape, shape_xml, writable
from ecrf.model.shapes import Shape

_PIDF = "urn:ietf:params:xml:ns:pidf"


def _location_elements(root: Element) -> list[Element]:
    """Return the elements of a document that may be locations.

    They are inside `<location-info>`, either directly or wrapped in a `<location>`. A document
    that has none may itself be a bare address or shape.
    """
    containers = [
        *root.iter("{*}location-info"),
        *root.iterfind(".//{*}location-info/{*}location"),
    ]
    return [child for container in containers for child in container] or [root]


def read_pidflo(document: str) -> list[Place]:
    """Return every address and shape in a document. Raise LostError if any is malformed."""
    root = parse_xml(document.encode(errors="replace"))
    places: list[Place] = []
    for element in _location_elements(root):
        if element.tag.endswith("}civicAddress"):
            places.append(read_civic(element))
        elif shape := read_shape(element):
            places.append(shape)
    return places


def write_pidflo(place: Place, server_name: str) -> str:
    """Write a document that holds one location, which the named server has derived."""
    location = shape_xml(place) if isinstance(place, Shape) else civic_xml(writable(place))
    return (
        f'<presence xmlns="{_PIDF}" xmlns:gp="{_PIDF}:geopriv10"'
        f' entity="pres:{escape(server_name)}">'
        '<tuple id="location"><status><gp:geopriv>'
        f"<gp:location-info>{location}</gp:location-info>"
        "<gp:usage-rules/><gp:method>Derived</gp:method>"
        "</gp:geopriv></status></tuple></presence>"
    )
