"""`labqc study interlab`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from labqc.daemon.reports.document import Cell, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import anova_cautions, beside, figure, named, plural
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.interlab_details import cell_rows, details
from labqc.daemon.reports.studies.levels import add_fits
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.precision.outliers import Grade, Mandel, flagged
from labqc.rules.sigma import LIMIT_FACTOR
from labqc.rules.studies.interlab import Level, Precision, interlab_level

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FLAGGED = 0.2


def study_interlab(levels: list[Results], what: str, under: Sequence[str]) -> Study:
    """`what` is the column that holds the labs, or the operators or instruments in their place.

    `under` are the columns that change inside a lab.
    """
    study = Study("Interlaboratory precision study", "ISO 5725-2, by ISO/TR 22971")
    found = {}
    rows = []
    for level in levels:
        within = level.within(under)
        with level.blamed():
            each = interlab_level(level.values, level.column(what), what, within)
        found[level.title] = each
        said = _estimates(each, what, list(within)) + _flags(each, what)
        tone = Tone.WARNING if each.outliers else Tone.KEY
        study.add(level, _record(each), details(level, each, what, within), said, tone)
        rows.append([level.level, "all", *_summary(each.precision)])
        parts = [(each.outliers, each.without_outliers), (each.single, each.without_single)]
        for labs, rest in parts:
            if rest:
                without = Cell(f"without {', '.join(labs)}", Tone.WARNING)
                rows.append([level.level, without, *_summary(rest)])

    names = ["s_r", "s_I", "s_L", "s_R", "r", "R"]
    study.summary.append(Table([levels[0].by or "", "data", plural(what), "mean", *names], rows))
    h = {title: each.h for title, each in found.items() if each.h}
    k = {title: each.k for title, each in found.items() if each.k}
    if h:
        caption = f"Mandel's h: how far each {what}'s mean lies from the others."
        study.summary.append(Plot(partial(_mandel, "h", h, what), caption))
    if k:
        caption = f"Mandel's k: how large each {what}'s spread is beside the rest."
        study.summary.append(Plot(partial(_mandel, "k", k, what), caption))
    study.conclusions += _about_days(levels, what, under)
    add_fits(study, list(found.values()), what, routine=levels[0].routine)
    return study


def _about_days(levels: list[Results], what: str, under: Sequence[str]) -> list[Paragraph]:
    if levels[0].has_days and "day" not in (what, levels[0].by, *under):
        unused = (
            f"The file's days are not used. If one {what}'s results come of several days, their "
            "variation counts as repeatability; --within day keeps it apart."
        )
        return [Paragraph(unused, Tone.WARNING)]
    if what in ("operator", "instrument") and any(_share_days(each, what) for each in levels):
        shared = (
            f"The {plural(what)} share days, and this study does not pair them by day. "
            "labqc precision compares them more keenly."
        )
        return [Paragraph(shared, Tone.NOTE)]
    return []


def _share_days(level: Results, what: str) -> bool:
    days = [origin.day for origin in level.origins]
    return len(set(zip(days, level.labels[what], strict=False))) > len(set(days)) > 1


def _mandel(name: str, by_level: dict[str, Mandel], what: str) -> "Figure":
    from labqc.daemon.reports.drawing.studies import mandel

    return mandel(name, by_level, what)


def _figures(precision: Precision) -> dict[str, float | None]:
    s_r, s_i, s_big_r = precision.repeatability, precision.intermediate, precision.reproducibility
    return {
        "s_r": s_r.value if s_r else None,
        "s_I": s_i.value if s_i else None,
        "s_L": precision.between_labs,
        "s_R": s_big_r.value,
        "r": float(LIMIT_FACTOR) * s_r.value if s_r else None,
        "R": float(LIMIT_FACTOR) * s_big_r.value,
    }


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
        "factors": [row.factor for row in anova.components],
        "variances": anova.variances,
        "mean_squares": [row.mean_square for row in anova.components],
        "sd_dfs": [row.sd.df for row in anova.components],
        "intervals": [(row.sd.low, row.sd.high) for row in anova.components],
    }


def _record(level: Level) -> dict[str, object]:
    without, without_single = level.without_outliers, level.without_single
    return {
        **_precision_record(level.precision),
        "cells": cell_rows(level),
        "h": level.h,
        "k": level.k,
        "tests": [
            {**msgspec.to_builtins(check), "p": level.p_values.get(check)} for check in level.checks
        ],
        "dixon": level.dixon,
        "outliers": level.outliers,
        "stragglers": level.stragglers,
        "without_outliers": _precision_record(without) if without else None,
        "single": level.single,
        "without_single": _precision_record(without_single) if without_single else None,
        **msgspec.to_builtins(level.homogeneity),
    }


def _sds(precision: Precision | None) -> str:
    if precision is None:
        return "too little is left"
    figures = _figures(precision)
    *first, last = (
        f"{name} = {figure(figures[name], 3)}"
        for name in ("s_r", "s_I", "s_R")
        if figures[name] is not None
    )
    return f"{', '.join(first)} and {last}" if first else last


def _estimates(level: Level, what: str, within: list[str]) -> list[str]:
    precision = level.precision
    said = [f"{_sds(precision)}, from {precision.labs} {plural(what)}."]
    if precision.between_labs is None:
        said.append(f"Every {what} has one result, so s_R cannot be split into s_r and s_L.")
    elif precision.repeatability is None:
        said.append(f"s_I is the SD within one {what}. With no replicates, s_r is unknown.")
    elif precision.intermediate:
        said.append(f"s_r is the SD within {plural(within[-1])}, and s_I within one {what}.")
    if level.single:
        said.append(
            f"With only one result, and still included: {named(what, level.single)}. "
            f"The standard's example drops such a cell; then {_sds(level.without_single)}."
        )
    return said


def _flags(level: Level, what: str) -> list[str]:
    said = []
    if level.outliers:
        said.append(f"Flagged as outlying, and still included: {named(what, level.outliers)}.")
        said.append(f"Without, {_sds(level.without_outliers)}.")
    else:
        said.append("No outlier is flagged.")
    if level.stragglers:
        said.append(f"Straggling: {named(what, level.stragglers)}.")
    if more := [lab for lab in flagged(level.dixon, Grade.OUTLIER) if lab not in level.outliers]:
        said.append(f"Dixon's test, in place of Grubbs', would flag {named(what, more)}.")
    if level.flagged_share > MOST_FLAGGED + 1e-9:
        said.append("More than a fifth of the data is flagged: question the method itself.")
    if level.precision.labs < 3:
        said.append(f"With two {plural(what)}, their means cannot be tested for outliers.")
    return said + anova_cautions(level.precision.anova)
