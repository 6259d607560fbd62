"""Peers' answers, kept so that the very same question need not be asked again."""

import hashlib
import time

from cachetools import TLRUCache

from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.model.shapes import Polygon, Shape
from ecrf.responder.settings import LostServer

# The cache is limited by its number of answers, but a boundary by value can be large. So an answer
# counts once more for each time that its boundaries have this many vertices.
VERTICES_PER_ANSWER = 200


def cache_key(server: LostServer, request: FindService) -> bytes:
    """Return a digest of everything that can change this server's answer to the request."""
    place = request.place if isinstance(request.place, Shape) else sorted(request.place.items())
    question = (
        server,
        place,
        request.service,
        request.validate,
        request.boundary_by_value,
        request.as_of,
        request.wants_complete,
        request.wants_similar,
        request.typed,
    )
    return hashlib.sha256(repr(question).encode()).digest()


def _size_of(response: FindServiceResponse) -> int:
    vertices = sum(
        len(place.vertices)
        for mapping in response.mappings
        for place in mapping.boundary
        if isinstance(place, Polygon)
    )
    return 1 + vertices // VERTICES_PER_ANSWER


def _expiry_of(_key: bytes, response: FindServiceResponse, _now: float) -> float:
    return min(mapping.expires for mapping in response.mappings)


class PeerCache:
    """Keeps each answer until the first of its mappings expires.

    When the cache is full, the least recently used answers go. With a size of 0 it keeps nothing.
    """

    def __init__(self, size: int) -> None:
        self._answers: TLRUCache[bytes, FindServiceResponse] = TLRUCache(
            maxsize=size, ttu=_expiry_of, timer=time.time, getsizeof=_size_of
        )

    def get(self, key: bytes) -> FindServiceResponse | None:
        return self._answers.get(key)

    def put(self, key: bytes, response: FindServiceResponse) -> None:
        """Keep an answer, unless it has expired or is too large. Any earlier one is forgotten."""
        self._answers.pop(key, None)
        if _size_of(response) <= self._answers.maxsize:
            self._answers[key] = response
