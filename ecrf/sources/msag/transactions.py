"""Carrying out the function codes of MSAG and ALI records, and counting what they leave out.

Only a function code removes an address. Extensions and buildings often share a telephone number,
so a record that is inserted, or that has no code, never replaces one with another address.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from ecrf.sources.msag.layouts import ACTION_OF_CODE, Kind, Line, Record

# The fields that tell one MSAG record from another.
_MSAG_KEY = ("PRD", "STN", "STS", "POD", "LOR", "HIR", "MCN", "OEN")
_ALI_ADDRESS = ("HNO", "HNS", "PRD", "STN", "STS", "POD", "MCN", "ESN")


class Outcome(NamedTuple):
    lines: list[Line]  # the records that are left, in order
    left_out: Counter[str]  # how many of the others there are, by the reason

    def describe_left_out(self) -> str:
        count = self.left_out.total()
        reasons = ", ".join(f"{number:,} {reason}" for reason, number in self.left_out.items())
        return f"left out {count:,} of {count + len(self.lines):,} records: {reasons}"


def apply_function_codes(lines: list[Line], kind: Kind) -> Outcome:
    # The indexes of the lines that stand so far, by range or by telephone number.
    standing: dict[object, list[int]] = defaultdict(list)
    addresses: dict[object, set[tuple[str | None, ...]]] = defaultdict(set)
    left_out: Counter[str] = Counter()
    for index, line in enumerate(lines):
        record = line.record
        key = _fields(record, _MSAG_KEY) if kind == "MSAG" else record.get("CPN", index)
        action = ACTION_OF_CODE[kind][record["FOC"]]
        if action == "ignore":
            left_out["with a function code that changes no address"] += 1
        elif action == "remove":
            left_out["with the function code for a deletion"] += 1
            deleted = _find_deleted(record, standing[key], lines)
            left_out["deleted by a later record"] += len(deleted)
            standing[key] = [each for each in standing[key] if each not in deleted]
            addresses[key] = {_fields(lines[each].record, _ALI_ADDRESS) for each in standing[key]}
        elif action == "replace":
            left_out["replaced by a later change to the same telephone number"] += len(
                standing[key]
            )
            standing[key], addresses[key] = [index], {_fields(record, _ALI_ADDRESS)}
        elif kind == "ALI" and _fields(record, _ALI_ADDRESS) in addresses[key]:
            left_out["with the telephone number and address of an earlier record"] += 1
        else:
            standing[key].append(index)
            addresses[key].add(_fields(record, _ALI_ADDRESS))
    kept = sorted(index for indexes in standing.values() for index in indexes)
    return Outcome([lines[index] for index in kept], +left_out)


def _fields(record: Record, labels: tuple[str, ...]) -> tuple[str | None, ...]:
    return tuple(map(record.get, labels))


def _find_deleted(deletion: Record, standing: list[int], lines: list[Line]) -> list[int]:
    """Of several records with its range or number, a deletion takes the one that it repeats."""
    address = _fields(deletion, _ALI_ADDRESS)
    repeated = [each for each in standing if _fields(lines[each].record, _ALI_ADDRESS) == address]
    return repeated[:1] or standing
