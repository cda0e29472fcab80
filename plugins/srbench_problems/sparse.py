from typing import Any

import numpy as np

import srbench

from .signals import Noise, Signal, Size, Sparsity, check_signal, plant, planting


@planting
def sparse(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    degree: Size = 8,
    noise: Noise = 0.0,
    signal: Signal,
) -> srbench.Problem:
    """A scipy.sparse matrix whose unit columns each have `degree` entries ± in random rows."""
    from scipy.sparse import csc_array

    n = n or m
    rows = np.empty((m, degree), np.int64)
    for at, top in enumerate(range(n - degree, n)):  # Floyd's sampling, for all columns at once.
        drawn = rng.integers(top + 1, size=m)
        rows[:, at] = np.where((rows[:, :at] == drawn[:, None]).any(axis=1), top, drawn)
    entries = rng.choice([-1.0, 1.0], m * degree) / np.sqrt(degree)
    A = csc_array((entries, np.sort(rows).ravel(), np.arange(m + 1) * degree), (n, m))
    return plant(rng, A, k, noise, signal)


def check(*, m: int, n: int | None, k: int, degree: int, **given: Any) -> None:
    check_signal(m, k, given)
    if degree > (n or m):
        raise ValueError(f"degree = {degree} is more than the {n or m} rows.")
    srbench.check_size(2 * degree, m)
