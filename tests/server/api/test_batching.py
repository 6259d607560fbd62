"""Requests that are worked on together still get their own answers."""

import asyncio

from ecrf.server.api.batching import Batch


async def test_a_step_is_done_for_all_before_the_next():
    done = []
    batch = Batch(lambda n: done.append(n) or n * 10, lambda n: done.append(n) or n + 1)
    assert await asyncio.gather(*map(batch.add, (1, 2))) == [11, 21]
    assert await batch.add(3) == 31
    assert done == [1, 2, 10, 20, 3, 30]


async def test_a_failed_or_cancelled_item_does_not_affect_the_others():
    batch = Batch(int, lambda n: 12 // n)
    first, unreadable, left, left_and_failed, zero, last = map(batch.add, "3x2y04")
    left.cancel()
    left_and_failed.cancel()
    results = await asyncio.gather(first, unreadable, zero, last, return_exceptions=True)
    assert [type(each) for each in results[1:3]] == [ValueError, ZeroDivisionError]
    assert (results[0], results[3]) == (4, 3)
