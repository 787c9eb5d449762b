"""What `labqc check` says of the whole lab: its false actions, and the rules that a method
needs."""

import math
from collections import defaultdict
from collections.abc import Iterator

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.rules.names import folded
from labqc.rules.runs.westgard import sigma_metric, suggested_rules
from labqc.rules.sigma import Sigma
from labqc.rules.signals import WESTGARD_RULES
from labqc.rules.simulation.false_actions import false_actions
from labqc.rules.values import plain

_DAY = 86400.0
_MONTH = 30 * _DAY
_TOO_MANY = 0.1  # of the runs


def outlook(config: Config) -> Iterator[str]:
    """A run here is one set of every series."""
    analytes = _by_analyte(config)
    chances: list[float] = []
    in_a_month, without_preset, count = 0.0, 0, 0
    for levels in analytes:
        for together in [levels] if _under_westgard(levels[0]) else [[spec] for spec in levels]:
            spec, instruments = together[0], _instruments(config, together[0])
            chance = false_actions(spec.plan, len(together))
            chances += [chance] * instruments
            in_a_month += instruments * chance * _MONTH / (spec.expected_every or _DAY)
            count += instruments * len(together)
            without_preset += 0 if spec.plan.panel else len(together)
    if any(chances):
        held = 1 - math.prod(1 - chance for chance in chances)
        about = "about" if without_preset else "at most"
        yield (
            f"With nothing wrong, expect {about} {plain(sum(chances), 2)} false actions in a run "
            f"of all {count} series, and {plain(in_a_month, 2)} in a month: "
            f"{plain(100 * held, 2)} % of runs are held."
        )
        if held > _TOO_MANY and without_preset > 1:
            yield 'warning: that is many. preset = "panel", with one group, holds 2 % at most.'
    for levels in analytes:
        yield from _of_sigma_metric(levels)
    yield from _of_lone_levels(analytes)


def _by_analyte(config: Config) -> list[list[SeriesSpec]]:
    """Each analyte's levels: the controls of one group that have it. Of a control's lots, the
    last."""
    found: dict[tuple[str, str], dict[str, SeriesSpec]] = defaultdict(dict)
    for spec in config.catalog.stated():
        if not config.controls[spec.control].retired:
            found[spec.plan.group or folded(spec.control), folded(spec.analyte or "")][
                spec.control
            ] = spec
    return [list(levels.values()) for levels in found.values()]


def _instruments(config: Config, spec: SeriesSpec) -> int:
    control = config.schedule.control(spec.control)
    analyte = control.analyte(spec.analyte) if control else None
    if control is None or analyte is None:
        return 1
    return max(1, sum(listed.owes(control, analyte) for listed in config.schedule.instruments))


def _under_westgard(spec: SeriesSpec) -> bool:
    return not WESTGARD_RULES.keys().isdisjoint(spec.plan.severities)


def _of_sigma_metric(levels: list[SeriesSpec]) -> Iterator[str]:
    """The level with the lowest metric decides."""
    metrics = [
        (metric, spec.label) for spec in levels if (metric := _sigma_metric(spec)) is not None
    ]
    if metrics:
        metric, label = min(metrics)
        rules = ", ".join(suggested_rules(metric, len(levels)))
        yield f"{label}: a sigma metric of {plain(metric, 3)} suggests the Westgard rules {rules}."
    elif waiting := [spec.label for spec in levels if spec.allowable_error]:
        yield f"{waiting[0]}: the sigma metric needs a stated reference and σ."


def _sigma_metric(spec: SeriesSpec) -> float | None:
    plan = spec.plan
    if spec.allowable_error is None or plan.centre is None or plan.sigma_mean is None:
        return None
    error, bias = (
        float(Sigma.parse(given).at(plan.centre) or 0) if given else 0.0
        for given in (spec.allowable_error, spec.bias)
    )
    # Of one result, which is what a patient or a customer gets.
    sd = (plan.intermediate.at(plan.centre) if plan.intermediate else None) or plan.sigma_mean
    return sigma_metric(error, bias, float(sd))


def _of_lone_levels(analytes: list[list[SeriesSpec]]) -> Iterator[str]:
    alone = defaultdict(list)
    for spec, *others in analytes:
        if not others and _under_westgard(spec):
            alone[folded(spec.analyte or "")].append(spec.control)
    if controls := next((controls for controls in alone.values() if len(controls) > 1), None):
        yield (
            f"warning: if {' and '.join(controls[:2])} are levels of one method, give them one "
            "`group`. Else no Westgard rule reads across them."
        )
