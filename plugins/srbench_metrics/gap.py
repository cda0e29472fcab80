import warnings
from functools import lru_cache

import numpy as np

import srbench

# Residuals below this share of ‖y‖ are rounding, and count as equal.
_ROUNDING = 1e-12


@lru_cache(maxsize=1)
def _optimum(problem: srbench.Problem) -> float | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An unproven search shows as a missing gap.
        best = srbench.solve(problem.A, problem.y, problem.k, "exact")
    return best.residual_norm if best.info.get("proven", True) else None


def gap(problem: srbench.Problem, solution: srbench.Solution) -> float | None:
    """The residual sum of squares over that of the proven best subset, less 1."""
    if (optimum := _optimum(problem)) is None:
        return None
    floor = _ROUNDING * float(np.hypot.reduce(np.abs(problem.y))) or 1.0
    excess = (max(solution.residual_norm, floor) / max(optimum, floor)) ** 2 - 1
    return 0.0 if abs(excess) < _ROUNDING else excess
