"""Every check id, with its title and advice on how to fix what it finds.

Reports sort findings by harm, then by severity, and then in the order of this catalog, so the
most serious checks are at the top. The ids are part of the released interface: they appear in
reports, in the config's `[check]` section, and in the exceptions fields of people's data.

Write for a county GIS analyst. The manual's table of checks is generated from these entries.
"""

from typing import NamedTuple


class Advice(NamedTuple):
    """What a report says about a check, above the findings themselves."""

    title: str  # The fault in a few words, with no full stop.
    fix: str  # How to fix it, in one or two whole sentences.


CATALOG: dict[str, Advice] = {
    # Faults that can misroute a call, and data that cannot be used as it is.
    "no-uri": Advice(
        title="Boundary has no service URI",
        fix=(
            "Fill in ServiceURI with the address that calls are sent to. If a template or a table"
            " gives the URIs, fill in the field that it reads, such as the agency's name. If"
            " nothing gives them, set uri_template or uri_table under [data] in the config."
        ),
    ),
    "bad-uri": Advice(
        title="Service URI is unusable",
        fix="Write the URI in full, like sip:sos@psap.example.org.",
    ),
    "no-route": Advice(
        title="Address has no route",
        fix=(
            "If the address is inside a boundary that has no usable URI, fix that first. Otherwise"
            " extend a service boundary to cover it, or move it if it is in the wrong place."
        ),
    ),
    "overlap": Advice(
        title="Boundaries overlap",
        fix="Agree on one border with the neighbour, and snap both polygons to it.",
    ),
    "gap": Advice(
        title="Boundaries leave a gap",
        fix=(
            "Extend a neighbouring polygon to cover the gap. If a polygon there has expired, renew"
            " it, or delete it if the area is no longer yours."
        ),
    ),
    "upcoming-gap": Advice(
        title="A planned change will leave a gap",
        fix="Correct the expiry date, or add a polygon that takes effect at that very time.",
    ),
    "missing-layer": Advice(
        title="Layer is missing",
        fix="Add the layer. If the data has it under another name, give that name in a profile.",
    ),
    "bad-service-urn": Advice(
        title="Service URN is wrong",
        fix=(
            "Give the URN of the layer's own service, like urn:emergency:service:sos.psap for a"
            " PSAP."
        ),
    ),
    "ambiguous-address": Advice(
        title="Address could mean places that route differently",
        fix=(
            "Fill in the town, ZIP code or unit that tells the places apart, or delete the"
            " feature that is wrong."
        ),
    ),
    "duplicate-address": Advice(
        title="Address occurs more than once",
        fix="Delete the extra points. If they are separate units, fill in the unit of each.",
    ),
    "range-overlap": Advice(
        title="Address ranges overlap",
        fix=(
            "Shorten one of the ranges, so that each house number is on only one segment and side."
        ),
    ),
    "outside-provisioning": Advice(
        title="Feature is outside the provisioning boundary",
        fix=(
            "Move or clip the feature to your provisioning boundary. If it belongs to a"
            " neighbour, remove it from your data."
        ),
    ),
    "duplicate-id": Advice(
        title="Identifier is not unique",
        fix="Give each feature an NGUID that no other feature has, in any layer.",
    ),
    "missing-value": Advice(
        title="Mandatory value is missing",
        fix="Fill in the field that the finding names. If the layer lacks the field, add it.",
    ),
    "field-format": Advice(
        title="Value does not fit its field",
        fix=(
            "Correct the value so that it has the type and width that the standard gives the field."
        ),
    ),
    "bad-date": Advice(
        title="Date cannot be read",
        fix="Write the date like 2027-03-01T00:00:00-06:00.",
    ),
    "no-geometry": Advice(
        title="Feature has no geometry",
        fix="Draw the feature again, or delete it.",
    ),
    "bad-coordinates": Advice(
        title="Coordinates cannot be right",
        fix=(
            "Move the feature to its true position. If many features are listed, check the"
            " layer's coordinate system."
        ),
    ),
    "wrong-geometry": Advice(
        title="Geometry is of the wrong type",
        fix=(
            "Redraw the feature with the layer's geometry type, or move it to the layer where it"
            " belongs."
        ),
    ),
    "bad-peer": Advice(
        title="Peer server's name or URL is unusable",
        fix=(
            "In the coverage layer, give the peer's DNS name, like ecrf.example.org. Its URL, if"
            " it has one, must start with http:// or https://."
        ),
    ),
    # Borders and polygons that deserve a look.
    "point-and-range-differ": Advice(
        title="Point and range route to different agencies",
        fix=(
            "Split the centerline where it crosses the border, and give each part its own range."
            " If the border or the point is misplaced, move it."
        ),
    ),
    "steward-gap": Advice(
        title="Provisioning boundaries leave a gap between them",
        fix="Agree on one border with the neighbour, and snap both provisioning boundaries to it.",
    ),
    "copied-uri": Advice(
        title="PSAP has another PSAP's URI",
        fix=(
            "Give the polygon its own PSAP's URI. If the other PSAP does answer its calls, write"
            " copied-uri in the polygon's exceptions field."
        ),
    ),
    "no-sip-uri": Advice(
        title="Boundary has no SIP URI",
        fix="Add a sip: or sips: URI to ServiceURI. A SIP proxy needs one to forward the call.",
    ),
    "stack": Advice(
        title="Boundary lies inside another",
        fix=(
            "If both agencies serve the area, as on a campus, write stack in the polygon's"
            " exceptions field. If not, cut the inner polygon out of the outer one."
        ),
    ),
    "invalid-geometry": Advice(
        title="Polygon is not valid",
        fix=(
            "Run Repair Geometry (ArcGIS) or Fix Geometries (QGIS) on the polygon, and check the"
            " result."
        ),
    ),
    # Features that lack a name or a number.
    "no-street": Advice(
        title="Street name is missing",
        fix="Fill in the street name.",
    ),
    "bad-address": Advice(
        title="Whole address cannot be split",
        fix="Write one number and one street, or give the point a landmark name.",
    ),
    "no-number": Advice(
        title="Address number is missing",
        fix=(
            "Fill in the point's address number. If the site has none, give it a landmark name or"
            " a milepost."
        ),
    ),
    "no-name": Advice(
        title="Name is missing",
        fix=(
            "Fill in the name. An alias also needs the id of its feature, and a mile marker needs"
            " its distance."
        ),
    ),
    # Address points that disagree with the centerlines or the polygons.
    "point-street": Advice(
        title="Point's street has no centerline",
        fix=(
            "Write the street name the same way on the point and on the centerline. If the road"
            " is missing, draw it."
        ),
    ),
    "point-zone": Advice(
        title="Point and centerline name different counties or towns",
        fix="Correct the county or the town, on the point or on the centerline.",
    ),
    "point-range": Advice(
        title="Point's number is outside its street's ranges",
        fix="Correct the point's address number, or widen the centerline's range to include it.",
    ),
    "point-block": Advice(
        title="Point is on the wrong block",
        fix=(
            "Move the point to the block whose range has its number, or correct the number or the"
            " ranges."
        ),
    ),
    "point-side": Advice(
        title="Point is on the wrong side of the road",
        fix=(
            "Correct the point's number or position, or the centerline's parity. If the address"
            " really is on that side, write point-side in the point's exceptions field."
        ),
    ),
    "wrong-place": Advice(
        title="County, town or ESN differs from the polygon",
        fix=(
            "Correct the field to match the polygon that the feature lies in. If the field is"
            " right, correct the polygon."
        ),
    ),
    # Centerlines and their ranges.
    "crosses-boundary": Advice(
        title="Centerline crosses a boundary",
        fix="Split the segment at the boundary, and give each part its own range.",
    ),
    "line-direction": Advice(
        title="Centerline is drawn against its numbers",
        fix=(
            "Flip the line so that it runs from low numbers to high, like its neighbours. Then"
            " check its left and right fields."
        ),
    ),
    "swapped-sides": Advice(
        title="Ranges are on the wrong sides of the road",
        fix=(
            "Swap the segment's left and right ranges and parities. If the line is drawn"
            " backwards, flip it instead."
        ),
    ),
    "road-not-in-force": Advice(
        title="Centerline is not in force, but its addresses are",
        fix=(
            "Correct the centerline's effective or expiry date. If the date is right, add the"
            " centerline that replaces it, or give its address points the same date."
        ),
    ),
    "descending-range": Advice(
        title="FROM is higher than TO",
        fix=(
            "Flip the line, and swap its FROM and TO values and its left and right fields. If"
            " only the numbers were entered backwards, swap just those."
        ),
    ),
    "parity": Advice(
        title="Parity does not fit the range",
        fix=(
            "Set the parity to match the range (O for odd, E for even, B for both, Z for no"
            " range), or correct the range."
        ),
    ),
    "parity-flip": Advice(
        title="Odd and even numbers change sides",
        fix="Swap the left and right ranges and parities of the segment that is wrong.",
    ),
    "zero-in-range": Advice(
        title="One end of a range is zero",
        fix=(
            "Give both ends of the range a real number. If the side has no addresses, set both to"
            " zero."
        ),
    ),
    "bad-range": Advice(
        title="Range cannot be read",
        fix="Fill in both FROM and TO with whole numbers.",
    ),
    "range-gap": Advice(
        title="Numbers are missing between ranges",
        fix="Extend the ranges of the two segments until their numbers meet.",
    ),
    "unbalanced-range": Advice(
        title="Left and right ranges are far apart",
        fix="Check both ranges against your addressing grid, and correct the one that is wrong.",
    ),
    "no-range": Advice(
        title="Centerline has no range",
        fix="Add the address ranges. If the road has no addresses, nothing needs to change.",
    ),
    "not-snapped": Advice(
        title="Centerline is not snapped",
        fix="Snap the end of the segment to the other road, and split that road where they meet.",
    ),
    "one-way": Advice(
        title="One-way values conflict",
        fix=(
            "Correct OneWay on one of the segments: FT if traffic goes the way the line is drawn,"
            " TF if it goes the other way, B if both."
        ),
    ),
    # The values of fields, and whole layers.
    "full-name": Advice(
        title="Full name differs from its parts",
        fix=(
            "Recalculate the full name or full address from its separate fields, or correct the"
            " field that is wrong."
        ),
    ),
    "conflicting-names": Advice(
        title="Street names sound alike",
        fix="Tell the addressing authority, which may want to rename one of the streets.",
    ),
    "outside-domain": Advice(
        title="Value is outside its domain",
        fix=(
            "Use a value from the standard's list for the field, spelled the same way. If the"
            " list lacks it, ask the list's keeper to add it."
        ),
    ),
    "id-format": Advice(
        title="Identifier is not in the standard's form",
        fix="Rewrite the identifier in the form that your data's standard gives for NGUIDs.",
    ),
    "text-style": Advice(
        title="Text breaks the standard's style rules",
        fix=(
            "Remove accents and punctuation that the standard does not allow, and write names in"
            " title case, like Main Street."
        ),
    ),
    "bad-flag": Advice(
        title="Validation flag is not yes or no",
        fix="Set Valid_L and Valid_R to Y or N.",
    ),
    "bad-service-number": Advice(
        title="Service number cannot be dialled",
        fix="Write the service number with only digits, * and #, like 911.",
    ),
    "unknown-stage": Advice(
        title="Address stage is not recognized",
        fix="Set the stage to Current, Future or Past.",
    ),
    "stray-alias": Advice(
        title="Alias refers to no feature",
        fix="Give the alias the id of an existing centerline or address point, or delete it.",
    ),
    "bad-alias": Advice(
        title="Local alias cannot be read",
        fix="Correct the row or the heading that the finding names, or delete it.",
    ),
    "unreviewed-alias": Advice(
        title="Local alias awaits review",
        fix="Check the row's standard name and place, and set reviewed to yes. Or delete the row.",
    ),
    "alias-target": Advice(
        title="Local alias means a name that is not in the data",
        fix="Write the standard name as the data has it, and give the place that it is in.",
    ),
    "alias-conflict": Advice(
        title="Local alias has another meaning",
        fix="Limit the alias to a place in which it can mean only one thing, or delete it.",
    ),
    "datum-shift": Advice(
        title="Datum conversion is imprecise",
        fix=(
            "Convert the layer to NAD83 or WGS 84 in your GIS, with the most accurate"
            " transformation for your area."
        ),
    ),
    "filtered-rows": Advice(
        title="Rows are left out by the profile",
        fix="Nothing, if that is intended. Otherwise change exclude or only in the profile.",
    ),
    "all-rows-filtered": Advice(
        title="The profile leaves out every row",
        fix="Compare the values under exclude and only in the profile with those in the layer.",
    ),
    "unusable-layer": Advice(
        title="Layer gives no address",
        fix="Check which fields the profile names for the number, the street and the ranges.",
    ),
    "empty-layer": Advice(
        title="Address or centerline layer is empty",
        fix="If the layer should have features, export or load it again. Otherwise remove it.",
    ),
    "schema-misfit": Advice(
        title="Layer does not fit the chosen standard",
        fix="Fill the standard's fields, or give the layer a section of its own in the profile.",
    ),
    "feed-notice": Advice(
        title="A feed is not read as it is given",
        fix=(
            "If a layer is needed, publish it with queries allowed and an object id. To leave out"
            " features, use a row filter in a profile, not a filter in the url. If the service"
            " gives no count of features, have its publisher turn that on."
        ),
    ),
    "unrecognized-layer": Advice(
        title="Layer is not recognized",
        fix=(
            "If the layer is needed, describe it in a profile. Run ecrf inspect to see how each"
            " layer is read."
        ),
    ),
    # The telephone company's ALI and MSAG records against the GIS data.
    "ali-road-street": Advice(
        title="ALI street has no centerline",
        fix=(
            "Correct the street name in the ALI record or on the centerline. If the road is"
            " missing, draw it."
        ),
    ),
    "ali-road-zone": Advice(
        title="ALI and centerline differ in community or ESN",
        fix="Correct the community or the ESN, in the ALI record or on the centerline.",
    ),
    "ali-road-range": Advice(
        title="ALI number is outside its street's ranges",
        fix="Correct the house number in the ALI record, or the centerline's range or parity.",
    ),
    "ali-point-street": Advice(
        title="ALI street has no address point",
        fix=(
            "Correct the street name in the ALI record or on the address points. If the points"
            " are missing, add them."
        ),
    ),
    "ali-point-zone": Advice(
        title="ALI and address point differ in community or ESN",
        fix="Correct the community or the ESN, in the ALI record or on the address point.",
    ),
    "ali-point-number": Advice(
        title="ALI number has no address point",
        fix=(
            "Correct the house number in the ALI record or on the address point. If the point is"
            " missing, add it."
        ),
    ),
    "ali-point-suffix": Advice(
        title="ALI and address point differ in number suffix",
        fix="Correct the suffix, such as the A of 12A, in the ALI record or on the address point.",
    ),
    "msag-street": Advice(
        title="MSAG street has no centerline",
        fix=(
            "Correct the street name in the MSAG record or on the centerline. If the road is"
            " missing, draw it."
        ),
    ),
    "msag-zone": Advice(
        title="MSAG and centerline differ in community or ESN",
        fix="Correct the community or the ESN, in the MSAG record or on the centerline.",
    ),
    "msag-range": Advice(
        title="MSAG range is outside its street's ranges",
        fix=(
            "Correct the range in the MSAG record, or widen the centerline's ranges to include"
            " both its ends."
        ),
    ),
    # What `ecrf diff` reports. These are changes, and need not be faults.
    "area-rerouted": Advice(
        title="Area changes route",
        fix="Confirm the change with the agency that loses the area and the agency that gains it.",
    ),
    "rerouted": Advice(
        title="Address changes route",
        fix=(
            "Confirm the change with the agency that loses the address and the agency that gains"
            " it."
        ),
    ),
    "removed": Advice(
        title="Address stops validating",
        fix=(
            "Confirm that the address no longer exists, and tell the carriers, whose records for"
            " it will stop validating."
        ),
    ),
    "point-removed": Advice(
        title="Address point is removed",
        fix=(
            "Confirm that the point should go. The address is as valid as it was, usually because a"
            " range holds its number, and calls from it are then placed by that range."
        ),
    ),
    "modified": Advice(
        title="Record is modified",
        fix="Confirm that you meant to edit the record. Nothing else is needed.",
    ),
    "added": Advice(
        title="Address is new",
        fix="Confirm that you meant to add the address. Nothing else is needed.",
    ),
}
