"""What every peer needs around it to meet the same problem as the built-in algorithms."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_NO_HELP = 1e-10  # A correlation with the residual under this share of ‖y‖ is rounding.


def _norms(A: Array) -> Array:
    norms: Array = np.sqrt(np.einsum("ij,ij->j", A, A))
    return norms if norms.min() > 1e-140 and norms.max() < 1e140 else np.hypot.reduce(A, initial=0)


def on_unit_problem(A: Array, y: Array, k: int, solver: Callable[[Array, Array], Array]) -> Array:
    """Call `solver` on unit columns in column order and a unit y, and scale its answer back.

    The peers assume unit columns, and their stopping tolerances are absolute.
    """
    size = _norms(y.reshape(-1, 1))[0]
    if k == 0 or size == 0:
        return np.zeros(A.shape[1:] + y.shape[1:])
    norms = _norms(A)
    norms[norms == 0] = np.inf
    x: Array = (solver(np.divide(A, norms, order="F"), y / size).T * (size / norms)).T
    if np.count_nonzero(x) < k and np.abs((y - A @ x).T / size @ A / norms).max() > _NO_HELP:
        warnings.warn("It stopped short of k columns, though another would help.", stacklevel=2)
    return x
