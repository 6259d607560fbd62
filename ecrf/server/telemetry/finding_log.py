"""Logging the findings that come into force with the passing of time, and not with a reload."""

import asyncio
import logging
import time

from ecrf.model.problems import Finding
from ecrf.server.runtime.live_snapshot import LiveSnapshot

log = logging.getLogger("ecrf")

_CHECK_SECONDS = 1
# The log gets this many findings at a time. /status has more.
MAX_LOGGED = 10


async def log_new_findings(live_snapshot: LiveSnapshot) -> None:
    """In the first process, log each such finding once, until cancelled."""
    version = None
    known: set[Finding] = set()
    while True:
        context, now = live_snapshot.context, time.time()
        boundaries = context.snapshot.boundaries
        present = boundaries.findings_at(now)
        if context.snapshot.version != version:
            version = context.snapshot.version
            known.update(present)  # These were logged when the version went live.
        findings = present + context.upcoming_gaps(now)
        new = [finding for finding in findings if finding not in known]
        known = set(findings)
        new = context.rank(new) if new else []
        for finding in new[:MAX_LOGGED]:
            level = logging.ERROR if finding.severity == "critical" else logging.WARNING
            log.log(level, "%s", finding.with_harm())
        if len(new) > MAX_LOGGED:
            log.warning("%s more new findings are in /status", len(new) - MAX_LOGGED)
        await asyncio.sleep(_CHECK_SECONDS)
