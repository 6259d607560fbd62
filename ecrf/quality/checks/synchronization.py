"""Checks of the telephone companies' records against the GIS data (Missouri section 13.7).

An MSAG record is a range of numbers on a street, and an ALI record is one customer's address. Each
record is looked for among the features by its street, its zone (community and ESN) and its number.
A record that is not found is reported under whichever of the three is at fault.

The records' fields go by their labels in NENA 02-010:

    PRD STN STS POD   the street: prefix directional, name, suffix and post directional
    HNO HNS           the house number and its suffix (ALI)
    LOR HIR OEN       the low and high ends of the range, and odd, even or both (MSAG)
    MCN ESN           the MSAG community name and the emergency service number
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import LEGACY_STREET_FIELDS, STREET_FIELDS
from ecrf.model.problems import Finding
from ecrf.quality.arrays import (
    BLANK_HASH,
    Integers,
    Mask,
    Normalizer,
    Rows,
    first_of_each,
    hash_column,
    hash_text,
)
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.features import Features, RecordFinding, esn_key, normalizer_for, town_key
from ecrf.quality.reports.report import MatchRate
from ecrf.quality.roads import Sides
from ecrf.sources.msag.layouts import Line
from ecrf.sources.msag.reader import PERSONAL
from lvf.index.fingerprints import Hashes, combine_hashes, is_among
from lvf.index.joins import join_equal_groups, join_numbers_to_ranges, mask_of_rows
from lvf.text.keys import spoken_key
from lvf.text.numbers import number_readings

_STREET_LABELS = ("PRD", "STN", "STS", "POD")
_DESCRIBED_LABELS = ("HNO", "HNS", "LOR", "HIR", *_STREET_LABELS, "MCN", "ESN")
# In data with no MSAG community field, a record's community may be any one of these.
_COMMUNITY_FIELDS = ("municipality", "postal_community", "community", "county")


class Records:
    """The records of one MSAG or ALI file, as columns.

    Their findings have `layer` as their layer, and a line number as their id. Customers' names and
    telephone numbers appear in them only if `with_customers` is true.
    """

    def __init__(self, lines: list[Line], layer: str, with_customers: bool) -> None:
        self._places = [line.place for line in lines]
        self._records = [line.record for line in lines]
        self._layer = layer
        self._described_labels = list(_DESCRIBED_LABELS)
        if with_customers:
            self._described_labels += PERSONAL
        self.street = hash_column(self._join_fields(*_STREET_LABELS), spoken_key)
        self.has_street_name: Mask = np.array(["STN" in record for record in self._records], bool)

    def __len__(self) -> int:
        return len(self._records)

    def keys(self, label: str, normalize: Normalizer) -> Hashes:
        """Hash one field of each record. A blank gives BLANK_HASH."""
        return hash_column(self._join_fields(label), normalize)

    def numbers(self, label: str) -> Integers:
        """Return the house number in one field of each record, or -1 where there is none."""
        numbers = [_read_house_number(record.get(label, "")) for record in self._records]
        return np.array(numbers, np.int64)

    def findings(self, *, check: str, is_faulty: Mask, fault: str) -> Iterator[Finding]:
        """Make a warning for each faulty record."""
        for row in np.flatnonzero(is_faulty).tolist():
            yield RecordFinding(
                check=check,
                severity="warning",
                layer=self._layer,
                message=f"{self._describe(row)}: {fault}",
                ids=(self._places[row],),
                cause=self._street_label(row),
                calls=self._addresses(row),
            )

    def _street_label(self, row: int) -> str:
        record = self._records[row]
        return ", ".join(filter(None, (_street_of(record), record.get("MCN"))))

    def _addresses(self, row: int) -> list[dict[str, str]]:
        """Return an ALI record's address, or those at the ends of an MSAG record's range."""
        record = self._records[row]
        if "STN" not in record:
            return []
        elements = {"RD": _street_of(record), "HNS": record.get("HNS"), "MSAG": record.get("MCN")}
        street = {element: text for element, text in elements.items() if text}
        numbers = [_read_house_number(record.get(label, "")) for label in ("HNO", "LOR", "HIR")]
        return [street | {"HNO": str(number)} for number in numbers if number > 0] or [street]

    def _join_fields(self, *labels: str) -> pa.Array:
        texts = [
            " ".join(record[label] for label in labels if record.get(label))
            for record in self._records
        ]
        return pa.array(texts, pa.string())

    def _describe(self, row: int) -> str:
        record = self._records[row]
        return " ".join(
            f"ESN {record[label]}" if label == "ESN" else record[label]
            for label in self._described_labels
            if label in record
        )


def _street_of(record: Mapping[str, str]) -> str:
    return " ".join(record[label] for label in _STREET_LABELS if record.get(label))


def _read_house_number(text: str) -> int:
    readings = number_readings(text)
    return readings[0].number if readings else -1


class _ZoneField(NamedTuple):
    """A part of the zone: the community or the ESN."""

    of_records: Hashes
    of_features: list[Hashes]  # A record may agree with any one of these columns.


class _Presence(NamedTuple):
    """For each record, whether some feature has its street and its number."""

    in_any_zone: Mask
    in_own_zone: Mask


class _Comparison:
    """Looks for records among address points, or among the sides of centerlines."""

    def __init__(self, records: Records, features: Features) -> None:
        self.records = records
        # A feature's legacy street name is written as the MSAG writes it, so it is preferred.
        street_names = pc.if_else(
            features.is_filled("legacy_name"),
            features.join_fields(tuple(LEGACY_STREET_FIELDS)),
            features.join_fields(tuple(STREET_FIELDS)),
        )
        self._feature_streets = hash_column(street_names, spoken_key)

        if features.has_field("msag_community"):
            community_fields = ["msag_community"]
        else:
            community_fields = [field for field in _COMMUNITY_FIELDS if features.has_field(field)]
        # A part of the zone that the features have no field for is not compared.
        self._zone_fields = []
        if community_fields:
            communities = [hash_column(features[field], town_key) for field in community_fields]
            self._zone_fields.append(_ZoneField(records.keys("MCN", town_key), communities))
        if features.has_field("esn"):
            esns = hash_column(features["esn"], esn_key)
            self._zone_fields.append(_ZoneField(records.keys("ESN", esn_key), [esns]))

    def has_street(self) -> Mask:
        """For each record, say whether any feature has its street."""
        return self.records.has_street_name & is_among(self.records.street, self._feature_streets)

    def has_street_in_zone(self) -> Mask:
        """For each record, say whether any feature in its zone has its street."""
        # One feature for each street and zone is enough, and keeps the join small.
        zone_columns = [column for field in self._zone_fields for column in field.of_features]
        distinct = first_of_each(combine_hashes(self._feature_streets, *zone_columns))
        record_rows, in_distinct = join_equal_groups(
            self.records.street, self._feature_streets[distinct]
        )
        zones_agree = self._zones_agree(record_rows, distinct[in_distinct])
        return mask_of_rows(record_rows[zones_agree], len(self.records))

    def find_numbers(
        self,
        numbers: Integers,
        *,
        low: Integers,
        high: Integers,
        also_require: Callable[[Rows, Rows], Mask] | None = None,
    ) -> _Presence:
        """Look for each record's number among the features of its street.

        `low` and `high` are each feature's range of numbers. `also_require` is given the pairs
        that were found, as rows of records and rows of features, and says which of them count.
        """
        numbered = np.flatnonzero(high > 0)
        record_rows, in_numbered = join_numbers_to_ranges(
            self.records.street,
            numbers,
            self._feature_streets[numbered],
            low[numbered],
            high[numbered],
        )
        feature_rows = numbered[in_numbered]
        if also_require is not None:
            counts = also_require(record_rows, feature_rows)
            record_rows, feature_rows = record_rows[counts], feature_rows[counts]
        zones_agree = self._zones_agree(record_rows, feature_rows)
        return _Presence(
            in_any_zone=mask_of_rows(record_rows, len(numbers)),
            in_own_zone=mask_of_rows(record_rows[zones_agree], len(numbers)),
        )

    def _zones_agree(self, record_rows: Rows, feature_rows: Rows) -> Mask:
        """Compare the zones of paired records and features. A record's blank agrees with all."""
        # A record with no street must not match the features that have no name.
        zones_agree = self.records.has_street_name[record_rows]
        for field in self._zone_fields:
            stated = field.of_records[record_rows]
            field_agrees = stated == BLANK_HASH
            for column in field.of_features:
                field_agrees |= stated == column[feature_rows]
            zones_agree &= field_agrees
        return zones_agree


def _report_failures(
    comparison: _Comparison,
    found: _Presence,
    *,
    feature_noun: str,
    street_check: str,
    zone_check: str,
    number_check: str,
) -> Iterator[Finding]:
    """Report each record that was not found in its own zone, under one of three checks."""
    records = comparison.records
    has_street = comparison.has_street()
    fails_on_its_street = has_street & ~found.in_own_zone
    is_zone_at_fault = found.in_any_zone | ~comparison.has_street_in_zone()
    yield from records.findings(
        check=street_check,
        is_faulty=~records.has_street_name,
        fault="its street is blank",
    )
    yield from records.findings(
        check=street_check,
        is_faulty=records.has_street_name & ~has_street,
        fault=f"no {feature_noun} has this street name",
    )
    yield from records.findings(
        check=zone_check,
        is_faulty=fails_on_its_street & is_zone_at_fault,
        fault=f"its {feature_noun} has another community or ESN",
    )
    yield from records.findings(
        check=number_check,
        is_faulty=fails_on_its_street & ~is_zone_at_fault,
        fault=f"no {feature_noun} has its number",
    )


def _match_rate(is_matched: Mask) -> MatchRate:
    return MatchRate(matched=int(is_matched.sum()), total=len(is_matched))


def _find_in_ranges(comparison: _Comparison, sides: Sides, numbers: Integers) -> _Presence:
    def parity_fits(record_rows: Rows, side_rows: Rows) -> Mask:
        return sides.parity_allows(side_rows, numbers[record_rows])

    return comparison.find_numbers(
        numbers, low=sides.low, high=sides.high, also_require=parity_fits
    )


def compare_ali_with_centerlines(context: CheckContext, ali: Records) -> Iterator[Finding]:
    """Find the ALI records that no centerline's range holds (Missouri section 13.7.1)."""
    if not len(context.roads):
        return
    sides = context.roads.sides
    comparison = _Comparison(ali, sides)
    found = _find_in_ranges(comparison, sides, ali.numbers("HNO"))
    yield from _report_failures(
        comparison,
        found,
        feature_noun="centerline",
        street_check="ali-road-street",
        zone_check="ali-road-zone",
        number_check="ali-road-range",
    )
    context.match_rates["ALI to centerlines"] = _match_rate(found.in_own_zone)


def compare_ali_with_points(context: CheckContext, ali: Records) -> Iterator[Finding]:
    """Find the ALI records that have no address point (Missouri section 13.7.2)."""
    points = context.points
    if not len(points):
        return
    comparison = _Comparison(ali, points)
    ali_numbers, point_numbers = ali.numbers("HNO"), points.numbers("number")
    # A point is looked up as a range of one number.
    found = comparison.find_numbers(ali_numbers, low=point_numbers, high=point_numbers)
    yield from _report_failures(
        comparison,
        found,
        feature_noun="address point",
        street_check="ali-point-street",
        zone_check="ali-point-zone",
        number_check="ali-point-number",
    )

    suffix_key = normalizer_for("number_suffix")
    ali_suffixes = ali.keys("HNS", suffix_key)
    point_suffixes = hash_column(points["number_suffix"], suffix_key)
    found_with_suffix = comparison.find_numbers(
        ali_numbers,
        low=point_numbers,
        high=point_numbers,
        also_require=lambda records, features: ali_suffixes[records] == point_suffixes[features],
    )
    yield from ali.findings(
        check="ali-point-suffix",
        is_faulty=found.in_own_zone & ~found_with_suffix.in_own_zone,
        fault="its address point has another suffix",
    )
    context.match_rates["ALI to address points"] = _match_rate(found_with_suffix.in_own_zone)


def compare_msag_with_centerlines(context: CheckContext, msag: Records) -> Iterator[Finding]:
    """Find the MSAG records that the centerlines do not bear out (Missouri section 13.7.3).

    Both ends of a record's range must be found. A record with no range needs only its street, in
    its zone.
    """
    if not len(context.roads):
        return
    sides = context.roads.sides
    comparison = _Comparison(msag, sides)
    low, high = _read_msag_ranges(msag)
    low_end = _find_in_ranges(comparison, sides, low)
    high_end = _find_in_ranges(comparison, sides, high)
    found = _Presence(
        in_any_zone=low_end.in_any_zone & high_end.in_any_zone,
        in_own_zone=np.where(
            high > 0, low_end.in_own_zone & high_end.in_own_zone, comparison.has_street_in_zone()
        ),
    )
    yield from _report_failures(
        comparison,
        found,
        feature_noun="centerline",
        street_check="msag-street",
        zone_check="msag-zone",
        number_check="msag-range",
    )
    context.match_rates["MSAG to centerlines"] = _match_rate(found.in_own_zone)


def _read_msag_ranges(msag: Records) -> tuple[Integers, Integers]:
    """Return the lowest and the highest house number that each record really includes."""
    low, high = msag.numbers("LOR"), msag.numbers("HIR")
    parities = msag.keys("OEN", lambda text: text[:1].upper())
    is_odd, is_even = parities == hash_text("O"), parities == hash_text("E")

    # An end of the other parity stands for the number next to it: 100-199 odd starts at 101.
    can_narrow = (is_odd | is_even) & (high > low)
    remainder = np.where(is_odd, 1, 0)
    low = np.where(can_narrow & (low % 2 != remainder), low + 1, low)
    high = np.where(can_narrow & (high % 2 != remainder), high - 1, high)

    # Zero is not a house number.
    first_house_number = np.where(is_even, 2, 1)
    return np.maximum(low, first_house_number), high
