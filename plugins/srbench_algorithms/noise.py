"""The noise that the Bayesian methods assume."""

import math

import numpy as np

from srbench import kernels

from .notation import Array

_NONE = 1e-8  # As a share of y: far above rounding, and far below any signal.
_SPARE_ROWS = 4  # With fewer, the full model's residual says too little of the noise.


def deviation(A: Array, y: Array, sigma: float | None) -> float:
    """The noise's standard deviation in one row, where `sigma` is its norm.

    If that is not given, it comes from the full model's residual. With no rows to spare for that,
    the problem is taken to have no noise.
    """
    n, m = A.shape
    if sigma is None and n >= m + _SPARE_ROWS:
        qr = kernels.factorize(A, y, warn=False)
        sigma = qr.remainder * qr.unit * math.sqrt(n / (n - qr.atoms.size))
    return max(sigma or 0.0, _NONE * float(np.hypot.reduce(np.abs(y)))) / math.sqrt(n)


def significance(m: int) -> float:
    """In standard deviations, what the best of m atoms of noise seldom reaches."""
    return math.sqrt(2 * math.log(m) + 4)
