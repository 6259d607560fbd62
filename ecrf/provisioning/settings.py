"""The `[reload]` and `[state]` sections of the config."""

from typing import Literal

from pydantic import Field

from ecrf.model.settings import LocalPath, Settings


class ReloadSettings(Settings):
    poll_seconds: float = Field(default=0.5, gt=0)
    settle_seconds: float = Field(default=1.0, ge=0)
    gate: Literal["default", "strict", "off"] = "default"
    most_lost_share: float = Field(default=0.02, ge=0, le=1)
    most_rerouted_share: float = Field(default=0.10, ge=0, le=1)
    scenarios: LocalPath | None = None


class StateSettings(Settings):
    path: LocalPath | None = None
    keep_versions: int = Field(default=10, ge=2)
