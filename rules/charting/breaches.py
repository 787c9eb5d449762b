"""Which of a set's signals are its own point's, rather than a pattern's, a sum's or its run's."""

from collections.abc import Collection

from labqc.rules.plan import Plan
from labqc.rules.signals import RULES, Severity

OF_LEVEL = frozenset(
    {"mean.warning", "mean.action", "score.warning", "score.action", "limit.high", "limit.low"}
)
OF_RANGE = frozenset({"range.warning", "range.action"})
_THREE_SIGMA = "westgard.1-3s"  # it stands on every level of the run, not only on the guilty one


def level_breach(signals: Collection[str], z: float | None, plan: Plan) -> Severity | None:
    """How badly the point itself is past a limit of its mean."""
    own = OF_LEVEL | {_THREE_SIGMA} if abs(z or 0) > 3 else OF_LEVEL
    return _worst(own.intersection(signals), plan)


def range_breach(signals: Collection[str], plan: Plan) -> Severity | None:
    return _worst(OF_RANGE.intersection(signals), plan)


def _worst(names: Collection[str], plan: Plan) -> Severity | None:
    severities = {plan.severities.get(name, RULES[name]) for name in names}
    return next((each for each in (Severity.ACTION, Severity.WARNING) if each in severities), None)
