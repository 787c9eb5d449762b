import pytest

from tests.support.web import Site, busy_month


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
