"""A request's size changes neither its limits nor its place in the queue."""

import gzip
from types import SimpleNamespace

import pytest

from ecrf.config import Config
from ecrf.server.api.large_requests import LargeRequests
from ecrf.server.snapshot_context import SnapshotContext
from tests.support.county import COURTHOUSE
from tests.support.lost import Reply, civic, find_service, location, request
from tests.support.servers import Server, stopped, workers_of

ADDRESS = civic(**COURTHOUSE)
FILLER = "x" * 20_000
DECOYS = f"<findService validateLocation='false'><listServices validateLocation='true'>{FILLER}"
UNVALIDATED = "Fairview 911 + locationValidationUnavailable"


def declared(encoding, text):
    return f'<?xml version="1.0" encoding="{encoding}"?>{text}'


# Each makes a request large, without changing its meaning.
PADDINGS = {
    "space after": lambda text: text.ljust(20_000).encode(),
    "space before a declaration": lambda text: declared("UTF-8", text).rjust(20_000).encode(),
    "comment before": lambda text: f"<!--{DECOYS}-->{text}".encode(),
    "instruction before": lambda text: f"<?decoy {DECOYS}?>{text}".encode(),
    "attribute": lambda text: text.replace(
        " ", f" a=\"validateLocation='true' > {FILLER}\" cae:validateLocation='true' ", 1
    ).encode(),
    "character reference": lambda text: (
        text.replace('="true"', '=" &#116;rue"').ljust(20_000).encode()
    ),
    "UTF-16": lambda text: declared("UTF-16", f"<!--{DECOYS}-->{text}").encode("utf-16"),
    "UTF-16 with no mark": lambda text: declared("UTF-16", text).ljust(9000).encode("utf-16-be"),
    "UTF-8 declared as UTF-16": lambda text: declared("UTF-16", text).ljust(20_000).encode(),
}
CALL = find_service(ADDRESS).decode()
VALIDATION = find_service(ADDRESS, validateLocation="true").decode()
OTHERS = [
    request("listServices").decode(),
    request("listServicesByLocation", location(ADDRESS)).decode(),
    request("getServiceBoundary", key="1").decode(),
]


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    """A server at which this client has used up its rate."""
    config = "[limits]\nrequests_per_second = 0.0001\nunlimited_clients = []"
    with Server(tmp_path_factory.mktemp("limited"), "--demo", config=config) as server:
        server.wait_for_processes(2)
        assert server.post(VALIDATION.ljust(20_000).encode()).is_valid
        yield server


@pytest.mark.parametrize("padding", PADDINGS)
def test_everything_but_a_call_is_rate_limited(limited, demo_server, padding):
    pad = PADDINGS[padding]
    assert demo_server.post(pad(VALIDATION)).is_valid
    assert demo_server.post(pad(OTHERS[0])).services

    refused = limited.metrics()["ecrf_refused_requests_total"]
    assert limited.post(pad(CALL)).outcome == "Fairview 911"
    assert limited.post(pad(VALIDATION)).outcome == UNVALIDATED
    assert {limited.post(pad(other)).error for other in OTHERS} == {"forbidden"}
    assert limited.metrics()["ecrf_refused_requests_total"] == refused + 1 + len(OTHERS)


def test_compression_hides_nothing(limited):
    body = gzip.compress(VALIDATION.ljust(20_000).encode())
    assert limited.post(body, headers={"Content-Encoding": "gzip"}).outcome == UNVALIDATED


def test_routes_come_while_the_slow_worker_is_stuck(limited):
    with stopped(workers_of(limited).slow):
        assert limited.post(CALL.ljust(20_000).encode()).outcome == "Fairview 911"
        assert limited.post(VALIDATION.ljust(20_000).encode()).outcome == UNVALIDATED


@pytest.mark.parametrize("padding", PADDINGS)
async def test_only_a_call_takes_the_urgent_queue(demo, padding):
    context, urgencies = SnapshotContext(Config(), demo.snapshot, None), []

    async def run(job, *arguments, is_urgent=False, timeout_seconds=None):
        urgencies.append(is_urgent)
        return job(context, *arguments)

    admission = SimpleNamespace(refusal=lambda _: "")
    worker = SimpleNamespace(slow_work=SimpleNamespace(run=run, calls=0), admission=admission)
    for text in (CALL, VALIDATION, *OTHERS, "<junk"):
        reply = await LargeRequests(worker).answer(None, PADDINGS[padding](text))
    assert Reply(reply.body).error == "badRequest"
    assert urgencies == [True, False, False, False, False, False]
