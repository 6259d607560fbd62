"""`FindingContexts`: putting together what is drawn for each kind of finding."""

import time
from typing import Any

import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.problems import Finding
from ecrf.quality.reports.finding_context.areas import MAX_BOUNDARIES, AreaFinder
from ecrf.quality.reports.finding_context.geojson import shape_feature
from ecrf.quality.reports.finding_context.lookup import (
    AddressLookup,
    current_points,
    current_sides,
)
from ecrf.quality.reports.finding_context.points import PointContext
from ecrf.quality.reports.finding_context.ranges import RangeFinder
from ecrf.quality.reports.finding_context.roads import RoadContext
from ecrf.quality.reports.finding_context.scene import (
    Scene,
    nearest_on,
    size_in_metres,
    widened,
)
from ecrf.quality.reports.finding_context.subjects import SubjectFinder, Subjects
from ecrf.routing.router import Router
from ecrf.snapshot.stored_source import StoredSource

MAX_NEIGHBOURING_POINTS = 30
MAX_NEIGHBOURING_ROADS = 15
# Neighbours are looked for this far beyond the view. In a wider view they would be only specks.
_NEIGHBOURS_WITHIN_M = 250
_MAX_VIEW_WITH_NEIGHBOURS_M = 4000

# The shape of a finding of these checks is some ground, and not a feature.
_CAPTION_OF_AREA = {
    "gap": "The gap",
    "upcoming-gap": "The gap that will open",
    "steward-gap": "The gap",
    "overlap": "The overlap",
    "area-rerouted": "The area that changes route",
}
# Boundaries are drawn for these checks, and for any finding that harms calls.
_CHECKS_WITH_BOUNDARIES = (
    *_CAPTION_OF_AREA,
    "ambiguous-address",
    "crosses-boundary",
    "no-route",
    "outside-provisioning",
    "point-and-range-differ",
    "rerouted",
    "wrong-place",
)
# The shape of such a finding is that of only one of its features.
_CHECKS_FOUND_BY_IDS = ("duplicate-id", "stack")


class FindingContexts:
    """Gives the context of any finding in one version of the data.

    `router` must be built on a snapshot that has all of `sources`. Making this object reads
    nothing. It keeps what it works out, so use one for all the findings of a version. The features
    that it takes to be in force are those that were when it was made.
    """

    def __init__(self, sources: list[StoredSource], router: Router) -> None:
        self._router = router
        self._at = time.time()
        self._lookup = AddressLookup(router.book.indexes)
        self._ranges = RangeFinder(self._lookup, self._at)
        self._areas = AreaFinder(sources, router.snapshot, self._at)
        self._subjects = SubjectFinder(sources, router.snapshot, self._lookup, self._areas)

    def of(self, finding: Finding) -> dict[str, Any]:
        """Return a GeoJSON FeatureCollection. It has no features if the finding has no place.

        Collections may share features, so do not change them.
        """
        scene = Scene(self._lookup)
        shape = shapely.from_wkt(finding.shape) if finding.shape else None
        if finding.check.startswith(("ali-", "msag-")):
            self._road_context(scene).add_street_of_record(finding)
        elif shape is None or shape.is_empty or finding.check in _CHECKS_FOUND_BY_IDS:
            self._add_by_ids(scene, finding)
        else:
            self._add_by_shape(scene, finding, shape)
        if scene.in_view:
            if finding.check in _CHECKS_WITH_BOUNDARIES or finding.is_harmful:
                self._add_boundaries(scene, finding)
            self._add_neighbours(scene)
        return scene.as_geojson()

    def _road_context(self, scene: Scene) -> RoadContext:
        return RoadContext(scene, self._ranges, self._subjects.one_way_of, self._at)

    def _add_by_shape(self, scene: Scene, finding: Finding, shape: Geometry) -> None:
        dimension = shapely.get_dimensions(shape)
        if dimension == 0 and (point := self._subjects.point_at(finding, shape)):
            self._add_subjects(scene, finding, Subjects(points=[point]))
        elif dimension == 1 and (road := self._subjects.road_along(finding, shape)):
            self._add_subjects(scene, finding, Subjects(roads=[road]))
        elif finding.check in _CAPTION_OF_AREA:
            scene.features.append(shape_feature("area", _CAPTION_OF_AREA[finding.check], shape))
            scene.in_view.append(shape)
        elif dimension == 2 and len(subjects := self._subjects.by_ids(finding)) == 1:
            self._add_subjects(scene, finding, subjects)
        else:
            # In a diff, it can be a feature that is no longer in the data.
            feature_id = finding.ids[0] if finding.ids else None
            scene.features.append(shape_feature("subject", "This feature", shape, id=feature_id))
            scene.in_view.append(shape)

    def _add_by_ids(self, scene: Scene, finding: Finding) -> None:
        if finding.check == "stack" and (stack := self._areas.stacked(finding)):
            inner, outer = stack
            scene.in_view.append(inner.polygon)
            self._areas.add(scene, "boundary", [outer])
            self._areas.add(scene, "subject", [inner._replace(caption="The inner boundary")])
        elif finding.ids:
            self._add_subjects(scene, finding, self._subjects.by_ids(finding))

    def _add_subjects(self, scene: Scene, finding: Finding, subjects: Subjects) -> None:
        if len(subjects) == 1 and subjects.points:
            context = PointContext(scene, self._ranges, self._router, self._at)
            context.add(finding, subjects.points[0])
        elif len(subjects) == 1 and subjects.roads:
            self._road_context(scene).add(finding, subjects.roads[0])
        elif len(subjects):
            for point in subjects.points:
                scene.add_point("subject", "These address points", point)
                scene.show(point.position)
            for road in subjects.roads:
                scene.add_road("subject", "These centerlines", road)
                scene.in_view.append(self._lookup.line_of(road))
            scene.in_view += [area.polygon for area in subjects.areas]
            caption = "This polygon" if len(subjects.areas) == 1 else "These polygons"
            areas = [area._replace(caption=caption) for area in subjects.areas]
            self._areas.add(scene, "subject", areas)
        if len(subjects):
            scene.note_if_fewer(len(subjects), subjects.total, "features")

    def _add_boundaries(self, scene: Scene, finding: Finding) -> None:
        areas = self._areas.around(finding, scene)
        if finding.check == "outside-provisioning" and areas:
            # The view reaches to the border, to show how far outside the feature is.
            centre = shapely.box(*scene.view).centroid
            scene.show(nearest_on(areas[0].polygon.boundary, (centre.x, centre.y)))
        self._areas.add(scene, "boundary", areas[:MAX_BOUNDARIES])
        scene.note_if_fewer(MAX_BOUNDARIES, len(areas), "boundaries here")

    def _add_neighbours(self, scene: Scene) -> None:
        """Add what is nearest to the first thing in view, which is the finding's own feature."""
        first, view = scene.in_view[0], scene.view
        if size_in_metres(view) > _MAX_VIEW_WITH_NEIGHBOURS_M:
            view = first.bounds
            if size_in_metres(view) > _MAX_VIEW_WITH_NEIGHBOURS_M:
                return
        box, inside = widened(view, _NEIGHBOURS_WITHIN_M), first.point_on_surface()
        lookup, centre = self._lookup, (inside.x, inside.y)
        sides = current_sides(lookup.roads_in(box), self._at)
        for road in lookup.nearest_roads(sides, centre, MAX_NEIGHBOURING_ROADS):
            scene.add_road("neighbour", "Nearest centerlines", road)
        found = current_points(lookup.points_in(box), self._at)
        for point in lookup.nearest_points(found, centre, MAX_NEIGHBOURING_POINTS):
            scene.add_point("neighbour", "Nearest address points", point)
