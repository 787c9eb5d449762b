"""The design that routine work happened to follow: which factors changed, and how they nest."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from itertools import combinations

import numpy as np

from labqc.rules.precision.anova import subdivide
from labqc.rules.precision.cells import Cells, Codes, encode

# A stage inside days with fewer degrees of freedom has too wild a component to be shown alone.
_FEWEST_DF = 5


class Factor(StrEnum):
    """The factors of ISO 5725-3, in the order that their letters are written."""

    TIME = "time"
    CALIBRATION = "calibration"
    OPERATOR = "operator"
    EQUIPMENT = "equipment"


Conditions = dict[Factor, str | None]
"""The state of each factor. That of time is the day; None is "not stated"."""


@dataclass(frozen=True, slots=True)
class MeasuredSet:
    """The first n results of a set, each with the conditions it was measured under."""

    name: str
    values: tuple[Decimal, ...]
    conditions: tuple[Conditions, ...]
    retested: bool | None = None
    """Whether these results failed the critical range. None if they were not judged."""

    def state(self, factor: Factor) -> str | None:
        return self.conditions[0].get(factor)


@dataclass(frozen=True, slots=True)
class Design:
    changed: tuple[Factor, ...]
    stages: list[Codes]
    """From the top down, the cell of each set. In the last stage every set is its own cell."""
    sources: list[tuple[str, int]]
    """What can be estimated: a name, and how many stages in a row it covers."""
    notes: list[str]


def cells_of(sets: Sequence[MeasuredSet]) -> Cells:
    """A cell for each set, named by position because names of sets can repeat."""
    values = [value for measured in sets for value in measured.values]
    return Cells.of(values, [str(i) for i, each in enumerate(sets) for _ in each.values])


def symbol(factors: Iterable[Factor]) -> str:
    """
    >>> symbol([Factor.OPERATOR, Factor.TIME])
    's_I(TO)'
    """
    changed = set(factors)
    letters = "".join(factor[0].upper() for factor in Factor if factor in changed)
    return f"s_I({letters})" if letters else "s_I"


def changed_within(sets: Sequence[MeasuredSet], factors: Collection[Factor]) -> tuple[Factor, ...]:
    """The factors that change between the results of a set, in at least half the sets."""
    changed = []
    for factor in factors:
        varying = sum(_varies(c.get(factor) for c in each.conditions) for each in sets)
        if 2 * varying >= len(sets):
            changed.append(factor)
    return tuple(changed)


def design_of(sets: Sequence[MeasuredSet], factors: Collection[Factor]) -> Design:
    """Arrange the factors that changed between sets as stages of a nested analysis."""
    states = {
        factor: [each.state(factor) for each in sets] for factor in Factor if factor in factors
    }
    codes = {factor: encode(states[factor]) for factor in states if _varies(states[factor])}
    notes = [
        f"The {factor} is not stated for {missing} of {len(sets)} sets; they count as one {factor}."
        for factor in codes
        if (missing := states[factor].count(None))
    ]
    # A block is the factors that get one joint share, and its width is the stages it covers.
    # `cells` divides the sets by all the factors placed so far.
    stages: list[Codes] = []
    blocks: list[list[Factor]] = []
    widths: list[int] = []
    cells = np.zeros(len(sets), np.intp)
    placed: list[Factor] = []
    for factor in _from_the_top(codes):
        finer = subdivide(cells, codes[factor])
        df = int(finer.max() - cells.max())
        crossed = [other for other in placed if not _inside(codes[factor], codes[other])]
        blocks.append([factor])
        widths.append(1 if df > 0 else 0)
        if crossed:
            _join(blocks, widths, next(i for i, b in enumerate(blocks) if crossed[0] in b))
            notes.append(
                f"{_listed([*crossed, factor]).capitalize()} are crossed, not nested, "
                "so only their joint share is given."
            )
        elif not df or (Factor.TIME in placed and df < _FEWEST_DF):
            _join(blocks, widths, len(blocks) - 2)
            notes.append(
                f"{_listed([placed[-1], factor]).capitalize()} change together "
                "and cannot be told apart."
            )
        if df:
            stages.append(finer)
        cells = finer
        placed.append(factor)

    sources = [(" + ".join(block), width) for block, width in zip(blocks, widths, strict=True)]
    if df := len(sets) - 1 - int(cells.max()):
        stages.append(np.arange(len(sets)))
        if sources and df < _FEWEST_DF:
            name, width = sources.pop()
            sources.append((name, width + 1))
        else:
            sources.append(("set", 1))
    return Design(tuple(codes), stages, sources, notes)


def _varies(states: Iterable[str | None]) -> bool:
    return len(set(states) - {None}) > 1


def _inside(inner: Codes, outer: Codes) -> bool:
    """Whether each state of one factor is met with a single state of the other."""
    return bool(subdivide(inner, outer).max() == inner.max())


def _from_the_top(codes: dict[Factor, Codes]) -> list[Factor]:
    """A factor comes before those nested in it. Of crossed ones, that with more states is first.

    Taking days inside two operators who both work every day would count each day twice.
    """
    above: dict[Factor, set[Factor]] = {factor: set() for factor in codes}
    for outer, inner in combinations(sorted(codes, key=lambda f: codes[f].max()), 2):
        if _inside(codes[inner], codes[outer]):
            above[inner].add(outer)
    order: list[Factor] = []
    while free := [f for f in codes if f not in order and above[f].issubset(order)]:
        order.append(max(free, key=lambda factor: codes[factor].max()))
    return order


def _join(blocks: list[list[Factor]], widths: list[int], start: int) -> None:
    blocks[start:] = [[factor for block in blocks[start:] for factor in block]]
    widths[start:] = [sum(widths[start:])]


def _listed(factors: list[Factor]) -> str:
    return f"{', '.join(factors[:-1])} and {factors[-1]}"
