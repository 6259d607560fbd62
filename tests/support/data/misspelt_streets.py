"""Real street names, and misspellings of them."""

import tomllib
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lvf import AddressBook
from tests.support.county import read_features
from tests.support.data.real_sets import cambridge_list, published
from tests.support.outside import shared

PLACES = ("cambridge", "alexandria", "gallatin")
# Every street has these, so that only its name can find it.
SAME = {"A3": "Town", "HNO": "1", "STS": "Street"}


class Misspelling(NamedTuple):
    place: str
    kind: str
    typed: str
    meant: str

    @property
    def half(self):
        """The costs were tuned on the development half alone. No street is in both halves."""
        return "held-out" if zlib.crc32(self.meant.encode()) % 2 else "development"


def misspellings():
    text = Path(__file__).with_suffix(".toml").read_text()
    for place, kinds in tomllib.loads(text).items():
        for kind, entries in kinds.items():
            for entry in entries.strip().replace("\n", ", ").split(", "):
                meant, *all_typed = entry.split("|")
                for typed in all_typed:
                    yield Misspelling(place, kind, typed, meant.upper())


@cache
def street_names(place):
    if place == "gallatin":
        features = read_features(shared("real/gallatin-county-mt/structures.geojson"))
        names = {fields.get("ROADNAME") or "" for fields, _ in features}
    else:
        points = cambridge_list() if place == "cambridge" else published(place)[1]
        names = {address.get("RD", "") for address, _ in points}
    return sorted({name.strip().upper() for name in names} - {""})


def book_of_names(names):
    return AddressBook.of([SAME | {"RD": name, "latitude": 0, "longitude": 0} for name in names])


def first_name(book, typed):
    """Return the name of the first street that is suggested, or None."""
    return next((form["RD"] for form in book.suggest(SAME | {"RD": typed}, 1)), None)


def cambridge_aliases():
    """Return the city's streets, and each other name that it lists with the street that has it."""
    features = read_features(shared("real/cambridge-ma/TRANS_Centerlines.geojson"))
    named = [fields for fields, _ in features if fields.get("Street")]
    pairs = {
        (alias.strip(" ?"), fields["Street"])
        for fields in named
        for alias in (fields.get("Alias") or "").split(",")
        if alias.strip()
    }
    return sorted({fields["Street"] for fields in named}), sorted(pairs)
