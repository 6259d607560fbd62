"""Finding the faults that exceptions cover. When in doubt, a fault is shown.

A marked fault covers one fault of the same source that has its key (see `faults`), lies in the same
place, has not grown, and does no worse harm. It never covers two.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecrf.model.problems import HARMS
from ecrf.workbench.findings.exceptions import MarkedException
from ecrf.workbench.findings.table import FindingTable, Numbers, Place
from lvf.index.interpolate import METRES_PER_DEGREE

NOT_EXCEPTED = -1
# This allows for another projection or a nudge, and is less than the way to the next house.
_SAME_PLACE_M = 5
_MAX_GROWTH = 1.05
_AREA = Place._fields.index("area")
_LATITUDE = Place._fields.index("latitude")


@dataclass(frozen=True)
class ExceptedTable:
    """A table of findings, with the exceptions that were in force when it was asked for."""

    table: FindingTable
    exceptions: list[MarkedException]
    # For each ownership, the position of the exception that covers it, or NOT_EXCEPTED.
    covered_by: Numbers


def apply_exceptions(
    table: FindingTable, exceptions: list[MarkedException], earlier: ExceptedTable | None = None
) -> ExceptedTable:
    """`earlier` saves work if it has the same table, and exceptions have only been added since."""
    done, covered_by = 0, np.full(len(table.owners), NOT_EXCEPTED)
    if earlier and earlier.table is table:
        count = len(earlier.exceptions)
        if earlier.exceptions == exceptions[:count]:
            done, covered_by = count, earlier.covered_by.copy()
    for position, exception in enumerate(exceptions[done:], start=done):
        if exception.source in table.source_names:
            covered_by[_covered(table, exception, covered_by)] = position
    return ExceptedTable(table, exceptions, covered_by)


def _covered(table: FindingTable, exception: MarkedException, covered_by: Numbers) -> list[int]:
    """Return the ownerships that an exception covers, of those that no other does."""
    marks, owned = table.find_keys(exception.source, exception.keys)
    is_free = covered_by[owned] == NOT_EXCEPTED
    marks, owned = marks[is_free], owned[is_free]

    faults = table.owned_faults[owned]
    was, now = exception.place_array[marks], table.places[faults]
    metres = _metres_apart(was, now)
    fits = (
        (metres <= _SAME_PLACE_M)
        & ~(now[:, _AREA] > was[:, _AREA] * _MAX_GROWTH)
        & (table.harms[table.finding_of_fault[faults]] >= HARMS.index(exception.harm))
    )
    marks, owned, metres = marks[fits], owned[fits], metres[fits]

    # The nearest pairs are taken first. Only between twins does the id decide.
    ids = table.feature_ids.take(faults[fits]).to_pylist()
    has_other_id = [
        exception.feature_ids[mark] != each for mark, each in zip(marks, ids, strict=True)
    ]
    order = np.lexsort((owned, has_other_id, metres))
    used_marks, covered = set(), set()
    for mark, ownership in zip(marks[order].tolist(), owned[order].tolist(), strict=True):
        if mark not in used_marks and ownership not in covered:
            used_marks.add(mark)
            covered.add(ownership)
    return list(covered)


def _metres_apart(was: NDArray[np.float64], now: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the most that any edge of the bounds has moved. It is NaN if only one has a place."""
    degrees = np.abs(now[:, :_AREA] - was[:, :_AREA])
    degrees[:, ::2] *= np.cos(np.radians(was[:, [_LATITUDE]]))
    have_no_place = np.isnan(was[:, 0]) & np.isnan(now[:, 0])
    return np.where(have_no_place, 0, degrees.max(axis=1, initial=0) * METRES_PER_DEGREE)
