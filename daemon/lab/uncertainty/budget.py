"""Draw up one series' budget."""

import logging
import math
from decimal import Decimal

from msgspec.structs import replace

from labqc.daemon.config.times import iso
from labqc.daemon.lab.uncertainty.bias import bias_lines
from labqc.daemon.lab.uncertainty.evidence import Evidence, Observed
from labqc.daemon.lab.uncertainty.parts import Subject
from labqc.daemon.lab.uncertainty.record import ROUTINE, Line, Part, Uncertainty, in_per_cent
from labqc.daemon.lab.uncertainty.within_lab import within_lab_lines
from labqc.rules.uncertainty.budget import NoFigureError, Term, combined, expanded, require
from labqc.rules.uncertainty.within_lab import FEWEST_DAYS, FEWEST_SETS, mean
from labqc.storage.qc.series import Series

log = logging.getLogger(__name__)


def uncertainty_of(evidence: Evidence, series: Series) -> Uncertainty:
    """Whatever keeps it from a figure is in its `reason`."""
    spec = evidence.config.catalog.find(*series.names)
    if spec and spec.plan.routine:
        return ROUTINE
    own = evidence.observed(series)
    if own is None:
        return Uncertainty(reason="the config no longer has this series")
    empty = Uncertainty(
        sets=len(own.means),
        since=iso(own.times[0]) if own.times else None,
        until=iso(own.times[-1]) if own.times else None,
        time=iso(evidence.span.until),
    )
    try:
        return _drawn_up(evidence, own, empty)
    except NoFigureError as error:
        window = evidence.span.words(own.spec.precision.window)
        if own.earlier:
            window += f", beside {own.earlier} that had another reference"
        return replace(empty, reason=f"{error} {window}")
    except (ArithmeticError, ValueError, OSError) as error:
        # The review of precision must go on, for this series and for those after it.
        log.exception("cannot work out the uncertainty of %s", series.label)
        return replace(empty, reason=f"the calculation failed: {error}")


def _drawn_up(evidence: Evidence, own: Observed, empty: Uncertainty) -> Uncertainty:
    """Raises NoFigureError if its own sets are too few. Otherwise a half that can be worked out
    is given even where the other cannot."""
    days = len(set(map(evidence.day, own.times)))
    own.require_uncensored()
    require(len(own.means), FEWEST_SETS, "sets")
    require(days, FEWEST_DAYS, "days")
    subject = Subject(evidence, own, evidence.settings(own.spec.control), mean(own.means))
    budget: list[Line] = []
    reasons, source = [], None
    try:
        budget += within_lab_lines(subject, days)
    except NoFigureError as error:
        reasons.append(str(error))
    try:
        source, of_bias = bias_lines(subject)
        budget += of_bias
    except NoFigureError as error:
        reasons.append(str(error))
    budget += _other_lines(subject)
    found = replace(
        empty,
        u_rw=_sum_of(budget, "u_rw"),
        u_bias=_sum_of(budget, "u_bias"),
        level=subject.level,
        replicates=subject.replicates,
        days=subject.settings.days,
        bias_from=source,
        budget=tuple(budget),
        reason="; and ".join(dict.fromkeys(reasons)) or None,
        notes=tuple(subject.notes),
    )
    return found if reasons else _completed(found)


def _other_lines(subject: Subject) -> list[Line]:
    level = Decimal(subject.level)
    return [
        Line("other", name, float(size.at(level) or 0), f"stated as {size}")
        for name, size in subject.settings.other.items()
    ]


def _sum_of(budget: list[Line], part: Part) -> float | None:
    terms = [Term(line.name, line.u) for line in budget if line.part == part]
    return combined(terms) if terms else None


def _completed(found: Uncertainty) -> Uncertainty:
    terms = [Term(line.name, line.u) for line in found.budget]
    u_c, whole = combined(terms), expanded(terms)
    if not math.isfinite(whole):
        raise OverflowError("the terms are too large")
    return replace(
        found,
        u_c=u_c,
        U=whole,
        U_percent=in_per_cent(whole, found.level),
        budget=tuple(replace(line, share=(line.u / u_c) ** 2) for line in found.budget),
    )
