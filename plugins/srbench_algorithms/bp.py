import numpy as np

import srbench

from .notation import Array
from .thresholding import hard_threshold, unit_problem

_ROUNDING = 2.0**-50  # of A and y, and of their singular value decomposition
_CONSISTENT = 1e-7  # HiGHS's own tolerance: a y this near the range of A has no noise.


def bp(A: Array, y: Array, k: int) -> Array:
    """Basis pursuit: the least ‖x‖₁ with Ax = y, by HiGHS. For real problems with no noise.

    The columns are scaled to unit norm first. The k largest entries come back, with no refit.
    """
    from scipy.optimize import linprog

    A, y, scale = unit_problem(A, y)
    m = A.shape[1]
    # HiGHS meets each equation to 1e-7, which says nothing of the directions that A shrinks below
    # that. So Ax = y is posed on A's singular vectors, each as loosely as rounding leaves it.
    U, sigma, V = np.linalg.svd(A, full_matrices=False)
    rounding = _ROUNDING * sigma[0] * np.linalg.norm(y)
    felt = sigma > _ROUNDING * sigma[0]
    U, sigma, V = U[:, felt], sigma[felt], V[felt]
    if np.linalg.norm(y - U @ (y @ U)) > _CONSISTENT * np.linalg.norm(y):
        raise srbench.NotApplicable("Basis pursuit needs Ax = y to have a solution: no noise.")
    if not (y.any() and felt.any()):
        return np.zeros(m)
    play = rounding / sigma
    loose = play > 1e-9
    # x = u - v with u, v ≥ 0, and a slack for each loose equation. Presolve finds nothing in a
    # dense matrix, and costs much.
    for method in ("highs-ds", "highs-ipm"):
        program = linprog(
            np.append(np.ones(2 * m), np.zeros(loose.sum())),
            A_eq=np.hstack([V, -V, np.eye(sigma.size)[:, loose]]),
            b_eq=y @ U / sigma,
            bounds=[(0, None)] * (2 * m) + [(-room, room) for room in play[loose]],
            method=method,
            options={"presolve": False},
        )
        if program.success:
            return hard_threshold(program.x[:m] - program.x[m : 2 * m], k) * scale
    raise RuntimeError(f"HiGHS did not solve the linear program: {program.message}")
