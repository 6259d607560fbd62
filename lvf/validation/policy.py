"""What an operator may decide about validation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    """The rules of validation that an operator may change."""

    # Whether a number that lies in a centerline's range, but has no address point, validates.
    range_validates: bool = True
    # Whether an address must name its unit, in a building that has several.
    unit_needed: bool = False
    # Elements without which no address validates, such as ("country", "A1", "A2").
    required: tuple[str, ...] = ()
    # Whether any abbreviation, and a missing accent, validate too.
    lenient: bool = False
