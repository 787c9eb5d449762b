"""A lab: the config, the database and the clock, which everything in the daemon is handed."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from labqc.alerts.ledger import Ledger, open_ledger
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import load_config
from labqc.daemon.config.lots import with_lots
from labqc.daemon.config.model import Config
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.storage.database import SCRATCH, Database
from labqc.storage.migrate import migrate
from labqc.storage.qc.lots import last_lot_change, lot_changes

log = logging.getLogger(__name__)

Kept = TypeVar("Kept")


@dataclass
class Lab:
    config: Config  # a reload puts another in its place, so do not keep it for long
    db: Database
    clock: Callable[[], float] = time.time
    # Called after each batch's commit.
    listeners: list[Callable[[BatchOutcome], None]] = field(default_factory=list)
    _config_lock: AbstractContextManager[bool] = field(default_factory=threading.RLock, init=False)
    _kept: dict[type, Any] = field(default_factory=dict, init=False)

    def kept(self, kind: type[Kept]) -> Kept:
        """This lab's one object of a kind, in which a job remembers what spares it work."""
        if kind not in self._kept:
            self._kept[kind] = kind()
        return cast(Kept, self._kept[kind])

    def lay_lots(self, tx: Connection) -> None:
        """Bring the config up to the stored lots. In a daemon, only while `reconfiguring`."""
        if last_lot_change(tx) != self.config.last_lot_change:
            self.config = with_lots(self.config, lot_changes(tx))

    @contextmanager
    def reconfiguring(self) -> Iterator[None]:
        """One at a time, and on any error the old config stays. Enter it before a transaction."""
        with self._config_lock:
            old = self.config
            try:
                yield
            except BaseException:
                self.config = old
                raise

    @contextmanager
    def ledger(self) -> Iterator[Ledger]:
        """A write transaction (`.tx`) in which incidents may change."""
        with self.db.write() as tx, open_ledger(tx, self.config.policy, self.clock()) as ledger:
            yield ledger


@contextmanager
def open_lab(config_path: Path, *, create: bool = False, existing: bool = False) -> Iterator[Lab]:
    """The lab of a config file, for a command.

    A missing SQLite file is made with `create`, refused with `existing`, and else read as empty.
    """
    config = load_config(config_path)
    db = Database(config.database.get_secret_value())
    if db.path is not None and not db.path.exists() and not create:
        if existing:
            raise UsageError(f"there is no database {db.path}; `labqc run` or `import` makes it")
        log.warning("nothing is stored yet: there is no %s", db.path)
        db = Database(SCRATCH)
    try:
        migrate(db)
        lab = Lab(config, db)
        with db.read() as tx:
            lab.lay_lots(tx)
        yield lab
    finally:
        db.close()
