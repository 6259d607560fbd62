"""Writing a report in the format that its file's suffix asks for."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.problems import Finding, InputError
from ecrf.platform.files import draft_folder, move_into_place
from ecrf.quality.reports.finding_shapes import with_shapes
from ecrf.quality.reports.page import render_page
from ecrf.quality.reports.report import Report, advice_on, position_of
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.readers.gdal import pyogrio
from ecrf.sources.table_writer import table_writer

_SUFFIXES = (".html", ".xlsx", ".csv", ".gpkg", ".json")

# A table's columns, in order, with their widths in a workbook. The names are released, so
# a new one goes last.
_COLUMN_WIDTHS = {
    "severity": 9,
    "check": 22,
    "problem": 36,
    "layer": 26,
    "ids": 40,
    "message": 80,
    "how_to_mend": 56,
    "latitude": 12,
    "longitude": 13,
    "harm": 14,
    "addresses": 10,
    "cause": 40,
    "effect": 60,
}
# A GeoPackage has geometry in place of the coordinates.
_GEOPACKAGE_COLUMNS = [name for name in _COLUMN_WIDTHS if name not in ("latitude", "longitude")]

# Excel allows 32,767 characters in a cell.
_MAX_CELL_LENGTH = 30_000


class _GeoPackageLayer(NamedTuple):
    """A layer holds one type of geometry, so findings are divided among layers by their shapes."""

    name: str
    geometry_type: str
    make_multipart: Callable[[Any], Geometry]


_POINT_DIMENSION = 0
_LAYER_OF_DIMENSION = {
    _POINT_DIMENSION: _GeoPackageLayer("findings_points", "MultiPoint", shapely.multipoints),
    1: _GeoPackageLayer("findings_lines", "MultiLineString", shapely.multilinestrings),
    2: _GeoPackageLayer("findings_areas", "MultiPolygon", shapely.multipolygons),
}
_LAYER_WITHOUT_GEOMETRY = "findings_without_place"


def refuse_unwritable(paths: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Raise InputError if a report cannot be written, or would replace one of the inputs.

    Call this before the checks run, so that a mistyped name does not waste a long run.
    """
    input_paths = {path.resolve() for path in inputs if path}
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"{path}: a report's name must end in {', '.join(_SUFFIXES)}")
        if not path.parent.is_dir():
            raise InputError(f"{path.parent}: no such folder")
        if _would_replace_input(path, input_paths):
            raise InputError(
                f"{path} is among the files being read; give the report another name or folder"
            )


def _would_replace_input(path: Path, input_paths: set[Path]) -> bool:
    resolved = path.resolve()
    if resolved in input_paths:
        return True
    # Any file in a folder that is being read may be data, except for a web page.
    is_in_input_folder = not input_paths.isdisjoint(resolved.parents)
    return is_in_input_folder and path.exists() and path.suffix != ".html"


def write_report(
    path: Path,
    title: str,
    report: Report,
    as_json: Any,
    snapshot: Snapshot,
    sources: list[StoredSource],
) -> None:
    """Write a report to a path that `refuse_unwritable` has passed.

    A .json file holds `as_json`, which is what the command's `--json` prints. The other formats are
    made from `report`, with shapes looked up in `sources`. Only the web page uses `title` and
    `snapshot`. An existing file is replaced only once the new one is complete.
    """
    suffix = path.suffix.lower()
    with draft_folder(path) as folder:
        draft = folder / f"report{suffix}"
        if suffix == ".json":
            draft.write_text(json.dumps(as_json, indent=2), encoding="utf-8")
        elif suffix == ".html":
            report = replace(report, findings=list(with_shapes(report.findings, sources)))
            draft.write_text(render_page(title, report, snapshot, sources), "utf-8")
        else:
            write_rows(draft, with_shapes(report.findings, sources), more_columns={})
        move_into_place(draft, path)


def write_rows(path: Path, findings: Iterable[Finding], more_columns: dict[str, int]) -> None:
    """Write a row for each finding: as a GeoPackage, a workbook or CSV, by the path's suffix.

    `more_columns` names further text fields that the findings have, each with its column's width.
    """
    if path.suffix == ".gpkg":
        _write_geopackage(path, findings, list(more_columns))
    else:
        _write_table(path, findings, more_columns)


def _make_row(finding: Finding, more_columns: Iterable[str]) -> dict[str, str]:
    advice = advice_on(finding)
    latitude, longitude = position_of(finding)
    return {
        "severity": finding.severity,
        "check": finding.check,
        "problem": advice.title,
        "layer": finding.layer,
        "ids": " ".join(finding.ids)[:_MAX_CELL_LENGTH],
        "message": finding.message,
        "how_to_mend": advice.fix,
        "latitude": "" if latitude is None else str(latitude),
        "longitude": "" if longitude is None else str(longitude),
        "harm": finding.harm or "",
        "addresses": str(finding.addresses) if finding.harm else "",
        "cause": finding.cause,
        "effect": finding.effect,
        **{name: getattr(finding, name) for name in more_columns},
    }


def _write_table(path: Path, findings: Iterable[Finding], more_columns: dict[str, int]) -> None:
    widths = _COLUMN_WIDTHS | more_columns
    with table_writer(path, widths=tuple(widths.values())) as write_row:
        write_row(list(widths))
        for finding in findings:
            row = _make_row(finding, more_columns)
            write_row([row[name] for name in widths])


def _write_geopackage(path: Path, findings: Iterable[Finding], more_columns: list[str]) -> None:
    findings_by_dimension: dict[int | None, list[Finding]] = defaultdict(list)
    for finding in findings:
        findings_by_dimension[_dimension_of(finding)].append(finding)

    for dimension, layer in _LAYER_OF_DIMENSION.items():
        layer_findings = findings_by_dimension[dimension]
        # The layer of points is written even if it is empty, so that there is always a file.
        if not layer_findings and dimension != _POINT_DIMENSION:
            continue
        shapes = [shapely.from_wkt(finding.shape) for finding in layer_findings]
        wkb = [layer.make_multipart(shapely.get_parts(shape)).wkb for shape in shapes]
        table = _attribute_table(layer_findings, more_columns)
        pyogrio().write_arrow(
            table.append_column("geometry", pa.array(wkb, pa.binary())),
            path,
            layer=layer.name,
            geometry_name="geometry",
            geometry_type=layer.geometry_type,
            crs="EPSG:4326",
        )
    if findings_by_dimension[None]:
        table = _attribute_table(findings_by_dimension[None], more_columns)
        pyogrio().write_arrow(table, path, layer=_LAYER_WITHOUT_GEOMETRY)


def _dimension_of(finding: Finding) -> int | None:
    """Return 0 for points, 1 for lines, 2 for polygons, or None for a finding with no shape."""
    if not finding.shape:
        return None
    shape = shapely.from_wkt(finding.shape)
    return None if shape.is_empty else int(shapely.get_dimensions(shape))


def _attribute_table(findings: list[Finding], more_columns: list[str]) -> pa.Table:
    rows = [_make_row(finding, more_columns) for finding in findings]
    columns = {
        name: pa.array([row[name] for row in rows], pa.string())
        for name in [*_GEOPACKAGE_COLUMNS, *more_columns]
    }
    # As a number, it sorts rightly in a GIS.
    counts = [finding.addresses if finding.harm else None for finding in findings]
    return pa.table(columns | {"addresses": pa.array(counts, pa.int64())})
