from typing import Any

import numpy as np

import srbench

from .signals import (
    Field,
    Noise,
    Signal,
    Size,
    Sparsity,
    check_signal,
    normal,
    plant,
    planting,
    unit_columns,
)


@planting
def correlated(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    noise: Noise = 0.0,
    dtype: Field = "real",
    signal: Signal,
) -> srbench.Problem:
    """A = G diag(1/i²) H with Gaussian G and H, at unit columns: worse conditioned as m grows."""
    n = n or m
    A = (normal(rng, (n, n), dtype) / np.arange(1, n + 1) ** 2) @ normal(rng, (n, m), dtype)
    return plant(rng, unit_columns(A), k, noise, signal)


def check(*, m: int, n: int | None, k: int, **given: Any) -> None:
    check_signal(m, k, given)
    srbench.check_size(n or m, max(n or m, m))
