"""`labqc study nested`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Block, Plot, Table, Tone
from labqc.daemon.reports.formatting import anova_cautions, beside, figure, stated
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.daemon.reports.studies.outcome.tables import anova_table, sd_table
from labqc.rules.precision import Anova, nested_anova
from labqc.rules.precision.review.design import Factor, symbol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FACTORS = {factor.value: factor for factor in Factor} | {
    "day": Factor.TIME,
    "date": Factor.TIME,
    "analyst": Factor.OPERATOR,
    "instrument": Factor.EQUIPMENT,
}


def study_nested(levels: list[Results], factors: Sequence[str]) -> Study:
    study = Study("Nested precision study", "ISO 5725-3, annexes B and C")
    names = [sd_name(factors[i:]) for i in range(len(factors) + 1)]
    found = {}
    for level in levels:
        with level.blamed():
            anova = nested_anova(level.values, {name: level.labels[name] for name in factors})
        found[level.title] = anova
        rows = anova.components
        record: dict[str, object] = {
            "factors": [row.factor for row in rows],
            "names": names,
            "n": anova.count,
            "mean": anova.mean,
            "variances": anova.variances,
            "sds": anova.sds,
            "sd_dfs": [row.sd.df for row in rows],
            "intervals": [(row.sd.low, row.sd.high) for row in rows],
            "shares": [row.share for row in rows],
            "dfs": [row.df for row in rows],
            "mean_squares": [row.mean_square for row in rows],
            "expected_mean_squares": [row.expected for row in rows],
            "negative": [row.factor for row in rows if row.variance < 0],
        }
        top = factors[0]
        of_level = "" if level.level is None else f" of {level.title}"
        caption = f"Results{of_level} by {top}, with the mean of each."
        details: list[Block] = [
            anova_table(anova),
            sd_table(zip(names, (row.sd for row in rows), strict=True)),
            results_plot(
                level, level.labels[top], top, caption, lines=[(anova.mean, "mean", Tone.NOTE)]
            ),
        ]
        study.add(level, record, details, _conclusion(anova, names))

    summary = [
        [level.level, each.count, beside(each.mean, each.sds[0]), *map(figure, each.sds[::-1])]
        for level, each in zip(levels, found.values(), strict=True)
    ]
    study.summary.append(Table([levels[0].by or "", "results", "mean", *names[::-1]], summary))
    study.summary.append(Plot(lambda: _shares(found), "Where the variance of one result arises."))
    return study


def sd_name(changing: Sequence[str]) -> str:
    """The standard's name for the SD under which these factors change, where it has one."""
    if not changing:
        return "s_r"
    if {"lab", "laboratory"} & set(changing):
        return "s_R"
    known = {_FACTORS.get(name) for name in changing}
    if None in known or len(known) < len(changing):
        return f"s_I({', '.join(changing)})"
    return symbol(filter(None, known))


def _shares(found: dict[str, Anova]) -> "Figure":
    from labqc.daemon.reports.drawing.studies import shares

    return shares({name: {r.factor: r.share for r in a.components} for name, a in found.items()})


def _conclusion(anova: Anova, names: list[str]) -> list[str]:
    top, *lower = anova.components
    below = ", ".join(
        f"{name} = {figure(row.sd.value, 3)}" for name, row in zip(names[1:], lower, strict=True)
    )
    largest = max(anova.components, key=lambda row: row.share)
    source = "repeatability" if largest is lower[-1] else largest.factor
    return [
        f"{stated(names[0], top.sd)}, {below}.",
        f"The largest source of variance is {source} ({100 * largest.share:.0f} %).",
        *anova_cautions(anova),
    ]
