"""The result of validating one row, as the columns that the output table adds to it."""

from collections.abc import Sequence
from typing import NamedTuple

from ecrf.lost.messages import Civic, Verdict
from ecrf.routing.answer import Position
from lvf.text.elements import envelope


class Result(NamedTuple):
    """The columns that are added to a row. Their names and order are a released interface."""

    status: str
    cause: str = ""
    invalid_elements: str = ""
    corrected_address: str = ""
    latitude: str = ""
    longitude: str = ""
    match_type: str = ""
    uri: str = ""
    display_name: str = ""
    warnings: str = ""
    corrected_number: str = ""
    corrected_street: str = ""
    corrected_unit: str = ""
    corrected_city: str = ""
    corrected_county: str = ""
    corrected_state: str = ""
    corrected_zip: str = ""


# This goes before the names of an earlier run's results.
PREVIOUS = "previous_"
_FIRST_COLUMNS = Result._fields[:4]

NO_ADDRESS = Result(status="invalid", cause="the row has no address")


def rename_earlier_results(header: list[str]) -> list[str]:
    """If a table has been validated before, keep its old verdicts from passing for the new ones."""
    if not set(_FIRST_COLUMNS).issubset(header):
        return header
    # The table may have a status of its own, before that of the results.
    start = max(at for at, name in enumerate(header) if name == "status")
    return [
        PREVIOUS + name if at >= start and name in Result._fields else name
        for at, name in enumerate(header)
    ]


def result_of(verdict: Verdict, position: Position | None = None) -> Result:
    """Write out a verdict. The choices for an ambiguous address do not fill the separate parts."""
    latitude = longitude = ""
    if position:
        x, y = position
        latitude, longitude = f"{y:.6f}", f"{x:.6f}"

    parts: tuple[str, ...] = ()
    if len(verdict.corrections) == 1 and verdict.status != "ambiguous":
        (address,) = verdict.corrections
        written = envelope(address)
        corrected_address = written.as_line()
        parts = (
            written.number or written.milepost,
            written.street,
            written.subaddress,
            written.town,
            address.get("A2", ""),
            written.state,
            written.postal_code,
        )
    else:
        corrected_address = _list_choices(verdict.corrections)

    # This runs for every row, and arguments are faster to pass by position than by keyword.
    return Result(
        verdict.status,
        verdict.cause,
        " ".join(verdict.invalid),
        corrected_address,
        latitude,
        longitude,
        verdict.match_type,
        verdict.uri,
        verdict.display_name,
        verdict.warnings,
        *parts,
    )


def _list_choices(addresses: Sequence[Civic]) -> str:
    """A choice names its county only if it would otherwise read the same as another."""
    lines = [envelope(address).as_line() for address in addresses]
    return " or ".join(
        f"{line} ({address['A2']})" if lines.count(line) > 1 and "A2" in address else line
        for line, address in zip(lines, addresses, strict=True)
    )
