"""`labqc transfer` and `labqc backup`, as commands."""

import os
import sqlite3
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import select

from labqc.daemon.lab.actions import access, incidents, results
from labqc.daemon.lab.pipeline.verify import verify
from labqc.daemon.lab.precision.schedule import recompute_due
from labqc.storage.database import Database
from labqc.storage.errors import StorageError
from labqc.storage.schema import whole_schema
from labqc.storage.transfer import transfer
from tests.support.labs import LocalLab
from tests.support.process import Daemon, labqc
from tests.support.streams import TABLES, Stream, count

LAB = TABLES + '[channels.lims]\ntype = "webhook"\nurl = "http://127.0.0.1:1/"\n'


@pytest.fixture
def source(tmp_path):
    """A lab with some history, in the file that `tmp_path / "labqc.toml"` names."""
    (tmp_path / "labqc.toml").write_text(LAB)
    lab = LocalLab(LAB, f"sqlite:///{tmp_path}/labqc.db")
    lab.send(*Stream(None, None).take(2500), b"\x00\xff not JSON")
    lab.measure("c0", "60.10", "<0.01", operator="tab\t\\N Ünal")
    incidents.acknowledge(lab, 1, "op-1")
    results.set_excluded(lab, 7, True, "op-1", "spilled")
    results.note(lab, 1, "op-1", "two\nlines")
    access.add_token(lab, "lims", next(iter(access.Role)), "op-1")
    recompute_due(lab)
    yield lab
    lab.db.close()


def rows(db):
    with db.read() as tx:
        tables = whole_schema().sorted_tables
        return {table.name: set(tx.execute(select(table))) for table in tables}


def test_every_row_moves_and_the_lab_goes_on_there(tmp_path, source, postgres):
    url, config = postgres.database(), tmp_path / "labqc.toml"
    done = labqc("transfer", url, "-c", config, env=os.environ | {"PGPASSWORD": "hush-hush"})
    assert ["results", "2502"] in [line.split() for line in done.stdout.splitlines()]
    assert "Verified 2502 results" in done.stderr
    assert "hush-hush" not in done.stdout + done.stderr

    moved = LocalLab(LAB, url)
    assert rows(moved.db) == rows(source.db)
    taken = moved.send(*Stream(None, None).take(2510))
    assert (len(taken.repeated), len(taken.stored)) == (2500, 10)
    moved.verify()
    moved.db.close()
    assert "is not empty" in labqc("transfer", url, "-c", config, code=2).stderr


def test_a_transfer_that_fails_leaves_nothing_and_can_be_repeated(source, postgres):
    url = postgres.database()
    with closing(Database(url.replace(":", "+psycopg:", 1))) as target:
        with closing(sqlite3.connect(source.db.path, isolation_level=None)) as db:
            db.execute("UPDATE sets SET more = 'damaged' WHERE result_id = 100")
            with pytest.raises(StorageError, match="cannot copy the table sets"):
                transfer(source.db, target)
            assert not any(rows(target).values())
            db.execute("UPDATE sets SET more = 0 WHERE result_id = 100")
        assert transfer(source.db, target)["results"] == count(url) == 2502


def test_a_foreign_database_and_a_password_on_the_command_line_are_refused(tmp_path, postgres):
    url, config = postgres.database(), tmp_path / "labqc.toml"
    config.write_text("")
    assert "no database" in labqc("transfer", url, "-c", config, code=2).stderr
    LocalLab("", f"sqlite:///{tmp_path}/labqc.db").db.close()
    said = labqc("transfer", url.replace("@", ":hush-hush@"), "-c", config, code=2).stderr
    assert "PGPASSWORD" in said
    assert "hush-hush" not in said

    with psycopg.connect(url) as db:
        db.execute("CREATE TABLE samples (id int)")
    assert "table samples" in labqc("transfer", url, "-c", config, code=2).stderr
    assert count(url, "pg_tables WHERE schemaname = 'public'") == 1


@pytest.mark.slow(seconds=10)
def test_beside_a_daemon_a_backup_is_consistent_and_a_transfer_is_refused(
    tmp_path, broker, postgres
):
    stream, copy = Stream(broker, f"sqlite:///{tmp_path}/labqc.db"), tmp_path / "copy.db"
    with Daemon(tmp_path, TABLES, broker=broker) as daemon:
        with stream.under_way(8000):
            before = stream.stored
            daemon.command("backup", copy)
        assert "already there" in daemon.command("backup", copy, code=2).stderr
        assert "daemon is running" in daemon.command("transfer", postgres.database(), code=2).stderr
    assert [path.name for path in tmp_path.glob("copy*")] == ["copy.db"]
    assert copy.stat().st_mode & 0o077 == 0
    with closing(Database(f"sqlite:///{copy}")) as db:
        found = verify(db)
    assert found.problems == []
    assert 0 < before <= found.results <= 8000
