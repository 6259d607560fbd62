"""Making the same calls on both versions, through the matcher that answers real ones.

The other rules follow each record. But a call names no record, and often leaves out part of the
address. A record that has not changed can so lose its calls to a twin in another source, or to a
change in a town's outline or an alias table. This rule samples only such unchanged records.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.harm import Harm, Rule, describe_share, name_agency
from ecrf.provisioning.gate.outcomes import Outcomes
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.arrays import Mask, Rows
from ecrf.quality.contested import address_of
from ecrf.routing.answer import Answer
from ecrf.snapshot.snapshot import SourceSummary
from lvf.index.addresses import AddressIndex, Columns
from lvf.index.fingerprints import combine_hashes
from lvf.index.records import Record
from lvf.match.result import Match
from lvf.text.elements import COMMUNITY, JURISDICTION, LOCALITY, NUMBER_AFFIXES, STREET
from lvf.text.keys import UNINCORPORATED, key
from lvf.text.legacy import legacy_street, msag_community

Address = dict[str, str]

# A source that shares no place name with the change gets a sample of only this many addresses, and
# a whole one if any of those fails. That keeps a state with a hundred sources quick.
_SPOT_CHECK_ADDRESSES = 2
# Fewer failures than this are never too many, since a new house can make one short form ambiguous.
_MIN_FAILURES = 3
# A shop gets a new name, and an old street name is retired. So the calls in these forms may fail
# as often as streets may be renamed.
_BY_LANDMARK, _BY_ALIAS = "from a landmark", "with a street's other name"


class _Call(NamedTuple):
    # How the address is written, in words that can follow "calls".
    form: str
    address: Address


class _Tally:
    """For each form: the calls that had a route, and those that fail, by the agency that had it."""

    def __init__(self) -> None:
        self.routed: Counter[str] = Counter()
        self.failed: dict[str, Counter[str]] = defaultdict(Counter)


def _only(address: Address, elements: tuple[str, ...]) -> Address:
    return {element: text for element, text in address.items() if element in elements}


def _without(address: Address, elements: tuple[str, ...]) -> Address:
    return {element: text for element, text in address.items() if element not in elements}


def _other_forms(record: Record) -> Iterator[_Call]:
    """Yield the ways other than in full in which the record's address reaches a server."""
    address = address_of(record)
    has_town = key("A3", address.get("A3", "")) not in ("", UNINCORPORATED)
    if "RD" in address:
        legacy = _only(address, (*JURISDICTION, "HNO", *NUMBER_AFFIXES)) | legacy_street(address)
        if has_town or "MSAG" in record.written or "PCN" in address:
            legacy["A3"] = msag_community(record.written)
        yield _Call("in MSAG style", {element: text.upper() for element, text in legacy.items()})
    if has_town:
        yield _Call("with a town but no county or ZIP code", _without(address, ("A2", "PC")))
    if "PC" in address:
        yield _Call("with a ZIP code but no town", _without(address, ("A2", *COMMUNITY)))


def _spread_sample(index: AddressIndex, kind: str, is_eligible: Mask, size: int) -> Rows:
    """Choose the same rows every time: half at random, and half in turn from each place.

    The second half makes sure that a small town is called too.
    """
    rows = np.flatnonzero(is_eligible)
    if len(rows) <= size:
        return rows
    rows = rows[np.argsort(combine_hashes(rows + 1))]
    at_random, rest = rows[: size // 2], rows[size // 2 :]
    places = index.arrays[f"{kind}.place"][rest]
    order = np.argsort(places, kind="stable")
    turn = np.empty(len(rest), int)
    turn[order] = np.arange(len(rest)) - places[order].searchsorted(places[order])
    return np.append(at_random, rest[np.argsort(turn, kind="stable")[: size - len(at_random)]])


def _evenly(count: int, size: int) -> list[int]:
    """Return at most `size` rows of `count`, evenly spaced."""
    size = min(size, count)
    return [(2 * step + 1) * count // (2 * size) for step in range(size)]


def _record_of(index: AddressIndex, columns: Columns, row: int) -> Record:
    """Return a point, or a number near the middle of a range."""
    return index.point(row) if columns is index.points else index.middle_of(row)


def _place_names(index: AddressIndex) -> set[str]:
    names = set()
    for place in index.places:
        names |= {place.county, *place.town_names}
        if "PC" in place.keys:
            names.add(place.keys["PC"])
    return names


class SampleCalls:
    """Calls a sample of each live source's addresses on both versions, at one time."""

    def __init__(
        self, comparison: Comparison, outcomes: list[Outcomes], settings: GateSettings, at: float
    ) -> None:
        self._comparison = comparison
        self._outcomes = outcomes
        self._settings = settings
        self._at = at
        services = comparison.versions.services
        self._services = [service for service in services if service in comparison.old.finders]

    def judge(self) -> Iterator[Harm]:
        size = self._settings.sample_addresses
        old, new = self._comparison.old.snapshot, self._comparison.new.snapshot
        # A source has another index if its content has changed, or the aliases that it is given.
        changed_indexes = set(old.addresses.indexes) ^ set(new.addresses.indexes)
        if not size or not changed_indexes:
            return
        changed_names = set().union(*map(_place_names, changed_indexes))

        for source in {source.id: source for source in old.sources}.values():
            is_near = (
                source.id not in self._comparison.versions.skipped_source_ids
                or source.index in changed_indexes
                or not changed_names.isdisjoint(_place_names(source.index))
            )
            if is_near or self._spot_check_fails(source.index):
                yield from self._judge_source(source, size)

    def _spot_check_fails(self, index: AddressIndex) -> bool:
        """Call only full addresses. A call with no county searches every source, which is slow."""
        columns = index.points if len(index.points.number) else index.sides
        tally = _Tally()
        for row in _evenly(len(columns.number), _SPOT_CHECK_ADDRESSES):
            self._call(_Call("in full", address_of(_record_of(index, columns, row))), tally)
        return bool(tally.failed)

    def _judge_source(self, source: SourceSummary, size: int) -> Iterator[Harm]:
        index, tally = source.index, _Tally()
        for outcomes in self._outcomes:
            columns = index.points if outcomes.are_points else index.sides
            is_unchanged = self._find_unchanged(source, columns, outcomes)
            # A third of the sample is of ranges, unless the source has only one kind of record.
            share = 2 / 3 if outcomes.are_points else 1 / 3
            has_both = len(index.points.number) and len(index.sides.number)
            count = round(size * share) if has_both else size
            for row in _spread_sample(index, columns.kind, is_unchanged, count).tolist():
                self._call_record(_record_of(index, columns, row), tally)
            self._call_aliases(index, columns, is_unchanged, count, tally)
            if outcomes.are_points:
                self._call_landmarks(index, is_unchanged, count, tally)

        for form, agencies in tally.failed.items():
            limit = self._settings.most_failed_calls_share
            if form in (_BY_LANDMARK, _BY_ALIAS):
                limit = max(limit, self._settings.most_renamed_share)
            count, total = agencies.total(), tally.routed[form]
            is_all = count == total > 1
            if count > limit * total and (count >= _MIN_FAILURES or is_all):
                whole = f"the sample calls {form} for {source.name}"
                agency, its_count = agencies.most_common(1)[0]
                reason = (
                    f"it loses or changes the route of {describe_share(count, total, whole, limit)}"
                    f"; {agency} had {its_count:,} of them"
                )
                yield Harm(Rule.CALLS_FAILED, whole, reason)

    def _find_unchanged(self, source: SourceSummary, columns: Columns, outcomes: Outcomes) -> Mask:
        """For each of the source's own rows, say whether the other rules saw nothing happen."""
        compared_ids = [each.id for each in self._comparison.versions.old.sources]
        if source.id not in compared_ids:
            return np.ones(len(columns.number), bool)
        records = outcomes.records
        rows = np.flatnonzero(records.index_number == compared_ids.index(source.id))
        is_kept = outcomes.has_partner[:, rows].all(axis=0) & ~outcomes.is_affected(rows)
        is_unchanged = np.zeros(len(columns.number), bool)
        is_unchanged[records.index_row[rows[is_kept]]] = True
        return is_unchanged

    def _call_record(self, record: Record, tally: _Tally) -> None:
        address = address_of(record)
        match = self._comparison.old.book.search(address, self._at)
        if match.precision != ("point" if record.is_point else "range"):
            return  # It is not in force, or the number has a point, which has its own outcome.
        if not record.is_point and self._has_new_point(address):
            return
        form = "with a full address" if record.is_point else "with a number that only a range has"
        self._call(_Call(form, address), tally)

        # The matcher's own record has any town that an outline gives it, which callers also know.
        for matched in match.records:
            if matched.index is record.index and matched.row == record.row:
                if address_of(matched) != address:
                    self._call(_Call("with a town from the map", address_of(matched)), tally)
                for call in _other_forms(matched):
                    self._call(call, tally)

    def _has_new_point(self, address: Address) -> bool:
        """A new house may lie across a border from where its range put it, and it is right."""
        match = self._comparison.new.book.search(address, self._at)
        return match.precision == "point" and not match.degraded_reasons

    def _call_aliases(
        self, index: AddressIndex, columns: Columns, is_unchanged: Mask, size: int, tally: _Tally
    ) -> None:
        rows = np.asarray(columns.alias_rows)
        entries = np.flatnonzero(is_unchanged[rows])
        for entry in entries[_evenly(len(entries), size)].tolist():
            alias = int(np.searchsorted(columns.alias_starts, entry, "right")) - 1
            address = _without(address_of(_record_of(index, columns, int(rows[entry]))), STREET)
            self._call(_Call(_BY_ALIAS, address | index.streets.get(alias).written), tally)

    def _call_landmarks(
        self, index: AddressIndex, is_unchanged: Mask, size: int, tally: _Tally
    ) -> None:
        """Landmarks have a sample of their own, because few points have one."""
        rows = index.landmark_rows()
        rows = rows[is_unchanged[rows]]
        for row in rows[_evenly(len(rows), size)].tolist():
            address = _only(address_of(index.point(row)), (*JURISDICTION, *LOCALITY, "LMK"))
            if "LMK" in address:
                self._call(_Call(_BY_LANDMARK, address), tally)

    def _call(self, call: _Call, tally: _Tally) -> None:
        old, new = self._comparison.old, self._comparison.new
        old_match = old.book.search(call.address, self._at)
        if not old_match.records:
            return  # A call that found no address rests on no record.
        new_match = new.book.search(call.address, self._at)
        had_route = False
        for service in self._services:
            before = old.route(old_match, service, self._at)
            if not before.boundaries:
                continue
            had_route = True
            if not self._keeps_route(before, new_match, service):
                agency = name_agency(before.boundaries[0].display_name, service)
                tally.failed[call.form][agency] += 1
                break
        tally.routed[call.form] += had_route

    def _keeps_route(self, before: Answer, match: Match, service: str) -> bool:
        new = self._comparison.new
        if service not in new.finders:
            return False
        after = new.route(match, service, self._at).boundaries
        return bool(after) and after[0].agency == before.boundaries[0].agency
