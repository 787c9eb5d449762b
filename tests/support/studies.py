"""The standards' example files, and simulated series, as the statistics take them."""

import csv
import random
from decimal import Decimal

from labqc.rules.precision.review.design import Factor, MeasuredSet
from tests.support.paths import DATA


def example(name, *columns, level=None, without=(), value="value"):
    """The values of an example file, and the named columns beside them."""
    with (DATA / name).open(newline="") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if (level is None or row["level"] == str(level)) and row.get("lab") not in without
        ]
    return [Decimal(row[value]) for row in rows], *([row[key] for row in rows] for key in columns)


def series(seed, days=90, per_day=1, n=2, sigma_r=1.0, sigma_day=1.0, **labels):
    """Sets around 100. Each label is a function of (day, run) giving (state, its effect)."""
    rng = random.Random(seed)
    sets = []
    for day in range(days):
        level = rng.gauss(100, sigma_day)
        for run in range(per_day):
            states = {Factor(name): label(day, run) for name, label in labels.items()}
            conditions = {Factor.TIME: str(day)} | {f: state for f, (state, _) in states.items()}
            mean = level + sum(effect for _, effect in states.values())
            values = tuple(Decimal(f"{rng.gauss(mean, sigma_r):.4f}") for _ in range(n))
            sets.append(MeasuredSet(f"{day}-{run}", values, (conditions,) * n))
    return sets
