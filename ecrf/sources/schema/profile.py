"""Schema profiles: TOML files that map a schema's layers and fields onto the canonical layers.

The models here are the file format, and the manual's table of keys is made from their field
descriptions. A loaded profile is dumped as JSON into the id of each source that is read with it,
so adding, renaming or reordering a field changes those ids. A new key must therefore be left out of
the dump while it is not used, as `LayerRule._dump` does.
"""

import codecs
import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import pyproj
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from ecrf.model.layers import FIELDS, SIDED_FIELDS, SIDES, Kind
from ecrf.model.problems import InputError
from ecrf.model.settings import (
    Service,
    Settings,
    did_you_mean,
    parse_toml,
    read_toml,
    validate_settings,
)

BUILT_IN_FOLDER = Path(__file__).with_name("profiles")
# A field's name in braces, inside a template.
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")

# A hint by spelling alone would mislead for these words. For "city", it would suggest `community`.
_FIELD_OF_COMMON_WORD = {"city": "municipality", "town": "municipality", "zip": "postal_code"}

_FIELD_RULE = re.compile(
    r"(?P<type>\w+)(?: (?P<width>\d+))? (?P<inclusion>\w+)(?: (?P<domain>\S+))?"
)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _integer_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_filter_values(given: Any) -> Any:
    values = _as_list(given)
    if not values:
        raise ValueError('must list at least one value; "" stands for a blank')
    if not all(isinstance(value, str | int | float) for value in values):
        raise ValueError('must be text or a number, or a list of them, such as ["OUT", 99999]')
    return [str(value) for value in values]


def _check_crs(name: str) -> str:
    try:
        pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise ValueError("must name a projection, such as EPSG:2274") from None
    return name


def _check_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("must name a time zone, such as America/Chicago") from None
    return name


def _check_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
    except LookupError:
        raise ValueError("must name an encoding, such as cp1252") from None
    return name


Text = Annotated[str, BeforeValidator(_integer_as_text)]
# One name, or a list of names.
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
# The values of each source field that a row filter looks for.
RowFilter = dict[str, Annotated[tuple[str, ...], BeforeValidator(_as_filter_values)]]
Crs = Annotated[str, AfterValidator(_check_crs)]
TimeZone = Annotated[str, AfterValidator(_check_time_zone)]
Encoding = Annotated[str, AfterValidator(_check_encoding)]


class Origin(Settings):
    """One place that a canonical field's value can come from. A bare string names a field."""

    field: str | None = Field(
        default=None,
        description="The field of the source layer that holds the value."
        " Give exactly one of `field`, `value` and `template`.",
    )
    value: Text | None = Field(default=None, description="One fixed value for every feature.")
    template: str | None = Field(
        default=None,
        description="Text in which each `{name}` is replaced by that canonical field or source"
        " field. The result is blank wherever one of those fields is blank.",
    )
    map: dict[str, Text] = Field(
        default={},
        description='Values to replace, as `{ old = "new" }`, matched in any letter case.'
        " An empty replacement makes the value blank.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_field_name(cls, given: Any) -> Any:
        return {"field": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        given = [key for key in (self.field, self.value, self.template) if key is not None]
        if len(given) != 1:
            raise ValueError("give exactly one of field, value and template")
        return self


# One origin, or a list in which the first that has a value wins.
Origins = Annotated[tuple[Origin, ...], BeforeValidator(_as_list)]


class FieldRule(Settings):
    """A row of a standard's field table, written as `"text 60 mandatory DomainName"`."""

    type: Literal["text", "integer", "real", "datetime"] = Field(
        description="The type that the field's values must have: `text`, `integer`, `real` or"
        " `datetime`."
    )
    width: int | None = Field(description="The greatest number of characters in a text value.")
    inclusion: Literal["mandatory", "conditional", "optional"] = Field(
        description="`mandatory`, `conditional` or `optional`. Only a mandatory field is reported"
        " when it is blank or absent."
    )
    domain: str | None = Field(
        description="The name of the entry under `[domains]` that lists the allowed values."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        parts = _FIELD_RULE.fullmatch(given)
        if not parts:
            raise ValueError('must be like "text 60 mandatory" or "integer optional DomainName"')
        return parts.groupdict()


class Domain(Settings):
    """The values that a standard allows in a field."""

    values: tuple[str, ...] = Field(
        default=(), description="The allowed values, matched in any letter case."
    )
    range: tuple[float, float] | None = Field(
        default=None,
        description="The lowest and the highest number allowed. If it is given, `values` is"
        " ignored.",
    )


def _with_both_sides(fields: dict[str, Any]) -> dict[str, Any]:
    """Expand a centerline's `county` to `county_left` and `county_right`, unless they are given."""
    expanded = {
        f"{name}_{side}": fields[name] for name in SIDED_FIELDS if name in fields for side in SIDES
    }
    explicit = {name: value for name, value in fields.items() if name not in SIDED_FIELDS}
    return expanded | explicit


def _field_hint(name: str, origins: tuple[Origin, ...], known: tuple[str, ...]) -> str:
    """Suggest what was meant by `name`, which is not a canonical field."""
    usual_meaning = _FIELD_OF_COMMON_WORD.get(name.lower())
    if usual_meaning in known:
        return f"; did you mean {usual_meaning}?"
    if hint := did_you_mean(name, known):
        return hint
    if origins and origins[0].field in known:
        return f'; did you mean {origins[0].field} = "{name}"?'
    return ""


class LayerRule(Settings):
    """One `[[layer]]` of a profile: which source layers it applies to, and how to read them."""

    kind: Kind = Field(
        description="The kind of canonical layer that it becomes. A layer of kind `unused` is"
        " recognized, but not read."
    )
    name: Names = Field(
        description="The name of the source layer, or a list of names. Letter case and"
        " punctuation are ignored, and `*` stands for any text. Write `[*]` for a star itself."
    )
    file: Names = Field(
        default=(),
        description="The name of a file, zip or folder, or a list of names. The rule then applies"
        " only to layers in it. Letter case is ignored, and `*` stands for any text.",
    )
    words: Names = Field(
        default=(),
        description="Words in lower case. The rule also applies to a layer that has one of them"
        " as a word of its name.",
    )
    needs: Names = Field(
        default=(), description="Fields that a layer must have for the rule to apply to it."
    )
    service: Service | None = Field(
        default=None,
        description="The service of a boundary layer: a service URN, or a name such as `psap`,"
        " `police`, `fire` or `ems`.",
    )
    services: dict[Service, str | Annotated[tuple[str, ...], Field(min_length=1)]] = Field(
        default={},
        description="For a zone layer with a column for each service, the column that names each"
        " service's agency, or a list of columns whose first non-blank one counts. The layer is"
        " read once for each service.",
    )
    exclude: RowFilter = Field(
        default={},
        description='Rows to leave out, such as `{ FIRE_DIST = ["OUT", "NONE"], ADDRESS = 99999 }`.'
        " A row is left out if any of these source fields has one of its values.",
    )
    only: RowFilter = Field(
        default={},
        description='Rows to keep, such as `{ STATUS = "Active" }`. A row is kept only if each of'
        " these source fields has one of its values.",
    )
    polygons: bool = Field(
        default=False,
        description="Whether the addresses are drawn as outlines, such as parcels or buildings."
        " A point inside each outline is used.",
    )
    crs: Crs | None = Field(
        default=None,
        description="The projection of this layer, such as `EPSG:2274`. It overrides the file's"
        " and the profile's.",
    )
    swap_axes: bool = Field(
        default=False, description="Whether this layer has its x and y the wrong way round."
    )
    encoding: Encoding | None = Field(
        default=None, description="The encoding of this layer's text, such as `cp1252`."
    )
    fields: dict[str, Origins] = Field(
        default={},
        description="Where each canonical field comes from: a source field's name, a table with"
        " `field`, `value` or `template`, or a list of these whose first non-blank entry counts."
        " On a centerline, a name such as `county` stands for both sides.",
    )
    table: dict[str, FieldRule] = Field(
        default={},
        description="A standard's field table, with rows such as"
        ' `County = "text 40 mandatory"`, which `ecrf check` holds the layer to. In a rule with no'
        " table, every field named under `fields` must exist.",
    )

    @model_validator(mode="after")
    def _has_known_fields(self) -> Self:
        known = FIELDS[self.kind]
        if self.kind == Kind.CENTERLINES:
            known += SIDED_FIELDS
        for name, origins in self.fields.items():
            if name not in known:
                hint = _field_hint(name, origins, known)
                raise ValueError(f"fields.{name} is not a field of {self.kind}{hint}")
        names_its_service = self.service or self.services or "service" in self.fields
        if self.kind == Kind.BOUNDARIES and not names_its_service:
            raise ValueError('say which service these are for, such as service = "psap"')
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump_all: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the newer keys where they are unused, so that sources keep their ids."""
        newer_keys = ("file", "exclude", "only")
        dumped = dump_all(self)
        return {key: value for key, value in dumped.items() if value or key not in newer_keys}

    @property
    def is_standard(self) -> bool:
        """Whether the rule describes a standard, whose fields a layer may lack.

        Otherwise a user wrote it for particular files, and a field that is missing is an error.
        """
        return bool(self.table)

    def origins(self, constants: dict[str, str]) -> dict[str, tuple[Origin, ...]]:
        """Return each canonical field's origins, with the profile's constant as the last one."""
        origins = dict(self.fields)
        if self.kind == Kind.CENTERLINES:
            origins = _with_both_sides(origins)
            constants = _with_both_sides(constants)
        for name, value in constants.items():
            if name in FIELDS[self.kind]:
                origins[name] = (*origins.get(name, ()), Origin(value=value))
        return origins


class Rules(Settings):
    """What a standard asks beyond its field tables. Only `ecrf check` looks at these."""

    id_pattern: re.Pattern[str] | None = Field(
        default=None, description="A regular expression that each feature's whole id must match."
    )
    text_pattern: re.Pattern[str] | None = Field(
        default=None,
        description="A regular expression that street name elements, number prefixes and"
        " suffixes, units and municipalities must match whole.",
    )
    title_case: bool = Field(
        default=False,
        description="Whether street names, street types and municipalities must be in title case.",
    )
    extent: tuple[float, float, float, float] | None = Field(
        default=None,
        description="The box in which address points must lie, in degrees: west, south, east and"
        " north. It takes effect only in a built-in profile.",
    )
    checks: Names = Field(
        default=(),
        description="The ids of optional checks that this standard turns on. It takes effect only"
        " in a built-in profile. With your own, list them under `[check] also` in the config.",
    )


class Profile(Settings):
    """A whole profile file."""

    title: str = Field(default="", description="The schema's name, for people to read.")
    extends: Names = Field(
        default=(),
        description="A built-in profile whose layers, constants and domains this one adds to. Its"
        " `[rules]` apply too, unless this profile has its own. With a list of built-in profiles,"
        " each layer is read by the one that fits it best, and takes nothing from the others."
        " A profile that is itself built in takes no layers from the one that it extends.",
    )
    time_zone: TimeZone | None = Field(
        default=None,
        description="The time zone of dates that give none, such as `America/Chicago`. It"
        " overrides `time_zone` under `[data]` in the config.",
    )
    crs: Crs | None = Field(
        default=None,
        description="The projection of every layer, such as `EPSG:2274`. It overrides what the"
        " files say.",
    )
    swap_axes: bool = Field(
        default=False, description="Whether every layer has its x and y the wrong way round."
    )
    constants: dict[str, Text] = Field(
        default={},
        description="Values for canonical fields that the data lacks or leaves blank, such as"
        ' `state = "MT"`. They apply to every layer that can have the field.',
    )
    layer: tuple[LayerRule, ...] = Field(
        default=(),
        description='One `[[layer]]` for each layer to read. With `like = "NAME"`, it starts as a'
        " copy of the earlier one of that name. Only `service` is not copied.",
    )
    domains: dict[str, Domain] = Field(
        default={}, description="Named sets of allowed values, which field tables refer to."
    )
    rules: Rules = Field(
        default=Rules(),
        description="What a standard asks beyond its field tables. Only `ecrf check` uses these.",
    )
    name: str = Field(
        default="",
        exclude=True,
        description="The name by which messages call the profile. It is taken from the file's"
        " name, and is not a key of the file.",
    )

    # If it extends several profiles, this has each of them with this one's settings applied.
    _bases: tuple["Profile", ...] = ()

    def inherits(self, rule: LayerRule) -> bool:
        """Whether one of this profile's rules is built in, and was not written by a user."""
        names = (*self.extends, self.name) if self.name in built_in_names() else self.extends
        return any(rule is each for name in names for each in built_in(name).layer)

    def with_bases(self) -> list["Profile"]:
        """Return the profiles whose rules a layer may be read by, when this one is chosen."""
        return [self, *self._bases]

    @model_serializer(mode="wrap")
    def _dump(self, dump_all: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Dump one name under `extends` as it is written, so that sources keep their ids."""
        dumped: dict[str, Any] = dump_all(self)
        if self._bases:
            return dumped | {"extends": [base.model_dump(mode="json") for base in self._bases]}
        return dumped | {"extends": self.extends[0] if self.extends else None}

    @model_validator(mode="before")
    @classmethod
    def _expand_likes(cls, given: Any) -> Any:
        return expand_likes(given)

    @model_validator(mode="after")
    def _has_known_constants(self) -> Self:
        known = {name for names in FIELDS.values() for name in names}
        for name in self.constants.keys() - known:
            raise ValueError(f"constants.{name} is not a field{did_you_mean(name, known)}")
        return self


def expand_likes(given: Any) -> Any:
    """Replace each `like = "PsapPolygon"` with the keys of the earlier layer of that name."""
    if not isinstance(given, dict) or not isinstance(given.get("layer"), list):
        return given
    layers: list[Any] = []
    for layer in given["layer"]:
        if isinstance(layer, dict) and "like" in layer:
            layer = _expand_like(layer, earlier_layers=layers)
        layers.append(layer)
    return given | {"layer": layers}


def _expand_like(layer: dict[str, Any], earlier_layers: list[Any]) -> dict[str, Any]:
    like = layer["like"]
    tables = (other for other in earlier_layers if isinstance(other, dict))
    base = next((other for other in tables if like in _as_list(other.get("name"))), None)
    if base is None:
        raise ValueError(f"like: there is no earlier layer named {like}")
    inherited = {key: value for key, value in base.items() if key != "service"}
    own = {key: value for key, value in layer.items() if key != "like"}
    if not all(isinstance(each.get("fields", {}), dict) for each in (base, own)):
        raise ValueError("fields: must be a table")
    fields = base.get("fields", {}) | own.get("fields", {})
    return inherited | own | {"fields": fields}


@cache
def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


def parse_profile(text: str, name: str) -> Profile:
    """Make a profile from TOML text. Messages call it `name`. Raises InputError."""
    return _make_profile(parse_toml(text, name), name, label=name)


def _read_profile(path: Path, name: str) -> Profile:
    is_built_in = path.parent == BUILT_IN_FOLDER
    return _make_profile(read_toml(path), name, label=str(path), is_built_in=is_built_in)


def _make_profile(
    keys: dict[str, Any], name: str, label: str, is_built_in: bool = False
) -> Profile:
    """Check a profile's keys, and merge in the built-in profiles that it extends."""
    profile = validate_settings(Profile, keys | {"name": name}, label)
    if not set(profile.extends) <= set(built_in_names()):
        choices = ", ".join(built_in_names())
        raise InputError(f"{label}: extends: must be one of {choices}")
    bases = [built_in(name) for name in dict.fromkeys(profile.extends)]
    if len(bases) == 1:
        # Every built-in profile takes part in recognition, so one that inherited another's layers
        # would compete with it for them.
        inherited_layers = () if is_built_in else bases[0].layer
        return _extend(profile, bases[0], profile.layer + inherited_layers)
    # Standards differ in their constants and domains, so they are not merged with each other.
    profile._bases = tuple(
        _extend(profile, base, base.layer).model_copy(update={"name": base.name}) for base in bases
    )
    return profile


def _extend(profile: Profile, base: Profile, layers: tuple[LayerRule, ...]) -> Profile:
    merged = {
        "layer": layers,
        "constants": base.constants | profile.constants,
        "rules": profile.rules if "rules" in profile.model_fields_set else base.rules,
        "domains": base.domains | profile.domains,
    }
    return profile.model_copy(update=merged)


@cache
def built_in(name: str) -> Profile:
    """Return the built-in profile `name`, which must be one of `built_in_names()`."""
    return _read_profile(BUILT_IN_FOLDER / f"{name}.toml", name)


def load_profile(name_or_file: str | Path) -> Profile:
    """Return the built-in profile of that name, or else read the file. Raises InputError."""
    if str(name_or_file) in built_in_names():
        return built_in(str(name_or_file))
    path = Path(name_or_file)
    if not path.is_file():
        choices = ", ".join(built_in_names())
        raise InputError(f"{path}: no such profile file; the built-in profiles are {choices}")
    return _read_profile(path, path.name)
