"""Judging from a sample of its values whether a layer really is in a standard's schema.

Field names prove little. A county may have one field that happens to share a standard's name, or
all of the standard's fields, empty, beside its own. A standard does not fit if the fields that
routing needs are blank, or if reading only its fields would lose what other columns plainly hold.

A standard that does not fit is not used, so only plain evidence counts here. Working out what each
column does hold is left to the drafting of a profile.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ecrf.model.layers import LEGACY_STREET_FIELDS, SIDES, STREET_FIELDS, Kind
from ecrf.model.problems import InputError
from ecrf.sources.column_values import Mask, as_mask, as_text, each_distinct, present, whole_number
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.profile import PLACEHOLDER, LayerRule, Origin
from ecrf.sources.schema.range_columns import Numbers, find_range_columns
from ecrf.sources.schema.source_fields import FieldFinder
from ecrf.sources.table_reader import simplified
from lvf.text import vocabulary
from lvf.text.numbers import LARGEST_NUMBER
from lvf.text.words import is_common_type, word_key

_SAMPLE_SIZE = 1000
# A column is of one kind if this share of its values are.
_NEARLY_ALL = 0.9
# A standard's field has been passed over if another column has this many times as many values.
_TIMES_FULLER = 4
# Fewer rows than this prove nothing, unless they are a good part of a small layer.
_FEW_ROWS = 3

_STREET = ("street_name", "full_street", "full_address")
_NUMBER = ("number", "full_address", "milepost")
_LANDMARK = ("landmark", "site", "location_marker")
_RANGE_ENDS = tuple(f"{end}_number_{side}" for side in SIDES for end in ("from", "to"))
_AGENCY = ("uri", "display_name", "agency_id")

CALL_URI = re.compile(r"(?:sips?|tel):\S+", re.IGNORECASE)
# These patterns are for a column's name, in lower case and without punctuation.
_AFFIX_NAME = re.compile(r"(?:st|street)?(?:pre|prefix|pfx|suf|suffix|sfx|post|pd|sd)")
_OTHER_DIRECTION_NAME = re.compile(
    r"side|fac(?:e|ing)|way|travel|traffic|flow|bound|orient|bearing|heading|digit|parity"
    r"|district|zone|region|sector|area|ward|beat|precinct|alias|alt|old|cross|^from|^to"
)
_SERVICE_NAME = re.compile(r"psap|dispatch|fire|law|police|sheriff|ems|medic|amb")
_AGENCY_NAME = re.compile(f"name|agency|dist|dept|{_SERVICE_NAME.pattern}")


class _NamedPart(NamedTuple):
    """A part of an address that tells addresses apart, and that only a column's name can show."""

    words: str
    fields: tuple[str, ...]
    column_name: re.Pattern[str]
    min_distinct_values: int = 1


_STREET_PART = _NamedPart(
    "street names",
    _STREET,
    re.compile(r"(?:full|l)?(?:st|str|street|road|rd)(?:name?|nm)|street|road|fullname"),
)
_TOWN_PART = _NamedPart(
    "towns",
    ("municipality", "community", "postal_community", "msag_community", "postal_code"),
    re.compile(r"(?:l|r|left|right|site)?(?:city|town|muni|municipality|community)(?:name|l|r)?"),
    min_distinct_values=2,
)
_POINT_PARTS = (
    _NamedPart(
        "address numbers",
        _NUMBER,
        re.compile(
            r"(?:add|addr|address|house|hse|st|street|site)(?:num|number|no|nbr)"
            r"|address|house"
        ),
    ),
    _NamedPart(
        "number suffixes",
        ("number_suffix",),
        re.compile(r"(?:add|addr|address|house|hse|st)?(?:num|number|no)(?:suf|suffix|sfx)"),
    ),
    _NamedPart(
        "units",
        ("unit", "unit_value", "room", "building"),
        re.compile(r"(?:apt|apartment|unit|suite)(?:num|number|no)?"),
    ),
)


class LayerSample:
    """Some of a layer's rows, as text. They are read when they are first needed."""

    def __init__(self, layer: RawLayer) -> None:
        self.layer = layer

    @cached_property
    def columns(self) -> dict[str, pa.Array]:
        """This is empty if the layer cannot be read. Loading it then says why."""
        try:
            table = self.layer.sample(_SAMPLE_SIZE).attributes
        except InputError:
            return {}
        names = table.column_names
        return {name: as_text(column) for name, column in zip(names, table.columns, strict=True)}


def find_misfit(
    sample: LayerSample, rule: LayerRule, origins: dict[str, tuple[Origin, ...]]
) -> str | None:
    """Say in words why a standard's rule does not fit the layer, or return None if it does."""
    is_judged = rule.kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES, Kind.BOUNDARIES, Kind.ZONES)
    if not is_judged or not sample.layer.count or not sample.columns:
        return None
    return "; ".join(_ColumnComparison(sample, rule, origins).find_misfits()) or None


def _is_type(text: str) -> bool:
    return word_key(text) in vocabulary.STREET_TYPES


def _is_direction(text: str) -> bool:
    return word_key(text) in vocabulary.DIRECTIONS


def _spell_out(word: str) -> str:
    key = word_key(word)
    return vocabulary.DIRECTIONS.get(key) or vocabulary.STREET_TYPES.get(key, key)


def _share(values: pa.Array, test: Callable[[str], object]) -> float:
    """Return the share of a column's values that pass the test. Blanks do not count."""
    passes = as_mask(each_distinct(values, lambda text: bool(test(text)), pa.bool_()))
    return float(passes.sum() / max(1, present(values).sum()))


def _as_numbers(values: pa.Array) -> Numbers:
    """Zero and -1 stand for no number. Text such as 12A or N12 counts by its digits."""

    def read(text: str) -> int:
        number = whole_number(text)
        if number is None and (digits := re.findall(r"[0-9]{1,9}", text)):
            number = int(digits[-1])
        return number if number and 0 < number <= LARGEST_NUMBER else 0

    return np.asarray(each_distinct(values, read, pa.int64()).fill_null(0))


class _ColumnComparison:
    """Compares the columns that a rule reads with the layer's other columns."""

    def __init__(
        self, sample: LayerSample, rule: LayerRule, origins: dict[str, tuple[Origin, ...]]
    ) -> None:
        self._rule = rule
        self._origins = origins
        self._columns = sample.columns
        self._row_count = len(next(iter(self._columns.values())))
        finder = FieldFinder(sample.layer, rule)
        accounted_for = {finder.find(name) for name in rule.table} | set(self._sources(origins))
        # Some counties fill only the legacy street fields, which no address is matched by alone.
        accounted_for -= set(self._sources(LEGACY_STREET_FIELDS))
        accounted_for |= set(self._sources(STREET_FIELDS))
        self._legacy_fields = self._sources(LEGACY_STREET_FIELDS)
        self._others = {
            field: values
            for field, values in self._columns.items()
            if field not in accounted_for and values.null_count < len(values)
        }

    def find_misfits(self) -> Iterator[str]:
        if self._rule.kind == Kind.BOUNDARIES:
            yield from self._find_lost_agencies()
            return
        if self._rule.kind == Kind.ZONES:
            yield from self._find_agencies_in_zones()
            return
        is_points = self._rule.kind == Kind.ADDRESS_POINTS
        yield from self._find_missing(_STREET_PART, is_needed=True)
        if is_points:
            for part in _POINT_PARTS:
                yield from self._find_missing(part, is_needed="number" in part.fields)
        else:
            yield from self._find_lost_ranges()
        yield from self._find_lost_types()
        yield from self._find_lost_directions()
        if is_points or self._filled(_RANGE_ENDS).any():
            yield from self._find_missing(_TOWN_PART, is_needed=False)

    def _sources(self, names: Iterable[str]) -> list[str]:
        """Return the layer's columns from which these canonical fields are read."""
        return [
            field
            for name in names
            for origin in self._origins.get(name, ())
            for field in (origin.field, *PLACEHOLDER.findall(origin.template or ""))
            if field in self._columns
        ]

    def _filled(self, names: Iterable[str]) -> Mask:
        """Return the rows that have any of these canonical fields, on either side."""
        rows = np.zeros(self._row_count, bool)
        for name in names:
            for field in self._sources([name, *(f"{name}_{side}" for side in SIDES)]):
                values = self._columns[field]
                is_number = name == "number" or name in _RANGE_ENDS
                rows |= _as_numbers(values) > 0 if is_number else present(values)
        return rows

    def _is_passed_over(self, filled: Mask, elsewhere: Mask) -> bool:
        is_enough = elsewhere.sum() >= min(_FEW_ROWS, self._row_count / _FEW_ROWS)
        return bool(is_enough and elsewhere.sum() > _TIMES_FULLER * filled.sum())

    def _find_missing(self, part: _NamedPart, is_needed: bool) -> Iterator[str]:
        filled = self._filled(part.fields)
        if part.fields == _NUMBER:
            filled |= self._filled(["number_suffix"])  # The number is zero in 0 1/2 Main Street.
        for field, values in self._others.items():
            is_like_part = (
                part.column_name.fullmatch(simplified(field))
                and len(values.drop_null().unique()) >= part.min_distinct_values
            )
            if is_like_part and self._is_passed_over(filled, self._unread(values, part)):
                yield f"the {part.words} are in {field}, which the standard does not read as such"
                return
        if is_needed and not filled.any() and not self._filled(_LANDMARK).any():
            fields = self._sources(part.fields[:1])
            yield f"it has no {part.words}" + (f" in {fields[0]}" if fields else "")

    def _unread(self, values: pa.Array, part: _NamedPart) -> Mask:
        """Return the rows with a value, but not a suffix that the number has in it already."""
        rows = present(values) & ~as_mask(each_distinct(values, "0".__eq__, pa.bool_()))
        for field in self._sources(["number"] if "number_suffix" in part.fields else []):
            is_plain = each_distinct(
                self._columns[field], lambda text: whole_number(text) is not None, pa.bool_()
            )
            rows &= as_mask(is_plain)
        return rows

    def _find_lost_ranges(self) -> Iterator[str]:
        emptiest_end = min((self._filled([name]) for name in _RANGE_ENDS), key=np.sum)
        if emptiest_end.sum() * _TIMES_FULLER >= self._row_count:
            return
        own = self._sources(_RANGE_ENDS)
        numbers = {
            field: _as_numbers(values)
            for field, values in self._columns.items()
            if field in own or field in self._others
            if _share(values, lambda text: whole_number(text) is not None) >= _NEARLY_ALL
        }
        for fields in find_range_columns(numbers):
            emptiest = min((numbers[field] > 0 for field in fields), key=np.sum)
            if self._is_passed_over(emptiest_end, emptiest):
                listed = ", ".join(fields)
                yield f"the address ranges are in {listed}, and not in the standard's four fields"
                return

    @cached_property
    def _street_words(self) -> list[set[str]]:
        """The words of each row's street as the standard reads it, spelled out."""
        words: list[set[str]] = [set() for _ in range(self._row_count)]
        for field in self._sources((*STREET_FIELDS, "full_street")):
            for row, text in zip(words, self._columns[field].to_pylist(), strict=True):
                row.update(map(_spell_out, (text or "").split()))
        return words

    def _not_in_street(self, values: pa.Array) -> Mask:
        rows = zip(values.to_pylist(), self._street_words, strict=True)
        return np.array(
            [not words.issuperset(map(_spell_out, (text or "").split())) for text, words in rows]
        )

    def _find_lost_types(self) -> Iterator[str]:
        filled = self._filled(("pre_type", "post_type", "full_street"))
        for field, values in self._others.items():
            holds_types = _share(values, _is_type) >= _NEARLY_ALL and _share(values, is_common_type)
            if holds_types and self._is_passed_over(filled, self._lost_from_street(field)):
                yield f"the street types are in {field}, which the standard does not read as such"
                return

    def _lost_from_street(self, field: str) -> Mask:
        """Return the rows whose street lacks the column's word, unless most streets have it."""
        values = self._columns[field]
        lost = self._not_in_street(values)
        if field in self._legacy_fields:
            # A street that has been renamed has no need of the parts of its legacy name.
            for name in self._sources(["legacy_name"]):
                lost &= ~(self._not_in_street(self._columns[name]) & self._filled(_STREET))
        return lost if 2 * lost.sum() > present(values).sum() else np.zeros_like(lost)

    def _find_lost_directions(self) -> Iterator[str]:
        ends = [self._filled([name]) for name in ("pre_directional", "post_directional")]
        for field, values in self._others.items():
            name = simplified(field)
            if _OTHER_DIRECTION_NAME.search(name) or _share(values, _is_direction) < _NEARLY_ALL:
                continue
            distinct = set(filter(_is_direction, values.drop_null().unique().to_pylist()))
            if "dir" in name or _AFFIX_NAME.fullmatch(name):
                filled = min(ends, key=np.sum)
            elif len(set(map(_spell_out, distinct))) > 1:
                filled = ends[0] | ends[1]
            else:
                continue  # N alone may mean "no", and E alone "even".
            if self._is_passed_over(filled, self._lost_from_street(field)):
                yield f"street directions are in {field}, which the standard does not read as such"

    def _find_lost_agencies(self) -> Iterator[str]:
        """Blank URIs alone are no misfit, since the config can give them by the agency's name."""
        for field, values in self._others.items():
            if _share(values, CALL_URI.match) >= _NEARLY_ALL and not self._filled(["uri"]).any():
                yield f"the URIs are in {field}, which the standard does not read as such"
                return
        if not self._filled(_AGENCY).any():
            for field, values in self._others.items():
                if _AGENCY_NAME.search(simplified(field)) and _share(values, str.isdigit) < 1:
                    yield f"the standard's fields name no agency, but {field} may"
                    return

    def _find_agencies_in_zones(self) -> Iterator[str]:
        """A standard's zones route no calls, and are known by little more than the layer's name."""
        agencies = [field for field in self._others if _SERVICE_NAME.search(simplified(field))]
        if agencies:
            listed = ", ".join(agencies)
            yield f"its agencies are in {listed}, which the standard does not read as such"
        elif len(self._others) == len(self._columns):
            yield "none of its fields is the standard's"
