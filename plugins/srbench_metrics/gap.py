import warnings
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

import srbench

# Residuals below this share of ‖y‖ are rounding, and count as equal.
_ROUNDING = 1e-12
# Steps for a size above k. Each answer may have another, and most are far beyond proof.
_SHORT_BUDGET = 200_000


def _rows(x: Any) -> Any:
    return np.hypot.reduce(np.abs(x).reshape(len(x), -1), axis=1, initial=0)


def _misfit(problem: srbench.Problem, solution: srbench.Solution) -> float:
    """The root of the objective."""
    if not problem.ridge:
        return solution.residual_norm
    sizes = _rows(solution.x) * srbench.kernels.column_norms(problem.A)
    return float(np.hypot.reduce([solution.residual_norm, *np.sqrt(problem.ridge) * sizes]))


@lru_cache(maxsize=8)
def _optimum(problem: srbench.Problem, size: int) -> float | None:
    budget: Any = {"budget": _SHORT_BUDGET} if size > problem.k else {}
    with warnings.catch_warnings(action="ignore"):  # An unproven search shows as a missing gap.
        best = srbench.solve(
            problem.A,
            problem.y,
            size if problem.ridge else min(size, len(problem.y)),
            "builtin.exact",
            groups=problem.groups,
            joint=problem.y.ndim == 2,
            ridge=problem.ridge,
            **budget,
        )
    return _misfit(problem, best) if best.info.get("proven", True) else None


def gap(
    problem: srbench.Problem, solution: srbench.Solution
) -> Annotated[float, srbench.Range(0)] | None:
    """The objective over the least for its size (for k, if that is larger), less 1."""
    if problem.nonnegative or problem.loss:
        return None
    units = solution.support if problem.groups is None else problem.groups[solution.support]
    if (optimum := _optimum(problem, max(problem.k, np.unique(units).size))) is None:
        return None
    size, misfit = float(np.hypot.reduce(_rows(problem.y))), _misfit(problem, solution)
    floor = _ROUNDING * size or 1.0
    excess = (max(misfit, floor) / max(optimum, floor)) ** 2 - 1
    is_within_proof = misfit >= optimum * (1 - 1e-9) - 1e-11 * size  # as `exact` promises
    return 0.0 if excess < _ROUNDING and is_within_proof else excess
