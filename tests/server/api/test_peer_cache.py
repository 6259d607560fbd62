"""The limits of the cache of peers' answers."""

import math
import time

import pytest

from ecrf.lost.messages import FindServiceResponse, Mapping
from ecrf.model.shapes import Point, Polygon
from ecrf.server.api.peer_cache import VERTICES_PER_ANSWER, PeerCache


def answer(expires=(math.inf,), vertices=0):
    """Return an answer with one mapping for each expiry time."""
    boundary = ()
    if vertices:
        angles = [math.tau * n / vertices for n in range(vertices)]
        boundary = (Polygon(tuple(Point(math.sin(angle), math.cos(angle)) for angle in angles)),)
    mappings = tuple(
        Mapping(
            display_name="Peer",
            service="urn:service:sos",
            uris=("sip:peer@example.org",),
            source="peer.example",
            source_id="1",
            last_updated=0,
            expires=expiry,
            boundary=boundary,
        )
        for expiry in expires
    )
    return FindServiceResponse(mappings, path=("peer.example",))


def kept(cache, *keys):
    return [key for key in keys if cache.get(key)]


def test_a_size_of_zero_keeps_nothing():
    cache = PeerCache(0)
    cache.put(b"a", answer())
    assert kept(cache, b"a") == []


def test_the_least_recently_used_answer_goes_first():
    cache = PeerCache(2)
    cache.put(b"a", answer())
    cache.put(b"b", answer())
    cache.get(b"a")
    cache.put(b"c", answer())
    assert kept(cache, b"a", b"b", b"c") == [b"a", b"c"]


def test_a_large_boundary_counts_as_several_answers():
    cache = PeerCache(3)
    cache.put(b"a", answer())
    cache.put(b"b", answer())
    cache.put(b"large", answer(vertices=VERTICES_PER_ANSWER))
    cache.put(b"too large", answer(vertices=3 * VERTICES_PER_ANSWER))
    assert kept(cache, b"a", b"b", b"large", b"too large") == [b"b", b"large"]


@pytest.mark.parametrize("expiry", [-math.inf, time.time() - 1], ids=["NO-CACHE", "past"])
def test_an_answer_with_any_expired_mapping_is_not_kept(expiry):
    cache = PeerCache(10)
    cache.put(b"a", answer())
    cache.put(b"a", answer(expires=(math.inf, expiry)))
    assert kept(cache, b"a") == []
