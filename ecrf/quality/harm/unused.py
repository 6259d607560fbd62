"""Judging features and ranges that were read but could not be used.

What such a feature stood for may still be routed rightly by something else: a dropped point by its
street's range, or an unreadable range by its points or by its street as a whole.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from ecrf.model.layers import SIDED_FIELDS, SIDES
from ecrf.model.problems import NO_ROUTE_HARM
from ecrf.quality.harm.areas import AreaJudge
from ecrf.quality.harm.calls import Calls, address_from_fields, combine_failures
from ecrf.quality.harm.verdict import Verdict, harmless
from ecrf.quality.roads import Roads
from lvf.text.elements import street_text

# The canonical fields of a feature, from `StoredSource.unused_features`.
Fields = dict[str, Any]

_NO_ADDRESS = harmless("it has no address that a call could give")
# Where along its segment the first, the middle and the last number of a range lie.
_FRACTIONS = np.array([0, 0.5, 1])


def judge_dropped_point(calls: Calls, fields: Fields) -> Verdict:
    address = address_from_fields(fields)
    is_addressed = "RD" in address and address.keys() & {"HNO", "MP"}
    if not is_addressed and not address.keys() & {"LMK", "SITE"}:
        return _NO_ADDRESS
    match = calls.match(address)
    passed = harmless(f"its address still routes, by its {_placed_by(match.precision)}", 1)
    failure = calls.unplaced_misrouting(match, "its address")
    return failure._replace(cause=street_text(address)) if failure else passed


def _placed_by(precision: str) -> str:
    return {"point": "duplicate", "place": "town or county"}.get(precision, precision)


def judge_unused_ranges(calls: Calls, fields: Fields, sides: tuple[str, ...] = SIDES) -> Verdict:
    """Call from the ends and the middle of each range, as far as they can be read."""
    verdicts = [_judge_side(calls, fields, side) for side in sides]
    if failure := combine_failures(v for v in verdicts if v and v.is_harmful):
        return failure._replace(cause=street_text(address_from_fields(fields)))
    return next(filter(None, verdicts), _NO_ADDRESS)


def _judge_side(calls: Calls, fields: Fields, side: str) -> Verdict | None:
    """Return None if the side has no number to call from."""
    first, last = (fields.get(f"{end}_number_{side}") or 0 for end in ("from", "to"))
    if not fields.get("street_name") or max(first, last) <= 0:
        return None
    is_whole = min(first, last) > 0
    numbers = [first, first + (last - first) // 4 * 2 if is_whole else 0, last]
    street = address_from_fields(fields | {f: fields.get(f"{f}_{side}") for f in SIDED_FIELDS})

    right_routes = None
    if fields.get("geometry"):
        road = Roads(pa.table({"geometry": [bytes.fromhex(fields["geometry"])]}))
        side_rows = np.full(len(_FRACTIONS), SIDES.index(side))
        offsets = calls.router.settings.offsets
        right_routes = calls.routes_at(road.interpolate(side_rows, _FRACTIONS, offsets))

    failures = []
    for at, number in enumerate(numbers):
        if number <= 0:
            continue
        match, subject = calls.match(street | {"HNO": str(number)}), f"number {number}"
        if right_routes is None:
            failures.append(calls.unplaced_misrouting(match, subject))
        elif match.precision != "point":
            failures.append(calls.misrouting(match, right_routes[at], subject))
    failure = combine_failures(failures)
    if failure is None:
        return harmless("its numbers still route, by their points, other ranges or their street")
    # Each of the calls stands for an equal share of the range.
    count = abs(last - first) // (1 if (last - first) % 2 else 2) + 1 if is_whole else 1
    return failure._replace(addresses=max(1, round(count * failure.addresses / len(failures))))


def judge_dropped_boundary(areas: AreaJudge, fields: Fields) -> Verdict:
    """Where the polygon should be is unknown. Any gap that it leaves has a finding of its own."""
    name = fields.get("display_name")
    if not name:
        return harmless("it names no agency; any ground that it leaves uncovered is a gap")
    if areas.has_agency(name):
        return harmless(f"{name} has other polygons; any ground left uncovered is a gap")
    return Verdict(NO_ROUTE_HARM, f"no call can reach {name}, which has no other polygon")
