import itertools
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import oracle
import srbench

A, Y = oracle.random_system(0, 30, 8)


def lstsq(A, y, columns, intercept=True):
    design = np.column_stack([np.ones((len(y), int(intercept))), A[:, list(columns)]])
    coefficients = np.linalg.lstsq(design, y)[0]
    return coefficients, np.linalg.norm(y - design @ coefficients)


def sparse_data(seed=0, n=80, m=10, noise=0.3):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, m)) + 3
    return A, 5 + A[:, [1, 4, 7]] @ [2.0, -3.0, 1.5] + noise * rng.standard_normal(n)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": np.where(np.eye(30, 8, -2), np.nan, A)}, r"NaN.*A\[2, 0\]"),
        ({"y": np.append(Y[1:], np.inf)}, r"infinity.*y\[29\]"),
        ({"y": Y[1:]}, r"30 rows.*\(29,\)"),
        ({"y": Y[:, None]}, "1-D"),
        ({"A": Y}, "2-D"),
        ({"A": A[:, :0]}, "rows and columns"),
        ({"A": A.astype(str)}, "numbers"),
        ({"A": [[1, 2], [3]]}, "rectangular"),
        ({"A": scipy.sparse.csr_array(A * np.inf)}, "finite"),
        ({"A": np.ma.masked_less(A, 0)}, "masked"),
        ({"A": np.broadcast_to(1.0, (10**6, 10**6))}, "limit is 268,435,456"),
        ({"k": 9}, "from 0 to 8"),
        ({"k": -1}, "from 0 to 8"),
        ({"k": 2.5}, "integer"),
        ({"k": True}, "integer"),
        ({"k": "bick"}, "mean 'bic'"),
        ({"k": None}, "either k"),
        ({"max_residual": 1}, "either k"),
        ({"k": None, "max_residual": np.nan}, "at least 0"),
        ({"k": None, "max_residual": 1e-3}, "least residual"),
        ({"algorithm": "lase"}, "mean 'lace'"),
        ({"algorithm": "srr[s]"}, r"name\[parameter=value"),
        ({"algorithm": "lace", "normalise": True}, "mean 'normalize'"),
        ({"algorithm": "srr", "s": 0}, r"at least 1\) or 'k'"),
        ({"algorithm": "srr[s=1]", "s": 2}, "both"),
        ({"keep": [8]}, "from 0 to 7"),
        ({"keep": [1, 1]}, "twice"),
        ({"keep": [0, 1, 2]}, "3 kept"),
        ({"keep": [0], "intercept": True, "A": np.ones((30, 8))}, "Column 0 in keep"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        srbench.solve(**{"A": A, "y": Y, "k": 2} | arguments)


def test_a_plugin_cannot_change_the_callers_arrays():
    def vandal(A, y, k):
        A[:] = 0

    given = A.copy()
    with pytest.raises(ValueError, match="read-only"):
        srbench.solve(given, Y, 2, vandal)
    assert given.flags.writeable
    assert np.array_equal(given, A)


def test_a_dense_answer_is_cut_to_its_largest_effects_and_not_refitted():
    x = np.array([3.0, 2.0, 1.0])
    dense = srbench.Algorithm("dense", lambda A, y, k: x, path=lambda A, y, k: [x] * k)
    A, y = np.diag([1, 1, 10]), np.zeros(3)
    for solution in (srbench.solve(A, y, 2, dense), srbench.path(A, y, dense, 2)[1]):
        assert (solution.support.tolist(), solution.x.tolist()) == ([0, 2], [3, 0, 1])
        assert solution.residual_norm == pytest.approx(np.sqrt(9 + 100))


def third_party(A, y, k):
    return oracle.fit(A, y, oracle.exact(A, y, k))


@pytest.mark.parametrize(
    "algorithm", ["exact", srbench.Algorithm("theirs", third_party, complex=True)]
)
@pytest.mark.parametrize(("intercept", "keep"), [(True, []), (False, [5]), (True, [6, 0, 2])])
@pytest.mark.parametrize("is_complex", [False, True])
def test_intercept_and_every_kept_column_work_for_any_algorithm(
    algorithm, intercept, keep, is_complex
):
    A, y = oracle.random_system(3, 20, 8, is_complex)
    A, y = A + 4, y + 9
    rivals = [set(s) for s in itertools.combinations(range(8), 5) if set(s) >= set(keep)]
    best = sorted(min(rivals, key=lambda subset: lstsq(A, y, subset, intercept)[1]))
    solution = srbench.solve(A, y, 5, algorithm, intercept=intercept, keep=keep)
    coefficients, residual = lstsq(A, y, best, intercept)
    assert solution.support.tolist() == best
    np.testing.assert_allclose([solution.intercept] * intercept + [*solution.x[best]], coefficients)
    assert solution.residual_norm == pytest.approx(residual)


@pytest.mark.parametrize(
    "name", ["br", "lace", "naive-br", "normal-br", "fr", "omp", "srr", "exact"]
)
def test_the_subset_of_a_size_does_not_depend_on_the_other_sizes_asked_for(name):
    for max_k in (2, 5, 8):
        steps = srbench.path(A, Y, name, max_k, intercept=True)
        assert len(steps) == max_k
        for k, step in enumerate(steps, 1):
            alone = srbench.solve(A, Y, k, name, intercept=True)
            np.testing.assert_allclose([*step.x, step.intercept], [*alone.x, alone.intercept])
            assert step.residual_norm == pytest.approx(alone.residual_norm)


def test_a_nested_path_takes_one_pass():
    calls = []

    def whole(A, y, max_k):
        calls.append(max_k)
        return [oracle.fit(A, y, range(k + 1)) for k in range(max_k)]

    steps = srbench.path(A, Y, srbench.Algorithm("nested", print, path=whole), 6, keep=[7, 6])
    assert calls == [4]
    assert [step.support.size for step in steps] == [2, 3, 4, 5, 6]


@pytest.mark.parametrize(("rule", "penalty"), [("bic", np.log(80)), ("aic", 2)])
@pytest.mark.parametrize("seed", range(6))
def test_a_criterion_takes_its_least_value_on_the_path(rule, penalty, seed):
    A, y = sparse_data(seed, noise=6)
    centred = A - A.mean(axis=0), y - y.mean()
    subsets = [sorted(oracle.br(*centred, k)) for k in range(11)]
    best = min(subsets, key=lambda s: 80 * np.log(lstsq(A, y, s)[1] ** 2) + penalty * len(s))
    assert srbench.solve(A, y, rule, intercept=True).support.tolist() == best


@pytest.mark.parametrize(
    ("n", "m", "name"), [(80, 10, "br"), (50, 200, "srr"), (30, 29, "br"), (40, 60, "fr")]
)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_bic_is_neither_the_empty_nor_the_full_model(n, m, name, noise):
    solution = srbench.solve(*sparse_data(1, n, m, noise), "bic", name, intercept=True)
    assert {1, 4, 7} <= set(solution.support)
    assert solution.support.size <= (5 if noise else 3)  # Noise may earn a column or two.


@pytest.mark.parametrize("rule", ["bic", "aic"])
@pytest.mark.parametrize(
    ("n", "m", "k"),
    [
        (40, 21, 3),
        (40, 30, 3),
        (40, 38, 3),
        (40, 80, 3),
        (30, 20, 18),
        (201, 200, 60),
        (200, 400, 40),
    ],
)
def test_the_median_size_is_near_the_truth_on_crowded_data(n, m, k, rule):
    sizes = []
    for seed in range(15 if n < 100 else 3):
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((n, m))
        y = A[:, :k] @ rng.choice([-1, 1], k) + 0.2 * rng.standard_normal(n)
        sizes.append(
            srbench.solve(A, y, rule, "br" if m < n else "srr", intercept=True).support.size
        )
    assert abs(np.median(sizes) - k) <= 0.15 * k + 1


def test_bic_finds_the_two_columns_of_a_near_square_table():
    data = srbench.read_data(Path(__file__).parents[1] / "fixtures" / "near_square.csv")
    support = srbench.solve(data.A, data.y, "bic", intercept=True).support
    assert support[:2].tolist() == [0, 1]
    assert support.size <= 4


def test_backward_selection_drops_nothing_where_all_columns_are_needed():
    y = A.sum(axis=1) + 0.01 * Y
    assert srbench.solve(A, y, "bic").support.size == srbench.solve(A, y, 8).support.size == 8


def test_max_residual_takes_the_sparsest_step_within_it():
    norms = [oracle.residual(A, Y, oracle.br(A, Y, k)) for k in range(9)]
    for k, bound in enumerate(norms):
        assert srbench.solve(A, Y, max_residual=bound * (1 + 1e-9)).support.size == k


@pytest.mark.filterwarnings("ignore:Set aside")
@pytest.mark.parametrize("name", ["br", "lace", "fr", "omp", "sp", "ompr", "srr", "exact"])
@pytest.mark.parametrize(("offset", "sum_at", "term_at"), [(0, 9, 3), (1e3, 9, 3), (1e7, 3, 9)])
def test_constant_zero_and_dependent_columns_give_no_nan(name, offset, sum_at, term_at):
    A, y = sparse_data()
    A[:, 0], A[:, 2], A[:, sum_at] = 0.1, 0, A[:, term_at] + offset - A[:, 5]
    for step in srbench.path(A, y, name, intercept=True):
        assert abs(step.x).max() < 10
        assert not {0, 2} & set(step.support)
    assert {1, 4, 7} <= set(step.support)


@pytest.mark.parametrize("name", ["fr", "omp", "sp", "ompr", "srr"])
def test_a_shifted_copy_of_a_column_never_joins_it_on_wide_data(name):
    A, y = sparse_data(0, 20, 10)
    A = np.hstack([A, 1.8 * A + 1e4, 273.15 - A])
    for step in srbench.path(A, y, name, intercept=True):
        assert len(set(step.support % 10)) == step.support.size
    assert step.residual_norm == pytest.approx(lstsq(A, y, range(10))[1])


def test_set_aside_columns_are_named_by_the_callers_indices():
    A, y = sparse_data()
    A[:, 9] = A[:, 8] - A[:, 0]
    with pytest.warns(UserWarning, match=r"column 9\."):
        srbench.solve(A, y, 3, keep=[0, 1])


@pytest.mark.parametrize("name", ["fr", "omp", "srr", "exact"])
def test_a_single_row_gives_no_nan(name):
    assert srbench.solve([[1, 2, 3]], [6], 1, name).x.tolist() == [6, 0, 0]
    solution = srbench.solve([[1, 2, 3]], [6], "bic", name, intercept=True)
    assert (solution.intercept, solution.support.size) == (6, 0)


def test_omp_is_right_on_columns_that_are_not_normalized():
    solution = srbench.solve([[1, 100], [0, 100]], [3, 0], 1, "omp")
    assert solution.x.tolist() == [3, 0]


def test_large_offsets_cost_no_more_than_their_own_rounding():
    A, y = sparse_data()
    shifted = srbench.solve(A + 1e9, y + 1e9, 3, intercept=True)
    np.testing.assert_allclose(shifted.x, srbench.solve(A, y, 3, intercept=True).x, atol=1e-6)
