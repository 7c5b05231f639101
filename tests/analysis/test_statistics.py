"""Tests the statistical functions against published examples, SciPy and hand calculations."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from analysis.statistics.basic import (
    TTestResult,
    friedman_test,
    holm,
    mean_interval,
    pairs_needed,
    student_t_test,
)
from analysis.statistics.contrasts import contrast

pytestmark = pytest.mark.filterwarnings("error")

# Student's sleep data (1908), as in R's `sleep`: two drugs, ten patients.
FIRST = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SECOND = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]


def paired(first, second):
    """Return the contrast of two paired samples, as one block."""
    sides = [np.array([side], float) for side in (first, second)]
    return contrast(*sides, np.zeros(len(first)), is_time=False).iloc[0]


def test_student_on_the_sleep_data():
    result = student_t_test(FIRST, SECOND)
    assert (result.t, result.p) == approx((-1.8608, 0.07919), abs=1e-4)


def test_the_interval_on_the_sleep_data():
    result = paired(FIRST, SECOND)
    assert (result.percent, result.percent_low, result.percent_high) == approx(
        (-1.58, -2.4599, -0.7001), abs=1e-4
    )
    assert (result.ties, result.effect, result.p) == (1, -1, approx(2 / 2**9))


def test_wilcoxon_on_darwins_corn():
    """The example in the documentation of scipy.stats.wilcoxon: the ranks sum to 96 and 24."""
    differences = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    result = paired(differences, np.zeros(15))
    assert (result.p, result.effect) == approx((0.041259765625, (96 - 24) / 120))


def test_few_equal_ranks_agree_with_scipy():
    differences = [1, 1, -2, 2, 3, 3, 3, -1, 5]
    assert paired(differences, np.zeros(9)).p == approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize(("count", "digits"), [(12, 0), (50, 5), (51, 5), (200, 0)])
def test_wilcoxon_and_friedman_agree_with_scipy(count, digits):
    table = np.random.default_rng(count).normal([0.5, 0, 0], 2, (count, 3)).round(digits)
    assert paired(table[:, 0], np.zeros(count)).p == approx(stats.wilcoxon(table[:, 0]).pvalue)
    assert friedman_test(table).p == approx(stats.friedmanchisquare(*table.T).pvalue)


def test_an_interval_over_two_blocks_is_half_of_welchs():
    """The mean of two blocks' means is half the difference of one and the other's negative."""
    welch = stats.ttest_ind(FIRST, -np.array(SECOND[:6]), equal_var=False).confidence_interval()
    _, low, high = mean_interval(np.array([FIRST + SECOND[:6]]), np.repeat([0, 1], [10, 6]))
    assert (2 * low[0], 2 * high[0]) == approx(tuple(welch))


def test_a_failure_outranks_any_difference_and_two_tie():
    result = paired([np.inf, np.inf, 1, 1], [1, np.inf, 1000, 2])
    assert (result.pairs, result.ties, result.effect, result.percent) == (4, 1, 0, -500)


def test_holm_by_hand():
    assert holm([0.01, 0.04, np.nan, 0.03, 0.005]) == approx(
        [0.03, 0.06, np.nan, 0.06, 0.02], nan_ok=True
    )
    assert holm([0.02, 0.01], family_size=10) == approx([0.18, 0.1])
    assert [pairs_needed(family) for family in (1, 2, 435)] == [6, 7, 15]


def test_friedman_by_hand():
    """Rank sums of 5, 8 and 11 over four rows: 12 / 48 * 210 - 48 = 4.5, with p = exp(-2.25)."""
    result = friedman_test([[1, 2, 3], [10, 20, 30], [5, 4, 6], [7, 9, 8]])
    assert result.mean_ranks == [1.25, 2, 2.75]
    assert (result.statistic, result.p) == approx((4.5, np.exp(-2.25)))


def test_degenerate_samples_have_stated_outcomes():
    flat, noisy = np.full(8, 803.5432), 803.5432 + 1e-9 * np.arange(8)
    assert student_t_test(flat, noisy) == TTestResult(0, 1, "all equal")
    assert student_t_test(flat, flat + 1) == TTestResult(None, 0, "no variance")
    assert (
        student_t_test([1], FIRST)
        == student_t_test([], [])
        == TTestResult(None, None, "too few runs")
    )
    assert student_t_test(FIRST, FIRST) == TTestResult(0, 1)
    assert student_t_test(FIRST[:4], SECOND).p == approx(stats.ttest_ind(FIRST[:4], SECOND).pvalue)
    assert student_t_test(flat, SECOND).p < 1e-9

    same = paired(flat, noisy)
    assert (same.ties, same.percent, same.percent_low, same.effect, same.p) == (8, 0, 0, 0, 1)
    assert paired(flat, flat + 1).p == approx(2 / 2**8)
    assert paired([1], [2])[["p", "percent_low"]].isna().all()
    assert paired([1, np.nan, 3], [2, 2, np.nan]).pairs == 1
    assert friedman_test([noisy[:3], flat[:3]]).p == 1
    assert friedman_test([[1, 2], [1, 2]]).p is None
