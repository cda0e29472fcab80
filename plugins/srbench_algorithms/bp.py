import numpy as np

import srbench

from .notation import Array
from .thresholding import hard_threshold, unit_problem


def bp(A: Array, y: Array, k: int) -> Array:
    """Basis pursuit: the least ‖x‖₁ with Ax = y, by HiGHS. For real problems with no noise.

    The columns are scaled to unit norm first. The k largest entries come back, with no refit.
    """
    from scipy.optimize import linprog

    A, y, scale = unit_problem(A, y)
    m = A.shape[1]
    # x = u - v with u, v ≥ 0. Presolve finds nothing in a dense matrix, and costs much.
    program = linprog(np.ones(2 * m), A_eq=np.hstack([A, -A]), b_eq=y, options={"presolve": False})
    if program.status == 2:
        raise srbench.NotApplicable("Basis pursuit needs Ax = y to have a solution: no noise.")
    if not program.success:
        raise RuntimeError(f"HiGHS did not solve the linear program: {program.message}")
    return hard_threshold(program.x[:m] - program.x[m:], k) * scale
