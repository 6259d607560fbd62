"""Scenario files, which list locations and the answers that a tester expects for them.

A file is either a table with one scenario in each row, or TOML with a `[[scenario]]` for each.
The keys in TOML are the same as the columns of a table, and are called columns here too.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ecrf.lost.messages import STANDARD_NOTICES, Place
from ecrf.lost.namespaces import PREFIX_OF_ELEMENT
from ecrf.lost.read_shapes import MAX_RADIUS_M
from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.model.problems import InputError
from ecrf.model.services import PUBLIC, service_named, urn_of
from ecrf.model.settings import did_you_mean, read_toml
from ecrf.model.shapes import Circle, Point
from ecrf.model.text import one_line
from ecrf.sources.column_values import digits_of, real_number, truth
from ecrf.sources.table_reader import Table, simplified
from ecrf.sources.table_writer import as_written, table_writer
from lvf.text.lines import parse_without_data

_SHAPE_COLUMNS = ("latitude", "longitude", "radius_m")
_EXPECTATION_COLUMNS = ("uri", "display_name", "error", "valid")
COLUMNS = ("name", "service", *_SHAPE_COLUMNS, "address", *_EXPECTATION_COLUMNS)
# A column of notes is for people, and is ignored.
_NOTES = "notes"
_COLUMN_SYNONYMS = {
    "lat": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "lng": "longitude",
    "radius": "radius_m",
    "expected": "uri",
    "expecteduri": "uri",
    "expect": "uri",
    "city": "A3",
    "zip": "PC",
    "zipcode": "PC",
    "street": "RD",
    "notes": _NOTES,
    "comment": _NOTES,
}
# The column that each accepted heading means. A part of an address may be headed by its civic
# element or by its canonical field, as in `A2` or `county`, and its column is the element.
_COLUMN_OF_HEADING = {
    **{simplified(column): column for column in COLUMNS},
    **{simplified(element): element for element in PREFIX_OF_ELEMENT},
    **{
        simplified(field): element
        for field, element in ELEMENT_OF_FIELD.items()
        if element in PREFIX_OF_ELEMENT
    },
    **{simplified(synonym): column for synonym, column in _COLUMN_SYNONYMS.items()},
}
_ERROR_OF_LOWER_CASE = {name.lower(): name for name in STANDARD_NOTICES}
# A spreadsheet stores these elements as numbers. Each is restored to at least this many digits.
_MIN_DIGITS = {"PC": 5, "HNO": 1}
# In some countries 1,500 is one and a half, and in others 1.500 is fifteen hundred.
_AMBIGUOUS_NUMBER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

# The cells of one scenario, by column. Blank cells are left out.
Cells = dict[str, str]


@dataclass(frozen=True)
class Scenario:
    """A findService request, and what its answer should be. A field that is None is not checked."""

    name: str
    place: Place
    service: str  # a URN
    uri: str | None = None
    display_name: str | None = None
    error: str | None = None  # the name of a LoST error, such as notFound
    valid: bool | None = None


class _Row(NamedTuple):
    label: str  # where it is in its file, such as "line 3"
    cells: Cells


def _read_number(cells: Cells, column: str, low: float, high: float) -> float:
    text = cells.get(column, "")
    value = real_number(text)
    if value is None or not low <= value <= high:
        raise ValueError(f"{column} must be a number from {low} to {high}, not '{text}'")
    return value


def _read_address(cells: Cells) -> dict[str, str]:
    """Return a row's civic elements, if any. A column for one element overrides `address`."""
    address = parse_without_data(cells["address"]) if "address" in cells else {}
    address |= {column: text for column, text in cells.items() if column in PREFIX_OF_ELEMENT}
    for element, width in _MIN_DIGITS.items():
        if element in address:
            restore_digits = digits_of(width)
            address[element] = restore_digits(address[element]) or address[element]
    return address


def _read_shape(cells: Cells) -> Point | Circle:
    if _AMBIGUOUS_NUMBER.fullmatch(cells.get("radius_m", "")):
        raise ValueError(
            f"radius_m {cells['radius_m']} can be read in two ways; give it in digits alone"
        )
    point = Point(
        latitude=_read_number(cells, "latitude", -90, 90),
        longitude=_read_number(cells, "longitude", -180, 180),
    )
    if "radius_m" not in cells:
        return point
    return Circle(point, _read_number(cells, "radius_m", 0, MAX_RADIUS_M))


def _read_place(cells: Cells) -> Place:
    address = _read_address(cells)
    has_shape = any(column in cells for column in _SHAPE_COLUMNS)
    if has_shape and address:
        raise ValueError("give a latitude and longitude or an address, not both")
    if not has_shape and not address:
        raise ValueError("give a latitude and longitude, or an address")
    return address or _read_shape(cells)


def _read_service_urn(cells: Cells) -> str:
    """Return a URN as it is written, or the public URN of a short name such as `fire`."""
    text = cells.get("service", "sos")
    if ":" in text:
        return text
    service = service_named(text)
    if service is None:
        raise ValueError(f"'{text}' is not a service")
    return urn_of(service, PUBLIC)


def _read_scenario(row: _Row) -> Scenario:
    """Make the scenario of one row, or raise ValueError."""
    cells = row.cells
    service = _read_service_urn(cells)
    error = _ERROR_OF_LOWER_CASE.get(cells.get("error", "").lower())
    if "error" in cells and error is None:
        raise ValueError(f"'{cells['error']}' is not a LoST error, such as notFound")
    valid = truth(cells.get("valid", ""))
    if "valid" in cells and valid is None:
        raise ValueError(f"valid must be yes or no, not '{cells['valid']}'")
    if not any(column in cells for column in _EXPECTATION_COLUMNS):
        raise ValueError("nothing is expected: give a uri, display_name, error or valid")
    return Scenario(
        name=cells.get("name", row.label),
        place=_read_place(cells),
        service=service,
        uri=cells.get("uri"),
        display_name=cells.get("display_name"),
        error=error,
        valid=valid,
    )


def _find_column(path: Path, heading: str) -> str:
    """Return the column that a heading means. A column with no heading holds notes.

    An unknown heading is refused. If it were ignored, a misspelt one would let scenarios pass
    without checking what the tester meant them to.
    """
    if not heading:
        return _NOTES
    column = _COLUMN_OF_HEADING.get(simplified(heading))
    if column is None:
        hint = did_you_mean(heading.lower(), (*COLUMNS, *ELEMENT_OF_FIELD))
        hint = hint or f"; the columns are {', '.join(COLUMNS)}, and civic elements such as HNO"
        raise InputError(f"{path}: unknown column {heading}{hint}")
    return column


def _collect_cells(columns: list[str], texts: list[str]) -> Cells:
    pairs = zip(columns, map(one_line, texts), strict=True)
    return {column: text for column, text in pairs if text}


def _read_toml_rows(path: Path) -> Iterator[_Row]:
    tables = read_toml(path).get("scenario", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: each scenario starts with [[scenario]]")
    for number, table in enumerate(tables, start=1):
        columns = [_find_column(path, key) for key in table]
        texts = [str(value) for value in table.values()]
        yield _Row(f"scenario {number}", _collect_cells(columns, texts))


def _read_table_rows(path: Path) -> Iterator[_Row]:
    table = Table(path, str(path))
    columns = [_find_column(path, heading) for heading in table.header]
    for column in columns:
        if column != _NOTES and columns.count(column) > 1:
            raise InputError(f"{path}: two columns both give {column}")
    for line_number, cells in table.rows():
        texts = [as_written(cell) for cell in cells]
        yield _Row(f"line {line_number}", _collect_cells(columns, texts))


def _is_toml(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def read_scenarios(path: Path) -> list[Scenario]:
    """Read a file of one or more scenarios, or raise an InputError that says where it is wrong."""
    rows = _read_toml_rows(path) if _is_toml(path) else _read_table_rows(path)
    scenarios = []
    for row in rows:
        try:
            scenarios.append(_read_scenario(row))
        except ValueError as error:
            raise InputError(f"{path}, {row.label}: {error}") from None
    if not scenarios:
        raise InputError(f"{path} has no scenarios")
    return scenarios


def scenario_rows(scenarios: list[Scenario]) -> Iterator[list[str]]:
    """Yield a header, and then a row for each scenario.

    This is for generated scenarios, which are all at points and expect only a URI and a name.
    """
    yield ["name", "service", "latitude", "longitude", "uri", "display_name"]
    for scenario in scenarios:
        assert isinstance(scenario.place, Point)
        yield [
            scenario.name,
            scenario.service,
            f"{scenario.place.latitude:.7f}",
            f"{scenario.place.longitude:.7f}",
            scenario.uri or "",
            scenario.display_name or "",
        ]


def _format_toml_table(header: list[str], row: list[str]) -> str:
    table = "[[scenario]]\n"
    for column, text in zip(header, row, strict=True):
        # A JSON string is also a TOML string.
        value = text if column in _SHAPE_COLUMNS else json.dumps(text, ensure_ascii=False)
        table += f"{column} = {value}\n"
    return table


def write_scenarios(path: Path, scenarios: list[Scenario]) -> None:
    """Write generated scenarios, in the format that the suffix of `path` names."""
    header, *rows = scenario_rows(scenarios)
    if _is_toml(path):
        tables = [_format_toml_table(header, row) for row in rows]
        path.write_text("\n".join(tables), encoding="utf-8")
    else:
        with table_writer(path) as write_row:
            for row in (header, *rows):
                write_row(row)
