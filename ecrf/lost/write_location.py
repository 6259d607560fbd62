"""Writing civic addresses (RFC 5139) and shapes (RFC 5491) as XML, and escaping text.

Each address or shape declares the namespaces that it uses, so it can go into any document.
"""

import re

from ecrf.lost.messages import Civic, Place
from ecrf.lost.namespaces import (
    CIVIC,
    CIVIC_PREFIXES,
    DEGREES,
    GEOSHAPE,
    GML,
    METRES,
    PREFIX_OF_ELEMENT,
    SRS_2D,
)
from ecrf.model.shapes import ArcBand, Circle, Ellipse, Point, Polygon, Shape
from ecrf.model.text import one_line
from lvf.text.spelling import standard_form

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
# This matches printable ASCII other than " & < and >, with no trailing or repeated spaces.
_NEEDS_NO_ESCAPE = re.compile(r"[!#-%'-;=?-~]*(?: [!#-%'-;=?-~]+)*")

_SCHEMA_POSITION = {element: position for position, element in enumerate(PREFIX_OF_ELEMENT)}
_AFTER_KNOWN_ELEMENTS = len(_SCHEMA_POSITION)
_PREFIX_OF_NAMESPACE = {namespace: prefix for prefix, namespace in CIVIC_PREFIXES.items()}
_COUNTRY_CODE = re.compile("[A-Z]{2}")  # RFC 5139 section 3.3

_GML_ATTRIBUTES = f'xmlns:gml="{GML}" srsName="{SRS_2D}"'


def escape(text: str) -> str:
    """Make `text` safe as the value of an attribute or an element, and put it on one line."""
    return text if _NEEDS_NO_ESCAPE.fullmatch(text) else one_line(text).translate(_ESCAPES)


class CivicPrefixes:
    """Gives civic elements their qualified names, and remembers which prefixes to declare."""

    def __init__(self) -> None:
        self._prefix_of_namespace = {CIVIC: "ca"}

    def qualify(self, element: str) -> str:
        """Return a name such as `ca:HNO`. An unknown namespace gets a prefix such as `x1`."""
        if prefix := PREFIX_OF_ELEMENT.get(element):
            self._prefix_of_namespace[CIVIC_PREFIXES[prefix]] = prefix
            return f"{prefix}:{element}"
        # An unknown element is named `{namespace}name`.
        namespace, _, name = element[1:].rpartition("}")
        if not namespace:
            raise ValueError(f"{element} is not a civic element")
        if namespace not in self._prefix_of_namespace:
            new_prefix = f"x{len(self._prefix_of_namespace)}"
            self._prefix_of_namespace[namespace] = _PREFIX_OF_NAMESPACE.get(namespace, new_prefix)
        return f"{self._prefix_of_namespace[namespace]}:{name}"

    def declarations(self) -> str:
        """Return the `xmlns` attributes for `ca`, and for every prefix that was given out."""
        return "".join(
            f' xmlns:{prefix}="{escape(namespace)}"'
            for namespace, prefix in self._prefix_of_namespace.items()
        )


def writable(place: Civic) -> Civic:
    """Return the part of an address that the civic schemas allow.

    That leaves out unknown elements, and our own such as ESN. The country is turned into its
    two-letter code, or left out if it has none.
    """
    allowed = {
        element: text
        for element, text in place.items()
        if element in PREFIX_OF_ELEMENT and isinstance(text, str)
    }
    country = standard_form("country", allowed.pop("country", "")).upper()
    if _COUNTRY_CODE.fullmatch(country):
        allowed["country"] = country
    return allowed


def civic_xml(civic: Civic) -> str:
    """Write a `<civicAddress>`, with its elements in the schema's order (RFC 5139 section 4)."""
    prefixes = CivicPrefixes()
    elements = sorted(civic, key=lambda name: _SCHEMA_POSITION.get(name, _AFTER_KNOWN_ELEMENTS))
    content = ""
    for element in elements:
        tag = prefixes.qualify(element)
        content += f"<{tag}>{escape(civic[element])}</{tag}>"
    return f"<ca:civicAddress{prefixes.declarations()}>{content}</ca:civicAddress>"


def _pos_xml(point: Point) -> str:
    """Write a position, latitude first (RFC 5491 section 5), without rounding it."""
    # The repr() of one of numpy's numbers is not a bare number, so float() converts it first.
    return f"<gml:pos>{float(point.latitude)!r} {float(point.longitude)!r}</gml:pos>"


def _centered_shape_xml(
    name: str, center: Point, lengths: dict[str, float], angles: dict[str, float]
) -> str:
    """Write a circle, an ellipse or an arc band: its centre, its lengths, and then its angles."""
    content = _pos_xml(center)
    for unit, measures in ((METRES, lengths), (DEGREES, angles)):
        for tag, value in measures.items():
            content += f'<gs:{tag} uom="{unit}">{float(value)!r}</gs:{tag}>'
    return f'<gs:{name} xmlns:gs="{GEOSHAPE}" {_GML_ATTRIBUTES}>{content}</gs:{name}>'


def shape_xml(shape: Shape) -> str:
    """Write a shape as RFC 5491 section 5.2 defines it."""
    match shape:
        case Point():
            return f"<gml:Point {_GML_ATTRIBUTES}>{_pos_xml(shape)}</gml:Point>"
        case Circle():
            return _centered_shape_xml("Circle", shape.center, {"radius": shape.radius}, {})
        case Ellipse():
            axes = {"semiMajorAxis": shape.semi_major, "semiMinorAxis": shape.semi_minor}
            angles = {"orientation": shape.orientation}
            return _centered_shape_xml("Ellipse", shape.center, axes, angles)
        case ArcBand():
            radii = {"innerRadius": shape.inner_radius, "outerRadius": shape.outer_radius}
            angles = {"startAngle": shape.start_angle, "openingAngle": shape.opening_angle}
            return _centered_shape_xml("ArcBand", shape.center, radii, angles)
        case Polygon():
            # In GML, a ring ends with its first vertex.
            ring = "".join(map(_pos_xml, (*shape.vertices, shape.vertices[0])))
            return (
                f"<gml:Polygon {_GML_ATTRIBUTES}><gml:exterior><gml:LinearRing>{ring}"
                "</gml:LinearRing></gml:exterior></gml:Polygon>"
            )


def place_xml(tag: str, place: Place, attributes: str = "") -> str:
    """Write a shape or an address inside the element `tag`, which also names its profile."""
    if isinstance(place, Shape):
        return f'<{tag}{attributes} profile="geodetic-2d">{shape_xml(place)}</{tag}>'
    return f'<{tag}{attributes} profile="civic">{civic_xml(place)}</{tag}>'
