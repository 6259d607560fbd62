"""The cost of one address that has hundreds of points, as a condominium's has."""

import time
from pathlib import Path
from statistics import median

import numpy as np
import shapely

from benchmarks.driving import ECRF, post, running
from benchmarks.state import SOUTH, WEST, write_boundaries, write_layer
from tests.support import lost

FEW, MANY, ROUNDS = 300, 2400, 31
_PLACE = {"Country": "US", "State": "OR", "County": "Alder County", "Inc_Muni": "Milton"}
_CASES = {"with no unit": None, "with a unit": "Apartment 7", "with a wrong unit": "Apartment X"}


def _condominiums(work: Path) -> Path:
    """Each building's number is the number of its units."""
    folder = work / "stacked"
    if not folder.exists():
        folder.mkdir(parents=True)
        write_boundaries(folder / "boundaries.gpkg")
        numbers = np.repeat([FEW, MANY], [FEW, MANY]).astype(np.int32)
        units = [f"Apartment {unit}" for count in (FEW, MANY) for unit in range(count)]
        columns = _PLACE | {"St_Name": "Tower", "Add_Number": numbers, "Unit": units}
        points = shapely.points(WEST + 1 + numbers * 1e-6, SOUTH + 1)
        write_layer(folder / "points.gpkg", "SiteStructureAddressPoint", columns, points)
    return folder


def _seconds(url: str, number: int, unit: str | None) -> float:
    address = lost.civic(A1="OR", A3="Milton", RD="Tower", HNO=number, UNIT=unit)
    request = lost.find_service(address, validateLocation="true")
    started = time.perf_counter()
    body = post(url, request)
    seconds = time.perf_counter() - started
    assert b"<locationValidation" in body, body
    return seconds


def stacked(work: Path) -> dict[str, float]:
    figures = {}
    with running(*ECRF, "serve", _condominiums(work)) as server:
        for case, unit in _CASES.items():
            rounds = [[_seconds(server.url, n, unit) for n in (FEW, MANY)] for _ in range(ROUNDS)]
            figures[f"{MANY:,} points {case}, ms"] = 1000 * median(many for _, many in rounds)
            figures[f"{MANY:,} / {FEW} points {case}"] = median(many / few for few, many in rounds)
    return figures
