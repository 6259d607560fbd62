"""A layer as a source holds it, before any profile is applied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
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


class CodedColumn(NamedTuple):
    """The ways in which a profile may write each row's value in a field that has a domain."""

    codes: pa.Array
    # These two are null if the domain lacks the code, or if the name is also one of its codes.
    names: pa.Array
    plain_names: pa.Array  # "Avenue", where the name is "3 - Avenue"
    # What a URI template takes. It is the code, unless GDAL itself gives the field's names.
    in_uris: pa.Array

    @property
    def spellings(self) -> tuple[pa.Array, ...]:
        return self.codes, self.names, self.plain_names

    def take(self, positions: Any) -> "CodedColumn":
        return CodedColumn(*(values.take(positions) for values in self))


@dataclass(frozen=True)
class Features:
    """The content of a layer, in its own projection. A plain table has no `geometry` or `xy`."""

    attributes: pa.Table
    ids: pa.Array  # what the user's own tools call each row: a feature id, key or line number
    geometry: NDArray[Any] | None  # shapely geometries, with None where a feature has none
    xy: Coordinates | None = None  # instead of `geometry`, if every feature is a plain point
    coded: Mapping[str, CodedColumn] = field(default_factory=dict)  # by field

    def take(self, positions: NDArray[np.int64]) -> "Features":
        """Return the features at the given positions."""
        return Features(
            attributes=self.attributes.take(positions),
            ids=self.ids.take(positions),
            geometry=None if self.geometry is None else self.geometry[positions],
            xy=None if self.xy is None else Coordinates(self.xy.x[positions], self.xy.y[positions]),
            coded={name: column.take(positions) for name, column in self.coded.items()},
        )


@dataclass(frozen=True)
class RawLayer:
    """What is known of a layer without reading its features, and a function that reads them.

    `read` takes the fields that are wanted, and the text's encoding if the user gave one. It
    raises InputError if the layer cannot be read whole.

    A reader that can pick out features without holding them all also gives `read_at`, which takes
    their positions in ascending order, and returns every field.
    """

    name: str
    file: str  # what the user calls the file, or the name of a polled source
    fields: tuple[str, ...]
    count: int
    dimension: int | None  # None for a table, or for an empty layer of no declared type
    crs: str | None
    read: Callable[[list[str], str | None], Features]
    read_at: Callable[[NDArray[np.int64]], Features] | None = None

    @property
    def label(self) -> str:
        """How messages name the layer."""
        return f"{self.file}: layer {self.name}"

    def sample(self, limit: int) -> Features:
        """Return every field and the geometry of up to `limit` features from all over the layer.

        The same layer always gives the same sample. Raises InputError, as `read` does.
        """
        if self.read_at:
            return self.read_at(spread_positions(self.count, limit))
        features = self.read(list(self.fields), None)
        return features.take(spread_positions(len(features.ids), limit))


def spread_positions(count: int, limit: int) -> NDArray[np.int64]:
    """Cut `count` rows into `limit` equal stretches, and choose one position in each.

    A fixed step could fall in time with the data, and pick only the even side of every street.
    """
    if count <= limit:
        return np.arange(count, dtype=np.int64)
    edges = np.arange(limit + 1, dtype=np.int64) * count // max(limit, 1)
    # Unlike the methods of `Generator`, a bit generator is the same in every version of numpy.
    noise = (np.random.PCG64(0).random_raw(limit) >> np.uint64(1)).astype(np.int64)
    positions: NDArray[np.int64] = edges[:-1] + noise % np.diff(edges)
    return positions


def commonest_dimension(shapes: NDArray[Any]) -> int | None:
    """Return the dimension that most of the shapes have, or None if there are no shapes."""
    dimensions = shapely.get_dimensions(shapes)
    known = dimensions[dimensions >= 0]
    return int(np.bincount(known).argmax()) if len(known) else None
