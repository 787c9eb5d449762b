"""REML against the textbook's formulas on whole matrices, which share no code with it."""

import numpy as np
import pytest
from scipy import optimize, stats

from labqc.rules.precision import nested_anova
from labqc.rules.precision.cells import encode
from labqc.rules.precision.crossed import crossed_components
from labqc.rules.precision.layout import degrees_of_freedom
from labqc.rules.precision.reml import reml
from tests.support.studies import example


def table(codes):
    return np.eye(codes.max() + 1)[codes]


def unbalanced(seed):
    chance = np.random.default_rng(seed)
    fixed, *terms = (encode(chance.integers(0, k, 40).tolist()) for k in (1 + seed % 3, 4, 12, 7))
    effects = (chance.normal(0, chance.choice([0, 1, 3]), 12)[codes] for codes in terms)
    return sum(effects) + fixed + chance.normal(size=40), terms, fixed


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_greatest_likelihood_with_its_information_and_means(seed):
    y, terms, fixed = unbalanced(seed)
    x, shared = table(fixed), np.array([*(table(t) @ table(t).T for t in terms), np.eye(len(y))])

    def matrices(variances):
        inverse = np.linalg.inv(np.tensordot(variances, shared, 1))
        weights = np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
        return inverse, weights, inverse - inverse @ x @ weights

    def deviance(variances):
        inverse, _, p = matrices(variances)
        return np.linalg.slogdet(x.T @ inverse @ x)[1] - np.linalg.slogdet(inverse)[1] + y @ p @ y

    best = optimize.minimize(deviance, np.ones(4), bounds=[(0, None)] * 3 + [(0.01, None)])
    fit = reml(y, terms, fixed)
    assert deviance(fit.variances) <= best.fun + 1e-8
    assert fit.variances == pytest.approx(best.x, rel=0.01, abs=0.001)
    _, weights, p = matrices(fit.variances)
    assert fit.information == pytest.approx(np.einsum("jab,kba->jk", p @ shared, p @ shared) / 2)
    assert fit.means == pytest.approx(weights @ y)
    assert fit.mean_parts == pytest.approx(weights @ shared @ weights.T)
    for codes, variance, effects in zip(terms, fit.variances, fit.effects, strict=False):
        assert effects == pytest.approx(variance * table(codes).T @ p @ y)


@pytest.mark.parametrize("seed", range(6))
def test_degrees_of_freedom_are_the_ranks_that_the_terms_add(seed):
    y, terms, fixed = unbalanced(seed)
    terms.sort(key=max)
    tables = list(map(table, [fixed, *terms]))
    ranks = [np.linalg.matrix_rank(np.hstack(tables[:end])) for end in range(1, 5)]
    assert degrees_of_freedom(terms, fixed) == np.diff([*ranks, len(y)]).tolist()


def test_a_balanced_nested_design_gives_the_analysis_of_variance():
    chance = np.random.default_rng(1)
    labs, days = np.arange(48) // 8, np.arange(48) // 2
    y = chance.normal(0, 3, 6)[labs] + chance.normal(0, 2, 24)[days] + chance.normal(size=48)
    anova, fit = nested_anova(y.tolist(), {"lab": labs, "day": days}), reml(y, [labs, days])
    assert fit.variances == pytest.approx(anova.variances)
    assert [fit.sd(i).df for i in range(3)] == pytest.approx([c.sd.df for c in anova.components])


def test_coal_sulfur_gives_the_s_big_r_of_iso_5725_2_by_reml():
    found = []
    for level in range(1, 5):
        values, labs = example("coal-sulfur.csv", "lab", level=level)
        found.append(reml(np.array(values, float), [encode(labs)]).sd().value)
    assert found == pytest.approx([0.0271, 0.0615, 0.0356, 0.0598], abs=5e-5)


def test_with_no_random_term_the_test_of_means_is_the_one_way_f_test():
    y, _, fixed = unbalanced(2)
    expected = stats.f_oneway(*(y[fixed == group] for group in range(3))).pvalue
    assert reml(y, [], fixed).p_of_equal_means() == pytest.approx(expected)


@pytest.mark.parametrize("larger", [0, 1])
def test_a_factor_that_dwarfs_the_error_leaves_the_other_components_whole(larger):
    chance = np.random.default_rng(1)
    terms = [np.arange(120) // 20, np.arange(120) // 2 % 10]
    y = sum(chance.normal(size=10)[codes] for codes in terms) + chance.normal(size=120)
    swamped = reml(y + 1000 * terms[larger], terms).variances
    assert np.delete(swamped, larger) == pytest.approx(
        np.delete(reml(y, terms).variances, larger), rel=1e-5
    )


@pytest.mark.parametrize(
    ("values", "factors", "message"),
    [
        ([1, 2, 3, 5], {"a": "1122", "b": "xxxx"}, "there is only one b"),
        ([1, 2, 3, 5], {"a": "1122", "b": "xxyy"}, "b changes only with a"),
        ([1, 2, 4], {"a": "112", "b": "xyx"}, "no results are left over for repeatability"),
        ([1, 2, 3, 4], {"a": "1122", "b": "xyxy"}, "account for all of the spread"),
        ([1, 1, 1, 1], {"a": "1122", "b": "xyxy"}, "all equal"),
    ],
)
def test_a_crossed_design_with_no_answer_is_refused_with_the_cause(values, factors, message):
    with pytest.raises(ValueError, match=message):
        crossed_components(values, factors, ["b"])
