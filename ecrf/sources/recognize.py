"""Which rule of which profile a layer falls under, and which of its fields each name means."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from ecrf.model.layers import DIMENSION, FIELDS, Kind
from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.sources.profile import PLACEHOLDER, LayerRule, Origin, Profile, built_in, built_in_names
from ecrf.sources.raw import RawLayer
from ecrf.sources.tables import simplified

SHAPEFILE_NAME_LENGTH = 10
NOT_NAMED, ANY_NAME, BY_PATTERN, BY_NAME = range(4)

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_COORDINATE_COLUMNS = (
    *(("longitude", "latitude"), ("long", "lat"), ("lon", "lat"), ("lng", "lat")),
    *(("x", "y"), ("pointx", "pointy"), ("xcoord", "ycoord"), ("easting", "northing")),
)
_EXCEPTION_COLUMNS = ("Exceptions", "Exception", "QC_Exceptions", "ExceptionCodes")
# Two readings that differ in one of these put a call in different places.
_DECISIVE = ("number", "street_name", "from_number_left", "from_number_right", "uri")


@dataclass(frozen=True)
class Reading:
    """One way to read a layer. `origins` name only fields that the layer has, as it spells them."""

    layer: RawLayer
    profile: Profile
    rule: LayerRule
    naming: int
    origins: dict[str, tuple[Origin, ...]]
    services: dict[str, str]
    known: int  # how many of the layer's fields are in the rule's field table
    share: float  # how nearly the layer's fields are those of the rule's field table

    def fields(self) -> list[str]:
        origins = [origin for origins in self.origins.values() for origin in origins]
        in_templates = [name for o in origins for name in PLACEHOLDER.findall(o.template or "")]
        wanted = {*(origin.field for origin in origins), *in_templates, *self.services.values()}
        return [field for field in self.layer.fields if field in wanted]

    def meaning(self) -> tuple[object, ...]:
        decisive = (tuple(o.field for o in self.origins.get(name, ())[:1]) for name in _DECISIVE)
        return self.rule.kind, self.rule.service, self.origins.get("level"), *decisive


class FieldFinder:
    def __init__(self, layer: RawLayer, rule: LayerRule) -> None:
        self._layer = layer
        self._by_name = {simplified(field): field for field in layer.fields}
        self._siblings = list(rule.table)
        self._has_short_names = all(len(field) <= SHAPEFILE_NAME_LENGTH for field in layer.fields)

    def find(self, name: str) -> str | None:
        """The layer's field for `name`, whatever its case, and when cut to a shapefile's length."""
        if name in self._layer.fields:
            return name
        whole = self._by_name.get(simplified(name))
        return whole or (self._by_name.get(_cut(name)) if self._has_short_names else None)

    def rivals(self, name: str, found: str) -> list[str]:
        """The standard's fields, if there are several, that were all cut down to `found`."""
        if simplified(name) == simplified(found):
            return []
        rivals = [sibling for sibling in self._siblings if _cut(sibling) == _cut(name)]
        return rivals if len(rivals) > 1 else []


def _cut(name: str) -> str:
    return simplified(name[:SHAPEFILE_NAME_LENGTH])


def _naming(layer: RawLayer, rule: LayerRule) -> int:
    name = simplified(layer.name)
    words = {word.lower() for word in _WORD.findall(layer.name)}
    naming = BY_PATTERN if words.intersection(rule.words) else NOT_NAMED
    for pattern in rule.name:
        if simplified(pattern) == name and "*" not in pattern:
            return BY_NAME
        if fnmatchcase(name, "*".join(map(simplified, pattern.split("*")))):
            naming = max(naming, ANY_NAME if pattern == "*" else BY_PATTERN)
    return naming


def coordinate_columns(layer: RawLayer) -> tuple[str, str] | None:
    by_name = {simplified(field): field for field in layer.fields}
    pairs = ((by_name[x], by_name[y]) for x, y in _COORDINATE_COLUMNS if {x, y} <= by_name.keys())
    return next(pairs, None)


def _fits_geometry(layer: RawLayer, rule: LayerRule) -> bool:
    wanted = 2 if rule.polygons else DIMENSION.get(rule.kind)
    if wanted is None or layer.dimension is not None:
        return wanted in (None, layer.dimension)
    has_coordinates = coordinate_columns(layer) is not None or "x" in rule.fields
    return (wanted == 0 and has_coordinates) or layer.count == 0


def _resolved(reading: Reading) -> Reading:
    """A standard's fields may be absent. A field that a user's profile names must be there."""
    layer, rule = reading.layer, reading.rule
    finder = FieldFinder(layer, rule)

    def find(name: str, key: str) -> str | None:
        found = finder.find(name)
        if found is None and not rule.table and layer.count:
            raise InputError(
                f"{layer.label} has no field {name}, which {reading.profile.name} gives for"
                f" {key}{did_you_mean(name, layer.fields)}"
            )
        if found and (rivals := finder.rivals(name, found)):
            if name != reading.origins.get(key, (Origin(field=name),))[0].field:
                return None  # only a fallback
            raise InputError(
                f"{layer.label}: the field {found} could be any of {', '.join(rivals)},"
                " cut to ten characters; say which in a profile (`ecrf inspect` drafts one)"
            )
        return found

    def resolve(key: str, origin: Origin) -> Origin | None:
        if origin.field:
            found = find(origin.field, key)
            return origin.model_copy(update={"field": found}) if found else None
        if origin.template:
            names = {
                name: name if name in FIELDS[rule.kind] else find(name, key)
                for name in PLACEHOLDER.findall(origin.template)
            }
            template = PLACEHOLDER.sub(lambda name: f"{{{names[name[1]]}}}", origin.template)
            return origin.model_copy(update={"template": template}) if all(names.values()) else None
        return origin

    origins = {
        key: found
        for key, choices in reading.origins.items()
        if (found := tuple(filter(None, (resolve(key, origin) for origin in choices))))
    }
    if DIMENSION.get(rule.kind) == 0 and layer.dimension is None and "x" not in origins:
        columns = zip("xy", coordinate_columns(layer) or (), strict=False)
        origins |= {axis: (Origin(field=field),) for axis, field in columns}
    if marks := next(filter(None, map(finder.find, _EXCEPTION_COLUMNS)), None):
        origins.setdefault("exceptions", (Origin(field=marks),))
    services = {s: own for s, f in rule.services.items() if (own := find(f, f"services.{s}"))}
    return replace(reading, origins=origins, services=services)


def _readings(layer: RawLayer, profile: Profile) -> list[Reading]:
    readings = []
    for rule in profile.layer:
        finder = FieldFinder(layer, rule)
        naming = _naming(layer, rule)
        is_empty = not layer.count and not layer.fields  # an empty GeoJSON file has no fields
        has_needs = all(map(finder.find, rule.needs)) or (is_empty and naming == BY_NAME)
        if not naming or not has_needs:
            continue
        if not _fits_geometry(layer, rule):
            if naming == BY_NAME and not rule.table:
                shapes = ("points or coordinate columns", "lines", "polygons")[DIMENSION[rule.kind]]
                raise InputError(
                    f"{layer.label}: {profile.name} reads it as {rule.kind}, but it has no {shapes}"
                )
            continue
        found = len(set(filter(None, map(finder.find, rule.table))))
        share = found / max(1, len(rule.table) + len(layer.fields) - found)
        origins = rule.origins(profile.constants)
        readings.append(Reading(layer, profile, rule, naming, origins, {}, found, share))
    return readings


def _choose(readings: list[Reading], favour: Counter[str]) -> list[Reading]:
    if own := [
        reading
        for reading in readings
        if not reading.rule.table and reading.rule.kind != Kind.UNUSED
    ]:
        return [_resolved(reading) for reading in own]  # a user's rules: all that name the layer
    if not readings:
        return []

    def merit(reading: Reading) -> tuple[float, ...]:
        is_address = reading.rule.kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES)
        naming = (
            min(reading.naming, ANY_NAME)
            if is_address and not reading.rule.polygons
            else reading.naming
        )
        return naming, reading.known, favour[reading.profile.name], reading.share, reading.naming

    first = max(readings, key=merit)
    best = _resolved(first)
    for other in readings:
        is_close = merit(other)[0] == merit(first)[0] and other.share >= 0.8 * first.share
        if is_close and other is not first and _resolved(other).meaning() != best.meaning():
            ways = " or as ".join(f"{r.rule.name[0]} of {r.profile.name}" for r in (best, other))
            raise InputError(
                f"{best.layer.label} could be read as {ways}. Which is it? Choose with"
                " --profile, rename the layer, or write a profile (`ecrf inspect` drafts one)"
            )
    return [best]


def recognize(layers: list[RawLayer], profile: Profile | None) -> list[list[Reading]]:
    """For each layer, how to read it: under `profile`, or else under any built-in profile."""
    profiles = [profile] if profile else [built_in(name) for name in built_in_names()]
    options = [[r for profile in profiles for r in _readings(layer, profile)] for layer in layers]
    # Between profiles that read a layer alike, name the one that fits the whole source best.
    favour: Counter[str] = Counter()
    for readings in options:
        for name in {reading.profile.name for reading in readings}:
            favour[name] += max(
                100 * r.known + 10 * r.naming + round(10 * r.share)
                for r in readings
                if r.profile.name == name
            )
    return [_choose(readings, favour) for readings in options]
