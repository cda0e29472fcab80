import itertools

import numpy as np
import pytest

import oracle
import srbench


def hard_problem(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(2, 6)
    n, k, kind = m + rng.integers(3), rng.integers(1, m), seed % 6
    A, x = oracle.conditioned(seed, n, m, 10.0 ** rng.integers(0, 16)), np.zeros(m)
    x[:k] = rng.choice([-1, 1], k)
    if kind == 1:  # Ties and near-ties among orthogonal columns, where the bound is tight.
        A, x[k] = (
            oracle.conditioned(seed, n, m, 1),
            1 + rng.choice([0, 1e-16, 1e-15, -1e-14, 1e-12]),
        )
    elif kind == 2:
        A[:, -1] = A[:, 0] + 10.0 ** -rng.integers(4, 18) * rng.standard_normal(n)
    elif kind == 3:
        A = rng.integers(-1, 2, (n, m)).astype(float)
    elif kind == 4:
        x[0] = 10.0 ** -rng.integers(8, 20)
    y = A @ x + rng.choice([0, 0, 1e-14, 1e-8, 1e-2, 0.3]) * rng.standard_normal(n)
    return A * 10.0 ** rng.integers(-9, 10, m) if kind == 5 else A, y, k


@pytest.mark.parametrize("block", range(4))
def test_no_certificate_is_false_in_thousands_of_hard_problems(block):
    proven, intercept = 0, block == 3
    for seed in range(900 * block, 900 * (block + 1)):
        A, y, k = hard_problem(seed)
        if intercept:
            A, y = A + 1000 * (seed % 2), y + 1000
        subsets = list(itertools.combinations(range(A.shape[1]), k))
        claimed = [s for s in subsets if srbench.certify(A, y, s, intercept=intercept).optimal]
        if claimed:
            exact_rss = oracle.rational_rss(A, y, intercept)
            rss = {s: exact_rss(s) for s in subsets}
            [winner] = claimed
            assert all(rss[winner] < rss[other] for other in subsets if other != winner), seed
            proven += 1
    assert proven > 100


@pytest.mark.parametrize("is_complex", [False, True])
def test_both_margins_are_those_of_their_formulas(is_complex):
    A, e = oracle.random_system(0, 20, 6, is_complex)
    y, support = A[:, [1, 4]] @ [2, -3] + 0.05 * e, [1, 4]
    certificate, r = srbench.certify(A, y, support), oracle.residual(A, y, support)
    paper = (
        np.linalg.svd(A, compute_uv=False)[-1] / 2 * abs(oracle.fit(A, y, support)[support]).min()
    )
    sharper = min(oracle.residual(A, y, set(range(6)) - {i}) for i in support)
    assert (certificate.optimal, certificate.theorem) == (True, True)
    assert (certificate.theorem_margin, certificate.margin) == pytest.approx(
        (paper - r, sharper - r)
    )
    assert srbench.certify(A, y, [0, 1]).margin < 0


def test_br_and_lace_recover_the_support_wherever_the_premise_holds():
    for seed in range(1000):
        rng = np.random.default_rng(seed)
        m, condition = rng.integers(2, 12), 10 ** rng.uniform(0, 10)
        A, x = oracle.conditioned(seed, m + seed % 3, m, condition), np.zeros(m)
        support = np.sort(rng.choice(m, rng.integers(1, m), replace=False))
        x[support] = rng.choice([-1, 1], support.size) * rng.uniform(1, 3, support.size)
        worst = np.linalg.svd(A)[0][:, m - 1] if seed % 2 else rng.standard_normal(len(A))
        y = A @ x + 0.999 / condition / 2 * abs(x[support]).min() * worst / np.linalg.norm(worst)
        for name in ("br", "lace"):
            assert srbench.solve(A, y, support.size, name).support.tolist() == support.tolist()


def test_it_says_why_it_cannot_apply():
    A, y = oracle.random_system(0, 6, 5)
    wide, singular = srbench.certify(A[:3], y[:3], [0]), srbench.certify(A[:, [0, 1, 0]], y, [1])
    assert (wide.optimal, "wide" in wide.reason) == (False, True)
    assert (singular.optimal, "singular" in singular.reason) == (False, True)
    with pytest.raises(ValueError, match="twice"):
        srbench.certify(A, y, [1, 1])


@pytest.mark.parametrize("name", ["br", "lace"])
def test_the_certified_size_is_the_sparsest_proven_step(name):
    A = oracle.conditioned(0, 30, 20, 30)
    y = A[:, :6].sum(axis=1) + 1e-4 * np.random.default_rng(0).standard_normal(30)
    assert srbench.solve(A, y, "certified", name).support.tolist() == list(range(6))
    assert not any(srbench.certify(A, y, s.support).optimal for s in srbench.path(A, y, name, 5))


def test_it_says_plainly_when_only_the_full_model_is_certified():
    with pytest.warns(UserWarning, match="No model on the path below the full model"):
        assert srbench.solve(np.eye(4), np.ones(4), "certified").support.size == 4


def test_coherence_and_babel_are_their_definitions():
    A, _ = oracle.random_system(0, 5, 7, True)
    unit = A / np.linalg.norm(A, axis=0)
    gram = abs(unit.conj().T @ unit)
    for k in range(7):
        subsets = itertools.combinations(range(7), k)
        expected = max(gram[j, list(s)].sum() for s in subsets for j in range(7) if j not in s)
        assert srbench.babel(A, k) == pytest.approx(expected)
    assert srbench.coherence(A) == pytest.approx((gram - np.eye(7)).max())
