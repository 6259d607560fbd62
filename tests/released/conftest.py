import tomllib
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def released():
    return tomllib.loads(Path(__file__).with_name("interface.toml").read_text())
