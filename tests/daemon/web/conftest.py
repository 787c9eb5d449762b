import pytest

from labqc.daemon.lab.actions import access
from tests.support.web import Site, busy_month


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    """Each hash names its cost. The browser's and the commands' tests log in at the real one."""
    monkeypatch.setattr(access, "_COST", "scrypt$256$8$1")


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as running:
        yield running


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """Shared, so for tests that change nothing."""
    with Site(tmp_path_factory.mktemp("busy")) as running:
        busy_month(running.lab)
        yield running
