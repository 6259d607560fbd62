"""How long address points take to load from one field, beside the same points in their parts."""

import csv
import random
import time
from pathlib import Path

from ecrf.sources.load import open_source, sources_of
from ecrf.sources.settings import DataSettings

ROWS = 100_000
STREETS = 3000
PARTS = ("number", "pre_directional", "street_name", "post_type", "unit", "postal_code")
PROFILE = '[[layer]]\nkind = "address_points"\nname = "points"\n[layer.fields]\n'


def _write_points(path: Path) -> None:
    """One point in five has a unit, and every line has a town and a ZIP+4 code."""
    rng = random.Random(1)
    streets = [
        (
            rng.choice(["", "", "N", "W"]),
            "".join(rng.choices("BDKLMNAEIOU", k=7)),
            rng.choice(["ST", "AVE", "RD"]),
            68001 + number % 20,
        )
        for number in range(STREETS)
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["lon", "lat", *PARTS, "full_address"])
        for _ in range(ROWS):
            direction, name, street_type, zip_code = rng.choice(streets)
            unit = f"APT {rng.randint(1, 400)}" if rng.random() < 0.2 else ""
            parts = [str(rng.randint(1, 9999)), direction, name, street_type, unit]
            line = (
                f"{' '.join(filter(None, parts))}, MILTON, NE {zip_code}-{rng.randint(1000, 9999)}"
            )
            writer.writerow([-99 - rng.random(), 41 + rng.random(), *parts, zip_code, line])


def _time_load(folder: Path, fields: tuple[str, ...]) -> float:
    mapping = "\n".join(f'{field} = "{field}"' for field in fields)
    (folder / "profile.toml").write_text(PROFILE + mapping, encoding="utf-8")
    settings = DataSettings(paths=(folder,))
    start = time.process_time()
    with open_source(sources_of(settings)[0], settings) as opened:
        assert opened.load().layers[0].summary.used == ROWS
    return time.process_time() - start


def whole_addresses(work: Path) -> dict[str, float]:
    folder = work / "whole-addresses"
    folder.mkdir(parents=True, exist_ok=True)
    _write_points(folder / "points.csv")
    in_parts, in_one_field = _time_load(folder, PARTS), _time_load(folder, ("full_address",))
    return {
        "CPU seconds, from the parts": in_parts,
        "CPU seconds, from one field": in_one_field,
        "ratio": in_one_field / in_parts,
    }
