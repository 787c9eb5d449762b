import pytest

from tests.support.web import Site, busy_month


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Shared by a module's tests."""
    with Site(tmp_path_factory.mktemp("busy")) as running:
        busy_month(running.lab)
        yield running
