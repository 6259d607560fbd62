"""The `[reload]` and `[state]` sections of the config."""

from pydantic import Field

from ecrf.model.settings import LocalPath, Settings
from ecrf.provisioning.gate.settings import GateSettings


class ReloadSettings(GateSettings):
    """When changed data is read, and what the gate lets through."""

    # How often the files are checked for changes.
    poll_seconds: float = Field(default=0.5, gt=0)
    # How long they must then stay unchanged, so that a file is not read during its upload.
    settle_seconds: float = Field(default=1.0, ge=0)


class StateSettings(Settings):
    """Where versions are stored, and how many. With no path, a temporary folder is used."""

    path: LocalPath | None = None
    keep_versions: int = Field(default=10, ge=2)
