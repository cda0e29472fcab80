import numpy as np

import srbench

from .notation import Array
from .thresholding import hard_threshold, unit_problem

_ROUNDING = 2.0**-50  # of A and y, and of their singular value decomposition
_CONSISTENT = 1e-7  # HiGHS's own tolerance: a y this near the range of A has no noise.
_INFEASIBLE = 2


def bp(A: Array, y: Array, k: int, *, nonnegative: bool = False) -> Array:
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
    signs = np.array([1.0] if nonnegative else [1.0, -1.0])
    count = signs.size * m
    for method in ("highs-ds", "highs-ipm"):
        program = linprog(
            np.append(np.ones(count), np.zeros(loose.sum())),
            A_eq=np.hstack([*(sign * V for sign in signs), np.eye(sigma.size)[:, loose]]),
            b_eq=y @ U / sigma,
            bounds=[(0, None)] * count + [(-room, room) for room in play[loose]],
            method=method,
            options={"presolve": False},
        )
        if program.success:
            return hard_threshold(signs @ program.x[:count].reshape(-1, m), k) * scale
    if nonnegative and program.status == _INFEASIBLE:
        raise srbench.NotApplicable("Basis pursuit needs Ax = y to have a solution with x ≥ 0.")
    raise RuntimeError(f"HiGHS did not solve the linear program: {program.message}")
