"""`labqc study nested`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Block, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import anova_cautions, beside, figure, named, plural, stated
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.nested_design import Design, design_of, sd_name
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.daemon.reports.studies.outcome.tables import anova_table, checks_table, sd_table
from labqc.rules.precision import Anova, nested_anova, outliers
from labqc.rules.precision.crossed import Crossed, crossed_components
from labqc.rules.precision.layout import TooLargeError
from labqc.rules.precision.review.design import listed
from labqc.rules.precision.screening import screen_stages

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Analysis = Anova | Crossed
# With fewer states than this, Satterthwaite's interval is known to be too narrow.
_FEW_STATES = 5
_MOST_FLAGGED = 0.2


def study_nested(
    levels: list[Results], factors: Sequence[str], crossed: Sequence[str] | None = None
) -> Study:
    """`crossed` names the crossed factors. With None, they are read from the labels."""
    study = Study("Nested precision study", "ISO 5725-3, annexes B and C")
    found, sds = {}, {}
    for level in levels:
        design = design_of(level, factors, crossed)
        with level.blamed():
            analysis = found[level.title] = _analysed(level, design)
        if design.crossed:
            study.title = "Precision study with crossed factors"
        names = _names(analysis, design, factors)
        sds[level.title] = dict(zip(names, _sds(analysis), strict=True))
        _add_level(study, level, design, analysis, names)

    # A level that lacks replicates has other SDs than the rest.
    fullest_first = sorted(sds.values(), key=len, reverse=True)
    columns = list(dict.fromkeys(name for own in fullest_first for name in reversed(own)))
    summary = [
        [
            level.level,
            each.count,
            beside(each.mean, each.components[0].sd.value),
            *(figure(sds[level.title].get(name)) for name in columns),
        ]
        for level, each in zip(levels, found.values(), strict=True)
    ]
    study.summary.append(Table([levels[0].by or "", "results", "mean", *columns], summary))
    study.summary.append(Plot(lambda: _shares(found), "Where the variance of one result arises."))
    return study


def _analysed(level: Results, design: Design) -> Analysis:
    labels = {name: level.labels[name] for name in design.factors}
    if not design.crossed:
        return nested_anova(level.values, labels)
    try:
        return crossed_components(level.values, labels, design.crossed)
    except TooLargeError as error:
        raise ValueError(f"{error}; split it with --by, or give --crossed none") from None


def _names(analysis: Analysis, design: Design, factors: Sequence[str]) -> list[str]:
    """Of the SD in each row."""
    names = [sd_name(factors[i:]) for i in range(len(design.factors) + 1)]
    for interaction in analysis.components[len(design.factors) : -1]:
        names.insert(-1, f"s_I({interaction.factor})")
    return names


def _sds(analysis: Analysis) -> list[float]:
    return [row.sd.value for row in analysis.components]


def _add_level(
    study: Study, level: Results, design: Design, analysis: Analysis, names: list[str]
) -> None:
    top = design.factors[0]
    labels = {name: level.labels[name] for name in design.factors}
    checks = screen_stages(level.values, labels, design.crossed)
    outlying = outliers.flagged(checks)
    straggling = outliers.flagged(checks, outliers.Grade.STRAGGLER)
    straggling = tuple(name for name in straggling if name not in outlying)
    without = _without(level, design, outlying, analysis)
    record = {
        **_record(analysis),
        "names": names,
        "method": "reml" if design.crossed else "anova",
        "crossed": design.crossed,
        "tests": checks,
        "outliers": outlying,
        "stragglers": straggling,
        "without_outliers": _record(without) if without else None,
    }

    sds = list(zip(names, (row.sd for row in analysis.components), strict=True))
    if without:
        rest = [row.sd for row in without.components]
        sds += [(f"{name} without outliers", sd) for name, sd in zip(names, rest, strict=True)]
    of_level = "" if level.level is None else f" of {level.title}"
    caption = f"Results{of_level} by {top}, with the mean of each."
    if outlying or straggling:
        caption += " Outliers are red, stragglers amber."
    lines = [(analysis.mean, "mean", Tone.NOTE)]
    details: list[Block] = [
        anova_table(analysis) if isinstance(analysis, Anova) else _components_table(analysis),
        sd_table(sds),
        Paragraph(" ".join([_scope(level, design), *design.notes]), Tone.NOTE),
        *checks_table(checks, top),
        results_plot(level, labels[top], top, caption, red=outlying, amber=straggling, lines=lines),
    ]
    said = [*_conclusion(analysis, design, names), *design.statements]
    if outlying:
        said += _of_outliers(level, top, outlying, without, names)
    if straggling:
        said.append(f"Straggling, and kept: {named(top, straggling)}.")
    study.add(level, record, details, said, Tone.WARNING if outlying else Tone.KEY)


def _without(
    level: Results, design: Design, outlying: tuple[str, ...], of_all: Analysis
) -> Analysis | None:
    """None if there are no outliers, or if too little is left to give the same components."""
    if not outlying:
        return None
    labels = level.labels[design.factors[0]]
    rest = level.only([i for i, label in enumerate(labels) if label not in outlying])
    try:
        found = _analysed(rest, design)
    except ValueError:
        return None
    return found if len(found.components) == len(of_all.components) else None


def _record(analysis: Analysis) -> dict[str, object]:
    rows = analysis.components
    table = analysis.components if isinstance(analysis, Anova) else None
    return {
        "factors": [row.factor for row in rows],
        "n": analysis.count,
        "mean": analysis.mean,
        "variances": [row.variance for row in rows],
        "sds": _sds(analysis),
        "sd_dfs": [row.sd.df for row in rows],
        "intervals": [(row.sd.low, row.sd.high) for row in rows],
        "shares": [row.share for row in rows],
        "dfs": [row.df for row in rows],
        "mean_squares": [row.mean_square for row in table] if table else None,
        "expected_mean_squares": [row.expected for row in table] if table else None,
        "negative": [row.factor for row in rows if row.variance < 0],
    }


def _components_table(found: Crossed) -> Table:
    rows = [
        [row.factor, row.df, figure(row.variance), f"{100 * row.share:.1f} %"]
        for row in found.components
    ]
    return Table(["source", "df", "variance", "share"], rows, "Variance components, by REML")


def _shares(found: dict[str, Analysis]) -> "Figure":
    from labqc.daemon.reports.drawing.studies import shares

    fullest_first = sorted((each.components for each in found.values()), key=len, reverse=True)
    none = {row.factor: 0.0 for rows in fullest_first for row in rows}
    return shares(
        {name: none | {r.factor: r.share for r in a.components} for name, a in found.items()}
    )


def _scope(level: Results, design: Design) -> str:
    """What the intervals are for."""
    kinds = listed([plural(name) for name in design.factors])
    text = f"The SDs and their intervals are for {kinds} in general, not only for those at hand."
    counts = {name: len(set(level.labels[name])) for name in (design.factors[0], *design.crossed)}
    if few := [f"{count} {plural(name)}" for name, count in counts.items() if count < _FEW_STATES]:
        text += f" With only {listed(few)}, an interval that includes them may be too narrow."
    return text


def _conclusion(analysis: Analysis, design: Design, names: list[str]) -> list[str]:
    rows = analysis.components
    below = ", ".join(
        f"{name} = {figure(sd, 3)}" for name, sd in zip(names[1:], _sds(analysis)[1:], strict=True)
    )
    shares = [row.share for row in rows]
    largest = rows[shares.index(max(shares))]
    source = largest.factor
    if largest is rows[-1]:
        source = " with ".join(filter(None, [design.in_residual, "repeatability"]))
    said = [
        f"{stated(names[0], rows[0].sd)}, {below}.",
        f"The largest source of variance is {source} ({100 * largest.share:.0f} %).",
    ]
    if isinstance(analysis, Anova):
        return said + anova_cautions(analysis)
    unseen = [row.factor for row in rows if not row.variance]
    return said + [f"The {name} component is zero: no effect of it can be seen." for name in unseen]


def _of_outliers(
    level: Results, top: str, outlying: tuple[str, ...], without: Analysis | None, names: list[str]
) -> list[str]:
    rest = "too little is left"
    if without:
        sds = zip(names, _sds(without), strict=True)
        rest = ", ".join(f"{name} = {figure(sd, 3)}" for name, sd in sds)
    said = [
        f"The outlier tests flag {named(top, outlying)}; without, {rest}.",
        "Look for a cause before leaving anything out with --exclude.",
    ]
    share = sum(label in outlying for label in level.labels[top]) / len(level.values)
    if share > _MOST_FLAGGED:
        said.append(f"That is {100 * share:.0f} % of the results, which is too many to drop.")
    return said
