"""Logs, the query log, replay, and log events (Texas A&M's tests 007 and 009)."""

import base64
import json
import os
import threading

import pytest

from tests.support.county import COURTHOUSE, County, at
from tests.support.lost import Reply, find_service
from tests.support.nena import assert_fits
from tests.support.servers import TIMEOUT_SECONDS, Stub, ecrf, eventually

IDS = (
    '<emergencyCallIncidentId xmlns="urn:emergency:xml:ns:lostExt:Ids"'
    ' callId="urn:emergency:uid:callid:1:bcf.example"'
    ' incidentTrackingId="urn:emergency:uid:incidentid:2:bcf.example"/>'
)


def decoded(part):
    return json.loads(base64.urlsafe_b64decode(part + "=="))


def test_location_is_only_in_the_query_log(serve):
    server = serve(
        "--demo",
        config='[server]\nlog_format = "json"\nlog_level = "debug"\n[query_log]\npath = "queries"',
    )
    server.find(at(5123, 9045), more=IDS)
    server.validate(**COURTHOUSE | {"RD": "Secretive"})
    version = server.status()["version"]
    server.stop()
    first, second = map(json.loads, (server.folder / "queries").read_text().splitlines())
    assert (first["call_id"], first["version"]) == (
        "urn:emergency:uid:callid:1:bcf.example",
        version,
    )
    assert at(5123, 9045) in first["request"]
    assert "Secretive" in second["request"]
    assert (server.folder / "queries").stat().st_mode & 0o077 == 0
    logged = [json.loads(line) for line in server.log.splitlines() if line.startswith("{")]
    assert first["call_id"] in [line.get("call_id") for line in logged]
    assert "secretive" not in server.log.lower()
    assert at(5123, 9045).split("pos>")[1][:8] not in server.log


def test_replay_lists_the_calls_that_would_move(serve, county, tmp_path):
    server = serve(county.halves().write(), config='[query_log]\npath = "queries"')
    for east in (100, 900, 1500, 9000):
        server.find(at(east, 500), more=IDS)
    server.post(b"not XML")
    server.stop()
    log = server.folder / "queries"
    same = ecrf("replay", log, county.folder)
    assert (same.returncode, same.stdout) == (0, "0 of 4 queries would route differently\n")
    moved = (
        County(tmp_path / "moved")
        .boundary("West", (0, 0, 800, 1000))
        .boundary("East", (800, 0, 2000, 1000))
    )
    result = ecrf("replay", log, moved.write(), "--json")
    (change,) = json.loads(result.stdout)["changed"]
    assert (result.returncode, change["line"], change["was"], change["now"]) == (
        1,
        2,
        "sip:west@example.org",
        "sip:east@example.org",
    )
    log.write_text("[1]\n")
    assert "line 1" in ecrf("replay", log, "--demo").stderr


@pytest.mark.parametrize("peer_is", ["absent", "good", "malformed", "silent"])
def test_log_events(serve, county, demo_server, peer_is):
    released = threading.Event()

    def peer(_, body):
        if peer_is == "silent":
            released.wait(TIMEOUT_SECONDS)
        if peer_is == "good":
            return 200, demo_server.http("POST", "/lost", body).body
        return 200, b"<broken"

    with Stub(lambda *_: (201, b"{}")) as logger, Stub(peer) as parent:
        config = f'[query_log]\nlogging_services = ["{logger.url}/Logging/v1/LogEvents"]\n'
        config += f'[tree.parent]\nname = "parent.example"\nurl = "{parent.url}"'
        server = serve(county.halves().write(), "--name", "county.example", config=config)
        query = find_service(
            at(500, 500) if peer_is == "absent" else at(5100, 9000), more=IDS, recursive="true"
        )
        reply = server.post(query)
        released.set()
        eventually(lambda: len(logger.requests) == (2 if peer_is == "absent" else 4))
    events = {}
    for signed in map(json.loads, logger.requests):
        assert signed.keys() == {"protected", "payload", "signature"}
        assert decoded(signed["protected"]) == {"alg": "none"}
        event = decoded(signed["payload"])
        assert_fits(event, "loggingservice", event["logEventType"])
        assert event["callId"] == "urn:emergency:uid:callid:1:bcf.example"
        events[event["logEventType"], event["direction"]] = event
    asked = events["LostQueryLogEvent", "incoming"]
    answered = events["LostResponseLogEvent", "outgoing"]
    assert (asked["queryAdapter"], answered["responseAdapter"]) == (
        query.decode(),
        reply.body.decode(),
    )
    assert asked["queryId"] == answered["responseId"]
    from_peer = events.get(("LostResponseLogEvent", "incoming"), {})
    if peer_is == "good":
        assert Reply(from_peer["responseAdapter"].encode()).name == "Fairview 911"
    assert from_peer.get("malformedResponse") == ("<broken" if peer_is == "malformed" else None)
    assert ("responseStatus" in from_peer) == (peer_is in ("malformed", "silent"))


def test_stuck_disk_and_logging_service_hold_up_no_call(serve, tmp_path):
    os.mkfifo(tmp_path / "stuck")  # Nobody reads it, so opening it blocks for ever.
    released = threading.Event()

    def stuck_service(*_):
        released.wait(TIMEOUT_SECONDS)
        return 201, b""

    with Stub(stuck_service) as logger:
        config = f'[query_log]\npath = "{tmp_path}/stuck"\nlogging_services = ["{logger.url}"]'
        server = serve("--demo", config=config)
        body = find_service(at(5100, 9000)).ljust(8000)
        assert {server.post(body).name for _ in range(2500)} == {"Fairview 911"}
        assert server.metrics()["ecrf_dropped_log_records_total"] > 0
        released.set()
