"""Fixes for particular causes. A finding with none of these gets its check's fix in the catalog."""

NAME_THE_AGENCY = (
    "Fill in the agency's name on this polygon. It has neither a name nor a URI, so no template or"
    " table can give it one."
)
SUPPLY_ALL_URIS = (
    "No polygon of this layer has a URI. Name the field that holds them in the profile, or set"
    " uri_template or uri_table under [data] in the config."
)
FILL_IN_ONE_URI = (
    "Other polygons of the layer have URIs. Fill in this one's, or add its agency to uri_table."
)
FIX_THE_BOUNDARYS_URI = (
    "Nothing is wrong with these addresses. Give the boundary that they lie in a usable URI."
)
EXTEND_A_BOUNDARY = (
    "Extend a service boundary over these addresses. If they are a neighbour's, remove them from"
    " your data."
)
CORRECT_THE_POSITION = (
    "The position is far from every boundary, so it is probably mistyped or in another coordinate"
    " system. Correct it, or remove the feature if it is a neighbour's."
)
CHECK_THE_COORDINATE_SYSTEM = (
    "Check the coordinate system that the layer declares, such as its UTM or State Plane zone, and"
    " correct it there or with crs in the profile. If it is right, check that of the other layers."
)
CORRECT_THE_EXPIRY_DATE = (
    "Correct or clear this polygon's expiry date. If the date is right, add the polygon that takes"
    " over its ground from then."
)
CORRECT_THE_EFFECTIVE_DATE = (
    "Correct this polygon's effective date. If the date is right, add the polygon that serves its"
    " ground until then."
)
SNAP_THE_SLIVER = (
    "This is a sliver left by drawing one border twice. Snap the polygons together when you next"
    " edit them."
)
CLOSE_THE_NARROW_GAP = (
    "Extend the polygon of the agency that serves this ground. Until then the nearest one gets its"
    " calls."
)
COVER_OR_DISOWN_THE_HOLE = (
    "If this ground is yours, extend a polygon over it, or renew the one that expired. If it is"
    " somebody else's, add a provisioning boundary that leaves it out."
)
DELETE_THE_COPIES = "The points are at one spot. Delete all but one, or fill in the unit of each."
TELL_BUILDINGS_APART = (
    "The points are apart, so they are probably separate buildings. Give each its own number,"
    " building or unit, or delete the ones that need no address."
)
RESOLVE_THE_DUPLICATE = (
    "The points are in different agencies' areas. Move or delete the one that is wrong, or give"
    " each its own number, unit or town."
)
ADD_A_POINT_FOR_THE_BUILDING = (
    "The units of this address are in different agencies' areas. Move the border or the point that"
    " is wrong, or add a point with no unit where calls that give none should go."
)
SHORTEN_ONE_END = (
    "One range starts at the number at which the other ends. Leave that number in only one of them."
)
SEPARATE_THE_SIDES = (
    "Both sides of one segment hold the same numbers. Give one side the odd numbers and the other"
    " the even, or correct their parities."
)
REMOVE_THE_COPIED_RANGE = (
    "The two ranges are the same. If the segment was split, divide its range between the parts. If"
    " it was drawn twice, delete one."
)
MAP_THE_RANGE_FIELDS = (
    "No centerline of this layer has a range. If the layer has range fields, name them in the"
    " profile. Without ranges, only addresses that have a point can be placed."
)
RANGE_ONLY_IF_ADDRESSED = (
    "Alleys, ramps and stubs need no range. Add one only where the road has addresses: ecrf check"
    " reports their points as point-range."
)
NAME_ONLY_IF_ADDRESSED = (
    "Alleys, ramps and driveways need no name. Fill it in only where the road has addresses."
)
NAME_THE_ADDRESSED_ROAD = (
    "Fill in the street name, without which the ranges are not used. If the road has no addresses,"
    " set its ranges to zero."
)
ADD_PSAP_BOUNDARIES = (
    "Add a layer of PSAP boundaries. If the data has one under another name, or as a column of its"
    " emergency service zones, say so in a profile."
)
ADD_RESPONDER_BOUNDARIES = (
    "Add the layer if calls are to be transferred to these responders, or name it in a profile."
)
ADD_A_PROVISIONING_BOUNDARY = (
    "Add one polygon of the area that you are responsible for, so that a gap can be told from a"
    " neighbour's ground."
)
