import numpy as np

import srbench

from .signals import Coefficients, Noise, Size, Sparsity, plant


def fourier(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    noise: Noise = 0.0,
    coefficients: Coefficients = "sign",
) -> srbench.Problem:
    """n random rows of the m-point Fourier matrix, at unit columns. Complex."""
    n = n or m
    rows = np.sort(rng.choice(m, n, replace=False))
    A = np.exp(-2j * np.pi / m * (np.outer(rows, np.arange(m)) % m)) / np.sqrt(n)
    return plant(rng, A, k, noise, coefficients)


def check(*, m: int, n: int | None, **_: object) -> None:
    if (n or m) > m:
        raise ValueError(f"The Fourier matrix has only m = {m} rows, so n = {n} is too many.")
    srbench.check_size(n or m, m)
