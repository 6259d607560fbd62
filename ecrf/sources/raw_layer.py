"""A layer as a source holds it, before any profile is applied."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

# The dimensions of geometry, as shapely and `ecrf.model.layers.DIMENSION` count them.
POINTS = 0
LINES = 1
POLYGONS = 2


class Coordinates(NamedTuple):
    x: NDArray[Any]
    y: NDArray[Any]


@dataclass(frozen=True)
class Features:
    """The content of a layer, in its own projection. A plain table has no `geometry` or `xy`."""

    attributes: pa.Table
    ids: pa.Array  # what the user's own tools call each row: a feature id, key or line number
    geometry: NDArray[Any] | None  # shapely geometries, with None where a feature has none
    xy: Coordinates | None = None  # instead of `geometry`, if every feature is a plain point


@dataclass(frozen=True)
class RawLayer:
    """What is known of a layer without reading its features, and a function that reads them.

    `read` takes the fields that are wanted, and the text's encoding if the user gave one. It
    raises InputError if the layer cannot be read whole.
    """

    name: str
    file: str  # what the user calls the file, or the name of a polled source
    fields: tuple[str, ...]
    count: int
    dimension: int | None  # None for a table, or for an empty layer of no declared type
    crs: str | None
    read: Callable[[list[str], str | None], Features]

    @property
    def label(self) -> str:
        """How messages name the layer."""
        return f"{self.file}: layer {self.name}"


def commonest_dimension(shapes: NDArray[Any]) -> int | None:
    """Return the dimension that most of the shapes have, or None if there are no shapes."""
    dimensions = shapely.get_dimensions(shapes)
    known = dimensions[dimensions >= 0]
    return int(np.bincount(known).argmax()) if len(known) else None
