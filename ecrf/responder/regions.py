"""Finding which region holds a location. A region belongs to a peer or to a default route."""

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

# The civic elements that can name a region, from the country down to the narrowest.
_ELEMENTS = [PLACE_FIELDS[name] for name in REGION_FIELDS]


@dataclass(frozen=True)
class Region(Generic[Owner]):
    """A region that is given by names, by an outline, or by both."""

    owner: Owner
    # The lookup key of each civic element that names the region, from the widest to the narrowest.
    names: dict[str, str]
    outline: Geometry | None
    effective: float = -math.inf
    expires: float = math.inf

    @property
    def is_everywhere(self) -> bool:
        return not self.names and self.outline is None

    @property
    def narrowest_element(self) -> str:
        return next(reversed(self.names))

    def is_in_force(self, at: float) -> bool:
        return self.effective <= at < self.expires

    def holds_address(self, sent_keys: dict[str, str]) -> bool:
        """Whether an address gives the region's narrowest name, and contradicts no other."""
        if not self.names or not sent_keys[self.narrowest_element]:
            return False
        return all(sent_keys[element] in ("", name) for element, name in self.names.items())


def name_keys(fields: dict[str, Any]) -> dict[str, str]:
    """Return `Region.names` for fields such as `state` and `county`."""
    return {
        element: key(element, fields[field])
        for field, element in zip(REGION_FIELDS, _ELEMENTS, strict=True)
        if fields.get(field)
    }


def region_from_settings(owner: Owner, settings: RegionSettings) -> Region[Owner]:
    """The edges of an outline are straight in degrees, so that four corners can give a box."""
    outline = None
    if settings.area:
        latitudes, longitudes = np.array(settings.area).T
        ring = np.column_stack([np.unwrap(longitudes, period=360), latitudes])
        outline = split_at_antimeridian(repaired(shapely.polygons(ring)))
    return Region(owner, name_keys(dict(settings)), outline)


class Regions(Generic[Owner]):
    """A set of regions that can be searched by address or by geometry."""

    def __init__(self, regions: Iterable[Region[Owner]]) -> None:
        self.all = list(regions)
        outlined = [
            region
            for region in self.all
            if region.outline is not None and not region.outline.is_empty
        ]
        # The smallest come first, so that they win a tie.
        self._outlined = sorted(outlined, key=lambda region: square_metres(region.outline))
        self._index = PolygonIndex(np.array([region.outline for region in self._outlined], object))

    def by_address(self, address: Civic, at: float) -> Owner | None:
        """Return the owner of the narrowest region that holds the address, if that is clear."""
        sent_keys = {element: key(element, address.get(element, "")) for element in _ELEMENTS}
        sent_keys["A3"] = sent_keys["A3"] or key("A3", address.get("PCN", ""))
        holding = [
            region
            for region in self.all
            if region.is_in_force(at) and region.holds_address(sent_keys)
        ]
        if not holding:
            return None
        element = max((region.narrowest_element for region in holding), key=_ELEMENTS.index)
        first, *others = (region for region in holding if region.narrowest_element == element)
        # An address in Adair County that gives no state could belong to either of two peers.
        if any(other.names != first.names and other.owner != first.owner for other in others):
            return None
        return first.owner

    def by_geometry(self, geometry: Geometry, at: float) -> Owner | None:
        """Return the owner that has most of the geometry. The smallest region wins a tie."""
        touching = (self._outlined[row] for row in self._index.touching(geometry))
        regions = [region for region in touching if region.is_in_force(at)]
        if not regions:
            return None
        if len(regions) == 1 or not geometry.area:
            return regions[0].owner
        shares: dict[Owner, float] = {}
        for region in regions:
            share = geometry.intersection(region.outline).area / geometry.area
            # Rounding makes regions that each hold the whole area tie.
            shares[region.owner] = round(shares.get(region.owner, 0) + share, 6)
        return max(shares, key=lambda owner: shares[owner])
