"""The simulated bench: it sends results, and measures again when labqc asks."""

import csv
import random
from collections.abc import Iterator
from datetime import datetime
from importlib.resources import files
from typing import Any

from labqc.daemon.config.times import iso

Message = dict[str, Any]

EXAMPLES = ("nickel", "sulfur", "ash", "arsenic")
LIVE = "copper"
LIVE_CONFIG = f"""
[controls.{LIVE}]
unit = "mg/kg"
replicates = 2
reference = 46.0
sigma_r = 0.4
sigma_i = 0.6
precision = {{ every = "20s" }}
"""
_REPEATABILITY = {"nickel": 0.0375, "sulfur": 0.0133, "arsenic": 0.236, LIVE: 0.4}
_DAY = 86400.0
_HISTORY = 30
_BAD_DUPLICATE, _DRIFT_FROM = 2, 5


def examples_config() -> str:
    return files(__package__).joinpath("examples/labqc.toml").read_text(encoding="utf-8")


def example(control: str, now: float) -> list[Message]:
    """One of the standard's examples, moved by whole days so that it ends by `now`."""
    text = files(__package__).joinpath(f"examples/{control}.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    times = [datetime.fromisoformat(row["time"]).timestamp() for row in rows]
    shift = (now - 3600 - max(times)) // _DAY * _DAY
    return [row | {"time": iso(time + shift)} for row, time in zip(rows, times, strict=True)]


class Bench:
    def __init__(self) -> None:
        self._random = random.Random(5725)
        self._sets = self._live = self._since_calibration = 0
        self._unanswered: set[tuple[str, str]] = set()  # its own sets: a user answers theirs

    def note(self, message: Message) -> None:
        self._unanswered.add((message["control"], message["set"]))

    def history(self, now: float) -> Iterator[Message]:
        """A month of the live control behaving well."""
        for day in range(_HISTORY, 0, -1):
            yield self._duplicate(now - day * _DAY, drift=0.0, gap=0.0)

    def measure(self, now: float) -> Message:
        """The next live set. The instrument drifts until it is calibrated."""
        self._live += 1
        self._since_calibration += 1
        drift = min(0.45 * max(0, self._since_calibration - _DRIFT_FROM), 2.2)
        gap = 1.2 if self._live == _BAD_DUPLICATE else 0.0
        return self._duplicate(now, drift, gap)

    def calibrate(self) -> None:
        self._since_calibration = -30

    def retest(self, verdict: Message) -> list[Message]:
        """The further results that a verdict asks for, once for each of its own sets."""
        control, name = verdict["control"], verdict["set"]
        if not verdict["more"] or (control, name) not in self._unanswered:
            return []
        self._unanswered.remove((control, name))
        time = datetime.fromisoformat(verdict["time"]).timestamp()
        return [
            {
                "id": f"{control}-{name}-retest-{number}",
                "control": control,
                "set": name,
                "time": iso(time + number * (0.01 if control == LIVE else 600)),
                "value": round(self._random.gauss(verdict["mean"], _REPEATABILITY[control] / 2), 3),
            }
            for number in range(1, verdict["more"] + 1)
        ]

    def _duplicate(self, time: float, drift: float, gap: float) -> Message:
        self._sets += 1
        level = 46.0 + drift + self._random.gauss(0, 0.36)
        half = gap / 2 if gap else self._random.gauss(0, 0.22)
        return {
            "id": f"{LIVE}-{self._sets}",
            "control": LIVE,
            "set": f"run-{self._sets}",
            "time": iso(time),
            "operator": f"op-{self._sets % 2 + 1}",
            "instrument": "icp-1",
            "values": [f"{level + half:.2f}", f"{level - half:.2f}"],
        }
