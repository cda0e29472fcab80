from typing import Any

import numpy as np

import srbench

from .signals import Noise, Signal, Size, Sparsity, check_signal, plant, planting


@planting
def fourier(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    noise: Noise = 0.0,
    signal: Signal,
) -> srbench.Problem:
    """n random rows of the m-point Fourier matrix, at unit columns. Complex."""
    n = n or m
    rows = np.sort(rng.choice(m, n, replace=False))
    A = np.exp(-2j * np.pi / m * (np.outer(rows, np.arange(m)) % m)) / np.sqrt(n)
    return plant(rng, A, k, noise, signal)


def check(*, m: int, n: int | None, k: int, **given: Any) -> None:
    check_signal(m, k, given, is_complex=True)
    if (n or m) > m:
        raise ValueError(f"The Fourier matrix has only m = {m} rows, so n = {n} is too many.")
    srbench.check_size(n or m, m)
