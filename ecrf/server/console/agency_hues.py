"""A hue for each agency, so that the map and the list of routes show it in one colour.

This is a greedy colouring of a graph. The agencies with the most neighbours choose first. Each
takes a hue that is far from those of its neighbours, then one that is unlike the others in its
layers, and then the one that is farthest from those of all other agencies.
"""

from collections import defaultdict

import numpy as np
import shapely

from ecrf.server.snapshot_context import SnapshotContext
from ecrf.snapshot.boundaries import Boundary, ServiceLayer

_HUES = np.arange(360)
# The angle between each pair of hues on the colour wheel.
_DEGREES_APART = 180 - abs(abs(_HUES[:, None] - _HUES) - 180)
# Two hues that are this far apart have different names, such as blue and green.
_DISTINCT_DEGREES = 75
# Agencies of one layer that do not touch need only be told apart.
_UNLIKE_DEGREES = 30
# A hue is used twice in a layer only if every free one is this much nearer to a neighbour's.
_REUSE_PENALTY_DEGREES = 20
# The first agency, which is often a whole county, is green. Blue would look like water.
_FIRST_HUE = 135
# Boundaries with a sliver between them look like neighbours too. This is about 50 m.
_NEIGHBOUR_MARGIN_DEGREES = 5e-4


def agency_id(boundary: Boundary) -> str:
    """Return text that is equal for all boundaries of an agency, which is usually its URI."""
    return " ".join(boundary.agency)


def _find_neighbours(layer: ServiceLayer) -> list[list[int]]:
    """Return the pairs of rows whose parts' boxes meet. Comparing their borders would be slow."""
    parts, rows = shapely.get_parts(layer.index.polygons, return_index=True)
    margin = _NEIGHBOUR_MARGIN_DEGREES * np.array([-1, -1, 1, 1])
    boxes = shapely.box(*(shapely.bounds(parts) + margin).T)
    pairs: list[list[int]] = rows[shapely.STRtree(boxes).query(boxes)].T.tolist()
    return pairs


def assign_hues(context: SnapshotContext) -> dict[str, int]:
    """Return the hue in degrees, by `agency_id`. Use it through `context.derived`."""
    neighbours: dict[str, set[str]] = defaultdict(set)
    layer_names: dict[str, set[str]] = defaultdict(set)
    for name, layer in context.snapshot.layers.items():
        agencies = [agency_id(boundary) for boundary in layer.boundaries]
        for agency in agencies:
            layer_names[agency].add(name)
        for row, other_row in _find_neighbours(layer):
            neighbours[agencies[row]].add(agencies[other_row])

    hues: dict[str, int] = {}
    # For each layer, how far each hue is from the nearest that has been taken there.
    from_taken = {name: np.full(len(_HUES), _UNLIKE_DEGREES) for name in context.snapshot.layers}
    from_all = np.full(len(_HUES), 180)
    for agency in sorted(layer_names, key=lambda agency: (-len(neighbours[agency]), agency)):
        nearby_hues = [hues[other] for other in neighbours[agency] if other in hues]
        from_neighbours = _DEGREES_APART[nearby_hues].min(axis=0, initial=_DISTINCT_DEGREES)
        from_layers = np.min([from_taken[name] for name in layer_names[agency]], axis=0)
        from_neighbours[from_layers == 0] -= _REUSE_PENALTY_DEGREES
        # The last key counts most.
        ranked = np.lexsort((-_DEGREES_APART[_FIRST_HUE], from_all, from_layers, from_neighbours))
        hue = hues[agency] = int(ranked[-1])
        from_all = np.minimum(from_all, _DEGREES_APART[hue])
        for name in layer_names[agency]:
            from_taken[name] = np.minimum(from_taken[name], _DEGREES_APART[hue])
    return hues
