"""The ZIP codes, postal cities, counties and states near some data, from the `zipcodes` package.

A match shows what a column holds: a ZIP code and a county's FIPS code look alike, but only one is a
ZIP code of that neighbourhood. The lack of a match shows little, since the list is not complete.
"""

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np
import shapely
import zipcodes
from numpy.typing import NDArray

from ecrf.sources.drafting.value_tests import is_code, state_name, zip_code
from lvf.text.keys import key

# The centre of a rural ZIP code can be this far from addresses that have it.
_MARGIN_MILES = 40
_MILES_PER_DEGREE = 69
_TITLE = re.compile(r" (city|town|village|boro|borough|twp|township)$", re.IGNORECASE)


class NearbyPlaces:
    """The places around some shapes in degrees. There are none outside the United States."""

    def __init__(self, shapes: NDArray[Any]) -> None:
        entries = _entries_near(shapes)
        self._cities_by_zip_code: dict[str, set[str]] = defaultdict(set)
        self._towns: set[str] = set()
        for entry in entries:
            cities = [key("A3", entry["city"]), *_keys_of_other_names(entry["acceptable_cities"])]
            self._cities_by_zip_code[entry["zip_code"]].update(cities)
            self._towns.update(cities, _keys_of_other_names(entry["unacceptable_cities"]))
        self._counties = {key("A2", entry["county"]) for entry in entries if entry["county"]}
        self._states = {state_name(entry["state"]) for entry in entries} - {None}

    def has_zip_code(self, text: str) -> bool:
        return zip_code(text) in self._cities_by_zip_code

    def has_town(self, text: str) -> bool:
        return not self._towns.isdisjoint(key("A3", name) for name in (text, _TITLE.sub("", text)))

    def has_county(self, text: str) -> bool:
        return key("A2", text) in self._counties

    def has_state(self, text: str) -> bool:
        return state_name(text) in self._states

    def is_postal_city(self, text: str, code: str) -> bool:
        return key("A3", text) in self._cities_by_zip_code.get(zip_code(code) or "", ())

    def has_name_shortened_to(self, text: str) -> bool:
        """Whether the text abbreviates a town or a county, as SPFD does Springfield."""
        letters = key("A3", text)
        return any(_is_abbreviation(letters, name) for name in self._towns | self._counties)


def _keys_of_other_names(names: list[str]) -> list[str]:
    """The list has abbreviations such as SF too, which in a layer are codes."""
    return [key("A3", name) for name in names if not is_code(name)]


def _is_abbreviation(letters: str, name: str) -> bool:
    remaining = iter(name)
    has_letters_in_order = all(letter in remaining for letter in letters)
    return letters[:1] == name[:1] and len(letters) < len(name) and has_letters_in_order


def _entries_near(shapes: NDArray[Any]) -> list[Any]:
    coordinates = shapely.get_coordinates(shapes)
    coordinates = coordinates[np.isfinite(coordinates).all(axis=1)]
    if not len(coordinates):
        return []
    # A few misplaced features must not widen the area.
    (west, south), (east, north) = np.percentile(coordinates, [2, 98], axis=0).tolist()
    latitude, longitude = (south + north) / 2, (west + east) / 2
    if abs(latitude) > 90 or abs(longitude) > 180:
        return []
    degrees = math.hypot((east - west) * math.cos(math.radians(latitude)), north - south) / 2
    miles = degrees * _MILES_PER_DEGREE + _MARGIN_MILES
    return list(zipcodes.filter_by_coordinates(latitude, longitude, miles))


def centre_of_zip_code(text: str) -> tuple[float, float] | None:
    """Return the longitude and latitude of a ZIP code, or None if it is unknown."""
    code = zip_code(text)
    for entry in zipcodes.matching(code) if code else ():
        if float(entry["lat"] or 0):
            return float(entry["long"]), float(entry["lat"])
    return None
