"""The methods that choose their own size, and the problem that compares them."""

import json

import h5py
import numpy as np
import pytest
import sklearn
from numpy.linalg import norm

import oracle
import srbench
from srbench_problems.correlated import correlated
from srbench_problems.gaussian import gaussian
from srbench_problems.hastie import hastie


def test_the_lasso_meets_its_optimality_conditions_and_relaxes_to_least_squares():
    A, y = oracle.random_system(0, 30, 12)
    x = srbench.solve(A, y, algorithm="lasso", lam=0.6).x
    pull = A.T @ (y - A @ x) / norm(A, axis=0)
    assert 0 < np.count_nonzero(x) < 12
    np.testing.assert_allclose(pull[x != 0], 0.6 * np.sign(x[x != 0]), atol=1e-4)
    assert abs(pull).max() < 0.6001
    half = srbench.solve(A, y, algorithm="relaxed-lasso", lam=0.6, blend=0.5).x
    np.testing.assert_allclose(half, (x + oracle.fit(A, y, x.nonzero()[0])) / 2)


def test_solve_tells_an_own_size_method_no_k_and_needs_a_rule_for_its_candidates():
    A, y = oracle.random_system(0, 30, 12)
    with pytest.raises(ValueError, match="chooses its own size"):
        srbench.solve(A, y, 3, "rmp")
    with pytest.raises(ValueError, match=r'several candidates.*k="cv"'):
        srbench.solve(A, y, algorithm="lasso")
    assert len(srbench.path(A, y, "lasso")) == 50
    found = srbench.solve(A, 7 + 5 * A[:, 2] + 0.1 * y, "cv", "relaxed-lasso", intercept=True)
    assert (found.x[2], found.intercept) == pytest.approx((5, 7), abs=0.1)


@pytest.mark.parametrize("is_complex", [False, True])
def test_rmp_takes_the_steps_of_its_definition(is_complex):
    def rss(atoms):
        return oracle.residual(A, y, atoms) ** 2

    deletions = 0
    for seed in range(12):
        (A, y), active = oracle.random_system(seed, 12, 20, is_complex), set()
        for _ in range(20):
            while (
                len(active) < 12
                and rss(active) - rss(new := oracle.forward_step(A, y, active)) > 0.09
            ):
                active = new
            while active and rss(new := oracle.backward_step(A, y, active)) - rss(active) < 0.09:
                active, deletions = new, deletions + 1
        assert set(srbench.solve(A, y, algorithm="rmp", threshold=0.3).support) == active
    assert deletions


@pytest.mark.parametrize("dtype", ["real", "complex"])
@pytest.mark.parametrize("name", ["sbl", "rmp", "spgl1"])
def test_with_no_k_a_sparse_signal_is_found_with_and_without_noise(name, dtype):
    for noise in (0, 0.01):
        p = gaussian(np.random.default_rng(1), n=40, m=80, k=5, noise=noise, dtype=dtype)
        found = srbench.solve(p.A, p.y, algorithm=name, sigma=noise)
        np.testing.assert_allclose(found.x, p.x, atol=2 * noise + 1e-4)
        if name == "spgl1" and noise:
            assert found.residual_norm == pytest.approx(noise, rel=1e-2)
        else:
            assert found.support.tolist() == p.x.nonzero()[0].tolist()


def test_sbl_reaches_its_reference_rate_on_correlated_matrices():
    problems = [correlated(np.random.default_rng(seed), n=64, m=128, k=24) for seed in range(16)]
    hits = [
        np.array_equal(srbench.solve(p.A, p.y, algorithm="sbl").x != 0, p.x != 0) for p in problems
    ]
    assert np.mean(hits) > 0.71 - 0.25


def test_hasties_signals_and_risk_are_their_definitions():
    expected = {
        1: [1, 0, 1, 0, 0, 1],
        2: [1, 1, 1, 0, 0, 0],
        3: [10, 5.25, 0.5, 0, 0, 0],
        5: [1, 1, 1, 0.5, 0.25, 0.125],
    }
    covariance = 0.6 ** abs(np.arange(6)[:, None] - np.arange(6))
    for kind, x in expected.items():
        p = hastie(
            np.random.default_rng(0), n=20_000, m=6, k=3, beta_type=kind, correlation=0.6, snr=3
        )
        assert p.x.tolist() == x
        np.testing.assert_allclose(p.A_test.T @ p.A_test, covariance)
        np.testing.assert_allclose(np.cov(p.A_validation.T), covariance, atol=0.05)
        assert np.var(p.y - p.A @ x) == pytest.approx(x @ covariance @ x / 3, rel=0.05)


def test_risks_and_f1_agree_with_r(suite):
    specs = ["exact[k=validation]", "fr[k=validation]", "lasso", "relaxed-lasso"]
    reference = {  # From R's glmnet 4.1 and leaps 3.1, 2,000 trials each.
        0.05: [(1.100, 0.28), (1.096, 0.28), (0.758, 0.48), (0.801, 0.46)],
        0.42: [(0.246, 0.76), (0.243, 0.77), (0.186, 0.77), (0.174, 0.85)],
        6: [(0.0105, 0.94), (0.0104, 0.94), (0.0138, 0.78), (0.0100, 0.94)],
    }
    table = srbench.run(suite(specs, 200, f"snr = {list(reference)}", "hastie"), "out.h5", jobs=1)
    for (snr, spec), rows in table.groupby(["snr", "algorithm"]):
        for column, value in zip(
            ("heldout_error", "f1"), reference[snr][specs.index(spec)], strict=True
        ):
            assert rows[column].mean() == pytest.approx(value, abs=3 * rows[column].sem())
    with h5py.File("out.h5") as file:
        [origin] = json.loads(file["catalog"][:].tobytes())["origins"].values()
    assert origin["versions"]["scikit-learn"] == sklearn.__version__


@pytest.mark.parametrize("name", ["sbl", "rmp"])
def test_with_no_sigma_the_noise_of_wide_data_is_not_taken_for_zero(name):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((60, 120))
        x = srbench.solve(A, A[:, :3].sum(axis=1) + 0.3 * rng.standard_normal(60), None, name).x
        assert np.argsort(-np.abs(x))[:3].max() == 2
        assert np.count_nonzero(x) <= (6 if name == "rmp" else 35)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((30, 60), {"max_iterations": 5}, "max_iterations"),
        ((60, 10), {"sigma": 1e-3}, "sigma"),
    ],
)
def test_spgl1_says_when_it_stops_short(shape, options, message):
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match=message):
        srbench.solve(
            rng.standard_normal(shape), rng.standard_normal(shape[0]), None, "spgl1", **options
        )


def test_spgl1_survives_its_default_limit():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((12, 12)) * np.logspace(0, -7, 12) @ rng.standard_normal((12, 24))
    with pytest.warns(UserWarning, match="10,?000"):
        assert srbench.solve(A, rng.standard_normal(12), None, "spgl1", tolerance=1e-14).x.any()


@pytest.mark.parametrize(
    "name", ["niht", "htp", "cosamp", "sp", "srr", "ompr", "swap", "tst", "sbl"]
)
def test_no_iteration_stops_short_in_silence(name):
    rng = np.random.default_rng(3)
    A = rng.standard_normal((40, 80)) + 0.5 * rng.standard_normal((40, 1))
    k = 15 if srbench.algorithms()[name].takes_k else None
    with pytest.warns(UserWarning, match="max_iterations = 1"):
        srbench.solve(A, rng.standard_normal(40), k, name, max_iterations=1)


def test_stlsq_is_its_literal_loop():
    rng = np.random.default_rng(0)
    A, y, kept = rng.standard_normal((30, 12)), rng.standard_normal(30), np.arange(12)
    for _ in range(12):
        kept = kept[np.abs(np.linalg.lstsq(A[:, kept], y)[0]) >= 0.15]
    assert 0 < kept.size < 12
    assert srbench.solve(A, y, None, "stlsq", threshold=0.15).support.tolist() == kept.tolist()
