"""Choosing among peers or default routes by the region that each is for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import shapely

from ecrf.lost.messages import Civic
from ecrf.model.geodesy import Geometry, repaired, split_at_antimeridian, square_metres
from ecrf.model.layers import PLACE_FIELDS, REGION_FIELDS
from ecrf.routing.settings import RegionSettings
from ecrf.snapshot.boundaries import PolygonIndex
from lvf.text.keys import key

Owner = TypeVar("Owner")

_ELEMENTS = [PLACE_FIELDS[name] for name in REGION_FIELDS]  # widest first


@dataclass(frozen=True)
class Region(Generic[Owner]):
    owner: Owner
    names: dict[str, str]  # element to key
    outline: Geometry | None
    in_force: tuple[float, float] = (-math.inf, math.inf)

    @property
    def is_everywhere(self) -> bool:
        return not self.names and self.outline is None


def names_in(fields: dict[str, Any]) -> dict[str, str]:
    named = ((PLACE_FIELDS[name], fields.get(name)) for name in REGION_FIELDS)
    return {element: key(element, text) for element, text in named if text}


def configured(owner: Owner, settings: RegionSettings) -> Region[Owner]:
    """An outline's edges run straight on the map, so that four corners give a box of degrees."""
    outline = None
    if settings.area:
        latitudes, longitudes = np.array(settings.area).T
        ring = np.column_stack([np.unwrap(longitudes, period=360), latitudes])
        outline = split_at_antimeridian(repaired(shapely.polygons(ring)))
    return Region(owner, names_in(dict(settings)), outline)


class Regions(Generic[Owner]):
    def __init__(self, regions: Iterable[Region[Owner]]) -> None:
        self.all = list(regions)
        drawn = (r for r in self.all if r.outline is not None and not r.outline.is_empty)
        self._drawn = sorted(drawn, key=lambda region: square_metres(region.outline))
        self._index = PolygonIndex(np.array([region.outline for region in self._drawn], object))

    def by_address(self, address: Civic, at: float) -> Owner | None:
        """The narrowest region whose last name the address gives, and none of whose it denies."""
        sent = {element: key(element, address.get(element, "")) for element in _ELEMENTS}
        sent["A3"] = sent["A3"] or key("A3", address.get("PCN", ""))
        holding = [
            region
            for region in self.all
            if region.names
            and region.in_force[0] <= at < region.in_force[1]
            and sent[next(reversed(region.names))]
            and all(sent[element] in ("", name) for element, name in region.names.items())
        ]
        depths = [_ELEMENTS.index(next(reversed(region.names))) for region in holding]
        deepest = [r for r, depth in zip(holding, depths, strict=True) if depth == max(depths)]
        # With no state given, Adair County could be either of two peers'.
        if not deepest or any(
            other.names != deepest[0].names and other.owner != deepest[0].owner for other in deepest
        ):
            return None
        return deepest[0].owner

    def by_ground(self, ground: Geometry, at: float) -> Owner | None:
        """The region that holds most of an area; of several that hold it all, the smallest."""
        touched = (self._drawn[row] for row in self._index.touching(ground))
        regions = [region for region in touched if region.in_force[0] <= at < region.in_force[1]]
        if len(regions) < 2 or not ground.area:
            return regions[0].owner if regions else None
        shares: dict[Owner, float] = {}
        for region in regions:
            share = ground.intersection(region.outline).area / ground.area
            shares[region.owner] = round(shares.get(region.owner, 0) + share, 6)
        return max(shares, key=shares.__getitem__)
