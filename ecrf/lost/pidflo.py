"""PIDF-LO documents (RFC 4119, RFC 5491), as the conversion services exchange them."""

from ecrf.lost.document import parse_xml
from ecrf.lost.messages import Place
from ecrf.lost.read_location import read_civic
from ecrf.lost.read_shapes import read_shape
from ecrf.lost.write_location import civic_xml, escape, shape_xml, writable
from ecrf.model.shapes import Shape

_PIDF = "urn:ietf:params:xml:ns:pidf"


def read_pidflo(document: str) -> list[Place]:
    """Every location, in order. A bare address or shape is read too. Raises LostError."""
    root = parse_xml(document.encode(errors="replace"))
    holders = [*root.iter("{*}location-info"), *root.iterfind(".//{*}location-info/{*}location")]
    places = (
        read_civic(element) if element.tag.endswith("}civicAddress") else read_shape(element)
        for element in [child for holder in holders for child in holder] or [root]
    )
    return [place for place in places if place is not None]


def write_pidflo(place: Place, server_name: str) -> str:
    location = shape_xml(place) if isinstance(place, Shape) else civic_xml(writable(place))
    return (
        f'<presence xmlns="{_PIDF}" xmlns:gp="{_PIDF}:geopriv10"'
        f' entity="pres:{escape(server_name)}">'
        f'<tuple id="location"><status><gp:geopriv><gp:location-info>{location}</gp:location-info>'
        "<gp:usage-rules/><gp:method>Derived</gp:method></gp:geopriv></status></tuple></presence>"
    )
