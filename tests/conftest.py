import os

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

from tests.support.county import DEMO, County  # noqa: E402
from tests.support.servers import InProcess, Server  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has every program and file that a test can need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("ECRF_FAIL_ON_SKIP"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def demo():
    return InProcess(DEMO)


@pytest.fixture(scope="session")
def demo_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("demo"), "--demo") as server:
        yield server


@pytest.fixture
def county(tmp_path):
    return County(tmp_path / "county")


@pytest.fixture
def serve(tmp_path):
    """Starts real servers, and stops them when the test ends."""
    started = []

    def start(*arguments, **options):
        started.append(Server(tmp_path / f"server{len(started)}", *arguments, **options))
        return started[-1].__enter__()

    yield start
    for server in started:
        server.stop()


@pytest.fixture
def figure(record_property):
    """Records a measurement, which is printed at the end of the run."""
    return lambda name, value: record_property(name, str(value))


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    figures = sorted(pair for report in reports for pair in report.user_properties)
    if figures:
        terminalreporter.section("figures")
    for name, value in figures:
        terminalreporter.line(f"{name}: {value}")
