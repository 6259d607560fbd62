"""The `[validation]` and `[tree]` sections of the config. config/ecrf.toml explains each key."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ecrf.model.settings import HttpUrl, ServerName, Settings, did_you_mean
from ecrf.routing.settings import RegionSettings
from lvf.text.elements import REPORT_ORDER
from lvf.validation.policy import Policy

# An ECRF only routes, and an LVF only answers requests that ask for validation.
Role = Literal["ecrf", "lvf", "both"]


def _check_element(name: str) -> str:
    if name not in REPORT_ORDER:
        raise ValueError(f"must be a civic element, such as A2{did_you_mean(name, REPORT_ORDER)}")
    return name


class ValidationSettings(Settings):
    """What counts as a valid address, and what a LoST validation reports."""

    range_validates: bool = True
    unit_needed: bool = False
    required: tuple[Annotated[str, AfterValidator(_check_element)], ...] = ()
    lenient: bool = False
    most_suggestions: int = Field(default=5, ge=0, le=50)
    revalidate_days: int = Field(default=30, ge=1, le=3660)

    @property
    def policy(self) -> Policy:
        return Policy(
            range_validates=self.range_validates,
            unit_needed=self.unit_needed,
            required=self.required,
            lenient=self.lenient,
        )


class LostServer(Settings):
    """Another LoST server. Without a `url`, even clients that ask for recursion are redirected."""

    name: ServerName
    url: HttpUrl | None = None


class PeerSettings(LostServer):
    """A server that is the authority for the regions in `coverage`."""

    coverage: tuple[RegionSettings, ...] = ()


class TreeSettings(Settings):
    """The servers that get the requests for places outside our coverage."""

    parent: LostServer | None = None
    peers: tuple[PeerSettings, ...] = ()
    # The default is below the four seconds after which Kamailio gives up.
    timeout_seconds: float = Field(default=3, gt=0, le=60)
    cached_answers: int = Field(default=10_000, ge=0)

    @model_validator(mode="after")
    def _has_distinct_peers(self) -> Self:
        if len({peer.name.lower() for peer in self.peers}) < len(self.peers):
            raise ValueError("two peers have the same name; give one peer several coverage entries")
        return self
