from functools import lru_cache

import numpy as np

import srbench


@lru_cache(maxsize=4)  # The algorithms of one trial often agree, and three metrics ask.
def _certificate(problem: srbench.Problem, support: tuple[int, ...]) -> "srbench.Certificate":
    return srbench.certify(problem.A, problem.y, support)


def certified(problem: srbench.Problem, solution: srbench.Solution) -> bool:
    """Whether either bound proves the support the best of size k."""
    support = tuple(solution.support.tolist())
    return len(support) == problem.k and _certificate(problem, support).optimal


def theorem(problem: srbench.Problem, solution: srbench.Solution) -> bool:
    """Whether the paper's bound alone proves the support the best of size k."""
    support = tuple(solution.support.tolist())
    return len(support) == problem.k and _certificate(problem, support).theorem


def premise(problem: srbench.Problem, solution: srbench.Solution) -> bool | None:
    """Whether the true signal and noise meet the premise of the paper's theorem."""
    if problem.x is None or not 0 < np.count_nonzero(problem.x) == problem.k:
        return None
    sigma_min = _certificate(problem, tuple(solution.support.tolist())).sigma_min
    noise = np.linalg.norm(problem.y - problem.A @ problem.x)
    return bool(sigma_min / 2 * np.abs(problem.x[problem.x != 0]).min() > noise)
