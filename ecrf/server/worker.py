"""The parts of one process that takes requests."""

from collections.abc import Coroutine
from typing import Any

from ecrf.server.runtime.limits import Admission, Connections
from ecrf.server.runtime.live_snapshot import LiveSnapshot
from ecrf.server.runtime.slow_work import SlowWork
from ecrf.server.runtime.tls import Tls
from ecrf.server.telemetry.failures import Failures
from ecrf.server.telemetry.metrics import Counters
from ecrf.server.telemetry.query_log import QueryLog


class Worker:
    """Everything that the request handlers of one process share."""

    connections: Connections  # Set when the worker starts to listen.

    def __init__(self, live_snapshot: LiveSnapshot) -> None:
        self.live_snapshot = live_snapshot
        self.config = live_snapshot.config
        self.tls = Tls(self.config.tls)
        self.counters = Counters(live_snapshot.shared, live_snapshot.slot)
        self.admission = Admission(self.config.limits)
        self.slow_work = SlowWork(live_snapshot)
        self.failures = Failures(live_snapshot.shared, live_snapshot.slot)
        self.query_log = QueryLog(self.config, self.counters, self.tls)

    def background_work(self) -> list[Coroutine[Any, Any, None]]:
        """Return the coroutines that must run in the background while the worker listens."""
        return [
            self.tls.watch_certificates(),
            self.admission.watch_load(),
            self.failures.publish_periodically(),
            self.query_log.run(),
        ]
