import pytest

from tests.support.data.uploads.counties import four_psaps
from tests.support.gate import GateBench


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    return GateBench(tmp_path_factory.mktemp("gate"))


@pytest.fixture
def upload():
    """The county of four PSAPs, for the test to edit."""
    return four_psaps()


@pytest.fixture
def judge(bench):
    """Gives the reasons why an upload may not replace the county of four PSAPs, as one text."""
    return lambda upload, **options: "\n".join(bench.reasons(four_psaps(), upload, **options))
