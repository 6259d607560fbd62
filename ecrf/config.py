"""What did the operator ask for? Each room's own settings, gathered from one TOML file."""

import json
from ipaddress import ip_network
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, IPvAnyNetwork, model_validator

from ecrf.lost.names import OWN_EXTENSIONS
from ecrf.model.settings import HttpUrl, LocalPath, ServerName, Settings, Uri, checked, read_toml
from ecrf.provisioning.compiler import Job
from ecrf.provisioning.settings import ReloadSettings, StateSettings
from ecrf.quality.settings import CheckSettings
from ecrf.routing.responder import Responder
from ecrf.routing.router import Router
from ecrf.routing.settings import Role, RoutingSettings, TreeSettings, ValidationSettings
from ecrf.routing.validator import Validator
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.settings import DataSettings


class ServerSettings(Settings):
    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65535)
    name: ServerName = "ecrf.localhost"
    role: Role = "both"
    extension_namespace: Uri = OWN_EXTENSIONS
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"
    workers: int = Field(default=1, ge=1, le=256)
    slow_worker: bool = True  # a further process, which keeps expensive requests from calls
    drain_seconds: float = Field(default=0, ge=0, le=600)
    console: bool = True
    agency: str | None = None  # who runs this server, in reports and log events; by default, `name`
    contact_email: str | None = None

    @property
    def jcard(self) -> str:
        """Whom to contact, as RFC 7095 writes it."""
        texts = {"version": "4.0", "fn": self.agency or self.name, "email": self.contact_email}
        return json.dumps(
            ["vcard", [[name, {}, "text", text] for name, text in texts.items() if text]]
        )


class LimitSettings(Settings):
    request_bytes: int = Field(default=1 << 20, ge=4096)
    body_seconds: float = Field(default=10, gt=0)
    idle_seconds: float = Field(default=75, gt=0)
    connections: int = Field(default=10_000, ge=10)
    requests_per_second: float = Field(default=500, gt=0)
    unlimited_clients: tuple[IPvAnyNetwork, ...] = (ip_network("127.0.0.0/8"), ip_network("::1"))


class TlsSettings(Settings):
    certificate: LocalPath | None = None
    key: LocalPath | None = None  # if it is not in the certificate's file
    client_ca: LocalPath | None = None
    allowed_clients: tuple[str, ...] = ()
    peer_ca: LocalPath | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.key or self.client_ca) and not self.certificate:
            raise ValueError("key and client_ca need certificate")
        if self.allowed_clients and not self.client_ca:
            raise ValueError("allowed_clients needs client_ca")
        return self


class AdminSettings(Settings):
    host: str = "127.0.0.1"
    port: int = Field(ge=0, le=65535)
    token_file: LocalPath


class QueryLogSettings(Settings):
    path: LocalPath | None = None
    logging_services: tuple[HttpUrl, ...] = Field(default=(), repr=False)


class Config(Settings):
    server: ServerSettings = ServerSettings()
    limits: LimitSettings = LimitSettings()
    tls: TlsSettings = TlsSettings()
    admin: AdminSettings | None = None
    query_log: QueryLogSettings = QueryLogSettings()
    data: DataSettings = DataSettings()
    state: StateSettings = StateSettings()
    reload: ReloadSettings = ReloadSettings()
    routing: RoutingSettings = RoutingSettings()
    validation: ValidationSettings = ValidationSettings()
    check: CheckSettings = CheckSettings()
    tree: TreeSettings = TreeSettings()

    def responder(self, snapshot: Snapshot) -> Responder:
        router = Router(snapshot, self.routing, self.validation.policy)
        validator = Validator(router, self.validation)
        return Responder(router, validator, self.server.name, self.server.role, self.tree)

    def job(self, state: Path) -> Job:
        return Job(
            state=state,
            data=self.data,
            reload=self.reload,
            routing=self.routing,
            check=self.check,
            keep_versions=self.state.keep_versions,
            polled=tuple(source.name for source in self.data.polled),
        )


def load_config(path: Path | None, **options: dict[str, Any]) -> Config:
    """The file's settings, with the command line's options, by section, laid over them."""
    config = checked(Config, read_toml(path), str(path), path.parent) if path else Config()
    given = {
        section: {key: value for key, value in values.items() if value not in (None, ())}
        for section, values in options.items()
    }
    from_options = checked(Config, given, "command line")
    sections = {
        section: getattr(config, section).model_copy(
            update={key: getattr(getattr(from_options, section), key) for key in values}
        )
        for section, values in given.items()
    }
    return config.model_copy(update=sections)
