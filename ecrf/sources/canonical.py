"""Applying a profile's rule to a layer, to give a canonical layer and its findings."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import DIMENSION, PLACE_LEVELS, TIME_FIELDS, Kind, Layer, LayerSummary
from ecrf.model.problems import Finding, InputError
from ecrf.model.services import SOS
from ecrf.sources import addresses, agencies, geometry
from ecrf.sources.dates import is_day_first, read_date
from ecrf.sources.profile import PLACEHOLDER, Origin
from ecrf.sources.raw import Features
from ecrf.sources.recognize import BY_NAME, Reading
from ecrf.sources.settings import DataSettings
from ecrf.sources.sheet import Sheet
from ecrf.sources.values import as_text, each_distinct, real_number, slug

_NAMES = ("street_name", "legacy_name")


class _Converter:
    def __init__(
        self, reading: Reading, features: Features, settings: DataSettings, uris: agencies.UriTable
    ) -> None:
        self.reading = reading
        self.rule = reading.rule
        self.features = features
        self.settings = settings
        self.uris = uris
        self.sheet = Sheet(reading.layer.name, as_text(features.ids))

    def _field(self, field: str, is_name: bool = False) -> pa.Array:
        return as_text(self.features.attributes[field], self.rule.encoding, is_name)

    def _filled(self, template: str, for_uri: bool) -> pa.Array:
        """Blank wherever a field that the template names is blank."""
        parts = [pa.repeat("", len(self.sheet))]
        for at, piece in enumerate(PLACEHOLDER.split(template)):
            if at % 2:
                is_field = (
                    piece in self.features.attributes.column_names
                    and piece not in self.sheet.columns
                )
                values = self._field(piece) if is_field else self.sheet[piece]
                if piece == "service" and not is_field:
                    values = each_distinct(values, lambda s: "psap" if s == SOS else s)
                piece = each_distinct(values, lambda v: slug(v) or None) if for_uri else values
            parts.append(piece)
        return pc.binary_join_element_wise(*parts, "")

    def _values(self, name: str, origin: Origin) -> pa.Array:
        if origin.field:
            values = self._field(origin.field, name in _NAMES)
        elif origin.template:
            is_whole = PLACEHOLDER.fullmatch(origin.template)
            values = self._filled(origin.template, for_uri=name.endswith("uri") and not is_whole)
        else:
            values = pa.repeat(origin.value, len(self.sheet))
        if origin.map:
            changes = {old.casefold(): new or None for old, new in origin.map.items()}
            values = each_distinct(values, lambda text: changes.get(text.casefold(), text))
        return values

    def _fill(self, name: str) -> None:
        """The first origin that has a value gives it."""
        choices = [self._values(name, origin) for origin in self.reading.origins.get(name, ())]
        if name in self.sheet.columns:
            choices.append(self.sheet[name])
        if choices:
            self.sheet[name] = choices[0] if not choices[0].null_count else pc.coalesce(*choices)

    def _dates(self) -> None:
        zone = ZoneInfo(self.reading.profile.time_zone or self.settings.time_zone)
        sheet = self.sheet
        for name in (name for name in TIME_FIELDS if name in sheet.columns):
            day_first = is_day_first(sheet[name].unique().drop_null().to_pylist())

            def seconds(text: str, day_first: bool = day_first) -> float | None:
                try:
                    return read_date(text, zone, day_first)
                except (ValueError, OverflowError):
                    return np.nan

            times = each_distinct(sheet[name], seconds, pa.float64())
            unreadable = pc.is_nan(times).fill_null(False).to_numpy(False)
            message = (
                f"{sheet.example(name, unreadable)} is not a date, so {name} is taken as blank"
            )
            sheet.note(
                unreadable, "bad-date", message, "warning" if name == "updated" else "critical"
            )
            sheet[name] = pc.if_else(unreadable, None, times)

    def _coordinates(self, axis: str) -> np.ndarray:
        numbers = each_distinct(self.sheet[axis], real_number, pa.float64())
        return np.asarray(numbers.fill_null(np.nan))

    def _geometry(self) -> None:
        layer, sheet, shapes = self.reading.layer, self.sheet, self.features.geometry
        dimension = DIMENSION.get(self.rule.kind)
        if dimension is None or not len(sheet):
            return
        stated = self.rule.crs or self.reading.profile.crs
        swap_axes = self.rule.swap_axes or self.reading.profile.swap_axes
        if (shapes is None and self.features.xy is None) or "x" in self.reading.origins:
            x, y = self._coordinates("x"), self._coordinates("y")
            in_degrees = (np.abs(x) > 360).sum() * 2 <= np.isfinite(x).sum()
            crs = stated or ("EPSG:4326" if in_degrees else self.settings.crs)
            geometry.set_coordinates(sheet, geometry.Projection(layer.label, crs, swap_axes), x, y)
        else:
            crs = stated or layer.crs or self.settings.crs
            projection = geometry.Projection(layer.label, crs, swap_axes)
            if self.features.xy:
                geometry.set_coordinates(sheet, projection, *self.features.xy)
            elif dimension == 0:
                geometry.set_points(sheet, projection, shapes, self.rule.polygons)
            else:
                (geometry.set_lines, geometry.set_polygons)[dimension - 1](
                    sheet, projection, shapes
                )
        if not sheet.used.any():
            raise InputError(f"{layer.label}: no feature has a usable position")

    def _boundaries(self, service: str | None) -> None:
        sheet = self.sheet
        is_firm = self.reading.naming == BY_NAME or not self.rule.table
        agencies.settle_services(sheet, service, is_firm)
        stated = [o for o in self.reading.origins.get("uri", ()) if o.field]
        made = [o for o in self.reading.origins.get("uri", ()) if not o.field]
        if self.settings.uri_template:
            made.append(Origin(template=self.settings.uri_template))
        sheet["uri"] = pc.coalesce(
            *(self._values("uri", origin) for origin in stated),
            agencies.uris_from_table(sheet, self.uris),
            *(self._values("uri", origin) for origin in made),
        )
        agencies.finish_boundaries(sheet)

    def _finish(self, service: str | None) -> None:
        sheet = self.sheet
        match self.rule.kind:
            case Kind.ADDRESS_POINTS:
                addresses.finish_points(sheet)
            case Kind.CENTERLINES:
                addresses.finish_centerlines(sheet)
            case Kind.BOUNDARIES:
                self._boundaries(service)
            case Kind.COVERAGE:
                agencies.finish_coverage(sheet)
            case Kind.PLACES:
                for level in reversed(PLACE_LEVELS):  # by default, the smallest that it names
                    sheet["level"] = pc.coalesce(
                        sheet["level"], pc.if_else(sheet.has(level), level, None)
                    )
                named = np.zeros(len(sheet), bool)
                for level in PLACE_LEVELS:
                    named |= pc.equal(sheet["level"], level).fill_null(False).to_numpy(
                        False
                    ) & sheet.has(level)
                sheet.drop(~named, "no-name", "the place has no name")
            case Kind.MILE_MARKERS:
                blank = ~sheet.has("milepost") | ~sheet.has("street_name")
                sheet.drop(blank, "no-name", "the marker lacks its route or its distance")
            case Kind.STREET_ALIASES:
                blank = ~sheet.has("centerline_id") | ~sheet.has("street_name")
                sheet.drop(blank, "no-name", "the alias lacks its name or its centerline")
            case Kind.LANDMARK_ALIASES:
                blank = ~sheet.has("point_id", "alias_id") | ~sheet.has("landmark")
                sheet.drop(blank, "no-name", "the alias lacks its name or its address point")

    def convert(self, service: str | None, name_field: str | None) -> tuple[Layer, list[Finding]]:
        sheet, origins, layer = self.sheet, self.reading.origins, self.reading.layer
        if name_field:
            sheet["display_name"] = self._field(name_field)
        # Templates come last, since they may use the other fields.
        for name in sorted(origins, key=lambda name: any(o.template for o in origins[name])):
            if name != "uri":
                self._fill(name)
        self._geometry()
        self._dates()
        addresses.tidy_codes(sheet)
        addresses.split_streets(sheet)
        self._finish(service)
        used = int(sheet.used.sum())
        summary = LayerSummary(
            *(layer.name, layer.file, self.rule.kind.value, self.reading.profile.name),
            *(len(sheet), used, len(sheet) - used, service),
        )
        return Layer(summary, sheet.table()), sheet.findings


def canonical_layers(
    reading: Reading, settings: DataSettings, uris: agencies.UriTable
) -> Iterator[tuple[Layer, list[Finding]]]:
    """One layer; or, from a zone layer with a column for each service, one for each service."""
    features = reading.layer.read(reading.fields(), reading.rule.encoding)
    columns: dict[str | None, str | None] = {**reading.services} or {reading.rule.service: None}  # type: ignore[dict-item]
    for service, name_field in columns.items():
        yield _Converter(reading, features, settings, uris).convert(service, name_field)
