"""Each lab's repeatability, where its results come of several days or sets."""

from collections.abc import Hashable, Sequence

import numpy as np

from labqc.rules.precision.cells import Cells, Values, encode


def pooled_by_lab(values: Values, labs: Sequence[str], sets: Sequence[Hashable]) -> Cells:
    """Cells whose variance is pooled within each lab's sets, and whose count is its degrees of
    freedom plus one. So every test of cell variances can take them.

    >>> cells = pooled_by_lab([1.0, 3.0, 10.0, 14.0, 7.0], "aaaab", [1, 1, 2, 2, 1])
    >>> cells.counts.tolist(), cells.variances.tolist()
    ([3, 1], [5.0, 0.0])
    """
    whole = Cells.of(values, labs)
    set_codes = encode(list(zip(labs, sets, strict=True)))
    by_set = Cells.of(values, [str(code) for code in set_codes])
    lab_of_set = np.zeros(len(by_set), np.intp)
    lab_of_set[set_codes] = encode(labs)
    dfs = np.bincount(lab_of_set, by_set.counts - 1).astype(np.intp)
    squares = np.bincount(lab_of_set, (by_set.counts - 1) * by_set.variances)
    return Cells(whole.names, dfs + 1, whole.means, squares / np.maximum(dfs, 1), whole.offset)
