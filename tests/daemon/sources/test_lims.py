"""Other systems' databases, at their worst."""

import sqlite3
import threading
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import create_engine
from sqlalchemy.dialects import mssql

from labqc.daemon.sources import lims
from labqc.daemon.sources.polling import SourceLostError
from labqc.daemon.sources.sql import Poller
from labqc.daemon.sources.timed_rows import TimedRows
from labqc.daemon.sources.wrapping import split_query
from tests.daemon.sources.test_sql import lab_on, poll
from tests.support.servers import MariaDb

ENDLESS = "WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n) SELECT id FROM n"


@pytest.fixture(scope="module")
def mariadb(tmp_path_factory):
    with MariaDb(tmp_path_factory.mktemp("mariadb")) as server:
        yield server


@pytest.mark.parametrize(
    ("before", "inner", "dropped", "after"),
    [
        ("", "SELECT a FROM t WITH (NOLOCK) ", "order\nby a", ""),
        (
            "with q (a) as (select 1), r AS (SELECT 2) ",
            "SELECT a FROM q ",
            "ORDER BY a ",
            "OPTION (MAXDOP 1)",
        ),
        ("", "SELECT TOP 9 a FROM t ORDER BY a", "", ""),
        ("", "SELECT a FROM t ORDER BY a OFFSET 0 ROWS", "", ""),
        (
            "",
            "SELECT rank() OVER (ORDER BY a), 'it''s ORDER (', [a]] order], \"order\" FROM t",
            "",
            "",
        ),
        (
            "/* select /* ( */ order */ WITH q AS (SELECT TOP 1 a FROM t) -- select\n",
            "SELECT a FROM q ",
            "ORDER BY a",
            "",
        ),
    ],
)
def test_what_sql_server_refuses_in_a_derived_table_is_moved_out(before, inner, dropped, after):
    query = before + inner + dropped + after
    assert split_query(query, "mssql") == (before, inner, after)
    assert split_query(query, "postgresql") == ("", query, "")


def test_the_statement_for_sql_server_selects_and_sorts():
    query = "WITH q(n) AS (VALUES (1), (3), (2)) SELECT n AS [row no] FROM q ORDER BY n DESC"
    statement = lims.rows_query(query, mssql.dialect(), "row no", 2)
    assert " ".join(str(statement).split()) == (
        "WITH q(n) AS (VALUES (1), (3), (2)) SELECT * FROM (SELECT n AS [row no] FROM q ) lims "
        "WHERE [row no] >= :since ORDER BY [row no]"
    )
    with create_engine("sqlite://").connect() as db:  # it takes this much of T-SQL
        assert db.execute(statement).scalars().all() == [2, 3]


@pytest.mark.slow(seconds=5)
@pytest.mark.parametrize("cursor", ["id", "time", "version"])
def test_a_mariadb_is_read_from_each_kind_of_cursor(mariadb, cursor):
    query = (
        f"WITH q AS (SELECT * FROM by_{cursor}) SELECT * FROM q WHERE sample LIKE 'g%' ORDER BY 2"
    )
    lab = lab_on(mariadb.url, query, cursor, "overlap = 10")
    with mariadb.connect() as db, db.cursor() as sql:
        columns = "id INT, sample TEXT, result DECIMAL(6, 2), time DATETIME, version BINARY(8)"
        sql.execute(f"CREATE TABLE by_{cursor} ({columns})")

        def add(number):
            time = f"'2026-03-01' + INTERVAL {number} SECOND"
            row = f"{number}, 'gold', 10.80, {time}, x'{number:016x}'"
            sql.execute(f"INSERT INTO by_{cursor} VALUES ({row})")

        add(3)
        assert poll(lab) == [3]
        add(260)
        assert poll(lab) == [3, 260]
        for number in (261, 255, 100):  # the last is beyond the overlap, so the cursor is used
            add(number)
        assert poll(lab) == [3, 255, 260, 261]
    assert {result["value"] for result in lab.export("results")} == {"10.80"}
    assert lab.export("rejects") == []
    lab.verify()


@pytest.mark.slow(seconds=5)
def test_a_locked_mariadb_table_is_timed_out_and_read_afterwards(mariadb):
    lab = lab_on(mariadb.url, "SELECT * FROM locked", "id", "timeout = 1")
    with mariadb.connect() as db, db.cursor() as sql:
        sql.execute("CREATE TABLE locked AS SELECT 1 AS id, 'gold' AS sample, 10 AS result")
        sql.execute("LOCK TABLES locked WRITE")
        with pytest.raises(SourceLostError, match="no answer within"):
            poll(lab)
    patient = lab.config.sources["lims"].model_copy(update={"timeout": 60})
    Poller(lab, "lims", threading.Event()).poll(patient)
    assert len(lab.export("results")) == 1


def test_an_endless_query_is_timed_out(database_url):
    if database_url.startswith("sqlite"):
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as db:
            db.execute("CREATE TABLE unused (n)")
    query = f"SELECT max(id) AS id, 'gold' AS sample, 1 AS result FROM ({ENDLESS}) AS q"
    with pytest.raises(SourceLostError, match="no answer within"):
        poll(lab_on(database_url, query, "id", "timeout = 0.3"))


def test_a_driver_with_no_time_out_is_left_behind_but_not_without_end():
    answering, timed = threading.Event(), TimedRows(threading.Event())

    def rows():
        answering.wait()
        yield 1

    for cause in *["no answer"] * 3, "still hang":
        with pytest.raises(SourceLostError, match=cause):
            list(timed.fetch(rows(), 0.01))
    answering.set()
    for thread in threading.enumerate():
        if thread.name == "LIMS query":
            thread.join()
    assert list(timed.fetch(rows(), 60)) == [1]


@pytest.mark.parametrize(
    "url", ["sqlite:///{}/lims.db?timeout=soon", "mariadb+pymysql://u:s3cret@127.0.0.1:1/x?sl=1"]
)
def test_a_wrong_url_option_is_the_sources_fault(tmp_path, url):
    (tmp_path / "lims.db").touch()
    with pytest.raises(SourceLostError, match=r"soon|'sl'"):
        poll(lab_on(url.format(tmp_path)))


def test_a_postgresql_lims_in_sql_ascii_is_read(postgres):
    url = postgres.database("ENCODING 'SQL_ASCII' TEMPLATE template0")
    with psycopg.connect(url, client_encoding="utf8") as db:
        db.execute("CREATE TABLE t AS SELECT 1 id, 'gold' sample, 10 result, 'Jörg' AS operator")
    lab = lab_on(url, "SELECT * FROM t", "id")
    assert poll(lab) == [1]
    assert lab.export("results")[0]["operator"] == "Jörg"
