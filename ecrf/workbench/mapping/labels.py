"""The form's words for the kinds of layer and their fields, and which fields each kind needs."""

from typing import Any, NamedTuple

from ecrf.model.layers import (
    ALIAS_FIELDS,
    DIMENSION,
    FIELDS,
    PLACE_LEVELS,
    SIDED_FIELDS,
    SIDES,
    Kind,
)
from ecrf.model.services import CORE, SOS, service_named

# A URI whose host is reserved for examples and tests (RFC 2606), so that no call can reach it.
# The page uses this pattern too, so it must mean the same in JavaScript.
PLACEHOLDER_URI = r"[.@/](example|invalid|test|example\.(com|net|org))\.?($|[:;/?>\s])"


class Label(NamedTuple):
    label: str
    hint: str = ""


_KINDS = {
    Kind.ADDRESS_POINTS: "Address points",
    Kind.CENTERLINES: "Road centerlines",
    Kind.BOUNDARIES: "Service boundaries",
    Kind.PLACES: "Town or county limits",
    Kind.ZONES: "ESN zones, for data checks only",
    Kind.PROVISIONING: "Provisioning boundary",
    Kind.COVERAGE: "Other servers' coverage",
    Kind.MILE_MARKERS: "Mile markers",
    Kind.STREET_ALIASES: "Other names of streets",
    Kind.LANDMARK_ALIASES: "Other names of landmarks",
    Kind.LOCAL_ALIASES: "Local spellings",
    Kind.UNUSED: "Not used",
}

# The form shows the fields in this order, which for an address is the order it is spoken in.
_FIELDS = {
    "service": Label("Service URN", "Such as urn:service:sos.fire"),
    "display_name": Label("Agency name", "As people should read it"),
    "uri": Label("Where calls are sent", "The agency's SIP URI"),
    "agency_id": Label("Agency ID", "Usually a DNS name"),
    "service_number": Label("Number to dial", "Such as 911"),
    "vcard_uri": Label("Link to contact details"),
    "peer": Label("Server name", "A DNS name"),
    "url": Label("Server URL"),
    "centerline_id": Label("ID of the centerline"),
    "point_id": Label("ID of the address point"),
    "alias_id": Label("ID of the name", "For a name that is given in parts"),
    "part_order": Label("Position of the part"),
    "element": Label("Part of the address", "Such as street or town"),
    "alias": Label("Local spelling"),
    "standard_name": Label("The data's own spelling"),
    "reviewed": Label("Reviewed", "Only rows with yes are used"),
    "full_address": Label("Whole address", "If it is all in one column"),
    "number_prefix": Label("Number prefix", "The N of N123"),
    "number": Label("House number"),
    "number_suffix": Label("Number suffix", "The 1/2 of 123 1/2"),
    "full_street": Label("Whole street name", "If it is all in one column"),
    "pre_modifier": Label("Word before the street", "The Old of Old North Main Street"),
    "pre_directional": Label("Direction before", "The North of North Main Street"),
    "pre_type": Label("Street type before", "The Avenue of Avenue A"),
    "pre_type_separator": Label("Words after that type", "The “of the” in Avenue of the Pines"),
    "street_name": Label("Street name", "The Main of North Main Street"),
    "post_type": Label("Street type", "The Street of North Main Street"),
    "post_directional": Label("Direction after", "The West of Main Street West"),
    "post_modifier": Label("Word after the street", "The Extension of Main Street Extension"),
    "direction_of_travel": Label("Direction of travel", "Such as northbound"),
    "from_number": Label("From number", "At the start of the line"),
    "to_number": Label("To number", "At the end of the line"),
    "parity": Label("Odd or even", "O, E, B or Z. If blank, the range decides"),
    "valid": Label("Range validates", "N if its numbers route but are not valid"),
    "milepost": Label("Milepost"),
    "building": Label("Building"),
    "wing": Label("Wing"),
    "floor": Label("Floor"),
    "unit": Label("Unit", "Such as Apartment 2A, or 2A"),
    "unit_type": Label("Unit type", "The Apartment of Apartment 2A"),
    "unit_value": Label("Unit number", "The 2A of Apartment 2A"),
    "room": Label("Room"),
    "section": Label("Section", "As in a stadium"),
    "row": Label("Row", "As in a stadium"),
    "seat": Label("Seat"),
    "landmark": Label("Landmark name"),
    "site": Label("Site", "Such as a campus"),
    "subsite": Label("Part of the site"),
    "location_marker": Label("Location marker", "Such as a pole or a call box"),
    "additional_location": Label("Further description"),
    "place_type": Label("Type of place", "Such as a school"),
    "municipality": Label("City or town", "Or Unincorporated"),
    "community": Label("Unincorporated community"),
    "neighborhood": Label("Neighbourhood"),
    "postal_community": Label("Postal city", "The city in the mailing address"),
    "postal_code": Label("ZIP code"),
    "postal_code_extension": Label("ZIP+4", "The last four digits"),
    "county": Label("County"),
    "state": Label("State", "Two letters"),
    "country": Label("Country", "Two letters"),
    "additional_code": Label("Additional code", "Tells apart places of one name"),
    "msag_community": Label("MSAG community"),
    "esn": Label("ESN", "The Emergency Service Number"),
    "level": Label("Kind of place", "Such as county or municipality"),
    "legacy_pre_directional": Label("MSAG direction before"),
    "legacy_name": Label("MSAG street name"),
    "legacy_type": Label("MSAG street type"),
    "legacy_post_directional": Label("MSAG direction after"),
    **{
        name: Label(f"Other street name {number}", "Written whole")
        for number, name in enumerate(ALIAS_FIELDS, start=1)
    },
    "one_way": Label("One way", "FT, TF or B"),
    "x": Label("Longitude or easting", "For a table with no geometry"),
    "y": Label("Latitude or northing", "For a table with no geometry"),
    "stage": Label("Status", "Current, future or past"),
    "placement": Label("Placement method"),
    "data_uri": Label("Link to additional data"),
    "id": Label("Feature ID", "Findings name features by it"),
    "steward": Label("Maintained by", "The agency that gets discrepancy reports"),
    "exceptions": Label("Exception codes"),
    "updated": Label("Date last changed"),
    "effective": Label("Date it takes effect"),
    "expires": Label("Date it expires"),
}

_STREET = ("street_name", "full_street")
_RANGE_ENDS = tuple(f"{end}_number_{side}" for side in SIDES for end in ("from", "to"))
# A layer of each kind needs one field from each of these groups. The first is the usual one.
_REQUIRED: dict[Kind, list[tuple[str, ...]]] = {
    Kind.ADDRESS_POINTS: [("number", "full_address"), (*_STREET, "full_address")],
    Kind.CENTERLINES: [_STREET, *((end,) for end in _RANGE_ENDS)],
    Kind.BOUNDARIES: [("display_name", "agency_id", "uri")],
    Kind.PLACES: [tuple(sorted(PLACE_LEVELS, key=lambda level: level != "municipality"))],
    Kind.ZONES: [("esn",)],
    Kind.COVERAGE: [("peer",)],
    Kind.MILE_MARKERS: [("milepost",), _STREET],
    Kind.STREET_ALIASES: [("centerline_id",), _STREET],
    Kind.LANDMARK_ALIASES: [("point_id", "alias_id"), ("landmark",)],
    Kind.LOCAL_ALIASES: [("alias",), ("standard_name",)],
}
# These have a row in the form even if nothing is chosen for them, since most data has them.
_STREET_PARTS = ("pre_directional", "street_name", "post_type", "post_directional")
_PLACES = ("municipality", "postal_code", "county")
_USUAL = {
    Kind.ADDRESS_POINTS: ("number", *_STREET_PARTS, "unit", *_PLACES),
    Kind.CENTERLINES: (*_STREET_PARTS, "from_number", "to_number", *_PLACES),
    Kind.BOUNDARIES: ("display_name", "uri"),
}


def usual_service_name(name: str) -> str:
    """The page knows the four main services by one name each, where a profile has several."""
    service = service_named(name)
    return "psap" if service == SOS else service if service and service in CORE else name


def _describe_kind(kind: Kind) -> dict[str, Any]:
    sided = SIDED_FIELDS if kind == Kind.CENTERLINES else ()
    return {
        "label": _KINDS[kind],
        "dimension": DIMENSION.get(kind),
        "fields": [name for name in _FIELDS if name in FIELDS[kind] or name in sided],
        "sided": sided,
        "required": _REQUIRED.get(kind, []),
        "usual": _USUAL.get(kind, ()),
    }


def vocabulary() -> dict[str, Any]:
    """Return what the page must know of the canonical layers, as JSON."""
    return {
        "kinds": {kind.value: _describe_kind(kind) for kind in _KINDS},
        "fields": {name: label._asdict() for name, label in _FIELDS.items()},
        "placeholder_uri": PLACEHOLDER_URI,
    }
