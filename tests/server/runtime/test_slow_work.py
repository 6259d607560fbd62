"""Work that can wait gives way to calls."""

import asyncio
from types import SimpleNamespace

import pytest

from ecrf.server.runtime import slow_work
from ecrf.server.runtime.shared_state import SharedState


@pytest.fixture
def slow():
    """With no slow worker, this runs each job in the test's own process."""
    live_snapshot = SimpleNamespace(context=None, shared=SharedState.create(slot_count=1))
    return slow_work.SlowWork(live_snapshot)


@pytest.mark.parametrize(
    ("calls", "is_urgent", "cools_down"), [(1, False, True), (0, False, False), (1, True, False)]
)
async def test_permits_cool_down_only_while_calls_arrive(
    slow, monkeypatch, calls, is_urgent, cools_down
):
    monkeypatch.setattr(slow_work, "_COOLDOWN_SECONDS", 3600)
    done = []

    def job(_, number):
        slow.calls += calls
        done.append(number)

    tasks = [asyncio.create_task(slow.run(job, n, is_urgent=is_urgent)) for n in range(5)]
    for _ in range(50):
        await asyncio.sleep(0)
    assert done == ([0, 1] if cools_down else [0, 1, 2, 3, 4])
    for task in tasks:
        task.cancel()


async def test_a_permit_comes_back_after_its_cooldown_even_from_a_failed_job(slow):
    def job(_, number):
        slow.calls += 1
        return 6 // (number % 2)

    results = await asyncio.gather(*(slow.run(job, n) for n in range(8)), return_exceptions=True)
    assert results[1::2] == [6] * 4
    assert {type(result) for result in results[::2]} == {ZeroDivisionError}
