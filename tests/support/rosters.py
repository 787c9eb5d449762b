"""Seeded windows of ordinary rosters, and how often the review gets each of them right."""

import random
import statistics

from labqc.rules.plan import Plan
from labqc.rules.precision.review.comparison import compare
from labqc.rules.precision.review.design import Factor
from labqc.rules.precision.review.findings import BIASED, review
from tests.support.studies import series

DAYS = 60


def with_stand_in(seed, n):
    """One day is another operator's, who reads off by anything up to 4 σ_I."""
    chance = random.Random(f"stand-in {seed}")
    absent, offset = chance.randrange(DAYS), chance.uniform(-4, 4) * 2**0.5
    return series(
        seed, DAYS, n=n, operator=lambda day, _: ("b", offset) if day == absent else ("a", 0)
    )


def paired(seed, n, offset):
    """Two operators measure every day, and the days vary by twice σ_r."""
    return series(seed, DAYS, 2, n, sigma_day=2, operator=lambda _, run: ("ab"[run], offset * run))


def on_shifts(seed, n, *, labelled, operators=3, length=5, offset=0):
    """Operators take turns, and each turn has its own calibration, whether or not that is sent."""
    chance = random.Random(f"shifts {seed}")
    errors = [chance.gauss(0, 1.5) for _ in range(DAYS)]

    def operator(day, _):
        who = day // length % operators
        return f"op-{who}", offset * (who == 0)

    def calibration(day, _):
        return f"cal-{day // length}" if labelled else None, errors[day // length]

    return series(seed, DAYS, n=n, sigma_day=0.5, operator=operator, calibration=calibration)


def operators(sets):
    return compare(sets, Factor.OPERATOR, one_material=True)


def error_of_s_i(sets):
    """Against the plain SD of the results, as a fraction of it."""
    own = statistics.stdev(float(value) for each in sets for value in each.values)
    return review(sets, Plan(replicates=len(sets[0].values))).estimate.s_i.value / own - 1


def is_called_biased(seed, uncertainty, *, stated=True, bias=0):
    """The lab's σ_I is √2, and the certificate is off by a draw from its own uncertainty."""
    reference = round(random.Random(f"certificate {seed}").gauss(100 - bias, uncertainty), 4)
    plan = Plan(reference=reference, sigma_i="1.414")
    allowed = uncertainty if stated else None
    return BIASED in review(series(seed, DAYS, n=1), plan, reference_uncertainty=allowed).findings


def covers(seed, n):
    """Whether each interval of s_I holds its truth: for three operators at hand, and in general."""
    chance = random.Random(f"operators {seed}")
    offsets = [chance.gauss(0, 1) for _ in range(3)]
    sets = series(seed, DAYS, 3, n, operator=lambda _, run: (str(run), offsets[run]))
    found = review(sets, Plan(replicates=n)).estimate
    truths = ((found.s_i, 2 + statistics.pvariance(offsets)), (found.s_i_general, 3))
    return [sd.low <= variance**0.5 <= sd.high for sd, variance in truths]
