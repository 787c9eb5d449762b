"""The tables that several studies show."""

from collections.abc import Iterable, Mapping, Sequence

from labqc.daemon.reports.document import Block, Cell, Table, Tone
from labqc.daemon.reports.formatting import degrees, figure, interval
from labqc.rules.precision import Anova, Sd
from labqc.rules.precision.outliers import Check, Grade

GRADE_TONES = {Grade.CORRECT: Tone.PLAIN, Grade.STRAGGLER: Tone.WARNING, Grade.OUTLIER: Tone.ACTION}


def passed(ok: bool | None) -> Cell | None:
    if ok is None:
        return None
    return Cell("pass", Tone.GOOD) if ok else Cell("fail", Tone.ACTION)


def sd_table(sds: Iterable[tuple[str, Sd | None]], caption: str = "Standard deviations") -> Table:
    rows = [[name, figure(sd.value), degrees(sd.df), interval(sd)] for name, sd in sds if sd]
    return Table(["estimate", "SD", "df", "95 % interval"], rows, caption)


def anova_table(anova: Anova) -> Table:
    rows = [
        [
            row.factor,
            row.df,
            figure(row.sum_of_squares),
            figure(row.mean_square),
            Cell(figure(row.variance), Tone.WARNING if row.variance < 0 else Tone.PLAIN),
            f"{100 * row.share:.1f} %",
        ]
        for row in anova.components
    ]
    header = ["source", "df", "sum of squares", "mean square", "variance", "share"]
    return Table(header, rows, "Analysis of variance")


def checks_table(
    checks: Sequence[Check],
    what: str,
    p_values: Mapping[Check, float] | None = None,
    caption: str = "Outlier tests",
) -> list[Block]:
    rows = [
        [
            check.test,
            ", ".join(check.cells),
            *(f"{x:.4f}" for x in (check.statistic, check.critical_5, check.critical_1)),
            figure((p_values or {}).get(check), 3),
            Cell(check.grade, GRADE_TONES[check.grade]),
        ]
        for check in checks
    ]
    header = ["test", what, "statistic", "5 % limit", "1 % limit", "p", "grade"]
    return [Table(header, rows, caption)] if rows else []
