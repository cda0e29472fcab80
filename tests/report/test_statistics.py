import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from srbench.report import statistics


@given(st.integers(0, 300), st.integers(0, 300))
def test_wilson_and_mcnemar_are_scipys(hits, misses):
    if hits + misses:
        test = stats.binomtest(hits, hits + misses)
        assert statistics.wilson(hits, hits + misses)[1:] == pytest.approx(
            test.proportion_ci(method="wilson"), abs=1e-12
        )
        assert statistics.mcnemar(hits, misses) == pytest.approx(test.pvalue)


def test_holm_on_an_example_worked_by_hand():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx(
        [0.04, 0.09, 0.09, 0.025, 0.6]
    )


def _covers(name, rng):
    if name == "median":
        return statistics.median(rng.exponential(size=25)), np.log(2)
    if name == "difference":
        wins, losses, _ = rng.multinomial(80, [0.2, 0.05, 0.75])
        return statistics.paired_difference(wins, losses, 80), 0.15
    x = np.repeat(np.geomspace(1, 100, 8), 12)
    if name == "slope":
        return statistics.log_slope(x, x**1.5 * rng.lognormal(size=x.size)), 1.5
    return statistics.midpoint(x, rng.random(x.size) < special.expit(-2 * np.log(x / 7))), 7


@pytest.mark.parametrize("name", ["median", "difference", "slope", "midpoint"])
def test_an_interval_covers_the_truth_about_95_times_in_100(name):
    rng = np.random.default_rng(0)
    draws = [_covers(name, rng) for _ in range(400)]
    assert 0.91 < np.mean([found.low <= truth <= found.high for found, truth in draws]) < 0.99


def test_a_midpoint_is_found_in_a_perfect_step_and_not_invented_outside_the_data():
    x = np.repeat(np.arange(10.0), 5)
    assert statistics.midpoint(x, x < 3.5).value == pytest.approx(3.5, abs=0.05)
    assert np.isnan(statistics.midpoint(x, x >= 0).value)
