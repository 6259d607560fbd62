"""The rule about local aliases, whose edits move calls although no record changes.

Addresses are written with each live alias, and called on both versions. A new alias needs no calls
of its own: it cannot change an answer that was certain, unless that came from another alias.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ecrf.model.times import format_time
from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.harm import Harm, Rule, describe_share, name_agency
from ecrf.provisioning.gate.settings import MAX_REASONS, GateSettings
from ecrf.quality.contested import address_of
from ecrf.snapshot.snapshot import SourceSummary
from lvf.match.named_records import Name
from lvf.match.result import Match
from lvf.text.elements import LANDMARK, LOCALITY, NUMBER_AFFIXES, STREET, Address, one_line
from lvf.text.keys import name_words, spoken_key
from lvf.text.local_aliases import WHOLE_STREET, LocalAlias

# How many points, and how many ranges, are called for one alias. If a long table is replaced, each
# alias gets fewer, so that the total stays near the second number.
_MAX_SAMPLE = 20
_TOTAL_SAMPLE = 1000


class _Outcome(NamedTuple):
    """What becomes of the calls that use one alias."""

    had_calls: bool = False
    is_lost: bool = False  # None of them finds its address any longer.
    misroute: str = ""  # One that goes to another agency, or to none, as a reason to hold.


def _written_with(alias: LocalAlias, address: Address) -> Address:
    """Return the address with the alias, and with nothing that would find it without the alias."""
    replaced: tuple[str, ...] = ()
    if alias.element == WHOLE_STREET:
        replaced = STREET
    elif alias.element in LOCALITY:
        replaced = LOCALITY
    elif alias.element in LANDMARK:
        replaced = (*LANDMARK, *STREET, "HNO", *NUMBER_AFFIXES)
    kept = {element: text for element, text in address.items() if element not in replaced}
    return kept | {"RD" if alias.element == WHOLE_STREET else alias.element: alias.local}


class AliasCalls:
    """Calls addresses by the live version's local aliases, now and at each edited date."""

    def __init__(self, comparison: Comparison, settings: GateSettings, now: float) -> None:
        self._old, self._new = comparison.old, comparison.new
        self._settings = settings
        self._now = now
        self._services = [
            name for name in comparison.versions.services if name in self._old.finders
        ]
        self._names = self._old.book.named_records()
        old, new = self._old.snapshot, self._new.snapshot
        # For each spelling whose rows differ between the versions, the dates in those rows.
        self._edited: dict[str, set[float]] = defaultdict(set)
        self._edited_words: set[str] = set()
        removed = old.local_aliases_not_in(new)
        self._sample_size = min(max(_TOTAL_SAMPLE // (len(removed) + 1), 1), _MAX_SAMPLE)
        for alias in (*removed, *new.local_aliases_not_in(old)):
            self._edited[spoken_key(alias.local)] |= {alias.effective, alias.expires}
            self._edited_words.update(name_words(alias.local))

    def judge(self) -> Iterator[Harm]:
        if self._edited:
            for source in self._old.snapshot.sources:
                yield from self._judge_source(source)

    def _judge_source(self, source: SourceSummary) -> Iterator[Harm]:
        total = lost = misroutes = 0
        for alias in source.local_aliases:
            outcome = self._follow(alias)
            total += outcome.had_calls
            lost += outcome.is_lost
            if outcome.misroute:
                yield Harm(Rule.ALIAS_REROUTED, repr(alias), outcome.misroute)
                misroutes += 1
                if misroutes > MAX_REASONS:
                    return
        limit = self._settings.most_renamed_share
        if self._settings.is_too_many(lost, total, limit):
            whole = f"the local aliases of {source.name}"
            reason = f"it loses {describe_share(lost, total, whole, limit)}"
            yield Harm(Rule.LAYER_LOST, whole, reason)

    def _follow(self, alias: LocalAlias) -> _Outcome:
        dates = self._edited.get(spoken_key(alias.local))
        size = self._sample_size
        if dates is None:
            # A new alias for the name Mass competes with the one for the street Mass Ave.
            if self._edited_words.isdisjoint((*name_words(alias.local), *name_words(alias.own))):
                return _Outcome(had_calls=alias.expires > self._now)
            size = 1
        start = max(self._now, alias.effective)
        had_calls = is_lost = False
        for at in sorted(time for time in {start, *(dates or ())} if start <= time < math.inf):
            called = kept = 0
            for record in self._names.sample(Name(alias.element, alias.own, alias.place), at, size):
                address = _written_with(alias, address_of(record))
                before = self._old.book.search_typed(address, at=at)
                if not before.records or not before.search.reading.aliases:
                    continue
                after = self._new.book.search_typed(address, at=at)
                if change := self._describe_change(before, after):
                    when = f"from {format_time(at)}, " if at > self._now else ""
                    reason = f"{when}its local aliases send calls that say {alias.local!r} {change}"
                    reason += f", as for {one_line(address_of(record))}"
                    return _Outcome(had_calls=True, misroute=reason)
                called += 1
                # The spelling may have become a real name, which needs no alias.
                kept += bool(after.search.reading.aliases) or not after.degraded_reasons
            had_calls |= called > 0
            # An expiry date is the way to retire an alias, so only a loss at once counts.
            is_lost |= at == start and called > 0 and not kept
        return _Outcome(had_calls, is_lost)

    def _describe_change(self, before: Match, after: Match) -> str:
        """Return words for a call that goes to another agency or is disputed, or else ""."""
        old, new, at = self._old, self._new, before.at
        if not after.records and not after.search.reading.aliases:
            return ""  # With its alias gone, the call has an unknown name. That is only a loss.
        for service in self._services:
            was = old.route(before, service, at)
            if not was.boundaries or service not in new.finders:
                continue
            now = new.route(after, service, at)
            is_disputed = now.is_disputed and bool(after.search.reading.aliases)
            if now.agencies == was.agencies or not (now.boundaries or is_disputed):
                continue
            # The other rules judge an address whose own agency changes.
            if now.agencies == new.route(address_of(before.records[0]), service, at).agencies:
                continue
            agency = name_agency(was.boundaries[0].display_name, service)
            other = now.boundaries[0].display_name if now.boundaries else "no agency"
            return f"from {agency} to {other}"
        return ""
