"""A courier on a real database, with a clock that the test moves."""

import threading
from collections import Counter
from contextlib import contextmanager
from datetime import UTC
from itertools import count

from pydantic import TypeAdapter

from labqc.alerts.alert import Alert
from labqc.alerts.channels import ChannelSettings
from labqc.alerts.delivery.courier import Courier
from labqc.alerts.delivery.digest import compose
from labqc.alerts.ledger import open_ledger
from labqc.alerts.routing import Policy
from labqc.alerts.settings import AlertSettings
from labqc.rules.signals import Severity
from labqc.storage.alerting.outbox import add_alerts, backlog
from labqc.storage.bulk import to_json

NOW = 1_772_439_300.0  # 2 March 2026, 08:15 UTC
LINK = "https://qc.example.org"

channel = TypeAdapter(ChannelSettings).validate_python
_ids = count(1)


def email_to(mailbox, **more):
    return {
        "type": "email",
        "url": mailbox.url,
        "from": "qc@example.org",
        "to": "a@example.org",
    } | more


def webhook_to(hook, **more):
    return {"type": "webhook", "url": hook.url} | more


def alert(text="ACTION nickel: duplicates differ by 0.162 %", **fields):
    usual = {
        "id": f"alert-{next(_ids)}",
        "event": "opened",
        "time": NOW,
        "incident": None,
        "severity": Severity.ACTION,
        "signals": ("range.action",),
        "control": "nickel",
    }
    return Alert(text=text, **usual | fields)


def message(*alerts, picture=lambda _: None, zone=UTC):
    return compose(alerts, NOW, LINK, zone, picture)


class Office:
    """One daemon's courier. Its channels are given as the tables of a config."""

    def __init__(self, db, node="labqc", now=NOW, **channels):
        self.db, self.now, self.outcomes = db, now, Counter()
        self.courier = Courier(
            db, lambda: self.now, node, lambda *said: self.outcomes.update([said]), lambda _: None
        )
        self.configure(**channels)

    def configure(self, **channels):
        self.policy = Policy(tuple(channels), (), AlertSettings(), UTC)
        settings = {name: channel(table) for name, table in channels.items()}
        self.courier.configure(settings, self.policy, LINK)

    def queue(self, *alerts, to=None):
        rows = [(each.incident, to_json(each), to or self.policy.channels) for each in alerts]
        with self.db.write() as tx:
            add_alerts(tx, self.now, rows)
        return [each.id for each in alerts]

    def new_incident(self):
        with self.db.write() as tx, open_ledger(tx, self.policy, self.now) as ledger:
            return ledger.open("chart", f"{next(_ids)}", Severity.ACTION, None, self.now).id

    def deliver(self, after=0):
        self.now += after
        self.courier.deliver_due()

    def backlog(self):
        with self.db.read() as tx:
            return backlog(tx)

    @contextmanager
    def running(self):
        stop = threading.Event()
        thread = threading.Thread(target=self.courier.run, args=(stop,), daemon=True)
        thread.start()
        try:
            yield thread
        finally:
            stop.set()
            thread.join(8)  # less than a hanging send would take
            assert not thread.is_alive()
