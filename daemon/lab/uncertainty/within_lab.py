"""A series' u(Rw): its own long-term spread, and that of routine duplicates at its level."""

import math

from labqc.daemon.lab.uncertainty.parts import NEAR, Subject
from labqc.daemon.lab.uncertainty.record import Line
from labqc.rules.uncertainty import within_lab
from labqc.rules.uncertainty.budget import NoFigureError
from labqc.rules.uncertainty.within_lab import mean
from labqc.rules.values import plain

_FEW_SETS = 30


def within_lab_lines(subject: Subject, days: int) -> list[Line]:
    """`days` are those on which the series has sets. Raises NoFigureError."""
    own = subject.own
    if own.sizes == {subject.replicates}:
        u = within_lab.of_means(own.means) / math.sqrt(subject.settings.days)
    else:
        u = within_lab.of_control(own.read_sets(), subject.replicates, subject.settings.days)
    basis = f"{len(own.means)} sets on {days} days"
    # The means' own step is a cheap first look, which spares most series the reading of sets.
    if u < within_lab.of_rounding(max(own.sizes) * within_lab.least_gap(own.means)):
        step = within_lab.step_of(own.read_sets())
        if u < within_lab.of_rounding(step):
            u = within_lab.of_rounding(step)
            basis = f"rounding to {subject.amount(step)}, which is more than {basis} vary"
    subject.notes.extend(_cautions(subject))
    return [Line("u_rw", "control", u, basis), *_duplicates(subject)]


def _cautions(subject: Subject) -> list[str]:
    own, notes = subject.own, []
    if len(own.means) < _FEW_SETS:
        error = 100 / math.sqrt(2 * (len(own.means) - 1))
        notes.append(f"From {len(own.means)} sets, the SD is itself uncertain by {error:.0f} %.")
    if (place := within_lab.far_out(own.means)) is not None:
        notes.append(
            f"The set {own.names[place]} lies far from all the others, and counts in full. "
            "If it was a blunder, exclude it."
        )
    if own.censored:
        notes.append(
            f"Sets with a censored value are left out ({own.censored}), "
            "so the true spread may be wider."
        )
    if own.earlier:
        notes.append(
            f"Sets of an earlier material, with another reference, are left out ({own.earlier}). "
            "Give each material its own lot."
        )
    if subject.replicates > 1 and own.sizes == {1}:
        notes.append("The control is measured singly, so its term is that of one result.")
    return notes


def _duplicates(subject: Subject) -> list[Line]:
    name, level = subject.settings.duplicates, subject.level
    if name is None:
        subject.notes.extend(_unused_duplicates(subject))
        return []
    observed = subject.observed_in(name)
    if observed is None:
        subject.notes.append(f"There are no duplicates: {name} does not have this analyte.")
        return []
    if not subject.absolute:
        subject.require_relative()
    sets = [values for each in observed for values in each.read_sets() if len(values) > 1]
    if subject.crossover is None:
        sets = [values for values in sets if level / NEAR <= mean(values) <= level * NEAR]
        where = f" from {subject.amount(level / NEAR, 2)} to {subject.amount(level * NEAR, 2)}"
    else:
        sets = [values for values in sets if subject.is_low(mean(values)) == subject.absolute]
        where = subject.range_words()
    try:
        sd = within_lab.of_duplicates(sets, relative=not subject.absolute)
    except NoFigureError as error:
        raise NoFigureError(f"{error}, of {name}{where}") from None
    gaps = [(max(each) - min(each)) / (1 if subject.absolute else mean(each)) for each in sets]
    if (place := within_lab.dominant(gaps)) is not None:
        values = " and ".join(plain(value, 6) for value in sets[place])
        subject.notes.append(
            f"The duplicates {values} differ far more than all the others, and count in full. "
            "If it was a blunder, exclude it."
        )
    if not subject.absolute:
        sd *= level
    u = within_lab.of_reported(sd, sd, subject.replicates, subject.settings.days)
    return [Line("u_rw", "routine duplicates", u, f"{len(sets)} sets of {name}{where}")]


def _unused_duplicates(subject: Subject) -> list[str]:
    """That they share an analyte does not prove that they are of the same method."""
    config, analyte = subject.evidence.config, subject.own.series.analyte
    if analyte is None:
        return []
    return [
        f"The routine duplicates of {name} are not counted; if they are of this method, name them."
        for name, control in config.controls.items()
        if (control.routine or control.repeats) and config.catalog.analyte(name, analyte)
    ]
