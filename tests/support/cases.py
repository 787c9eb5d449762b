"""A lab set up from one of the invented weeks in tests/data/gate."""

import json
from datetime import datetime

from labqc.daemon.config.times import parse_instants
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.state.gate.answer import gate
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reading.messages import read_body
from labqc.daemon.service.jobs.watch import watch
from tests.support.labs import LocalLab
from tests.support.paths import DATA


def moment(text):
    """A time such as "19 09:00" of December 2026, in UTC."""
    return datetime.fromisoformat(f"2026-12-{text.replace(' ', 'T')}Z").timestamp()


class Case(LocalLab):
    def __init__(self, name, now="19 19:00", tables=None):
        self.folder = DATA / "gate" / name
        super().__init__(tables or self.text("labqc.toml"))
        self.now = moment(now)

    def text(self, name):
        return (self.folder / name).read_text()

    def post(self, *numbers, alert=True):
        for number in numbers:
            body = self.text(f"{number}.jsonl").encode()
            items, _ = read_body(self.config, None, body, "application/json", self.now)
            outcome = take(self, items, "http", alert=alert)
        self.verify()
        return outcome

    def held(self, at=None, **names):
        """The codes of the gate's reasons, so empty for a yes."""
        times = [self.now]
        if at is not None:
            times = parse_instants(at, self.config.timezone) if "T" in at else [moment(at)]
        with self.db.read() as tx:
            answer = gate(tx, self.config, Selection(**names), times, self.now)
        json.dumps(answer.record())
        return sorted({reason.code for reason in answer.reasons})

    def open_incidents(self):
        """Each as (severity, first signal, control, instrument), after a round of the watch."""
        watch(self)
        return [
            (each["severity"], each["signals"][0], each["control"], each["instrument"])
            for each in self.export("incidents")
            if each["ended"] is None
        ]

    def said(self, words):
        return [alert["text"] for alert in self.alerts() if words in alert["text"]]

    def result_number(self, control, sent_id):
        results = self.export("results")
        return next(r["number"] for r in results if (r["control"], r["id"]) == (control, sent_id))
