"""Commands that root runs leave the state directory usable by the user who runs the server."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from ecrf.provisioning.state.discrepancies import DiscrepancyStore
from tests.support.county import at
from tests.support.damage import Started
from tests.support.data.strips import strip_county
from tests.support.outside import program
from tests.support.servers import ECRF, eventually, repeatedly

USER = 65534
# The tests' Python may lie in root's home, so the server imports all that it needs before it
# becomes another user. For the same reason it can start no child, and only follows the directory.
AS_USER = f"""
import encodings.idna, os, uvloop, ecrf.cli.serve
from ecrf.cli.main import main
os.setgroups([]), os.setgid({USER}), os.setuid({USER})
main()
"""


def as_root(*command):
    prefix = [] if os.geteuid() == 0 else [program("sudo"), "--non-interactive"]
    return [*prefix, *map(str, command)]


@pytest.fixture
def folder():
    """A folder that any user can enter, which pytest's own are not."""
    path = Path(tempfile.mkdtemp(prefix="ecrf-test-"))
    path.chmod(0o755)
    yield path
    subprocess.run(as_root("rm", "-rf", path), check=True)


@pytest.mark.parametrize("umask", ["027", "077"])
def test_server_follows_what_root_does(serve, folder, umask):
    data, state = folder / "data", folder / "state"
    for changes in ({"label": " 1"}, {"label": " 2"}, {"label": " 3"}, {"hosts": {"West": "new"}}):
        Started(state, strip_county(data, **changes).write())
    report = {"reportingAgencyName": "carrier", "discrepancyReportId": "1", "reportType": "Gis"}
    DiscrepancyStore(state).add(report, max_total_bytes=1e6)
    (filed,) = DiscrepancyStore(state).read_all().reports
    # Root has to create these anew.
    shutil.rmtree(state / "cache")
    for lock in state.glob("*lock"):
        lock.unlink()
    subprocess.run(as_root("chown", "-R", f"{USER}:{USER}", state), check=True)

    def run(*arguments):
        script = f'umask {umask} && exec "$@"'
        command = as_root("sh", "-c", script, "sh", *ECRF, *arguments, "--state", state)
        subprocess.run(command, check=True, capture_output=True)

    def name():
        return server.find(at(500, 500)).name

    run("accept")
    (folder / "ecrf.toml").write_text("[server]\nslow_worker = false\n")
    command = as_root(sys.executable, "-c", AS_USER)
    server = serve("--state", state, "--config", folder / "ecrf.toml", command=command)
    with repeatedly(name) as answers:
        run("rollback", "1")
        eventually(lambda: name() == "Alder West 1")
    assert set(answers) <= {"Alder West", "Alder West 1"}

    run("discrepancies", "--resolve", filed.id, "NoDiscrepancy")
    not_usable = ["!", "-uid", USER, "-o", "!", "-perm", "-u=rw"]
    found = subprocess.run(as_root("find", state, *not_usable), check=True, capture_output=True)
    assert found.stdout == b""
    assert "ERROR" not in server.log
