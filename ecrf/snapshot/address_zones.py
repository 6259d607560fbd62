"""Which boundaries contain each of one source's addresses, as worked out at compile time.

With this, most calls from an address need no geometry. `compile/address_zones.py` builds the
arrays. For each service layer they are:

    LAYER.point                 the zone of each address point
    LAYER.side                  the zone of each range side, which holds only away from borders
    LAYER.side_is_near_border   1 for each side whose numbers may not all be in that zone
    LAYER.place, .zone, .count  a table, sorted by place, of its number of addresses in each zone

The table exists because an address on an unknown street routes only if its whole place has one
answer. One list of boundary ids, which is the file's metadata, serves the zones of all layers.
"""

from collections.abc import Iterator, Sequence

from ecrf.snapshot.boundaries import BoundaryIds
from lvf.index.records import Record
from lvf.index.tables import Arrays, view

# The name of the one array that does not belong to a layer.
PLACES_OUTSIDE_COVERAGE = "places_outside_coverage"


def _views_by_layer(arrays: Arrays, suffix: str) -> dict[str, Sequence[int]]:
    return {
        name.removesuffix(suffix): view(array)
        for name, array in arrays.items()
        if name.endswith(suffix)
    }


class AddressZones:
    """The boundary ids of the records and places of one address index, in each service layer."""

    def __init__(self, arrays: Arrays, ids_by_zone: list[list[int]]) -> None:
        self._arrays = arrays
        self._ids_by_zone = [tuple(boundary_ids) for boundary_ids in ids_by_zone]
        self._point_zones = _views_by_layer(arrays, ".point")
        self._side_zones = _views_by_layer(arrays, ".side")
        self._side_is_near_border = _views_by_layer(arrays, ".side_is_near_border")
        # The rows of the counties and towns that the source outlines, but that we do not cover.
        self.places_outside_coverage: list[int] = arrays[PLACES_OUTSIDE_COVERAGE].tolist()

    def of_record(self, layer: str, record: Record) -> BoundaryIds | None:
        """Return the boundaries that contain a point or a range side. This runs for each call.

        Return None for a side near a border, where the answer depends on the house number.
        """
        if record.is_point:
            return self._ids_by_zone[self._point_zones[layer][record.row]]
        if self._side_is_near_border[layer][record.row]:
            return None
        return self._ids_by_zone[self._side_zones[layer][record.row]]

    def of_place(self, layer: str, place: int) -> Iterator[tuple[BoundaryIds, int]]:
        """Give the boundary ids of each zone in which a place has addresses, and their number."""
        start, end = self._arrays[f"{layer}.place"].searchsorted([place, place + 1])
        zones = self._arrays[f"{layer}.zone"][start:end]
        counts = self._arrays[f"{layer}.count"][start:end]
        return zip((self._ids_by_zone[zone] for zone in zones), counts.tolist(), strict=True)
