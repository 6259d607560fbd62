"""Every kind of finding: what it is called, and how to mend it. The worst come first."""

from typing import NamedTuple


class Advice(NamedTuple):
    title: str
    mend: str


_SYNC = "Correct whichever is wrong: the telephone company's record, or the GIS data."

CATALOG = {
    name: Advice(title, mend)
    for name, title, mend in (
        ("no-uri", "Boundary has no URI", "Fill in ServiceURI, or set uri_template or uri_table."),
        ("bad-uri", "Service URI is unusable", "Write it in full, like sip:sos@psap.example.org."),
        ("no-route", "Address routes nowhere", "Extend a service boundary over it, or move it."),
        ("overlap", "Boundaries overlap", "Agree on one border, and snap both polygons to it."),
        ("gap", "Boundaries leave a gap", "Extend a neighbouring polygon over the gap."),
        ("missing-layer", "Layer is missing", "Add the layer, or name it in a profile."),
        (
            "bad-service-urn",
            "Service URN is wrong",
            "Use a URN like urn:emergency:service:sos.psap.",
        ),
        (
            "ambiguous-address",
            "Address could mean places that route differently",
            "Fill in the town, ZIP code or unit that tells them apart, or delete the wrong one.",
        ),
        (
            "duplicate-address",
            "Address occurs more than once",
            "Delete the copies, or give each its unit.",
        ),
        (
            "range-overlap",
            "Address ranges overlap",
            "Shorten a range, so that each number has one place.",
        ),
        (
            "outside-provisioning",
            "Outside the provisioning boundary",
            "Clip it, or leave it to its own steward.",
        ),
        ("duplicate-id", "Identifier is not unique", "Give each feature its own NGUID."),
        ("missing-value", "Mandatory value is missing", "Fill in the field."),
        (
            "field-format",
            "Value does not fit its field",
            "Correct it to the standard's type and width.",
        ),
        ("bad-date", "Date cannot be read", "Write it like 2027-03-01T00:00:00-06:00."),
        ("no-geometry", "Feature has no geometry", "Draw it again, or delete it."),
        ("bad-coordinates", "Coordinates cannot be right", "Move the feature to its true place."),
        ("wrong-geometry", "Geometry is of the wrong type", "Move the feature to its own layer."),
        ("bad-peer", "Peer is unusable", "Give a DNS name, and an HTTP or HTTPS URL."),
        (
            "point-and-range-differ",
            "Point and range route differently",
            "Split the segment at the border, or move the border off the parcel.",
        ),
        ("steward-gap", "Gap between stewards", "Agree on one border with the neighbour."),
        ("no-sip-uri", "Boundary has no SIP URI", "Add a sip: or sips: URI, which proxies need."),
        (
            "stack",
            "Boundary lies inside another",
            "If that is meant, mark it with the exception stack.",
        ),
        ("invalid-geometry", "Polygon is not valid", "Run your GIS's repair tool on it."),
        ("no-street", "Street name is missing", "Fill in the street name."),
        (
            "no-number",
            "Address number is missing",
            "Give the point its number, or a landmark name.",
        ),
        ("no-name", "Name is missing", "Fill in the name."),
        (
            "point-street",
            "Point's street has no centerline",
            "Make the two names the same, or draw the road.",
        ),
        (
            "point-zone",
            "Point and centerline are in different zones",
            "Correct the county or town on one of them.",
        ),
        (
            "point-range",
            "Point is outside its street's ranges",
            "Widen the range, or correct the number.",
        ),
        (
            "point-block",
            "Point is on the wrong block",
            "Move the point, or correct its number or the ranges.",
        ),
        (
            "point-side",
            "Point is on the wrong side of the road",
            "Correct the number or the parity, or mark an exception.",
        ),
        (
            "wrong-place",
            "Town or zone differs from the polygon",
            "Correct the field, or the polygon.",
        ),
        (
            "crosses-boundary",
            "Centerline crosses a boundary",
            "Split the segment where it crosses.",
        ),
        (
            "line-direction",
            "Centerline is drawn against its numbers",
            "Flip the line, and check its sides.",
        ),
        (
            "descending-range",
            "FROM is higher than TO",
            "Flip the line, and swap its ranges and sides.",
        ),
        ("parity", "Parity does not fit the range", "Correct the parity or the range."),
        (
            "parity-flip",
            "Odd and even change sides",
            "Swap the sides of the segment that is wrong.",
        ),
        ("zero-in-range", "One end of a range is zero", "Give both ends, or make both zero."),
        ("bad-range", "Range cannot be read", "Give both ends as whole numbers."),
        ("range-gap", "Numbers are missing between ranges", "Extend the ranges until they meet."),
        (
            "unbalanced-range",
            "The two sides' numbers are far apart",
            "Check both ranges against the grid.",
        ),
        (
            "no-range",
            "Centerline has no range",
            "Add ranges, unless nothing is addressed along it.",
        ),
        (
            "not-snapped",
            "Centerline is not snapped",
            "Snap its end to the other road, and split that road.",
        ),
        (
            "one-way",
            "One-way values conflict",
            "Correct OneWay, which follows the line's direction.",
        ),
        (
            "full-name",
            "Full name differs from its parts",
            "Build the full field again from the parts.",
        ),
        ("conflicting-names", "Street names are easily confused", "Tell the addressing authority."),
        (
            "outside-domain",
            "Value is outside its domain",
            "Use the domain's spelling, or ask for an addition.",
        ),
        ("id-format", "Identifier is not in the standard's form", "Build it as the standard says."),
        (
            "text-style",
            "Text breaks the standard's style",
            "Use plain letters and digits, in title case.",
        ),
        ("bad-flag", "Flag is not yes or no", "Write Y or N."),
        ("bad-service-number", "Service number cannot be dialled", "Use only digits, * and #."),
        ("unknown-stage", "Stage is not known", "Write Current, Future or Past."),
        ("stray-alias", "Alias has no feature", "Correct the id that it refers to."),
        (
            "datum-shift",
            "Datum change is imprecise",
            "Convert the layer to NAD83 or WGS 84 in your GIS.",
        ),
        (
            "unrecognized-layer",
            "Layer is not recognized",
            "Describe it in a profile: see ecrf inspect.",
        ),
        ("ali-road-street", "ALI street has no centerline", _SYNC),
        ("ali-road-zone", "ALI and centerline zones differ", _SYNC),
        ("ali-road-range", "ALI number is outside the ranges", _SYNC),
        ("ali-point-street", "ALI street has no address point", _SYNC),
        ("ali-point-zone", "ALI and address point zones differ", _SYNC),
        ("ali-point-number", "ALI number has no address point", _SYNC),
        ("ali-point-suffix", "ALI number suffix has no address point", _SYNC),
        ("msag-street", "MSAG street has no centerline", _SYNC),
        ("msag-zone", "MSAG and centerline zones differ", _SYNC),
        ("msag-range", "MSAG range is outside the ranges", _SYNC),
        ("area-rerouted", "Area changes route", "Confirm it with both agencies."),
        ("rerouted", "Address changes route", "Confirm it with both agencies."),
        ("removed", "Address stops validating", "Confirm that it is gone, and tell the carriers."),
        ("added", "Address is new", "Nothing, if it is meant."),
    )
}
