"""How `study nested` reads a table's factors: which are crossed, and what each SD is called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labqc.daemon.reports.studies.inputs.results import Results
from labqc.rules.precision.crossed import recurring
from labqc.rules.precision.review.design import Factor, listed, symbol

_FACTORS = {factor.value: factor for factor in Factor} | {
    "day": Factor.TIME,
    "date": Factor.TIME,
    "analyst": Factor.OPERATOR,
    "instrument": Factor.EQUIPMENT,
}
_LABS = frozenset({"lab", "laboratory"})
# "Lot 1" is one and the same wherever it is used, but "run 1" is only the first of its day.
_NAMED = frozenset({"operator", "analyst", "instrument", "equipment", "device", "lot"})
_COUNTED = frozenset({"day", "time", "run", "set", "calibration", "replicate"})
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True, slots=True)
class Design:
    factors: list[str]
    """Those with a component of their own."""
    crossed: list[str]
    in_residual: str | None
    """The last factor, if it has one result to a label (ISO 5725-3, 9.2)."""
    recurring: list[str]
    """Nested, although their labels recur."""

    @property
    def statements(self) -> list[str]:
        """What the reader has to know of the design, and how to change it."""
        said = []
        if self.crossed:
            said.append(
                f"Taken as crossed, by REML: {listed(self.crossed)}, whose labels recur. If they "
                "stand for something else each time, give --crossed none."
            )
        if doubtful := [name for name in self.recurring if name not in _COUNTED]:
            said.append(_nested_note(doubtful, self.crossed))
        if self.in_residual:
            said.append(f"Each {self.in_residual} has one result, so there is no s_r.")
        return said

    @property
    def notes(self) -> list[str]:
        counted = [name for name in self.recurring if name in _COUNTED]
        return [_nested_note(counted, self.crossed)] if counted else []


def design_of(level: Results, factors: Sequence[str], crossed: Sequence[str] | None) -> Design:
    """`crossed` is as the user gave it. With None, it is read from the labels."""
    labels = {name: level.labels[name] for name in factors}
    recur = recurring(labels)
    last = factors[-1]
    single = len(factors) > 1 and len(set(zip(*labels.values(), strict=True))) == len(level.values)
    if crossed is None:
        crossed = [name for name in recur if _is_crossed(level, factors, name, single)]
    crossed = [name for name in recur if name in crossed]
    in_residual = last if single and last not in crossed else None
    own = [name for name in factors if name != in_residual]
    return Design(own, crossed, in_residual, [name for name in recur if name not in crossed])


def _is_crossed(level: Results, factors: Sequence[str], name: str, single: bool) -> bool:
    """For a factor whose labels recur. Each lab has its own operators, lots and days."""
    if _LABS & set(factors[: factors.index(name)]):
        return False
    if name in _NAMED or all(map(_DATE.fullmatch, set(level.labels[name]))):
        return True
    # A table with one result for each plate and sample has an answer only if they are crossed.
    return single and name == factors[-1] and name not in _COUNTED


def _nested_note(names: list[str], crossed: list[str]) -> str:
    return (
        f"Taken as nested: {listed(names)}, whose labels recur but are read within the factors "
        f"above. If they mean the same everywhere, give --crossed {','.join([*crossed, *names])}."
    )


def sd_name(changing: Sequence[str]) -> str:
    """The standard's name for the SD under which these factors change, where it has one."""
    if not changing:
        return "s_r"
    if _LABS & set(changing):
        return "s_R"
    known = {_FACTORS.get(name) for name in changing}
    if None in known or len(known) < len(changing):
        return f"s_I({', '.join(changing)})"
    return symbol(filter(None, known))
