"""`solve` and `path`: one algorithm on one problem."""

import itertools
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal

import numpy as np

from ..errors import BadOutput, InputError, NotApplicable, unknown
from ..kernels.arrays import norm
from ..plugin import answers, inputs
from ..plugin.model import Array, Solution
from ..plugin.registry import AlgorithmLike, installed
from .certificates import SINGULAR, Certifier
from .criteria import ROUNDING, Criterion
from .dependence import HARMLESS
from .reduction import Reduction, reduce

Size = int | Literal["bic", "aic", "certified"]
RULES = ("bic", "aic", "certified")
_MOST_REPAIRS = 200


class Selector:
    """An algorithm bound to a checked problem. Its sizes count the kept columns."""

    def __init__(
        self,
        A: Any,
        y: Any,
        algorithm: AlgorithmLike,
        intercept: bool,
        keep: Iterable[int] | None,
        parameters: dict[str, Any],
    ) -> None:
        rng = parameters.pop("rng", None)
        self.algorithm, self.parameters = installed().algorithm(algorithm, parameters)
        if self.algorithm.signature.takes_rng:
            self.parameters["rng"] = np.random.default_rng(0 if rng is None else rng)
        elif rng is not None:
            raise InputError(f"The algorithm {self.algorithm.name!r} takes no rng.")
        if intercept is not False and not isinstance(intercept, bool | np.bool_):
            raise InputError(f"intercept must be True or False; got {intercept!r}.")
        self.A, self.y = inputs.checked_system(A, y)
        self.shape, self._given_y = self.A.shape, self.y
        self.reduction: Reduction | None = None
        self.forced = 0
        if intercept or keep is not None:
            kept = inputs.checked_columns(() if keep is None else keep, self.shape[1], "keep")
            if intercept or kept.size:
                self._reduce(bool(intercept), kept)
        rows, columns = self.A.shape
        objection = self.algorithm.objection(rows, columns, self.A.dtype.kind == "c")
        if objection:
            raise NotApplicable(objection)

    def _reduce(self, intercept: bool, kept: Array) -> None:
        reduction = reduce(self.A, self.y, intercept, kept)
        if self.algorithm.full_rank:
            reduction = reduction.independent()
        elif not reduction.is_wide:
            reduction.restore(np.arange(reduction.free.size))
        self.reduction, self.forced = reduction, kept.size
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

    def _free(self, k: Any, name: str) -> int:
        k = inputs.checked_k(k, self.shape[0], self.shape[1], name)
        if k < self.forced:
            raise InputError(f"{name} = {k} counts the {self.forced} kept columns, so raise it.")
        return int(k) - self.forced

    def _lifted(self, solution: Solution) -> Solution:
        return solution if self.reduction is None else self.reduction.lift(solution)

    def _solve(self, free: int) -> Solution:
        A, y, free = self.A, self.y, min(free, *self.A.shape)
        if free == 0:
            return answers.score(np.zeros(A.shape[1]), A, y, 0)
        call = self.algorithm.function
        return self._sound(
            lambda: [answers.score(call(A, y, free, **self.parameters), A, y, free)]
        )[0]

    def _nested(self, count: int) -> list[Solution]:
        assert self.algorithm.path is not None
        A, y = self.A, self.y
        returned = self.algorithm.path(A, y, count, **self.parameters)
        steps = [answers.checked_output(answer, A) for answer in returned]
        if len(steps) != count:
            raise BadOutput(f"The algorithm's path has {len(steps)} steps, not {count}.")
        X = np.array([answers.cut(x, A, size + 1) for size, (x, _) in enumerate(steps)])
        used = np.flatnonzero(X.any(axis=0))
        used_X, unit, squares = X[:, used].T, norm(y) or 1.0, np.zeros(count)
        for start in range(0, len(y), 2048):  # By bands, so that n by count is never held.
            band = A[start : start + 2048]
            r = (band if used.size == A.shape[1] else band[:, used]) @ used_X
            r -= y[start : start + 2048, None]
            r /= unit
            squares += np.einsum("ij,ij->j", r.conj(), r).real
        norms = (np.sqrt(squares) * unit).tolist()
        return [
            Solution(x.nonzero()[0], x.copy(), residual, 0.0, info)
            for x, residual, (_, info) in zip(X, norms, steps, strict=True)
        ]

    def _steps(self, most: int) -> Iterator[Solution]:
        """The reduced problem's solutions for 0..most free columns, as late as possible."""
        last, count = self._solve(0), min(most, *self.A.shape)
        yield last
        if count:
            nested = self._sound(lambda: self._nested(count)) if self.algorithm.path else None
            for last in nested or map(self._solve, range(1, count + 1)):
                yield last
        yield from itertools.repeat(last, most - count)

    def _most(self, max_k: int | None) -> int:
        return min(self.A.shape) if max_k is None else self._free(max_k, "max_k")

    def solve(self, k: int) -> Solution:
        return self._lifted(self._solve(self._free(k, "k")))

    def steps(self, max_k: int | None) -> Iterator[Solution]:
        """The solutions from the kept columns alone up to max_k."""
        return map(self._lifted, self._steps(self._most(max_k)))

    def solve_with_path(self, k: int, max_k: int | None) -> tuple[Solution, list[Solution]]:
        """The solution of size k, and the steps up to k or max_k, from one pass."""
        free = self._free(k, "k")
        most = free if max_k is None else self._most(max_k)
        steps = [self._lifted(step) for step in self._steps(max(free, most))]
        return steps[free], steps[: most + 1]

    def criterion(self, name: str) -> Criterion:
        y_norm, is_complex = norm(self._given_y), self.A.dtype.kind == "c"
        rows, columns = self.A.shape
        return Criterion(name, self.shape[0], rows, columns, self.forced, y_norm, is_complex)

    def choose(self, rule: str, max_k: int | None) -> tuple[Solution, list[Solution]]:
        """The solution that a rule picks, and the steps that it looked at."""
        if rule not in RULES:
            raise unknown("rule for k", rule, RULES, "(k is an integer or a rule)")
        if rule == "certified":
            return self._certified(max_k)
        criterion = self.criterion(rule)
        most = criterion.largest if max_k is None else self._most(max_k)
        seen: list[Solution] = []

        def walk() -> Iterator[Solution]:
            for step in self._steps(most):
                seen.append(self._lifted(step))
                yield seen[-1]

        return criterion.choose(walk()), seen

    def _certified(self, max_k: int | None) -> tuple[Solution, list[Solution]]:
        certifier = Certifier(self.A, self.y, self.reduction.inflation if self.reduction else None)
        if self.reduction and self.reduction.is_pruned:
            certifier.obstacle = SINGULAR
        if certifier.obstacle:
            raise NotApplicable(f'k="certified" cannot apply: {certifier.obstacle} Use k="bic".')
        steps = list(self._steps(self._most(max_k)))
        lifted = [self._lifted(step) for step in steps]
        for step, solution in zip(steps, lifted, strict=True):
            sparse = 0 < step.support.size < self.A.shape[1] or not self.y.any()
            if sparse and certifier.might_hold(step) and certifier(step.support).optimal:
                return solution, lifted
        which = "full model" if len(steps) > self.A.shape[1] else "largest model allowed"
        warnings.warn(
            f"No model on the path below the full model is certified, so this is the {which}. "
            'Use k="bic" for a sparse one.',
            stacklevel=4,
        )
        return lifted[-1], lifted

    def within(self, max_residual: Any, max_k: int | None) -> Solution:
        valid = isinstance(max_residual, numbers.Real) and not isinstance(max_residual, bool)
        if not valid or not max_residual >= 0:
            raise InputError(f"max_residual must be a number, at least 0; got {max_residual!r}.")
        bound, least = max(max_residual, ROUNDING * norm(self.y)), np.inf
        for solution in self.steps(max_k):
            if solution.residual_norm <= bound:
                return solution
            least = min(least, solution.residual_norm)
        raise InputError(
            f"No step of the path is within max_residual = {max_residual:g}: the least residual "
            f"norm is {least:.6g}. Raise max_residual."
        )


def solve(
    A: Any,
    y: Any,
    k: Size | None = None,
    algorithm: AlgorithmLike = "br",
    *,
    intercept: bool = False,
    keep: Iterable[int] | None = None,
    max_residual: float | None = None,
    max_k: int | None = None,
    **parameters: Any,
) -> Solution:
    """Choose at most k columns of A (n by m) to fit y. Neither array is changed.

    `k` is a size, "bic", "aic", or "certified" (the sparsest step of the path that is proven the
    best of its size). In its place, `max_residual` takes the sparsest step within that norm.
    `max_k` ends the path that these search. The columns in `keep` are always chosen and count
    towards k; the `intercept` does not. Further keywords are the algorithm's parameters.
    """
    if (k is None) == (max_residual is None):
        raise InputError('Give either k (a size, "bic", "aic" or "certified") or max_residual.')
    selector = Selector(A, y, algorithm, intercept, keep, parameters)
    if k is None:
        return selector.within(max_residual, max_k)
    if isinstance(k, str):
        return selector.choose(k, max_k)[0]
    if max_k is not None:
        raise InputError("max_k limits a search for k, so it cannot go with a fixed k.")
    return selector.solve(k)


def path(
    A: Any,
    y: Any,
    algorithm: AlgorithmLike = "br",
    max_k: int | None = None,
    *,
    intercept: bool = False,
    keep: Iterable[int] | None = None,
    **parameters: Any,
) -> list[Solution]:
    """The solutions for k = 1..max_k, each as `solve` gives it. With `keep`, k starts at its size.

    An algorithm that declares a path takes one pass; any other runs once for each size.
    """
    selector = Selector(A, y, algorithm, intercept, keep, parameters)
    return list(selector.steps(max_k))[0 if selector.forced else 1 :]
