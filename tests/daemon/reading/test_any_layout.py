"""Known results in random mixes of layouts, under made-up words: read exactly, or refused."""

import random
from collections import Counter
from dataclasses import dataclass, field

import pytest

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.items import Result
from tests.support.tables import read, shown

CONTROLS = ("Ref A", "Ref B")
ANALYTES = ("Barium", "Boron", "Zinc")
CONFIG = "".join(
    f'[controls."{name}"]\nbaseline = 25\nunit = "mg/L"\n'
    + "".join(f"analytes.{analyte} = {{}}\n" for analyte in ANALYTES)
    for name in CONTROLS
)


@dataclass
class Export:
    chance: random.Random
    rows: list[list[str]] = field(default_factory=list)
    truth: list[tuple] = field(default_factory=list)

    def __post_init__(self):
        chance = self.chance
        usual = {"sample": "Sample", "analyte": "Element", "value": "Result", "time": "Time"}
        self.words = {key: word if self.maybe() else self.word() for key, word in usual.items()}
        self.samples = [*CONTROLS[: chance.randint(1, 2)], "River 3", "Soil 12"][
            : chance.randint(2, 4)
        ]
        self.analytes = [*ANALYTES[: chance.randint(1, 3)], *["Tin"] * self.maybe()]
        chance.shuffle(self.samples)
        chance.shuffle(self.analytes)
        self.timed, self.gaps, self.colon = self.maybe(0.7), self.maybe(), ":" * self.maybe()
        self.noise = [chance.choice(["RSD", "Area", self.word()])] * self.maybe()
        self.runs = [
            (sample, f"2026-03-{day} 10:{minute:02}" if self.timed else "")
            for day in range(16, 16 + chance.randint(1, 2))
            for minute, sample in enumerate(self.samples)
        ]

    def maybe(self, often=0.5):
        return self.chance.random() < often

    def word(self):
        pairs = (self.chance.choice("bgkvz") + self.chance.choice("aiu") for _ in range(3))
        return "".join(pairs).title()

    def number(self):
        return f"{self.chance.uniform(1, 99):.2f}"

    def value(self, sample, analyte, time):
        value = self.number()
        if sample in CONTROLS and analyte in ANALYTES:
            self.truth.append((f"{sample} {analyte}", value, time))
        return value

    def junk(self):
        return [self.number() for _ in self.noise]

    def head(self, *keys):
        return [self.words[key] for key in keys if key != "time" or self.timed]

    def gap(self):
        self.rows += [[]] * self.gaps


def long(export):
    """A result a row; perhaps with names written once, pages, and rows that are no results."""
    once, pages, flagged = export.maybe(0.3), export.maybe(0.3), export.maybe(0.3)
    header = [
        *export.head("sample", "time", "analyte", "value"),
        *export.noise,
        *["Excluded"] * flagged,
    ]
    for number, (sample, time) in enumerate(export.runs):
        export.rows += [header] * (pages or not number)
        for at, analyte in enumerate(export.analytes):
            lead = [sample, *filter(None, [time])]
            shown_lead = [""] * len(lead) if once and at else lead
            value = export.value(sample, analyte, time)
            export.rows.append([*shown_lead, analyte, value, *export.junk(), *["0"] * flagged])
        if flagged:
            export.rows.append([*lead, analyte, export.number(), *export.junk(), "1"])


def wide(export):
    """A column for each analyte; perhaps the header changes, or a column gives each row's kind."""
    kinds, units = export.maybe(0.4), export.maybe(0.3)
    kind = [export.word()] * kinds
    for number, (sample, time) in enumerate(export.runs):
        if not number or export.maybe(0.3):
            export.chance.shuffle(export.analytes)
            names = [*export.head("sample", "time"), *kind]
            export.gap()
            export.rows.append([*names, *export.analytes, *export.noise])
            export.rows += [[""] * len(names) + ["mg/L"] * len(export.analytes)] * units
        lead = [sample, *filter(None, [time])]
        values = [export.value(sample, analyte, time) for analyte in export.analytes]
        export.rows.append([*lead, *["single"] * kinds, *values, *export.junk()])
        for label in ["Mean", "SD"] * kinds:
            export.rows.append([*lead, label, *(export.number() for _ in values), *export.junk()])


def by_analyte(export):
    """A block for each analyte, named above or beneath its header; stacked or side by side."""
    label, beneath, blocks = export.word() + export.colon, export.maybe(0.3), []
    header = [*export.head("sample", "time", "value"), *export.noise]
    for analyte in export.analytes:
        if beneath:
            block = [header, [""] * (1 + export.timed) + [analyte] * (1 + len(export.noise))]
        else:
            block = [[label, analyte], header]
        for sample, time in export.runs:
            block.append(
                [sample, *filter(None, [time]), export.value(sample, analyte, time), *export.junk()]
            )
        blocks.append(block)
    if export.maybe(0.3):
        width = len(header) + export.gaps
        for parts in zip(*blocks, strict=True):
            export.rows.append([cell for part in parts for cell in (part + [""] * width)[:width]])
        return
    for block in blocks:
        export.rows += block
        export.gap()


def by_sample(export):
    """A block for each sample, under a title; the header comes each time, or only once."""
    labelled, once, when = export.maybe(0.7), export.maybe(0.3), export.word() + export.colon
    header = [*export.head("analyte", "value"), *export.noise]
    export.rows += [header] * once
    for sample, time in export.runs:
        if labelled:
            title = [export.words["sample"] + export.colon, sample, *[when, time] * export.timed]
        else:
            title = [f"{sample} {time}".strip()]
        export.rows += [title, *[header] * (not once)]
        for analyte in export.analytes:
            export.rows.append([analyte, export.value(sample, analyte, time), *export.junk()])
        export.gap()


def grouped(export):
    """Each analyte spans a group of columns, in any order."""
    group = [export.words["value"], *export.noise]
    export.chance.shuffle(group)
    names = export.head("sample", "time")
    spans = [cell for analyte in export.analytes for cell in [analyte, ""][: len(group)]]
    export.rows += [[""] * len(names) + spans, names + group * len(export.analytes)]
    for sample, time in export.runs:
        cells = [
            export.number() if name in export.noise else export.value(sample, analyte, time)
            for analyte in export.analytes
            for name in group
        ]
        export.rows.append([sample, *filter(None, [time]), *cells])


def across(export):
    """A column for each sample."""
    lead = [""] * len(export.noise)
    samples, times = zip(*export.runs, strict=True)
    export.rows += [[export.word(), *lead, *times]] * export.timed
    export.rows.append([export.words["sample"], *lead, *samples])
    codes = [f"L{100 + at}" for at in range(len(samples))]
    export.rows.append([export.words["analyte"], *export.noise, *codes])
    for analyte in export.analytes:
        values = [export.value(sample, analyte, time) for sample, time in export.runs]
        export.rows.append([analyte, *export.junk(), *values])


def outcome(shape, seed):
    export = Export(random.Random(seed))
    if export.maybe(0.3):
        export.rows += [[f"{export.word()} report"], [export.word(), export.word()], []]
    shape(export)
    delimiter = export.chance.choice(",;\t")
    text = "".join(delimiter.join(row) + "\n" for row in export.rows)
    try:
        items = read(text, tables=CONFIG)
    except InputError:
        return "refused"
    results = [item for item in items if isinstance(item, Result)]
    found = Counter(
        (name, value, (time or "")[:16].replace("T", " "))
        for name, value, time in shown(results, "series", "value", "time")
    )
    truth = Counter(export.truth)
    assert not found - truth, f"seed {seed} stores what is wrong:\n{text}"
    if found == truth:
        return "read"
    assert len(items) > len(results), f"seed {seed} loses results in silence:\n{text}"
    return "rejected"


@pytest.mark.parametrize("shape", [long, wide, by_analyte, by_sample, grouped, across])
def test_a_layout_is_read_exactly_or_refused(shape):
    outcomes = Counter(outcome(shape, seed) for seed in range(100))
    assert outcomes["read"] > 50, outcomes
