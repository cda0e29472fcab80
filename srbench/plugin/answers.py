"""What must come out of an algorithm, and the one vector that stands for it."""

import cmath
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import kernels
from ..errors import BadOutput, InputError
from ..kernels.arrays import norm
from ..kernels.operators import Operator
from .inputs import first_bad, numeric
from .model import Array, Result, Solution


def checked_output(
    returned: Any, A: Any, y: Array, several: bool = False
) -> tuple[Array, Mapping[str, float]]:
    """The m finite coefficients that an algorithm returned, and the numbers that it recorded.

    With `several`, they come as an m by c array of one candidate or more.
    """
    info: Mapping[str, float] = {}
    usual = type(returned) is np.ndarray and not several and returned.dtype is y.dtype
    if usual and returned.shape == A.shape[1:] and cmath.isfinite(np.vdot(returned, returned)):
        return returned.copy(), info
    if isinstance(returned, (Result, Solution)):
        returned, info = returned.x, returned.info
        for name, value in info.items():
            if not isinstance(value, numbers.Real | np.bool_) or not name.isidentifier():
                raise BadOutput(f"Result takes real numbers by name; got {name}={value!r}.")
    m = A.shape[1]
    try:
        x = numeric(returned, "x")
    except InputError:
        raise BadOutput(
            f"The algorithm returned {type(returned).__name__}. Return an array of m coefficients."
        ) from None
    if several and x.ndim == 2 and len(x) == m and x.size:
        pass
    elif x.shape == (m,):
        x = x[:, None] if several else x
    else:
        raise BadOutput(
            f"The algorithm returned the wrong shape, {x.shape}. Return all {m} coefficients, "
            f"in shape ({m},), with zeros outside the support."
            + f" Several candidates go side by side, in shape ({m}, c)."
            * several
        )
    if x.dtype.kind == "c" and y.dtype.kind != "c":
        if x.imag.any():
            raise BadOutput("The algorithm returned complex coefficients for a real problem.")
        x = x.real
    x = x.astype(y.dtype)
    if first_bad(x) is not None:
        raise BadOutput("The algorithm returned NaN or infinity. Return finite coefficients.")
    return x, info


def cut(x: Array, A: Array, k: int) -> Array:
    """x with only its k largest entries by |x_i| ‖a_i‖. It is x itself if it has no more."""
    if np.count_nonzero(x) <= k:
        return x
    support, kept = x.nonzero()[0], np.zeros_like(x)
    size = np.abs(x[support]) * kernels.column_norms(A)[support]
    largest = support[np.argsort(-size, kind="stable")[:k]]
    kept[largest] = x[largest]
    return kept


def solution_of(x: Array, info: Mapping[str, float], A: Array, y: Array, k: int | None) -> Solution:
    """An answer cut to k, if there is one, and never refitted. Its residual is computed here."""
    support, lost = x.nonzero()[0], 0
    if k is not None and support.size > k:
        x, lost = cut(x, A, k), support.size - k
        support = x.nonzero()[0]
    if type(A) is not np.ndarray:
        fitted = Operator.of(A) @ x
    elif A.size > 2**16 and support.size * 16 < x.size:
        fitted = A[:, support] @ x[support]
    else:
        fitted = A.dot(x)
    return Solution(support, x, norm(y - fitted), 0.0, info, lost)


def score(returned: Any, A: Array, y: Array, k: int) -> Solution:
    return solution_of(*checked_output(returned, A, y), A, y, k)


def residual_norms(A: Array, y: Array, X: Array) -> Array:
    """‖y - Ax‖ for each column x of X. By bands of rows, so that n by c is never held."""
    if type(A) is not np.ndarray:
        return np.array([norm(y - Operator.of(A) @ x) for x in X.T])
    used = np.flatnonzero(X.any(axis=1))
    X, unit, squares = X[used], norm(y) or 1.0, np.zeros(X.shape[1])
    for start in range(0, len(y), 2048):
        band = A[start : start + 2048]
        r = ((band if used.size == A.shape[1] else band[:, used]) @ X) - y[
            start : start + 2048, None
        ]
        r /= unit
        squares += np.einsum("ij,ij->j", r.conj(), r).real
    return np.sqrt(squares) * unit


def first_least(errors: Array) -> int:
    """Of errors that differ by rounding alone the first wins, which on a path is the sparsest."""
    return int(np.argmax(errors <= np.nanmin(errors) * (1 + 1e-12)))
