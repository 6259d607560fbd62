"""The keys of the `[reload]` section that say what the gate lets through."""

from typing import Literal

from pydantic import Field

from ecrf.model.settings import LocalPath, Settings


class GateSettings(Settings):
    """The gate's mode and its limits."""

    # "strict" also holds data that has a critical finding. "off" applies only the scenarios.
    gate: Literal["default", "strict", "off"] = "default"
    # The largest shares of addresses or of area that may lose their route, or change agency.
    most_lost_share: float = Field(default=0.02, ge=0, le=1)
    most_rerouted_share: float = Field(default=0.10, ge=0, le=1)
    # A file of test calls. A version that fails one of them is held.
    scenarios: LocalPath | None = None
