"""`labqc study within`."""

from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal

from labqc.daemon.reports.document import Plot, Tone
from labqc.daemon.reports.formatting import figure, named, stated
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.daemon.reports.studies.outcome.tables import checks_table, sd_table
from labqc.rules.precision import Within, within_groups, within_sample
from labqc.rules.precision.within import ADVISED


def study_within(levels: list[Results], group: str | None, name: str) -> Study:
    """8.2 if a column says which results belong together, else 8.1. `name` is that of s_I."""
    clause = "8.2" if group else "8.1"
    study = Study("Intermediate precision in one laboratory", f"ISO 5725-3, {clause}")
    what = group or "row"
    for level in levels:
        cells = level.column(what)
        with level.blamed():
            found = (within_groups if group else within_sample)(level.values, cells)
        sds = [(name, found.sd), (f"{name} without outliers", found.sd_without_outliers)]
        caption = f"Results by {what}. Outliers are red."
        lines = [] if group else [(found.mean, "mean", Tone.NOTE)]
        details = [
            sd_table(sds),
            *checks_table(found.checks, what),
            results_plot(level, cells, what, caption, red=found.outliers, lines=lines),
        ]
        if group:
            details.append(_deviations_plot(level, group, found))
        record: dict[str, object] = {
            "clause": found.clause,
            "name": name,
            "n": found.count,
            "mean": found.mean,
            "sd": found.sd,
            "sd_without_outliers": found.sd_without_outliers,
            "outliers": found.outliers,
            "tests": found.checks,
            "enough": found.enough,
        }
        tone = Tone.WARNING if found.outliers or not found.enough else Tone.KEY
        study.add(level, record, details, _conclusion(found, name, what), tone)
    return study


def _deviations_plot(level: Results, group: str, found: Within) -> Plot:
    """Samples at different levels hide the spread within them; this shows it alone."""
    cells = level.column(group)
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for cell, value in zip(cells, level.values, strict=True):
        totals[cell] += value
    counts = Counter(cells)
    deviations = [v - totals[c] / counts[c] for c, v in zip(cells, level.values, strict=True)]
    caption = f"Each result less the mean of its {group}. Outliers are red."
    centred = replace(level, values=deviations)
    return results_plot(centred, cells, group, caption, red=found.outliers, quantity="deviation")


def _conclusion(found: Within, name: str, what: str) -> list[str]:
    said = [f"{stated(name, found.sd)}, from {found.count} results."]
    test = "Cochran's test" if found.clause == "8.2" else "Grubbs' test"
    if not found.checks:
        said.append("There is too little data to test for outliers.")
    elif not found.outliers:
        said.append(f"{test} finds no outlier.")
    else:
        without = found.sd_without_outliers
        rest = f"{name} = {figure(without.value, 3)}" if without else "no spread is left"
        said.append(f"{test} flags {named(what, found.outliers)}; without, {rest}.")
        said.append("Look for a cause before leaving anything out with --exclude.")
    if not found.enough:
        unit = "degrees of freedom" if found.clause == "8.2" else "results"
        said.append(f"The standard advises at least {ADVISED} {unit}.")
    return said
