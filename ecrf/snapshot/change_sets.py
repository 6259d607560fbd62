"""Change sets of the planned-changes extension: which addresses to validate again, and when.

A set names one partial location: a street in a town; or, where many change at once, the whole
town, county or state. Sets come from effective and expiry dates, and from comparing versions.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, TypedDict

import numpy as np

from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import Hashes, among, combined, hashes
from lvf.index.tables import Elements
from lvf.text.elements import JURISDICTION, STREET
from lvf.text.keys import UNINCORPORATED
from lvf.text.spelling import standard_form

Partial = tuple[tuple[str, str], ...]

_KEPT_SECONDS = 366 * 86400
_MOST_KEPT = 5000
_MOST_IN_ONE_PLACE = 25
_KINDS = ("point", "side")


class ChangeSet(TypedDict):
    id: str
    effective: float
    location: dict[str, str]


def _partials(index: AddressIndex, kind: str, rows: Any) -> Iterator[Partial]:
    places, streets = (index.arrays[f"{kind}.{name}"][rows] for name in ("place", "street"))
    count = len(index.streets)
    for pair in np.unique(places.astype(np.int64) * count + streets).tolist():
        place, street = index.places[pair // count], index.streets.get(pair % count)
        written = place.written | street.written
        in_town = place.keys.get("A3", UNINCORPORATED) != UNINCORPORATED
        elements = (*JURISDICTION, *["A3"] * in_town, *STREET)
        yield tuple((e, standard_form(e, written[e])) for e in elements if e in written)


def _widened(partials: set[Partial]) -> list[Partial]:
    for kept in ((*JURISDICTION, "A3"), JURISDICTION, JURISDICTION[:2]):
        wider = {each: tuple(pair for pair in each if pair[0] in kept) for each in partials}
        counts = Counter(wider.values())
        partials = {w if counts[w] > _MOST_IN_ONE_PLACE else each for each, w in wider.items()}
    return sorted(partials)


def _planned(indexes: Iterable[AddressIndex], now: float) -> dict[float, set[Partial]]:
    planned: dict[float, set[Partial]] = defaultdict(set)
    for index in (index for index in indexes if index.changes and index.changes[-1] > now):
        for kind in _KINDS:
            for end in ("effective", "expires"):
                times = index.arrays[f"term.{end}"][index.arrays[f"{kind}.term"]]
                rows = np.flatnonzero((times > now) & (times < now + 100 * _KEPT_SECONDS))
                rows = rows[np.argsort(times[rows], kind="stable")]
                moments, starts = np.unique(times[rows], return_index=True)
                for moment, own in zip(moments.tolist(), np.split(rows, starts[1:]), strict=False):
                    planned[moment].update(_partials(index, kind, own))
    return planned


def _spelling(part: Elements) -> list[str]:
    return [
        f"{e}={text.casefold()}"
        for e, text in part.written.items()
        if e not in ("ESN", "MSAG", "LEGACY")
    ]


def _in_force(index: AddressIndex, now: float) -> Iterator[tuple[str, Any, Hashes]]:
    """For each kind, its rows that count now, and a hash of all that validation asks of each."""
    arrays = index.arrays
    tables = {"street": index.streets, "place": index.places, "detail": index.details}
    of_text = {name: hashes(table, _spelling) for name, table in tables.items()}  # type: ignore[arg-type]
    counts = (arrays["term.effective"] <= now) & (now < arrays["term.expires"])
    for kind, numbers in zip(_KINDS, (["number"], ["number", "high", "parity"]), strict=True):
        terms = arrays[f"{kind}.term"]
        whole = combined(
            *(of_text[name][arrays[f"{kind}.{name}"]] for name in tables),
            *(arrays[f"{kind}.{name}"] for name in numbers),
            arrays["term.standing"][terms],
        )
        yield kind, np.flatnonzero(counts[terms]), whole[counts[terms]]


def _edited(old: list[AddressIndex], new: list[AddressIndex], now: float) -> set[Partial]:
    sides = [
        [(index, *part) for index in each for part in _in_force(index, now)] for each in (old, new)
    ]
    edited: set[Partial] = set()
    for ours, theirs in (sides, sides[::-1]):
        others = np.concatenate([np.zeros(0, np.uint64), *(part[-1] for part in theirs)])
        for index, kind, rows, own in ours:
            edited.update(_partials(index, kind, rows[~among(own, others)]))
    return edited


def _sets(partials: set[Partial], effective: float, cause: object) -> Iterator[ChangeSet]:
    for partial in _widened(partials):
        name = hashlib.sha256(repr((cause, partial)).encode()).hexdigest()[:20]
        yield ChangeSet(id=name, effective=effective, location=dict(partial))


def change_sets(
    earlier: list[ChangeSet],
    gone: list[AddressIndex] | None,
    come: list[AddressIndex],
    cause: str,
    now: float,
) -> list[ChangeSet]:
    """The earlier sets that still matter, and then those of the sources that have changed."""
    found = [] if gone is None else list(_sets(_edited(gone, come, now), int(now), cause))
    for moment, partials in sorted(_planned(come, now).items()):
        found += _sets(partials, moment, moment)
    planned = {each["id"] for each in found if each["effective"] > now}
    again = {each["id"] for each in found} - planned  # the same edit, made again after a rollback
    kept = [e for e in earlier if e["effective"] > now - _KEPT_SECONDS and e["id"] not in again]
    known = {each["id"] for each in kept}
    return (kept + [each for each in found if each["id"] not in known][:_MOST_KEPT])[
        -2 * _MOST_KEPT :
    ]
