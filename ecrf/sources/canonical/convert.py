"""Applying a profile's rule to a layer, to give a canonical layer and its findings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import DIMENSION, TIME_FIELDS, Kind, Layer, LayerSummary
from ecrf.model.problems import Finding, InputError, Severity
from ecrf.sources.canonical import addresses, boundaries, centerlines, geometry, named_features
from ecrf.sources.canonical.dates import is_day_first, read_date
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.canonical.local_aliases import finish_local_aliases
from ecrf.sources.canonical.origins import OriginReader
from ecrf.sources.canonical.projection import Projection
from ecrf.sources.canonical.row_filter import apply_row_filter
from ecrf.sources.canonical.unusable_layer import merge_findings_if_unusable
from ecrf.sources.canonical.uri_table import UriTable
from ecrf.sources.canonical.whole_addresses import split_whole_addresses
from ecrf.sources.column_values import as_mask, as_text, blanked, each_distinct, real_number
from ecrf.sources.raw_layer import LINES, POINTS, Features
from ecrf.sources.schema.layer_names import NameMatch
from ecrf.sources.schema.profile import Origin
from ecrf.sources.schema.recognize import Reading
from ecrf.sources.settings import DataSettings


class ConvertedLayer(NamedTuple):
    layer: Layer
    findings: list[Finding]


def convert_layer(
    reading: Reading, settings: DataSettings, uri_table: UriTable
) -> Iterator[ConvertedLayer]:
    """Read a layer's features and convert them.

    This gives one canonical layer, except that a zone layer with a column for each service gives
    one for each service. Raises InputError if the layer as a whole cannot be used.
    """
    features = reading.layer.read(reading.fields(), reading.rule.encoding)
    if reading.services:
        for service, agency_fields in reading.services.items():
            yield _Converter(reading, features, settings, uri_table).convert(service, agency_fields)
    else:
        yield _Converter(reading, features, settings, uri_table).convert(reading.rule.service)


class _Converter:
    """Builds one canonical layer. Each instance is used once."""

    def __init__(
        self, reading: Reading, features: Features, settings: DataSettings, uri_table: UriTable
    ) -> None:
        self._reading = reading
        self._rule = reading.rule
        self._features = features
        self._settings = settings
        self._uri_table = uri_table
        self._builder = LayerBuilder(reading.layer.name, as_text(features.ids))
        self._origin_reader = OriginReader(self._builder, features, self._rule.encoding)
        self._agency_fields: tuple[str, ...] = ()

    def convert(self, service: str | None, agency_fields: tuple[str, ...] = ()) -> ConvertedLayer:
        """`agency_fields` are the columns of a zone layer that name the agency for `service`."""
        builder = self._builder
        self._agency_fields = agency_fields
        self._fill_columns()
        apply_row_filter(builder, self._origin_reader, self._reading, agency_fields)
        self._set_geometry()
        self._parse_dates()
        addresses.undo_number_formatting(builder)
        if self._rule.kind == Kind.ADDRESS_POINTS:
            split_whole_addresses(builder)
        addresses.split_full_streets(builder)
        self._finish_for_kind(service)

        used = int(builder.used.sum())
        summary = LayerSummary(
            name=self._reading.layer.name,
            file=self._reading.layer.file,
            kind=self._rule.kind.value,
            profile=self._reading.profile.name,
            read=len(builder),
            used=used,
            reported=len(builder) - used,
            service=service,
        )
        layer = Layer(
            summary, builder.to_table(), builder.unused_features(), builder.dropped_digests
        )
        return ConvertedLayer(layer, merge_findings_if_unusable(builder, self._reading))

    def _fill_columns(self) -> None:
        origins = self._reading.origins
        if self._agency_fields:
            names = map(self._origin_reader.read_field, self._agency_fields)
            self._builder["display_name"] = pc.coalesce(*names)

        def has_template(name: str) -> bool:
            return any(origin.template for origin in origins[name])

        # Templates come last, since they may use the other columns. The URI waits until the
        # service is known.
        for name in sorted(origins, key=has_template):
            if name != "uri":
                self._origin_reader.fill_column(name, origins[name])

    def _set_geometry(self) -> None:
        builder, features, layer = self._builder, self._features, self._reading.layer
        dimension = DIMENSION.get(self._rule.kind)
        if dimension is None or not builder.used.any():
            return
        has_own_geometry = features.geometry is not None or features.xy is not None
        if not has_own_geometry or "x" in self._reading.origins:
            self._set_points_from_columns()
        else:
            projection = self._make_projection(layer.crs)
            if features.xy:
                x, y = (np.where(builder.used, values, np.nan) for values in features.xy)
                geometry.set_coordinates(builder, projection, x, y)
            elif dimension == POINTS:
                geometry.set_points(
                    builder, projection, self._used_shapes(), from_outlines=self._rule.polygons
                )
            elif dimension == LINES:
                geometry.set_lines(builder, projection, self._used_shapes())
            else:
                geometry.set_polygons(builder, projection, self._used_shapes())
        if not builder.used.any():
            raise InputError(f"{layer.label}: no feature has a usable position")

    def _used_shapes(self) -> np.ndarray:
        """Rows that are left out have no say in whether the layer's projection is right."""
        return np.where(self._builder.used, np.asarray(self._features.geometry), np.array(None))

    def _set_points_from_columns(self) -> None:
        """Columns do not name a projection. They are taken for WGS 84 if most could be degrees."""
        x, y = self._read_numbers("x"), self._read_numbers("y")
        in_degrees = (np.abs(x) > 360).sum() <= np.isfinite(x).sum() / 2
        projection = self._make_projection("EPSG:4326" if in_degrees else None)
        geometry.set_coordinates(self._builder, projection, x, y)

    def _read_numbers(self, name: str) -> np.ndarray:
        numbers = each_distinct(self._builder[name], real_number, pa.float64())
        return np.where(self._builder.used, np.asarray(numbers.fill_null(np.nan)), np.nan)

    def _make_projection(self, data_crs: str | None) -> Projection:
        """The profile's projection overrides the data's; the config's is the last resort."""
        profile = self._reading.profile
        return Projection(
            label=self._reading.layer.label,
            crs_name=self._rule.crs or profile.crs or data_crs or self._settings.crs,
            swap_axes=self._rule.swap_axes or profile.swap_axes,
        )

    def _parse_dates(self) -> None:
        zone = ZoneInfo(self._reading.profile.time_zone or self._settings.time_zone)
        for name in TIME_FIELDS:
            if name not in self._builder.columns:
                continue
            if self._rule.kind == Kind.LOCAL_ALIASES:
                # A local alias with an unreadable date is left out later, and not taken as undated.
                self._builder[name] = _read_dates(self._builder[name], zone)
            else:
                _parse_date_column(self._builder, name, zone)

    def _finish_for_kind(self, service: str | None) -> None:
        builder = self._builder
        match self._rule.kind:
            case Kind.ADDRESS_POINTS:
                addresses.finish_points(builder)
            case Kind.CENTERLINES:
                centerlines.finish_centerlines(builder)
            case Kind.BOUNDARIES:
                self._finish_boundaries(service)
            case Kind.COVERAGE:
                boundaries.finish_coverage(builder)
            case Kind.PLACES:
                named_features.finish_places(builder)
            case Kind.MILE_MARKERS:
                named_features.finish_mile_markers(builder)
            case Kind.STREET_ALIASES:
                named_features.finish_street_aliases(builder)
            case Kind.LANDMARK_ALIASES:
                named_features.finish_landmark_aliases(builder)
            case Kind.LOCAL_ALIASES:
                finish_local_aliases(builder, self._reading)

    def _finish_boundaries(self, service: str | None) -> None:
        is_certain = self._reading.name_match == NameMatch.EXACT or not self._rule.is_standard
        boundaries.set_services(self._builder, service, layer_service_is_certain=is_certain)
        self._fill_uris()
        boundaries.finish_boundaries(self._builder)

    def _fill_uris(self) -> None:
        """Take each URI from the data, else from `uri_table`, else from a template or constant."""
        origins = self._reading.origins.get("uri", ())
        in_data = [origin for origin in origins if origin.field]
        generated = [origin for origin in origins if not origin.field]
        if self._settings.uri_template:
            generated.append(Origin(template=self._settings.uri_template))
        by_codes = self._with_codes()
        self._builder["uri"] = pc.coalesce(
            *(self._origin_reader.read_origin("uri", origin) for origin in in_data),
            boundaries.look_up_uris(by_codes._builder, self._uri_table),
            boundaries.look_up_uris(self._builder, self._uri_table),
            *(by_codes._origin_reader.read_origin("uri", origin) for origin in generated),
        )

    def _with_codes(self) -> "_Converter":
        """Return a converter whose columns are filled from codes rather than from their names.

        A URI that is built from a code must not change when somebody rewords the code's name.
        """
        features = self._features
        if not features.coded:
            return self
        columns = {
            name: features.coded[name].in_uris if name in features.coded else values
            for name, values in zip(
                features.attributes.column_names, features.attributes.columns, strict=True
            )
        }
        features = replace(features, attributes=pa.table(columns))
        other = _Converter(self._reading, features, self._settings, self._uri_table)
        other._agency_fields = self._agency_fields
        other._fill_columns()
        other._builder["service"] = self._builder["service"]
        return other


def _seconds_or_nan(text: str, zone: ZoneInfo, day_first: bool) -> float | None:
    """NaN marks text that is not a date, since None already stands for a placeholder."""
    try:
        return read_date(text, zone, day_first)
    except (ValueError, OverflowError):
        return np.nan


def _read_dates(texts: pa.Array, zone: ZoneInfo) -> pa.Array:
    day_first = is_day_first(texts.unique().drop_null().to_pylist())
    parse = partial(_seconds_or_nan, zone=zone, day_first=day_first)
    return each_distinct(texts, parse, pa.float64())


def _parse_date_column(builder: LayerBuilder, name: str, zone: ZoneInfo) -> None:
    seconds = _read_dates(builder[name], zone)
    unreadable = as_mask(pc.is_nan(seconds))
    message = f"{builder.example(name, unreadable)} is not a date, so {name} is taken as blank"
    # The effective and expiry dates decide which features answer calls.
    severity: Severity = "warning" if name == "updated" else "critical"
    builder.report(unreadable, "bad-date", message, severity)
    builder[name] = blanked(seconds, unreadable)
