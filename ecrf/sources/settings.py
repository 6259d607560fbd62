"""The `[data]` section of the config: where the data is, and what it does not say itself."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from ecrf.model.settings import HttpUrl, LocalPath, Settings, resolve_path
from ecrf.sources.schema.profile import PLACEHOLDER, Crs, Names, TimeZone, built_in_names

# The canonical fields that `uri_template` may name.
_TEMPLATE_FIELDS = ("agency_id", "display_name", "service", "steward", "id")


def _resolve_profile(name: str, info: ValidationInfo) -> str:
    """Any name but a built-in profile's is a path, relative to the config file."""
    if name in built_in_names():
        return name
    return str(resolve_path(Path(name), info))


def _check_template(template: str) -> str:
    for name in PLACEHOLDER.findall(template):
        if name not in _TEMPLATE_FIELDS:
            raise ValueError(f"{{{name}}} is not one of {', '.join(_TEMPLATE_FIELDS)}")
    return template


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


ProfileName = Annotated[str, AfterValidator(_resolve_profile)]


class PolledSource(Settings):
    """A source that is fetched at intervals, since it has no files to watch."""

    name: str
    profile: ProfileName | None = None
    poll_seconds: float = Field(default=300, gt=0)
    timeout_seconds: float = Field(default=120, gt=0)


class PostgisSource(PolledSource):
    """Tables in a PostGIS database. `dsn` may hold a password, so it is never shown."""

    dsn: str = Field(repr=False)
    tables: Names = Field(min_length=1)


class WebSource(PolledSource):
    """A feed that is read over HTTP. `url` may hold a key, so it is never shown."""

    url: HttpUrl = Field(repr=False)
    layers: Names = ()  # the names or ids of the layers to read, if not all of them
    token_env: str | None = None  # the environment variable that holds the token
    token_file: LocalPath | None = None  # read for each request, so that it can be renewed

    @model_validator(mode="after")
    def _has_one_token(self) -> Self:
        if self.token_env and self.token_file:
            raise ValueError("give token_env or token_file, not both")
        return self


class ArcgisSource(WebSource):
    """An ArcGIS feature service or map service, or one layer of it."""


class OgcApiSource(WebSource):
    """A server of OGC API - Features, or one collection of it."""


class WfsSource(WebSource):
    """A Web Feature Service of version 2.0."""


class DataSettings(Settings):
    """The `[data]` section. A profile's `crs` and `time_zone` override the ones given here."""

    paths: Annotated[tuple[LocalPath, ...], BeforeValidator(_as_list)] = ()
    profile: ProfileName | None = None
    crs: Crs | None = None
    time_zone: TimeZone = "UTC"
    uri_template: Annotated[str, AfterValidator(_check_template)] | None = None
    uri_table: LocalPath | None = None
    postgis: tuple[PostgisSource, ...] = ()
    arcgis: tuple[ArcgisSource, ...] = ()
    ogcapi: tuple[OgcApiSource, ...] = ()
    wfs: tuple[WfsSource, ...] = ()

    @property
    def polled(self) -> tuple[PolledSource, ...]:
        return (*self.postgis, *self.arcgis, *self.ogcapi, *self.wfs)

    def without_polled(self) -> Self:
        return self.model_copy(update=dict.fromkeys(("postgis", "arcgis", "ogcapi", "wfs"), ()))

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        if len({source.name for source in self.polled}) < len(self.polled):
            raise ValueError("two polled sources have the same name")
        return self
