from typing import Annotated, Any

import numpy as np

import srbench

from .signals import Array, Positive, Signal, Size, Sparsity, check_signal, planting


def correlate(variables: Array, correlation: float) -> Array:
    """Overwrite independent rows with ones whose covariance is correlation^|i-j|."""
    for j in range(1, len(variables)):
        variables[j] = correlation * variables[j - 1] + np.sqrt(1 - correlation**2) * variables[j]
    return variables


@planting
def toeplitz(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    correlation: Annotated[float, srbench.Range(-1, 1)] = 0.5,
    snr: Positive = 10.0,
    held_out: Size = 1000,
    signal: Signal,
    validation: Sparsity = 0,
) -> srbench.Problem:
    """Regression: Gaussian rows with covariance correlation^|i-j|, and `held_out` more to test on.

    The noise is Gaussian, with the signal's population variance over `snr`. `validation` rows are
    for tuning.
    """
    n = n or m
    end = n + held_out
    A = correlate(rng.standard_normal((m, end + validation)), correlation)
    x = signal.draw(rng, m, k)
    support = np.flatnonzero(x.reshape(m, -1).any(axis=1))
    covariance = correlation ** np.abs(support[:, None] - support)
    variance = np.trace(np.atleast_2d(x[support].T @ covariance @ x[support])) / signal.targets
    clean = (x.T @ A).T
    y = clean + np.sqrt(max(variance, 0.0) / snr) * rng.standard_normal(clean.shape)
    rest = (A.T[end:], y[end:]) if validation else (None, None)
    return srbench.Problem(A.T[:n], y[:n], k, x, A.T[n:end], y[n:end], *rest, **signal.kind(m))


def check(*, m: int, n: int | None, held_out: int, validation: int, k: int, **given: Any) -> None:
    check_signal(m, k, given)
    srbench.check_size((n or m) + held_out + validation, m)
