"""A lab: the config, the database and the clock, which everything in the daemon is handed."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from labqc.alerts.ledger import Ledger, open_ledger
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import load_config
from labqc.daemon.config.model import Config
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.storage.database import SCRATCH, Database
from labqc.storage.migrate import migrate

log = logging.getLogger(__name__)


@dataclass
class Lab:
    config: Config  # a reload puts another in its place, so do not keep it for long
    db: Database
    clock: Callable[[], float] = time.time
    # Called after each batch's commit.
    listeners: list[Callable[[BatchOutcome], None]] = field(default_factory=list)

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
        yield Lab(config, db)
    finally:
        db.close()
