"""Sort more than memory should hold."""

import heapq
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any, TypeVar

RUN = 40_000
_BLOCK = 200

T = TypeVar("T")
Keyed = TypeVar("Keyed", bound=tuple[Any, ...])


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    source = iter(items)
    while batch := list(islice(source, size)):
        yield batch


def in_order(entries: Iterable[Keyed], run: int = RUN) -> Iterator[Keyed]:
    """Sorted runs go to a temporary file and are merged. It takes in all before it gives any."""
    source = iter(entries)
    held = sorted(islice(source, run))
    if len(held) < run:
        yield from held
        return
    with tempfile.TemporaryFile() as spool:
        runs = []
        while held:
            start = spool.tell()
            for block in batches(held, _BLOCK):
                pickle.dump(block, spool, pickle.HIGHEST_PROTOCOL)
            runs.append(_run(spool, start, spool.tell()))
            held.clear()
            held = sorted(islice(source, run))
        yield from heapq.merge(*runs)


def _run(spool: IO[bytes], at: int, end: int) -> Iterator[Any]:
    while at < end:
        spool.seek(at)
        block = pickle.load(spool)
        at = spool.tell()
        yield from block
