"""The rule about new records that take the calls of another source's addresses.

The other rules follow the live records, and a range by only three of its numbers. So they miss new
points for the numbers in between. This rule calls the added addresses themselves, on both versions.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.model.services import CORE
from ecrf.model.text import counted
from ecrf.model.times import format_time
from ecrf.provisioning.gate.added_records import AddedAddress, AddedRecords
from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.harm import SINCE_ACCEPTED, Harm, Rule, name_agency
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.contested import address_of
from ecrf.quality.diff.versions import VersionPair
from ecrf.routing.answer import Answer
from lvf.book import AddressBook
from lvf.index.records import Record
from lvf.text.elements import one_line


class _Loser(NamedTuple):
    """An agency whose calls are taken, and the source that has their addresses."""

    agency: str
    source_name: str
    has_route: bool  # Whether the calls go to another agency, and not to none.


class _Taken(NamedTuple):
    at: float
    address: str
    winner: str


_TakenByLoser = dict[_Loser, list[_Taken]]


def judge_taken_calls(comparison: Comparison, settings: GateSettings, now: float) -> Iterator[Harm]:
    size = settings.sample_addresses
    in_step = in_total = _TakenCalls(comparison.versions, now).find(size)
    if in_step and comparison.has_earlier_steps:
        in_total = _TakenCalls(VersionPair(comparison.accepted, comparison.new), now).find(size)

    for loser, of_step in in_step.items():
        taken, note = of_step, ""
        if loser.has_route and len(in_total.get(loser, ())) > len(of_step):
            taken, note = in_total[loser], SINCE_ACCEPTED
        limit = settings.stranded_limit if loser.has_route else settings.most_unrouted_records
        if len(taken) <= limit:
            continue
        start = max(taken[limit].at, of_step[0].at)
        when = f"from {format_time(start)}, " if start > now else ""
        reason = (
            f"{when}it adds addresses that {loser.source_name} already has, and so takes the calls"
            f" of at least {counted(len(taken), 'address')} from {loser.agency} (the limit is"
            f" {limit:,}){note}; those of {of_step[0].address} would go to {of_step[0].winner}"
        )
        yield Harm(Rule.CALLS_TAKEN, repr(loser), reason)


class _TakenCalls:
    """Finds the calls that the added records of one pair of versions take from other sources."""

    def __init__(self, versions: VersionPair, now: float) -> None:
        self._versions = versions
        self._now = now
        self._old, self._new = versions.old.router, versions.new.router
        self._services = [name for name in versions.services if name in self._old.finders]
        self._live_names = {source.index: source.name for source in self._old.snapshot.sources}
        self._new_indexes = {source.name: source.index for source in self._new.snapshot.sources}
        self._own_books: dict[str, AddressBook] = {}
        self._main_counties: dict[str, str] = {}

    def find(self, size: int) -> _TakenByLoser:
        """Return the addresses that each agency loses, the earliest first."""
        if not size or len(self._versions.new.sources) < 2:
            return {}
        found: dict[_Loser, dict[str, _Taken]] = defaultdict(dict)
        for added in AddedRecords(self._versions, self._now).sample(size):
            if outcome := self._call(added):
                loser, taken = outcome
                found[loser].setdefault(taken.address, taken)
        return {loser: sorted(taken.values()) for loser, taken in found.items()}

    def _call(self, added: AddedAddress) -> tuple[_Loser, _Taken] | None:
        address, at = address_of(added.record), added.at
        before = self._old.book.search(address, at)
        owners = [self._live_names[record.index] for record in before.records]
        if not owners or added.source_name in owners:
            return None  # The address is new, or the other rules follow it as the source's own.
        if before.degraded_reasons:
            # The match was a guess, as for the same street in the next town. What matters then is
            # whether the address that it guessed keeps its own calls.
            address = address_of(before.records[0])
            before = self._old.book.search(address, at)
        after = self._new.book.search(address, at)
        is_correction = any(self._corrects(added, record) for record in before.records)

        for service in self._services:
            was = self._old.route(before, service, at)
            if not was.boundaries or service not in self._new.finders:
                continue
            now = self._new.route(after, service, at)
            if _has_same_agency(was, now):
                continue
            # Other services need not cover every address.
            if is_correction if now.boundaries else service not in CORE:
                continue
            if self._still_claims(owners[0], address, was, service, at):
                agency = name_agency(was.boundaries[0].display_name, service)
                winner = now.boundaries[0].display_name if now.boundaries else "no agency"
                loser = _Loser(agency, owners[0], has_route=bool(now.boundaries))
                return loser, _Taken(at, one_line(address), winner)
        return None

    def _corrects(self, added: AddedAddress, live: Record) -> bool:
        """Whether a new point may rightly lie across a border from where a range put its house."""
        point = added.record
        if not point.is_point or live.is_point:
            return False
        if live.runs_past(point):
            return True
        # A county may keep its points in one source and its roads in another.
        are_halves = not len(live.index.points.number) and not len(point.index.sides.number)
        return are_halves and point.place.county == self._main_county(added)

    def _main_county(self, added: AddedAddress) -> str:
        """Return the county of most of the source's points, before the upload if it had any."""
        name = added.source_name
        if name not in self._main_counties:
            live = [index for index, its_name in self._live_names.items() if its_name == name]
            index = live[0] if live and len(live[0].points.number) else added.record.index
            counts: Counter[str] = Counter()
            for row, count in enumerate(np.bincount(index.arrays["point.place"]).tolist()):
                counts[index.places[row].county] += count
            self._main_counties[name] = counts.most_common(1)[0][0]
        return self._main_counties[name]

    def _still_claims(
        self, source_name: str, address: dict[str, str], was: Answer, service: str, at: float
    ) -> bool:
        """Whether the source alone would route the address as before, in the new version.

        After an annexation it would not: it has given the address up, or the border has moved.
        """
        if source_name not in self._new_indexes:
            return False
        if source_name not in self._own_books:
            self._own_books[source_name] = AddressBook([self._new_indexes[source_name]])
        match = self._own_books[source_name].search(address, at)
        if not match.records or (match.degraded_reasons and not was.warnings):
            return False
        answers = self._new.finders[service].at_records(match.records, service, at)
        return any(_has_same_agency(was, answer) for answer in answers)


def _has_same_agency(was: Answer, now: Answer) -> bool:
    return bool(now.boundaries) and now.boundaries[0].agency == was.boundaries[0].agency
