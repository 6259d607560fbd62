"""Writing a report in the format that its file's name asks for."""

import json
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import shapely

from ecrf.model.problems import Finding, InputError
from ecrf.quality.report import Report, advice_for, position_of
from ecrf.quality.reports.page import page
from ecrf.quality.reports.placing import placed
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.gdal import pyogrio
from ecrf.sources.table_writer import table_writer

_SUFFIXES = (".html", ".xlsx", ".csv", ".gpkg", ".json")
_COLUMNS = (
    "severity",
    "check",
    "problem",
    "layer",
    "ids",
    "message",
    "how_to_mend",
    "latitude",
    "longitude",
)
_LAYERS = (
    ("points", shapely.multipoints),
    ("lines", shapely.multilinestrings),
    ("areas", shapely.multipolygons),
)
_LONGEST_CELL = 30_000


def refuse_unwritable(paths: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Before the work is done, not after."""
    taken = {path.resolve() for path in inputs if path}
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"{path}: a report's name must end in {', '.join(_SUFFIXES)}")
        if not path.parent.is_dir():
            raise InputError(f"{path.parent}: no such folder")
        if path.resolve() in taken or (
            path.exists() and taken & set(path.resolve().parents) and path.suffix != ".html"
        ):
            raise InputError(f"{path} is among the files being read, and is not replaced")


def _row(finding: Finding) -> list[str]:
    title, mend = advice_for(finding.check)
    position = ("" if value is None else str(value) for value in position_of(finding))
    ids = " ".join(finding.ids)[:_LONGEST_CELL]
    return [
        finding.severity,
        finding.check,
        title,
        finding.layer,
        ids,
        finding.message,
        mend,
        *position,
    ]


def _write_geopackage(path: Path, findings: list[Finding]) -> None:
    shapes = shapely.from_wkt([finding.shape or None for finding in findings]) if findings else []
    dimensions = [
        -1 if shape is None or shape.is_empty else shapely.get_dimensions(shape) for shape in shapes
    ]
    for dimension, (name, collect) in (*enumerate(_LAYERS), (-1, ("without_place", None))):
        own = [at for at, found in enumerate(dimensions) if found == dimension]
        rows = [_row(findings[at]) for at in own]
        columns = {
            c: pa.array([row[at] for row in rows], pa.string())
            for at, c in enumerate(_COLUMNS[:-2])
        }
        options = {}
        if collect:
            drawn = [collect(shapely.get_parts(shapes[at])).wkb for at in own]
            columns["geometry"] = pa.array(drawn, pa.binary())
            kind = ("MultiPoint", "MultiLineString", "MultiPolygon")[dimension]
            options = {"geometry_name": "geometry", "geometry_type": kind, "crs": "EPSG:4326"}
        if own or dimension == 0:
            pyogrio().write_arrow(pa.table(columns), path, layer=f"findings_{name}", **options)


def write_report(
    path: Path,
    title: str,
    report: Report,
    as_json: Any,
    snapshot: Snapshot,
    sources: list[StoredSource],
) -> None:
    suffix = path.suffix.lower()
    with TemporaryDirectory(prefix=".ecrf-", dir=path.parent) as folder:
        draft, findings = Path(folder) / f"report{suffix}", placed(report.findings, sources)
        if suffix == ".json":
            draft.write_text(json.dumps(as_json, indent=2))
        elif suffix == ".html":
            draft.write_text(
                page(title, replace(report, findings=list(findings)), snapshot, sources), "utf-8"
            )
        elif suffix == ".gpkg":
            _write_geopackage(draft, list(findings))
        else:
            with table_writer(draft, widths=(9, 22, 36, 26, 40, 80, 56, 12, 13)) as write:
                for row in (_COLUMNS, *map(_row, findings)):
                    write(row)
        shutil.move(draft, path)
