"""The canonical layers: the tables that every source is converted to, whatever its own schema.

A layer is an Arrow table in WGS 84. Points have `x` and `y`; lines and polygons have `geometry`
(WKB). Text is trimmed and blank text is null. Times are seconds since 1970. A column that the
source does not carry is left out.

A *field* is a column of a canonical layer, such as `county`. An *element* is the name that LoST
and the `lvf` package have for the same part of an address, such as `A2` (RFC 5139).
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import pyarrow as pa
import shapely


class Kind(StrEnum):
    """What a layer holds. A source may have any number of layers of each kind."""

    ADDRESS_POINTS = "address_points"
    CENTERLINES = "centerlines"
    BOUNDARIES = "boundaries"  # the area of each agency, for each service
    PROVISIONING = "provisioning"  # the area for which a source is responsible
    COVERAGE = "coverage"  # where each peer server answers
    ZONES = "zones"  # emergency service zones
    PLACES = "places"  # states, counties, municipalities and communities
    MILE_MARKERS = "mile_markers"
    STREET_ALIASES = "street_aliases"
    LANDMARK_ALIASES = "landmark_aliases"
    LOCAL_ALIASES = "local_aliases"  # an operator's table of local spellings
    UNUSED = "unused"  # known to a standard, but with no bearing on an answer


# These tables give the element of each field. MSAG and ESN are not civic elements of LoST.
PLACE_FIELDS = {
    "country": "country",
    "state": "A1",
    "county": "A2",
    "municipality": "A3",
    "community": "A4",
    "neighborhood": "A5",
    "postal_community": "PCN",
    "postal_code": "PC",
    "additional_code": "ADDCODE",
    "msag_community": "MSAG",
    "esn": "ESN",
}
STREET_FIELDS = {
    "pre_modifier": "PRM",
    "pre_directional": "PRD",
    "pre_type": "STP",
    "pre_type_separator": "STPS",
    "street_name": "RD",
    "post_type": "STS",
    "post_directional": "POD",
    "post_modifier": "POM",
    "direction_of_travel": "DT",
}
# The street as the MSAG writes it.
LEGACY_STREET_FIELDS = {
    "legacy_pre_directional": "PRD",
    "legacy_name": "RD",
    "legacy_type": "STS",
    "legacy_post_directional": "POD",
}
# The parts of an address point other than its place and its street.
POINT_FIELDS = {
    "number_prefix": "HNP",
    "number": "HNO",
    "number_suffix": "HNS",
    "milepost": "MP",
    "landmark": "LMK",
    "site": "SITE",
    "subsite": "SUBSITE",
    "building": "BLD",
    "wing": "WING",
    "floor": "FLR",
    "unit": "UNIT",
    "unit_type": "UNIT_PRETYPE",
    "unit_value": "UNIT_VALUE",
    "room": "ROOM",
    "section": "SECTION",
    "row": "ROW",
    "seat": "SEAT",
    "location_marker": "PN",
    "postal_code_extension": "PCE",
    "additional_location": "LOC",
    "place_type": "PLC",
}
ELEMENT_OF_FIELD = PLACE_FIELDS | STREET_FIELDS | POINT_FIELDS

TIME_FIELDS = ("updated", "effective", "expires")
# `steward` is the agency to which a feature's faults are reported. `exceptions` holds codes for
# the findings that are not to be reported for the feature.
COMMON_FIELDS = ("id", "steward", "exceptions", *TIME_FIELDS)
SIDES = ("left", "right")
# A centerline has each of these once for each side, as in `parity_left` and `parity_right`.
SIDED_FIELDS = ("from_number", "to_number", "parity", "valid", "number_prefix", *PLACE_FIELDS)
# The fields with which a peer's coverage can be given as a civic region.
REGION_FIELDS = ("country", "state", "county", "municipality", "postal_code")
# The fields that limit a local alias to a place.
ALIAS_PLACE_FIELDS = ("state", "county", "municipality", "postal_code")

# Each of these holds another name of the street, whole and not split into elements.
ALIAS_FIELDS = tuple(f"alias_{number}" for number in range(1, 6))
# The values of `level` in a layer of places, from the largest to the smallest.
PLACE_LEVELS = ("state", "county", "municipality", "community", "neighborhood")

# `full_street` is split into its elements as it is read.
_STREET = (*STREET_FIELDS, "full_street")
_STREET_NAMES = (*_STREET, *LEGACY_STREET_FIELDS, *ALIAS_FIELDS)

# The fields that a profile can fill, for each kind of layer.
FIELDS: dict[Kind, tuple[str, ...]] = {
    Kind.ADDRESS_POINTS: (
        *COMMON_FIELDS,
        *PLACE_FIELDS,
        *_STREET_NAMES,
        *POINT_FIELDS,
        "data_uri",  # where additional data about the address can be fetched
        "stage",  # whether the address is current, future or past
        "placement",  # how the point's position was chosen
        "full_address",
        "x",
        "y",
    ),
    Kind.CENTERLINES: (
        *COMMON_FIELDS,
        *_STREET_NAMES,
        "one_way",
        *(f"{name}_{side}" for name in SIDED_FIELDS for side in SIDES),
    ),
    Kind.BOUNDARIES: (
        *COMMON_FIELDS,
        "service",
        "uri",
        "display_name",
        "service_number",
        "agency_id",
        "vcard_uri",
    ),
    Kind.PROVISIONING: COMMON_FIELDS,
    Kind.COVERAGE: (*COMMON_FIELDS, "peer", "url", *REGION_FIELDS),
    Kind.ZONES: (*COMMON_FIELDS, "esn", "display_name"),
    Kind.PLACES: (*COMMON_FIELDS, "level", *PLACE_FIELDS),
    Kind.MILE_MARKERS: (*COMMON_FIELDS, *PLACE_FIELDS, *_STREET, "milepost", "x", "y"),
    Kind.STREET_ALIASES: (*COMMON_FIELDS, "centerline_id", *_STREET),
    # A name is either in one row, or in parts. Its parts share an `alias_id`, and are joined in
    # the order of `part_order`.
    Kind.LANDMARK_ALIASES: (*COMMON_FIELDS, "point_id", "landmark", "alias_id", "part_order"),
    Kind.LOCAL_ALIASES: (
        *COMMON_FIELDS,
        *ALIAS_PLACE_FIELDS,
        "element",
        "alias",
        "standard_name",
        "reviewed",
    ),
    Kind.UNUSED: (),
}

# The dimension of each kind's geometry: 0 for points, 1 for lines and 2 for polygons. The kinds
# that are not listed have no geometry.
DIMENSION: dict[Kind, int] = {
    Kind.ADDRESS_POINTS: 0,
    Kind.MILE_MARKERS: 0,
    Kind.CENTERLINES: 1,
    Kind.BOUNDARIES: 2,
    Kind.PROVISIONING: 2,
    Kind.COVERAGE: 2,
    Kind.ZONES: 2,
    Kind.PLACES: 2,
}

# A summary has this as its `kind` if no profile describes the layer.
UNRECOGNIZED = "unrecognized"


@dataclass(frozen=True)
class LayerSummary:
    """Where a layer came from, and what became of its features.

    Every feature that was read is either used or reported in a finding: read = used + reported.
    """

    name: str
    file: str
    kind: str
    profile: str
    read: int
    used: int
    reported: int
    service: str | None = None


@dataclass(frozen=True)
class Layer:
    """One canonical layer: its summary, and the features that can be used."""

    summary: LayerSummary
    table: pa.Table
    # The fields of features that were dropped though calls may depend on them, and of centerlines
    # with a range that lost its numbers. They say which calls those are. Geometry is hex WKB.
    unused_features: tuple[dict[str, Any], ...] = ()
    # By id, a hash of the fields and geometry of each dropped feature that a finding lists. By it,
    # the feature is known again in another upload, whatever its id is there.
    dropped_digests: dict[str, str] = field(default_factory=dict)


def merge_layers(layers: list[Layer], kind: Kind) -> pa.Table:
    """Join all the layers of one kind into one table.

    The added column `layer` names the layer of each row. A field is null in the rows of a layer
    that lacks it.
    """
    tables: list[Any] = [
        layer.table.append_column("layer", pa.repeat(layer.summary.name, len(layer.table)))
        for layer in layers
        if layer.summary.kind == kind
    ]
    if not tables:
        return pa.table({})
    return pa.concat_tables(tables, promote_options="default")


def column(table: pa.Table, name: str, kind: pa.DataType | None = None) -> pa.Array:
    """Return a column as one array.

    If the table lacks the column, return nulls of the type `kind`, which is text by default.
    """
    if name in table.column_names:
        return table[name].combine_chunks()
    return pa.nulls(len(table), kind or pa.string())


def geometries(table: pa.Table) -> Any:
    """Return the lines or polygons of a table, as an array of shapely geometries."""
    return shapely.from_wkb(column(table, "geometry", pa.binary()).to_numpy(zero_copy_only=False))
