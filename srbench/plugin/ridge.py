"""A ridge as further rows of a plain problem, for an algorithm that knows nothing of it."""

import math
from typing import Any

import numpy as np

from ..errors import InputError, NotApplicable
from ..kernels.operators import Operator
from .inputs import check_size, read_only
from .model import Array
from .question import Question


def _as_operator(A: Any, diagonal: Array, norms: Array) -> Any:
    from scipy.sparse.linalg import LinearOperator

    (n, m), is_dense = A.shape, type(A) is np.ndarray
    A = A if is_dense else Operator.of(A)

    def forward(x: Array) -> Array:
        used = np.flatnonzero(x := x.ravel())
        fitted = A[:, used] @ x[used] if is_dense and 16 * used.size < m else A @ x
        return np.concatenate([fitted, diagonal * x])

    def adjoint(r: Array) -> Any:
        r = r.ravel()
        return (r[:n].conj() @ A).conj() + diagonal * r[n:]

    stacked = LinearOperator((n + m, m), forward, adjoint, dtype=A.dtype)
    stacked.column_norms = np.hypot(norms, diagonal)
    return stacked


def with_ridge_rows(question: Question, as_operator: bool) -> Question:
    """The question whose residual sum of squares is this one's objective."""
    A, y, (n, m) = question.A, question.y, question.A.shape
    diagonal = math.sqrt(question.ridge) * question.column_norms()
    if as_operator:
        stacked = _as_operator(A, diagonal, question._replace(norms=None).column_norms())
    else:
        try:
            check_size(n + m, m)
        except InputError as error:
            raise NotApplicable(
                f"With the ridge's rows under it, A is too large for this algorithm; fr, srr, swap "
                f"and exact need no such rows. {error}"
            ) from None
        stacked = np.zeros((n + m, m), y.dtype)
        stacked[:n] = A if type(A) is np.ndarray else Operator.of(A)
        np.fill_diagonal(stacked[n:], diagonal)
        stacked = read_only(stacked)
    target = read_only(np.concatenate([y, np.zeros((m, *y.shape[1:]), y.dtype)]))
    return question._replace(A=stacked, y=target, ridge=0.0, norms=question.column_norms())
