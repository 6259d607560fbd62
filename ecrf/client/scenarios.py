"""Scenario files: locations, and the routes that a tester expects for them."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecrf.lost.messages import STANDARD_NOTICES, Place
from ecrf.lost.names import PREFIX_OF_ELEMENT
from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.model.problems import InputError
from ecrf.model.services import PUBLIC, service_named, urn_of
from ecrf.model.settings import did_you_mean, read_toml
from ecrf.model.shapes import Circle, Point
from ecrf.model.text import one_line
from ecrf.sources.table_writer import as_written, table_writer
from ecrf.sources.tables import Table, simplified
from ecrf.sources.values import digits_of, real_number, truth
from lvf.text.lines import parse_without_data

COLUMNS = (
    "name",
    "service",
    "latitude",
    "longitude",
    "radius_m",
    "address",
    "uri",
    "display_name",
    "error",
    "valid",
)
_SYNONYMS = {
    **{"lat": "latitude", "lon": "longitude", "long": "longitude", "lng": "longitude"},
    **{"radius": "radius_m", "expected": "uri", "expecteduri": "uri", "expect": "uri"},
    **{"city": "A3", "zip": "PC", "zipcode": "PC", "street": "RD"},
    **{"notes": "notes", "comment": "notes"},
}
_KNOWN = {
    simplified(name): meaning
    for name, meaning in (
        *zip(COLUMNS, COLUMNS, strict=True),
        *zip(PREFIX_OF_ELEMENT, PREFIX_OF_ELEMENT, strict=True),
        *((name, e) for name, e in ELEMENT_OF_FIELD.items() if e in PREFIX_OF_ELEMENT),
        *_SYNONYMS.items(),
    )
}
_ERRORS = {name.lower(): name for name in STANDARD_NOTICES}


@dataclass(frozen=True)
class Scenario:
    name: str
    place: Place
    service: str
    uri: str | None = None
    display_name: str | None = None
    error: str | None = None
    valid: bool | None = None


def _number(cells: dict[str, str], name: str, low: float, high: float) -> float:
    value = real_number(cells.get(name, ""))
    if value is None or not low <= value <= high:
        raise ValueError(
            f"{name} must be a number from {low} to {high}, not '{cells.get(name, '')}'"
        )
    return value


def _place(cells: dict[str, str]) -> Place:
    civic = parse_without_data(cells["address"]) if "address" in cells else {}
    civic |= {element: text for element, text in cells.items() if element in PREFIX_OF_ELEMENT}
    if not cells.keys() & {"latitude", "longitude", "radius_m"}:
        if not civic:
            raise ValueError("give a latitude and longitude, or an address")
        for element, width in (("PC", 5), ("HNO", 1)):
            if element in civic:
                civic[element] = digits_of(width)(civic[element]) or civic[element]
        return civic
    if civic:
        raise ValueError("give a latitude and longitude or an address, not both")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cells.get("radius_m", "")):
        raise ValueError(
            f"radius_m {cells['radius_m']} can be read in two ways; give it in digits alone"
        )
    point = Point(_number(cells, "latitude", -90, 90), _number(cells, "longitude", -180, 180))
    return Circle(point, _number(cells, "radius_m", 0, 2_000_000)) if "radius_m" in cells else point


def _scenario(cells: dict[str, str], where: str) -> Scenario:
    service = cells.get("service", "sos")
    if ":" not in service:
        named = service_named(service)
        if named is None:
            raise ValueError(f"'{service}' is not a service")
        service = urn_of(named, PUBLIC)
    error = _ERRORS.get(cells.get("error", "").lower())
    if "error" in cells and error is None:
        raise ValueError(f"'{cells['error']}' is not a LoST error, such as notFound")
    valid = truth(cells.get("valid", ""))
    if "valid" in cells and valid is None:
        raise ValueError(f"valid must be yes or no, not '{cells['valid']}'")
    if not cells.keys() & {"uri", "display_name", "error", "valid"}:
        raise ValueError("nothing is expected: give a uri, display_name, error or valid")
    expected = cells.get("uri"), cells.get("display_name"), error, valid
    return Scenario(cells.get("name", where), _place(cells), service, *expected)


def _meaning(path: Path, column: str) -> str:
    """A misspelt column would make scenarios pass that check nothing, so it is refused."""
    if column and simplified(column) not in _KNOWN:
        hint = did_you_mean(column.lower(), (*COLUMNS, *ELEMENT_OF_FIELD))
        raise InputError(f"{path}: unknown column {column}{hint}")
    return _KNOWN.get(simplified(column), "notes")


def _rows(path: Path) -> Iterator[tuple[str, Any]]:
    if path.suffix.lower() == ".toml":
        listed = read_toml(path).get("scenario", [])
        if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
            raise InputError(f"{path}: each scenario starts with [[scenario]]")
        for number, scenario in enumerate(listed, start=1):
            yield f"scenario {number}", [(_meaning(path, k), str(v)) for k, v in scenario.items()]
    else:
        table = Table(path, str(path))
        columns = [_meaning(path, column) for column in table.header]
        for column in set(columns) - {"notes"}:
            if columns.count(column) > 1:
                raise InputError(f"{path}: two columns both give {column}")
        for line, cells in table.rows():
            yield f"line {line}", zip(columns, map(as_written, cells), strict=True)


def read_scenarios(path: Path) -> list[Scenario]:
    scenarios = []
    for where, cells in _rows(path):
        try:
            scenarios.append(_scenario({k: text for k, v in cells if (text := one_line(v))}, where))
        except ValueError as error:
            raise InputError(f"{path}, {where}: {error}") from None
    if not scenarios:
        raise InputError(f"{path} has no scenarios")
    return scenarios


def scenario_rows(scenarios: list[Scenario]) -> Iterator[list[str]]:
    """A header, then a row for each scenario at a point."""
    yield ["name", "service", "latitude", "longitude", "uri", "display_name"]
    for each in scenarios:
        assert isinstance(each.place, Point)
        position = f"{each.place.latitude:.7f}", f"{each.place.longitude:.7f}"
        yield [each.name, each.service, *position, each.uri or "", each.display_name or ""]


def _toml_line(name: str, cell: str) -> str:
    is_number = name in ("latitude", "longitude")
    return f"{name} = {cell if is_number else json.dumps(cell, ensure_ascii=False)}\n"


def write_scenarios(path: Path, scenarios: list[Scenario]) -> None:
    header, *rows = scenario_rows(scenarios)
    if path.suffix.lower() == ".toml":
        tables = ("[[scenario]]\n" + "".join(map(_toml_line, header, row)) for row in rows)
        path.write_text("\n".join(tables), encoding="utf-8")
    else:
        with table_writer(path) as write:
            for row in (header, *rows):
                write(row)
