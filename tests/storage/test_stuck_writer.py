"""A standby ends an active daemon's session that no time-out of PostgreSQL's would."""

from contextlib import closing
from pathlib import Path

from labqc.storage import engines
from labqc.storage.database import Database
from labqc.storage.urls import database_url
from tests.support.servers import until
from tests.support.streams import count


def test_a_standby_takes_over_from_a_daemon_that_froze_within_a_statement(postgres, monkeypatch):
    url = postgres.database()
    active, standby = (Database(database_url(url, Path())) for _ in range(2))
    with closing(active), closing(standby):
        assert active.lead("node")
        monkeypatch.setattr(engines, "STUCK_SECONDS", 0)
        assert not standby.lead("node")  # a sound one is left alone
        monkeypatch.undo()

        writer = active._writer
        writer.exec_driver_sql("SET idle_session_timeout = 0")  # so that nothing else ends it
        wire = writer.connection.driver_connection.pgconn
        wire.enter_pipeline_mode()
        wire.send_query_params(b"SELECT 1", None)
        wire.send_flush_request()
        wire.flush()  # and the Sync that would end the statement never comes
        stuck = "pg_stat_activity WHERE state = 'active' AND wait_event = 'ClientRead'"
        until(lambda: count(url, stuck), "the statement")
        assert not standby.lead("node")

        monkeypatch.setattr(engines, "STUCK_SECONDS", 0)
        until(lambda: standby.lead("node"), "the takeover")
        writer.invalidate()
