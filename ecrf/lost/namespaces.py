"""The XML namespaces and other fixed names of the standards, and the list of civic elements."""

LOST = "urn:ietf:params:xml:ns:lost1"  # RFC 5222 section 17.4
# Points and polygons are in GML's namespace, and the other shapes in GeoShape's (RFC 5491
# section 5.2).
GML = "http://www.opengis.net/gml"
GEOSHAPE = "http://www.opengis.net/pidflo/1.0"
CIVIC = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"  # RFC 5139 section 4

# Extensions of LoST.
CALL_IDS = "urn:emergency:xml:ns:lostExt:Ids"  # i3 section 3.4.10.4
# draft-ietf-ecrit-similar-location
SIMILAR_LOCATION = "urn:ietf:params:xml:ns:lost-rli1"
# draft-ietf-ecrit-lost-planned-changes
PLANNED_CHANGE = "urn:ietf:params:xml:ns:lostPlannedChange1"
# NENA's namespace for matchType and degradedMatch is not confirmed, so the default is our own.
OWN_EXTENSIONS = "urn:ecrf:xml:ns:lostExt1"

MEDIA_TYPE = "application/lost+xml"  # RFC 5222 section 17.2

# The coordinate system and the units of a shape (RFC 5491 section 5).
SRS_2D = "urn:ogc:def:crs:EPSG::4326"
METRES = "urn:ogc:def:uom:EPSG::9001"
DEGREES = "urn:ogc:def:uom:EPSG::9102"

# The namespaces of civic elements, by the prefix that we write for each.
CIVIC_PREFIXES = {
    "ca": CIVIC,
    "cae": f"{CIVIC}:ext",  # RFC 6848 section 5.5
    "cdx1": "urn:nena:xml:ns:pidf:nenaCivicAddr",  # NENA-STA-004 (CLDXF), version 1
    "cdx2": "urn:nena:xml:ns:pidf:nenaCivicAddr2",  # added by version 2
}

_ELEMENTS_OF_PREFIX = {
    "ca": (
        "country A1 A2 A3 A4 A5 A6 PRM PRD RD STS POD POM RDSEC RDBR RDSUBBR HNO HNS"
        " LMK LOC FLR NAM PC BLD UNIT ROOM SEAT PLC PCN POBOX ADDCODE"
    ),
    "cae": "PN MP STP HNP",
    "cdx1": "STPS LMKP",
    "cdx2": "SITE SUBSITE WING UNIT_PRETYPE UNIT_VALUE SECTION ROW PCE DT HNC",
}
# Every civic element that we know, in the order in which an address must be written: the elements
# of RFC 5139 as its schema lists them, and then the extensions (RFC 5139 section 4).
PREFIX_OF_ELEMENT = {
    element: prefix
    for prefix, elements in _ELEMENTS_OF_PREFIX.items()
    for element in elements.split()
}
