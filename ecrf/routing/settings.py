"""The `[routing]` section of the config. config/ecrf.toml explains each key."""

from typing import Annotated, Literal

from pydantic import Field

from ecrf.model.services import SOS
from ecrf.model.settings import Service, Settings, Uri
from ecrf.snapshot.compile.boundaries import CompileSettings

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Seconds = Annotated[int, Field(ge=0, le=366 * 86400)]


class RegionSettings(Settings):
    """A region, given by names, by an outline (`area`), or by both.

    Addresses are compared with the names, and points and areas with the outline.
    """

    country: str | None = None
    state: str | None = None
    county: str | None = None
    municipality: str | None = None
    postal_code: str | None = None
    area: Annotated[tuple[tuple[Latitude, Longitude], ...], Field(min_length=3)] | None = None


class DefaultRoute(RegionSettings):
    """Where calls go that no boundary answers. With no region, it applies everywhere."""

    service: Service = SOS
    uri: Uri
    display_name: str = Field(default="Default route", min_length=1)


class RoutingSettings(CompileSettings):
    """The whole section: the settings that compiling depends on, and those that only calls do."""

    gap_distance_m: float = Field(default=100, ge=0, le=10_000)
    area_policy: Literal["greatest_overlap", "centroid", "all"] = "greatest_overlap"
    most_mappings: int = Field(default=10, ge=1)
    expires_seconds: Seconds = 900
    expires_seconds_by_service: dict[Service, Seconds] = {}
    boundary_simplify_m: float = Field(default=0, ge=0, le=10_000)
    additional_data_radius_m: float = Field(default=50, ge=0, le=1000)
    emergency_number: str = Field(default="911", pattern=r"^[0-9*#]+$")
    public: bool = False
    default_routes: tuple[DefaultRoute, ...] = ()

    @property
    def compile_settings(self) -> CompileSettings:
        return CompileSettings(**self.model_dump(include=set(CompileSettings.model_fields)))
