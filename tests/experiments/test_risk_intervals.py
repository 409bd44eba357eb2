import numpy as np
import pytest
from scipy import stats

from selfish_herd_mesa.experiments.risk_intervals import compute_risk_interval, estimate_coverage


def test_interval_equals_wilson_interval_if_one_animal_has_all_the_risk():
    risks = [np.array([20.0, *[0] * 19])] * 30
    actual = compute_risk_interval(np.zeros(30), risks, 1)
    expected = stats.binomtest(0, 30).proportion_ci(method="wilson")
    assert actual == pytest.approx((0, expected.low * 20, expected.high * 20), abs=1e-9)


def test_coverage_exceeds_that_of_student_interval_for_skewed_risks():
    rng = np.random.default_rng(1)
    risks = list(rng.dirichlet([0.01] * 100, 20) * 100)
    wilson_coverage, student_coverage = estimate_coverage(risks, 5)
    assert wilson_coverage >= 0.95
    assert student_coverage < 0.85


@pytest.mark.parametrize("edge_weight", [0.1, 0.5, 3, 20])
def test_coverage_holds_if_mutants_prefer_or_avoid_the_edge(edge_weight):
    rng = np.random.default_rng(2)
    is_on_edge = np.arange(100) < 8
    risks = np.where(is_on_edge, 12.0, 4 / 92)
    sort_keys = rng.exponential(size=(1000, 20, 100)) / np.where(is_on_edge, edge_weight, 1)
    mutant_means = risks[sort_keys.argsort()[..., :5]].mean(axis=-1)
    _, lower_bound, upper_bound = compute_risk_interval(mutant_means, [risks] * 20, 5)
    true_mean = mutant_means.mean()
    assert ((lower_bound <= true_mean) & (true_mean <= upper_bound)).mean() >= 0.94
    assert np.median(upper_bound - lower_bound) < 8 * mutant_means.mean(axis=1).std()


def test_repeated_strikes_on_one_animal_do_not_count_as_independent():
    rng = np.random.default_rng(3)
    strikes = list(rng.poisson(rng.dirichlet([0.05] * 40, 10) * rng.uniform(0, 60, (10, 1))))
    wilson_coverage, _ = estimate_coverage(strikes, 8)
    assert wilson_coverage >= 0.95
    strike_count = np.sum(strikes)
    permutations = rng.permuted(np.tile(strikes, (200, 1, 1)), axis=2)
    mutant_strike_counts = permutations[..., :8].sum(axis=(1, 2))
    binomial_tests = [stats.binomtest(count, strike_count, 0.2) for count in mutant_strike_counts]
    assert np.mean([test.pvalue > 0.05 for test in binomial_tests]) < 0.7


def test_runs_are_weighted_by_strikes_and_no_strikes_give_nan():
    strikes = [np.array([3, 1, 0, 0]), np.zeros(4), np.array([0, 0, 0, 1])]
    ratio, _, _ = compute_risk_interval(np.array([3, 0, 0]), strikes, 1)
    assert ratio == pytest.approx(3 / 5 * 4)
    assert np.isnan(compute_risk_interval(np.zeros(2), [np.zeros(4)] * 2, 1)).all()
