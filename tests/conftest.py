import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.labs import LocalLab
from tests.support.servers import Mosquitto, Postgres

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Container images often set this, and each of the tests' many processes would compile labqc anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_modifyitems(items):
    """The longest first, so that no worker starts a long scenario when the others are done."""

    def seconds(item):
        slow = item.get_closest_marker("slow")
        return slow.kwargs.get("seconds", 0) if slow else 0

    items.sort(key=seconds, reverse=True)


@pytest.fixture(autouse=True)
def usual_collector():
    """A command that runs in this process sets its own threshold."""
    usual = gc.get_threshold()
    yield
    gc.set_threshold(*usual)


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/labqc.db"
    return request.getfixturevalue("postgres").database()


@pytest.fixture
def make_lab(database_url):
    """Makes a `LocalLab` on each kind of database. It must verify when the test ends."""
    labs = []

    def make(tables):
        labs.append(LocalLab(tables, database_url))
        return labs[-1]

    yield make
    for lab in labs:
        lab.verify()
        lab.db.close()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server
