"""Missouri section 13.7: the telephone companies' MSAG and ALI records against the GIS data."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import LEGACY_STREET_FIELDS, STREET_FIELDS
from ecrf.model.problems import Finding
from ecrf.quality.features import Features, hashed, text_hash, town_key
from ecrf.quality.roads import Sides
from ecrf.quality.subject import Subject
from ecrf.sources.legacy import PERSONAL, Line
from lvf.index.fingerprints import Hashes, among, combined
from lvf.index.joins import marked, within
from lvf.text.keys import key, spoken_key
from lvf.text.numbers import number_readings

_STREET = ("PRD", "STN", "STS", "POD")
_COMMUNITIES = ("municipality", "postal_community", "community", "county")


def _esn(text: str) -> str:
    return text.lstrip("0")


class Records:
    def __init__(self, lines: list[Line], layer: str, with_customers: bool) -> None:
        self._lines, self._layer = lines, layer
        self._shown = (
            "HNO",
            "HNS",
            "LOR",
            "HIR",
            *_STREET,
            "MCN",
            "ESN",
            *PERSONAL * with_customers,
        )
        self.street = hashed(self._texts(*_STREET), spoken_key)

    def __len__(self) -> int:
        return len(self._lines)

    def _texts(self, *labels: str) -> pa.Array:
        return pa.array(
            [" ".join(filter(None, map(r.get, labels))) for _, r in self._lines], pa.string()
        )

    def keys(self, label: str, normal: Callable[[str], str]) -> Hashes:
        return hashed(self._texts(label), normal)

    def numbers(self, label: str) -> Any:
        readings = (number_readings(record.get(label, "")) for _, record in self._lines)
        return np.array([each[0][1] if each else -1 for each in readings], np.int64)

    def findings(self, check: str, mask: Any, fault: str) -> Iterator[Finding]:
        for line, record in map(self._lines.__getitem__, np.flatnonzero(mask).tolist()):
            words = (
                f"ESN {record[label]}" if label == "ESN" else record[label]
                for label in self._shown
                if label in record
            )
            yield Finding(
                check, "warning", self._layer, f"{' '.join(words)}: {fault}", (str(line),)
            )


class Comparison:
    """Data without legacy fields is compared by its own names, and its towns and post offices."""

    def __init__(self, records: Records, features: Features) -> None:
        self._records = records
        names = pc.if_else(
            features.has("legacy_name"),
            features.names(tuple(LEGACY_STREET_FIELDS)),
            features.names(tuple(STREET_FIELDS)),
        )
        self.streets = hashed(names, spoken_key)
        self.has_street = among(records.street, self.streets)
        fields = (
            ["msag_community"]
            if features.carries("msag_community")
            else filter(features.carries, _COMMUNITIES)
        )
        towns = [hashed(features[field], town_key) for field in fields]
        self._zones = [
            (records.keys("MCN", town_key), towns),
            (records.keys("ESN", _esn), [hashed(features["esn"], _esn)] * features.carries("esn")),
        ]

    def in_zone(self, rows: Any, features: Any) -> Any:
        """What the record or the whole layer leaves blank is not compared."""
        agrees = np.ones(len(rows), bool)
        for own, theirs in self._zones:
            if theirs:
                agrees &= (own[rows] == 0) | np.any(
                    [own[rows] == each[features] for each in theirs], axis=0
                )
        return agrees

    def has_street_in_zone(self) -> Any:
        zones = [each for _, theirs in self._zones for each in theirs]
        distinct = np.unique(combined(self.streets, *zones), return_index=True)[1]
        zeros = np.zeros(len(distinct), np.int64)
        rows, at = within(
            self._records.street,
            np.zeros(len(self._records), np.int64),
            self.streets[distinct],
            zeros,
            zeros,
        )
        return marked(rows[self.in_zone(rows, distinct[at])], len(self._records))

    def holding(
        self, numbers: Any, low: Any, high: Any, fits: Callable[[Any, Any], Any]
    ) -> tuple[Any, Any]:
        """Whether each record's number is found on its street, and whether in its zone too."""
        usable = np.flatnonzero(high > 0)
        rows, at = within(
            self._records.street, numbers, self.streets[usable], low[usable], high[usable]
        )
        keep = fits(usable[at], rows)
        rows, at = rows[keep], usable[at[keep]]
        return marked(rows, len(numbers)), marked(rows[self.in_zone(rows, at)], len(numbers))


def _failures(
    records: Records,
    comparison: Comparison,
    checks: tuple[str, str, str],
    noun: str,
    anywhere: Any,
    matched: Any,
) -> Iterator[Finding]:
    failed = comparison.has_street & ~matched
    is_zone = anywhere | ~comparison.has_street_in_zone()
    yield from records.findings(
        checks[0], ~comparison.has_street, f"no {noun} has this street name"
    )
    yield from records.findings(
        checks[1], failed & is_zone, f"its {noun} has another community or ESN"
    )
    yield from records.findings(checks[2], failed & ~is_zone, f"no {noun} has its number")


def _in_ranges(comparison: Comparison, sides: Sides, numbers: Any) -> tuple[Any, Any]:
    return comparison.holding(
        numbers, sides.low, sides.high, lambda at, rows: sides.takes(at, numbers[rows])
    )


def ali_to_centerlines(subject: Subject, ali: Records) -> Iterator[Finding]:
    if len(subject.roads):
        comparison = Comparison(ali, subject.roads.sides)
        anywhere, matched = _in_ranges(comparison, subject.roads.sides, ali.numbers("HNO"))
        checks = "ali-road-street", "ali-road-zone", "ali-road-range"
        yield from _failures(ali, comparison, checks, "centerline", anywhere, matched)
        subject.rates["ALI to centerlines"] = int(matched.sum()), len(ali)


def ali_to_points(subject: Subject, ali: Records) -> Iterator[Finding]:
    if not len(subject.points):
        return
    comparison, own, numbers = (
        Comparison(ali, subject.points),
        subject.points.numbers("number"),
        ali.numbers("HNO"),
    )
    anywhere, matched = comparison.holding(numbers, own, own, lambda at, _: np.ones(len(at), bool))
    checks = "ali-point-street", "ali-point-zone", "ali-point-number"
    yield from _failures(ali, comparison, checks, "address point", anywhere, matched)
    ours, theirs = (
        hashed(subject.points["number_suffix"], partial(key, "HNS")),
        ali.keys("HNS", partial(key, "HNS")),
    )
    _, whole = comparison.holding(numbers, own, own, lambda at, rows: ours[at] == theirs[rows])
    yield from ali.findings(
        "ali-point-suffix", matched & ~whole, "its address point has another suffix"
    )
    subject.rates["ALI to address points"] = int(whole.sum()), len(ali)


def msag_to_centerlines(subject: Subject, msag: Records) -> Iterator[Finding]:
    """Both ends must be found. A record with no range needs only its street, in its zone."""
    if not len(subject.roads):
        return
    sides, low, high = subject.roads.sides, msag.numbers("LOR"), msag.numbers("HIR")
    comparison, parities = Comparison(msag, sides), msag.keys("OEN", lambda text: text[:1].upper())
    # An end of the other parity, as in 100-199 odd, stands for the number next to it.
    for letter, remainder in (("O", 1), ("E", 0)):
        is_own = (parities == text_hash(letter)) & (high > low)
        low, high = (
            low + (is_own & (low % 2 != remainder)),
            high - (is_own & (high % 2 != remainder)),
        )
    (low_found, low_matched), (high_found, high_matched) = (
        _in_ranges(comparison, sides, end)
        for end in (np.maximum(low, 1 + (parities == text_hash("E"))), high)
    )
    matched = np.where(high > 0, low_matched & high_matched, comparison.has_street_in_zone())
    checks = "msag-street", "msag-zone", "msag-range"
    yield from _failures(msag, comparison, checks, "centerline", low_found & high_found, matched)
    subject.rates["MSAG to centerlines"] = int(matched.sum()), len(msag)
