"""Results gathered into cells: those of one lab, one sample or one set."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = Sequence[Decimal] | Sequence[float]
Floats = NDArray[np.float64]
Codes = NDArray[np.intp]

# Fourth powers of deviations must stay within a float.
_LARGEST = 1e60
# Relative to the largest deviation, less than this is the rounding of floats and not spread.
_ROUNDING = 1e-14


def centre(values: Values) -> tuple[float, Floats]:
    """An offset, and the values less that offset.

    Decimals are subtracted before they become floats, so leading digits in common cost nothing.

    >>> centre([Decimal("1000000000000.1"), Decimal("1000000000000.3")])[1].tolist()
    [-0.2, 0.0]
    """
    if not len(values):
        raise ValueError("there are no results")
    try:
        # The median of a sample, because an outlier would make a poor offset.
        sample: list[Any] = sorted(values[:: max(1, len(values) // 15)])
        offset = sample[len(sample) // 2]
        deviations = np.array([float(value - offset) for value in values])
    except ArithmeticError:
        deviations = np.array([math.nan])
    if not np.abs(deviations).max() < _LARGEST or not abs(float(offset)) < _LARGEST:
        raise ValueError(f"every result must be a number between -{_LARGEST:g} and {_LARGEST:g}")
    return float(offset), deviations


def encode(labels: Sequence[Hashable]) -> Codes:
    """Number the labels from 0, in order of first appearance."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(numbers.__getitem__, labels), np.intp, len(labels))


def sum_of_squares(deviations: Floats, scale: float) -> float:
    """Exactly zero where the deviations are only the rounding of numbers as large as `scale`."""
    if np.abs(deviations).max() <= _ROUNDING * scale:
        return 0.0
    return float(np.square(deviations).sum())


@dataclass(frozen=True, slots=True)
class Cells:
    """Count, mean and variance of each cell. Means are measured from `offset`."""

    names: tuple[str, ...]
    counts: Codes
    means: Floats
    variances: Floats  # 0 for a cell of one result
    offset: float

    @classmethod
    def of(cls, values: Values, labels: Sequence[str]) -> "Cells":
        """
        >>> cells = Cells.of([1.0, 3.0, 7.0], ["a", "a", "b"])
        >>> cells.names, (cells.offset + cells.means).tolist(), cells.variances.tolist()
        (('a', 'b'), [2.0, 7.0], [2.0, 0.0])
        """
        if len(labels) != len(values):
            raise ValueError(f"there are {len(values)} results but {len(labels)} labels")
        return cls.numbered(values, encode(labels), tuple(dict.fromkeys(labels)))

    @classmethod
    def numbered(cls, values: Values, codes: Codes, names: tuple[str, ...]) -> "Cells":
        """`codes` gives the place of each result's cell among the `names`."""
        offset, x = centre(values)
        counts = np.bincount(codes)
        means = np.bincount(codes, x) / counts
        variances = np.bincount(codes, (x - means[codes]) ** 2) / np.maximum(counts - 1, 1)
        variances[variances <= (_ROUNDING * means) ** 2] = 0
        return cls(names, counts, means, variances, offset)

    def __len__(self) -> int:
        return len(self.names)

    def without(self, names: Collection[str]) -> "Cells":
        dropped = set(names)
        keep = [i for i, name in enumerate(self.names) if name not in dropped]
        return Cells(
            tuple(self.names[i] for i in keep),
            self.counts[keep],
            self.means[keep],
            self.variances[keep],
            self.offset,
        )

    def replicated(self) -> "Cells":
        """The cells that have a variance."""
        return self.without([self.names[i] for i in np.flatnonzero(self.counts < 2)])

    @property
    def usual_count(self) -> int:
        """The commonest number of results in a cell; the smaller, if two are as common."""
        tally = Counter(self.counts.tolist())
        return int(min(tally, key=lambda count: (-tally[count], count)))

    @property
    def df(self) -> int:
        return int(self.counts.sum()) - len(self)

    @property
    def pooled_variance(self) -> float:
        return float(((self.counts - 1) * self.variances).sum()) / self.df

    @property
    def mean(self) -> float:
        """Of all results."""
        return self.offset + float(np.average(self.means, weights=self.counts))

    @property
    def variance_of_means(self) -> float:
        scale = float(np.abs(self.means).max() + np.sqrt(self.variances.max()))
        return sum_of_squares(self.means - self.means.mean(), scale) / (len(self) - 1)
