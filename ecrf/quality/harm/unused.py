"""Judging features and ranges that were read but could not be used.

What such a feature stood for may still be routed rightly by something else: a dropped point by its
street's range, or an unreadable range by its points or by its street as a whole.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from ecrf.model.layers import SIDED_FIELDS, SIDES
from ecrf.model.problems import NO_ROUTE_HARM, WRONG_AGENCY
from ecrf.quality.harm import advice
from ecrf.quality.harm.areas import AreaJudge
from ecrf.quality.harm.calls import Calls, address_from_fields, combine_failures
from ecrf.quality.harm.verdict import Verdict, harmless
from ecrf.quality.roads import Roads
from lvf.text.elements import street_text

# The canonical fields of a feature, from `StoredSource.unused_features`.
Fields = dict[str, Any]

_NO_ADDRESS = harmless("it has no address that a call could give")
# This stands for the name of a street that the data does not have.
_UNKNOWN_STREET = "Unnamed In The Data"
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
        may_be_more = any(verdict.may_be_more for verdict in verdicts if verdict)
        cause = street_text(address_from_fields(fields))
        return failure._replace(cause=cause, may_be_more=may_be_more)
    return next(filter(None, verdicts), _NO_ADDRESS)


def judge_contradicted_parity(calls: Calls, fields: Fields, side: str) -> Verdict:
    """The ends of the range are taken to be right, since there are two of them to one flag."""
    (other,) = set(SIDES) - {side}
    low, high = sorted(_ends(fields, side))
    other_low, other_high = sorted(_ends(fields, other))
    own_parity = "O" if high % 2 else "E"
    is_shared = other_low <= low and high <= other_high
    if is_shared and fields.get(f"parity_{other}") == own_parity:
        return harmless("both sides give the block's numbers, and their parities divide them")
    return judge_unused_ranges(calls, fields, (side,))


def judge_unnamed_ranges(calls: Calls, fields: Fields, street: Fields) -> Verdict:
    """Call with the name of the `street` that the road continues, or else with its town alone."""
    verdict = judge_unused_ranges(calls, fields | (street or {"street_name": _UNKNOWN_STREET}))
    if street:
        premise = f"if it is part of {street_text(address_from_fields(street))}"
    else:
        premise = "if it is a street of its own"
        verdict = verdict._replace(cause="")
        if not verdict.is_harmful:
            verdict = verdict._replace(effect="its numbers still route, by their town")
    effect = f"{premise}, {verdict.effect}"
    return verdict._replace(effect=effect, fix=advice.NAME_THE_ADDRESSED_ROAD)


def _ends(fields: Fields, side: str) -> tuple[int, int]:
    return fields.get(f"from_number_{side}") or 0, fields.get(f"to_number_{side}") or 0


def _judge_side(calls: Calls, fields: Fields, side: str) -> Verdict | None:
    """Return None if the side has no number to call from."""
    first, last = _ends(fields, side)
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
    addresses = max(1, round(count * failure.addresses / len(failures)))
    return failure._replace(addresses=addresses, may_be_more=not is_whole)


def judge_dropped_boundary(areas: AreaJudge, fields: Fields, at: float) -> Verdict:
    """Where the polygon should be is unknown. Any gap that it leaves has a finding of its own."""
    name = fields.get("display_name")
    if not name:
        return harmless("it names no agency; any ground that it leaves uncovered is a gap")
    if areas.has_agency(name):
        return harmless(f"{name} has other polygons; any ground left uncovered is a gap")
    effect = f"no call can reach {name}, which has no other polygon"
    if fields.get("service") and areas.is_wholly_routed(fields["service"], at):
        return Verdict(WRONG_AGENCY, f"{effect}, and other agencies cover all the ground")
    return Verdict(NO_ROUTE_HARM, effect)
