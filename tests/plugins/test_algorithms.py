from functools import partial

import numpy as np
import pytest

import oracle
import srbench
from srbench_problems.gaussian import gaussian
from srbench_problems.spectrum import spectrum

ORACLES = {
    "br": oracle.br,
    "naive-br": oracle.br,
    "normal-br": oracle.br,
    "lace": oracle.lace,
    "lace[normalize=true]": lambda A, y, k: oracle.lace(A / np.linalg.norm(A, axis=0), y, k),
    "fr": oracle.fr,
    "omp": oracle.omp,
    "sp": oracle.sp,
    "ompr": oracle.ompr,
    "ompr[s=3]": partial(oracle.ompr, s=3),
    "srr": oracle.srr,
    "srr[s=2]": partial(oracle.srr, s=2),
    "srr[s=k]": partial(oracle.srr, s="k"),
}
BACKWARD = [name for name in ORACLES if "br" in name or "lace" in name]
OURS = [
    name
    for name, entry in srbench.algorithms().items()
    if entry.function.__module__.startswith("srbench_algorithms") and entry.takes_k
]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("name", "shape"),
    [
        (a, s)
        for a in ORACLES
        for s in [(18, 11), (10, 10), (9, 16)]
        if s[0] >= s[1] or a not in BACKWARD
    ],
)
def test_the_support_and_coefficients_are_the_oracles(name, shape, is_complex):
    for seed in range(4):
        A, y = oracle.random_system(seed, *shape, is_complex)
        for k in (0, 1, 3, 6, min(shape)):
            solution, expected = srbench.solve(A, y, k, name), ORACLES[name](A, y, k)
            assert solution.support.tolist() == sorted(expected)
            np.testing.assert_allclose(solution.x, oracle.fit(A, y, expected), atol=1e-6)
            assert solution.residual_norm == pytest.approx(
                oracle.residual(A, y, expected), abs=1e-6
            )


@pytest.mark.parametrize("name", ORACLES)
def test_layout_and_dtype_change_nothing(name):
    rng = np.random.default_rng(0)
    A, y = rng.integers(-99, 99, (14, 9)), rng.integers(-99, 99, 14)
    expected = sorted(ORACLES[name](A.astype(float), y.astype(float), 4))
    strided = np.repeat(A.astype(float), 2, axis=1)[:, ::2]
    backwards = A[::-1].astype(float)[::-1]
    for form in (
        A,
        A.astype("f4"),
        A.astype(">f8"),
        np.asfortranarray(A, float),
        strided,
        backwards,
        A.tolist(),
    ):
        assert srbench.solve(form, y, 4, name).support.tolist() == expected
    assert srbench.solve(A, 1j * y, 4, name).support.tolist() == expected


@pytest.mark.parametrize("span", [1e9, 1e200])
@pytest.mark.parametrize("name", [name for name in OURS if name != "lace"])
def test_column_scale_changes_no_choice(name, span):
    A, y = oracle.random_system(1, 12, 12)
    scales = np.random.default_rng(0).permutation(np.geomspace(1 / span, span, 12))
    plain, scaled = srbench.solve(A, y, 5, name), srbench.solve(A * scales, y, 5, name)
    assert scaled.support.tolist() == plain.support.tolist()
    np.testing.assert_allclose(scaled.x * scales, plain.x, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("name", OURS)
def test_the_scale_of_y_changes_no_choice(name, scale):
    A, y = oracle.random_system(1, 12, 12)
    plain, scaled = srbench.solve(A, y, 5, name), srbench.solve(A, scale * y, 5, name)
    assert scaled.support.tolist() == plain.support.tolist()
    assert scaled.residual_norm / scale == pytest.approx(plain.residual_norm)


@pytest.mark.parametrize("condition", [1e4, 1e8, 1e12])
def test_only_normal_br_suffers_from_bad_conditioning(condition):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        U, V = (np.linalg.qr(rng.standard_normal((64, 64)))[0] for _ in range(2))
        A, x = (U * np.linspace(1, 1 / condition, 64)) @ V, np.zeros(64)
        x[rng.choice(64, 16, replace=False)] = 1
        error = {
            name: np.linalg.norm(srbench.solve(A, A @ x, 16, name).x - x) / 4 for name in BACKWARD
        }
        assert error.pop("normal-br") > 1e-20 * min(condition, 1e10) ** 2
        assert max(error.values()) < 1e-12


@pytest.mark.parametrize("name", ["fr", "omp", "sp", "ompr", "srr"])
def test_ties_go_to_the_lowest_index(name):
    assert srbench.solve(np.diag([1, 3, 0.1, 7]), np.ones(4), 2, name).support.tolist() == [0, 1]


@pytest.mark.parametrize("name", ["br", "naive-br", "normal-br", "lace"])
def test_a_tied_deletion_takes_the_lowest_index(name):
    assert srbench.solve(np.eye(4), np.ones(4), 2, name).support.tolist() == [2, 3]


@pytest.mark.parametrize("name", ["fr", "omp"])
def test_fewer_atoms_come_back_where_fewer_help(name):
    A, _ = oracle.random_system(0, 30, 10)
    assert srbench.solve(A, 2 * A[:, 4], 5, name).support.tolist() == [4]


@pytest.mark.filterwarnings("ignore:Set aside")
@pytest.mark.parametrize("name", [name for name in OURS if name != "bp"])
def test_degenerate_matrices_give_finite_fits_on_independent_columns(name):
    rng = np.random.default_rng(0)
    y, low_rank = rng.standard_normal(8), rng.standard_normal((8, 2)) @ rng.standard_normal((2, 6))
    for A in (np.zeros((8, 6)), np.ones((8, 6)), low_rank, np.tile(low_rank[:, :2], 3)):
        solution = srbench.solve(A, y, 4, name)
        assert solution.residual_norm <= np.linalg.norm(y) * (1 + 1e-12)
        assert name == "niht" or solution.support.size <= np.linalg.matrix_rank(A)
        assert not srbench.solve(A, 0 * y, 4, name).x.any()


@pytest.mark.parametrize("name", BACKWARD)
def test_backward_methods_refuse_a_wide_matrix_and_say_what_to_use(name):
    with pytest.raises(ValueError, match=r"wide.*srr or fr"):
        srbench.solve(*oracle.random_system(0, 4, 6), 2, name)


@pytest.mark.parametrize("shape", [(20, 10), (7, 11)])
def test_exact_is_the_best_subset_even_where_greedy_is_not(shape):
    beaten = 0
    for seed in range(12):
        A, y = oracle.random_system(seed, *shape)
        solution = srbench.solve(A, y, 4, "exact")
        assert solution.info["proven"]
        assert set(solution.support) == oracle.exact(A, y, 4)
        beaten += set(solution.support) != (oracle.br if shape[0] > shape[1] else oracle.srr)(
            A, y, 4
        )
    assert beaten


def test_exact_says_when_its_answer_is_unproven():
    with pytest.warns(UserWarning, match="unproven"):
        solution = srbench.solve(*oracle.random_system(0, 50, 30), 12, "exact", budget=3)
    assert not solution.info["proven"]


def _sensing(seed, is_complex=False, k=6):
    A, _ = oracle.random_system(seed, 60, 120, is_complex)
    A = np.random.default_rng(seed).permuted(A, axis=0)  # Incoherent, with unequal norms.
    x = np.zeros(120, A.dtype)
    x[np.arange(k) * 7] = 1 / np.linalg.norm(A, axis=0)[np.arange(k) * 7]
    return A, x


@pytest.mark.parametrize(
    ("name", "is_complex"),
    [("bp", False)] + [(a, c) for a in ("cosamp", "niht", "htp", "foba") for c in (False, True)],
)
def test_the_field_recovers_sparse_signals_from_wide_matrices(name, is_complex):
    for seed in range(4):
        A, x = _sensing(seed, is_complex)
        np.testing.assert_allclose(srbench.solve(A, A @ x, 6, name).x, x, atol=1e-7)


def _threshold(v, k):
    return np.where(abs(v) >= np.sort(abs(v))[-k], v, 0)


def test_htp_and_cosamp_take_their_textbook_steps():
    A, x = _sensing(0, k=17)
    y = A @ x
    A /= np.linalg.norm(A, axis=0)
    htp = cosamp = np.zeros(120)
    for steps in (1, 2):
        htp = oracle.fit(A, y, np.flatnonzero(_threshold(htp + A.T @ (y - A @ htp), 17)))
        merged = np.flatnonzero(abs(_threshold(A.T @ (y - A @ cosamp), 34)) + abs(cosamp))
        cosamp = _threshold(oracle.fit(A, y, merged), 17)
        for name, expected in (("htp", htp), ("cosamp", cosamp)):
            found = srbench.solve(A, y, 17, name, max_iterations=steps).x
            np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "m", "delta", "rho"),
    [
        ("cosamp", 100, 0.9, 0.45),
        ("cosamp", 60, 0.5, 0.36),
        ("htp", 100, 0.5, 0.38),
        ("niht", 100, 0.5, 0.3),
        ("sp", 100, 0.5, 0.36),
        ("ompr", 100, 0.5, 0.36),
        ("foba", 30, 0.5, 0.4),
    ],
)
def test_near_its_transition_a_baseline_is_as_good_as_its_papers_loop(name, m, delta, rho):
    ours = literal = 0
    for seed in range(32):
        rng = np.random.default_rng(seed)
        p = gaussian(rng, m=m, delta=delta, rho=rho, coefficients="gaussian")
        ours += set(srbench.solve(p.A, p.y, p.k, name).support) == set(p.x.nonzero()[0])
        literal += getattr(oracle, name)(p.A, p.y, p.k) == set(p.x.nonzero()[0])
    assert ours >= literal - 2 > 8


@pytest.mark.parametrize("sigma_min", [1e-8, 1e-10, 1e-13])
@pytest.mark.parametrize(("n", "decay"), [(64, "linear"), (64, "geometric"), (48, "geometric")])
def test_basis_pursuit_solves_ill_conditioned_systems(n, decay, sigma_min):
    for seed in range(4):
        p = spectrum(np.random.default_rng(seed), n=n, m=64, k=6, sigma_min=sigma_min, decay=decay)
        np.testing.assert_allclose(srbench.solve(p.A, p.y, 6, "bp").x, p.x, atol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["fr", "omp", "srr", "cosamp", "niht"])
def test_entries_near_overflow_change_no_choice_on_a_matrix_large_enough_to_screen(name):
    A = np.random.default_rng(0).standard_normal((512, 1024))
    y = A[:, :12] @ np.linspace(0.1, 1, 12)
    for intercept in (False, True):
        found = srbench.solve(
            1e305 * A, (1e305 if intercept else 1) * y, 12, name, intercept=intercept
        )
        assert found.support.tolist() == list(range(12))
    with pytest.raises(ValueError, match="Rescale"):
        srbench.solve(1e307 * A, y, 12, name)


def test_qr_updates_count_the_columns_added_and_removed():
    A, y = oracle.random_system(0, 20, 40)
    for name, each in (("srr", 2), ("sp", 2 * 5)):
        info = srbench.solve(A, y, 5, name).info
        assert info["qr_updates"] == 5 + each * info["iterations"]


def test_foba_undoes_the_decoy_that_traps_forward_regression():
    A = np.array([[1, 0, 1], [0, 1, 1], [0, 0, 0.1]])
    assert srbench.solve(A, [1, 1.1, 0], 2, "fr").support.tolist() == [1, 2]
    assert srbench.solve(A, [1, 1.1, 0], 2, "foba").support.tolist() == [0, 1]


def test_basis_pursuit_has_the_least_l1_norm_of_all_basic_solutions():
    A, y = oracle.random_system(0, 4, 9)
    A /= np.linalg.norm(A, axis=0)
    least = min(abs(oracle.fit(A, y, subset)).sum() for _, subset in oracle.ranked_subsets(A, y, 4))
    assert abs(srbench.solve(A, y, 4, "bp").x).sum() == pytest.approx(least)
    with pytest.raises(srbench.NotApplicable, match="no noise"):
        srbench.solve(*oracle.random_system(0, 9, 4), 2, "bp")


@pytest.mark.parametrize(("peer", "ours"), [("sklearn-omp", "omp"), ("spams-omp", "fr")])
def test_a_peer_that_is_the_same_algorithm_gives_the_same_answer(peer, ours):
    if reason := srbench.algorithms()[peer].unavailable:
        pytest.skip(reason)
    for seed in range(5):
        A, y = oracle.random_system(seed, 30, 50)
        np.testing.assert_allclose(srbench.solve(A, y, 8, peer).x, srbench.solve(A, y, 8, ours).x)


@pytest.mark.parametrize("name", srbench.algorithms())
def test_every_built_in_algorithm_conforms(name):
    if reason := srbench.algorithms()[name].unavailable:
        pytest.skip(reason)
    assert srbench.check(name) is None
