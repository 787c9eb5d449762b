"""The signals that a set can carry, and how severe each is unless a plan says otherwise."""

from enum import StrEnum


class Severity(StrEnum):
    WARNING = "warning"
    ACTION = "action"


# It speaks of a result that the set did not need, and says nothing of the set's own point.
SURPLUS_ACTION = "surplus.action"

DEFAULT_RULES = {
    "acceptance.retest": Severity.WARNING,
    "acceptance.exceeded": Severity.ACTION,
    "result.censored": Severity.WARNING,
    "range.warning": Severity.WARNING,
    "range.action": Severity.ACTION,
    "range.two_warnings": Severity.ACTION,
    "range.low": Severity.WARNING,
    "mean.warning": Severity.WARNING,
    "mean.action": Severity.ACTION,
    "mean.two_warnings": Severity.ACTION,
    "mean.run": Severity.WARNING,
    "moving_range.warning": Severity.WARNING,
    "moving_range.action": Severity.ACTION,
    "cusum.high": Severity.ACTION,
    "cusum.low": Severity.ACTION,
    "limit.high": Severity.ACTION,
    "limit.low": Severity.ACTION,
    SURPLUS_ACTION: Severity.ACTION,
}

# Off until a plan switches them on: each buys sensitivity with false alarms.
OPTIONAL_RULES = {
    "mean.two_of_three": Severity.ACTION,
    "mean.trend": Severity.WARNING,
    "mean.ten_of_eleven": Severity.WARNING,
    "mean.four_1s": Severity.WARNING,
    "mean.ten_x": Severity.WARNING,
    "ewma.high": Severity.ACTION,
    "ewma.low": Severity.ACTION,
}

RULES = DEFAULT_RULES | OPTIONAL_RULES
