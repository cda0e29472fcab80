"""Forward steps from no atoms, in one call."""

from typing import Any

import numpy as np

from . import screening, steps, workspace
from .active_set import ActiveSet, ForwardRule, is_residual
from .arrays import as_system, stored
from .compiler import Array, jit
from .elimination import checked_size
from .operators import as_operator_system, is_operator
from .tolerances import NEGLIGIBLE, dependence


@jit
def _fit(
    M: Array, transposed: bool, y: Array, tolerance: float, k: int, by_residual: bool, x: Array
) -> None:
    state, scores = workspace.allocate(M, transposed, y.size, x.size, tolerance, k)
    unit, length = workspace.start(state, y)
    workspace.reset(scores)
    typed: Any = np.int64(0), np.bool_(True), np.bool_(False)  # Literals compile callees anew.
    empty, accept, normalized = typed
    size = steps.forward(state, scores, empty, k, by_residual, (NEGLIGIBLE * length) ** 2, accept)
    workspace.scatter(state, size, unit, normalized, x)


def forward_fit(A: Any, y: Array, k: int, rule: ForwardRule = "residual") -> Array:
    """All m coefficients after up to k steps of `ActiveSet.forward` from the empty set.

    Each step costs one product with A. On a small problem this saves a quarter of the time that
    the same steps take through an `ActiveSet`.
    """
    A, y = as_operator_system(A, y) if (is_free := is_operator(A)) else as_system(A, y)
    n, m = A.shape
    k = min(checked_size(k), n, m)
    if is_free or screening.pays(A, n, k):
        active = ActiveSet(A, y, k)
        active.forward(k, rule)
        return active.coefficients()
    x = np.zeros(m, A.dtype)
    _fit(*stored(A), y.copy(), dependence(n), k, is_residual(rule, "correlation"), x)
    return x
