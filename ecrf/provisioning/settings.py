"""The `[reload]` and `[state]` sections of the config."""

from typing import Literal

from pydantic import Field

from ecrf.model.settings import LocalPath, Settings


class ReloadSettings(Settings):
    """When changed data is read, and what the gate lets through."""

    # How often the files are checked for changes.
    poll_seconds: float = Field(default=0.5, gt=0)
    # How long they must then stay unchanged, so that a file is not read during its upload.
    settle_seconds: float = Field(default=1.0, ge=0)
    # "strict" also holds data that has a critical finding. "off" applies only the scenarios.
    gate: Literal["default", "strict", "off"] = "default"
    # The largest shares of addresses or of area that may lose their route, or change agency.
    most_lost_share: float = Field(default=0.02, ge=0, le=1)
    most_rerouted_share: float = Field(default=0.10, ge=0, le=1)
    # A file of test calls. A version that fails one of them is held.
    scenarios: LocalPath | None = None


class StateSettings(Settings):
    """Where versions are stored, and how many. With no path, a temporary folder is used."""

    path: LocalPath | None = None
    keep_versions: int = Field(default=10, ge=2)
