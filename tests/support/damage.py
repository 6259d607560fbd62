"""Damaging stored files, and starting on a state directory within the test."""

import asyncio
import json
import zlib
from dataclasses import asdict
from unittest.mock import patch

from ecrf.config import Config
from ecrf.model.settings import validate_settings
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.state.records import Commit
from tests.support.servers import InProcess

DAMAGES = ("cut", "zeroed", "one byte changed", "deleted")


def damage(path, how):
    """Damage a file in place. Which byte changes depends only on the file's content."""
    content = bytearray(path.read_bytes())
    if how == "deleted":
        path.unlink()
    elif how == "cut":
        path.write_bytes(content[: len(content) // 2])
    elif how == "zeroed":
        path.write_bytes(bytes(len(content)))
    elif content:
        content[zlib.crc32(content) % len(content)] ^= 1
        with path.open("r+b") as file:
            file.write(content)


async def _run_in_thread(job, progress, commit, times_stuck=0):
    loop = asyncio.get_running_loop()

    def commit_from_thread(prepared):
        as_sent = Commit.from_json(json.loads(json.dumps(asdict(prepared))))
        return asyncio.run_coroutine_threadsafe(commit(as_sent), loop).result()

    return await asyncio.to_thread(job.run, progress, commit_from_thread)


class Started(InProcess):
    """A server's start and first reload, without its processes and sockets, which cost seconds.

    It raises InputError where the server would refuse to start.
    """

    def __init__(self, state, *paths):
        self.config = validate_settings(Config, {"data": {"paths": paths}}, "test")
        self.now = None
        self.snapshots = []  # Each one that went live.
        with (
            patch("ecrf.provisioning.reloader.run_in_child", _run_in_thread),
            patch("ecrf.provisioning.upkeep.run_in_child", _run_in_thread),
        ):
            asyncio.run(self._start(self.config.job(state)))

    async def _start(self, job):
        async def go_live(number):
            state = job.open_state()
            self.snapshot = state.open(state.version(number))
            self.snapshots.append(self.snapshot)
            self.responder = self.config.responder(self.snapshot)
            return self.snapshot

        provisioner = Provisioner(job, go_live, lambda status: setattr(self, "status", status))
        await provisioner.load_first_version(lambda *_: None)
        await provisioner.upkeep.run_once()
        if provisioner.follower.has_sources:
            for reload in await provisioner.reloader.wait_for_due_work(max_seconds=0):
                await reload
