"""`labqc study ranges`."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal

from labqc.daemon.reports.document import Block, Table, Tone
from labqc.daemon.reports.formatting import figure, named
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.studies.ranges import RangeEstimate, from_moving_ranges, from_ranges

Sets = list[list[int]]
"""The places of each set's results."""


def study_ranges(levels: list[Results], what: str, replicates: int | None) -> Study:
    """`what` is the column of sets. Where all are single results, the ranges are moving ones."""
    study = Study("The SD from a chart's ranges", "ISO 5725-6, 6.2")
    for level in levels:
        names = level.column(what)
        keys = [(each.series, each.set) for each in level.origins] or names
        sets = [own[:replicates] for own in _gathered(keys)]
        moving = all(len(own) == 1 for own in sets)
        with level.blamed():
            found, ends = _moving(level, sets) if moving else _within(level, sets)
        single = [] if moving else [names[own[0]] for own in sets if len(own) == 1]
        kind = "moving range" if moving else "range"
        record: dict[str, object] = {
            "moving": moving,
            "ranges": len(found.ranges),
            "mean_range": found.mean_range,
            "d2": found.d2,
            "sd": found.sd,
            "relative_sd": found.relative_sd,
            "single": single,
        }
        percent = None if found.relative_sd is None else f"{figure(100 * found.relative_sd, 3)} %"
        row = [len(ends), figure(found.mean_range), figure(found.d2), figure(found.sd), percent]
        details: list[Block] = [
            Table(["ranges", f"mean {kind}", "d2", "SD", "relative SD"], [row]),
            results_plot(
                replace(level, values=[Decimal(width) for width in found.ranges]),
                _distinct([names[at] for at in ends]),
                what,
                f"The {kind} of each {what}.",
                lines=[(found.mean_range, "mean", Tone.NOTE)],
                quantity=kind,
            ),
        ]
        said = [f"The mean {kind} / d2 is {figure(found.sd, 3)}, from {len(ends)} {kind}s."]
        if found.d2 is None:
            said.append(
                "The sets differ in size, so each range has its own d2. "
                "If the longer ones hold retests, leave those out with --replicates."
            )
        if single:
            said.append(f"With one result, and so left out: {named(what, single)}.")
        study.add(level, record, details, said)
    return study


def _gathered(keys: Sequence[Hashable]) -> Sets:
    places: dict[Hashable, list[int]] = defaultdict(list)
    for at, key in enumerate(keys):
        places[key].append(at)
    return list(places.values())


def _within(level: Results, sets: Sets) -> tuple[RangeEstimate, list[int]]:
    """The estimate, and for each range the place of its last result."""
    sets = [own for own in sets if len(own) > 1]
    return from_ranges([[level.values[at] for at in own] for own in sets]), [s[-1] for s in sets]


def _moving(level: Results, sets: Sets) -> tuple[RangeEstimate, list[int]]:
    """As `_within`. A level can hold the series of several instruments, each a chart of its own."""
    charts: dict[int | None, list[int]] = defaultdict(list)
    for (at,) in sets:
        charts[level.origins[at].series if level.origins else None].append(at)
    found = from_moving_ranges([[level.values[at] for at in own] for own in charts.values()])
    return found, [at for own in charts.values() for at in own[1:]]


def _distinct(names: list[str]) -> list[str]:
    """Stored sets may share a name, and are then counted instead."""
    return names if len(set(names)) == len(names) else [str(i + 1) for i in range(len(names))]
