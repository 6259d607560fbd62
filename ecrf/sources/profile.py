"""Schema profiles: data files that map a schema's layers and fields onto the canonical model."""

import codecs
import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import pyproj
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ecrf.model.layers import FIELDS, SIDED_FIELDS, SIDES, Kind
from ecrf.model.problems import InputError
from ecrf.model.settings import Service, Settings, checked, did_you_mean, read_toml

BUILT_IN = Path(__file__).with_name("profiles")
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _crs(name: str) -> str:
    try:
        pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise ValueError("must name a projection, such as EPSG:2274") from None
    return name


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("must name a time zone, such as America/Chicago") from None
    return name


def _encoding(name: str) -> str:
    try:
        codecs.lookup(name)
    except LookupError:
        raise ValueError("must name an encoding, such as cp1252") from None
    return name


Text = Annotated[str, BeforeValidator(_as_text)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Crs = Annotated[str, AfterValidator(_crs)]
TimeZone = Annotated[str, AfterValidator(_time_zone)]


class Origin(Settings):
    """One place that a canonical field's value can come from."""

    field: str | None = None
    value: Text | None = None
    template: str | None = None
    map: dict[str, Text] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_field_name(cls, given: Any) -> Any:
        return {"field": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if [self.field, self.value, self.template].count(None) != 2:
            raise ValueError("give exactly one of field, value and template")
        return self


Origins = Annotated[tuple[Origin, ...], BeforeValidator(_listed)]


class FieldRule(Settings):
    """A row of a standard's field table, written as `"text 60 mandatory DomainName"`."""

    type: Literal["text", "integer", "real", "datetime"]
    width: int | None
    inclusion: Literal["mandatory", "conditional", "optional"]
    domain: str | None

    @model_validator(mode="before")
    @classmethod
    def _from_words(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        parts = re.fullmatch(r"(\w+)(?: (\d+))? (\w+)(?: (\S+))?", given)
        if not parts:
            raise ValueError('must be like "text 60 mandatory" or "integer optional DomainName"')
        return dict(zip(("type", "width", "inclusion", "domain"), parts.groups(), strict=True))


class Domain(Settings):
    values: tuple[str, ...] = ()
    range: tuple[float, float] | None = None


def _with_both_sides(fields: dict[str, Any]) -> dict[str, Any]:
    """On a centerline, `county` stands for `county_left` and `county_right`."""
    both = {
        f"{name}_{side}": fields[name] for name in SIDED_FIELDS if name in fields for side in SIDES
    }
    return both | {name: value for name, value in fields.items() if name not in SIDED_FIELDS}


class LayerRule(Settings):
    kind: Kind
    name: Names  # `*` stands for any text
    words: Names = ()  # any of these as a word of its name will do too
    needs: Names = ()  # fields without which a layer is not this one
    service: Service | None = None
    services: dict[Service, str] = {}  # a zone layer's column for each service
    polygons: bool = False  # addresses drawn as outlines
    crs: Crs | None = None
    swap_axes: bool = False
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    fields: dict[str, Origins] = {}
    table: dict[str, FieldRule] = {}

    @model_validator(mode="after")
    def _has_known_fields(self) -> Self:
        known = (*FIELDS[self.kind], *(SIDED_FIELDS if self.kind == Kind.CENTERLINES else ()))
        for name in self.fields:
            if name not in known:
                raise ValueError(
                    f"fields.{name} is not a field of {self.kind}{did_you_mean(name, known)}"
                )
        if self.kind == Kind.BOUNDARIES and not (
            self.service or self.services or "service" in self.fields
        ):
            raise ValueError('say which service these are for, such as service = "psap"')
        return self

    def origins(self, constants: dict[str, str]) -> dict[str, tuple[Origin, ...]]:
        """Where each canonical field comes from; a constant fills what is left blank."""
        spread = _with_both_sides if self.kind == Kind.CENTERLINES else dict
        origins = spread(self.fields)
        for name, value in spread(constants).items():
            if name in FIELDS[self.kind]:
                origins[name] = (*origins.get(name, ()), Origin(value=value))
        return origins


class Rules(Settings):
    """What a standard asks beyond its field tables. Only `ecrf check` looks at these."""

    id_pattern: re.Pattern[str] | None = None
    text_pattern: re.Pattern[str] | None = None  # of street names, numbers and units
    title_case: bool = False
    extent: tuple[float, float, float, float] | None = None  # west, south, east, north
    checks: Names = ()  # that are not run otherwise


class Profile(Settings):
    title: str = ""
    extends: str | None = None
    time_zone: TimeZone | None = None  # of dates that do not give one
    crs: Crs | None = None  # of every layer, whatever the files say
    swap_axes: bool = False
    constants: dict[str, Text] = {}
    layer: tuple[LayerRule, ...] = ()
    domains: dict[str, Domain] = {}
    rules: Rules = Rules()
    name: str = Field(default="", exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _copy_likes(cls, given: Any) -> Any:
        """`like = "PsapPolygon"` starts a layer from the earlier one of that name."""
        if not isinstance(given, dict) or not isinstance(given.get("layer"), list):
            return given
        layers: list[Any] = []
        for layer in given["layer"]:
            if isinstance(layer, dict) and "like" in layer:
                layer = dict(layer)
                like = layer.pop("like")
                model = next((old for old in layers if like in _listed(old.get("name"))), None)
                if model is None:
                    raise ValueError(f"like: there is no earlier layer named {like}")
                fields = model.get("fields", {}) | layer.get("fields", {})
                shared = {key: value for key, value in model.items() if key != "service"}
                layer = shared | layer | {"fields": fields}
            layers.append(layer)
        return given | {"layer": layers}

    @model_validator(mode="after")
    def _has_known_constants(self) -> Self:
        known = {name for names in FIELDS.values() for name in names}
        for name in self.constants.keys() - known:
            raise ValueError(f"constants.{name} is not a field{did_you_mean(name, known)}")
        return self


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def _read(path: Path, name: str) -> Profile:
    profile = checked(Profile, read_toml(path) | {"name": name}, str(path))
    if profile.extends is None:
        return profile
    if profile.extends not in built_in_names():
        choices = ", ".join(built_in_names())
        raise InputError(f"{path}: extends: must be one of {choices}")
    base = built_in(profile.extends)
    inherited = {
        # One standard takes only its domains from another.
        "layer": profile.layer + (() if path.parent == BUILT_IN else base.layer),
        "constants": base.constants | profile.constants,
        "rules": profile.rules if "rules" in profile.model_fields_set else base.rules,
        "domains": base.domains | profile.domains,
    }
    return profile.model_copy(update=inherited)


@cache
def built_in(name: str) -> Profile:
    return _read(BUILT_IN / f"{name}.toml", name)


def load_profile(name_or_file: str | Path) -> Profile:
    if str(name_or_file) in built_in_names():
        return built_in(str(name_or_file))
    path = Path(name_or_file)
    if not path.is_file():
        choices = ", ".join(built_in_names())
        raise InputError(f"{path}: no such profile file; the built-in profiles are {choices}")
    return _read(path, path.name)
