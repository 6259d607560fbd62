"""The `[reload]` and `[state]` sections of the config."""

from typing import Literal

from pydantic import Field

from ecrf.model.settings import LocalPath, Settings


class ReloadSettings(Settings):
    poll_seconds: float = Field(default=0.5, gt=0)
    settle_seconds: float = Field(default=1.0, ge=0)
    gate: Literal["default", "off"] = "default"


class StateSettings(Settings):
    path: LocalPath | None = None
    keep_versions: int = Field(default=10, ge=2)
