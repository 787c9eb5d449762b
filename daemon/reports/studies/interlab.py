"""`labqc study interlab`."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from labqc.daemon.reports.document import Block, Cell, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import anova_cautions, beside, figure, named, plural
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.levels import add_fits
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.daemon.reports.studies.outcome.tables import anova_table, checks_table, sd_table
from labqc.rules.precision.outliers import Mandel
from labqc.rules.sigma import LIMIT_FACTOR
from labqc.rules.studies.interlab import Level, Precision, interlab_level

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FLAGGED = 0.2


def study_interlab(levels: list[Results], what: str) -> Study:
    """`what` is the column that holds the labs, or the operators or instruments in their place."""
    study = Study("Interlaboratory precision study", "ISO 5725-2, by ISO/TR 22971")
    found = {}
    rows = []
    for level in levels:
        with level.blamed():
            found[level.title] = each = interlab_level(level.values, level.labels[what], what)
        tone = Tone.WARNING if each.outliers else Tone.KEY
        study.add(level, _record(each), _details(level, each, what), _conclusion(each, what), tone)
        rows.append([level.level, "all", *_summary(each.precision)])
        if each.without_outliers:
            without = Cell(f"without {', '.join(each.outliers)}", Tone.WARNING)
            rows.append([level.level, without, *_summary(each.without_outliers)])

    header = [levels[0].by or "", "data", plural(what), "mean", "s_r", "s_L", "s_R", "r", "R"]
    study.summary.append(Table(header, rows))
    h = {title: each.h for title, each in found.items() if each.h}
    k = {title: each.k for title, each in found.items() if each.k}
    if h:
        caption = f"Mandel's h: how far each {what}'s mean lies from the others."
        study.summary.append(Plot(partial(_mandel, "h", h, what), caption))
    if k:
        caption = f"Mandel's k: how large each {what}'s spread is beside the rest."
        study.summary.append(Plot(partial(_mandel, "k", k, what), caption))
    add_fits(study, list(found.values()))
    return study


def _mandel(name: str, by_level: dict[str, Mandel], what: str) -> "Figure":
    from labqc.daemon.reports.drawing.studies import mandel

    return mandel(name, by_level, what)


def _figures(precision: Precision) -> dict[str, float]:
    s_r, s_big_r = precision.repeatability.value, precision.reproducibility.value
    limits = {"r": float(LIMIT_FACTOR) * s_r, "R": float(LIMIT_FACTOR) * s_big_r}
    return {"s_r": s_r, "s_L": precision.between_labs, "s_R": s_big_r, **limits}


def _summary(precision: Precision) -> list[object]:
    mean = beside(precision.anova.mean, precision.reproducibility.value)
    return [precision.labs, mean, *map(figure, _figures(precision).values())]


def _precision_record(precision: Precision) -> dict[str, object]:
    anova = precision.anova
    return {
        "labs": precision.labs,
        "n": anova.count,
        "mean": anova.mean,
        **_figures(precision),
        "variances": anova.variances,
        "mean_squares": [row.mean_square for row in anova.components],
        "sd_dfs": [row.sd.df for row in anova.components],
        "intervals": [(row.sd.low, row.sd.high) for row in anova.components],
    }


def _cells(level: Level) -> Iterator[tuple[str, int, float, float | None]]:
    cells = level.cells
    for i, name in enumerate(cells.names):
        n, mean = int(cells.counts[i]), cells.offset + float(cells.means[i])
        yield name, n, mean, float(cells.variances[i]) ** 0.5 if n > 1 else None


def _record(level: Level) -> dict[str, object]:
    without = level.without_outliers
    return {
        **_precision_record(level.precision),
        "cells": [
            {"lab": lab, "n": n, "mean": mean, "sd": sd} for lab, n, mean, sd in _cells(level)
        ],
        "h": level.h,
        "k": level.k,
        "tests": level.checks,
        "outliers": level.outliers,
        "stragglers": level.stragglers,
        "without_outliers": _precision_record(without) if without else None,
        **msgspec.to_builtins(level.homogeneity),
    }


def _marked(statistic: Mandel | None, lab: str) -> Cell | None:
    if statistic is None or lab not in statistic.values:
        return None
    value = statistic.values[lab]
    if abs(value) > statistic.critical_1:
        return Cell(f"{value:.2f}**", Tone.ACTION)
    if abs(value) > statistic.critical_5:
        return Cell(f"{value:.2f}*", Tone.WARNING)
    return Cell(f"{value:.2f}")


def _details(results: Results, level: Level, what: str) -> list[Block]:
    precision, spread = level.precision, level.homogeneity
    sd = precision.reproducibility.value
    cells = [
        [lab, n, beside(mean, sd), figure(own, 3), _marked(level.h, lab), _marked(level.k, lab)]
        for lab, n, mean, own in _cells(level)
    ]
    tests = [
        ["Bartlett", figure(spread.bartlett), figure(spread.bartlett_p, 3)],
        ["Levene", figure(spread.levene), figure(spread.levene_p, 3)],
        ["Hartley", figure(spread.hartley), ""],
    ]
    missing = ", ".join(name for name, statistic, _ in tests if not statistic)
    blocks: list[Block] = [
        results_plot(
            results,
            results.labels[what],
            what,
            f"Results and box plots by {what}. Stragglers are amber and outliers red.",
            red=level.outliers,
            amber=level.stragglers,
            lines=[(precision.anova.mean, "mean", Tone.NOTE)],
            boxes=True,
        ),
        Table([what, "n", "mean", "SD", "h", "k"], cells, "Cells (* beyond 5 %, ** beyond 1 %)"),
        *checks_table(level.checks, what),
        anova_table(precision.anova),
        sd_table([("s_r", precision.repeatability), ("s_R", precision.reproducibility)]),
    ]
    if made := [[name, statistic, p] for name, statistic, p in tests if statistic]:
        blocks.append(Table(["test", "statistic", "p"], made, "Tests of equal variances"))
    if missing:
        blocks.append(
            Paragraph(f"Not given, as cells are too small or have no spread: {missing}.", Tone.NOTE)
        )
    return blocks


def _conclusion(level: Level, what: str) -> list[str]:
    def both(precision: Precision) -> str:
        figures = _figures(precision)
        return f"s_r = {figure(figures['s_r'], 3)} and s_R = {figure(figures['s_R'], 3)}"

    said = [f"{both(level.precision)}, from {level.precision.labs} {plural(what)}."]
    if level.outliers:
        rest = both(level.without_outliers) if level.without_outliers else "too little is left"
        said.append(f"Flagged as outlying, and still included: {named(what, level.outliers)}.")
        said.append(f"Without, {rest}.")
    else:
        said.append("No outlier is flagged.")
    if level.stragglers:
        said.append(f"Straggling: {named(what, level.stragglers)}.")
    if level.flagged_share > MOST_FLAGGED + 1e-9:
        said.append("More than a fifth of the data is flagged: question the method itself.")
    if level.precision.labs < 3:
        said.append(f"With two {plural(what)}, their means cannot be tested for outliers.")
    return said + anova_cautions(level.precision.anova)
