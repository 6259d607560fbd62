"""Checks for ids and addresses that occur more than once."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import POINT_FIELDS, Kind, merge_layers
from ecrf.model.problems import Finding
from ecrf.quality.arrays import BLANK_HASH, find_repeats
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.features import Features
from lvf.index.fingerprints import combine_hashes
from lvf.text.keys import qualifier

# The fields that tell apart two addresses with the same street and number, such as the unit.
_DETAIL_FIELDS = tuple(
    field
    for field in POINT_FIELDS
    if field not in ("number", "landmark", "site", "postal_code_extension", "place_type")
)


def find_duplicate_ids(context: CheckContext) -> Iterator[Finding]:
    """Find ids that several features have, in any layers or sources (Missouri section 13.2)."""
    table = _read_all_ids(context)
    # An id of digits alone is taken for a row number, which other layers rightly use too.
    table = table.filter(pc.invert(pc.utf8_is_digit(table["id"])))
    id_codes = table["id"].combine_chunks().dictionary_encode().indices.to_numpy()
    for rows in find_repeats(id_codes):
        layers = list(dict.fromkeys(table["layer"].take(rows).to_pylist()))
        yield Finding(
            check="duplicate-id",
            severity="critical",
            layer=layers[0],
            message=f"{len(rows)} features of {' and '.join(layers)} have this id",
            ids=(table["id"][rows[0]].as_py(),),
        )


def _read_all_ids(context: CheckContext) -> pa.Table:
    """Return the `id` and `layer` of every feature, whether or not it is in force."""
    # One layer of zones can be read once for each service. Keyed by its origin, it counts once.
    tables_by_origin = {}
    for source in context.sources:
        for kind in Kind:
            for layer in source.layers(kind, ["id"]):
                if len(layer.table):
                    origin = (source.folder, layer.summary.file, layer.summary.name)
                    tables_by_origin[origin] = merge_layers([layer], kind)
    if not tables_by_origin:
        return pa.table({"id": pa.array([], pa.string())})
    return pa.concat_tables(list(tables_by_origin.values()))


def find_duplicate_addresses(context: CheckContext) -> Iterator[Finding]:
    """Find address points with the same address in the same zone (Missouri section 13.4)."""
    points = context.points
    numbers = points.numbers("number")
    # A landmark's name identifies a point only if the point has no number.
    names = np.where(numbers < 0, points.keys("landmark", "site"), BLANK_HASH)
    addresses = combine_hashes(
        points.street, points.zone, numbers, points.keys(*_DETAIL_FIELDS), names
    )

    # Keys are lossy: Town of Ash has the key of Village of Ash, and Lot 5 that of Apartment 5.
    groups = find_repeats(addresses)
    groups = _split_groups(groups, lambda row: _town_title(points, row))
    groups = _split_groups(groups, lambda row: _unit_type(points, row))

    yield from points.group_findings(
        check="duplicate-address",
        severity="critical",
        groups=groups,
        message=lambda *rows: f"{points.describe(rows[0])} occurs {len(rows)} times",
    )


def _town_title(points: Features, row: int) -> str:
    """Return a word such as "village", or "" if the point's town has no title."""
    return qualifier("A3", points.value("municipality", row) or "")


def _unit_type(points: Features, row: int) -> str:
    """Return the type of the point's unit, or "" if it has none or only the general "unit"."""
    parts = [points.value(field, row) for field in ("unit_type", "unit_value", "unit")]
    unit_type = qualifier("UNIT", " ".join(part for part in parts if part))
    return "" if unit_type == "unit" else unit_type


def _split_groups(groups: list[list[int]], label_of: Callable[[int], str]) -> list[list[int]]:
    """Split each group of rows by their labels, and keep the parts that still have several rows.

    A row whose label is blank could be any of the others, so it goes in every part.
    """
    parts = []
    for group in groups:
        rows_by_label = defaultdict(list)
        for row in group:
            rows_by_label[label_of(row)].append(row)
        unlabelled = rows_by_label.pop("", [])
        if rows_by_label:
            parts += [sorted(rows + unlabelled) for rows in rows_by_label.values()]
        else:
            parts.append(group)
    return [part for part in parts if len(part) > 1]
