"""Telling a process that is stuck from one that is only busy.

Each process records a heartbeat whenever its event loop gets round to it. The first process
watches those of its children. Two kinds of time are not held against a child: time in which the
first process did not run either, as when the whole machine is paused, and time in which the child
was waiting for a processor.
"""

import asyncio
import time

from ecrf.platform.processes import seconds_waited_for_processor
from ecrf.server.runtime.shared_state import HEARTBEAT, SharedState

_CHECK_SECONDS = 0.25
# However late a check is, it counts for no more than this.
_MAX_SECONDS_PER_CHECK = 2 * _CHECK_SECONDS
# Before its first heartbeat, a process has to import its libraries and open the data.
_MIN_START_SECONDS = 60


async def wait_until_stuck(
    shared: SharedState, slot: int, pid: int, timeout_seconds: float
) -> None:
    """Return once the process in a slot has gone without a heartbeat for the timeout."""
    row = shared.row(slot)
    while True:
        heartbeat = row[HEARTBEAT]
        limit = timeout_seconds if heartbeat else max(timeout_seconds, _MIN_START_SECONDS)
        silent_seconds = 0.0
        waited_before: float | None = None
        while True:
            started = time.monotonic()
            await asyncio.sleep(_CHECK_SECONDS)
            if row[HEARTBEAT] != heartbeat:
                break
            silent_seconds += min(time.monotonic() - started, _MAX_SECONDS_PER_CHECK)
            waited = seconds_waited_for_processor(pid)
            if waited_before is None:  # It is not read at all while the heartbeats come.
                waited_before = waited
            if silent_seconds - (waited - waited_before) > limit:
                return


async def record_heartbeats(shared: SharedState, slot: int) -> None:
    """In the first process, let the others see that it is running, until cancelled."""
    while True:
        shared.record_heartbeat(slot)
        await asyncio.sleep(_CHECK_SECONDS)
