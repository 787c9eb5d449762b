"""`labqc check --rules`: how soon each series' rules give a false alarm, or catch a change."""

import math
from typing import TYPE_CHECKING

from labqc.daemon.cli.output import print_json, print_table, remark
from labqc.rules.plan import Plan
from labqc.rules.values import plain

if TYPE_CHECKING:
    from labqc.rules.simulation.run_length import Average, RunLength


def print_run_lengths(plans: list[tuple[str, Plan]], as_json: bool) -> None:
    """The average run lengths of each labelled plan."""
    from labqc.rules.simulation.run_length import run_lengths

    rows = []
    for label, plan in plans:
        if not (cases := run_lengths(plan)):
            remark(f"{label} has no limits, so no rule can fire.")
        rows += [(label, found) for found in cases]

    if as_json:
        print_json(
            {
                "series": label,
                "case": found.case,
                "any_signal": found.any_signal,
                "action": found.action,
                "cusum": found.cusum,
            }
            for label, found in rows
        )
        return
    print_table(
        ["series", "case", "sets to any signal", "sets to an action", "CUSUM alone"],
        (
            [label, each.case, _simulated(each.any_signal), _simulated(each.action), _exact(each)]
            for label, each in rows
        ),
    )
    remark(
        "Averages from empty charts, simulated (± one standard error); the CUSUM alone is exact.\n"
        "With no change, every signal is a false alarm. A shift is in σ of the mean chart.\n"
        "Each series is taken alone, with known limits and one set a day."
    )


def _simulated(average: "Average | None") -> str:
    if average is None:
        return "never"
    if average.error is None:
        return f"over {plain(average.sets, 1)}"
    return f"{plain(average.sets, 3)} ± {plain(average.error, 1)}"


def _exact(found: "RunLength") -> str | None:
    if found.cusum is None:
        return None
    return f"{found.cusum:.3g}" if not math.isfinite(found.cusum) else plain(found.cusum, 3)
