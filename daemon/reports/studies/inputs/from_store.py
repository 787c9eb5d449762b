"""Stored results as the data of a study."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.config.times import local
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.precision.window import Window, label_key
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.daemon.reports.studies.inputs.results import Origin, Results
from labqc.rules.plan import Plan
from labqc.rules.precision.review.design import Factor, MeasuredSet
from labqc.storage.qc.series import series_label
from labqc.storage.qc.versions import timelines

_FACTORS = {
    "day": Factor.TIME,
    "calibration": Factor.CALIBRATION,
    "operator": Factor.OPERATOR,
    "instrument": Factor.EQUIPMENT,
}
_COLUMNS = ("series", "set", *_FACTORS)


def stored_results(
    lab: Lab,
    selections: Sequence[Selection],
    period: tuple[float | None, float | None],
    columns: Sequence[str],
) -> Results:
    """The results that are on the charts. Each control, analyte and lot is a level."""
    for column in columns:
        if column not in _COLUMNS:
            raise UsageError(f"stored results have no {column}; they have {', '.join(_COLUMNS)}")
    zone, instrument = lab.config.timezone, selections[0].instrument
    since, until = period
    values: list[Decimal] = []
    labels: dict[str, list[str]] = {name: [] for name in ("series", *columns)}
    origins: list[Origin] = []
    unlabelled = 0
    routine = set()
    with lab.db.read() as tx:
        # An instrument is chosen by result, since it need not have a series of its own.
        found = [select_series(tx, lab.config, replace(s, instrument=None)) for s in selections]
        chosen = {series.id: series for each in found for series in each}
        window = Window(tx, since, until, zone)
        timeline = timelines(tx, chosen)
        for series in chosen.values():
            level = series_label(series.control, series.analyte, series.lot)
            plan = timeline[series.id].versions[-1].plan
            if plan.routine:
                routine.add(level)
            sets = window.sets(series.id, timeline[series.id])
            for measured, own_origins in zip(sets, _origins(series.id, sets, plan), strict=True):
                name = " on ".join(filter(None, [measured.name, series.instrument]))
                results = zip(measured.values, measured.conditions, own_origins, strict=True)
                for value, conditions, origin in results:
                    own = {column: conditions[factor] for column, factor in _FACTORS.items()}
                    own |= {"series": level, "set": name}
                    if instrument and label_key(own["instrument"] or "") != label_key(instrument):
                        continue
                    if not all(own[column] for column in labels):
                        unlabelled += 1
                        continue
                    values.append(value)
                    origins.append(origin)
                    for column, stated in labels.items():
                        stated.append(own[column] or "")

    source = f"stored results of {'; '.join(map(str, selections))}"
    if since is not None:
        source += f" from {local(since, zone)}"
    if until is not None:
        source += f" to {local(until, zone)}"
    needed = " or ".join(column for column in columns if column in _FACTORS and column != "day")
    if not values and unlabelled:
        raise InputError(f"there are no {source} that state their {needed}")
    if not values:
        raise InputError(f"there are no {source}")
    notes = []
    if unlabelled:
        notes.append(f"{unlabelled} results that state no {needed} are left out.")
    if censored := sum(each.sets for each in window.censored.values()):
        notes.append(f"{censored} sets with a censored value are left out.")
    if routine:
        notes.append(
            f"The sets of {', '.join(sorted(routine))} are different samples, "
            "so only the spread within them is precision."
        )
    rows = range(1, len(values) + 1)
    return Results(
        source,
        values,
        labels,
        rows,
        by="series",
        notes=notes,
        origins=origins,
        routine=bool(routine),
    )


def _origins(series: int, sets: list[MeasuredSet], plan: Plan) -> list[list[Origin]]:
    keys = _replicate_keys(sets, plan)
    numbers: dict[Hashable, int] = {}
    return [
        [
            Origin(
                series=series,
                set=position,
                day=conditions[Factor.TIME] or "",
                replicates=numbers.setdefault(key, len(numbers)),
            )
            for conditions, key in zip(measured.conditions, keys[position], strict=True)
        ]
        for position, measured in enumerate(sets)
    ]


def _replicate_keys(sets: list[MeasuredSet], plan: Plan) -> list[list[Hashable]]:
    """For each result of each set, a key that its replicates share.

    Those are the results of its set. Where sets are single results, they are those of the same
    day, operator, instrument and calibration, if such repeats are the rule and not an accident.
    """
    if plan.conditions == "intermediate":
        return [[(at, i) for i in range(len(each.values))] for at, each in enumerate(sets)]
    if all(len(each.values) == 1 for each in sets):
        states = [tuple(each.conditions[0].values()) for each in sets]
        counts = Counter(states)
        if 2 * sum(count > 1 for count in counts.values()) >= len(counts):
            return [[state] for state in states]
    return [[at] * len(each.values) for at, each in enumerate(sets)]
