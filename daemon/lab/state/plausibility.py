"""Whether proposed limits are far from what a series has lately shown."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal

from labqc.rules.history.proposal import baseline_of
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.rules.values import plain

RECENT = 50
_FEWEST = 5  # sets, to tell an SD from
_FAR = 3.0  # SDs for the reference, and a factor for a σ
_MAD_TO_SD = 1.4826  # for a normal distribution


def far_from_data(sets: Sequence[ResultSet], current: Plan, proposed: Plan) -> str | None:
    """By median and MAD, so that a blunder in the data does not hide a slip in the figures."""
    sets = sets[-RECENT:]
    means = [s.point.mean for s in sets if s.point and s.point.mean is not None]
    scatter = _robust_sd(means) if len(means) >= _FEWEST else None
    of_data = f"the last {len(means)} sets" if len(means) > 1 else "the last set"
    found = []
    if proposed.centre is not None and (means or current.centre is not None):
        level = statistics.median(means) if means else float(current.centre or 0)
        unit = scatter or float(current.sigma_mean or proposed.sigma_mean or 0)
        if unit and abs(float(proposed.centre) - level) > _FAR * unit:
            against = f"the median of {of_data}" if means else "the one in force"
            found.append(
                f"the reference {proposed.reference} is "
                f"{abs(float(proposed.centre) - level) / unit:.0f} SD from {against}, "
                f"{plain(level, 4)}"
            )
    if proposed.sigma_mean and scatter:
        found += _unlike("the mean chart's σ", float(proposed.sigma_mean), scatter, of_data)
    if proposed.replicates > 1 and proposed.within and proposed.within.constant:
        baseline = baseline_of(sets, proposed, remember=True).screened(proposed)
        sigma = proposed.within.at(Decimal(0))
        if sigma and baseline.sets >= _FEWEST and baseline.within:
            within = math.sqrt(baseline.within / baseline.sets)
            found += _unlike("the σ within sets", float(sigma), within, of_data)
    return "; ".join(found) or None


def _robust_sd(values: Sequence[float]) -> float:
    """Coarse readings can have a MAD of zero."""
    middle = statistics.median(values)
    mad = statistics.median(abs(value - middle) for value in values)
    return _MAD_TO_SD * mad or statistics.stdev(values)


def _unlike(name: str, sigma: float, shown: float, of_data: str) -> list[str]:
    if 1 / _FAR <= sigma / shown <= _FAR:
        return []
    return [f"{name} {plain(sigma, 3)} is {plain(sigma / shown, 2)} times the SD of {of_data}"]
