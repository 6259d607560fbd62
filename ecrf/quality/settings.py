"""The `[check]` section of the config."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ecrf.model.settings import Settings, did_you_mean
from ecrf.quality.catalog import CATALOG


def _require_known_check(name: str) -> str:
    if name not in CATALOG:
        raise ValueError(f"{name} is not a check{did_you_mean(name, CATALOG)}")
    return name


def _wrap_single_id(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


CheckId = Annotated[str, AfterValidator(_require_known_check)]
# The config may give one id alone in place of a list.
CheckIds = Annotated[tuple[CheckId, ...], BeforeValidator(_wrap_single_id)]
Metres = Annotated[float, Field(gt=0, le=5000)]


class CheckSettings(Settings):
    """Which checks run, and how much imprecision they forgive."""

    # How far a feature may reach over a border without being reported.
    border_tolerance_m: Metres = 10
    # A dead end this near another road is reported as not snapped to it.
    snap_tolerance_m: Metres = 3
    # A point is on the wrong block only if another block is at least this much nearer than its own.
    block_tolerance_m: Metres = 50
    # Optional checks to run as well as the usual ones.
    also: CheckIds = ()
    # Checks whose findings are left out.
    skip: CheckIds = ()
    # For each code used in the data's exceptions field, the checks that it exempts a feature from.
    exception_codes: dict[str, CheckIds] = {}
