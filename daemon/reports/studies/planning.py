"""`labqc study plan`."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.document import Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import figure
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.studies.planning import ESTABLISHED_DF, plan_comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, slots=True)
class Experiment:
    """What is expected of one method, and its labs if their number is settled."""

    sigma_r: float
    sigma_l: float
    n: int
    labs: int | None


def study_plan(
    a: Experiment, b: Experiment, bias: float | None, ratio: float | None, *, established: bool
) -> Study:
    plan = partial(
        plan_comparison,
        (a.sigma_r, a.sigma_l),
        (b.sigma_r, b.sigma_l),
        b.n,
        n_a=a.n,
        labs_a=a.labs,
        established=established,
    )
    try:
        needs = plan(bias=bias, ratio=ratio, labs=b.labs)
    except ValueError as error:
        raise UsageError(str(error)) from None
    most = max(need.labs for need in needs)
    labs_a = a.labs or most
    if (labs_a, a.n) == (most, b.n):
        size = f"{most} labs for each method, with {b.n} results each,"
    else:
        size = f"{labs_a} labs of {a.n} results for method A, and {most} of {b.n} for method B,"
    difference, repeatability, overall = (need.reached for need in plan(labs=most))
    conclusion = (
        f"{size} detect 95 times in 100 a difference "
        f"of {figure(difference, 3)} between the means, a ratio of {figure(repeatability, 3)} "
        f"between the repeatability SDs, and of {figure(overall, 3)} between the SDs of lab means."
    )
    short = [need.aim for need in needs if need.target and need.reached > need.target * (1 + 1e-9)]
    if short:
        conclusion += f" That misses the target for {' and '.join(short)}."
    if established:
        conclusion += (
            f" A's precision counts as {ESTABLISHED_DF} degrees of freedom, "
            "so its labs are needed only for the means."
        )

    def draw() -> "Figure":
        from labqc.daemon.reports.drawing.studies import reach_by_labs

        counts = sorted({*range(2, 2 * most + 5, 1 + most // 50), *(need.labs for need in needs)})
        plans = {p: {x.aim: x.reached for x in plan(labs=p)} for p in counts}
        return reach_by_labs(
            {
                need.aim: ({p: plans[p][need.aim] for p in counts}, need.labs, need.target)
                for need in needs
            },
            "labs for method B" if a.labs or established else "labs for each method",
        )

    rows = [[x.aim, x.target, x.labs_a, x.labs, figure(x.reached, 3)] for x in needs]
    expected = [["A", a.sigma_r, a.sigma_l, a.n], ["B", b.sigma_r, b.sigma_l, b.n]]
    aims = msgspec.to_builtins(needs)
    return Study(
        "Plan for a comparison of two methods",
        "ISO 5725-6, clause 8",
        records=[{"labs": most, "labs_a": labs_a, "aims": aims, "conclusion": conclusion}],
        summary=[
            Table(["method", "σ_r", "σ_L", "results a lab"], expected, "Expected precision"),
            Table(["aim", "to detect", "labs for A", "labs for B", "reached"], rows, "Labs"),
            Plot(
                draw, "The difference or ratio that can be detected. The dashed line is the target."
            ),
        ],
        conclusions=[Paragraph(conclusion, Tone.WARNING if short else Tone.KEY)],
    )
