"""Judging an algorithm's answer."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import BadOutput, InputError, describe
from ..kernels.arrays import norm
from ..plugin import answers
from ..plugin.model import Metric, Problem, Solution
from ..store.rows import RESERVED, STANDARD, Outcome
from .problems import Shape, is_recoverable

_MAX_MESSAGE = 2000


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
    share = _relative(solution.residual_norm, norm(problem.y))
    measures = {"residual_norm": solution.residual_norm, "r2": 1 - share * share}
    if problem.x is not None:
        if is_recoverable(problem):
            measures["recovered"] = float(np.array_equal(solution.support, problem.x.nonzero()[0]))
        distance = norm(solution.x - problem.x)
        measures["error"] = _relative(distance, norm(problem.x))
    if problem.A_test is not None and problem.y_test is not None:
        distance = norm(problem.y_test - problem.A_test @ solution.x)
        share = _relative(distance, norm(problem.y_test))
        measures["heldout_error"] = share * share
    return measures


def score(
    problem: Problem, returned: Any, seconds: float, metrics: Iterable[Metric], shape: Shape
) -> Outcome:
    x, info = answers.checked_output(returned, problem.A)
    solution = answers.solution_of(answers.cut(x, problem.A, problem.k), info, problem.A, problem.y)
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
