"""Finding the fields that a profile names among the fields that a layer really has."""

from difflib import SequenceMatcher
from typing import NamedTuple

from ecrf.model.layers import DIMENSION, FIELDS
from ecrf.model.problems import InputError
from ecrf.model.text import list_some
from ecrf.sources.raw_layer import POINTS, RawLayer
from ecrf.sources.schema.profile import PLACEHOLDER, LayerRule, Origin, Profile, RowFilter
from ecrf.sources.table_reader import simplified

_SHAPEFILE_NAME_LENGTH = 10
_MAX_SUGGESTIONS = 3
_MIN_LIKENESS = 0.6
_MAX_FIELDS_LISTED = 30


class CoordinateColumns(NamedTuple):
    x: str
    y: str


# In order of preference, as `simplified` writes them.
_COORDINATE_COLUMNS = (
    CoordinateColumns("longitude", "latitude"),
    CoordinateColumns("long", "lat"),
    CoordinateColumns("lon", "lat"),
    CoordinateColumns("lng", "lat"),
    CoordinateColumns("x", "y"),
    CoordinateColumns("pointx", "pointy"),
    CoordinateColumns("xcoord", "ycoord"),
    CoordinateColumns("easting", "northing"),
)
# A column in which stewards mark known exceptions to the data checks. Any profile reads it.
_EXCEPTION_COLUMNS = ("Exceptions", "Exception", "QC_Exceptions", "ExceptionCodes")


def find_coordinate_columns(layer: RawLayer) -> CoordinateColumns | None:
    """Return the layer's own names for a pair of columns such as Longitude and Latitude."""
    fields = {simplified(field): field for field in layer.fields}
    for x, y in _COORDINATE_COLUMNS:
        if x in fields and y in fields:
            return CoordinateColumns(fields[x], fields[y])
    return None


def _truncate(name: str) -> str:
    return simplified(name[:_SHAPEFILE_NAME_LENGTH])


def _suggest_fields(name: str, fields: tuple[str, ...]) -> str:
    """Return a hint with the fields that are most like `name`, or else with all of them."""
    likeness = {
        field: SequenceMatcher(None, simplified(name), simplified(field)).ratio()
        for field in fields
    }
    alike = [field for field in fields if likeness[field] >= _MIN_LIKENESS]
    if nearest := sorted(alike, key=lambda field: -likeness[field])[:_MAX_SUGGESTIONS]:
        return f"; did you mean {' or '.join(nearest)}?"
    return f"; its fields are {list_some(list(fields), _MAX_FIELDS_LISTED) or 'none'}"


class FieldFinder:
    """Finds a layer's field in any case and punctuation, and when a shapefile has truncated it."""

    def __init__(self, layer: RawLayer, rule: LayerRule) -> None:
        self._layer = layer
        self._fields = {simplified(field): field for field in layer.fields}
        self._standard_names = list(rule.table)
        # The layer may have been a shapefile once, whatever its format is now.
        self._may_be_truncated = all(len(field) <= _SHAPEFILE_NAME_LENGTH for field in layer.fields)

    def find(self, name: str) -> str | None:
        """Return the layer's own spelling of the field `name`, or None."""
        if name in self._layer.fields:
            return name
        if not simplified(name):
            return None
        if field := self._fields.get(simplified(name)):
            return field
        return self._fields.get(_truncate(name)) if self._may_be_truncated else None

    def colliding_names(self, name: str, field: str) -> list[str]:
        """Return the standard's names that `field`, found for `name`, could equally stand for.

        The list is empty unless the field was truncated and several names truncate alike.
        """
        if simplified(name) == simplified(field):
            return []
        names = [other for other in self._standard_names if _truncate(other) == _truncate(name)]
        return names if len(names) > 1 else []


class FieldResolver:
    """Rewrites one rule's origins in terms of the fields that one layer has, as it spells them.

    A standard's field may be absent, and its origin is then left out. A field that a user's rule
    names must be there. Raises InputError if it is not, or if a truncated name is ambiguous.
    """

    def __init__(self, layer: RawLayer, profile: Profile, rule: LayerRule) -> None:
        self._layer = layer
        self._profile = profile
        self._rule = rule
        self._finder = FieldFinder(layer, rule)
        self._rule_origins = rule.origins(profile.constants)

    def resolve_origins(self) -> dict[str, tuple[Origin, ...]]:
        """Return the origins of each canonical field that has any in this layer."""
        resolved: dict[str, tuple[Origin, ...]] = {}
        for key, origins in self._rule_origins.items():
            candidates = [self._resolve_origin(key, origin) for origin in origins]
            if usable := tuple(origin for origin in candidates if origin is not None):
                resolved[key] = usable
        # Coordinate and exception columns are found by their usual names, unless the rule has them.
        needs_coordinates = (
            DIMENSION.get(self._rule.kind) == POINTS
            and self._layer.dimension is None
            and "x" not in resolved
        )
        if needs_coordinates and (columns := find_coordinate_columns(self._layer)):
            resolved["x"] = (Origin(field=columns.x),)
            resolved["y"] = (Origin(field=columns.y),)
        for name in _EXCEPTION_COLUMNS:
            if field := self._finder.find(name):
                resolved.setdefault("exceptions", (Origin(field=field),))
                break
        return resolved

    def resolve_services(self) -> dict[str, tuple[str, ...]]:
        """Return the columns that name each service's agency, in a zone layer."""
        columns = {}
        for service, given in self._rule.services.items():
            names = (given,) if isinstance(given, str) else given
            found = (self._find(name, key=f"services.{service}") for name in names)
            if fields := tuple(filter(None, found)):
                columns[service] = fields
        return columns

    def resolve_filter(self, key: str, row_filter: RowFilter) -> RowFilter:
        """Respell the fields of `exclude` or `only`. They must exist, even in a standard's rule."""
        resolved: RowFilter = {}
        for name, values in row_filter.items():
            if field := self._find(name, key, is_required=True):
                resolved[field] = resolved.get(field, ()) + values
        return resolved

    def _resolve_origin(self, key: str, origin: Origin) -> Origin | None:
        if origin.field:
            field = self._find(origin.field, key)
            return origin.model_copy(update={"field": field}) if field else None
        if origin.template:
            template = self._resolve_template(key, origin.template)
            return origin.model_copy(update={"template": template}) if template else None
        return origin

    def _resolve_template(self, key: str, template: str) -> str | None:
        """Respell the source fields in a template, or return None if one of them is absent."""
        canonical_names = FIELDS[self._rule.kind]
        spellings = {
            name: name if name in canonical_names else self._find(name, key)
            for name in PLACEHOLDER.findall(template)
        }
        if not all(spellings.values()):
            return None
        return PLACEHOLDER.sub(lambda match: f"{{{spellings[match[1]]}}}", template)

    def _find(self, name: str, key: str, is_required: bool = False) -> str | None:
        """Find the source field `name`, which the profile gives under `key`."""
        layer = self._layer
        field = self._finder.find(name)
        is_required = is_required or not self._rule.is_standard
        if field is None:
            if layer.count and is_required:
                raise InputError(
                    f"{layer.label} has no field {name}, which {self._profile.name} gives for"
                    f" {key}{_suggest_fields(name, layer.fields)}"
                )
            return None
        alike = [other for other in layer.fields if simplified(other) == simplified(field)]
        if is_required and field != name and len(alike) > 1:
            raise InputError(
                f"{layer.label}: {name}, which {self._profile.name} gives for {key}, could be any"
                f" of the fields {', '.join(alike)}; spell it exactly as the layer does"
            )
        colliding = self._finder.colliding_names(name, field)
        if not colliding:
            return field
        is_fallback = key in self._rule_origins and self._rule_origins[key][0].field != name
        if is_fallback:
            return None
        raise InputError(
            f"{layer.label}: the field {field} could be any of {', '.join(colliding)},"
            " cut to ten characters; say which in a profile (`ecrf inspect` drafts one)"
        )
