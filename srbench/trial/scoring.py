"""Making a trial's problem, and judging an algorithm's answer to it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import BadOutput, InputError, describe
from ..plugin import inputs
from ..plugin.model import Generator, Metric, Problem, Solution
from ..store.rows import RESERVED, STANDARD, Outcome
from ..suites.identity import Cell

Shape = tuple[int, int, int]
_MAX_MESSAGE = 2000


def generate(generator: Generator, cell: Cell, trial: int) -> Problem:
    """The trial's problem, checked, with read-only arrays."""
    made = generator.function(cell.rng(trial), **cell.arguments)
    if not isinstance(made, Problem):
        raise BadOutput(f"It returned {type(made).__name__}, not an srbench.Problem.")
    A, y = inputs.checked_system(made.A, made.y)
    x = A_test = y_test = None
    if made.x is not None:
        x = np.array(made.x, complex if np.iscomplexobj(made.x) else float)
        if x.shape != A.shape[1:] or not np.isfinite(x).all():
            raise BadOutput(f"The true x must be finite, in shape {A.shape[1:]}; got {x.shape}.")
        x.setflags(write=False)
    if made.A_test is not None or made.y_test is not None:
        A_test, y_test = inputs.checked_system(made.A_test, made.y_test)
        if A_test.shape[1] != A.shape[1]:
            raise BadOutput(f"A_test has {A_test.shape[1]} columns, and A has {A.shape[1]}.")
    return Problem(A, y, inputs.checked_k(made.k, *A.shape), x, A_test, y_test)


def shape_of(cell: Cell, problem: Problem | None) -> Shape:
    """The columns n, m and k: the problem's own, or without one, the parameters of those names."""
    if problem:
        return problem.A.shape[0], problem.A.shape[1], problem.k
    n, m, k = (given if type(given := cell.parameters.get(name)) is int else -1 for name in "nmk")
    return n, m, k


def is_recoverable(problem: Problem) -> bool:
    """Whether the truth is known, and k columns can hold it."""
    return problem.x is not None and int(np.count_nonzero(problem.x)) <= problem.k


def storable(message: str) -> str:
    clean = message[:_MAX_MESSAGE].replace("\0", "\\0")
    return clean.encode(errors="backslashreplace").decode()


def unanswered(status: str, message: str, shape: Shape, has_truth: bool) -> Outcome:
    """A failed trial counts as not recovered. A skipped one is outside the rate."""
    counts = has_truth and status != "skipped"
    return Outcome(status, storable(message), shape, {"recovered": 0.0} if counts else {})


def _relative(distance: float, size: float) -> float:
    return distance / size if size else distance


def _measures(problem: Problem, solution: Solution) -> dict[str, float]:
    share = _relative(solution.residual_norm, inputs.norm(problem.y))
    measures = {"residual_norm": solution.residual_norm, "r2": 1 - share * share}
    if problem.x is not None:
        if is_recoverable(problem):
            measures["recovered"] = float(np.array_equal(solution.support, problem.x.nonzero()[0]))
        distance = inputs.norm(solution.x - problem.x)
        measures["error"] = _relative(distance, inputs.norm(problem.x))
    if problem.A_test is not None and problem.y_test is not None:
        distance = inputs.norm(problem.y_test - problem.A_test @ solution.x)
        share = _relative(distance, inputs.norm(problem.y_test))
        measures["heldout_error"] = share * share
    return measures


def score(
    problem: Problem, returned: Any, seconds: float, metrics: Iterable[Metric], shape: Shape
) -> Outcome:
    x, info = inputs.checked_output(returned, problem.A)
    solution = inputs.solution_of(inputs.cut(x, problem.A, problem.k), info, problem.A, problem.y)
    solution.x.setflags(write=False)
    measures = {"seconds": seconds} | _measures(problem, solution)
    measures[f"{STANDARD}cut"] = int(np.count_nonzero(x)) - solution.support.size
    for metric in metrics:
        try:
            value = metric.function(problem, solution)
            measures[metric.name] = math.nan if value is None else float(value)
        except Exception as error:
            raise InputError(f"The metric {metric.name!r} raised {describe(error)}") from None
    for name, value in solution.info.items():
        if name in RESERVED or name in measures:
            raise BadOutput(f"Result may not set {name!r}, which srbench records. Rename it.")
        measures[name] = float(value)
    support, values = solution.support.astype(np.int32), solution.x[solution.support]
    is_complex = values.dtype.kind == "c"
    return Outcome("ok", "", shape, measures, support.tobytes(), values.tobytes(), is_complex)
