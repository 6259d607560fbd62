"""Brute-force answers, by ray casting and by sampling geodesics: no index, no overlay, no GEOS."""

import numpy as np
import shapely
from geographiclib.geodesic import Geodesic

from tests.support.data.formats import read_layer


class Outline:
    def __init__(self, name, polygon):
        self.name = name
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(polygon)))
        self.edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
        self.low, self.high = self.edges[:, :2].min(axis=0), self.edges[:, :2].max(axis=0)

    def holds(self, points):
        """By the number of edges that a ray to the east crosses."""
        inside = np.zeros(len(points), bool)
        near = np.flatnonzero(((self.low <= points) & (points <= self.high)).all(axis=1))
        for batch in np.array_split(near, len(near) // 500 + 1) if len(near) else ():
            x, y = points[batch].T[:, :, None]
            heights = self.edges[:, 1::2]
            spanning = (heights.max(axis=1) >= y.min()) & (heights.min(axis=1) <= y.max())
            x1, y1, x2, y2 = self.edges[spanning].T
            crosses = ((y1 > y) != (y2 > y)) & (
                ((x - x1) * (y2 - y1) < (y - y1) * (x2 - x1)) == (y2 > y1)
            )
            inside[batch] = crosses.sum(axis=1) % 2
        return inside

    def distance(self, point):
        """To the nearest edge, in the outline's own units."""
        start, span = self.edges[:, :2], self.edges[:, 2:] - self.edges[:, :2]
        along = ((point - start) * span).sum(axis=1) / np.maximum((span**2).sum(axis=1), 1e-30)
        return np.hypot(*(start + along.clip(0, 1)[:, None] * span - point).T).min()


def outlines(path, field):
    features, _ = read_layer(path)
    return [Outline((fields[field] or "").strip(), polygon) for fields, polygon in features]


def names_at(areas, points):
    """For each point, the names of the outlines that hold it."""
    points = np.asarray(points, float)
    names = [set() for _ in points]
    low, high = points.min(axis=0), points.max(axis=0)
    for area in areas:
        if (area.low <= high).all() and (low <= area.high).all():
            for at in np.flatnonzero(area.holds(points)):
                names[at].add(area.name)
    return names


def samples(latitude, longitude, bearings, distances):
    """Longitude and latitude at each of the distances in each bearing's row, along geodesics."""
    points = []
    for bearing, row in zip(bearings, distances, strict=True):
        line = Geodesic.WGS84.Line(latitude, longitude, bearing)
        # Three true positions fix a geodesic of a few kilometres to within a millimetre.
        known = np.array([0, row.max() / 2, row.max()])
        ends = [line.Position(s, Geodesic.STANDARD | Geodesic.LONG_UNROLL) for s in known]
        curve = np.polyfit(known, [(end["lon2"], end["lat2"]) for end in ends], 2)
        points.append(np.vander(row, 3) @ curve)
    points = np.concatenate(points)
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    return points
