"""What did the operator ask for? Each room's own settings, gathered from one TOML file."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ecrf.lost.names import OWN_EXTENSIONS
from ecrf.model.settings import ServerName, Settings, Uri, checked, read_toml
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


class Config(Settings):
    server: ServerSettings = ServerSettings()
    data: DataSettings = DataSettings()
    state: StateSettings = StateSettings()
    reload: ReloadSettings = ReloadSettings()
    routing: RoutingSettings = RoutingSettings()
    validation: ValidationSettings = ValidationSettings()
    check: CheckSettings = CheckSettings()
    tree: TreeSettings = TreeSettings()

    def responder(self, snapshot: Snapshot) -> Responder:
        router = Router(snapshot, self.routing)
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
