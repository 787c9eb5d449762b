"""The real daemon reviews precision on its own schedule."""

import time

import pytest

from labqc.daemon.config.times import iso
from tests.support.labs import DAY
from tests.support.process import Daemon, Instrument, json_lines
from tests.support.receivers import Hook
from tests.support.servers import until
from tests.support.studies import series

SETTINGS = """
replicates = 2
retest = "none"
reference = 100
sigma_r = 0.5
sigma_i = 1.118
precision.every = "1s"
"""
FINDINGS = ("precision.", "bias.", "acceptance.frequent")


def stream(control, sets):
    start = (time.time() // DAY - len(sets)) * DAY
    return [
        {"control": control, "id": str(day), "set": str(day), "time": iso(start + day * DAY)}
        | {"values": [str(value) for value in each.values]}
        for day, each in enumerate(sets)
    ]


@pytest.mark.slow(seconds=20)
def test_a_doubled_day_to_day_sd_is_reported_once_and_a_stable_one_never(tmp_path, broker):
    before = series(1, days=40, sigma_r=0.5)
    steady = stream("steady", before + series(2, days=45, sigma_r=0.5))
    worsening = stream("worsening", before + series(2, days=45, sigma_r=0.5, sigma_day=2))

    def feed(days):
        # As one message, so that no review falls between two of its results.
        instrument.send([steady[days] + worsening[days]])
        until(lambda: daemon.metric("labqc_precision_sets") == 2 * days.stop, "the review")

    def findings():
        found = [(b["control"], b["event"], *b["signals"]) for b in hook.bodies if b["signals"]]
        return [
            (control, event, signal, *more)
            for control, event, signal, *more in found
            if signal.startswith(FINDINGS)
        ]

    with Hook() as hook, Instrument(broker) as instrument:
        tables = f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n'
        tables += f"[controls.steady]{SETTINGS}[controls.worsening]{SETTINGS}"
        with Daemon(tmp_path / "lab", tables, broker=broker) as daemon:
            feed(slice(0, 40))
            feed(slice(40, 80))
            until(findings, "the alert")
            daemon.stop()
            daemon.start()
            feed(slice(80, 85))
            s_i = daemon.metric("labqc_precision_intermediate", control="worsening")
            daemon.stop()

    assert findings() == [("worsening", "opened", "precision.degraded")]
    kinds = [each["kind"] for each in daemon.export("incidents")]
    assert [kind for kind in kinds if kind.startswith(FINDINGS)] == ["precision.degraded"]
    history = json_lines(daemon.command("precision", "--history", "--json").stdout)
    assert {(each["control"], each["sets"], *each["findings"]) for each in history} == {
        *(("steady", sets) for sets in (40, 80, 85)),
        ("worsening", 40),
        *(("worsening", sets, "precision.degraded") for sets in (80, 85)),
    }
    assert s_i == history[-1]["s_i"]
    assert {each["version"] for each in daemon.export("sets")} == {1}
