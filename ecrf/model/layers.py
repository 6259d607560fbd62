"""The canonical layers: what every source is turned into, whatever its own schema.

A layer is an Arrow table in WGS 84. Points have `x` and `y`; lines and polygons have `geometry`
(WKB). Text is trimmed and blank text is null. Times are seconds since 1970. A column that the
source does not carry is left out.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pyarrow as pa
import shapely


class Kind(StrEnum):
    ADDRESS_POINTS = "address_points"
    CENTERLINES = "centerlines"
    BOUNDARIES = "boundaries"
    PROVISIONING = "provisioning"
    COVERAGE = "coverage"  # where each peer server answers
    ZONES = "zones"  # emergency service zones
    PLACES = "places"  # states, counties, municipalities and communities
    MILE_MARKERS = "mile_markers"
    STREET_ALIASES = "street_aliases"
    LANDMARK_ALIASES = "landmark_aliases"
    UNUSED = "unused"  # known to a standard, but with no bearing on an answer


# Canonical field to civic element.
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
LEGACY_STREET_FIELDS = {
    "legacy_pre_directional": "PRD",
    "legacy_name": "RD",
    "legacy_type": "STS",
    "legacy_post_directional": "POD",
}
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
COMMON_FIELDS = ("id", "steward", "exceptions", *TIME_FIELDS)
SIDES = ("left", "right")
# A centerline has each of these twice: `parity_left` and `parity_right`.
SIDED_FIELDS = ("from_number", "to_number", "parity", "valid", "number_prefix", *PLACE_FIELDS)
REGION_FIELDS = ("country", "state", "county", "municipality", "postal_code")

# Other names of a street, each in one piece.
ALIAS_FIELDS = tuple(f"alias_{number}" for number in range(1, 6))
PLACE_LEVELS = ("state", "county", "municipality", "community", "neighborhood")

# `full_street` is split into its elements as it is read.
_STREET = (*STREET_FIELDS, "full_street")
_NAMES = (*_STREET, *LEGACY_STREET_FIELDS, *ALIAS_FIELDS)
FIELDS: dict[Kind, tuple[str, ...]] = {
    Kind.ADDRESS_POINTS: (
        *(*COMMON_FIELDS, *PLACE_FIELDS, *_NAMES, *POINT_FIELDS),
        *("data_uri", "stage", "placement", "full_address", "x", "y"),
    ),
    Kind.CENTERLINES: (
        *COMMON_FIELDS,
        *_NAMES,
        "one_way",
        *(f"{name}_{side}" for name in SIDED_FIELDS for side in SIDES),
    ),
    Kind.BOUNDARIES: (
        *COMMON_FIELDS,
        *("service", "uri", "display_name", "service_number", "agency_id", "vcard_uri"),
    ),
    Kind.PROVISIONING: COMMON_FIELDS,
    Kind.COVERAGE: (*COMMON_FIELDS, "peer", "url", *REGION_FIELDS),
    Kind.ZONES: (*COMMON_FIELDS, "esn", "display_name"),
    Kind.PLACES: (*COMMON_FIELDS, "level", *PLACE_FIELDS),
    Kind.MILE_MARKERS: (*COMMON_FIELDS, *PLACE_FIELDS, *_STREET, "milepost", "x", "y"),
    Kind.STREET_ALIASES: (*COMMON_FIELDS, "centerline_id", *_STREET),
    # A name in one row, or in parts: the rows with one `alias_id`, by `part_order`.
    Kind.LANDMARK_ALIASES: (*COMMON_FIELDS, "point_id", "landmark", "alias_id", "part_order"),
    Kind.UNUSED: (),
}

# 0 for points, 1 for lines, 2 for polygons. The other kinds are plain tables.
DIMENSION: dict[Kind, int] = {
    **dict.fromkeys((Kind.ADDRESS_POINTS, Kind.MILE_MARKERS), 0),
    Kind.CENTERLINES: 1,
    **dict.fromkeys((Kind.BOUNDARIES, Kind.PROVISIONING, Kind.COVERAGE), 2),
    **dict.fromkeys((Kind.ZONES, Kind.PLACES), 2),
}

UNRECOGNIZED = "unrecognized"  # the kind, in a summary, of a layer that no profile describes


@dataclass(frozen=True)
class LayerSummary:
    """Every feature read is either used or reported in a finding: read = used + reported."""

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
    summary: LayerSummary
    table: pa.Table


def merged(layers: list[Layer], kind: Kind) -> pa.Table:
    """All the layers of one kind as one table, with each row's layer in the column `layer`."""
    tables: list[Any] = [
        layer.table.append_column("layer", pa.repeat(layer.summary.name, len(layer.table)))
        for layer in layers
        if layer.summary.kind == kind
    ]
    return pa.concat_tables(tables, promote_options="default") if tables else pa.table({})


def column(table: pa.Table, name: str, kind: pa.DataType | None = None) -> pa.Array:
    """A column in one piece; all null if the table lacks it."""
    if name in table.column_names:
        return table[name].combine_chunks()
    return pa.nulls(len(table), kind or pa.string())


def geometries(table: pa.Table) -> Any:
    """The lines or polygons of a table, as an array of shapely geometries."""
    return shapely.from_wkb(column(table, "geometry", pa.binary()).to_numpy(zero_copy_only=False))
