from contextlib import closing

import pytest

from labqc.storage.database import Database
from labqc.storage.migrate import migrate


@pytest.fixture
def db(database_url):
    with closing(Database(database_url)) as db:
        migrate(db)
        yield db
