"""Checks that a feature's fields agree with each other and with its position.

They apply to address points (Missouri section 13.4) and to centerlines (section 13.5).
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from ecrf.model.layers import STREET_FIELDS
from ecrf.model.problems import Finding
from ecrf.quality.arrays import BLANK_HASH, Mask, Positions, hash_column, hash_text
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.checks.outlines import Outlines
from ecrf.quality.features import Features, esn_key, normalizer_for
from ecrf.snapshot.boundaries import ServiceLayer
from lvf.index.fingerprints import Hashes, combine_hashes
from lvf.index.interpolate import Offsets
from lvf.text.keys import spoken_key

_STREET_PARTS = tuple(STREET_FIELDS)
_ADDRESS_PARTS = ("number_prefix", "number", "number_suffix", *_STREET_PARTS)

# The fields that are compared with the polygon in which a feature lies.
_PLACE_FIELDS = ("county", "municipality", "esn")
# A service layer's zone 0 is everywhere that no polygon covers.
_OUTSIDE_EVERY_POLYGON = 0


def find_wrong_full_names(context: CheckContext) -> Iterator[Finding]:
    """Find full addresses and full street names that differ from their separate fields."""
    # A full address may go on to give the unit and the town.
    yield from _compare_with_parts(context.points, "full_address", _ADDRESS_PARTS, may_go_on=True)
    for features in (context.points, context.roads):
        yield from _compare_with_parts(features, "full_street", _STREET_PARTS, may_go_on=False)


def _compare_with_parts(
    features: Features, full_field: str, part_fields: Sequence[str], *, may_go_on: bool
) -> Iterator[Finding]:
    if not features.has_field(full_field):
        return
    full_texts = features[full_field]
    joined_parts = features.join_fields(part_fields)

    # Nearly all rows agree but for letter case. Only the rest get the slow comparison, which also
    # allows for abbreviations and punctuation.
    differs = pc.not_equal(pc.utf8_lower(full_texts), pc.utf8_lower(joined_parts))
    suspects = np.flatnonzero(differs.fill_null(False))
    wrong_rows = []
    for row, full_text, parts_text in zip(
        suspects.tolist(),
        full_texts.take(suspects).to_pylist(),
        joined_parts.take(suspects).to_pylist(),
        strict=True,
    ):
        full_key, parts_key = spoken_key(full_text), spoken_key(parts_text)
        agrees = full_key.startswith(parts_key) if may_go_on else full_key == parts_key
        if not agrees:
            wrong_rows.append(row)

    yield from features.findings(
        check="full-name",
        severity="warning",
        rows=wrong_rows,
        message=lambda row: (
            f"the full name is '{full_texts[row]}', but its parts make '{joined_parts[row]}'"
        ),
    )


def find_wrong_places(context: CheckContext) -> Iterator[Finding]:
    """Find features whose county, town or ESN is not that of the polygon in which they lie.

    Each side of a centerline is judged by a position set back from its middle.
    """
    points, sides = context.points, context.roads.sides
    for field, outlines in context.place_outlines.items():
        if field not in _PLACE_FIELDS:
            continue
        if points.has_field(field):
            yield from _compare_with_outlines(context, points, context.point_positions, outlines)
        if sides.has_field(field):
            middles = context.roads.interpolate(np.arange(len(sides)), 0.5, Offsets())
            yield from _compare_with_outlines(context, sides, middles, outlines)


def _compare_with_outlines(
    context: CheckContext, features: Features, positions: Positions, outlines: Outlines
) -> Iterator[Finding]:
    field, layer = outlines.name_field, outlines.layer
    normalize = esn_key if field == "esn" else normalizer_for(field)
    stated_names = hash_column(features[field], normalize)
    polygon_names = np.array(
        [hash_text(normalize(boundary.display_name)) for boundary in layer.boundaries], np.uint64
    )

    # A blank town claims that the feature is in no town. Any other blank claims nothing.
    if field == "municipality":
        rows = np.arange(len(features))
    else:
        rows = np.flatnonzero(stated_names != BLANK_HASH)
    rows = rows[~_names_agree(stated_names[rows], positions.take(rows), layer, polygon_names)]

    # Forgive a feature that would be right if it moved by the border tolerance.
    agrees_nearby = np.zeros(len(rows), bool)
    for shifted in context.shift_by_tolerance(positions.take(rows)):
        agrees_nearby |= _names_agree(stated_names[rows], shifted, layer, polygon_names)

    def describe_fault(row: int) -> str:
        stated = features.value(field, row) or "blank"
        covering = layer.boundary_ids_at(positions.x[row], positions.y[row])
        actual = layer.boundaries[covering[0]].display_name if covering else f"no {field} polygon"
        return f"{features.describe(row)}: its {field} is {stated}, but it lies in {actual}"

    yield from features.findings(
        check="wrong-place", severity="warning", rows=rows[~agrees_nearby], message=describe_fault
    )


def _names_agree(
    stated_names: Hashes, positions: Positions, layer: ServiceLayer, polygon_names: Hashes
) -> Mask:
    """For each position, say whether the name stated for it is that of a polygon that covers it.

    `polygon_names` has an entry for each of the layer's boundaries.
    """
    # Here a zone is an area that one set of polygons covers.
    zones, boundary_ids_by_zone = layer.zones_at(positions.x, positions.y)
    allowed_pairs = []
    for zone, boundary_ids in enumerate(boundary_ids_by_zone):
        if boundary_ids:
            names = polygon_names[list(boundary_ids)]
        else:
            names = np.array([BLANK_HASH], np.uint64)
        allowed_pairs.append(combine_hashes(np.full(len(names), zone), names))
    is_allowed = np.isin(combine_hashes(zones, stated_names), np.concatenate(allowed_pairs))

    # Outside every polygon, a name that no polygon has may be that of a place that is not drawn.
    may_be_undrawn = (zones == _OUTSIDE_EVERY_POLYGON) & ~np.isin(stated_names, polygon_names)
    agrees: Mask = is_allowed | may_be_undrawn
    return agrees


def find_points_outside_the_state(context: CheckContext) -> Iterator[Finding]:
    """Find address points outside the extent that their layer's standard gives."""
    points = context.points
    if not len(points):
        return
    x, y = context.point_positions
    for layer_name, rules in context.rules_by_layer.items():
        if rules.extent is None:
            continue
        west, south, east, north = rules.extent
        is_outside = (x < west) | (x > east) | (y < south) | (y > north)
        is_in_layer = pc.equal(points["layer"], layer_name).to_numpy(zero_copy_only=False)
        yield from points.findings(
            check="bad-coordinates",
            severity="warning",
            rows=np.flatnonzero(is_outside & is_in_layer),
            message=lambda row: f"{points.describe(row)} is outside the state",
        )
