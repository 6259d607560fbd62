import pytest

from ecrf.sources.readers.feeds import connection, consistent
from tests.support.feeds.web import Response, WebServer


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The waits between the tries of a request, which are recorded and not waited for."""
    seconds = []
    monkeypatch.setattr(connection, "sleep", seconds.append)
    monkeypatch.setattr(consistent, "sleep", lambda _: None)
    return seconds


@pytest.fixture(scope="module")
def bystander():
    """Another server, which must never be contacted."""
    with WebServer(lambda request: Response(status=404)) as server:
        yield server
    assert server.requests == []
