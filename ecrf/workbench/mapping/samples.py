"""Describing a layer for the form: its columns, and the commonest values of each."""

from dataclasses import dataclass

from ecrf.model.problems import InputError
from ecrf.sources.drafting.samples import Column, make_sample, sample_size
from ecrf.sources.raw_layer import POLYGONS, RawLayer
from ecrf.sources.schema.source_fields import find_coordinate_columns

# The page offers these values for replacing and filtering. It lists a boundary layer's agencies
# from them, so polygons get more. A source of many layers gets few, to keep its form small.
_MAX_VALUES = 25
_MAX_POLYGON_VALUES = 150
_MAX_VALUES_OF_MANY_LAYERS = 5
_MANY_LAYERS = 40
_MAX_VALUE_LENGTH = 200


@dataclass(frozen=True)
class SampledColumn:
    name: str
    values: list[str]  # the commonest first
    distinct: int
    filled: float  # the share of the sampled rows that have a value


@dataclass(frozen=True)
class SampledLayer:
    name: str
    file: str
    count: int
    dimension: int | None
    lacks_projection: bool
    has_coordinate_columns: bool
    columns: list[SampledColumn]
    error: str | None  # why its features cannot be read


def sample_layer(layer: RawLayer, layer_count: int) -> SampledLayer:
    """`layer_count` is how many layers the source has."""
    limit = _MAX_POLYGON_VALUES if layer.dimension == POLYGONS else _MAX_VALUES
    if layer_count > _MANY_LAYERS:
        limit = _MAX_VALUES_OF_MANY_LAYERS
    columns = [SampledColumn(name, values=[], distinct=0, filled=0) for name in layer.fields]
    error = None
    try:
        if layer.count:
            sample = make_sample([layer], [layer.sample(sample_size(layer_count))])
            columns = [_describe(column, limit) for column in sample.columns]
    except InputError as problem:
        error = str(problem)
    return SampledLayer(
        name=layer.name,
        file=layer.file,
        count=layer.count,
        dimension=layer.dimension,
        lacks_projection=layer.dimension is not None and layer.crs is None,
        has_coordinate_columns=find_coordinate_columns(layer) is not None,
        columns=columns,
        error=error,
    )


def _describe(column: Column, limit: int) -> SampledColumn:
    values = [value[:_MAX_VALUE_LENGTH] for value, _ in column.counts.most_common(limit)]
    return SampledColumn(column.name, values, column.distinct, round(column.fill, 4))
