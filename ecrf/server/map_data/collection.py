"""A collection: the parts of several sources, read as one list of features."""

import hashlib
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ecrf.model.layers import DIMENSION, FIELDS, TIME_FIELDS, Kind
from ecrf.server.map_data.parts import Filter, Part
from ecrf.snapshot.extents import Box, Rows

# A page ends early once its lines or polygons take this much as WKB, so that it is quick to write.
MAX_PAGE_GEOMETRY_BYTES = 1 << 20
# Each client that is reading pages has one filter.
_CACHED_FILTERS = 16
_FEATURE_ID = re.compile(r"(?P<prefix>[0-9a-f]{10})-(?P<key>[0-9a-f]{16})")
_GEOMETRY_TYPES = ("Point", "LineString", "Polygon")  # by dimension

# This property names the source of each feature. It is the only one that is in no part.
SOURCE_PROPERTY = "source"
# GDAL and QGIS take a property named `id` for the feature's id, which the source's own id is not.
_PROPERTY_OF_COLUMN = {"id": "id_in_source"}


class Member(NamedTuple):
    """A part, and the source that it is from."""

    source_name: str
    source_id: str
    shown_name: str  # the name that clients are given
    part: Part

    @property
    def id_prefix(self) -> str:
        """The start of each feature's id. It keeps apart two sources that use the same ids."""
        return hashlib.sha256(self.source_name.encode(errors="replace")).hexdigest()[:10]

    def feature_ids(self, rows: Rows) -> list[str]:
        prefix = self.id_prefix
        return [f"{prefix}-{key:016x}" for key in self.part.keys[rows].tolist()]


class MemberRows(NamedTuple):
    """Some features of one part."""

    member: Member
    rows: Rows


class Page(NamedTuple):
    contents: list[MemberRows]
    number_matched: int

    @property
    def number_returned(self) -> int:
        return sum(len(each.rows) for each in self.contents)


class Property(NamedTuple):
    """A property of a collection's features, and the column of the parts that holds it."""

    name: str
    column: str
    json_type: str

    @property
    def is_time(self) -> bool:
        return self.column in TIME_FIELDS


def _json_type(arrow_type: pa.DataType) -> str:
    """The only floats among the fields are times, which are written as text."""
    if pa.types.is_boolean(arrow_type):
        return "boolean"
    return "integer" if pa.types.is_integer(arrow_type) else "string"


class Collection:
    """The features of one kind, or the boundaries of one service, from every source."""

    def __init__(self, members: list[Member]) -> None:
        self._members = members
        self._parts = [member.part for member in members]
        self.id = self._parts[0].collection_id
        self.title = self._parts[0].title
        self.kind = Kind(self._parts[0].kind)
        # This is the same on every replica, and changes only with the collection's own sources.
        sources = [(member.source_name, member.source_id) for member in members]
        self.edition = hashlib.sha256(repr(sources).encode()).hexdigest()[:12]
        self._cached_counts = lru_cache(maxsize=_CACHED_FILTERS)(self._count_by_block)

    @property
    def source_names(self) -> list[str]:
        return [member.shown_name for member in self._members]

    @cached_property
    def properties(self) -> list[Property]:
        """The fields that any of the sources fills, in their canonical order."""
        types = {field.name: field.type for part in self._parts for field in part.columns.schema}
        return [
            *(
                Property(_PROPERTY_OF_COLUMN.get(name, name), name, _json_type(types[name]))
                for name in (*FIELDS[self.kind], "layer")
                if name in types
            ),
            Property(SOURCE_PROPERTY, SOURCE_PROPERTY, "string"),
        ]

    @cached_property
    def geometry_type(self) -> str | None:
        """The GeoJSON type of every feature. A GIS holds only one type in a layer."""
        if self.kind not in DIMENSION:
            return None
        is_multipart = any(part.has_multipart_shapes for part in self._parts)
        return ("Multi" if is_multipart else "") + _GEOMETRY_TYPES[DIMENSION[self.kind]]

    @cached_property
    def extent(self) -> Box | None:
        extents = [extent for part in self._parts if (extent := part.extent)]
        if not extents:
            return None
        wests, souths, easts, norths = zip(*extents, strict=True)
        return min(wests), min(souths), max(easts), max(norths)

    @cached_property
    def first_effective(self) -> float:
        return min(part.first_effective for part in self._parts)

    @cached_property
    def last_expiry(self) -> float:
        return max(part.last_expiry for part in self._parts)

    def find(self, feature_id: str) -> MemberRows | None:
        """Return the feature with this id, whether or not it is in force."""
        if parsed := _FEATURE_ID.fullmatch(feature_id):
            for member in self._members:
                if member.id_prefix == parsed["prefix"]:
                    row = member.part.row_of(int(parsed["key"], 16))
                    if row is not None:
                        return MemberRows(member, np.array([row]))
        return None

    def page(self, wanted: Filter, offset: int, limit: int) -> Page:
        """Return up to `limit` of the matching features, after the first `offset` of them."""
        contents = []
        bytes_left = MAX_PAGE_GEOMETRY_BYTES
        for member, rows in self._matches_between(wanted, offset, offset + limit):
            sizes = member.part.geometry_bytes(rows)
            # The feature that passes the limit is kept, so that no page is empty.
            contents.append(MemberRows(member, rows[sizes.cumsum() - sizes < bytes_left]))
            bytes_left -= int(sizes.sum())
            if bytes_left <= 0:
                break
        number_matched = sum(int(counts.sum()) for counts in self._cached_counts(wanted))
        return Page(contents, number_matched)

    def _count_by_block(self, wanted: Filter) -> list[NDArray[np.intp]]:
        return [part.count_by_block(wanted) for part in self._parts]

    def _matches_between(self, wanted: Filter, start: int, stop: int) -> Iterator[MemberRows]:
        """Yield the matches whose positions among all matches are from `start` up to `stop`."""
        passed = 0
        for member, counts in zip(self._members, self._cached_counts(wanted), strict=True):
            block_stops = passed + counts.cumsum()
            block_starts = block_stops - counts
            blocks = np.flatnonzero((counts > 0) & (block_starts < stop) & (start < block_stops))
            if len(blocks):
                first = int(block_starts[blocks[0]])
                rows = member.part.matching_rows(blocks, wanted)
                yield MemberRows(member, rows[max(0, start - first) : stop - first])
            passed = int(block_stops[-1])
