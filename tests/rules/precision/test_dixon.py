import math

import numpy as np
import pytest

from labqc.rules.precision.cells import Cells
from labqc.rules.precision.dixon import critical_value, dixon


@pytest.mark.parametrize("alpha", [0.05, 0.01])
def test_three_means_have_a_closed_form(alpha):
    angle = math.pi / 3 * (1 / 2 - alpha / 2)
    assert critical_value(3, alpha) == pytest.approx(0.5 + math.sqrt(0.75) * math.tan(angle), 1e-6)


@pytest.mark.parametrize(
    ("p", "neighbour", "ignored"),
    [(7, 1, 0), (8, 1, 1), (10, 1, 1), (11, 2, 1), (13, 2, 1), (14, 2, 2), (30, 2, 2)],
)
def test_normal_means_pass_the_critical_values_as_often_as_stated(p, neighbour, ignored):
    x = np.sort(np.random.default_rng(p).normal(size=(50_000, p)))
    ratios = (x[:, -1] - x[:, -1 - neighbour]) / (x[:, -1] - x[:, ignored])
    for alpha in (0.05, 0.01):
        error = math.sqrt(alpha / 2 / len(x))
        assert (ratios > critical_value(p, alpha)).mean() == pytest.approx(alpha / 2, abs=4 * error)
    names = [str(i) for i in range(p)]
    high, _ = dixon(Cells.of(x[0].tolist(), names))
    _, low = dixon(Cells.of((-x[0]).tolist(), names))
    assert [high.statistic, low.statistic] == pytest.approx([ratios[0]] * 2)
    assert high.cells == low.cells == (names[-1],)


def test_there_is_no_test_without_a_range():
    assert dixon(Cells.of([1.0, 2.0], "ab")) == dixon(Cells.of([1.0] * 3, "abc")) == []
    [check] = dixon(Cells.of([1.0] * 7 + [2.0], "abcdefgh"))
    assert check.test == "Dixon high"
