"""Where the chosen faults are, as few enough clusters for a map to draw."""

from typing import Any, NamedTuple

import numpy as np

from ecrf.model.problems import HARMS
from ecrf.workbench.findings.selection import Selection
from ecrf.workbench.findings.table import Place

_POSITION = [Place._fields.index("longitude"), Place._fields.index("latitude")]
_MAX_CELLS_ACROSS = 40


class Window(NamedTuple):
    """The part of the map in view, and the width that a cluster should cover, in degrees."""

    west: float
    south: float
    east: float
    north: float
    cell: float


def cluster_places(selection: Selection, window: Window) -> dict[str, Any]:
    """Return the clusters in a window, and the bounds of all the chosen faults, in view or not.

    A cluster lies on its worst fault, and names that fault's finding.
    """
    table = selection.table
    faults = np.flatnonzero(selection.is_chosen & ~np.isnan(table.places[:, 0]))
    x, y = (table.places[faults, column] for column in _POSITION)
    bounds = [x.min(), y.min(), x.max(), y.max()] if len(faults) else None
    west, south, east, north, cell = window
    in_view = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    faults, x, y = faults[in_view], x[in_view], y[in_view]

    width = max(cell, max(east - west, north - south) / _MAX_CELLS_ACROSS, 1e-7)
    # Whole degrees of latitude keep the cells in place while the map is dragged.
    height = width * np.cos(np.radians(np.clip(round((south + north) / 2), -80, 80)))
    cells = (np.floor(x / width).astype(int) << 32) + np.floor(y / height).astype(int)
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    clusters = []
    for first, count in zip(firsts.tolist(), counts.tolist(), strict=True):
        row = int(table.finding_of_fault[faults[first]])
        clusters.append(
            {
                "longitude": x[first],
                "latitude": y[first],
                "count": count,
                "harm": HARMS[table.harms[row]],
                "is_critical": bool(table.is_critical[row]),
                "finding": table.id_of(row),
                "feature": int(faults[first]) - table.faults_of(row).start,
            }
        )
    return {"bounds": bounds, "clusters": clusters}
