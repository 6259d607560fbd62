"""Change sets, which tell a client which addresses to validate again, and when.

They belong to the planned-changes extension of LoST (draft-ietf-ecrit-lost-planned-changes), which
an LVF must support (i3 section 4.3). Each set names one partial location. That is usually a street
in a town, but it is the whole town, county or state if many streets there change at once.

A set has one of two causes: an edit, which is found by comparing two versions of the data, or a
planned change, which is an effective or expiry date in the future.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import Hashes, combine_hashes, hash_rows, is_among
from lvf.index.tables import Elements
from lvf.text.elements import JURISDICTION, STREET
from lvf.text.keys import UNINCORPORATED
from lvf.text.spelling import standard_form

# Pairs of a civic element and its text. A set's id is a hash of the `repr` of one of these, so it
# must remain a plain tuple of plain tuples.
PartialLocation = tuple[tuple[str, str], ...]

_YEAR_SECONDS = 366 * 86400
# A set is kept this long after it takes effect, for clients that seldom poll.
_RETENTION_SECONDS = _YEAR_SECONDS
# A date further ahead than this means "never".
_HORIZON_SECONDS = 100 * _YEAR_SECONDS

# Each version's file holds all its sets, so their number is limited.
MAX_NEW_SETS = 5000
MAX_KEPT_SETS = 2 * MAX_NEW_SETS
# If a place has more changed locations than this, one set names the whole place.
MAX_SETS_IN_ONE_PLACE = 25

# The elements that name a town, a county and a state.
_TOWN = (*JURISDICTION, "A3")
_COUNTY = JURISDICTION
_STATE = ("country", "A1")

# The two kinds of record in an address index, and the columns that hold their house numbers.
_NUMBER_COLUMNS = {"point": ("number",), "side": ("number", "high", "parity")}
# These come from the MSAG. LoST does not validate them, so a change to them needs no set.
_UNVALIDATED_ELEMENTS = ("ESN", "MSAG", "LEGACY")


class ChangeSet(TypedDict):
    """Addresses within `location` should be validated again at the time `effective`."""

    id: str
    effective: float
    location: dict[str, str]


class _Fingerprinted(NamedTuple):
    """Records of one kind in one index, each with a hash of everything that validation reads."""

    address_index: AddressIndex
    kind: str
    rows: NDArray[Any]
    fingerprints: Hashes


def _locations_of(index: AddressIndex, kind: str, rows: NDArray[Any]) -> Iterator[PartialLocation]:
    """Yield a partial location for each distinct place and street among some records."""
    place_rows = index.arrays[f"{kind}.place"][rows]
    street_rows = index.arrays[f"{kind}.street"][rows]
    # Each pair is packed into one integer, so that numpy can find the distinct ones.
    street_count = len(index.streets)
    for pair in np.unique(place_rows.astype(np.int64) * street_count + street_rows).tolist():
        place_row, street_row = divmod(pair, street_count)
        place = index.places[place_row]
        written = place.written | index.streets.get(street_row).written
        is_in_town = place.keys.get("A3", UNINCORPORATED) != UNINCORPORATED
        place_elements = _TOWN if is_in_town else _COUNTY
        yield tuple(
            (element, standard_form(element, written[element]))
            for element in (*place_elements, *STREET)
            if element in written
        )


def _merge_crowded(locations: set[PartialLocation]) -> set[PartialLocation]:
    """Replace the locations in any town, county or state that has too many with that place."""
    for place_elements in (_TOWN, _COUNTY, _STATE):
        place_of = {
            location: tuple(
                (element, text) for element, text in location if element in place_elements
            )
            for location in locations
        }
        counts = Counter(place_of.values())
        locations = {
            place if counts[place] > MAX_SETS_IN_ONE_PLACE else location
            for location, place in place_of.items()
        }
    return locations


def _future_rows(times: NDArray[Any], now: float) -> Iterator[tuple[float, NDArray[Any]]]:
    """Yield each distinct future time in a column, with the rows that have it."""
    rows = np.flatnonzero((times > now) & (times < now + _HORIZON_SECONDS))
    if len(rows):
        rows = rows[np.argsort(times[rows], kind="stable")]
        moments, starts = np.unique(times[rows], return_index=True)
        yield from zip(moments.tolist(), np.split(rows, starts[1:]), strict=True)


def _find_planned(indexes: list[AddressIndex], now: float) -> dict[float, set[PartialLocation]]:
    """Return, for each future time, the locations where a record takes effect or expires."""
    planned: dict[float, set[PartialLocation]] = defaultdict(set)
    for index in indexes:
        if not index.changes or index.changes[-1] <= now:
            continue
        for kind in _NUMBER_COLUMNS:
            terms = index.arrays[f"{kind}.term"]
            for time_column in ("term.effective", "term.expires"):
                for moment, rows in _future_rows(index.arrays[time_column][terms], now):
                    planned[moment].update(_locations_of(index, kind, rows))
    return planned


def _validated_text(part: Elements) -> list[str]:
    """Return the text of a street, place or detail, as far as validation depends on it."""
    return [
        f"{element}={text.casefold()}"
        for element, text in part.written.items()
        if element not in _UNVALIDATED_ELEMENTS
    ]


def _fingerprint_records(index: AddressIndex, now: float) -> Iterator[_Fingerprinted]:
    """Fingerprint the points, and then the range sides, that are in force."""
    arrays = index.arrays
    tables = {"street": index.streets, "place": index.places, "detail": index.details}
    text_hashes = {
        name: hash_rows(table, _validated_text)  # type: ignore[arg-type]
        for name, table in tables.items()
    }
    term_is_in_force = (arrays["term.effective"] <= now) & (now < arrays["term.expires"])
    for kind, number_columns in _NUMBER_COLUMNS.items():
        terms = arrays[f"{kind}.term"]
        columns = [text_hashes[name][arrays[f"{kind}.{name}"]] for name in tables]
        columns += [arrays[f"{kind}.{name}"] for name in number_columns]
        columns.append(arrays["term.status"][terms])
        rows = np.flatnonzero(term_is_in_force[terms])
        yield _Fingerprinted(index, kind, rows, fingerprints=combine_hashes(*columns)[rows])


def _locations_only_in(
    groups: list[_Fingerprinted], other_groups: list[_Fingerprinted]
) -> set[PartialLocation]:
    """Return the locations of the records in `groups` that have no equal in `other_groups`."""
    empty = np.zeros(0, np.uint64)  # numpy cannot concatenate an empty list
    other_fingerprints = np.concatenate([empty, *(group.fingerprints for group in other_groups)])
    locations: set[PartialLocation] = set()
    for group in groups:
        unmatched = group.rows[~is_among(group.fingerprints, other_fingerprints)]
        locations.update(_locations_of(group.address_index, group.kind, unmatched))
    return locations


def _make_sets(locations: set[PartialLocation], effective: float, cause: object) -> list[ChangeSet]:
    """Make the sets for some locations. The same cause gives the same ids on every replica."""
    return [
        ChangeSet(
            id=hashlib.sha256(repr((cause, location)).encode()).hexdigest()[:20],
            effective=effective,
            location=dict(location),
        )
        for location in sorted(_merge_crowded(locations))
    ]


def find_edit_sets(
    *, removed: list[AddressIndex], added: list[AddressIndex], cause: str, now: float
) -> list[ChangeSet]:
    """Return sets, effective now, for the records that differ between two versions.

    `removed` and `added` are the indexes that only the old and only the new version has. `cause`
    identifies the pair of versions.
    """
    old = [group for index in removed for group in _fingerprint_records(index, now)]
    new = [group for index in added for group in _fingerprint_records(index, now)]
    edited = _locations_only_in(old, new) | _locations_only_in(new, old)
    return _make_sets(edited, effective=int(now), cause=cause)


def find_planned_sets(indexes: list[AddressIndex], now: float) -> list[ChangeSet]:
    """Return sets for the records that will take effect or expire, the soonest first."""
    sets = []
    for moment, locations in sorted(_find_planned(indexes, now).items()):
        sets += _make_sets(locations, effective=moment, cause=moment)
    return sets


def merge_change_sets(
    *, earlier: list[ChangeSet], found: list[ChangeSet], now: float
) -> list[ChangeSet]:
    """Return the earlier sets that still matter, followed by the new ones among `found`.

    The order matters, because a client polls for the sets after the last one that it has seen.
    """
    # An edit has a known id if it is made again after a rollback. Its set moves to the end, so that
    # clients see it again. A planned change that is known already keeps its place.
    edit_ids = {change["id"] for change in found if change["effective"] <= now}
    kept = [
        change
        for change in earlier
        if change["effective"] > now - _RETENTION_SECONDS and change["id"] not in edit_ids
    ]
    kept_ids = {change["id"] for change in kept}
    new = [change for change in found if change["id"] not in kept_ids]
    return (kept + new[:MAX_NEW_SETS])[-MAX_KEPT_SETS:]
