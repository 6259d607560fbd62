import pytest

from tests.support.reviews import MOVED_BORDER, ReviewServer


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with ReviewServer(tmp_path_factory.mktemp("review")) as server:
        yield server


@pytest.fixture
def review(server):
    return server.hold(**MOVED_BORDER)
