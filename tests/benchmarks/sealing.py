"""What the chain of seals costs, in labqc's own processor time."""

import time
from contextlib import ExitStack
from itertools import islice
from statistics import median
from unittest.mock import patch

from labqc.storage.seals import chain
from labqc.storage.seals import tables as sealed
from labqc.storage.seals.checking import check_chain
from tests.benchmarks import Figure
from tests.benchmarks.filled import messages, tables
from tests.support.labs import DAY, START, LocalLab, seal_anew
from tests.support.servers import Postgres

BATCH = 1000


def _timed(owner, name, spent, sign=1):
    function = getattr(owner, name)

    def timed(*arguments, **options):
        start = time.thread_time()
        function(*arguments, **options)
        spent.append(sign * (time.thread_time() - start))

    return patch.object(owner, name, timed)


def _cost(lab, stream, size, rounds):
    """Microseconds and bytes a result: all that sealed tables do, less the inserts themselves."""

    def stored():
        with lab.db.read() as tx:
            return sum(len(link.body) + len(link.hash) + 16 for link in chain.links(tx))

    before, spent, each = stored(), [], []
    with ExitStack() as stack:
        for timed in (
            _timed(sealed.SealedTable, "add", spent),
            _timed(sealed.SealedTable, "save", spent),
            _timed(chain, "add_link", spent),
            _timed(sealed, "insert_rows", spent, -1),
        ):
            stack.enter_context(timed)
        for _ in range(rounds):
            spent.clear()
            lab.send(*islice(stream, size))
            each.append(sum(spent))
    return f"{1e6 * median(each) / size:.1f} µs, {(stored() - before) / rounds / size:.0f} bytes"


def _figures(name, url, rounds):
    lab, stream = LocalLab(tables(1000), url), messages(1000, START - 100 * DAY, 10)
    lab.send(*islice(stream, 2 * BATCH))
    yield Figure(
        f"Sealing a result in a batch of {BATCH:,}, {name}", _cost(lab, stream, BATCH, rounds)
    )
    yield Figure("… one that comes alone", _cost(lab, stream, 1, 100))
    count = (rounds + 2) * BATCH + 100
    for what, work in (
        ("… checking the chain", check_chain),
        ("… sealing in the upgrade", seal_anew),
    ):
        with lab.db.write() as tx:
            start = time.thread_time()
            work(tx)
            seconds = time.thread_time() - start
        yield Figure(what, f"{1e6 * seconds / count:.0f} µs a result")
    lab.db.close()


def run(folder, quick):
    rounds = 3 if quick else 20
    yield from _figures("SQLite", f"sqlite:///{folder}/labqc.db", rounds)
    with Postgres() as server:
        yield from _figures("PostgreSQL", server.database(), rounds)
