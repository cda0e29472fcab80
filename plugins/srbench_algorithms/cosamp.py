import numpy as np

import srbench
from srbench import kernels

from .limits import warn_of_limit
from .notation import Array, Count
from .thresholding import hard_threshold, largest, move_to, unit_problem


def cosamp(A: Array, y: Array, k: int, *, max_iterations: Count = 1000) -> srbench.Result:
    """CoSaMP (Needell and Tropp): fit on the support and 2k correlated atoms, prune to k.

    Its residual may rise for long, so it runs until a merged support recurs, from which it would
    only go round, and returns the best fit.
    """
    from scipy.linalg import lstsq

    A, y, scale = unit_problem(A, y)
    active = kernels.ActiveSet(A, y, capacity=3 * k)
    x = best = np.zeros(A.shape[1], y.dtype)
    r, least, seen = y, float(np.linalg.norm(y)), set[bytes]()
    negligible = 1e-14 * least
    while least > negligible:
        merged = np.union1d(np.flatnonzero(x), largest(r.conj() @ A, 2 * k))
        if merged.tobytes() in seen:
            break
        if len(seen) == max_iterations:
            warn_of_limit(max_iterations)
            break
        seen.add(merged.tobytes())
        if merged.size > len(y):  # Of the many exact fits, the paper's pseudo-inverse is the least.
            fit = np.zeros_like(x)
            fit[merged] = lstsq(
                np.asarray(A[:, merged]), y, lapack_driver="gelsy", check_finite=False
            )[0]
        else:
            move_to(active, merged)
            fit = active.coefficients()
        x = hard_threshold(fit, k)
        r = y - A @ x
        if (residual := float(np.linalg.norm(r))) < least:
            best, least = x, residual
    return srbench.Result(best * scale, iterations=len(seen))
