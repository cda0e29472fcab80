"""Making a trial's problem."""

from typing import Any

import numpy as np

from ..errors import BadOutput, InputError
from ..plugin import inputs
from ..plugin.model import Array, Generator, Problem
from ..suites.identity import Cell

Shape = tuple[int, int, int]


def _further(A: Any, y: Any, kind: str, m: int) -> tuple[Array, Array] | tuple[None, None]:
    if A is None and y is None:
        return None, None
    if A is None or y is None:
        raise BadOutput(f"Give both A_{kind} and y_{kind}, or neither.")
    try:
        A, y = inputs.checked_system(A, y)
    except InputError as error:
        raise BadOutput(f"In A_{kind} and y_{kind}: {error}") from None
    if A.shape[1] != m:
        raise BadOutput(f"A_{kind} has {A.shape[1]} columns, and A has {m}.")
    return A, y


def generate(generator: Generator, cell: Cell, trial: int) -> Problem:
    """The trial's problem, checked, with read-only arrays."""
    made = generator.function(cell.rng(trial), **cell.arguments)
    if not isinstance(made, Problem):
        raise BadOutput(f"It returned {type(made).__name__}, not an srbench.Problem.")
    A, y = inputs.checked_system(made.A, made.y)
    x = None
    if made.x is not None:
        x = np.array(made.x, complex if np.iscomplexobj(made.x) else float)
        if x.shape != A.shape[1:] or not np.isfinite(x).all():
            raise BadOutput(f"The true x must be finite, in shape {A.shape[1:]}; got {x.shape}.")
        x.setflags(write=False)
    test = _further(made.A_test, made.y_test, "test", A.shape[1])
    validation = _further(made.A_validation, made.y_validation, "validation", A.shape[1])
    k = inputs.checked_k(made.k, *A.shape)
    return Problem(A, y, k, x, test[0], test[1], validation[0], validation[1], made.picture)


def shape_of(cell: Cell, problem: Problem | None) -> Shape:
    """The columns n, m and k: the problem's own, or without one, the parameters of those names."""
    if problem:
        return int(problem.A.shape[0]), int(problem.A.shape[1]), problem.k
    n, m, k = (given if type(given := cell.parameters.get(name)) is int else -1 for name in "nmk")
    return n, m, k


def is_recoverable(problem: Problem) -> bool:
    """Whether the truth is known, and k columns can hold it."""
    return problem.x is not None and int(np.count_nonzero(problem.x)) <= problem.k
