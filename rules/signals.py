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

# Of the preset "panel". The `run` signals stand on every set of a control's run.
PANEL_RULES = {
    "score.warning": Severity.WARNING,
    "score.action": Severity.ACTION,
    "daily.high": Severity.ACTION,
    "daily.low": Severity.ACTION,
    "run.high": Severity.ACTION,
    "run.low": Severity.ACTION,
    "run.daily_high": Severity.ACTION,
    "run.daily_low": Severity.ACTION,
}

# They stand on every level of an analyte's run.
WESTGARD_RULES = {
    f"westgard.{name}": Severity.ACTION
    for name in ("1-3s", "2-2s", "R-4s", "2of3-2s", "3-1s", "4-1s", "6x", "8x", "10x")
}

RULES = DEFAULT_RULES | OPTIONAL_RULES | PANEL_RULES | WESTGARD_RULES


def _rules(*names: str) -> dict[str, Severity]:
    return {name: RULES[name] for name in names}


_IN_EVERY_PRESET = _rules(
    *("acceptance.retest", "acceptance.exceeded", "result.censored", "range.warning"),
    *("range.action", "limit.high", "limit.low", SURPLUS_ACTION),
)

# The rules that are on, by preset.
PRESETS: dict[str | None, dict[str, Severity]] = {
    None: DEFAULT_RULES,
    # One stable duplicate in 60 exceeds the critical range after its retest, which is past any
    # budget. `range.action` finds the real failures among them.
    "panel": _IN_EVERY_PRESET | PANEL_RULES | {"acceptance.exceeded": Severity.WARNING},
    "westgard": _IN_EVERY_PRESET
    | _rules("mean.warning", *(f"westgard.{n}" for n in ("1-3s", "2-2s", "R-4s", "4-1s", "10x"))),
}
