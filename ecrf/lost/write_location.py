"""Writing shapes and civic addresses, and escaping text."""

import re

from ecrf.lost.messages import Civic, Place
from ecrf.lost.names import (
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
_NEEDS_NO_ESCAPE = re.compile(r"[!#-%'-;=?-~]*(?: [!#-%'-;=?-~]+)*")
_ORDER = {element: at for at, element in enumerate(PREFIX_OF_ELEMENT)}


def escape(text: str) -> str:
    """`text` for an attribute or an element, on one line."""
    return text if _NEEDS_NO_ESCAPE.fullmatch(text) else one_line(text).translate(_ESCAPES)


class Prefixes:
    """Gives civic elements their qualified names, and declares the prefixes that those use."""

    def __init__(self) -> None:
        self._prefix_of = {CIVIC_PREFIXES["ca"]: "ca"}

    def qualified(self, element: str) -> str:
        if prefix := PREFIX_OF_ELEMENT.get(element):
            self._prefix_of[CIVIC_PREFIXES[prefix]] = prefix
            return f"{prefix}:{element}"
        space, _, name = element[1:].rpartition("}")
        if not space:
            raise ValueError(f"{element} is not a civic element")
        known = next((p for p, uri in CIVIC_PREFIXES.items() if uri == space), None)
        return f"{self._prefix_of.setdefault(space, known or f'x{len(self._prefix_of)}')}:{name}"

    def declarations(self) -> str:
        return "".join(f' xmlns:{p}="{escape(space)}"' for space, p in self._prefix_of.items())


def writable(place: Civic) -> Civic:
    """Only what the civic schema allows."""
    kept = {
        e: text for e, text in place.items() if e in PREFIX_OF_ELEMENT and isinstance(text, str)
    }
    country = standard_form("country", kept.pop("country", "")).upper()
    return kept | ({"country": country} if re.fullmatch("[A-Z]{2}", country) else {})


def civic_xml(civic: Civic) -> str:
    prefixes = Prefixes()
    children = "".join(
        f"<{name}>{escape(civic[element])}</{name}>"
        for element in sorted(civic, key=lambda element: _ORDER.get(element, len(_ORDER)))
        for name in [prefixes.qualified(element)]
    )
    return f"<ca:civicAddress{prefixes.declarations()}>{children}</ca:civicAddress>"


def _position(point: Point) -> str:
    return f"{float(point.latitude)!r} {float(point.longitude)!r}"


def _around(name: str, center: Point, lengths: dict[str, float], angles: dict[str, float]) -> str:
    measures = "".join(
        f'<gs:{part} uom="{unit}">{float(value)!r}</gs:{part}>'
        for unit, parts in ((METRES, lengths), (DEGREES, angles))
        for part, value in parts.items()
    )
    return (
        f'<gs:{name} xmlns:gs="{GEOSHAPE}" xmlns:gml="{GML}" srsName="{SRS_2D}">'
        f"<gml:pos>{_position(center)}</gml:pos>{measures}</gs:{name}>"
    )


def shape_xml(shape: Shape) -> str:
    gml = f'xmlns:gml="{GML}" srsName="{SRS_2D}"'
    match shape:
        case Point():
            return f"<gml:Point {gml}><gml:pos>{_position(shape)}</gml:pos></gml:Point>"
        case Circle(center, radius):
            return _around("Circle", center, {"radius": radius}, {})
        case Ellipse(center, major, minor, orientation):
            axes = {"semiMajorAxis": major, "semiMinorAxis": minor}
            return _around("Ellipse", center, axes, {"orientation": orientation})
        case ArcBand(center, inner, outer, start, opening):
            radii = {"innerRadius": inner, "outerRadius": outer}
            return _around("ArcBand", center, radii, {"startAngle": start, "openingAngle": opening})
        case Polygon(vertices):
            ring = "".join(f"<gml:pos>{_position(v)}</gml:pos>" for v in (*vertices, vertices[0]))
            return (
                f"<gml:Polygon {gml}><gml:exterior><gml:LinearRing>{ring}"
                "</gml:LinearRing></gml:exterior></gml:Polygon>"
            )


def place_xml(tag: str, place: Place, attributes: str = "") -> str:
    if isinstance(place, Shape):
        return f'<{tag}{attributes} profile="geodetic-2d">{shape_xml(place)}</{tag}>'
    return f'<{tag}{attributes} profile="civic">{civic_xml(place)}</{tag}>'
