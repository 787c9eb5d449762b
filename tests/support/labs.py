"""A lab in this process, on a real database, with a clock that the test turns."""

import csv
import json
from pathlib import Path

from labqc.daemon.config.load import parse_config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.configuring import apply_config
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.pipeline.resuming import finish_refolds
from labqc.daemon.lab.pipeline.scheduling import record_schedule
from labqc.daemon.lab.pipeline.verify import verify
from labqc.daemon.lab.state.exports import records
from labqc.daemon.lab.state.gate.answer import gate
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.lab.state.standing import standings
from labqc.daemon.reading.messages import read_mqtt
from labqc.storage.alerting.outbox import alerts, outbox
from labqc.storage.database import Database
from labqc.storage.migrate import migrate
from labqc.storage.seals.chain import seals
from labqc.storage.seals.tables import sealed_tables
from labqc.storage.urls import database_url
from tests.support.paths import EXAMPLES

START = 1772438400.0  # 2026-03-02 08:00 UTC
HOUR, DAY = 3600.0, 86400.0


def example_rows(control):
    with (EXAMPLES / f"{control}.csv").open() as file:
        return list(csv.DictReader(file))


def seal_anew(tx):
    """Vouch for whatever is stored, as the upgrade does."""
    tx.execute(seals.delete())
    for table in sealed_tables():
        table.seal_stored(tx)


class LocalLab(Lab):
    def __init__(self, tables, url=None):
        self.now, self._sent = START, 0
        db = Database(database_url(url, Path()) if url else "sqlite://")
        super().__init__(parse_config(tables, Path("labqc.toml")), db, lambda: self.now)
        migrate(db)
        with db.write() as tx:
            record_schedule(tx, self.config, self.now)

    def reconfigure(self, tables):
        self.config = parse_config(tables, Path("labqc.toml"))
        return apply_config(self)

    def send(self, *messages, alert=True):
        """One batch. A message is bytes, or anything that JSON can hold."""
        items = []
        for message in messages:
            payload = message if isinstance(message, bytes) else json.dumps(message).encode()
            _, read = read_mqtt(self.config, "lab/results", payload, self.now)
            items += read
        return take(self, items, "mqtt", alert=alert)

    def measure(self, control, *values, after=HOUR, **fields):
        """Let time pass, then send one set as measured now. Ids are r1, r2, …; sets s1, s2, …"""
        self.now += after
        fields = {"control": control, "time": iso(self.now), "set": f"s{self._sent + 1}", **fields}
        first, self._sent = self._sent + 1, self._sent + len(values)
        numbered = enumerate(values, first)
        return self.send(*({"id": f"r{n}", "value": value, **fields} for n, value in numbered))

    def export(self, kind):
        with self.db.read() as tx:
            return list(records(tx, self.config, kind, Selection(), None, None))

    def states(self):
        with self.db.read() as tx:
            return {s.series.label: s.state for s in standings(tx, self.config, self.now)}

    def gate(self, at=None, **names):
        with self.db.read() as tx:
            times = [self.now if at is None else at]
            return gate(tx, self.config, Selection(**names), times, self.now).record()

    def alerts(self, channel=None):
        """Every alert made, or those that wait in the outbox for a channel."""
        query = alerts.select().order_by(alerts.c.id)
        if channel is not None:
            query = query.join(outbox).where(outbox.c.channel == channel)
        with self.db.read() as tx:
            return [json.loads(row.body) for row in tx.execute(query)]

    def events(self, channel=None):
        return [alert["event"] for alert in self.alerts(channel)]

    def verify(self):
        finish_refolds(self)
        problems = verify(self.db).problems
        assert problems == [], problems
