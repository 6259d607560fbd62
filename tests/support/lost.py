"""Building LoST requests, and reading replies, as an independent client would.

Nothing here uses the project's own reader or writer, so a fault in those cannot hide itself.
Functions such as `point` and `civic` give the XML of a location, `find_service` puts one in a
request, and `Reply` checks and reads the answer.
"""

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

# The attributes of a findService that asks for validation, and for complete or similar addresses.
VALIDATING = {"validateLocation": "true", "rli:returnAdditionalLocation": "any"}

_EXTENSIONS = {
    "cae": "PN MP STP HNP",
    "cdx1": "STPS LMKP",
    "cdx2": "SITE SUBSITE WING UNIT_PRETYPE UNIT_VALUE SECTION ROW PCE DT HNC",
}
_PREFIXES = {name: prefix for prefix, names in _EXTENSIONS.items() for name in names.split()}
# The schemas are shared, and some tests make replies in several threads.
_SCHEMA_LOCK = Lock()


def point(latitude, longitude):
    return f"<gml:Point {SRS}><gml:pos>{latitude} {longitude}</gml:pos></gml:Point>"


def _centered_shape(name, latitude, longitude, lengths, angles):
    parts = "".join(
        f"<gs:{part} {unit}>{value}</gs:{part}>"
        for unit, measures in ((METRES, lengths), (DEGREES, angles))
        for part, value in measures.items()
    )
    return f"<gs:{name} {SRS}><gml:pos>{latitude} {longitude}</gml:pos>{parts}</gs:{name}>"


def circle(latitude, longitude, radius):
    return _centered_shape("Circle", latitude, longitude, {"radius": radius}, {})


def ellipse(latitude, longitude, major, minor, orientation):
    axes = {"semiMajorAxis": major, "semiMinorAxis": minor}
    return _centered_shape("Ellipse", latitude, longitude, axes, {"orientation": orientation})


def arc_band(latitude, longitude, inner, outer, start, opening):
    radii = {"innerRadius": inner, "outerRadius": outer}
    angles = {"startAngle": start, "openingAngle": opening}
    return _centered_shape("ArcBand", latitude, longitude, radii, angles)


def polygon(*vertices):
    """Each vertex is a latitude and a longitude. The ring is closed here."""
    ring = "".join(f"<gml:pos>{y} {x}</gml:pos>" for y, x in (*vertices, vertices[0]))
    return (
        f"<gml:Polygon {SRS}><gml:exterior><gml:LinearRing>{ring}"
        "</gml:LinearRing></gml:exterior></gml:Polygon>"
    )


def civic(**elements):
    """Write an address with its elements in the order given. One given as None is left out."""
    children = ""
    for name, text in elements.items():
        if text is not None:
            tag = f"{_PREFIXES.get(name, 'ca')}:{name}"
            children += f"<{tag}>{escape(str(text))}</{tag}>"
    return f"<ca:civicAddress>{children}</ca:civicAddress>"


def location(content, location_id="here"):
    profile = "civic" if "civicAddress" in content else "geodetic-2d"
    return f'<location id="{location_id}" profile="{profile}">{content}</location>'


def request(name, content="", **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f'<{name} xmlns="{LOST}" {NAMESPACES}{written}>{content}</{name}>'.encode()


def find_service(place, service=SOS, more="", **attributes):
    """`more` is XML that follows the service, such as a path or an extension."""
    content = f"{location(place)}<service>{service}</service>{more}"
    return request("findService", content, **attributes)


def path(*sources):
    return "<path>" + "".join(f'<via source="{source}"/>' for source in sources) + "</path>"


@cache
def _schemas():
    """Return the RELAX NG schema and the XML Schema, or None if their files are absent.

    Replies then go unchecked, and test_schema_checking.py skips so that this is noticed.
    """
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
    """Return the text of each element of a `<civicAddress>`."""
    return {_name(element): element.text or "" for element in address}


class Reply:
    """A LoST response, with shorthands for the parts that tests look at.

    Making one asserts that it is valid against the schemas, and has nothing that crashes Kamailio.
    """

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
        """Return the text of the first element with this name, or None if there is none."""
        return self.root.findtext(f".//{{*}}{name}")

    def attribute(self, name, attribute):
        """Return an attribute of the first element with this name, or None."""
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
        """The first agency or the error, then any warnings, as in "East + boundaryGap"."""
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

    @property
    def valid(self):
        return self._elements("valid")

    @property
    def invalid(self):
        return self._elements("invalid")

    @property
    def unchecked(self):
        return self._elements("unchecked")

    @property
    def is_valid(self):
        return self.text("locationValidation") is not None and not self.invalid

    def addresses(self, holder):
        """Return the civic address in each element that is named `holder`."""
        found = self.root.iterfind(f".//{{*}}{holder}/{{*}}civicAddress")
        return [elements_of(address) for address in found]

    @property
    def complete(self):
        addresses = self.addresses("completeLocation")
        return addresses[0] if addresses else None

    @property
    def similar(self):
        return self.addresses("similarLocation")

    @property
    def boundary(self):
        """The service boundary, as a polygon in longitude and latitude."""
        vertices = []
        for position in self.root.iterfind(".//{*}serviceBoundary//{*}pos"):
            latitude, longitude = map(float, position.text.split())
            vertices.append((longitude, latitude))
        return shapely.Polygon(vertices)


class Asking:
    """A mixin that adds the usual requests to any class whose `post` returns a `Reply`."""

    def find(self, place, service=SOS, more="", **attributes):
        return self.post(find_service(place, service, more, **attributes))

    def validate(self, service=SOS, **elements):
        return self.find(civic(**elements), service, **VALIDATING)
