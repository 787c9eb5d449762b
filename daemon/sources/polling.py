"""The loop of a source that polls: it waits out whatever is away, and says so once."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from labqc.alerts.faults import clear_fault, raise_fault
from labqc.daemon.config.sources import FolderSource, SqlSource
from labqc.daemon.lab.lab import Lab
from labqc.storage.errors import StorageError, UnavailableError

log = logging.getLogger(__name__)

SOURCE_LOST = "source.lost"
_IDLE = 1.0

Polled = TypeVar("Polled", FolderSource, SqlSource)


class SourceLostError(Exception):
    """A folder or LIMS cannot be read. The text holds no secret."""


def keep_polling(
    lab: Lab, name: str, kind: type[Polled], poll: Callable[[Polled], None], stop: threading.Event
) -> None:
    lost: bool | None = None  # unknown at first: an earlier run may have left the fault raised
    while not stop.is_set():
        source = lab.config.sources.get(name)
        try:
            cause = None
            try:
                if isinstance(source, kind):  # else a reload has taken it away
                    poll(source)
            except SourceLostError as error:
                cause = str(error)
            except (UnavailableError, StorageError):
                raise
            except Exception as error:  # one source's failure must not end the others
                if not lost:
                    log.exception("source %s failed", name)
                cause = f"labqc failed on it ({type(error).__name__}); see the log"
            if lost != bool(cause):
                report_source(lab, name, cause)
                lost = bool(cause)
        except UnavailableError as error:
            log.debug("source %s waits for the database: %s", name, error)
        stop.wait(source.poll if isinstance(source, kind) else _IDLE)


def report_source(lab: Lab, name: str, cause: str | None) -> None:
    with lab.ledger() as ledger:
        if cause is None:
            clear_fault(ledger, SOURCE_LOST, name, f"{name} can be read again")
        else:
            log.warning("source %s cannot be read: %s", name, cause)
            text = f"{name} cannot be read: {cause}. Its results go unchecked until it is back."
            raise_fault(ledger, SOURCE_LOST, name, text)
