"""A report as one web page, with a map, that works offline and needs no other file.

The findings, their contexts, the boundaries, the roads and Leaflet itself are all put into
`page.html`. So are `page.css`, and `page.js`, which builds the list and the map.
"""

import html
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import Kind, column, geometries
from ecrf.model.leaflet import LEAFLET
from ecrf.model.problems import Finding
from ecrf.model.services import service_label
from ecrf.quality.reports.finding_context import FindingContexts
from ecrf.quality.reports.page_contexts import PageContexts
from ecrf.quality.reports.report import HARM_HEADINGS, Group, Report, count_faults
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.stored_source import StoredSource

# These limits keep a whole state's report to a few megabytes. The other formats have every finding.
MAX_FINDINGS_PER_GROUP = 500
MAX_IDS_PER_FINDING = 20
MAX_ROADS = 8000
MAX_BOUNDARY_VERTICES = 150_000
# However many polygons there are, each may keep this many vertices on average.
_MIN_VERTICES_PER_POLYGON = 8

# A degree of latitude is about 111 km.
_NEAR_A_FINDING_DEGREES = 0.004
_ROAD_TOLERANCE_DEGREES = 5e-6
_FINEST_BOUNDARY_TOLERANCE_DEGREES = 1e-6
_COARSE_BOUNDARY_TOLERANCE_DEGREES = 0.05


def render_page(title: str, report: Report, snapshot: Snapshot, sources: list[StoredSource]) -> str:
    """Return the page's HTML. A finding appears on the map only if it has a shape."""
    groups = report.groups
    # No context depends on the settings of routing, only on the data.
    contexts = PageContexts(
        FindingContexts(sources, Router(snapshot, RoutingSettings())),
        [group.findings[:MAX_FINDINGS_PER_GROUP] for group in groups],
    )
    data = {
        "summary": [*report.notes(), *contexts.notes()],
        "headings": HARM_HEADINGS,
        "groups": [_group_data(group, contexts) for group in groups],
        "features": contexts.features,
        "boundaries": _boundary_data(snapshot),
        "roads": _road_data(report, sources),
    }
    replacements = {
        "TITLE": html.escape(title),
        "STYLE": _read_leaflet_style() + _read("context-drawing.css") + _read("page.css"),
        "LEAFLET_SCRIPT": _read_leaflet_script(),
        # The console loads this as a module. Here it is the body of a function.
        "DRAWING_SCRIPT": re.sub(r"(?m)^export ", "", _read("context-drawing.js")),
        "PAGE_SCRIPT": _read("page.js"),
        # With "<" escaped, no text in the data can close the script element.
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    # One pass, so that a placeholder that happens to be in the data is left alone.
    return re.sub(r"@@(\w+)@@", lambda match: replacements[match[1]], _read("page.html"))


def _read(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _read_leaflet_style() -> str:
    """Return Leaflet's style sheet without its references to image files."""
    style = (LEAFLET / "leaflet.css").read_text("utf-8")
    return re.sub(r"url\(images/[^)]*\)", "none", style)


def _read_leaflet_script() -> str:
    """Return Leaflet's script without its reference to a source map."""
    script = (LEAFLET / "leaflet.js").read_text("utf-8")
    code, _, _ = script.partition("//# sourceMapping")
    return code


def _as_geojson(shape: Geometry) -> Any:
    """Return a GeoJSON geometry, rounded to about 10 cm."""
    rounded = shapely.transform(shape, lambda coordinates: coordinates.round(6))
    return json.loads(shapely.to_geojson(rounded))


def _group_data(group: Group, contexts: PageContexts) -> dict[str, Any]:
    listed = Group(group.findings[:MAX_FINDINGS_PER_GROUP])
    first = listed.findings[0]
    whole_causes = {cause.label: cause for cause in group.causes}
    return {
        "check": first.check,
        "severity": first.severity,
        "harm": first.harm,
        "addresses": group.addresses,
        "title": group.advice.title,
        "advice": group.advice.fix,
        "count": group.count,
        "unlistedCount": count_faults(group.findings[MAX_FINDINGS_PER_GROUP:]),
        "causes": [
            {
                "label": cause.label,
                "count": whole_causes[cause.label].count,
                "addresses": whole_causes[cause.label].addresses,
                "findings": [_finding_data(finding, contexts) for finding in cause.findings],
            }
            for cause in listed.causes
        ],
    }


def _finding_data(finding: Finding, contexts: PageContexts) -> dict[str, Any]:
    return {
        "message": finding.message,
        "effect": finding.effect,
        "layer": finding.layer,
        "ids": finding.ids[:MAX_IDS_PER_FINDING],
        "shape": _as_geojson(shapely.from_wkt(finding.shape)) if finding.shape else None,
        "context": contexts.of(finding),
    }


def _boundary_data(snapshot: Snapshot) -> dict[str, list[dict[str, Any]]]:
    """Return each service's boundaries, simplified for drawing, by the service's label."""
    polygons = [
        boundary.geometry for layer in snapshot.layers.values() for boundary in layer.boundaries
    ]
    tolerance = _choose_tolerance(polygons)
    return {
        service_label(service): [
            {
                "name": boundary.display_name,
                "shape": _as_geojson(boundary.geometry.simplify(tolerance)),
            }
            for boundary in layer.boundaries
        ]
        for service, layer in snapshot.layers.items()
    }


def _choose_tolerance(polygons: list[Geometry]) -> float:
    """Raise the tolerance until the simplified polygons are small enough, or it is coarse."""
    max_vertices = max(MAX_BOUNDARY_VERTICES, _MIN_VERTICES_PER_POLYGON * len(polygons))
    tolerance = _FINEST_BOUNDARY_TOLERANCE_DEGREES
    while tolerance < _COARSE_BOUNDARY_TOLERANCE_DEGREES:
        vertex_count = shapely.get_num_coordinates(shapely.simplify(polygons, tolerance)).sum()
        if vertex_count <= max_vertices:
            break
        tolerance *= 5
    return tolerance


def _road_data(report: Report, sources: list[StoredSource]) -> list[dict[str, Any]]:
    """Return all the centerlines, or if there are too many, those near the listed findings."""
    lines: list[Geometry] = []
    names: list[str] = []
    for source in sources:
        for layer in source.layers(Kind.CENTERLINES, ["geometry", "street_name"]):
            lines.extend(geometries(layer.table))
            names.extend(column(layer.table, "street_name").to_pylist())

    if len(lines) <= MAX_ROADS:
        rows = list(range(len(lines)))
    else:
        rows = _find_lines_near_findings(lines, report)[:MAX_ROADS]
    return [
        {"name": names[row], "shape": _as_geojson(lines[row].simplify(_ROAD_TOLERANCE_DEGREES))}
        for row in rows
    ]


def _find_lines_near_findings(lines: list[Geometry], report: Report) -> list[int]:
    """Return the rows of the lines near the listed findings, those of the most serious first."""
    shapes = [
        finding.shape
        for group in report.groups
        for finding in group.findings[:MAX_FINDINGS_PER_GROUP]
        if finding.shape
    ]
    centres = shapely.centroid(shapely.from_wkt(np.array(shapes, object)))
    _, rows = shapely.STRtree(lines).query(centres, "dwithin", _NEAR_A_FINDING_DEGREES)
    return list(dict.fromkeys(rows.tolist()))
