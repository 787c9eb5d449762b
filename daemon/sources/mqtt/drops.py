"""A broker that lets us in and drops us, again and again.

Each absence is too short for `broker.lost`. The usual cause is a second client with our id, and
the results that it takes are lost to us.
"""

import logging
import time
from collections import deque
from contextlib import suppress

from labqc.alerts import faults
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.rules.signals import Severity
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

BROKER_UNSTEADY = "broker.unsteady"
DROPS, WITHIN_SECONDS = 6, 600.0
STEADY_SECONDS = 60.0


class Drops:
    def __init__(self, lab: Lab, health: Health, client_id: str) -> None:
        self._lab, self._health, self._client_id = lab, health, client_id
        self._times: deque[float] = deque(maxlen=DROPS)
        self._may_be_raised = True  # by an earlier run

    def note_drop(self, cause: str) -> None:
        now = time.monotonic()
        self._times.append(now)
        if self._health.unsteady or len(self._times) < DROPS:
            return
        if now - self._times[0] > WITHIN_SECONDS:
            return
        text = (
            f"the MQTT broker has dropped labqc {DROPS} times in a short while ({cause}). "
            f"If another client connects as {self._client_id!r}, it takes results that labqc never "
            "sees: give each its own client_id, or user, and send recent results again."
        )
        log.error("%s", text)
        with suppress(UnavailableError):
            with self._lab.ledger() as ledger:
                node = self._lab.config.node
                faults.raise_fault(ledger, BROKER_UNSTEADY, node, text, severity=Severity.ACTION)
            self._health.unsteady = self._may_be_raised = True

    def note_connected(self, since: float) -> None:
        """Raises UnavailableError."""
        if self._may_be_raised and time.monotonic() - since >= STEADY_SECONDS:
            with self._lab.ledger() as ledger:
                text = "the MQTT connection is steady again."
                faults.clear_fault(ledger, BROKER_UNSTEADY, self._lab.config.node, text)
            self._health.unsteady = self._may_be_raised = False
