import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import srbench
from srbench import kernels


@given(
    st.integers(0, 999),
    st.integers(1, 12),
    st.integers(1, 8),
    st.booleans(),
    st.sampled_from(["plain", "dependent", "ill-conditioned", "no noise"]),
)
def test_from_no_start_at_all_it_matches_brute_force(seed, n, m, is_complex, kind):
    A, y = oracle.random_system(seed, n, m, is_complex)
    if kind == "dependent" and m > 2:
        A[:, 2] = A[:, 0] + A[:, 1]
    if kind == "ill-conditioned" and n >= m:
        A = oracle.conditioned(seed, n, m, 1e7)
    if kind == "no noise":
        y = A[:, :2].sum(axis=1)
    rank = np.linalg.matrix_rank(A)
    together, proven, _ = kernels.best_subsets(A, y, {k: [] for k in range(1, rank + 1)}, 10**6)
    assert proven
    for k in range(1, rank + 1):
        alone = kernels.best_subsets(A, y, {k: []}, 10**6)[0]
        best = oracle.ranked_subsets(A, y, k)[0][0]
        for subset in (together[k], alone[k]):
            assert len(subset) <= k
            assert oracle.residual(A, y, subset) == pytest.approx(best, abs=1e-7)


def test_the_bound_prunes_most_of_the_tree():
    A, y = oracle.random_system(0, 60, 24)
    _, proven, steps = kernels.best_subsets(A, y, {12: range(12)}, 10**7)
    assert proven
    assert steps < 2_704_156 / 50  # 24 choose 12


def test_a_spent_budget_is_reported_and_keeps_the_best_so_far():
    A, y = oracle.random_system(0, 60, 24)
    subsets, proven, steps = kernels.best_subsets(A, y, {12: range(12)}, 5)
    assert (proven, steps) == (False, 5)
    assert oracle.residual(A, y, subsets[12]) <= oracle.residual(A, y, range(12))


@pytest.mark.parametrize("seed", range(5))
def test_a_search_that_stops_short_has_a_true_lower_bound_that_rises(seed):
    A, y = oracle.random_system(seed, 16, 12)
    best = oracle.ranked_subsets(A, y, 5)[0][0]
    bounds = [
        kernels.search_subsets(A, y, {5: range(5)}, steps).best[5].bound
        for steps in (0, 3, 20, 10**6)
    ]
    assert oracle.residual(A, y, range(12)) <= bounds[0] <= min(bounds)
    assert max(bounds) <= best == pytest.approx(bounds[-1])


def test_a_time_limit_ends_a_hopeless_search():
    with pytest.warns(UserWarning, match="limit of 0.05 s"):
        found = srbench.solve(*oracle.random_system(0, 150, 120), 50, "exact[seconds=0.05]")
    assert 0 < found.info["residual_bound"] < found.residual_norm
