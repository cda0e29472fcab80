import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import norm
from scipy.optimize import linprog, nnls

import srbench
import structured
from srbench_problems.spectrum import spectrum
from structured import Literal, problem

STEPWISE = ["br", "fr", "omp", "sp", "srr", "swap"]
ALL = [*STEPWISE, "exact"]
KINDS = ["uneven", "single", "dependent within", "nearly dependent within", "wild scales"]


def chosen(solution, labels):
    return set((solution.support if labels is None else labels[solution.support]).tolist())


def solved(A, y, k, name, labels, **options):
    return srbench.solve(A, y, k, name, groups=labels, joint=y.ndim == 2, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ALL)
def test_each_method_picks_the_groups_that_its_literal_loop_does(name, kind, is_complex):
    for seed in range(6):
        targets, k = (3 if kind == "single" else 0, 2, 5)[seed % 3], 2 + seed % 3
        A, y, labels = problem(seed, targets=targets, is_complex=is_complex, kind=kind)
        literal, found = Literal(A, y, labels), solved(A, y, k, name, labels)
        assert chosen(found, labels) == getattr(literal, name)(k)
        assert found.x.shape == A.shape[1:] + y.shape[1:]
        assert found.residual_norm**2 == pytest.approx(literal.rss(chosen(found, labels)))


@pytest.mark.parametrize("name", ALL[1:])
def test_on_wide_data_and_with_groups_that_share_columns_the_fit_is_still_least_squares(name):
    for seed in range(8):
        A, y, labels = problem(seed, n=16, groups=14, targets=2)
        A[:, labels == 5] = (
            A[:, [np.argmax(labels == 0)]] + (seed % 2) * A[:, [np.argmax(labels == 1)]]
        )
        literal, found = Literal(A, y, labels), solved(A, y, 3, name, labels)
        assert len(chosen(found, labels)) <= 3
        assert found.residual_norm**2 == pytest.approx(literal.rss(chosen(found, labels)))
        if name != "sp":
            assert found.residual_norm**2 == pytest.approx(literal.rss(getattr(literal, name)(3)))


@pytest.mark.parametrize("dtype", ["real", "complex"])
@pytest.mark.parametrize("decay", ["linear", "geometric"])
@pytest.mark.parametrize("name", ["br", "exact"])
def test_groups_and_targets_are_recovered_at_condition_1e12(name, decay, dtype):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        A = spectrum(rng, m=36, k=1, sigma_min=1e-12, decay=decay, dtype=dtype).A
        labels = rng.permutation(36) // 3
        X = rng.choice([-1.0, 1.0], (36, 2)) * (labels < 3)[:, None]
        np.testing.assert_allclose(solved(A, A @ X, 3, name, labels).x, X, atol=1e-7)


@pytest.mark.parametrize("name", ALL)
def test_groups_of_one_column_and_one_target_give_the_plain_answer(name):
    A, y, _ = problem(0, groups=14, kind="single")
    plain = srbench.solve(A, y, 4, name).x
    np.testing.assert_array_equal(solved(A, y, 4, name, np.arange(14)[::-1]).x, plain)
    np.testing.assert_allclose(solved(A, y[:, None], 4, name, None).x[:, 0], plain)


@pytest.mark.parametrize("name", ALL)
def test_a_path_of_groups_has_each_size_as_solve_gives_it(name):
    A, Y, labels = problem(1, targets=2, kind="dependent within")
    steps = srbench.path(A, Y, name, groups=labels, joint=True)
    assert len(steps) == 8
    for k, step in enumerate(steps, 1):
        assert step.residual_norm == pytest.approx(solved(A, Y, k, name, labels).residual_norm)


@pytest.mark.parametrize("name", STEPWISE[1:])
def test_a_sparse_matrix_gives_the_groups_that_the_dense_one_does(name):
    A, Y, labels = problem(2, targets=2, kind="dependent within")
    found = solved(scipy.sparse.csr_array(A), Y, 3, name, labels)
    np.testing.assert_allclose(found.x, solved(A, Y, 3, name, labels).x)


@pytest.mark.filterwarnings("ignore:Set aside")
@pytest.mark.parametrize("name", ALL)
def test_degenerate_groups_give_no_nan_and_no_crash(name):
    A, y, labels = problem(3)
    assert not solved(A, 0 * y, 2, name, labels).x.any()
    assert not solved(0 * A, y, 2, name, labels).x.any()
    A[:, labels == 1] = 0
    assert chosen(solved(A, y, 8, name, labels), labels) == set(range(8)) - {1}


def planted(seed, n, m, k=8, noise=0.3):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, m)) + 0.5 * rng.standard_normal((n, 1))
    y = A[:, :k] @ rng.uniform(0.2, 2, k) + noise * rng.standard_normal(n)
    return A * 10.0 ** rng.integers(-8, 8, m), y


@pytest.mark.parametrize("shape", [(40, 20), (20, 50)])
@pytest.mark.parametrize("name", ["br", "fr", "omp"])
def test_each_non_negative_method_is_its_literal_loop_at_every_size(name, shape):
    for seed in range(8):
        A, y = planted(seed, *shape)
        steps = srbench.path(A, y, name, 14, nonnegative=True)
        for k in (2, 6, 10, 14):
            expected = structured.nonnegative(name, A, y, k)
            np.testing.assert_allclose(
                srbench.solve(A, y, k, name, nonnegative=True).x, expected, 1e-6
            )
            np.testing.assert_allclose(steps[k - 1].x, expected, 1e-6)


def test_nnls_bp_and_the_lasso_meet_their_own_definitions_with_x_at_least_0():
    A, y = planted(0, 20, 50)
    norms = norm(A, axis=0)
    unit = A / norms
    np.testing.assert_allclose(
        srbench.solve(A, y, None, "nnls").x * norms, nnls(unit, y)[0], atol=1e-9
    )
    for lam in (0.1, 3.0):
        x = srbench.solve(A, y, None, "lasso", lam=lam, nonnegative=True).x
        pull = unit.T @ (y - A @ x)
        assert x.min() == 0
        assert pull.max() == pytest.approx(lam) == pull[x > 0].min()
    y = unit[:, :12].sum(axis=1)
    x = srbench.solve(A, y, 20, "bp", nonnegative=True).x
    assert x @ norms == pytest.approx(linprog(np.ones(50), A_eq=unit, b_eq=y).fun)
    assert x.min() == 0
    with pytest.raises(srbench.NotApplicable, match="x ≥ 0"):
        srbench.solve(np.eye(3), -np.ones(3), 2, "bp", nonnegative=True)


@pytest.mark.parametrize("name", ["spams-somp", "sklearn-multitask-lasso", "abess"])
def test_a_peer_recovers_an_easy_structured_signal_and_somp_is_fr(name):
    if why := srbench.algorithms()[name].unavailable:
        pytest.skip(why)
    rng = np.random.default_rng(0)
    A, X = rng.standard_normal((60, 24)) * np.logspace(-2, 2, 24), np.zeros((24, 3))
    groups, support = np.arange(24) % 8, [1, 6, 9, 14, 17, 22]
    X[support] = rng.uniform(1, 2, (6, 3)) / np.logspace(-2, 2, 24)[support, None]
    if name == "abess":
        found = srbench.solve(A, A @ X[:, 0], 2, name, groups=groups)
    else:
        found = srbench.solve(A, A @ X, 6, name, joint=True)
    np.testing.assert_allclose(found.x.reshape(24, -1)[:, 0], X[:, 0], rtol=1e-5)
    if name == "spams-somp":
        Y = rng.standard_normal((60, 3))
        theirs, ours = (srbench.solve(A, Y, 9, each, joint=True).support for each in (name, "fr"))
        assert theirs.tolist() == ours.tolist()
