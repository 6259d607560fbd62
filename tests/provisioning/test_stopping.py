"""Watching the sources ends when it is cancelled, or else the server would ignore SIGTERM."""

import asyncio

import pytest

from ecrf.config import Config
from ecrf.model.settings import validate_settings
from ecrf.provisioning.provisioner import Provisioner
from tests.support.servers import TIMEOUT_SECONDS


@pytest.mark.parametrize("turns", range(6))
async def test_cancelling_just_as_a_requested_reload_starts(county, tmp_path, turns):
    config = validate_settings(Config, {"data": {"paths": [county.halves().write()]}}, "test")
    provisioner = Provisioner(config.job(tmp_path / "state"), None, lambda status: None)
    await provisioner.reloader.look_at_sources()
    waiting = asyncio.create_task(provisioner.reloader.wait_for_due_work(TIMEOUT_SECONDS))
    provisioner.reloader.request_reload()
    for _ in range(turns):
        await asyncio.sleep(0)
    was_running = waiting.cancel()
    await asyncio.wait([waiting])
    for work in () if waiting.cancelled() else waiting.result():
        work.close()
    assert waiting.cancelled() == was_running
