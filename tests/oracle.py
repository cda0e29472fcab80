"""The algorithms as their definitions read, with a least-squares solve for every question."""

import itertools
from fractions import Fraction

import numpy as np
from numpy.linalg import norm


def fit(A, y, atoms):
    atoms, x = list(atoms), np.zeros(A.shape[1], np.result_type(A, y, float))
    if atoms:
        sizes = norm(A[:, atoms], axis=0)
        x[atoms] = np.linalg.lstsq(A[:, atoms] / sizes, y, rcond=1e-15)[0] / sizes
    return x


def residual(A, y, atoms):
    return norm(y - A @ fit(A, y, atoms))


def first_least(candidates, score, tie=1e-11):
    candidates = sorted(candidates)
    scores = np.array([score(i) for i in candidates])
    return candidates[np.argmax(scores <= scores.min() + tie)]


def inactive(A, active):
    return set(range(A.shape[1])) - active


def correlations(A, y, active):
    return A.conj().T @ (y - A @ fit(A, y, active)) / norm(A, axis=0)


def top(values, among, count):
    return set(sorted(sorted(among), key=lambda i: -float(f"{abs(values[i]):.11g}"))[:count])


def forward_step(A, y, active):
    return active | {first_least(inactive(A, active), lambda i: residual(A, y, active | {i}))}


def backward_step(A, y, active):
    return active - {first_least(active, lambda i: residual(A, y, active - {i}))}


def br(A, y, k, active=None):
    active = set(range(A.shape[1])) if active is None else active
    while len(active) > k:
        active = backward_step(A, y, active)
    return active


def lace(A, y, k):
    active = set(range(A.shape[1]))
    while len(active) > k:
        active = top(fit(A, y, active), active, len(active) - 1)
    return active


def fr(A, y, k, active=frozenset()):
    while len(active) < k and residual(A, y, active) > 1e-13 * norm(y):
        active = forward_step(A, y, active)
    return set(active)


def omp(A, y, k):
    active = set()
    for _ in range(k):
        active |= top(correlations(A, y, active), inactive(A, active), 1)
    return active


def two_stage(A, y, k, replace):
    active = top(correlations(A, y, set()), range(A.shape[1]), k)
    while residual(A, y, active) > 1e-13 * norm(y):
        proposal = replace(active)
        if residual(A, y, proposal) >= residual(A, y, active) * (1 - 1e-12):
            break
        active = proposal
    return active


def srr(A, y, k, s=1):
    size = min(k + (k if s == "k" else s), *A.shape)
    return two_stage(A, y, k, lambda active: br(A, y, k, fr(A, y, size, active)))


def sp(A, y, k):
    def replace(active):
        count = min(k, min(A.shape) - k)
        union = active | top(correlations(A, y, active), inactive(A, active), count)
        return top(fit(A, y, union) * norm(A, axis=0), union, k)

    return two_stage(A, y, k, replace)


def ompr(A, y, k, s=1):
    def replace(active):
        z = fit(A, y, active) * norm(A, axis=0) + correlations(A, y, active)
        return top(z, active | top(z, inactive(A, active), s), k)

    return two_stage(A, y, k, replace)


def ranked_subsets(A, y, k):
    """Every subset of size k with its residual norm, the best first."""
    subsets = itertools.combinations(range(A.shape[1]), k)
    return sorted((residual(A, y, subset), subset) for subset in subsets)


def exact(A, y, k):
    return set(ranked_subsets(A, y, k)[0][1])


def random_system(seed, n, m, is_complex=False):
    """Correlated columns of unequal norms, and a y that no sparse x explains."""
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((n, m + 1)) + (
        1j * rng.standard_normal((n, m + 1)) if is_complex else 0
    )
    return (B[:, :m] + 0.7 * np.roll(B[:, :m], 1, axis=1)) * rng.uniform(0.3, 3, m), B[:, m]


def conditioned(seed, n, m, condition):
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.standard_normal((size, m)))[0] for size in (n, m))
    return (U * np.geomspace(1, 1 / condition, m)) @ V.T


def rational_rss(A, y, intercept=False):
    """A function from a subset to its RSS, by elimination on the Gram matrix in fractions."""
    columns = [list(map(Fraction, c)) for c in [*A.T, np.ones(len(y)), y]]
    gram = [[sum(a * b for a, b in zip(u, v, strict=True)) for v in columns] for u in columns]

    def rss(subset):
        order = [*[-2] * intercept, *subset, -1]
        M = [[gram[i][j] for j in order] for i in order]
        for p in range(len(order) - 1):
            for i in range(p + 1, len(order) if M[p][p] else 0):
                M[i] = [a - M[i][p] / M[p][p] * b for a, b in zip(M[i], M[p], strict=True)]
        return M[-1][-1]

    return rss


def hard(v, k):
    x, kept = np.zeros_like(v), np.argsort(-abs(v), kind="stable")[:k]
    x[kept] = v[kept]
    return x


def _iterate(A, y, step, count):
    """A textbook loop on unit columns, from x = 0 until y is fitted."""
    x = np.zeros(A.shape[1])
    for _ in range(count):
        x = step(x, A.T @ (y - A @ x))
        if norm(y - A @ x) < 1e-9 * norm(y):
            break
    return set(np.flatnonzero(x))


def cosamp(A, y, k, count=200):
    def step(x, proxy):
        return hard(fit(A, y, np.flatnonzero(abs(x) + abs(hard(proxy, 2 * k)))), k)

    return _iterate(A, y, step, count)


def htp(A, y, k, count=200):
    return _iterate(A, y, lambda x, g: fit(A, y, np.flatnonzero(hard(x + g, k))), count)


def niht(A, y, k, count=1000, c=0.01, kappa=2):
    def step(x, g):
        on = (x if x.any() else hard(g, k)) != 0
        mu = (norm(g[on]) / max(norm(A[:, on] @ g[on]), 1e-300)) ** 2
        new = hard(x + mu * g, k)
        if not np.array_equal(new != 0, on):
            while mu * norm(A @ (new - x)) ** 2 > (1 - c) * norm(new - x) ** 2:
                mu /= kappa * (1 - c)
                new = hard(x + mu * g, k)
        return new

    return _iterate(A, y, step, count)


def foba(A, y, k, nu=0.5):
    """Zhang's loop, run on until y is fitted or 5k atoms are in, and its best set of at most k."""
    active, gains, path = set(), {}, []
    while len(active) < min(5 * k, *A.shape) and (before := residual(A, y, active)) > 1e-9:
        active = forward_step(A, y, active)
        gains[len(active)] = before**2 - residual(A, y, active) ** 2
        path.append(active)
        while len(active) > 1:
            fewer = backward_step(A, y, active)
            if residual(A, y, fewer) ** 2 - residual(A, y, active) ** 2 >= nu * gains[len(active)]:
                break
            path.append(active := fewer)
    return min((s for s in path if len(s) <= k), key=lambda s: residual(A, y, s))
