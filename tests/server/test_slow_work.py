"""Work that can wait gives way to calls."""

import asyncio
from collections import defaultdict
from types import SimpleNamespace

import pytest

from ecrf.server import slow_work


@pytest.mark.parametrize(
    ("calls", "is_urgent", "rests"), [(1, False, True), (0, False, False), (1, True, False)]
)
async def test_turns_rest_only_while_calls_come(monkeypatch, calls, is_urgent, rests):
    monkeypatch.setattr(slow_work, "_REST_SECONDS", 3600)
    no_slow_worker = SimpleNamespace(words=defaultdict(int))
    slow, done = slow_work.SlowWork(SimpleNamespace(desk=None, board=no_slow_worker)), []

    def job(_, number):
        slow.calls += calls
        done.append(number)

    jobs = [asyncio.create_task(slow.run(job, n, is_urgent=is_urgent)) for n in range(5)]
    for _ in range(50):
        await asyncio.sleep(0)
    assert done == ([0, 1] if rests else [0, 1, 2, 3, 4])
    for each in jobs:
        each.cancel()


async def test_a_turn_comes_back_after_its_rest_even_from_a_failed_job():
    no_slow_worker = SimpleNamespace(words=defaultdict(int))
    slow = slow_work.SlowWork(SimpleNamespace(desk=None, board=no_slow_worker))

    def job(_, number):
        slow.calls += 1
        return 6 // (number % 2)

    results = await asyncio.gather(*(slow.run(job, n) for n in range(8)), return_exceptions=True)
    assert results[1::2] == [6] * 4
    assert {type(result) for result in results[::2]} == {ZeroDivisionError}
