"""Which results share a state of which factor: the terms of a model, and what they can tell apart.

Nested, crossed and unbalanced designs differ only in these terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from labqc.rules.precision.cells import Codes, Floats

# The work grows with the cube of the states of all terms but the finest, and in step with that one.
MOST_STATES = 1500
_MOST_COUNTS = 10_000_000
# A term with fewer degrees of freedom of its own is all but the same as the one before it.
_FEWEST_DF = 5


class TooLargeError(ValueError):
    """The design has too many states to be fitted in reasonable time."""


@dataclass(frozen=True, slots=True)
class Term:
    """A source of variance. It has several names if they cannot be told apart."""

    names: tuple[str, ...]
    codes: Codes  # the state of each result, numbered as by `encode`
    df: int = 0

    @property
    def states(self) -> int:
        return states(self.codes)


def states(codes: Codes) -> int:
    return int(codes.max()) + 1


def inside(inner: Codes, outer: Codes) -> bool:
    """Whether each state of one factor is met with a single state of the other."""
    met = np.empty(states(inner), np.intp)
    met[inner] = outer
    return bool((met[inner] == outer).all())


def counts_between(rows: Codes, columns: Sequence[Codes]) -> Floats:
    """How many results each state of one factor shares with each state of several others."""
    height, tables = states(rows), []
    for codes in columns:
        width = states(codes)
        counts = np.bincount(rows * width + codes, minlength=height * width)
        tables.append(counts.reshape(height, width))
    return np.hstack(tables, dtype=np.float64)


def check_size(terms: Sequence[Codes], most: int = MOST_STATES) -> None:
    *others, finest = sorted(map(states, terms))
    if sum(others) > most or sum(others) * finest > _MOST_COUNTS:
        raise TooLargeError(f"its factors have {sum(others) + finest:,} states, too many for REML")


def degrees_of_freedom(terms: Sequence[Codes], fixed: Codes, most: int = MOST_STATES) -> list[int]:
    """What each term adds to `fixed` and to those before it, and then what is left for the error.

    The terms run from the fewest states to the most. If all of these numbers are above zero,
    every variance can be estimated.

    >>> days, operators = np.array([0, 0, 1, 1, 2, 2]), np.array([0, 1, 0, 1, 0, 1])
    >>> degrees_of_freedom([operators, days], np.zeros(6, int))
    [1, 2, 2]
    """
    ranks = [states(fixed)]
    if terms:
        check_size([fixed, *terms], most)
        *others, finest = fixed, *terms
        shared = np.vstack([counts_between(codes, others) for codes in others])
        with_finest = counts_between(finest, others)
        within_finest = shared - with_finest.T @ (with_finest / np.bincount(finest)[:, None])

        def rank(matrix: Floats) -> int:
            return int((np.linalg.eigvalsh(matrix) > 1e-12 * len(fixed)).sum())

        ends = np.cumsum([states(codes) for codes in others])
        ranks += [rank(shared[:end, :end]) for end in ends[1:]]
        ranks.append(states(finest) + rank(within_finest))
    return [after - before for before, after in pairwise([*ranks, len(fixed)])]


def separable(terms: Sequence[Term], fixed: Codes, most: int = MOST_STATES) -> list[Term]:
    """The terms from the coarsest to the finest, joined where the data cannot tell them apart.

    One of them must be the error, with a state for each result. It comes last.
    """
    kept: list[Term] = []
    for term in sorted(terms, key=lambda term: term.states):
        same = [i for i, other in enumerate(kept) if np.array_equal(other.codes, term.codes)]
        if same:
            kept[same[0]] = _joined(kept[same[0]], term)
        else:
            kept.append(term)
    while True:
        dfs = degrees_of_freedom([term.codes for term in kept[:-1]], fixed, most)
        thin = [i for i in range(1, len(kept)) if not dfs[i] or dfs[i] < _FEWEST_DF <= dfs[i - 1]]
        if not thin:
            return [replace(term, df=df) for term, df in zip(kept, dfs, strict=True)]
        i = thin[0]
        kept[i - 1 : i + 1] = [_joined(kept[i - 1], kept[i])]


def _joined(coarser: Term, finer: Term) -> Term:
    return Term((*coarser.names, *finer.names), finer.codes)
