"""A diff as JSON, with a summary in words, and as findings for a report."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from ecrf.model.problems import Finding
from ecrf.model.services import service_label
from ecrf.model.text import counted
from ecrf.quality.address_columns import AddressColumns
from ecrf.quality.diff.address_changes import Changes
from ecrf.quality.diff.changes import Diff
from ecrf.quality.diff.modified import ModifiedRecord
from ecrf.snapshot.compile.findings import outline

JsonObject = dict[str, Any]

# How many moves the summary of a shortened diff describes.
_MAX_MOVES_IN_SHORT_SUMMARY = 10
# A larger area is given in square kilometres.
_MAX_AREA_IN_M2 = 100_000


def diff_as_json(
    diff: Diff, modified: list[ModifiedRecord], max_listed: int | None = None
) -> JsonObject:
    """Return the diff as a JSON object with these members:

    - `rerouted`, `added`, `removed`: counts of address points;
    - `stop_validating`: how many of the removed points have an address that stops being valid;
    - `ranges_rerouted`, `ranges_added`, `ranges_removed`: counts of ranges;
    - `summary`: lines of text for a person to read;
    - `moves`: how much goes from one agency to another for each service, the largest first;
    - `addresses`: each point and range that changes;
    - `modified`: each record that has the same id as before, and the fields that were edited.

    Only `addresses` and `modified` name addresses or features, so a public server leaves out those.

    `max_listed` limits the length of each list, but not the counts.
    """
    point_counts = _count_changes(diff.points)
    range_counts = _count_changes(diff.ranges)
    moves = _list_moves(diff)

    stop_validating = len(diff.points_that_stop_validating)

    summary = []
    for noun, counts in (("address", point_counts), ("range", range_counts)):
        for change, count in counts.items():
            if count and (noun, change) == ("address", "removed"):
                summary.append(_describe_removals(count, stop_validating))
            elif change == "removed" and noun == "range" and len(diff.ranges.shortened):
                shortened = len(diff.ranges.shortened)
                summary.append(
                    f"{counted(count, noun)} removed, {shortened:,} of them only in part"
                )
            elif count:
                summary.append(f"{counted(count, noun)} {change}")
    summarized_moves = moves if max_listed is None else moves[:_MAX_MOVES_IN_SHORT_SUMMARY]
    summary += [_describe_move(move) for move in summarized_moves]
    if modified:
        summary.append(f"{counted(len(modified), 'record')} modified")
    for change, aliases in (("added", diff.aliases_added), ("removed", diff.aliases_removed)):
        if aliases:
            summary.append(f"{counted(len(aliases), 'local alias')} {change}")

    return {
        **point_counts,
        "stop_validating": stop_validating,
        **{f"ranges_{change}": count for change, count in range_counts.items()},
        "summary": summary,
        "moves": moves[:max_listed],
        "addresses": [
            *islice(_list_addresses(diff, diff.points), max_listed),
            *islice(_list_addresses(diff, diff.ranges), max_listed),
        ],
        "modified": [record._asdict() for record in modified[:max_listed]],
    }


def _describe_removals(removed: int, stop_validating: int) -> str:
    total = counted(removed, "address point")
    if not stop_validating:
        return f"{total} removed, with no effect on validation"
    return f"{total} removed, of which {stop_validating:,} would no longer validate"


def _count_changes(changes: Changes) -> dict[str, int]:
    return {
        "rerouted": len(changes.rerouted_rows),
        "added": len(changes.added),
        "removed": len(changes.removed),
    }


def _name_routes(diff: Diff, service: str, before: int, after: int) -> JsonObject:
    return {
        "service": service,
        "from": diff.routes.label(before, after),
        "to": diff.routes.label(after, before),
    }


def _list_addresses(diff: Diff, changes: Changes) -> Iterator[JsonObject]:
    """Yield an entry for each change. A rerouted record has one for each service that changes."""
    for service, rerouted in changes.rerouted.items():
        for row, before, after, x, y in zip(
            rerouted.rows.tolist(),
            rerouted.before.tolist(),
            rerouted.after.tolist(),
            rerouted.positions.x.tolist(),
            rerouted.positions.y.tolist(),
            strict=True,
        ):
            entry = _address_entry(changes.old, row, check="rerouted", position=(x, y))
            yield entry | _name_routes(diff, service, before, after)
    shortened = set(changes.shortened.tolist())
    for row in changes.removed:
        entry = _address_entry(changes.old, row, check="removed")
        stops = changes is diff.ranges or row in diff.points_that_stop_validating
        yield entry | {"stops_validating": stops, "in_part": row in shortened}
    for row in changes.added:
        yield _address_entry(changes.new, row, check="added")


def _address_entry(
    addresses: AddressColumns, row: int, *, check: str, position: tuple[float, float] | None = None
) -> JsonObject:
    """`check` is the kind of change, by its id in the catalog."""
    record = addresses.record(row)
    longitude, latitude = position or record.position
    return {
        "change": check,
        "kind": "point" if record.is_point else "range",
        "id": record.id,
        "address": addresses.describe(row),
        "latitude": round(latitude, 7),
        "longitude": round(longitude, 7),
    }


def _list_moves(diff: Diff) -> list[JsonObject]:
    return [
        _name_routes(diff, move.service, move.before, move.after)
        | {
            "addresses": move.addresses,
            "ranges": move.ranges,
            "square_metres": move.square_metres,
            "shape": "" if move.ground is None else outline(move.ground),
        }
        for move in diff.moves
    ]


def describe_area(area_m2: float) -> str:
    return f"{area_m2 / 1e6:,.2f} km²" if area_m2 > _MAX_AREA_IN_M2 else f"{area_m2:,.0f} m²"


def _describe_move(move: JsonObject) -> str:
    amounts = []
    if move["addresses"]:
        amounts.append(counted(move["addresses"], "address"))
    if move["ranges"]:
        amounts.append(counted(move["ranges"], "range"))
    if move["square_metres"]:
        amounts.append(describe_area(move["square_metres"]))
    total = ", ".join(amounts) or "under 1 m²"
    return f"{service_label(move['service'])}: from {move['from']} to {move['to']}: {total}"


def diff_as_findings(diff_json: JsonObject) -> list[Finding]:
    """Turn the result of `diff_as_json` into findings, so that any report format can show it."""
    areas = [_area_finding(move) for move in diff_json["moves"] if move["shape"]]
    addresses = [_address_finding(entry) for entry in diff_json["addresses"]]
    modified = [_modified_finding(entry) for entry in diff_json["modified"]]
    return areas + addresses + modified


def _modified_finding(entry: JsonObject) -> Finding:
    return Finding(
        check="modified",
        severity="warning",
        layer=entry["layer"],
        message=f"changed {', '.join(entry['fields'])}",
        ids=(entry["id"],),
    )


def _area_finding(move: JsonObject) -> Finding:
    return Finding(
        check="area-rerouted",
        severity="warning",
        layer=service_label(move["service"]),
        message=_describe_move(move),
        shape=move["shape"],
    )


def _address_finding(entry: JsonObject) -> Finding:
    if entry["change"] == "rerouted":
        layer = f"{service_label(entry['service'])} {entry['kind']}s"
        message = f"{entry['address']}: from {entry['from']} to {entry['to']}"
    else:
        layer = f"address {entry['kind']}s"
        message = entry["address"] + (", at one end or both" if entry.get("in_part") else "")
    only_loses_its_point = entry["change"] == "removed" and not entry["stops_validating"]
    return Finding(
        check="point-removed" if only_loses_its_point else entry["change"],
        severity="warning",
        layer=layer,
        message=message,
        ids=(entry["id"],),
        shape=f"POINT ({entry['longitude']} {entry['latitude']})",
    )
