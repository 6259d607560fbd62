"""Reading a layer as the server would, to show what comes of it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ecrf.model.layers import (
    ELEMENT_OF_FIELD,
    SIDES,
    STREET_FIELDS,
    Kind,
    Layer,
    column,
    merge_layers,
)
from ecrf.model.problems import DROPPED_PREFIX, InputError
from ecrf.snapshot.compile.addresses import compile_ranges
from ecrf.sources.column_values import present
from ecrf.sources.load import OpenSource
from ecrf.sources.raw_layer import spread_positions
from ecrf.sources.schema.recognize import Reading
from lvf.book import AddressBook
from lvf.index.addresses import AddressIndex
from lvf.text.elements import one_line

EXAMPLE_COUNT = 3
_POINTS_TRIED = 1000
_MIN_POINTS_TRIED = 50
_MAX_AGENCIES_SHOWN = 4

Row = dict[str, Any]


@dataclass
class Trial:
    """The outcome of reading one layer."""

    usable: int = 0
    error: str | None = None  # why the layer as a whole cannot be used
    examples: list[str] = field(default_factory=list)
    # For each reason why features are left out, how many are.
    left_out: Counter[str] = field(default_factory=Counter)
    agencies: dict[str, Counter[str]] = field(default_factory=dict)  # by the service's name
    uris: Counter[str] = field(default_factory=Counter)  # for boundaries, of all services
    lacks_postal_city: bool = False  # for address points
    without_uri: int = 0  # for boundaries, how many name an agency but cannot route to it
    agencies_without_uri: set[str] = field(default_factory=set)  # of any service
    with_range: int | None = None  # for centerlines, how many have a range
    # For address points, how many were looked up in the centerlines, and how many were in a range.
    points_tried: int = 0
    points_in_range: int = 0
    kept: list[Layer] = field(default_factory=list)  # the centerlines, or a sample of the points

    @property
    def has_few_points_in_range(self) -> bool:
        return self.points_in_range < self.points_tried / 2


def try_readings(readings: list[Reading], source: OpenSource) -> Trial | None:
    """Return None for a layer that is declared unused."""
    readings = [reading for reading in readings if reading.rule.kind != Kind.UNUSED]
    if not readings:
        return None
    trial = Trial()
    try:
        converted = [each for reading in readings for each in source.convert(reading)]
    except InputError as error:
        trial.error = str(error)
        return trial
    for layer, _ in converted:
        _describe(trial, layer)
    # A zone layer is read once for each service, and a zone is of use if it has any of them.
    best = max(converted, key=lambda each: each.layer.summary.used)
    trial.usable = best.layer.summary.used
    if best.layer.summary.kind == Kind.BOUNDARIES:
        # The config can give an agency its URI, but not a polygon its agency.
        tables = [each.layer.table for each in converted]
        named = max(len(column(table, "display_name").drop_null()) for table in tables)
        if named < trial.usable:
            trial.left_out["it has no URI, name or agency id"] = trial.usable - named
        trial.usable, trial.without_uri = named, _count_without_uri(tables)
        trial.examples = describe_agencies([trial])
    for finding in best.findings:
        if finding.message.startswith(DROPPED_PREFIX):
            # A finding with no ids is about the layer as a whole.
            count = finding.count if finding.ids else best.layer.summary.reported
            trial.left_out[finding.message.removeprefix(DROPPED_PREFIX)] += count
    return trial


def _count_without_uri(tables: list[pa.Table]) -> int:
    """Count the features that name an agency with no URI, in the table of any of their services."""
    ids: Counter[str] = Counter()
    for table in tables:
        has_no_uri = present(column(table, "display_name")) & ~present(column(table, "uri"))
        ids |= Counter(column(table, "id").filter(has_no_uri).to_pylist())
    return ids.total()


def _describe(trial: Trial, layer: Layer) -> None:
    table = layer.table
    match layer.summary.kind:
        case Kind.ADDRESS_POINTS:
            trial.examples += [one_line(_elements(row)) for row in _example_rows(table)]
            trial.lacks_postal_city = not present(column(table, "postal_community")).any()
            sample = table.take(spread_positions(len(table), _POINTS_TRIED))
            trial.kept.append(Layer(layer.summary, sample))
        case Kind.CENTERLINES:
            left, right = (present(column(table, f"from_number_{side}")) for side in SIDES)
            trial.with_range = int((left | right).sum())
            shown = table.filter(left | right) if trial.with_range else table
            trial.examples += map(_describe_centerline, _example_rows(shown))
            trial.kept.append(layer)
        case Kind.BOUNDARIES:
            service = "psap" if layer.summary.service == "sos" else layer.summary.service
            names = column(table, "display_name").drop_null().to_pylist()
            trial.agencies.setdefault(service or "agencies", Counter()).update(names)
            uris = column(table, "uri")
            trial.uris.update(uris.drop_null().to_pylist())
            unreachable = column(table, "display_name").filter(uris.is_null())
            trial.agencies_without_uri.update(unreachable.drop_null().to_pylist())


def describe_agencies(trials: list[Trial]) -> list[str]:
    """Return a line for each service, with the agencies that have the most polygons."""
    lines = []
    for service in dict.fromkeys(service for trial in trials for service in trial.agencies):
        agencies = sum((trial.agencies.get(service, Counter()) for trial in trials), Counter[str]())
        names = [name for name, _ in agencies.most_common(_MAX_AGENCIES_SHOWN)]
        if len(agencies) > len(names):
            names.append(f"and {len(agencies) - len(names):,} more")
        if names:
            lines.append(f"{service}: {', '.join(names)}")
    return lines


def _example_rows(table: pa.Table) -> list[Row]:
    """Choose the fullest of some rows, since a mistake in a rare part shows only in those."""
    rows: list[Row] = table.take(spread_positions(len(table), 300)).to_pylist()
    chosen: list[Row] = []
    shown: set[str] = set()
    while rows and len(chosen) < EXAMPLE_COUNT:
        # Among rows that show nothing new, the choice moves on through the layer.
        start = len(rows) * len(chosen) // EXAMPLE_COUNT
        rows = rows[start:] + rows[:start]
        new_parts = [len(_elements(row).keys() - shown) for row in rows]
        chosen.append(rows.pop(int(np.argmax(new_parts))))
        shown |= _elements(chosen[-1]).keys()
    return chosen


def _elements(row: Row, side: str = "") -> dict[str, str]:
    values = {name.removesuffix(f"_{side}"): value for name, value in row.items()}
    return {
        element: str(values[name])
        for name, element in ELEMENT_OF_FIELD.items()
        if values.get(name) is not None
    }


def _describe_range(row: Row, side: str) -> str:
    start, end = row[f"from_number_{side}"], row[f"to_number_{side}"]
    prefix = row.get(f"number_prefix_{side}")
    return f"{prefix}{start} to {prefix}{end}" if prefix else f"{start}-{end}"


def _describe_centerline(row: Row) -> str:
    sides = [side for side in SIDES if row.get(f"from_number_{side}") is not None]
    ranges = [f"{side} {_describe_range(row, side)}" for side in sides]
    elements = _elements(row, sides[0] if sides else "left")
    elements.pop("HNP", None)
    return f"{one_line(elements)} ({', '.join(ranges) or 'no range'})"


def count_points_in_ranges(trials: list[Trial]) -> None:
    """Look up a sample of each layer's points in all the centerlines, with the real matcher."""
    layers = [layer for trial in trials for layer in trial.kept]
    with_points = [each for each in trials if len(merge_layers(each.kept, Kind.ADDRESS_POINTS))]
    if with_points and any(trial.with_range for trial in trials):
        book = AddressBook([AddressIndex(compile_ranges(merge_layers(layers, Kind.CENTERLINES)))])
        limit = max(_MIN_POINTS_TRIED, _POINTS_TRIED // len(with_points))
        for trial in with_points:
            points = merge_layers(trial.kept, Kind.ADDRESS_POINTS)
            rows = points.take(spread_positions(len(points), limit)).to_pylist()
            trial.points_tried = len(rows)
            trial.points_in_range = sum(_is_in_a_range(book, row) for row in rows)
    for trial in trials:
        trial.kept = []


def _is_in_a_range(book: AddressBook, point: Row) -> bool:
    """Places are left out, since points and roads often differ in which of them they carry."""
    names = (*STREET_FIELDS, "number_prefix", "number")
    match = book.search(_elements({name: point.get(name) for name in names}))
    return match.precision == "range" and any(each.is_faultless for each in match.selected)
