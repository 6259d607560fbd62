"""What to draw around a finding, so that a steward can see what is wrong. Start at `contexts`.

`FindingContexts.of` returns a small GeoJSON FeatureCollection, which `context-drawing.js` draws.
The collection's `bbox` is the view to show, and its `note` says what was left out, if anything was.
Its `service` is the layer of service boundaries that the finding is about, if there is one.
Each feature has a `role`, and a `caption` for the legend:

| Role      | Geometry | What it is                                                            |
|-----------|----------|-----------------------------------------------------------------------|
| subject   | any      | A feature that the finding is about                                   |
| range     | line     | The centerline with which a point was compared                        |
| related   | any      | Another feature that explains the fault, such as a nearer block       |
| spot      | point    | Where a range puts a number, or where two centerlines meet            |
| link      | line     | From a point to its range, or to its twin. Its label is the distance. |
| area      | polygon  | A gap or an overlap                                                   |
| boundary  | polygon  | The area of an agency, a place or a steward                           |
| neighbour | any      | An address point or a centerline nearby                               |

A feature's `label` is written on the map. `geojson` has the other properties.

- `points` and `roads`: the context of a finding about address points, and about centerlines.
- `areas`: the polygons that a finding is about, and the boundaries around it.
- `ranges`: the ranges with which the checks compare a point.
- `lookup`: finding points and centerlines in the address indexes.
- `scene`: collecting the features, and choosing the view.
"""

from ecrf.quality.reports.finding_context.contexts import FindingContexts

__all__ = ["FindingContexts"]
