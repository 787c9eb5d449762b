"""A multi-element instrument on a `LocalLab`."""

import random

from labqc.daemon.config.times import iso
from labqc.daemon.service.jobs.watch import watch
from tests.support.labs import DAY

ELEMENTS = ("As", "Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn")
STATED = "reference = 100\nsigma_i = 1"


def panel_tables(settings="", controls=("till",), elements=ELEMENTS):
    analytes = "".join(f"analytes.{name} = {{}}\n" for name in elements)
    return "".join(
        f'[controls.{name}]\npreset = "panel"\ngroup = "icp"\n{settings}\n{analytes}'
        for name in controls
    )


def run_at(time, values=None, level=100, control="till", elements=ELEMENTS, **fields):
    """The messages of one control's run. An element that `values` leaves out is at `level`."""
    return [
        {
            "id": f"{control}-{name}-{time}-{fields.get('instrument')}",
            "control": control,
            "analyte": name,
            "time": iso(time),
            "value": f"{(values or {}).get(name, level)}",
            **fields,
        }
        for name in elements
    ]


def run(lab, values=None, *, after=DAY, alert=True, **more):
    lab.now += after
    return lab.send(*run_at(lab.now, values, **more), alert=alert)


def stable_values(chance, level=100):
    return {name: f"{chance.gauss(level, 1):.2f}" for name in ELEMENTS}


def stable_days(lab, days, seed=1, *, alert=False, **more):
    """One run a day, with an SD of 1 about 100."""
    chance, messages = random.Random(seed), []
    for _ in range(days):
        lab.now += DAY
        messages += run_at(lab.now, stable_values(chance), **more)
    lab.send(*messages, alert=alert)


def open_incidents(lab):
    watch(lab)
    return [each for each in lab.export("incidents") if each["ended"] is None]


def alarms(lab, channel=None):
    """The texts of those that open or escalate."""
    return [
        each["text"] for each in lab.alerts(channel) if each["event"] in ("opened", "escalated")
    ]
