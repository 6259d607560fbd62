"""A diff in words, as JSON, and as findings for a report."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ecrf.model.problems import Finding
from ecrf.model.services import service_label
from ecrf.quality.address_columns import Addresses
from ecrf.quality.diff import Changes, Diff
from ecrf.snapshot.findings import outline

Entry = dict[str, Any]


def _entry(addresses: Addresses, row: int, change: str, position: Any = None) -> Entry:
    record = addresses.record(row)
    x, y = position or record.position
    what = {"change": change, "kind": "point" if record.is_point else "range", "id": record.id}
    return what | {
        "address": addresses.describe(row),
        "latitude": round(y, 7),
        "longitude": round(x, 7),
    }


def _entries(diff: Diff, changes: Changes) -> Iterator[Entry]:
    for service, columns in changes.rerouted.items():
        for row, was, now, *position in zip(*(column.tolist() for column in columns), strict=True):
            route = {
                "service": service,
                "from": diff.routes.label(was, now),
                "to": diff.routes.label(now, was),
            }
            yield _entry(changes.old, row, "rerouted", position) | route
    yield from (_entry(changes.old, row, "removed") for row in changes.removed)
    yield from (_entry(changes.new, row, "added") for row in changes.added)


def _moves(diff: Diff) -> list[Entry]:
    """For each service, and each pair of agencies: how much goes from the one to the other."""
    moves: dict[tuple[str, int, int], Entry] = {}

    def move(service: str, was: int, now: int) -> Entry:
        names = {
            "service": service,
            "from": diff.routes.label(was, now),
            "to": diff.routes.label(now, was),
        }
        return moves.setdefault(
            (service, was, now),
            names | {"addresses": 0, "ranges": 0, "square_metres": 0, "shape": ""},
        )

    for change in (change for area in diff.areas for change in area.changes):
        own = {"square_metres": round(change.square_metres), "shape": outline(change.geometry)}
        move(change.service, change.before, change.after).update(own)
    for noun, changes in (("addresses", diff.points), ("ranges", diff.ranges)):
        for service, (_, was, now, *_) in changes.rerouted.items():
            for pair, count in Counter(zip(was.tolist(), now.tolist(), strict=True)).items():
                move(service, *pair)[noun] = count
    return sorted(moves.values(), key=lambda each: (-each["addresses"], -each["square_metres"]))


def _in_words(move: Entry) -> str:
    area = move["square_metres"]
    parts = (
        move["addresses"] and f"{move['addresses']:,} addresses",
        move["ranges"] and f"{move['ranges']:,} ranges",
        area and (f"{area / 1e6:,.2f} km²" if area > 1e5 else f"{area:,} m²"),
    )
    amounts = ", ".join(filter(None, parts)) or "under 1 m²"
    return f"{service_label(move['service'])}: from {move['from']} to {move['to']}: {amounts}"


def diff_as_json(diff: Diff, most: int | None = None) -> dict[str, Any]:
    """`rerouted`, `added` and `removed` count address points; ranges are counted beside them."""
    moves = _moves(diff)
    counts = {
        prefix + name: len(rows)
        for prefix, changes in (("", diff.points), ("ranges_", diff.ranges))
        for name, rows in (
            ("rerouted", changes.rerouted_rows),
            ("added", changes.added),
            ("removed", changes.removed),
        )
    }
    totals = [
        f"{count:,} {'ranges' if '_' in name else 'addresses'} {name.removeprefix('ranges_')}"
        for name, count in counts.items()
        if count
    ]
    listed = (
        entry
        for changes in (diff.points, diff.ranges)
        for entry in islice(_entries(diff, changes), most)
    )
    return counts | {
        "summary": [*totals, *map(_in_words, moves[: most and 10])],
        "moves": moves[:most],
        "addresses": list(listed),
    }


def diff_as_findings(found: dict[str, Any]) -> list[Finding]:
    findings = [
        Finding(
            "area-rerouted",
            "warning",
            service_label(move["service"]),
            _in_words(move),
            shape=move["shape"],
        )
        for move in found["moves"]
        if move["shape"]
    ]
    for each in found["addresses"]:
        route = f": from {each['from']} to {each['to']}" if "service" in each else ""
        layer = f"{service_label(each['service']) if route else 'address'} {each['kind']}s"
        shape = f"POINT ({each['longitude']} {each['latitude']})"
        findings.append(
            Finding(
                each["change"], "warning", layer, each["address"] + route, (each["id"],), 1, shape
            )
        )
    return findings
