"""Outlines: the polygons that do not route calls, such as counties, towns and ESN zones.

They are indexed as if they were service boundaries, so that the same code finds their gaps and
overlaps, and says which of them cover a position.
"""

import math

from ecrf.model.geodesy import square_metres
from ecrf.quality.features import Features
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.compile.service_layers import compile_layer, shared_areas

# Provisioning boundaries have no names, so they go by their ids.
PROVISIONING_NAME_FIELD = "id"


class Outlines:
    """One kind of outline. Each polygon's `display_name` is its value of `name_field`."""

    def __init__(self, features: Features, name_field: str, threshold_m2: float) -> None:
        self.name_field = name_field
        # A service layer expects its smallest boundary first.
        rows = sorted(range(len(features)), key=lambda row: square_metres(features.shapes[row]))
        boundaries = [_as_boundary(features, row, name_field) for row in rows]
        self.shared_areas = shared_areas(boundaries)
        self.layer: ServiceLayer = compile_layer(boundaries, self.shared_areas, threshold_m2)


def _as_boundary(features: Features, row: int, name_field: str) -> Boundary:
    feature_id = features.value("id", row)
    # Polygons of one agency may overlap, and have no border between them. An agency is known by
    # its URI, or by its name if the URI is blank. So the parts of one town count as one, while each
    # provisioning boundary stands alone.
    uri = feature_id if name_field == PROVISIONING_NAME_FIELD else ""
    return Boundary(
        service=name_field,
        uris=(uri,),
        display_name=features.value(name_field, row) or feature_id,
        service_number=None,
        layer=features.value("layer", row),
        feature_id=feature_id,
        source_id=feature_id,
        digest=feature_id,
        updated=0.0,
        effective=-math.inf,
        expires=math.inf,
        geometry=features.shapes[row],
    )
