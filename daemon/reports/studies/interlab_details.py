"""The tables and plots of one level of an interlaboratory study."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Block, Cell, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import beside, figure, named
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.tables import anova_table, checks_table, sd_table
from labqc.rules.precision.cells import Cells
from labqc.rules.precision.outliers import Mandel
from labqc.rules.studies.interlab import Factors, Level
from labqc.rules.studies.normality import residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, slots=True)
class CellRow:
    lab: str
    n: int
    mean: float
    sd: float | None
    """Of all its results."""
    s_r: float | None
    """Of its replicates."""


def cell_rows(level: Level) -> list[CellRow]:
    cells = level.cells
    return [
        CellRow(
            lab=name,
            n=int(cells.counts[i]),
            mean=cells.offset + float(cells.means[i]),
            sd=_sd(cells, i),
            s_r=_sd(level.spread, i) if level.precision.replicated else None,
        )
        for i, name in enumerate(cells.names)
    ]


def details(results: Results, level: Level, what: str, within: Factors) -> list[Block]:
    precision = level.precision
    sds = [
        ("s_r", precision.repeatability),
        ("s_I", precision.intermediate),
        ("s_R", precision.reproducibility),
    ]
    blocks: list[Block] = [
        results_plot(
            results,
            results.column(what),
            what,
            f"Results by {what}, with a box plot where there are several. "
            "Stragglers are amber and outliers red.",
            red=level.outliers,
            amber=level.stragglers,
            lines=[(precision.anova.mean, "mean", Tone.NOTE)],
            boxes=bool(level.cells.df),
        ),
        _cells_table(level, what),
        *checks_table(level.checks, what, level.p_values),
        *checks_table(level.dixon, what, caption="Dixon's test, an alternative to Grubbs'"),
        *_normal_plot(results, level, what, within),
    ]
    if not level.cells.df:
        return [*blocks, sd_table(sds)]
    return [*blocks, anova_table(precision.anova), sd_table(sds), *_equal_variances(level, what)]


def _sd(cells: Cells, i: int) -> float | None:
    return math.sqrt(cells.variances[i]) if cells.counts[i] > 1 else None


def _cells_table(level: Level, what: str) -> Table:
    rows = [
        [
            cell.lab,
            cell.n,
            beside(cell.mean, level.precision.reproducibility.value),
            figure(cell.sd, 3),
            None if level.spread is level.cells else figure(cell.s_r, 3),
            _marked(level.h, cell.lab),
            _marked(level.k, cell.lab),
        ]
        for cell in cell_rows(level)
    ]
    header = [what, "n", "mean", "SD", "s_r", "h", "k"]
    return Table(header, rows, "Cells (* beyond 5 %, ** beyond 1 %)")


def _marked(statistic: Mandel | None, lab: str) -> Cell | None:
    if statistic is None or lab not in statistic.values:
        return None
    value = statistic.values[lab]
    if abs(value) > statistic.critical_1:
        return Cell(f"{value:.2f}**", Tone.ACTION)
    if abs(value) > statistic.critical_5:
        return Cell(f"{value:.2f}*", Tone.WARNING)
    return Cell(f"{value:.2f}")


def _equal_variances(level: Level, what: str) -> list[Block]:
    found = level.homogeneity
    tests = [
        ["Bartlett", figure(found.bartlett), figure(found.bartlett_p, 3)],
        ["Levene", figure(found.levene), figure(found.levene_p, 3)],
        ["Hartley", figure(found.hartley), ""],
    ]
    blocks: list[Block] = []
    notes = []
    if made := [[name, statistic, p] for name, statistic, p in tests if statistic]:
        blocks.append(Table(["test", "statistic", "p"], made, "Tests of equal variances"))
    if found.no_spread and found.hartley:
        left_out = named(what, found.no_spread)
        notes.append(f"Bartlett and Hartley leave out cells with no spread: {left_out}.")
    if missing := ", ".join(name for name, statistic, _ in tests if not statistic):
        notes.append(f"Not given, for too few replicates or no spread: {missing}.")
    if notes:
        blocks.append(Paragraph(" ".join(notes), Tone.NOTE))
    return blocks


def _normal_plot(results: Results, level: Level, what: str, within: Factors) -> list[Block]:
    """Of what Grubbs' test and Cochran's test each take to be normal."""
    has_spread = bool(level.spread.variances.any())
    if level.h is None and not has_spread:
        return []

    def draw() -> "Figure":
        from labqc.daemon.reports.drawing.studies import normal_plots

        samples = {}
        if level.h:
            samples[f"{what} means"] = [cell.mean for cell in cell_rows(level)]
        if has_spread:
            sets = within.values() if level.precision.replicated else ()
            cells = list(zip(results.column(what), *sets, strict=True))
            samples["residuals"] = residuals(results.values, cells)
        return normal_plots(samples)

    caption = "Normal plots. The outlier tests assume normal data, which lies along the line."
    return [Plot(draw, caption)]
