"""`labqc study plan`."""

from typing import TYPE_CHECKING

import msgspec

from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.document import Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import figure
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.studies.planning import plan_comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_plan(
    a: tuple[float, float],
    b: tuple[float, float],
    n: int,
    bias: float | None,
    ratio: float | None,
    labs: int | None,
) -> Study:
    """`a` and `b` are each method's expected σ_r and σ_L."""
    try:
        needs = plan_comparison(a, b, n, bias=bias, ratio=ratio, labs=labs)
    except ValueError as error:
        raise UsageError(str(error)) from None
    most = max(need.labs for need in needs)
    difference, repeatability, overall = (x.reached for x in plan_comparison(a, b, n, labs=most))
    short = [need.aim for need in needs if need.target and need.reached > need.target * (1 + 1e-9)]
    conclusion = (
        f"{most} labs for each method, with {n} results each, detect 95 times in 100 a difference "
        f"of {figure(difference, 3)} between the means, a ratio of {figure(repeatability, 3)} "
        f"between the repeatability SDs, and of {figure(overall, 3)} between the SDs of lab means."
    )
    if short:
        conclusion += f" That misses the target for {' and '.join(short)}."

    def draw() -> "Figure":
        from labqc.daemon.reports.drawing.studies import reach_by_labs

        counts = sorted({*range(2, 2 * most + 5, 1 + most // 50), *(need.labs for need in needs)})
        plans = {p: {x.aim: x.reached for x in plan_comparison(a, b, n, labs=p)} for p in counts}
        return reach_by_labs(
            {
                need.aim: ({p: plans[p][need.aim] for p in counts}, need.labs, need.target)
                for need in needs
            }
        )

    rows = [[need.aim, need.target, need.labs, figure(need.reached, 3)] for need in needs]
    expected = [["A", *a], ["B", *b]]
    return Study(
        "Plan for a comparison of two methods",
        "ISO 5725-6, clause 8",
        records=[{"labs": most, "aims": msgspec.to_builtins(needs), "conclusion": conclusion}],
        summary=[
            Table(["method", "σ_r", "σ_L"], expected, "Expected precision"),
            Table(["aim", "to detect", "labs", "reached"], rows, "Labs for each method"),
            Plot(
                draw, "The difference or ratio that can be detected. The dashed line is the target."
            ),
        ],
        conclusions=[Paragraph(conclusion, Tone.WARNING if short else Tone.KEY)],
    )
