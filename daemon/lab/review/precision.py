"""A series' precision in the period under review."""

from collections.abc import Sequence

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.controls import PrecisionSettings
from labqc.daemon.lab.precision.outcome import stored_estimate
from labqc.daemon.lab.precision.record import estimate_record
from labqc.daemon.lab.precision.window import Window
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.review.facts import Facts, SeriesFacts
from labqc.rules.history.timeline import Timeline
from labqc.rules.plan import Plan
from labqc.rules.precision.review import findings
from labqc.rules.precision.review.design import Factor


def estimate_of(
    facts: Facts, own: SeriesFacts, plan: Plan, spec: SeriesSpec | None, learned: Sequence[str]
) -> Record:
    """Of the period itself, not of whatever window the stored estimates have."""
    since, until = own.sets[0].time, own.sets[-1].time
    timeline = Timeline([each.version for each in own.versions])
    window = Window(facts.tx, since, until, facts.config.timezone)
    measured = window.sets(own.series.id, timeline, incomplete=True)
    settings = spec.precision if spec else PrecisionSettings()
    try:
        found = findings.review(
            measured,
            plan,
            factors=list(map(Factor, settings.factors)),
            learned=learned,
            reference_uncertainty=spec.reference_uncertainty if spec else None,
            censored=window.censored[own.series.id],
        )
    except (ArithmeticError, ValueError) as error:
        found = findings.Review(None, f"the calculation failed: {error}")
    used = len(findings.usable(measured, plan))
    stored = stored_estimate(own.series.id, since, until, used, plan, found, [])
    return estimate_record(own.series, stored)


def worsenings(estimate: Record) -> list[str]:
    return [name for name in estimate.get("findings", ()) if name != findings.TOO_WIDE]
