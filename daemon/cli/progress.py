"""How far a long command has got, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from labqc.daemon.cli.output import remark

_LOGGED_EVERY = 50


@contextmanager
def shown_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal. Elsewhere a line now and then, and none for a short piece of work."""
    if not sys.stderr.isatty():
        yield _log
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID

    columns = "{task.description}", BarColumn(), MofNCompleteColumn()
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:

        def show(what: str, done: int, total: int) -> None:
            if what not in tasks:
                tasks[what] = bars.add_task(what, total=total)
            bars.update(tasks[what], completed=done)

        yield show


def _log(what: str, done: int, total: int) -> None:
    if total >= 10 and (done == total or done % _LOGGED_EVERY == 0):
        remark(f"{what}: {done} of {total}")
