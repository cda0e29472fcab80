import logging
from typing import Annotated

import numpy as np

import srbench

from .adapting import Array


def spgl1_denoising(
    A: Array,
    y: Array,
    *,
    sigma: Annotated[float, srbench.Range(0)] = 0.0,
    tolerance: Annotated[float, srbench.Range(above=0)] = 1e-7,
    max_iterations: Annotated[int, srbench.Range(1)] = 10_000,
) -> srbench.Result:
    """SPGL1's basis pursuit denoising: the least Σ ‖a_i‖ |x_i| with ‖y - Ax‖ at most `sigma`."""
    import spgl1

    logging.getLogger("spgl1").setLevel(logging.ERROR)  # It logs each failed line search.
    (A, scale), size = srbench.kernels.unit_columns(A), np.hypot.reduce(np.abs(y))
    if size <= sigma or not scale.any():
        return srbench.Result(np.zeros(A.shape[1]), iterations=0)
    x, _, _, info = spgl1.spgl1(
        A,
        y / size,
        sigma=sigma / size,
        iter_lim=max_iterations,
        opt_tol=tolerance,
        bp_tol=tolerance,
        iscomplex=y.dtype.kind == "c",
    )
    # It stops short of the optimum, so entries within its tolerance are not yet the zeros there.
    # Under a loose tolerance that would cut true entries, hence the cap.
    x[np.abs(x) <= min(100 * tolerance, 1e-5) * np.abs(x).max()] = 0
    return srbench.Result(x * (scale * size), iterations=info["niters"])
