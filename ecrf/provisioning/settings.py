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
    # The process that reads and compiles is replaced if it gives no sign of life for the first of
    # these times, or spends the second on one step.
    compiler_silent_seconds: float = Field(default=30, ge=2)
    compiler_step_seconds: float = Field(default=900, ge=2)


class StateSettings(Settings):
    """Where versions are stored, and how many. With no path, a temporary folder is used."""

    path: LocalPath | None = None
    keep_versions: int = Field(default=10, ge=2)
    # Anyone may file a discrepancy report, so their total size is limited.
    discrepancy_megabytes: float = Field(default=100, ge=0)
