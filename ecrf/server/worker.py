"""The parts of one process that takes requests."""

from collections.abc import Coroutine
from typing import Any

from ecrf.server.failures import Failures
from ecrf.server.guards import Admission, Connections
from ecrf.server.metrics import Counters
from ecrf.server.node import Node
from ecrf.server.query_log import QueryLog
from ecrf.server.slow_work import SlowWork
from ecrf.server.tls import Tls


class Worker:
    connections: Connections  # once it listens

    def __init__(self, node: Node) -> None:
        self.node = node
        self.config = node.config
        self.tls = Tls(node.config.tls)
        self.counters = Counters(node.board, node.slot)
        self.admission = Admission(node.config.limits)
        self.slow_work = SlowWork(node)
        self.failures = Failures(node.board, node.slot)
        self.query_log = QueryLog(node.config, self.counters, self.tls)

    def chores(self) -> list[Coroutine[Any, Any, None]]:
        return [
            self.tls.watch(),
            self.admission.watch_load(),
            self.failures.keep_posting(),
            self.query_log.run(),
        ]
