"""Finishing the layers that only give names: places, mile markers and alias tables."""

import numpy as np
import pyarrow.compute as pc

from ecrf.model.layers import PLACE_LEVELS
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import as_mask


def finish_places(builder: LayerBuilder) -> None:
    """Give each place a level, such as county, and drop those that have no name at that level.

    Unless the profile gives the level, it is the smallest for which the feature has a name.
    """
    for level in reversed(PLACE_LEVELS):
        level_if_named = pc.if_else(builder.has(level), level, None)
        builder["level"] = pc.coalesce(builder["level"], level_if_named)
    is_named = np.zeros(len(builder), bool)
    for level in PLACE_LEVELS:
        is_named |= as_mask(pc.equal(builder["level"], level)) & builder.has(level)
    builder.drop(~is_named, "no-name", "the place has no name")


def finish_mile_markers(builder: LayerBuilder) -> None:
    is_complete = builder.has("milepost") & builder.has("street_name")
    builder.drop(~is_complete, "no-name", "the marker lacks its route or its distance")


def finish_street_aliases(builder: LayerBuilder) -> None:
    is_complete = builder.has("centerline_id") & builder.has("street_name")
    builder.drop(~is_complete, "no-name", "the alias lacks its name or its centerline")


def finish_landmark_aliases(builder: LayerBuilder) -> None:
    is_complete = builder.has("point_id", "alias_id") & builder.has("landmark")
    builder.drop(~is_complete, "no-name", "the alias lacks its name or its address point")
