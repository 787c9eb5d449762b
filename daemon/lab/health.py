"""How the running daemon is doing. Its threads write here; pages and metrics read."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field

# A thread that has not come round for this long is stuck, whatever the broker and database do.
STUCK_SECONDS = 120.0


@dataclass
class Health:
    database: bool = False  # open, migrated and answering
    active: bool = False  # not a standby
    broker: bool | None = None  # connected and subscribed; None without [mqtt]
    unsteady: bool = False  # the broker keeps ending the connection
    holding: bool = False  # results from the broker wait for a database that is locked or full
    refused: bool = False  # it has just refused a write, whoever's it was
    config_ok: bool = True  # the last reload was taken
    jobs_done: dict[str, float] = field(default_factory=dict)  # when each last succeeded
    jobs_failing: set[str] = field(default_factory=set)
    failed_logins: Counter[str] = field(default_factory=Counter)  # by kind
    _beats: dict[str, float] = field(default_factory=dict)

    @property
    def problems(self) -> list[str]:
        """Why results are not being taken, in words. Empty when the daemon is ready."""
        if not self.database:
            return ["the database is not available"]
        if not self.active:
            return ["this daemon is a standby"]
        checks = (
            (self.broker is False, "the MQTT broker is not connected"),
            (self.unsteady, "the MQTT broker keeps dropping labqc"),
            (not self.storing, "the database takes no writes"),
            (self.stuck, "the pipeline makes no progress"),
        )
        return [problem for failed, problem in checks if failed]

    @property
    def storing(self) -> bool:
        return not (self.holding or self.refused)

    @property
    def stuck(self) -> bool:
        oldest = min(list(self._beats.values()), default=math.inf)
        return self.active and time.monotonic() - oldest > STUCK_SECONDS

    def beat(self, name: str) -> None:
        self._beats[name] = time.monotonic()

    def activate(self) -> None:
        """What the threads said in an earlier term no longer counts."""
        self._beats.clear()
        self.active = True
