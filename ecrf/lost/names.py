"""XML namespaces, and the namespace of each civic element."""

LOST = "urn:ietf:params:xml:ns:lost1"
GML = "http://www.opengis.net/gml"
GEOSHAPE = "http://www.opengis.net/pidflo/1.0"
CIVIC = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"
CALL_IDS = "urn:emergency:xml:ns:lostExt:Ids"
SIMILAR_LOCATION = "urn:ietf:params:xml:ns:lost-rli1"
PLANNED_CHANGE = "urn:ietf:params:xml:ns:lostPlannedChange1"
# NENA's namespace for matchType and degradedMatch is not confirmed, so the default is our own.
OWN_EXTENSIONS = "urn:ecrf:xml:ns:lostExt1"

MEDIA_TYPE = "application/lost+xml"
SRS_2D = "urn:ogc:def:crs:EPSG::4326"
METRES = "urn:ogc:def:uom:EPSG::9001"
DEGREES = "urn:ogc:def:uom:EPSG::9102"

CIVIC_PREFIXES = {
    "ca": CIVIC,
    "cae": f"{CIVIC}:ext",
    "cdx1": "urn:nena:xml:ns:pidf:nenaCivicAddr",
    "cdx2": "urn:nena:xml:ns:pidf:nenaCivicAddr2",
}

# In the order of the schema: RFC 5139's elements, then all extensions.
PREFIX_OF_ELEMENT = {
    element: prefix
    for prefix, elements in (
        ("ca", "country A1 A2 A3 A4 A5 A6 PRM PRD RD STS POD POM RDSEC RDBR RDSUBBR HNO HNS"),
        ("ca", "LMK LOC FLR NAM PC BLD UNIT ROOM SEAT PLC PCN POBOX ADDCODE"),
        ("cae", "PN MP STP HNP"),
        ("cdx1", "STPS LMKP"),
        ("cdx2", "SITE SUBSITE WING UNIT_PRETYPE UNIT_VALUE SECTION ROW PCE DT HNC"),
    )
    for element in elements.split()
}
