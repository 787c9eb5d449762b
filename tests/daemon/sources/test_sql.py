import threading
from datetime import datetime, timedelta

import pytest
from sqlalchemy import Column, DateTime, Float, Integer, MetaData, Table, Text, create_engine

from labqc.daemon.sources.polling import SourceLostError
from labqc.daemon.sources.sql import Poller
from tests.support.labs import LocalLab
from tests.support.servers import HOST, free_port

NOON = datetime.fromisoformat("2026-03-01 12:00")
QUERY = "SELECT n AS id, sample, result, changed AS time FROM done WHERE sample <> ' :x' -- all"
done = Table(
    "done",
    MetaData(),
    Column("n", Integer),
    Column("sample", Text),
    Column("result", Float),
    Column("changed", DateTime),
)


def lab_on(url, query=QUERY, cursor="time", more=""):
    source = f'type = "sql"\nurl = "{url}"\nquery = "{query}"\ncursor = "{cursor}"\n{more}'
    return LocalLab(f"[controls.gold]\nreference = 10\nsigma_i = 9\n[sources.lims]\n{source}")


def poll(lab, poller=None):
    """As after a restart, unless a poller is given."""
    (poller or Poller(lab, "lims", threading.Event())).poll(lab.config.sources["lims"])
    return sorted(int(result["id"]) for result in lab.export("results"))


@pytest.fixture
def add(database_url):
    engine = create_engine(database_url.replace("postgresql:", "postgresql+psycopg:"))
    done.create(engine)

    def insert(number, minutes, sample="gold", result=10.8):
        with engine.begin() as tx:
            tx.execute(
                done.insert().values((number, sample, result, NOON + timedelta(0, minutes * 60)))
            )

    yield insert
    engine.dispose()


@pytest.mark.parametrize(("cursor", "overlap"), [("TIME", '"10m"'), ("id", "10")])
def test_rows_committed_late_are_found_within_the_overlap(database_url, add, cursor, overlap):
    lab = lab_on(database_url, cursor=cursor, more=f"overlap = {overlap}")
    assert poll(lab) == []
    add(50, 50)
    add(49, 49, "S-1")
    assert poll(lab) == [50]
    add(51, 50)
    add(41, 41)
    add(20, 20)  # beyond the overlap: that it is not seen shows that the cursor is used
    assert poll(lab) == [41, 50, 51]
    assert {result["value"] for result in lab.export("results")} == {"10.8"}
    assert lab.export("rejects") == []


def test_a_mistyped_year_is_rejected_once_and_does_not_end_the_polling(database_url, add):
    lab, taken = lab_on(database_url), []
    lab.listeners.append(taken.append)
    poller = Poller(lab, "lims", threading.Event())
    add(1, 10**7)
    assert poll(lab, poller) == []
    add(2, 20 * 60)
    assert poll(lab, poller) == [2]
    assert ["future" in reject.cause for batch in taken for reject in batch.rejects] == [True]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT sample, result, changed AS time FROM done", "no column id"),
        ("SELECT 1 FROM gone", "gone"),
    ],
)
def test_a_query_that_cannot_work_says_why(database_url, add, query, cause):
    with pytest.raises(SourceLostError, match=cause):
        poll(lab_on(database_url, query))


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_query_cannot_write(database_url, add):
    with pytest.raises(SourceLostError, match="read-only"):
        poll(lab_on(database_url, f"{QUERY[:-7]} FOR UPDATE"))


def test_a_lims_that_is_away_is_reported_without_its_password(tmp_path):
    with pytest.raises(SourceLostError, match="refused") as lost:
        poll(lab_on(f"postgresql://reader:s3cret@{HOST}:{free_port()}/lims"))
    assert "s3cret" not in str(lost.value)
    with pytest.raises(SourceLostError, match="no file"):
        poll(lab_on(f"sqlite:///{tmp_path}/lims.db"))
    assert list(tmp_path.iterdir()) == []
