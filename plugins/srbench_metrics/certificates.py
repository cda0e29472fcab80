from functools import lru_cache

import numpy as np

import srbench

from .sizes import unit_sizes


@lru_cache(maxsize=4)  # The algorithms of one trial often agree, and three metrics ask.
def _certificate(problem: srbench.Problem, support: tuple[int, ...]) -> "srbench.Certificate":
    p = problem
    kind = {"joint": p.y.ndim == 2, "nonnegative": p.nonnegative, "ridge": p.ridge}
    return srbench.certify(p.A, p.y, support, groups=p.groups, **kind)  # type: ignore[arg-type]


def certified(problem: srbench.Problem, solution: srbench.Solution) -> bool:
    """Whether either bound proves the support the best of size k."""
    support = tuple(solution.support.tolist())
    return (
        unit_sizes(problem, solution.x).size == problem.k and _certificate(problem, support).optimal
    )


def theorem(problem: srbench.Problem, solution: srbench.Solution) -> bool:
    """Whether the paper's bound alone proves the support the best of size k."""
    support = tuple(solution.support.tolist())
    return (
        unit_sizes(problem, solution.x).size == problem.k and _certificate(problem, support).theorem
    )


def premise(problem: srbench.Problem, solution: srbench.Solution) -> bool | None:
    """Whether the true signal and noise meet the premise of the paper's theorem."""
    if problem.x is None or problem.ridge:
        return None
    if not 0 < (sizes := unit_sizes(problem, problem.x)).size == problem.k:
        return None
    sigma_min = _certificate(problem, tuple(solution.support.tolist())).sigma_min
    noise = np.linalg.norm(problem.y - problem.A @ problem.x)
    return bool(sigma_min / 2 * sizes.min() > noise)
