"""The `[check]` section of the config."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ecrf.model.settings import Settings, did_you_mean
from ecrf.quality.catalog import CATALOG


def _check(name: str) -> str:
    if name not in CATALOG:
        raise ValueError(f"{name} is not a check{did_you_mean(name, CATALOG)}")
    return name


Checks = Annotated[
    tuple[Annotated[str, AfterValidator(_check)], ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]
Metres = Annotated[float, Field(gt=0, le=5000)]


class CheckSettings(Settings):
    border_tolerance_m: Metres = 10  # how far a feature may stray over a border
    snap_tolerance_m: Metres = 3  # a loose end this near another road should be joined to it
    block_tolerance_m: Metres = 50  # how much nearer another block must be than a point's own
    also: Checks = ()
    skip: Checks = ()
    exception_codes: dict[str, Checks] = {}
