"""Critical differences at 95 % (ISO 5725-6, 4.2 and 5.3).

Worked in fractions and compared as squares, so that a difference on the limit is inside.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

Exact = Decimal | Fraction | int

# Table 2: the SD of a median of n results over that of their mean, in thousandths.
# fmt: off
_MEDIAN_FACTOR = (
    1000, 1000, 1160, 1092, 1197, 1135, 1214, 1160, 1223, 1176,
    1228, 1187, 1232, 1196, 1235, 1202, 1237, 1207, 1239, 1212,
)
# fmt: on


@dataclass(frozen=True, slots=True)
class Final:
    """A final result: the mean or the median of n results."""

    value: Exact
    n: int = 1
    median: bool = False

    def __post_init__(self) -> None:
        if self.n < 1:
            raise ValueError("a final result comes of at least one result")
        if self.median and self.n > len(_MEDIAN_FACTOR):
            raise ValueError(f"the standard covers medians of up to {len(_MEDIAN_FACTOR)} results")

    @property
    def weight(self) -> Fraction:
        """Its repeatability variance in units of σ_r², which is c(n)²/n."""
        c = Fraction(_MEDIAN_FACTOR[self.n - 1], 1000) if self.median else Fraction(1)
        return c * c / self.n


@dataclass(frozen=True, slots=True)
class Difference:
    clause: str
    mean: float
    """Of the final results: the common result, if two of them agree."""
    difference: float
    critical_difference: float
    agree: bool


def between_finals(a: Final, b: Final, r: Exact, big_r: Exact | None = None) -> Difference:
    """Two final results of one lab or, given the reproducibility limit R, of two labs.

    >>> two_labs = between_finals(Final(418, 2), Final(449, 2), Decimal("44.8"), 70)
    >>> round(two_labs.critical_difference, 2), two_labs.agree
    (62.42, True)
    """
    weight = (a.weight + b.weight) / 2
    square = _between_labs(r, r if big_r is None else big_r) + Fraction(r) ** 2 * weight
    if big_r is None:
        clause = "4.2.1"
    elif a.median or b.median:
        clause = "5.3.2"
    else:
        clause = "4.2.2"
    first, second = Fraction(a.value), Fraction(b.value)
    return _difference(clause, (first + second) / 2, first - second, square)


def against_reference(
    finals: Sequence[Final], reference: Exact, r: Exact, big_r: Exact
) -> Difference:
    """The mean of the final results of one or more labs, against a reference value."""
    if not (p := len(finals)):
        raise ValueError("there are no results")
    weight = sum(final.weight for final in finals) / Fraction(p)
    square = (_between_labs(r, big_r) + Fraction(r) ** 2 * weight) / (2 * p)
    mean = sum(Fraction(final.value) for final in finals) / Fraction(p)
    return _difference("4.2.3" if p == 1 else "4.2.4", mean, mean - Fraction(reference), square)


def _between_labs(r: Exact, big_r: Exact) -> Fraction:
    if not 0 < Fraction(r) <= Fraction(big_r):
        raise ValueError("repeatability must be above zero and no larger than reproducibility")
    return Fraction(big_r) ** 2 - Fraction(r) ** 2


def _difference(clause: str, mean: Fraction, difference: Fraction, square: Fraction) -> Difference:
    agree = difference**2 <= square
    return Difference(clause, float(mean), float(difference), math.sqrt(square), agree)
