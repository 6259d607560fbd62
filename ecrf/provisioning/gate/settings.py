"""The keys of the `[reload]` section that say what the gate lets through."""

from typing import Annotated, Literal

from pydantic import Field

from ecrf.model.settings import LocalPath, Settings

Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]

# A held upload is stored in `live.json` and shown in /status, so its description is limited.
MAX_REASONS = 20


class GateSettings(Settings):
    """The gate's mode and its limits. docs/gate.md gives the rule that each belongs to."""

    # "strict" also holds data that has a critical finding. "off" applies only the scenarios.
    gate: Literal["default", "strict", "off"] = "default"
    # The largest shares of a source's addresses, or of a service's area, that may be lost, or may
    # change agency.
    most_lost_share: Share = 0.02
    most_rerouted_share: Share = 0.10
    # The same for one agency's addresses, and the share of its area that it may lose.
    most_agency_lost_share: Share = 0.20
    most_agency_rerouted_share: Share = 0.30
    most_agency_area_share: Share = 0.30
    # A share means little in a tiny agency, so a change to this many records is always ordinary,
    # unless they are most of its records.
    few_records: Count = 4
    # How many remaining points and ranges of an agency, and how much of its ground, may be left
    # with no route.
    most_unrouted_records: Count = 0
    most_unrouted_m2: float = Field(default=100, ge=0)
    # The outer edge, or a gap or an overlap that is already there, may move this far. NAD83 and
    # WGS 84 differ by up to about 2 m.
    edge_tolerance_m: float = Field(default=3, ge=0, le=1000)
    # The share of a source's streets that may be renamed, or of its addresses that may get another
    # town or ZIP code, and the share of one town's or ZIP code's addresses that may leave it.
    most_renamed_share: Share = 0.30
    most_place_renamed_share: Share = 0.50
    # The share of a source's records that may move together by `least_shift_m` or more.
    most_shifted_share: Share = 0.25
    least_shift_m: float = Field(default=20, gt=0)
    # The share of a source's records that may move that far, each into another agency's area.
    most_displaced_share: Share = 0.005
    # The share of a source's ranges that may change sides or direction.
    most_flipped_share: Share = 0.10
    # How many addresses of a source are called on both versions, and the share of those calls, in
    # any one form, that may lose or change their route.
    sample_addresses: Count = 200
    most_failed_calls_share: Share = 0.02
    # A file of test calls. A version that fails one of them is held.
    scenarios: LocalPath | None = None

    # An operator who allows a whole source more than an agency means to allow that much. If the
    # agencies' limits stayed lower, raising the source's limit would have no effect.

    @property
    def agency_lost_limit(self) -> float:
        return max(self.most_agency_lost_share, self.most_lost_share)

    @property
    def agency_rerouted_limit(self) -> float:
        return max(self.most_agency_rerouted_share, self.most_rerouted_share)

    @property
    def agency_area_limit(self) -> float:
        return max(self.most_agency_area_share, self.most_rerouted_share)

    @property
    def stranded_limit(self) -> int:
        """How many records may be edited so that their old address finds nothing, in any source."""
        return max(self.few_records, self.most_unrouted_records)

    def is_too_many(self, count: int, total: int, limit: float) -> bool:
        """Whether `count` records are over a limit, and are more than a few or most of `total`."""
        is_most = count > 1 and 2 * count > total
        return count > limit * total and (count > self.few_records or is_most)
