"""The `[routing]`, `[validation]` and `[tree]` sections of the config."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ecrf.model.services import SOS
from ecrf.model.settings import HttpUrl, ServerName, Service, Settings, Uri, did_you_mean
from ecrf.snapshot.join import JoinSettings
from lvf.match.policy import Policy
from lvf.text.elements import REPORT_ORDER

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Seconds = Annotated[int, Field(ge=0, le=366 * 86400)]
Role = Literal["ecrf", "lvf", "both"]


class RegionSettings(Settings):
    """A place by name, by outline, or by both. The names hold addresses; the outline, shapes."""

    country: str | None = None
    state: str | None = None
    county: str | None = None
    municipality: str | None = None
    postal_code: str | None = None
    area: Annotated[tuple[tuple[Latitude, Longitude], ...], Field(min_length=3)] | None = None


class DefaultRoute(RegionSettings):
    service: Service = SOS
    uri: Uri
    display_name: str = Field(default="Default route", min_length=1)


class RoutingSettings(JoinSettings):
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
    def join(self) -> JoinSettings:
        return JoinSettings(**self.model_dump(include=set(JoinSettings.model_fields)))


def _element(name: str) -> str:
    if name not in REPORT_ORDER:
        raise ValueError(f"must be a civic element, such as A2{did_you_mean(name, REPORT_ORDER)}")
    return name


class ValidationSettings(Settings):
    range_validates: bool = True
    unit_needed: bool = False
    required: tuple[Annotated[str, AfterValidator(_element)], ...] = ()
    lenient: bool = False
    most_suggestions: int = Field(default=5, ge=0, le=50)
    revalidate_days: int = Field(default=30, ge=1, le=3660)

    @property
    def policy(self) -> Policy:
        return Policy(self.range_validates, self.unit_needed, self.required, self.lenient)


class Server(Settings):
    name: ServerName
    url: HttpUrl | None = None  # without one, clients are redirected even if they ask for recursion


class PeerSettings(Server):
    coverage: tuple[RegionSettings, ...] = ()


class TreeSettings(Settings):
    parent: Server | None = None
    peers: tuple[PeerSettings, ...] = ()
    # Under the four seconds after which Kamailio gives up.
    timeout_seconds: float = Field(default=3, gt=0, le=60)
    cached_answers: int = Field(default=10_000, ge=0)

    @model_validator(mode="after")
    def _has_distinct_peers(self) -> Self:
        if len({peer.name.lower() for peer in self.peers}) < len(self.peers):
            raise ValueError("two peers have the same name; give one peer several coverage entries")
        return self
