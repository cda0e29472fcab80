"""The noise that the Bayesian methods assume."""

import math
import warnings
from collections.abc import Callable

import numpy as np

import srbench
from srbench import kernels

from .notation import Array

_NONE = 1e-8  # As a share of y: far above rounding, and far below any signal.
_SPARE_ROWS = 16  # With fewer, the full model's residual says too little of the noise.


def _by_a_sparse_model(A: Array, y: Array, atoms: Array) -> float:
    """The norm of the noise, from the subset of `atoms` that extended BIC picks.

    The subsets are those of backward regression.
    """
    n, m = A.shape
    active, least, noise = kernels.ActiveSet(A, y, capacity=n - 1), math.inf, 0.0
    floor = _NONE * active.residual_norm
    active.add_columns(atoms)
    for k in range(active.size, -1, -1):
        residual = max(active.residual_norm, floor)
        subsets = 2 * math.log(math.comb(m, min(k, m // 2))) * n / (n - k)
        if (value := 2 * n * math.log(residual) + k * math.log(n) + subsets) < least:
            least, noise = value, active.residual_norm * math.sqrt(n / (n - k))
        active.backward()
    return noise


def with_noise(
    fit: Callable[[float], srbench.Result], A: Array, y: Array, sigma: float | None
) -> srbench.Result:
    """`fit` at the noise's standard deviation in one row, where `sigma` is its norm.

    If that is not given, it comes from the full model's residual. With no rows to spare for that,
    it comes from the sparse model within a first fit that assumes no noise.
    """
    (n, m), none = A.shape, _NONE * float(np.hypot.reduce(np.abs(y)))
    if sigma is None and n >= m + _SPARE_ROWS:
        qr = kernels.factorize(A, y, warn=False)
        sigma = qr.remainder * qr.unit * math.sqrt(n / (n - qr.atoms.size))
    if sigma is None and none > 0:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            first = fit(none / math.sqrt(n))
        sizes = np.abs(first.x) * kernels.column_norms(A)
        atoms = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        if n == 1 or (sigma := _by_a_sparse_model(A, y, atoms)) <= none:
            for warning in said:
                warnings.warn(warning.message, stacklevel=2)
            return first
    return fit(max(sigma or 0.0, none) / math.sqrt(n))


def significance(m: int) -> float:
    """In standard deviations, what the best of m atoms of noise seldom reaches."""
    return math.sqrt(2 * math.log(m) + 4)
