from typing import Annotated

import numpy as np

import srbench


def success(
    problem: srbench.Problem,
    solution: srbench.Solution,
    *,
    tol: Annotated[float, srbench.Range(0)] = 1e-3,
) -> bool | None:
    """Whether the relative error of x is at most `tol`."""
    if problem.x is None:
        return None
    distance, size = (np.hypot.reduce(np.abs(v)) for v in (solution.x - problem.x, problem.x))
    return bool(distance <= tol * (size or 1.0))
