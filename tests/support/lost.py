"""LoST as a client sees it. Nothing here uses the project's own reader or writer."""

from copy import deepcopy
from datetime import datetime
from functools import cache
from threading import Lock
from xml.sax.saxutils import escape

import shapely
from lxml import etree

from tests.support.outside import SHARED

LOST = "urn:ietf:params:xml:ns:lost1"
CIVIC = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"
SIMILAR = "urn:ietf:params:xml:ns:lost-rli1"
PLANNED = "urn:ietf:params:xml:ns:lostPlannedChange1"
NAMESPACES = (
    'xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0"'
    f' xmlns:ca="{CIVIC}" xmlns:cae="{CIVIC}:ext" xmlns:cdx1="urn:nena:xml:ns:pidf:nenaCivicAddr"'
    f' xmlns:cdx2="urn:nena:xml:ns:pidf:nenaCivicAddr2" xmlns:rli="{SIMILAR}" xmlns:pc="{PLANNED}"'
)
SRS = 'srsName="urn:ogc:def:crs:EPSG::4326"'
METRES, DEGREES, RADIANS = (f'uom="urn:ogc:def:uom:EPSG::{code}"' for code in (9001, 9102, 9101))
SOS = "urn:service:sos"
POLICE, FIRE, EMS = (f"{SOS}.{name}" for name in ("police", "fire", "ambulance"))

VALIDATING = {"validateLocation": "true", "rli:returnAdditionalLocation": "any"}

_EXTENSIONS = {
    "cae": "PN MP STP HNP",
    "cdx1": "STPS LMKP",
    "cdx2": "SITE SUBSITE WING UNIT_PRETYPE UNIT_VALUE SECTION ROW PCE DT HNC",
}
_PREFIXES = {name: prefix for prefix, names in _EXTENSIONS.items() for name in names.split()}
_SCHEMA_LOCK = Lock()


def point(latitude, longitude):
    return f"<gml:Point {SRS}><gml:pos>{latitude} {longitude}</gml:pos></gml:Point>"


def _around(name, latitude, longitude, lengths, angles):
    parts = "".join(
        f"<gs:{part} {unit}>{value}</gs:{part}>"
        for unit, measures in ((METRES, lengths), (DEGREES, angles))
        for part, value in measures.items()
    )
    return f"<gs:{name} {SRS}><gml:pos>{latitude} {longitude}</gml:pos>{parts}</gs:{name}>"


def circle(latitude, longitude, radius):
    return _around("Circle", latitude, longitude, {"radius": radius}, {})


def ellipse(latitude, longitude, major, minor, orientation):
    axes = {"semiMajorAxis": major, "semiMinorAxis": minor}
    return _around("Ellipse", latitude, longitude, axes, {"orientation": orientation})


def arc_band(latitude, longitude, inner, outer, start, opening):
    radii = {"innerRadius": inner, "outerRadius": outer}
    angles = {"startAngle": start, "openingAngle": opening}
    return _around("ArcBand", latitude, longitude, radii, angles)


def polygon(*vertices):
    ring = "".join(f"<gml:pos>{y} {x}</gml:pos>" for y, x in (*vertices, vertices[0]))
    return (
        f"<gml:Polygon {SRS}><gml:exterior><gml:LinearRing>{ring}"
        "</gml:LinearRing></gml:exterior></gml:Polygon>"
    )


def civic(**elements):
    """An element given as None is left out."""
    children = "".join(
        f"<{tag}>{escape(str(text))}</{tag}>"
        for name, text in elements.items()
        if text is not None
        for tag in [f"{_PREFIXES.get(name, 'ca')}:{name}"]
    )
    return f"<ca:civicAddress>{children}</ca:civicAddress>"


def location(content, location_id="here"):
    profile = "civic" if "civicAddress" in content else "geodetic-2d"
    return f'<location id="{location_id}" profile="{profile}">{content}</location>'


def request(name, content="", **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f'<{name} xmlns="{LOST}" {NAMESPACES}{written}>{content}</{name}>'.encode()


def find_service(place, service=SOS, more="", **attributes):
    content = f"{location(place)}<service>{service}</service>{more}"
    return request("findService", content, **attributes)


def path(*sources):
    return "<path>" + "".join(f'<via source="{source}"/>' for source in sources) + "</path>"


@cache
def _schemas():
    """None if they are absent. tests/test_schema_checking.py then skips, and says so."""
    folder = SHARED / "protocol" / "schemas"
    if not folder.exists():
        return None
    return etree.RelaxNG(file=folder / "lost1.rng"), etree.XMLSchema(file=folder / "all.xsd")


def _validate(root):
    relax_ng, xml_schema = _schemas()
    xml_schema.assertValid(root)
    # RFC 5222's own schema allows no foreign attributes, which the similar-location draft adds.
    plain = deepcopy(root)
    etree.strip_attributes(plain, f"{{{SIMILAR}}}similarLocationsOmitted")
    relax_ng.assertValid(plain)


def _name(element):
    return etree.QName(element).localname


def elements_of(address):
    return {_name(element): element.text or "" for element in address}


class Reply:
    """Making one checks it against the schemas, and against what would crash Kamailio."""

    def __init__(self, body):
        self.body = body
        self.root = etree.fromstring(body)
        self.kind = _name(self.root)
        self.mappings = self.root.findall("{*}mapping")
        assert b"\n" not in body
        assert b"<!--" not in body
        assert all(mapping.find("{*}displayName") is not None for mapping in self.mappings)
        if _schemas():
            with _SCHEMA_LOCK:
                _validate(self.root)

    def __repr__(self):
        return self.body.decode()

    def text(self, name):
        return self.root.findtext(f".//{{*}}{name}")

    def attribute(self, name, attribute):
        element = next(self.root.iter(f"{{*}}{name}"), None)
        return None if element is None else element.get(attribute)

    @property
    def names(self):
        return [mapping.findtext("{*}displayName") for mapping in self.mappings]

    @property
    def name(self):
        return self.text("displayName")

    @property
    def uri(self):
        return self.text("uri")

    @property
    def error(self):
        return _name(self.root[0]) if self.kind == "errors" else None

    @property
    def warnings(self):
        return [_name(warning) for warning in self.root.iterfind("{*}warnings/*")]

    @property
    def outcome(self):
        """The first agency or the error, then any warnings."""
        return " + ".join([self.name or self.error or self.kind, *self.warnings])

    @property
    def path(self):
        return [via.get("source") for via in self.root.iter("{*}via")]

    @property
    def expires(self):
        return datetime.fromisoformat(self.attribute("mapping", "expires")).timestamp()

    @property
    def services(self):
        return self.text("serviceList").split()

    def _elements(self, name):
        return {token.partition(":")[2] for token in (self.text(name) or "").split()}

    valid = property(lambda self: self._elements("valid"))
    invalid = property(lambda self: self._elements("invalid"))
    unchecked = property(lambda self: self._elements("unchecked"))

    @property
    def is_valid(self):
        return self.text("locationValidation") is not None and not self.invalid

    def addresses(self, holder):
        return [elements_of(a) for a in self.root.iterfind(f".//{{*}}{holder}/{{*}}civicAddress")]

    complete = property(lambda self: next(iter(self.addresses("completeLocation")), None))
    similar = property(lambda self: self.addresses("similarLocation"))

    @property
    def boundary(self):
        positions = self.root.iterfind(".//{*}serviceBoundary//{*}pos")
        return shapely.Polygon([[*map(float, pos.text.split())][::-1] for pos in positions])


class Asking:
    """Shorthands for anything that has `post`."""

    def find(self, place, service=SOS, more="", **attributes):
        return self.post(find_service(place, service, more, **attributes))

    def validate(self, service=SOS, **elements):
        return self.find(civic(**elements), service, **VALIDATING)
