"""Which errors of a database are worth waiting for."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy.exc import DBAPIError, PendingRollbackError

from labqc.storage import engines
from labqc.storage.errors import StorageError, UnavailableError
from tests.support.labs import LocalLab
from tests.support.streams import write_lock


def test_a_fault_of_the_data_is_not_waited_for_and_a_missing_table_is_fatal(make_lab):
    db = make_lab("").db
    # Both drivers call these operational errors, as they do a lost connection.
    bad = "SELECT abs(-9223372036854775808)" if db.path else "SELECT repeat('x', 2000000000)"
    with pytest.raises(DBAPIError), db.write() as tx:
        tx.exec_driver_sql(bad)
    with pytest.raises(StorageError, match="nothing"), db.write() as tx:
        tx.exec_driver_sql("SELECT * FROM nothing_here")


def test_writers_behind_a_lock_do_not_add_up_their_waits(tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/labqc.db"
    db = LocalLab("", url).db
    monkeypatch.setattr(engines, "LOCK_WAIT", 1.0)

    def write(_):
        with pytest.raises(UnavailableError, match="locked"), db.write():
            pass

    with write_lock(url), ThreadPoolExecutor(30) as pool:
        start = time.monotonic()
        list(pool.map(write, range(30)))
        assert time.monotonic() - start < 15  # one after the other, they would take 30 s
    db.close()


def test_a_lost_session_ends_the_lead_even_if_the_error_was_swallowed(postgres):
    db = LocalLab("", postgres.database()).db
    assert db.lead("lab")
    with pytest.raises(PendingRollbackError), db.write() as tx, suppress(DBAPIError):
        tx.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")
    assert not db.active
    with pytest.raises(UnavailableError, match="standby"), db.write():
        pass
    db.close()
