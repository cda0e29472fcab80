import numpy as np

import srbench
from srbench import kernels

from .notation import Array, Count
from .thresholding import hard_threshold, largest, move_to, unit_problem

# Pruning without a refit lets the residual rise for a while. After so many such steps it stops.
_PATIENCE = 5


def cosamp(A: Array, y: Array, k: int, *, max_iterations: Count = 200) -> srbench.Result:
    """CoSaMP (Needell and Tropp): fit on the support and 2k correlated atoms, prune to k."""
    A, y, scale = unit_problem(A, y)
    active = kernels.ActiveSet(A, y, capacity=3 * k)
    x = best = np.zeros(A.shape[1], y.dtype)
    r, least = y, float(np.linalg.norm(y))
    iterations, improved, negligible = 0, 0, 1e-14 * least
    while iterations < min(max_iterations, improved + _PATIENCE) and least > negligible:
        move_to(active, np.flatnonzero(x))
        active.add_columns(largest(r.conj() @ A, 2 * k))
        x = hard_threshold(active.coefficients(), k)
        r = y - A @ x
        iterations += 1
        if (residual := float(np.linalg.norm(r))) < least * (1 - 1e-9):
            best, least, improved = x, residual, iterations
    return srbench.Result(best * scale, iterations=iterations)
