"""What must come out of an algorithm, and the one vector that stands for it."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import kernels
from ..errors import BadOutput, InputError
from ..kernels.arrays import norm
from .inputs import first_bad, numeric
from .model import Array, Result, Solution


def checked_output(returned: Any, A: Array) -> tuple[Array, Mapping[str, float]]:
    """The m finite coefficients that an algorithm returned, and the numbers that it recorded."""
    info: Mapping[str, float] = {}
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
    if x.shape != (m,):
        raise BadOutput(
            f"The algorithm returned the wrong shape, {x.shape}. Return all {m} coefficients, "
            f"in shape ({m},), with zeros outside the support."
        )
    if x.dtype.kind == "c" and A.dtype.kind != "c":
        if x.imag.any():
            raise BadOutput("The algorithm returned complex coefficients for a real problem.")
        x = x.real
    x = x.astype(A.dtype)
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


def solution_of(x: Array, info: Mapping[str, float], A: Array, y: Array) -> Solution:
    support = x.nonzero()[0]
    sparse = A.size > 2**16 and support.size * 16 < x.size
    return Solution(
        support, x, norm(y - (A[:, support] @ x[support] if sparse else A.dot(x))), 0.0, info
    )


def score(returned: Any, A: Array, y: Array, k: int) -> Solution:
    """An algorithm's answer, cut to k and never refitted, with its residual computed here."""
    x, info = checked_output(returned, A)
    return solution_of(cut(x, A, k), info, A, y)
