from typing import Annotated

import numpy as np

import srbench

from .signals import Coefficients, Positive, Size, Sparsity, sparse_signal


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
) -> srbench.Problem:
    """Regression: Gaussian rows with covariance correlation^|i-j|, and `held_out` more to test on.

    The noise is Gaussian, with the signal's population variance over `snr`.
    """
    n = n or m
    A = rng.standard_normal((m, n + held_out))
    for j in range(1, m):
        A[j] = correlation * A[j - 1] + np.sqrt(1 - correlation**2) * A[j]
    x = sparse_signal(rng, m, k, coefficients)
    support = np.flatnonzero(x)
    variance = x[support] @ correlation ** np.abs(support[:, None] - support) @ x[support]
    y = x @ A + np.sqrt(max(variance, 0.0) / snr) * rng.standard_normal(n + held_out)
    return srbench.Problem(A=A.T[:n], y=y[:n], k=k, x=x, A_test=A.T[n:], y_test=y[n:])


def check(*, m: int, n: int | None, held_out: int, **_: object) -> None:
    srbench.check_size((n or m) + held_out, m)
