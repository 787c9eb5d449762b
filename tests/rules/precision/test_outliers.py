import csv

import pytest

from labqc.rules.precision import critical, outliers, within_groups, within_sample
from labqc.rules.precision.cells import Cells
from tests.support.paths import public
from tests.support.studies import example

QUIET = [10.0, 10.1, 9.9, 10.05, 9.95, 10.02, 9.98, 10.08]


def single(values):
    return Cells.of(values, [str(i) for i in range(len(values))])


@pytest.mark.parametrize(
    ("function", "size", "printed"),
    [
        (critical.grubbs, (9,), (2.215, 2.387)),
        (critical.grubbs, (17,), (2.620, 2.894)),
        (critical.mandel_h, (8,), (1.749, 2.065)),
        (critical.mandel_k, (8, 2), (1.669, 1.964)),
        (critical.cochran, (4, 2), (0.768, 0.864)),
    ],
)
def test_critical_values_are_those_of_the_tables(function, size, printed):
    assert (round(function(*size, 0.05), 3), round(function(*size, 0.01), 3)) == printed


def test_double_grubbs_values_are_those_of_the_table():
    with public("reference/grubbs_double_critical.csv").open() as file:
        table = [tuple(map(float, row)) for row in list(csv.reader(file))[1:]]
    assert table == [
        (p, critical.double_grubbs(p, 0.01), critical.double_grubbs(p, 0.05)) for p in range(4, 41)
    ]


def test_two_outliers_that_mask_each_other_are_found_by_the_double_test():
    checks = outliers.screen(single([*QUIET, 12.0, 12.1]))
    assert [check.test for check in checks if check.grade == "outlier"] == ["double Grubbs high"]
    assert set(outliers.flagged(checks)) == {"8", "9"}


def test_after_a_grubbs_outlier_only_the_other_extreme_is_tested():
    checks = outliers.screen(single([*QUIET, 30.0, 8.5]))
    assert [(c.test, c.cells, c.grade) for c in checks] == [
        ("Grubbs high", ("8",), "outlier"),
        ("Grubbs low", ("9",), "outlier"),
    ]


def test_means_that_differ_only_by_rounding_are_not_tested():
    cells = Cells.of([0.1, 0.5, 0.2, 0.4, 0.3, 0.3, 0.0, 0.6], "aabbccdd")
    assert outliers.screen_means(cells) == []


def test_carbon_loses_samples_20_and_24_to_cochran():
    study = within_groups(*example("carbon.csv", "sample"))
    first, second, last = study.checks
    assert (first.cells, round(first.statistic, 3)) == (("20",), 0.722)
    assert (second.cells, round(second.statistic, 3)) == (("24",), 0.893)
    assert last.grade == "correct"
    assert round(study.sd.value, 4) == 0.0161
    assert round(study.sd_without_outliers.value, 5) == 0.00287
    assert study.enough


def test_one_sample_is_screened_by_grubbs_and_said_to_be_small():
    study = within_sample([*QUIET, 12.0])
    assert study.outliers == ("9",)
    assert study.sd_without_outliers.value == pytest.approx(within_sample(QUIET).sd.value)
    assert not study.enough


@pytest.mark.parametrize(
    ("study", "arguments", "cause"),
    [
        (within_sample, ([1.0],), "only one result"),
        (within_sample, ([0.1] * 3,), "zero variance"),
        (within_groups, ([1.0, 2.0], "ab"), "only one result"),
        (within_groups, ([0.1, 0.1, 0.1, 0.7, 0.7, 0.7], "aaabbb"), "zero variance"),
    ],
)
def test_unusable_data_is_refused_with_its_cause(study, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        study(*arguments)
