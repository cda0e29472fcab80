"""Choosing the size of a model by an information criterion."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from ..plugin.model import Solution

# Below this share of ‖y‖ a residual is rounding, and a further fall in it must earn nothing.
ROUNDING = 1e-13

# On wide data every size may cost a solve. The search ends this far past twice the best size.
_PATIENCE = 20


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
    def saturates(self) -> bool:
        """Whether some subset fits any y exactly, which sends plain AIC and BIC to -infinity."""
        return self.columns >= self.rows

    @property
    def largest(self) -> int:
        """The most free columns worth trying."""
        return self.rows // 2 if self.saturates else self.columns

    def __call__(self, solution: Solution) -> float:
        k = solution.support.size
        residual = max(solution.residual_norm, ROUNDING * self.y_norm, 1e-300)
        parts = 2 if self.is_complex else 1
        penalty = 2.0 if self.name == "aic" else math.log(parts * self.n)
        value = parts * (self.n * (2 * math.log(residual) - math.log(self.n)) + penalty * k)
        if self.name == "bic" and self.saturates and (free := k - self.forced):
            # Chen and Chen's extended term, charged on the degrees of freedom that are left.
            subsets = math.log(math.comb(self.columns, free))
            value += 2 * subsets * self.rows / max(self.rows - free, 1)
        return value

    def choose(self, steps: Iterable[Solution]) -> Solution:
        """The first least of the steps, which start from no free column."""
        best, least, at, size = None, math.inf, 0, 0
        for size, solution in enumerate(steps):
            if (value := self(solution)) < least:
                best, least, at = solution, value, size
            if self.saturates and size >= 2 * at + _PATIENCE:
                break
        exact = best is not None and best.residual_norm <= ROUNDING * self.y_norm
        if self.saturates and at == size == self.largest > 0 and not exact:
            warnings.warn(
                f"With no more rows than columns, {self.name.upper()} tries at most {size} columns "
                "(half the rows), and it was still falling there. Give k, or cross-validate it.",
                stacklevel=3,
            )
        assert best is not None
        return best
