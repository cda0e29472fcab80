"""An algorithm bound to a checked problem."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..errors import BadOutput, InputError, NotApplicable
from ..plugin import answers, inputs
from ..plugin.model import Algorithm, Array, Solution
from .dependence import HARMLESS
from .reduction import Reduction, reduce

_MOST_REPAIRS = 200


class Selector:
    """Its sizes count the kept columns. `A` and `y` are what the algorithm sees.

    `given` are A, y and the weights as they came, without any rows of weight 0.
    """

    def __init__(
        self,
        A: Any,
        y: Any,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        intercept: bool = False,
        keep: Iterable[int] | None = None,
        weights: Any = None,
    ) -> None:
        if intercept is not False and not isinstance(intercept, bool | np.bool_):
            raise InputError(f"intercept must be True or False; got {intercept!r}.")
        self.algorithm, self.parameters, self.intercept = algorithm, parameters, bool(intercept)
        needs = None if algorithm.operator else algorithm.name
        if intercept or weights is not None or keep is not None:
            needs = needs or "A fit with an intercept, keep or weights"
        self.given = inputs.checked_rows(A, y, weights, needs)
        self.A, self.y, weights = self.given
        self.shape = self.A.shape
        self.keep = None if keep is None else inputs.checked_columns(keep, self.shape[1], "keep")
        self.forced = 0 if self.keep is None else self.keep.size
        self.reduction: Reduction | None = None
        if intercept or self.forced or weights is not None:
            self._reduce(reduce(self.A, self.y, self.intercept, self.keep, weights))
        rows, columns = self.A.shape
        if objection := algorithm.objection(rows, columns, self.y.dtype.kind == "c"):
            raise NotApplicable(objection)

    def on_rows(self, rows: Array) -> "Selector":
        A, y, weights = self.given
        A, y, weights = A[rows], y[rows], None if weights is None else weights[rows]
        return Selector(A, y, self.algorithm, self.parameters, self.intercept, self.keep, weights)

    def _reduce(self, reduction: Reduction) -> None:
        if self.algorithm.full_rank:
            reduction = reduction.independent()
        elif not reduction.is_wide:
            reduction.restore(np.arange(reduction.free.size))
        self.reduction = reduction
        self.A, self.y = inputs.read_only(reduction.A), inputs.read_only(reduction.y)

    def _sound(self, attempt: Callable[[], list[Solution]]) -> list[Solution]:
        """Solutions of which none fits rounding.

        No search finds every dependence in a wide matrix. So each is made exact once a solution
        shows it, and the algorithm runs again.
        """
        reduction = self.reduction
        if reduction is None or not reduction.is_wide or reduction.inflation.max() <= HARMLESS:
            return attempt()
        for _ in range(_MOST_REPAIRS):
            solutions, clean = attempt(), set[int]()
            for solution in reversed(solutions):
                if not clean.issuperset(atoms := solution.support.tolist()):
                    if reduction.restore(solution.support):
                        break
                    clean = set(atoms)
            else:
                return solutions
        raise InputError(
            "Too many columns are combinations of others plus large constants to tell them from "
            "rounding. Drop such columns."
        )

    def free(self, k: Any, name: str) -> int:
        if not self.algorithm.takes_k:
            raise InputError(f"{self.algorithm.name} chooses its own size, so give it no {name}.")
        k = inputs.checked_k(k, self.shape[0], self.shape[1], name)
        if k < self.forced:
            raise InputError(f"{name} = {k} counts the {self.forced} kept columns, so raise it.")
        return int(k) - self.forced

    def lifted(self, solution: Solution) -> Solution:
        return solution if self.reduction is None else self.reduction.lift(solution)

    def _solve(self, free: int) -> Solution:
        A, y, free = self.A, self.y, min(free, *self.A.shape)
        if free == 0:
            return answers.score(np.zeros(A.shape[1], y.dtype), A, y, 0)
        call, parameters = self.algorithm.function, self.parameters
        if self.reduction is None:
            return answers.score(call(A, y, free, **parameters), A, y, free)
        return self._sound(lambda: [answers.score(call(A, y, free, **parameters), A, y, free)])[0]

    def _nested(self, count: int) -> list[Solution]:
        assert self.algorithm.path is not None
        A, y = self.A, self.y
        returned = self.algorithm.path(A, y, count, **self.parameters)
        steps = [answers.checked_output(answer, A, y) for answer in returned]
        if len(steps) != count:
            raise BadOutput(f"The algorithm's path has {len(steps)} steps, not {count}.")
        X = np.array([answers.cut(x, A, size + 1) for size, (x, _) in enumerate(steps)])
        norms = answers.residual_norms(A, y, X.T).tolist()
        return [
            Solution(
                atoms, x.copy(), residual, 0.0, info, int(np.count_nonzero(whole)) - atoms.size
            )
            for x, residual, (whole, info) in zip(X, norms, steps, strict=True)
            for atoms in x.nonzero()
        ]

    def _candidates(self) -> list[Solution]:
        A, y = self.A, self.y
        if 0 in A.shape:
            return [self._solve(0)]
        X, info = answers.checked_output(
            self.algorithm.function(A, y, **self.parameters), A, y, True
        )
        norms = answers.residual_norms(A, y, X).tolist()
        return [
            Solution(x.nonzero()[0], x.copy(), residual, 0.0, info)
            for x, residual in zip(X.T, norms, strict=True)
        ]

    def free_steps(self, most: int) -> Iterator[Solution]:
        """The reduced problem's solutions for 0..most free columns, as late as possible.

        For an algorithm that chooses its own size, they are its candidates.
        """
        if not self.algorithm.takes_k:
            yield from self._sound(self._candidates)
            return
        last, count = self._solve(0), min(most, *self.A.shape)
        yield last
        if count:
            nested = self._sound(lambda: self._nested(count)) if self.algorithm.path else None
            for last in nested or map(self._solve, range(1, count + 1)):
                yield last
        yield from itertools.repeat(last, most - count)

    def most(self, max_k: int | None) -> int:
        return min(self.A.shape) if max_k is None else self.free(max_k, "max_k")

    def solve(self, k: int) -> Solution:
        return self.lifted(self._solve(self.free(k, "k")))

    def steps(self, max_k: int | None) -> Iterator[Solution]:
        """The solutions from the kept columns alone up to max_k."""
        return map(self.lifted, self.free_steps(self.most(max_k)))

    def solve_with_path(self, k: int, max_k: int | None) -> tuple[Solution, list[Solution]]:
        """The solution of size k, and the steps up to k or max_k, from one pass."""
        free = self.free(k, "k")
        most = free if max_k is None else self.most(max_k)
        steps = [self.lifted(step) for step in self.free_steps(max(free, most))]
        return steps[free], steps[: most + 1]
