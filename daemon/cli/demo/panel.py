"""The simulated multi-element instrument: three weeks of good runs, and then one that is low."""

import random

from labqc.daemon.cli.demo.bench import Message
from labqc.daemon.config.times import iso

PANEL = "soil"
_LEVELS = {
    "As": 18,
    "Ba": 700,
    "Co": 17,
    "Cr": 65,
    "Cu": 47,
    "La": 28,
    "Mn": 1400,
    "Ni": 24,
    "Pb": 22,
    "Sr": 290,
    "V": 99,
    "Zn": 98,
}
PANEL_CONFIG = f"""
[controls.{PANEL}]
preset = "panel"
unit = "mg/kg"
analytes = {{ {", ".join(f"{name} = {{}}" for name in _LEVELS)} }}
"""
_DAY = 86400.0
_DAYS = 21


class Panel:
    def __init__(self) -> None:
        self._random = random.Random(5725)
        self._runs = 0

    def history(self, now: float) -> list[Message]:
        return [
            result
            for day in range(_DAYS, 0, -1)
            for result in self._run(now - day * _DAY, recovery=1.0)
        ]

    def bad_run(self, now: float) -> list[Message]:
        """As if the nebuliser were partly blocked."""
        return self._run(now, recovery=0.7)

    def _run(self, time: float, recovery: float) -> list[Message]:
        self._runs += 1
        common = recovery * self._random.gauss(1, 0.012)
        return [
            {
                "control": PANEL,
                "analyte": name,
                "set": f"run-{self._runs}",
                "time": iso(time),
                "instrument": "icp-ms",
                "value": f"{level * common * self._random.gauss(1, 0.016):.4g}",
            }
            for name, level in _LEVELS.items()
        ]
