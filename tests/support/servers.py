"""The product, run in three ways: as a server process, as a command, and within the test."""

import contextlib
import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from prometheus_client.parser import text_string_to_metric_families

from ecrf.cli.common.loading import compile_data, load_responder
from ecrf.config import Config
from ecrf.lost.messages import FindService, LostError
from ecrf.lost.read_request import read_request
from ecrf.lost.write_messages import ResponseWriter
from ecrf.model.settings import validate_settings
from ecrf.quality.checks.run import check
from ecrf.quality.checks.synchronization import Records
from ecrf.quality.reports.report import Report
from ecrf.routing.router import Router
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.msag.reader import current_records
from tests.support.lost import EMS, FIRE, POLICE, SOS, Asking, Reply

ECRF = (sys.executable, "-m", "ecrf")
QUICK_RELOAD = "[reload]\npoll_seconds = 0.05\nsettle_seconds = 0.2\n"
# Only a bound on waiting for what should happen; no test measures speed.
TIMEOUT_SECONDS = 120


def ecrf(*arguments, **options):
    command = [*ECRF, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def eventually(probe, pause=0.02):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return result


def children_of(process):
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for path in lists for pid in path.read_text().split()]


class Workers(NamedTuple):
    """The ids of a server's further workers, and of its slow worker."""

    further: list[int]
    slow: int

    @property
    def all(self):
        return [*self.further, self.slow]


def workers_of(server):
    """Wait for the slow worker, which is known by its low priority, and return all the workers."""

    def find():
        further, slow = [], None
        own_priority = os.getpriority(os.PRIO_PROCESS, server.process.pid)
        for pid in sorted(children_of(server.process)):
            with contextlib.suppress(OSError):
                if b"ecrf.server.processes" not in Path(f"/proc/{pid}/cmdline").read_bytes():
                    continue
                if os.getpriority(os.PRIO_PROCESS, pid) > own_priority:
                    slow = pid
                else:
                    further.append(pid)
        return slow and Workers(further, slow)

    return eventually(find)


@contextlib.contextmanager
def stopped(*pids):
    """Keeps processes stopped while the block runs."""
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


@contextlib.contextmanager
def repeatedly(ask, threads=2, pause=0.005):
    """Asks again and again while the block runs. Gives the answers; a failure fails the test.

    The pause leaves processor time for a compiler, which has a low priority.
    """
    answers, stop = [], threading.Event()

    def keep_asking():
        while not stop.wait(pause):
            answers.append(ask())

    with ThreadPoolExecutor(threads) as pool:
        askers = [pool.submit(keep_asking) for _ in range(threads)]
        try:
            eventually(lambda: answers or askers[0].done())
            yield answers
        finally:
            stop.set()
        for asker in askers:
            asker.result()


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class InProcess(Asking):
    """The server's own compiler, reader, router and writer, without the HTTP around them."""

    def __init__(self, *paths, data=None, **sections):
        sections["data"] = {"paths": paths, **(data or {})}
        self.config = validate_settings(Config, sections, "test")
        self.responder = load_responder(self.config)
        self.snapshot = self.responder.router.snapshot
        self.now = None  # set it to ask at another time

    def post(self, body):
        try:
            response = self.responder.respond(read_request(body), self.now or time.time())
        except LostError as error:
            response = self.responder.error(error.name, error.message)
        return Reply(ResponseWriter(self.responder.name).write(response))

    def agencies(self, address):
        """The names of the PSAP, police, fire and EMS agencies; quickly, with no XML."""
        requests = (FindService(address, urn) for urn in (SOS, POLICE, FIRE, EMS))
        responses = (self.responder.respond(request, time.time()) for request in requests)
        return [[m.display_name for m in getattr(each, "mappings", ())] for each in responses]

    def findings(self, check):
        return [finding for finding in self.snapshot.findings if finding.check == check]

    @property
    def layers(self):
        return [layer for source in self.snapshot.sources for layer in source.layers]


class Server(Asking):
    def __init__(self, folder, *arguments, config=None, port=0, command=ECRF, env=None):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.command = [*command, "serve", "--port", str(port), *map(str, arguments)]
        self.env = env
        self._local = threading.local()
        if config is not None:
            (self.folder / "ecrf.toml").write_text(config)
            self.command += ["--config", str(self.folder / "ecrf.toml")]

    def __enter__(self):
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                self.command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self.env,
            )

        def listening():
            assert self.process.poll() is None, self.log
            return re.search(r"is listening at https?://[^:]+:(\d+)", self.log)

        self.port = int(eventually(listening)[1])
        self.url = f"http://127.0.0.1:{self.port}/lost"
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            raise

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def http(self, method, path, body=None, headers=None):
        """Over one connection for each thread, so that a dropped connection fails the test."""
        if not hasattr(self._local, "connection"):
            self._local.connection = http.client.HTTPConnection(
                "127.0.0.1", self.port, TIMEOUT_SECONDS
            )
        connection = self._local.connection
        if time.monotonic() - getattr(self._local, "used", 0) > 30:
            connection.close()  # the server closes idle ones
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        response.body = response.read()
        self._local.used = time.monotonic()
        return response

    def reconnect(self):
        """Give up this thread's connection, which may be to a worker that is stopped or gone."""
        if hasattr(self._local, "connection"):
            self._local.connection.close()

    def post(self, body, path="/lost", headers=None):
        response = self.http("POST", path, body, headers)
        assert response.status == 200
        assert response.headers["Content-Type"].startswith("application/lost+xml")
        return Reply(response.body)

    def get(self, path, **query):
        response = self.http("GET", f"{path}?{urlencode(query)}")
        assert response.status == 200, response.body
        return json.loads(response.body)

    def metrics(self):
        families = text_string_to_metric_families(self.http("GET", "/metrics").body.decode())
        return {
            " ".join([s.name, *s.labels.values()]): s.value for f in families for s in f.samples
        }

    def wait_for_processes(self, count):
        eventually(lambda: self.metrics()["ecrf_processes"] == count)

    def status(self):
        return json.loads(self.http("GET", "/status").body)

    @contextlib.contextmanager
    def reloading(self):
        """Waits for the reload that the block sets off, and then holds its outcome."""
        before, outcome = self.status()["last_reload"], {}
        yield outcome
        outcome |= eventually(lambda: (now := self.status()["last_reload"]) != before and now)


class Stub:
    """An HTTP server on loopback. `answer` takes a path and a body; gives a status and a body."""

    def __init__(self, answer):
        self.requests = []
        stub = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                stub.requests.append(body)
                status, content = stub.answer(self.path, body)
                with contextlib.suppress(ConnectionError):
                    self.send_response(status)
                    self.send_header("Content-Length", str(len(content)))
                    self.end_headers()
                    self.wfile.write(content)

            def log_message(self, *_):
                pass

        self.answer = answer
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


def checking_proxy(server):
    """Stands between a real client and `server`, so that those answers are validated too."""
    return Stub(lambda path, body: (200, server.post(body).body))


def checked_data(*paths, **options):
    """The report of `ecrf check`, within the test."""
    with checking_data(*paths, **options) as checked:
        return checked.report


class Checked(NamedTuple):
    report: Report
    sources: list[StoredSource]
    router: Router


@contextlib.contextmanager
def checking_data(*paths, data=None, msag=None, ali=None, **sections):
    """The same report, with the data that it is about, which lasts until the block ends."""
    config = validate_settings(
        Config, {"data": {"paths": paths, **(data or {})}, **sections}, "test"
    )
    legacy = (
        path and Records(current_records(path, kind), kind, False)
        for path, kind in ((msag, "MSAG"), (ali, "ALI"))
    )
    with compile_data(config, with_field_checks=True) as (state, version):
        router = Router(state.open(version), config.routing)
        report = check(state.store, version.sources, router, config.check, *legacy)
        yield Checked(report, state.store.sources(version.sources), router)
