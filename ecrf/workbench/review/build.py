"""Making a review. This runs in a child process."""

import sqlite3
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ecrf.model.services import service_label
from ecrf.model.times import format_time, parse_time
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.quality.diff.changes import Diff
from ecrf.quality.diff.modified import find_edits
from ecrf.routing.bulk import NO_ROUTE
from ecrf.routing.router import Router
from ecrf.snapshot.checksums import checksum_of_file, write_checked_json
from ecrf.snapshot.files import write_atomically
from ecrf.snapshot.store import SourceIds, Store
from ecrf.sources.load import Progress
from ecrf.workbench.review.borders import is_only_slivers, service_shapes
from ecrf.workbench.review.database import DATABASE_NAME, SUMMARY_NAME, DatabaseWriter
from ecrf.workbench.review.diff_rows import DiffRows
from ecrf.workbench.review.edit_rows import edit_rows
from ecrf.workbench.review.lost_layers import find_lost_layers
from ecrf.workbench.review.subject import Subject


def build_review(progress: Progress, state_folder: Path, subject: Subject, folder: Path) -> None:
    """Write a review into `folder`. Its summary comes last, and has the database's checksum."""
    state = StateDirectory(state_folder, subject.routing.compile_settings, create=False)
    with (
        state.protect_new_files(),
        write_atomically(folder / DATABASE_NAME) as draft,
        closing(sqlite3.connect(draft)) as database,
    ):
        summary = _compare(progress, state.store, subject, DatabaseWriter(database))
    checksum = checksum_of_file(folder / DATABASE_NAME)
    write_checked_json(folder / SUMMARY_NAME, {"database_checksum": checksum, "summary": summary})


def _compare(
    progress: Progress, store: Store, subject: Subject, writer: DatabaseWriter
) -> dict[str, Any]:
    def open_router(sources: SourceIds) -> Router:
        store.compile(sources)
        return Router(store.open(sources, updated={}, change_sets=[]), subject.routing)

    progress("Routing every address in both versions", 0.05)
    old, new = open_router(subject.live), open_router(subject.proposed)
    at = parse_time(subject.date) if subject.date else time.time()
    diff = Diff(old, new, at)

    progress("Listing the addresses that change", 0.35)
    rows = DiffRows(diff, old, new, at)
    for each in (rows.addresses(), rows.areas(), rows.uris(), rows.aliases(subject.source)):
        writer.add_rows(each)
    progress("Listing the records that were edited", 0.7)
    for edits in find_edits(*map(store.sources_by_name, (subject.live, subject.proposed))):
        writer.add_rows(edit_rows(edits, subject.source))
    progress("Drawing the map", 0.85)
    for service in {move.service for move in diff.moves}:
        writer.add_shapes(service, service_shapes(diff, old, new, service, at))
    writer.finish()
    lost_layers = find_lost_layers(store, subject.live, subject.proposed)
    return {
        "compared_at": format_time(int(at)),
        "lost_layers": [layer._asdict() for layer in lost_layers],
        **_summarize(diff),
    }


def _summarize(diff: Diff) -> dict[str, Any]:
    routes = diff.routes
    moves = [
        {
            "service": move.service,
            "from": routes.names[move.before],
            "to": routes.names[move.after],
            "from_uri": routes.uris[move.before],
            "to_uri": routes.uris[move.after],
            "addresses": move.addresses,
            "ranges": move.ranges,
            "square_metres": move.square_metres,
            "loses_route": move.after == NO_ROUTE,
            "is_only_slivers": is_only_slivers(move),
        }
        for move in diff.moves
    ]
    # The service with the most addresses at stake comes first.
    addresses: Counter[str] = Counter()
    for move in diff.moves:
        addresses[move.service] += move.addresses
    services = [area.service for area in diff.areas]
    services.sort(key=lambda service: -addresses[service])

    # An address counts once in these totals, however many of its services change.
    totals = {}
    for noun, changes in (("addresses", diff.points), ("ranges", diff.ranges)):
        unrouted = [each.rows[each.after == NO_ROUTE] for each in changes.rerouted.values()]
        totals[f"{noun}_rerouted"] = len(changes.rerouted_rows)
        totals[f"{noun}_unrouted"] = len(np.unique(np.concatenate([[], *unrouted])))
    return {
        "totals": totals,
        "services": [{"name": name, "label": service_label(name)} for name in services],
        "moves": moves,
    }
