"""The config file: one TOML table for each field of `Config`.

The network settings are defined here, and the others by the packages that use them.
config/ecrf.toml lists every key with its default and its meaning.
"""

import json
import re
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, IPvAnyNetwork, model_validator

from ecrf.lost.namespaces import OWN_EXTENSIONS
from ecrf.model.settings import (
    HttpUrl,
    LocalPath,
    ServerName,
    Settings,
    Uri,
    read_toml,
    validate_settings,
)
from ecrf.model.tile_urls import TileUrl
from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.settings import ReloadSettings, StateSettings
from ecrf.quality.settings import CheckSettings
from ecrf.responder.responder import Responder
from ecrf.responder.settings import Role, TreeSettings, ValidationSettings
from ecrf.responder.validator import Validator
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.settings import DataSettings


class ServerSettings(Settings):
    """[server]: where the server listens, what it calls itself, and how it runs."""

    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65535)
    name: ServerName = "ecrf.localhost"
    role: Role = "both"
    extension_namespace: Uri = OWN_EXTENSIONS
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"
    workers: int = Field(default=1, ge=1, le=256)
    # One more process answers the expensive requests, so that they cannot delay calls.
    slow_worker: bool = True
    # A further worker or the slow worker is killed and replaced if it is stuck for this long.
    worker_timeout_seconds: float = Field(default=20, ge=1)
    # A planned change that will open a gap is reported this long ahead.
    gap_warning_days: float = Field(default=14, ge=0)
    # After SIGTERM, the server fails /readyz but goes on answering for this long.
    drain_seconds: float = Field(default=0, ge=0, le=600)
    console: bool = True
    # Reports and log events name this agency as running the server. The default is `name`.
    agency: str | None = None
    contact_email: str | None = None

    @property
    def jcard(self) -> str:
        """The agency's contact details, as the JSON text of a jCard (RFC 7095)."""
        values = {"version": "4.0", "fn": self.agency or self.name, "email": self.contact_email}
        properties = [[name, {}, "text", value] for name, value in values.items() if value]
        return json.dumps(["vcard", properties])


class LimitSettings(Settings):
    """[limits]: how much clients may ask of the server. Calls are never rate-limited."""

    request_bytes: int = Field(default=1 << 20, ge=4096)
    body_seconds: float = Field(default=10, gt=0)
    idle_seconds: float = Field(default=75, gt=0)
    connections: int = Field(default=10_000, ge=10)
    requests_per_second: float = Field(default=500, gt=0)
    unlimited_clients: tuple[IPvAnyNetwork, ...] = (ip_network("127.0.0.0/8"), ip_network("::1"))


class TlsSettings(Settings):
    """[tls]: the server's certificate, and which clients and peers it trusts."""

    certificate: LocalPath | None = None
    key: LocalPath | None = None  # This is needed unless the certificate's file has the key.
    client_ca: LocalPath | None = None
    allowed_clients: tuple[str, ...] = ()
    peer_ca: LocalPath | None = None

    @model_validator(mode="after")
    def _check_required_keys(self) -> Self:
        if (self.key or self.client_ca) and not self.certificate:
            raise ValueError("key and client_ca need certificate")
        if self.allowed_clients and not self.client_ca:
            raise ValueError("allowed_clients needs client_ca")
        return self


class StewardSettings(Settings):
    """[[admin.stewards]]: a token that reaches one source."""

    source: str = Field(min_length=1)
    token_file: LocalPath
    name: str | None = None  # Actions are recorded under this name.


class AdminSettings(Settings):
    """[admin]: the listener for requests that change data. It exists only if this table does."""

    host: str = "127.0.0.1"
    port: int = Field(ge=0, le=65535)
    token_file: LocalPath
    stewards: tuple[StewardSettings, ...] = ()
    # Names by which browsers and programs reach the server, besides those elsewhere in the config.
    allowed_hosts: tuple[str, ...] = ()
    upload_megabytes: float = Field(default=2000, gt=0)
    # Whether the server may start with no data, and wait for the first upload.
    start_empty: bool = False


class ConsoleSettings(Settings):
    """[console]: who may use the console, and what its map shows."""

    # Whether the public listener's console, /api and tiles need one of the tokens of [admin].
    sign_in: bool = False
    # The URL often holds a key to the tile service.
    basemap_url: TileUrl | None = Field(default=None, repr=False)
    basemap_attribution: str = ""

    @model_validator(mode="after")
    def _check_required_keys(self) -> Self:
        if self.basemap_attribution and not self.basemap_url:
            raise ValueError("basemap_attribution needs basemap_url")
        return self


def _check_origin(origin: str) -> str:
    """Write an origin as a browser does, so that the two can be compared as text."""
    parts = re.fullmatch(r"(https?)://([^/?#@*\s]+)/?", origin.lower())
    if parts:
        default_port = ":443" if parts[1] == "https" else ":80"
        return f"{parts[1]}://{parts[2].removesuffix(default_port)}"
    if origin != "*":
        raise ValueError('must be a scheme and a host, such as https://map.example.org, or "*"')
    return origin


class MapDataSettings(Settings):
    """[map_data]: the map data service, which serves the live layers as OGC API - Features."""

    enabled: bool = False
    # The web pages that may read it from a browser.
    allowed_origins: tuple[Annotated[str, AfterValidator(_check_origin)], ...] = ()
    # Where clients reach /features, if a proxy changes its scheme, host or path.
    base_url: HttpUrl | None = None


class QueryLogSettings(Settings):
    """[query_log]: where queries are recorded: in a file, with i3 logging services, or both."""

    path: LocalPath | None = None
    logging_services: tuple[HttpUrl, ...] = Field(default=(), repr=False)


class Config(Settings):
    """All the settings, and the objects that are built from several sections of them."""

    server: ServerSettings = ServerSettings()
    limits: LimitSettings = LimitSettings()
    tls: TlsSettings = TlsSettings()
    admin: AdminSettings | None = None
    console: ConsoleSettings = ConsoleSettings()
    map_data: MapDataSettings = MapDataSettings()
    query_log: QueryLogSettings = QueryLogSettings()
    data: DataSettings = DataSettings()
    state: StateSettings = StateSettings()
    reload: ReloadSettings = ReloadSettings()
    routing: RoutingSettings = RoutingSettings()
    validation: ValidationSettings = ValidationSettings()
    check: CheckSettings = CheckSettings()
    tree: TreeSettings = TreeSettings()

    def responder(self, snapshot: Snapshot) -> Responder:
        """Build a responder that answers from `snapshot` under these settings."""
        router = Router(snapshot, self.routing, self.validation.policy)
        validator = Validator(router, self.validation)
        return Responder(router, validator, self.server.name, self.server.role, self.tree)

    def job(self, state: Path) -> UpdateJob:
        """Build the job that reads the data and updates the state directory `state`."""
        return UpdateJob(
            state=state,
            data=self.data,
            reload=self.reload,
            routing=self.routing,
            check=self.check,
            keep_versions=self.state.keep_versions,
        )


def load_config(path: Path | None, **options: dict[str, Any]) -> Config:
    """Read the config file, if there is one, and override it with command-line options.

    Each keyword names a section, as in `server={"port": 8080}`. A value of None or () is an option
    that was not given. Raises InputError, which names the key at fault.
    """
    config = (
        validate_settings(Config, read_toml(path), str(path), path.parent) if path else Config()
    )
    given_options = {
        section: {key: value for key, value in values.items() if value not in (None, ())}
        for section, values in options.items()
    }
    # The options are checked apart from the file, so that an error blames the right one, and so
    # that their paths stay relative to the current folder.
    checked_options = validate_settings(Config, given_options, "command line")
    for section, keys in given_options.items():
        overrides = {key: getattr(getattr(checked_options, section), key) for key in keys}
        merged_section = getattr(config, section).model_copy(update=overrides)
        config = config.model_copy(update={section: merged_section})
    return config
