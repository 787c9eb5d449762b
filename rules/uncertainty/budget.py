"""The terms of an uncertainty, and how they add up."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

COVERAGE = 2  # k, for about 95 %


class NoFigureError(ValueError):
    """The data does not support a number. The message says what is missing."""


@dataclass(frozen=True, slots=True)
class Term:
    """One standard uncertainty of a budget."""

    name: str
    u: float


def combined(terms: Iterable[Term]) -> float:
    """
    >>> combined([Term("control", 3), Term("duplicates", 4)])
    5.0
    """
    return math.hypot(*(term.u for term in terms))


def expanded(terms: Iterable[Term]) -> float:
    return COVERAGE * combined(terms)


def require(count: int, fewest: int, what: str) -> None:
    if count < fewest:
        raise NoFigureError(f"too little data: {count} of the {fewest} {what} needed")


def rounded_up(uncertainty: float) -> str:
    """As it is quoted: two digits, and never less than it is.

    >>> [rounded_up(u) for u in (6.393, 0.0701, 0.07, 1234.0, 9.96, 0.1 + 0.2)]
    ['6.4', '0.071', '0.070', '1300', '10', '0.30']
    """
    without_noise = Decimal(f"{uncertainty:.9e}")
    return f"{Context(prec=2, rounding=ROUND_CEILING).plus(without_noise):f}"
