"""The data under check, as it stands now."""

import math
import time
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.geodesy import square_metres
from ecrf.model.layers import PLACE_LEVELS, Kind, column, merged
from ecrf.quality.features import Features
from ecrf.quality.roads import Roads
from ecrf.quality.settings import CheckSettings
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.boundary_part import compile_layer, shared_areas
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.profile import Rules, built_in, built_in_names
from lvf.index.interpolate import METRES_PER_DEGREE


class Outlines:
    """Polygons that are not service boundaries, indexed as those are, and named by one field."""

    def __init__(self, features: Features, field: str, threshold_m2: float) -> None:
        self.field = field
        rows = sorted(range(len(features)), key=lambda row: square_metres(features.shapes[row]))
        boundaries = [
            Boundary(
                *(
                    field,
                    (id_ * (field == "id"),),
                    features.value(field, row) or id_,
                    None,
                    features.value("layer", row),
                    id_,
                ),
                *(id_, id_, 0.0, -math.inf, math.inf, features.shapes[row]),
            )
            for row in rows
            for id_ in [features.value("id", row)]
        ]
        self.shared = shared_areas(boundaries)
        self.layer: ServiceLayer = compile_layer(boundaries, self.shared, threshold_m2)


class Subject:
    def __init__(
        self, sources: list[StoredSource], router: Router, settings: CheckSettings
    ) -> None:
        self.sources = sources
        self.router = router
        self.settings = settings
        self.now = time.time()
        self.threshold_m2 = router.settings.overlap_threshold_m2
        # For each match rate, how many matched, and of how many.
        self.rates: dict[str, tuple[int, int]] = {}
        self.points = Features(self.current(Kind.ADDRESS_POINTS))
        self.roads = Roads(self.current(Kind.CENTERLINES))
        self.x, self.y = (self.points.numbers(axis, kind=np.float64) for axis in "xy")

    @cached_property
    def rules(self) -> dict[str, Rules]:
        """By layer: what its standard asks beyond the field tables."""
        layers = (summary for source in self.sources for summary in source.summaries)
        known = built_in_names()
        return {each.name: built_in(each.profile).rules for each in layers if each.profile in known}

    def current(self, kind: Kind) -> pa.Table:
        table = merged([layer for source in self.sources for layer in source.layers(kind)], kind)
        effective, expires = (column(table, end, pa.float64()) for end in ("effective", "expires"))
        over = pc.or_kleene(pc.greater(effective, self.now), pc.less_equal(expires, self.now))
        over = pc.or_kleene(over, pc.not_equal(column(table, "stage"), "current")).fill_null(False)
        return table.filter(pc.invert(over)) if pc.any(over).as_py() else table

    def _outlines(self) -> Iterator[tuple[str, pa.Table]]:
        places, zones = self.current(Kind.PLACES), self.current(Kind.ZONES)
        for level in PLACE_LEVELS if len(places) else ():
            yield level, places.filter(pc.equal(places["level"], level))
        yield "esn", zones.filter(column(zones, "esn").is_valid()) if len(zones) else zones
        yield "id", self.current(Kind.PROVISIONING)

    @cached_property
    def outlines(self) -> dict[str, Outlines]:
        """By the field that names them; the provisioning boundaries are under `id`."""
        return {
            field: Outlines(Features(table), field, self.threshold_m2)
            for field, table in self._outlines()
            if len(table)
        }

    def around(self, x: Any, y: Any) -> Iterator[tuple[Any, Any]]:
        """The positions, moved by the border tolerance towards each point of the compass."""
        step = self.settings.border_tolerance_m / METRES_PER_DEGREE
        for angle in np.arange(8) * np.pi / 4:
            yield x + step * np.sin(angle) / np.cos(np.radians(y)), y + step * np.cos(angle)
