"""Several daemons on one PostgreSQL: how soon a standby takes over, and what a second node adds."""

import signal
import time
from contextlib import ExitStack
from statistics import median

from tests.benchmarks import Figure
from tests.support.process import Daemon
from tests.support.servers import Mosquitto, Postgres, until
from tests.support.streams import TABLES, Stream, freeze_in_a_write, write_lock

# What befalls the active daemon, the rounds to take, and the most seconds allowed.
_BLOWS = {
    "a kill": (lambda process, _: process.kill(), 3, 15),
    "a freeze": (lambda process, _: process.send_signal(signal.SIGSTOP), 1, None),
    "a freeze inside a write": (freeze_in_a_write, 1, None),
}


def run(folder, quick):
    with Postgres(durable=True) as server:
        for name, (blow, rounds, most) in _BLOWS.items():
            if quick and most is None:
                continue
            took = median(_takeover(folder, server, blow) for _ in range(1 if quick else rounds))
            target = (f"≤ {most} s", took <= most) if most else ()
            yield Figure(f"standby ready after {name}", f"{took:.1f} s", *target)

        results = 2000 if quick else 20_000
        rounds = [
            [_intake(folder, server, nodes, results) for nodes in (1, 2)]
            for _ in range(1 if quick else 3)
        ]
        one, two = map(median, zip(*rounds, strict=True))
        measured = f"{two:,.0f} results/s, {two / one:.2f} × one node's {one:,.0f}"
        yield Figure("backlog, two nodes on one PostgreSQL", measured)


def _takeover(folder, server, blow):
    url = server.database()
    with Mosquitto(folder) as broker, ExitStack() as stack:
        active, standby = (
            Daemon(broker.folder / name, TABLES, broker=broker, database=url) for name in "ab"
        )
        stack.enter_context(active)
        stack.callback(standby.start(wait=False).kill)
        until(lambda: "standing by" in standby.log, "the standby")
        blow(active.process, url)
        start = time.monotonic()
        standby.wait_ready()
        return time.monotonic() - start


def _intake(folder, server, nodes, results):
    """Each node has its own series. The backlog builds up while the database is locked."""
    url = server.database()
    with Mosquitto(folder) as broker, ExitStack() as stack:
        stream, daemons = Stream(broker, url), []
        for n in range(nodes):
            mqtt = f'client_id = "n{n}"\ntopics = ["n{n}"]'
            place = broker.folder / f"n{n}"
            daemon = Daemon(place, TABLES, broker=broker, mqtt=mqtt, database=url, node=f"n{n}")
            daemons.append(stack.enter_context(daemon))
        stream.publish(stream.take(100), topic="n0")
        for daemon in daemons:  # so that loading the precision job is not timed
            until(lambda: daemon.metric("labqc_precision_sets") is not None)  # noqa: B023
        backlog = stream.take(results)
        with write_lock(url):
            for n in range(nodes):
                own = [result for i, result in enumerate(backlog) if i // 2 % nodes == n]
                stream.publish(own, topic=f"n{n}")
        start = time.monotonic()
        while stream.stored < stream.sent:
            assert all(daemon.process.poll() is None for daemon in daemons)
            time.sleep(0.1)
        return results / (time.monotonic() - start)
