"""Several servers behind a load balancer, and the files in config/deploy."""

import contextlib
import os
import re
import subprocess
import tomllib
from urllib.request import urlopen

import kubernetes_validate
import yaml

from ecrf.config import Config
from ecrf.model.settings import validate_settings
from tests.support.county import at
from tests.support.data.editions import MAIN, UNGATED, edition
from tests.support.lost import Reply, civic, find_service
from tests.support.outside import PROJECT, program
from tests.support.servers import TIMEOUT_SECONDS, eventually, free_port, repeatedly

DEPLOY = PROJECT / "config" / "deploy"
CONFIG = UNGATED + "[server]\ndrain_seconds = 2\n"


@contextlib.contextmanager
def haproxy(*ports):
    names = ("ECRF_LISTEN", "ECRF_1", "ECRF_2")
    addresses = {name: f"127.0.0.1:{port}" for name, port in zip(names, ports, strict=True)}
    with subprocess.Popen(
        [program("haproxy"), "-q", "-f", DEPLOY / "haproxy.cfg"], env=os.environ | addresses
    ) as proxy:
        try:
            yield
        finally:
            proxy.terminate()


def test_replicas_behind_haproxy(serve, tmp_path, figure):
    live, front = edition(tmp_path / "data", 0), free_port()

    def start(number, port=0):
        return serve(live.parent, "--state", tmp_path / f"state{number}", config=CONFIG, port=port)

    def call():
        with urlopen(
            f"http://127.0.0.1:{front}/lost", find_service(civic(**MAIN)), TIMEOUT_SECONDS
        ) as response:
            return Reply(response.read()).outcome

    def is_listening():
        with contextlib.suppress(OSError):
            return call()

    def restart(number):
        replicas[number].process.wait(TIMEOUT_SECONDS)
        replicas[number] = start(number, replicas[number].port)
        eventually(lambda: replicas[number].metrics()["ecrf_answers_total routed"] > 20)

    replicas = [start(0), start(1)]
    with haproxy(front, *(replica.port for replica in replicas)):
        eventually(is_listening)
        with repeatedly(call, threads=4, pause=0) as answers:
            for number in (0, 1):
                replicas[number].process.terminate()
                restart(number)
            replicas[0].process.kill()
            restart(0)
            edition(tmp_path / "next", 1).replace(live)
            eventually(lambda: set(answers[-100:]) == {"Right 1"})
    assert set(answers) == {"Right 0", "Right 1"}
    figure("requests through HAProxy, none failed", len(answers))

    assert replicas[0].status()["version"] == replicas[1].status()["version"]
    for place in (at(500, 500), civic(**MAIN)):
        one, other = (replica.find(place) for replica in replicas)
        for name, attribute in (("serviceBoundaryReference", "key"), ("mapping", "sourceId")):
            assert one.attribute(name, attribute) == other.attribute(name, attribute) is not None


def test_follower_serves_what_another_server_compiles(serve, tmp_path):
    live, state = edition(tmp_path / "data", 0), ("--state", tmp_path / "state")
    serve(live.parent, *state, config=UNGATED)
    follower = serve(*state, config=UNGATED)
    with repeatedly(lambda: follower.validate(**MAIN).outcome) as answers:
        edition(tmp_path / "next", 1).replace(live)
        eventually(lambda: answers[-1] == "Right 1")
    assert set(answers) == {"Right 0", "Right 1"}


def test_kubernetes_manifests_fit_their_schemas():
    manifests = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    for manifest in manifests:
        kubernetes_validate.validate(manifest, "1.31", strict=True)
    config = validate_settings(
        Config, tomllib.loads(manifests[0]["data"]["ecrf.toml"]), "ConfigMap"
    )
    assert (
        config.server.drain_seconds
        < manifests[1]["spec"]["template"]["spec"]["terminationGracePeriodSeconds"]
    )


def test_alerts_name_real_metrics_and_are_explained(demo_server):
    names = {name.partition(" ")[0] for name in demo_server.metrics()}
    for rule in yaml.safe_load((DEPLOY / "alerts.yaml").read_text())["groups"][0]["rules"]:
        assert set(re.findall(r"ecrf_\w+", rule["expr"])) <= names
        assert rule["alert"] in (PROJECT / "docs" / "operations.md").read_text()
