"""Several daemons on one PostgreSQL: a standby for the same node, and nodes side by side."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.process import Daemon
from tests.support.receivers import Hook
from tests.support.servers import until
from tests.support.streams import SERIES, TABLES, Stream, count, freeze_in_a_write


@pytest.fixture
def url(postgres):
    return postgres.database()


@pytest.fixture
def hook():
    with Hook() as receiver:
        receiver.tables = f'[channels.lims]\ntype = "webhook"\nurl = "{receiver.url}"\n'
        yield receiver


@pytest.fixture
def pair(tmp_path, broker, url, hook):
    """An active daemon and its standby."""
    first, second = (
        Daemon(tmp_path / name, TABLES + hook.tables, broker=broker, database=url) for name in "ab"
    )
    try:
        first.start()
        second.start(wait=False)
        until(lambda: "standing by" in second.log, "the standby")
        yield first, second
    finally:
        first.kill()
        second.kill()


def delivered(url, hook):
    until(lambda: count(url, "outbox") == 0, "the alerts")
    ids = [body["id"] for body in hook.bodies]
    assert len(set(ids)) == count(url, "alerts") > 0
    return ids


def test_the_standby_takes_over_from_a_killed_daemon(pair, broker, url, hook):
    (first, second), stream = pair, Stream(broker, url)
    assert second.http.get("/readyz").json()["problems"] == ["this daemon is a standby"]
    assert second.metric("labqc_active") == second.metric("labqc_mqtt_connected") == 0
    with stream.under_way(3000):
        first.kill()
        killed = time.monotonic()
        second.wait_ready()
        assert time.monotonic() - killed < 15
    stream.balance(second)
    assert 0 < second.metric("labqc_results_total") < 3000
    delivered(url, hook)


@pytest.mark.slow(seconds=35)
def test_a_daemon_frozen_in_a_write_is_deposed_and_writes_nothing_when_thawed(
    pair, broker, url, hook
):
    (first, second), stream = pair, Stream(broker, url)
    with stream.under_way(3000):
        freeze_in_a_write(first.process, url)
    frozen_at = stream.stored
    assert frozen_at < 3000
    second.wait_ready()

    with stream.under_way(1000):
        first.process.send_signal(signal.SIGCONT)
    until(lambda: "standing by" in first.log, "the old daemon to stand by")
    stream.wait()
    second.wait_for_results(4000 - frozen_at)
    assert first.metric("labqc_results_total") == frozen_at
    assert "waiting for the broker" not in second.log  # nobody took its session away

    second.stop()  # and the deposed one is a sound standby
    stream.send(500)
    stream.balance(first)
    delivered(url, hook)


@pytest.mark.slow(seconds=40)
def test_two_nodes_share_series_alerts_and_jobs(tmp_path, broker, url, hook):
    tables = TABLES + hook.tables + '[controls.idle]\nexpected_every = "1s"\n'
    north, south = nodes = [
        Daemon(
            tmp_path / name,
            tables,
            broker=broker,
            mqtt=f'client_id = "{name}"\ntopics = ["{name}/#"]',
            database=url,
            node=name,
        )
        for name in ("north", "south")
    ]
    stream = Stream(broker, url)
    try:
        for node in nodes:  # together, so that both find a database without tables
            node.start(wait=False)
        for node in nodes:
            node.wait_ready()
        results = stream.take(2000)
        with ThreadPoolExecutor() as pool:  # each gets one half of every duplicate
            pool.submit(stream.publish, results[::2], topic="north/icp")
            pool.submit(stream.publish, results[1::2], topic="south/icp")
        stream.balance(north)
        assert north.metric("labqc_results_total") == south.metric("labqc_results_total") == 1000

        ran, now = "labqc_job_last_success_timestamp_seconds", time.time()
        for node in nodes:
            for task in ("watch", "precision"):
                until(lambda: (node.metric(ran, task=task) or 0) > now, task)  # noqa: B023
        until(lambda: count(url, "estimates") >= SERIES, "the estimates")
        ids = delivered(url, hook)
        assert len(ids) == len(set(ids))
        assert [body["event"] for body in hook.bodies if body["control"] == "idle"] == ["opened"]
        twice = "(SELECT FROM estimates GROUP BY series_id, sets HAVING count(*) > 1) AS twice"
        assert count(url, twice) == 0
    finally:
        north.kill()
        south.kill()
