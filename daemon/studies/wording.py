"""What the studies' documents have in common: figures as text, and their usual tables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from labqc.daemon.reports.document import Block, Cell, Heading, Paragraph, Table, Tone
from labqc.daemon.studies.inputs.results import Results
from labqc.rules.precision import Anova, Sd
from labqc.rules.precision.outliers import Check, Grade

GRADE_TONES = {Grade.CORRECT: Tone.PLAIN, Grade.STRAGGLER: Tone.WARNING, Grade.OUTLIER: Tone.ACTION}
_MOST_NAMED = 12


@dataclass(slots=True)
class Study:
    """A study's outcome, gathered level by level: records for --json, and a document's parts."""

    title: str
    standard: str
    records: list[dict[str, object]] = field(default_factory=list)
    summary: list[Block] = field(default_factory=list)
    details: list[Block] = field(default_factory=list)
    conclusions: list[Paragraph] = field(default_factory=list)

    def add(
        self,
        level: Results,
        record: dict[str, object],
        details: Iterable[Block],
        conclusion: Iterable[str],
        tone: Tone = Tone.KEY,
    ) -> None:
        text = " ".join(conclusion)
        self.records.append(
            {"level": level.level, **record, "excluded": level.excluded, "conclusion": text}
        )
        if level.level is not None:
            self.details.append(Heading(sentence(level.title)))
            text = f"{sentence(level.title)}: {text}"
        if level.excluded:
            self.details.append(Paragraph(f"Left out: {'; '.join(level.excluded)}.", Tone.NOTE))
        self.details += details
        self.conclusions.append(Paragraph(text, tone))


def sentence(text: str) -> str:
    return "L" + text[1:] if text.startswith("level ") else text


def figure(number: float | None, digits: int = 4) -> str:
    """So many significant digits, with the zeros that count."""
    if number is None:
        return ""
    if not number:
        return "0"
    if not 1e-5 <= abs(number) < 1e15:
        return f"{number:.{digits - 1}e}"
    return f"{number:.{max(0, digits - 1 - math.floor(math.log10(abs(number))))}f}"


def beside(mean: float | None, sd: float) -> str:
    """A mean, to the third digit of the SD that goes with it."""
    if not mean or not sd:
        return figure(mean, 6)
    return figure(mean, min(15, max(3, 3 + _magnitude(mean) - _magnitude(sd))))


def degrees(df: float) -> str:
    return f"{round(df, 1):.10g}"


def interval(sd: Sd) -> str:
    return f"{figure(sd.low, 3)} to {figure(sd.high, 3)}"


def stated(name: str, sd: Sd) -> str:
    return f"{name} = {figure(sd.value, 3)} (95 % interval {interval(sd)})"


def named(what: str, names: Sequence[str]) -> str:
    """As in "lab 4" and "labs 4, 6 and 9"."""
    if len(names) == 1:
        return f"{what} {names[0]}"
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return f"{plural(what)} {', '.join(names[:-1])} and {names[-1]}"


def plural(what: str) -> str:
    return what[:-1] + "ies" if what.endswith("ry") else what + "es"[not what.endswith("ch") :]


def passed(ok: bool | None) -> Cell | None:
    return None if ok is None else Cell("pass", Tone.GOOD) if ok else Cell("fail", Tone.ACTION)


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


def checks_table(checks: Sequence[Check], what: str) -> list[Block]:
    rows = [
        [
            check.test,
            ", ".join(check.cells),
            *(f"{x:.4f}" for x in (check.statistic, check.critical_5, check.critical_1)),
            Cell(check.grade, GRADE_TONES[check.grade]),
        ]
        for check in checks
    ]
    header = ["test", what, "statistic", "5 % limit", "1 % limit", "grade"]
    return [Table(header, rows, "Outlier tests")] if rows else []


def anova_cautions(anova: Anova) -> list[str]:
    cautions = [
        f"The {row.factor} component is negative: no effect of it can be seen."
        for row in anova.components
        if row.variance < 0
    ]
    if not anova.components[-1].variance:
        cautions.append("Replicates are all equal (zero variance), so s_r is unknown, not zero.")
    return cautions


def _magnitude(number: float) -> int:
    return math.floor(math.log10(abs(number)))
