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
