"""A report as one web page that needs nothing else."""

import html
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ecrf.model.layers import Kind, column, geometries
from ecrf.model.leaflet import LEAFLET
from ecrf.model.services import service_label
from ecrf.quality.report import Group, Report
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.stored_source import StoredSource

# These keep a state's report to a few megabytes. The other formats have every finding.
_MOST_LISTED = 500
_MOST_ROADS = 8000
_MOST_VERTICES = 150_000
_NEARBY_DEGREES = 0.004


def _drawn(shape: Any) -> Any:
    return json.loads(shapely.to_geojson(shapely.transform(shape, lambda xy: xy.round(6))))


def _group(group: Group) -> dict[str, Any]:
    first = group.findings[0]
    listed = [
        {
            "message": f.message,
            "layer": f.layer,
            "ids": f.ids[:20],
            "shape": f.shape and _drawn(shapely.from_wkt(f.shape)),
        }
        for f in group.findings[:_MOST_LISTED]
    ]
    more = Group(group.findings[_MOST_LISTED:]).count
    own = {"check": first.check, "severity": first.severity, "count": group.count, "more": more}
    return own | group.advice._asdict() | {"findings": listed}


def _boundaries(snapshot: Snapshot) -> dict[str, Any]:
    polygons = [b.geometry for layer in snapshot.layers.values() for b in layer.boundaries]
    tolerance = 1e-6
    while (
        shapely.get_num_coordinates(shapely.simplify(polygons, tolerance)).sum()
        > max(_MOST_VERTICES, 8 * len(polygons))
        and tolerance < 0.05
    ):
        tolerance *= 5
    return {
        service_label(name): [
            {"name": b.display_name, "shape": _drawn(b.geometry.simplify(tolerance))}
            for b in layer.boundaries
        ]
        for name, layer in snapshot.layers.items()
    }


def _roads(report: Report, sources: list[StoredSource]) -> list[dict[str, Any]]:
    """All of a small county's; otherwise those near the findings that are listed."""
    tables = [
        layer.table
        for s in sources
        for layer in s.layers(Kind.CENTERLINES, ["geometry", "street_name"])
    ]
    lines = np.concatenate([np.array([], object), *map(geometries, tables)])
    names = [name for table in tables for name in column(table, "street_name").to_pylist()]
    rows = np.arange(len(lines))
    if len(lines) > _MOST_ROADS:
        shapes = [
            f.shape for group in report.groups for f in group.findings[:_MOST_LISTED] if f.shape
        ]
        places = shapely.centroid(shapely.from_wkt(np.array(shapes, object)))
        near = shapely.STRtree(lines).query(places, "dwithin", _NEARBY_DEGREES)[1]
        rows = np.array(list(dict.fromkeys(near.tolist()))[:_MOST_ROADS], int)
    return [{"name": names[row], "shape": _drawn(lines[row].simplify(5e-6))} for row in rows]


def page(title: str, report: Report, snapshot: Snapshot, sources: list[StoredSource]) -> str:
    data = {
        "notes": list(report.notes()),
        "groups": list(map(_group, report.groups)),
        "boundaries": _boundaries(snapshot),
        "roads": _roads(report, sources),
    }
    parts = {
        "TITLE": html.escape(title),
        "LEAFLET_STYLE": re.sub(
            r"url\(images/[^)]*\)", "none", (LEAFLET / "leaflet.css").read_text("utf-8")
        ),
        "LEAFLET_SCRIPT": (LEAFLET / "leaflet.js")
        .read_text("utf-8")
        .partition("//# sourceMapping")[0],
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    template = Path(__file__).with_name("page.html").read_text("utf-8")
    return re.sub(r"@@(\w+)@@", lambda name: parts[name[1]], template)
