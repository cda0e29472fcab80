"""An answer that takes more than one call: a rule for k, candidates, or tuned settings.

All of it is timed as the method's work. The algorithm sees A and y, and nothing else.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import NotApplicable
from ..plugin import answers
from ..plugin.model import Algorithm, Array, Problem, Solution
from ..selection import rules
from ..selection.selector import Selector
from ..suites.calls import Call


def _best(problem: Problem, X: Array) -> int:
    """Which column of X has the least error on the validation rows."""
    if X.shape[1] == 1:
        return 0
    if problem.A_validation is None or problem.y_validation is None:
        raise NotApplicable(
            f"It gives {X.shape[1]} candidates, and this problem has no validation rows to choose "
            "on. Add k=cv or k=bic to its spec, or use a problem that has them."
        )
    return answers.first_least(
        answers.residual_norms(problem.A_validation, problem.y_validation, X)
    )


def best_candidate(problem: Problem, returned: Any) -> Solution:
    X, info = answers.checked_output(returned, problem.A, problem.y, several=True)
    return answers.solution_of(X[:, _best(problem, X)].copy(), info, problem.A, problem.y, None)


def _chosen(problem: Problem, solutions: Sequence[Solution]) -> int:
    return _best(problem, np.array([solution.x for solution in solutions]).T)


def tuned(
    problem: Problem,
    algorithm: Algorithm,
    calls: Sequence[Call],
    seeded: Callable[[], dict[str, Any]],
    A: Array,
    y: Array,
) -> tuple[Solution, int]:
    """The best answer of all the calls, and which call gave it."""
    solutions = []
    for parameters, k in calls:
        parameters = parameters | seeded()
        if isinstance(k, str) and (algorithm.takes_k or k != "validation"):
            selector = Selector(A, y, algorithm, parameters)
            if k == "validation":
                steps = list(selector.steps(None))
                solutions.append(steps[_chosen(problem, steps)])
            else:
                solutions.append(rules.choose(selector, k).solution)
        elif algorithm.takes_k:
            size = size_for(problem, k)
            solutions.append(
                answers.score(algorithm.function(A, y, size, **parameters), A, y, size)
            )
        else:
            solutions.append(best_candidate(problem, algorithm.function(A, y, **parameters)))
    return solutions[choice := _chosen(problem, solutions)], choice


def size_for(problem: Problem, k: int | str | None) -> int:
    """The spec's own k, or else the problem's."""
    if not isinstance(k, int):
        return problem.k
    if k > min(problem.A.shape):
        raise NotApplicable(f"k = {k} is more than the problem has rows or columns.")
    return k
