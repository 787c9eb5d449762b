"""A result that trips a bug of ours becomes a reject, and holds up nothing beside or behind it.

Left in its batch, it would come again for ever: from the broker, the folder or the LIMS. So a batch
that fails is taken again in halves, until the result stands alone. Each part has a savepoint, and
all share one transaction: a cursor still moves with its results, and a request is still stored
whole or not at all.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import wraps
from typing import Any, TypeVar, cast

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from labqc.alerts.ledger import Ledger, open_ledger
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.storage.errors import StorageError, UnavailableError, kind_of
from labqc.storage.seals.chain import unsealed_on_error

log = logging.getLogger(__name__)

# Enough for a batch of 1,000 that all fail. Past it, a part that fails is rejected as a whole, so
# that a huge request cannot keep the write lock for minutes.
_MOST_FAILURES = 2000

Take = TypeVar("Take", bound=Callable[..., BatchOutcome])


def isolating(take: Take) -> Take:
    """For `take`, which must write only within `lab.ledger()`. Listeners hear of the commit."""

    @wraps(take)
    def guarded(lab: Lab, items: Sequence[Item], source: str, **options: Any) -> BatchOutcome:
        try:
            outcome = take(lab, items, source, **options)
        except Exception as error:
            if is_the_databases(error):
                raise
            with lab.db.write() as tx:
                outcome = _take_in_parts(take, _Within(lab, tx), items, source, options)
        for listener in lab.listeners:
            listener(outcome)
        return outcome

    return cast(Take, guarded)


class _Within(Lab):
    """The same lab, in an open transaction and at one moment."""

    def __init__(self, lab: Lab, tx: Connection) -> None:
        now = lab.clock()
        super().__init__(lab.config, lab.db, lambda: now)
        self._tx = tx

    @contextmanager
    def ledger(self) -> Iterator[Ledger]:
        self._tx.exec_driver_sql("SAVEPOINT part")
        try:
            with (
                unsealed_on_error(self._tx),
                open_ledger(self._tx, self.config.policy, self.clock()) as ledger,
            ):
                yield ledger
        except Exception as error:
            if not is_the_databases(error):  # or the whole transaction may be gone
                self._tx.exec_driver_sql("ROLLBACK TO SAVEPOINT part")
                self._tx.exec_driver_sql("RELEASE SAVEPOINT part")
            raise
        self._tx.exec_driver_sql("RELEASE SAVEPOINT part")


def _take_in_parts(
    take: Take, lab: _Within, items: Sequence[Item], source: str, options: dict[str, Any]
) -> BatchOutcome:
    whole = take(lab, [], source, **options)  # an error of `also` or `first` is the caller's
    options = options | {"also": None, "first": None}
    rejects = [item for item in items if isinstance(item, Reject)]
    parts = [[item for item in items if isinstance(item, Result)]]
    failures, logged = 0, False
    while parts:
        part = parts.pop()
        try:
            _add(whole, take(lab, part, source, **options))
        except Exception as error:
            if is_the_databases(error) or not part:
                raise
            failures += 1
            if len(part) > 1 and failures < _MOST_FAILURES:
                parts += part[len(part) // 2 :], part[: len(part) // 2]
                continue
            if not logged:
                log.exception("a result from %s could not be judged", part[0].where)
                logged = True
            rejects += (_reject(result, error) for result in part)
    _add(whole, take(lab, rejects, source, **options))
    return whole


def is_the_databases(error: Exception) -> bool:
    if isinstance(error, DBAPIError):
        return kind_of(error) is not None
    return isinstance(error, UnavailableError | StorageError)


def _add(whole: BatchOutcome, part: BatchOutcome) -> None:
    for field in fields(whole):
        if isinstance(gathered := getattr(whole, field.name), list):
            gathered += getattr(part, field.name)


def _reject(result: Result, error: Exception) -> Reject:
    cause = f"labqc failed on it ({type(error).__name__}); see the log"
    recognisable = any(known is not None for known in (result.id, result.time, result.mark))
    return Reject(cause, result.raw.encode(), result.where, recognisable)
