"""The samples of a file, counted to find those that look like controls."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from labqc.daemon.reading.cells.numbers import is_value, read_value
from labqc.daemon.reading.cells.units import is_unit
from labqc.daemon.reading.inspection.guessing import LIKE_A_CONTROL
from labqc.daemon.reading.mapping.records import MAX_TEXT, Record
from labqc.rules.names import folded
from labqc.rules.values import direction

MAX_CONTROLS = 100
_MAX_SAMPLES = 50_000
_FEW_SAMPLES = 10
_REPEAT = re.compile(r"(.+?)([ _-]*(?:rpt|rep|repeat|dup|duplicate))")


@dataclass
class Measured:
    """One analyte of one sample."""

    name: str | None
    count: int = 0
    undetected: int = 0
    units: Counter[str] = field(default_factory=Counter)


@dataclass
class Sample:
    name: str
    analytes: dict[str, Measured] = field(default_factory=dict)
    times: set[object] = field(default_factory=set)  # the first two
    set_sizes: Counter[int] = field(default_factory=Counter)

    @property
    def count(self) -> int:
        return max(measured.count for measured in self.analytes.values())

    @property
    def replicates(self) -> int:
        return self.set_sizes.most_common(1)[0][0] if self.set_sizes else 1


class Census:
    def __init__(self) -> None:
        self.samples: dict[str, Sample] = {}
        self._sets: defaultdict[tuple[str, str], Counter[object]] = defaultdict(Counter)

    def add(self, record: Record) -> None:
        values = [cell for cell in record.values or [record.value] if cell and is_value(cell)]
        if not values or not all(map(_fit_for_a_name, (record.control, record.analyte or "-"))):
            return
        key, analyte = folded(record.control), folded(record.analyte or "")
        if key not in self.samples and len(self.samples) >= _MAX_SAMPLES:
            self.samples = {k: sample for k, sample in self.samples.items() if sample.count > 1}
            if len(self.samples) >= _MAX_SAMPLES // 2:
                self.samples = dict(list(self.samples.items())[: _MAX_SAMPLES // 2])
        sample = self.samples.setdefault(key, Sample(str(record.control)))
        measured = sample.analytes.setdefault(analyte, Measured(record.analyte))
        measured.count += 1
        if len(sample.times) < 2:
            sample.times.add(record.time)
        value, behind = read_value(values[0], ".")[:2]
        measured.undetected += direction(value) < 0
        if unit := record.unit or (behind if behind and is_unit(behind) else None):
            measured.units[str(unit)] += 1
        if record.values:
            sample.set_sizes[len(values)] += 1
        elif (record.set or record.replicate) and measured.count <= 1000:
            name = ("set", record.set) if record.set else ("replicate", record.replicate)
            self._sets[key, analyte][name] += 1

    def controls(self, every: bool) -> list[Sample]:
        """Those that are measured again and again, or are named like a control."""
        for (key, _), counts in self._sets.items():
            if key in self.samples:
                self.samples[key].set_sizes.update(_set_sizes(counts))

        def likely(sample: Sample) -> bool:
            # A numbered sample that comes twice was only measured again.
            often = 5 if re.search(r"\d{4}|\d\d$", sample.name) else 2
            often *= sample.replicates
            at_once = len(sample.times) == 1 and None not in sample.times
            return (sample.count >= often and not at_once) or bool(
                LIKE_A_CONTROL.search(folded(sample.name))
            )

        ranked = sorted(self.samples.values(), key=lambda sample: -sample.count)
        if not every:
            ranked = list(filter(likely, ranked)) or ranked[:_FEW_SAMPLES]
        return ranked[:MAX_CONTROLS]

    def repeats(self) -> tuple[str, int] | None:
        named = filter(None, map(_REPEAT.fullmatch, self.samples))
        endings = Counter(found[2] for found in named if found[1] in self.samples)
        return endings.most_common(1)[0] if endings else None


def _set_sizes(counts: Counter[object]) -> list[int]:
    """From how often each set's name occurs, or else each replicate's number."""
    if any(isinstance(name, tuple) and name[0] == "set" for name in counts):
        return list(counts.values())
    return [sum(2 * count > max(counts.values()) for count in counts.values())]


def _fit_for_a_name(text: str | None) -> bool:
    return bool(text and len(text) <= MAX_TEXT and text.isprintable())
