"""The checks on paging by position, as OGC API Features and WFS do it.

A server that sorts its features differently for each page repeats some and passes over others, and
may do just the same in a second read. So a second read ends its pages at other places.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import shapely

from ecrf.sources.readers.feeds.consistent import ReadSpoilt
from ecrf.sources.readers.feeds.download import DownloadedLayer, Pages
from ecrf.sources.readers.feeds.shapes import Shapes

# Servers lower this to their own limit.
PAGE_SIZE = 2000
# GeoServer's are "fid-" and three hexadecimal numbers, any of which may be negative.
_INVENTED_ID = re.compile(r"fid--|\bfid-[-_0-9a-f]{8,}$")


class RepeatedPage(ReadSpoilt):
    """The server sent the same page again, so it does not heed the position that is asked for."""


class PagedLayer:
    """Collects one read of a layer, and raises ReadSpoilt if its pages do not fit together."""

    def __init__(self, layer_id: str, fields: Sequence[str] = ()) -> None:
        self.name = without_prefix(layer_id)
        self._layer_id = layer_id
        self.page_count = 0
        self.stated_count: int | None = None  # how many features the server says that there are
        self._largest_page = 0
        self._pages = Pages(fields)
        self._ids: list[str | None] = []
        self._hashes: list[bytes] = []
        self._seen: set[bytes] = set()

    @property
    def count(self) -> int:
        return self._pages.count

    @property
    def is_counted(self) -> bool:
        """A number below that of the features which came is no count of the layer."""
        return self.stated_count is not None and self.stated_count >= self.count

    @property
    def other_page_size(self) -> int:
        """A size with which the next read ends its pages at other places than this one did."""
        return max(1, self._largest_page - 1)

    def add(
        self, ids: Sequence[str | None], rows: Sequence[Mapping[str, Any]], shapes: Shapes
    ) -> None:
        """Add a page that is not empty. An id is None if the server gave none."""
        features = zip(ids, rows, shapely.to_wkb(shapes, byte_order=1), strict=True)
        hashes = [
            hashlib.blake2b(repr((id_, sorted(row.items()), wkb)).encode(), digest_size=16).digest()
            for id_, row, wkb in features
        ]
        if len(rows) >= self._largest_page and self._seen.issuperset(hashes):
            raise RepeatedPage(f"layer {self.name} gave the same page twice")
        # An id alone may come twice, since servers take ids from columns that are not unique.
        for id_, each in zip(ids, hashes, strict=True):
            if id_ is not None and each in self._seen:
                raise ReadSpoilt(f"layer {self.name} gave feature {id_} twice")
        self._seen.update(hashes)
        self._ids += ids
        self._hashes += hashes
        self._pages.add(rows, shapes)
        self.page_count += 1
        self._largest_page = max(self._largest_page, len(rows))

    def note_stated_count(self, number_matched: Any) -> None:
        """Take a page's `numberMatched`, which may be missing or "unknown".

        Some servers count only up to their limit, or only the features that are left. So the
        largest number is a floor, and never a reason to stop.
        """
        if str(number_matched).isdecimal():
            self.stated_count = max(self.stated_count or 0, int(number_matched))

    def finish(self, crs: str | None) -> DownloadedLayer:
        """Return the features in order of id. Without ids, they are numbered in a fixed order."""
        if self.count < (self.stated_count or 0):
            raise ReadSpoilt(
                f"layer {self.name} gave only {self.count:,} of its {self.stated_count:,} features"
            )
        ids = [id_ or "" for id_ in self._ids]
        # Shorter ids come first, so that numbers are in their own order.
        order = sorted(range(self.count), key=lambda at: (len(ids[at]), ids[at], self._hashes[at]))
        sorted_ids = [ids[at] or str(number) for number, at in enumerate(order, start=1)]
        layer = self._pages.finish(self.name, pa.array(sorted_ids, pa.string()), order, crs)
        return replace(layer, part=self._layer_id, is_counted=self.is_counted)


def without_prefix(layer_id: str) -> str:
    """Servers put a namespace before each name, as in ng911:RoadCenterLine."""
    return layer_id.rpartition(":")[2]


def lasting_id(feature_id: object) -> str | None:
    """Return a feature's id as text. GeoServer invents new ones whenever a view has no key."""
    return None if feature_id is None or _INVENTED_ID.search(str(feature_id)) else str(feature_id)
