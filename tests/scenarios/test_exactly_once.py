"""Whatever dies, and whenever, each published result is stored once."""

import random
import sqlite3
import threading
import time
from contextlib import closing
from itertools import islice

import pytest

from tests.benchmarks.filled import messages, tables
from tests.support.labs import START
from tests.support.process import Daemon, Instrument
from tests.support.servers import until


def stored(daemon):
    with closing(sqlite3.connect(daemon.folder / "labqc.db")) as db:
        return db.execute("SELECT count(*) FROM results").fetchone()[0]


@pytest.mark.slow(seconds=85)
def test_twenty_kills_at_random_moments_lose_and_double_nothing(tmp_path, broker):
    chance, stream, sent = random.Random(20), messages(25, START, 1), 0
    with Daemon(tmp_path, tables(25), broker=broker) as daemon, Instrument(broker) as bench:
        behind = 0
        for _ in range(20):
            before = stored(daemon)
            sender = threading.Thread(target=bench.send, args=(list(islice(stream, 1500)),))
            sender.start()
            sent += 1500
            until(lambda: stored(daemon) > before, "intake")  # noqa: B023
            time.sleep(chance.uniform(0, 0.05))
            daemon.kill()
            sender.join()
            behind += stored(daemon) < sent
            daemon.start(wait=False)
        until(lambda: stored(daemon) >= sent, "the rest")
        daemon.wait_ready()
        daemon.stop()
    assert behind >= 10  # the kills did fall inside the stream
    assert [r["id"] for r in daemon.export("results")] == [f"m-{n:08}" for n in range(1, sent + 1)]
    assert daemon.export("rejects") == []
    assert f"{sent} results, {sent // 2} sets" in daemon.command("verify").stdout

    with closing(sqlite3.connect(tmp_path / "labqc.db")) as db, db:
        db.execute("UPDATE results SET value = '50.5' WHERE id = 77")
    assert "c13: set m-run-00001" in daemon.command("verify", code=1).stdout


@pytest.mark.slow(seconds=10)
def test_sigterm_acknowledges_what_it_stored_and_a_backlog_keeps_its_pairs(tmp_path, broker):
    """These results cannot be recognised when sent again, so a lost acknowledgement would show."""
    pairs = "[controls.a]\nreplicates = 2"
    with Daemon(tmp_path, pairs, broker=broker) as daemon, Instrument(broker) as bench:
        results = [{"control": "a", "value": n, "replicate": n % 2 + 1} for n in range(6000)]
        sender = threading.Thread(target=bench.send, args=(results,))
        sender.start()
        daemon.wait_for_results(1)
        daemon.stop()
        sender.join()
        daemon.start()
        until(lambda: stored(daemon) >= 6000, "the rest")
        daemon.stop()
    assert [r["values"] for r in daemon.export("sets")] == [[n, n + 1] for n in range(0, 6000, 2)]


@pytest.mark.slow(seconds=15)
def test_acknowledgements_owed_to_a_dead_broker_destroy_no_new_message(tmp_path, broker):
    stream = messages(1, START, 1)
    with Daemon(tmp_path, tables(1), broker=broker) as daemon:
        broker.save()  # the session is on disk, with message ids at their start
        with closing(sqlite3.connect(tmp_path / "labqc.db", timeout=30)) as blocker:
            blocker.execute("BEGIN IMMEDIATE")
            with Instrument(broker) as bench:
                bench.send([b"[" + b",".join(islice(stream, 4)) + b"]"])
            until(lambda: "results wait" in daemon.log, "the daemon to hold the message")
            broker.kill()
            broker.start()
            with Instrument(broker) as bench:
                bench.send(islice(stream, 4))  # these take the same message ids
        until(lambda: stored(daemon) == 8, "old and new results")
        daemon.command("verify")
