"""Files that are not what they were, and databases that are set up oddly."""

import sqlite3
from contextlib import closing

import pytest

from labqc.daemon.lab.pipeline.verify import verify
from labqc.storage.backup import backup
from labqc.storage.database import Database
from labqc.storage.errors import StorageError, UnavailableError
from tests.support.labs import LocalLab

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1"


@pytest.fixture
def lab(tmp_path):
    lab = LocalLab(ASH, f"sqlite:///{tmp_path}/labqc.db")
    lab.db.lead("labqc")
    lab.measure("ash", 10)
    yield lab
    lab.db.close()


def test_verify_finds_a_zeroed_index_page(lab):
    lab.db.close()
    with closing(sqlite3.connect(lab.db.path)) as db:
        query = "SELECT rootpage FROM sqlite_master WHERE type = 'index' AND tbl_name = 'audit'"
        (page,), (size,) = db.execute(query).fetchone(), db.execute("PRAGMA page_size").fetchone()
    with lab.db.path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    assert "the file is damaged" in verify(lab.db).problems[0]


def test_a_file_of_no_bytes_is_not_a_new_lab(tmp_path):
    (tmp_path / "labqc.db").touch()
    with pytest.raises(StorageError, match="has 0 bytes"):
        Database(f"sqlite:///{tmp_path}/labqc.db")


@pytest.mark.parametrize("content", ["backup", "nothing", "its start"])
def test_a_copy_onto_the_file_is_noticed_before_the_next_result(lab, tmp_path, content):
    backup(lab.db, tmp_path / "backup")
    with closing(sqlite3.connect(lab.db.path)) as db:
        db.execute("PRAGMA wal_checkpoint")
    lab.measure("ash", 10)
    with lab.db.path.open("r+b") as file:
        if content == "backup":
            file.write((tmp_path / "backup").read_bytes())
        else:
            file.truncate(8192 if content == "its start" else 0)
    with pytest.raises(UnavailableError, match="overwritten"):
        lab.measure("ash", 10)
    with pytest.raises(StorageError, match="Restore a backup"):
        lab.db.lead("labqc")


def test_a_vacuum_is_no_loss(lab):
    with closing(sqlite3.connect(lab.db.path, isolation_level=None)) as db:
        for step in "CREATE TABLE big AS SELECT zeroblob(999999)", "DROP TABLE big", "VACUUM":
            db.execute(step)
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            lab.measure("ash", 10)
    assert lab.db.lead("labqc")
    assert len(lab.export("results")) == 4


def test_postgresql_in_sql_ascii_keeps_every_text(postgres):
    lab = LocalLab(ASH, postgres.database("ENCODING 'SQL_ASCII' TEMPLATE template0"))
    for _ in range(2):
        lab.measure("ash", 11, operator="Jörg σ", set="σ-1", id="µ")
    assert [result["operator"] for result in lab.export("results")] == ["Jörg σ"]
    lab.verify()
    lab.db.close()


@pytest.mark.parametrize(
    ("options", "query", "cause"),
    [
        ("ENCODING 'LATIN1' TEMPLATE template0", "", "encoded in LATIN1"),
        ("", "?ssl=true", "invalid connection option"),
        ("", "?connect_timeout=soon", "connect_timeout"),
    ],
)
def test_postgresql_that_cannot_serve_says_why(postgres, options, query, cause):
    with pytest.raises(StorageError, match=cause):
        LocalLab(ASH, postgres.database(options) + query)
