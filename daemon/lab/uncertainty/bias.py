"""A series' u(bias), from the first source that has its analyte: proficiency tests, recoveries,
the named reference materials, or else its own reference."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from labqc.daemon.lab.uncertainty.evidence import Observed
from labqc.daemon.lab.uncertainty.files import rows_for
from labqc.daemon.lab.uncertainty.parts import NEAR, Subject, lines
from labqc.daemon.lab.uncertainty.record import BiasSource, Line
from labqc.daemon.reading.bias_tables import read_recoveries, read_rounds
from labqc.rules.uncertainty import bias
from labqc.rules.uncertainty.bias import Comparison
from labqc.rules.uncertainty.budget import NoFigureError, Term
from labqc.rules.uncertainty.within_lab import dominant, sd
from labqc.rules.values import plain

_DETECTABLE = 3  # SDs above zero


def bias_lines(subject: Subject) -> tuple[BiasSource, list[Line]]:
    """A source that has the analyte but too little of it does not give way to the next: the figure
    would change its meaning unasked. Raises NoFigureError."""
    if found := _from_rounds(subject):
        return "proficiency", found
    if found := _from_recoveries(subject):
        return "recoveries", found
    if found := _from_references(subject):
        return "references", found
    return "reference", _from_own_reference(subject)


def _from_rounds(subject: Subject) -> list[Line]:
    path = subject.settings.proficiency
    rows = None if path is None else rows_for(subject, path, read_rounds)
    if path is None or rows is None:
        return []
    for row in rows:
        subject.require_unit(row.unit, f"a round of {path.name}")
    rounds = [row.found for row in rows]
    places, scaled = _at_own_level(subject, rounds, bias.FEWEST_ROUNDS, "rounds")
    where = "" if len(places) == len(rounds) else f", of {len(rounds)} at all levels"
    try:
        terms = bias.from_rounds(scaled)
    except NoFigureError as error:
        raise NoFigureError(f"{error}{subject.range_words()}, in {path.name}") from None
    _advise(subject, len(scaled), "rounds")
    least = fmean(each.u_assigned for each in scaled)
    if (place := dominant([each.bias for each in scaled], least)) is not None:
        odd = rounds[places[place]]
        result, assigned = plain(odd.assigned + odd.bias, 6), plain(odd.assigned, 6)
        _query(subject, f"The result {result} for the assigned value {assigned}", path)
    return lines("u_bias", terms, f"{len(scaled)} rounds in {path.name}{where}")


def _from_recoveries(subject: Subject) -> list[Line]:
    path, u_added = subject.settings.recoveries, subject.settings.spike_uncertainty
    rows = None if path is None else rows_for(subject, path, read_recoveries)
    if path is None or u_added is None or rows is None:
        return []
    if subject.level <= 0:
        raise NoFigureError("recoveries say nothing of the bias at a level of zero")
    try:
        relative = bias.from_recoveries([row.found for row in rows], u_added)
    except NoFigureError as error:
        raise NoFigureError(f"{error}, in {path.name}") from None
    _advise(subject, len(rows), "recoveries")
    if (place := dominant([row.found - 100 for row in rows], u_added)) is not None:
        _query(subject, f"The recovery of {plain(rows[place].found, 6)} %", path)
    terms = [Term(each.name, each.u * subject.level / 100) for each in relative]
    return lines("u_bias", terms, f"{len(rows)} recoveries in {path.name}")


def _from_references(subject: Subject) -> list[Line]:
    """Each lot of a material has its own certificate, and so counts as a material."""
    having = {
        name: found
        for name in subject.settings.references
        if (found := subject.observed_in(name)) is not None
    }
    if not having:
        if subject.settings.references:
            subject.notes.append("None of the named reference materials has this analyte.")
        return []
    materials, comparisons = [], []
    lacking = [f"{name} has no sets" for name, found in having.items() if not found]
    for each in (each for found in having.values() for each in found):
        try:
            comparisons.append(_compared(each))
            materials.append(each)
        except NoFigureError as error:
            lacking.append(f"{each.series.label}: {error}")
    if not materials:
        raise NoFigureError(f"no reference material can be used: {'; '.join(lacking)}")
    subject.notes.extend(f"Left out of the bias: {each}." for each in lacking)
    if [each.series.id for each in materials] == [subject.own.series.id]:
        return _from_own_reference(subject)
    places, scaled = _at_own_level(subject, comparisons, 1, "reference materials")
    if not places:
        raise NoFigureError(f"too little data: no reference material{subject.range_words()}")
    for each in (materials[i] for i in places):
        centre = float(each.spec.plan.centre or 0)
        if not subject.is_low(centre) and centre < _DETECTABLE * sd(each.means):
            raise NoFigureError(
                f"{each.series.label} is too near zero to show a relative bias; "
                "set a crossover, below which figures are absolute"
            )
    basis = "; ".join(
        f"{len(materials[i].means)} sets of {materials[i].series.label}" for i in places
    )
    return lines("u_bias", bias.from_references(scaled), basis)


def _from_own_reference(subject: Subject) -> list[Line]:
    compared = _compared(subject.own)
    side = "above" if compared.bias > 0 else "below"
    basis = (
        f"the mean is {subject.amount(abs(compared.bias))} {side} "
        f"the reference {plain(compared.assigned, 12)}"
    )
    return lines("u_bias", bias.from_references([compared]), basis)


def _compared(observed: Observed) -> Comparison:
    """With the config's reference. One that was learned or approved from the lab's own results
    would hide the very bias that is sought."""
    spec = observed.spec
    if spec.plan.centre is None:
        raise NoFigureError(
            "nothing shows the bias; state a reference with its reference_uncertainty, "
            "or name proficiency tests, recoveries or reference materials"
        )
    if spec.reference_uncertainty is None:
        raise NoFigureError(
            "the uncertainty of the reference is not known; "
            "state reference_uncertainty, the certificate's U divided by its k"
        )
    observed.require_uncensored()
    return bias.compare_runs(observed.means, float(spec.plan.centre), spec.reference_uncertainty)


def _at_own_level(
    subject: Subject, comparisons: Sequence[Comparison], fewest: int, what: str
) -> tuple[list[int], list[Comparison]]:
    """The places of those that count, and what they come to at the series' level.

    Below the crossover, those below it count as they are. If they are too few, and above it,
    those above it count in proportion to the level.
    """
    low = [i for i, each in enumerate(comparisons) if subject.is_low(each.assigned)]
    high = [i for i, each in enumerate(comparisons) if not subject.is_low(each.assigned)]
    if subject.absolute and (len(low) >= fewest or len(high) < fewest or subject.level <= 0):
        return low, [comparisons[i] for i in low]
    subject.require_relative()
    levels = [comparisons[i].assigned for i in high]
    if any(level <= 0 for level in levels):
        raise NoFigureError(
            f"one of the {what} has the value {subject.amount(min(levels))}, so no relative bias; "
            "set a crossover, below which figures are absolute"
        )
    if levels and not min(levels) / NEAR <= subject.level <= max(levels) * NEAR:
        nearest = min(levels, key=lambda level: abs(level - subject.level))
        subject.notes.append(
            f"The nearest of the {what} is at {subject.amount(nearest)}. "
            "The bias is taken to be the same in per cent here."
        )
    return high, [comparisons[i].at(subject.level) for i in high]


def _query(subject: Subject, what: str, path: Path) -> None:
    subject.notes.append(
        f"{what} is much farther off than the others, and counts in full. Check it in {path.name}."
    )


def _advise(subject: Subject, count: int, what: str) -> None:
    if count < bias.ADVISED:
        subject.notes.append(f"The bias rests on {count} {what}; {bias.ADVISED} or more is better.")
