"""Choosing the size of a model by an information criterion."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from ..plugin.model import Solution

# Below this share of ‖y‖ a residual is rounding, and a further fall in it must earn nothing.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Criterion:
    """n log(RSS / n) + penalty · k, for n observations and the problem left once `forced` is out.

    `rows` and `columns` are that problem's shape, and `y_norm` is the norm of the original y.
    """

    name: str
    n: int
    rows: int
    columns: int
    forced: int
    y_norm: float
    is_complex: bool

    @property
    def is_crowded(self) -> bool:
        """Whether there are so many subsets for the rows that some large one fits y by chance."""
        return 2 * self.columns > self.n

    @property
    def largest(self) -> int:
        """The most free columns worth trying."""
        return self.rows // 2 if self.columns >= self.rows else self.columns

    @property
    def title(self) -> str:
        return "extended " * self.is_crowded + self.name.upper()

    def _value(self, residual_norm: float, k: int) -> float:
        residual = max(residual_norm, ROUNDING * self.y_norm, 1e-300)
        parts = 2 if self.is_complex else 1
        penalty = 2.0 if self.name == "aic" else math.log(parts * self.n)
        value = parts * (self.n * (2 * math.log(residual) - math.log(self.n)) + penalty * k)
        if self.is_crowded and (free := k - self.forced):
            # The number of subsets, charged on the degrees of freedom that are left. It falls to 1
            # at the full model, so past half the rows its peak stands in for it.
            counted = free if 2 * free <= self.rows else min(free, self.columns // 2)
            subsets = math.log(math.comb(self.columns, counted))
            # AIC's own penalty is too light there, so it too is charged in that way.
            own = 2 * parts * free * (self.name == "aic")
            value += (2 * subsets + own) * self.rows / max(self.rows - free, 1) - own
        return value

    def __call__(self, solution: Solution) -> float:
        return self._value(solution.residual_norm, solution.support.size)

    def choose(self, steps: Iterable[Solution]) -> Solution:
        """The first least of the steps, which start from no free column."""
        best, least, at, size = None, math.inf, 0, 0
        for size, solution in enumerate(steps):
            if (value := self(solution)) < least:
                best, least, at = solution, value, size
            if self.columns >= self.rows and self._value(0.0, self.forced + size + 1) >= least:
                break  # Not even a perfect fit could win, and every size may cost a solve.
        assert best is not None
        exact = best.residual_norm <= ROUNDING * self.y_norm
        if self.columns >= self.rows and at == size == self.largest > 0 and not exact:
            warnings.warn(
                f"With no more rows than columns, {self.name.upper()} tries at most {size} columns "
                "(half the rows), and it was still falling there. Give k, or cross-validate it.",
                stacklevel=3,
            )
        return best
