import os
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def postgresql():
    """One server for all tests. Each takes a database of its own."""
    from tests.support.postgresql import running_postgresql

    with running_postgresql() as server:
        yield server


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI every outside program is installed, so a skip means that a check silently did not run."""
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr[2]}"
    return report


@pytest.fixture
def processes():
    from tests.support.processes import Processes

    with closing(Processes()) as started:
        yield started


@pytest.fixture
def wired(monkeypatch):
    """Takes a pty for a real port, and keeps pyserial from applying what a pty would refuse."""
    monkeypatch.setattr("gateway.links.ports.serial_setup.is_pty", lambda port: False)
    monkeypatch.setattr("gateway.links.ports.posix_port.is_pty", lambda port: False)
    monkeypatch.setattr("serial.Serial._reconfigure_port", lambda self, force_update=False: None)
