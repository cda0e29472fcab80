from typing import Annotated

import numpy as np

import srbench

from .signals import Array, Coefficients, Positive, Size, Sparsity, sparse_signal


def correlate(variables: Array, correlation: float) -> Array:
    """Overwrite independent rows with ones whose covariance is correlation^|i-j|."""
    for j in range(1, len(variables)):
        variables[j] = correlation * variables[j - 1] + np.sqrt(1 - correlation**2) * variables[j]
    return variables


def toeplitz(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    correlation: Annotated[float, srbench.Range(-1, 1)] = 0.5,
    snr: Positive = 10.0,
    held_out: Size = 1000,
    coefficients: Coefficients = "sign",
    validation: Sparsity = 0,
) -> srbench.Problem:
    """Regression: Gaussian rows with covariance correlation^|i-j|, and `held_out` more to test on.

    The noise is Gaussian, with the signal's population variance over `snr`. `validation` rows are
    for tuning.
    """
    n = n or m
    end = n + held_out
    A = correlate(rng.standard_normal((m, end + validation)), correlation)
    x = sparse_signal(rng, m, k, coefficients)
    support = np.flatnonzero(x)
    variance = x[support] @ correlation ** np.abs(support[:, None] - support) @ x[support]
    y = x @ A + np.sqrt(max(variance, 0.0) / snr) * rng.standard_normal(end + validation)
    rest = (A.T[end:], y[end:]) if validation else (None, None)
    return srbench.Problem(A.T[:n], y[:n], k, x, A.T[n:end], y[n:end], *rest)


def check(*, m: int, n: int | None, held_out: int, validation: int, **_: object) -> None:
    srbench.check_size((n or m) + held_out + validation, m)
