import re

import pytest

from tests.support.once import made_once
from tests.support.wine import Windows


@pytest.fixture(scope="session")
def computer(tmp_path_factory):
    """Windows with the project installed."""
    root = made_once(tmp_path_factory, "windows", lambda folder: Windows(folder).install())
    with Windows(root).switched_on():
        yield Windows(root)


@pytest.fixture
def windows(computer, request):
    """Windows with an empty current folder. A temporary file that is left fails the test."""
    windows = computer.as_user(re.sub(r"\W", " ", request.node.name).strip()[-40:].strip())
    yield windows
    assert windows.temporary_files() == []
