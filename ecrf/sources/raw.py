"""A layer as a source holds it, before any profile is applied."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray


@dataclass(frozen=True)
class Features:
    attributes: pa.Table
    ids: pa.Array  # what the user's own tools call each row
    geometry: NDArray[Any] | None  # shapely geometries, None where a feature has none
    xy: tuple[Any, Any] | None = None  # instead of `geometry`, where all are plain points


@dataclass(frozen=True)
class RawLayer:
    name: str
    file: str
    fields: tuple[str, ...]
    count: int
    dimension: int | None  # 0 points, 1 lines, 2 polygons; None for a table or an empty layer
    crs: str | None
    # Takes the fields wanted and the encoding, if the user gave one.
    read: Callable[[list[str], str | None], Features]

    @property
    def label(self) -> str:
        return f"{self.file}: layer {self.name}"
