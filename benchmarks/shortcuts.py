"""What request batching and response templates each gain.

Run as a module, this is the `ecrf` command with one of the two turned off.
"""

import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.driving import ECRF, measure_rate, median_ratio, running
from benchmarks.queries import VALIDATED, queries
from benchmarks.state import state

ROUNDS = 30
WARMING_SECONDS = 4
_KINDS = ("point", "exact", f"exact{VALIDATED}")
_SHORTCUTS = ("batching", "templates")


def _turn_off_batching() -> None:
    from ecrf.server.api.batching import Batch

    async def run_at_once(batch: Any, item: Any) -> Any:
        for step in batch._steps:
            item = await step(item) if step in batch._coroutine_steps else step(item)
        return item

    Batch.add = run_at_once


def _turn_off_templates() -> None:
    from ecrf.server.snapshot_context import SnapshotContext

    def build_and_write(context: Any, resolution: Any) -> Any:
        return context.reply(resolution.request, context.responder.build(resolution).response)

    SnapshotContext.reply_from_template = build_and_write


def shortcuts(work: Path) -> dict[str, float]:
    folder = state(work)
    files = {kind: queries(folder, kind) for kind in _KINDS}
    commands = {"both": ECRF} | {
        name: (sys.executable, "-m", "benchmarks.shortcuts", name) for name in _SHORTCUTS
    }
    rates = defaultdict(list)
    with ExitStack() as stack:
        servers = {
            name: stack.enter_context(running(*command, "serve", folder))
            for name, command in commands.items()
        }
        for server in servers.values():
            for path in files.values():
                measure_rate(server, path, WARMING_SECONDS)
        for _ in range(ROUNDS):
            for kind, path in files.items():
                for name, server in servers.items():
                    rates[kind, name].append(measure_rate(server, path))
    figures = {}
    for kind in _KINDS:
        figures[f"{kind}, per second"] = median(rates[kind, "both"])
        for name in _SHORTCUTS:
            figures[f"{kind}, with / without {name}"] = median_ratio(
                rates[kind, "both"], rates[kind, name]
            )
    return figures


if __name__ == "__main__":
    from ecrf.cli.main import main

    {"batching": _turn_off_batching, "templates": _turn_off_templates}[sys.argv.pop(1)]()
    main()
