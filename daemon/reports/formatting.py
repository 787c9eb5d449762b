"""Figures, names and cautions as the studies write them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # it loads numpy, which the pages start without
    from labqc.rules.precision import Anova, Sd

_MOST_NAMED = 12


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


def interval(sd: "Sd") -> str:
    return f"{figure(sd.low, 3)} to {figure(sd.high, 3)}"


def stated(name: str, sd: "Sd") -> str:
    return f"{name} = {figure(sd.value, 3)} (95 % interval {interval(sd)})"


def named(what: str, names: Sequence[str]) -> str:
    """As in "lab 4" and "labs 4, 6 and 9"."""
    if len(names) == 1:
        return f"{what} {names[0]}"
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return f"{plural(what)} {', '.join(names[:-1])} and {names[-1]}"


def plural(what: str) -> str:
    if what.endswith("ry"):
        return what.removesuffix("y") + "ies"
    if what.endswith("ch"):
        return what + "es"
    return what + "s"


def anova_cautions(anova: "Anova") -> list[str]:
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
