"""Finding the features that each finding is about.

A layer's name and an id are not enough, because two counties may both have a layer "roads" with a
row 7. Most findings know their rows or their source. Those about the boundaries of all the sources
together know only ids, and their features are told apart by where they lie.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import DIMENSION, PLACE_LEVELS, SIDES, STREET_FIELDS, Kind, geometries
from ecrf.model.problems import MAX_IDS, Finding
from ecrf.quality.features import SOURCE_FIELD, FeatureFinding, Features
from ecrf.quality.harm.judge import JudgedFinding, SourceFinding
from ecrf.quality.roads import Sides
from ecrf.snapshot.stored_source import StoredSource

_ADDRESS_FIELDS = (
    *("number_prefix", "number", "number_suffix", "milepost", *STREET_FIELDS),
    *("building", "floor", "unit", "unit_type", "unit_value", "room"),
)
_LABEL_FIELDS = (*_ADDRESS_FIELDS, "landmark", "display_name", "peer", "alias", "standard_name")
# With its label and its place, these say which feature it is. Ids and dates are left out.
_IDENTITY_FIELDS = (
    *(f"{end}_number_{side}" for side in SIDES for end in ("from", "to")),
    *("service", "level", "centerline_id", "point_id"),
)
_AREA_NAME_FIELDS = (*PLACE_LEVELS, "esn")
_READ_FIELDS = ["id", "x", "y", "geometry", *_LABEL_FIELDS, *_IDENTITY_FIELDS, *_AREA_NAME_FIELDS]
# A finding's shape is simplified, so it may miss its features by this share of its perimeter.
_TOUCHING_SHARE = 1e-4
_TOUCHING_DEGREES = 1e-6


class Feature(NamedTuple):
    """A feature that some finding names."""

    source_id: str
    layer: str
    id: str
    label: str  # its address, street or name
    identity: str  # what it is, whatever its id and its row
    shape: Geometry | None


class _Reference(NamedTuple):
    source_id: str
    layer: str
    feature_id: str


def _describe(table: pa.Table, source_ids: list[str], layers: list[str]) -> Iterator[Feature]:
    """`source_ids` and `layers` have an entry for each row of the table."""
    features = Features(table)
    labels = features.join_fields(_LABEL_FIELDS)
    labels = pc.if_else(pc.equal(labels, ""), features.join_fields(_AREA_NAME_FIELDS), labels)
    identities = pc.binary_join_element_wise(labels, features.join_fields(_IDENTITY_FIELDS), " ")
    shapes = (
        shapely.points(table["x"], table["y"]) if features.has_field("x") else geometries(table)
    )
    texts = (column.to_pylist() for column in (table["id"], labels, pc.utf8_lower(identities)))
    return map(Feature, source_ids, layers, *texts, shapes)


class Subjects:
    """Reads the features of some findings, each layer at most once."""

    def __init__(self, judged: list[JudgedFinding], sources: list[StoredSource]) -> None:
        self._source_ids = [source.folder.name for source in sources]
        self._rows: dict[Features, dict[int, Feature]] = {}
        self._by_reference: dict[_Reference, list[Feature]] = defaultdict(list)
        self._by_id: dict[str, list[Feature]] = defaultdict(list)
        self._kinds_of_layer: dict[str, set[Kind]] = defaultdict(set)

        rows: dict[Features, set[int]] = defaultdict(set)
        ids_by_layer: dict[tuple[str, str], set[str]] = defaultdict(set)
        repeated_ids, polygon_ids = set[str](), set[str]()
        for finding, original in judged:
            if isinstance(original, FeatureFinding) and original.features is not None:
                rows[original.features].update(_rows_of(finding, original))
            elif isinstance(original, SourceFinding) and original.source:
                ids_by_layer[original.source.folder.name, finding.layer].update(finding.ids)
            else:
                ids = repeated_ids if finding.check == "duplicate-id" else polygon_ids
                ids.update(finding.ids)
        for features, wanted_rows in rows.items():
            self._read_rows(features, sorted(wanted_rows))
        for source in sources:
            for kind in Kind:
                anywhere = repeated_ids | polygon_ids if DIMENSION.get(kind) == 2 else repeated_ids
                self._read_layers(source, kind, ids_by_layer, anywhere)
            self._read_dropped(source)

    def _read_dropped(self, source: StoredSource) -> None:
        source_id = source.folder.name
        for layer, digests in source.dropped_digests().items():
            for feature_id, digest in digests.items():
                feature = Feature(source_id, layer, feature_id, "", identity=digest, shape=None)
                self._by_reference[_Reference(source_id, layer, feature_id)].append(feature)

    def _read_rows(self, features: Features, rows: list[int]) -> None:
        if isinstance(features, Sides):
            # Two segments may overlap on both sides, and the row order decides which is reported.
            table = features.roads.table.take(features.segment[rows])
        else:
            table = features.table.take(pa.array(rows, pa.int64()))
        source_ids = [self._source_ids[position] for position in table[SOURCE_FIELD].to_pylist()]
        described = _describe(table, source_ids, table["layer"].to_pylist())
        self._rows[features] = dict(zip(rows, described, strict=True))

    def _read_layers(
        self,
        source: StoredSource,
        kind: Kind,
        ids_by_layer: dict[tuple[str, str], set[str]],
        anywhere: set[str],
    ) -> None:
        source_id = source.folder.name
        names = [summary.name for summary in source.summaries if summary.kind == kind]
        if not anywhere and not any(ids_by_layer.get((source_id, name)) for name in names):
            return
        for layer in source.layers(kind, _READ_FIELDS):
            name = layer.summary.name
            self._kinds_of_layer[name].add(kind)
            if not len(layer.table):
                continue
            wanted = pa.array([*anywhere, *ids_by_layer.get((source_id, name), ())], pa.string())
            table = layer.table.filter(pc.is_in(layer.table["id"], wanted))
            for feature in _describe(table, [source_id] * len(table), [name] * len(table)):
                self._by_reference[_Reference(source_id, name, feature.id)].append(feature)
                if feature.id in anywhere:
                    self._by_id[feature.id].append(feature)

    def features_of(self, judged: JudgedFinding) -> list[Feature]:
        """Return the features that a finding names, as far as they were stored."""
        finding, original = judged
        if isinstance(original, FeatureFinding) and original.features is not None:
            return [self._rows[original.features][row] for row in _rows_of(finding, original)]
        ids = dict.fromkeys(finding.ids)
        if isinstance(original, SourceFinding) and original.source:
            source_id = original.source.folder.name
            references = (_Reference(source_id, finding.layer, each) for each in ids)
            return [each for ref in references for each in self._by_reference.get(ref, ())]
        if finding.check == "duplicate-id":
            return [feature for each in ids for feature in self._by_id[each]]
        shape = shapely.from_wkt(finding.shape) if finding.shape else None
        return [feature for each in ids for feature in self._polygons(each, finding, shape)]

    def _polygons(self, feature_id: str, finding: Finding, shape: Geometry | None) -> list[Feature]:
        """Of the polygons with an id, return those that best fit the finding."""
        kinds = self._kinds_of_layer[finding.layer]
        candidates = [
            each for each in self._by_id[feature_id] if kinds & self._kinds_of_layer[each.layer]
        ]
        if len({(each.source_id, each.layer) for each in candidates}) < 2:
            return candidates
        if shape is None or shape.is_empty:
            fitting = [each for each in candidates if each.label in finding.message]
        else:
            reach = shape.length * _TOUCHING_SHARE + _TOUCHING_DEGREES
            fitting = [each for each in candidates if shapely.dwithin(each.shape, shape, reach)]
        candidates = fitting or candidates
        return [each for each in candidates if each.layer == finding.layer] or candidates

    def sources_of(self, judged: JudgedFinding, features: list[Feature]) -> list[str]:
        """Return the ids of the sources that a finding belongs to.

        One that is about no feature, such as a missing layer, belongs to them all.
        """
        original = judged.original
        if isinstance(original, SourceFinding) and original.source:
            return [original.source.folder.name]
        if isinstance(original, FeatureFinding) and original.features is not None and not features:
            return [self._source_ids[original.features.value(SOURCE_FIELD, original.groups[0][0])]]
        return sorted({feature.source_id for feature in features}) or self._source_ids


def _rows_of(finding: Finding, original: FeatureFinding) -> list[int]:
    """Return the rows of the features that are still in a finding, which may be part of another."""
    assert original.features is not None
    if original.shape:
        rows = list(original.groups[0][:MAX_IDS])
        if len(rows) == 1:
            return rows
    else:
        rows = [group[0] for group in original.groups]
    listed = set(finding.ids)
    ids = original.features.table["id"].take(rows).to_pylist()
    return [row for row, feature_id in zip(rows, ids, strict=True) if feature_id in listed]
