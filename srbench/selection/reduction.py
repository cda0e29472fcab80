"""An intercept, forced columns and weights, for any algorithm.

Projecting the forced columns out, and dropping the dimensions that they span, leaves a plain
problem in which every subset has the residual that it has beside them in the original.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import kernels
from ..errors import InputError
from ..kernels.arrays import hides_a_unit, is_whole, norm
from ..kernels.tolerances import PERFECT_FIT, dependence
from ..plugin.model import Array, Solution
from .dependence import HARMLESS, combinations, restore

# An algorithm's proof knows nothing of the rounding that a projection has magnified. It stands
# while that is under this share of the residual norm.
_UNSEEN = 1e-6


class CannotKeep(InputError):
    def __init__(self, column: int | str) -> None:
        super().__init__(column)
        self.column = column

    def __str__(self) -> str:
        return (
            f"Column {self.column!r} in keep is zero, or depends on the intercept and the other "
            "kept columns. Leave it out of keep."
        )


@dataclass(frozen=True, eq=False)
class Reduction:
    """The plain problem (A, y) on the columns `free`, and the way back to the original."""

    A: Array
    y: Array
    m: int
    free: Array
    keep: Array
    kept_fit: Array  # [free columns, y] regressed on the kept columns
    means: Array | None  # of [all columns, y], with an intercept
    inflation: Array  # of [free columns, y]: the size that set their rounding, over what is left
    is_coarse: bool  # whether rounding could hide a 1 in a column of integers
    is_pruned: bool = False  # whether columns were set aside that a subset could have used

    @property
    def is_wide(self) -> bool:
        return len(self.A) < self.free.size

    @cached_property
    def _dependent(self) -> list[int]:
        everything = np.arange(self.free.size)
        return [found.column for found in combinations(self.A, everything, self.inflation)]

    def independent(self) -> "Reduction":
        """Without the columns that depend on earlier ones, which a warning names."""
        changed = self.free.size < self.m or self.inflation[:-1].max() > HARMLESS
        if self.is_wide or not changed:  # The algorithm refuses, or sets them aside itself.
            return self
        stays = np.ones(self.free.size + 1, bool)
        stays[self._dependent if self.free.size else []] = False
        free = self.free[stays[:-1]]
        if (aside := np.setdiff1d(np.arange(self.m), [*free, *self.keep])).size:
            warnings.warn(kernels.DependentColumns(aside.tolist()), stacklevel=4)
        if stays.all():
            return self
        return replace(
            self,
            A=self.A[:, stays[:-1]],
            free=free,
            kept_fit=self.kept_fit[:, stays],
            inflation=self.inflation[stays],
            is_pruned=True,
        )

    def restore(self, columns: Array) -> bool:
        """Make any dependence among these columns of A exact. Return whether A has changed."""
        return restore(self.A, columns, self.inflation)

    def _doubts(self, solution: Solution) -> bool:
        size = norm(self.y)
        unseen = dependence(len(self.A)) * self.inflation.max() * size
        if self.is_pruned or unseen > _UNSEEN * solution.residual_norm + PERFECT_FIT * size:
            return True
        lost = self.free.size + self.keep.size < self.m
        return self.is_coarse and (lost or self.is_wide or bool(self._dependent))

    def lift(self, solution: Solution) -> Solution:
        x = np.zeros(self.m, solution.x.dtype)
        x[self.free] = solution.x
        x[self.keep] = self.kept_fit[:, -1] - self.kept_fit[:, :-1] @ solution.x
        intercept = 0.0 if self.means is None else (self.means[-1] - self.means[:-1] @ x).item()
        support, info = np.union1d(self.free[solution.support], self.keep), solution.info
        if info.get("proven") and self._doubts(solution):
            info = {**info, "proven": False}
            info.pop("residual_bound", None)
            warnings.warn(
                "The answer is unproven: beside the intercept and the kept columns, rounding "
                "leaves doubt. Drop columns that nearly repeat others, or subtract large offsets.",
                stacklevel=4,
            )
        return Solution(support, x, solution.residual_norm, intercept, info, solution.cut)


def _rounding(n: int) -> float:
    """A projection leaves about this share of a column that lies wholly in what it removes."""
    return 4 * np.finfo(float).eps.item() * max(4.0, math.sqrt(n))


def _centred(A: Array, roots: Array | None) -> tuple[Array, Array]:
    """The other n - 1 rows once the constant column is reflected onto the heaviest, and the means.

    That row is taken off first, so a large offset adds no rounding to what it came with.
    """
    if roots is None:
        first, rest, u = 0, A[1:] - A[0], np.full(len(A), len(A) ** -0.5)
    else:
        first, u = int(roots.argmax()), roots / norm(roots)
        rest = np.delete(A, first, axis=0) - A[first]
    others = np.delete(u, first)
    shift = np.einsum("i,ij->j", others * others, rest)  # A plain sum could overflow.
    rest -= shift / (1 + u[first])
    if roots is not None:
        rest *= np.delete(roots, first)[:, None]
    return rest, A[first] + shift


def _prepared(A: Array, intercept: bool, roots: Array | None) -> tuple[Array, Array, Array]:
    """A weighted and centred, its means, and the size that sets each column's rounding.

    That is its size as given, but for integers, which come with none, its size once centred.
    """
    weighted = A if roots is None else A * roots[:, None]
    sizes = kernels.column_norms(weighted)
    if not intercept:
        return weighted, np.zeros(0), sizes
    centred, means = _centred(A, roots)
    left = kernels.column_norms(centred)
    for j in np.flatnonzero(sizes > HARMLESS * left):
        if is_whole(A[:8, j]) and is_whole(A[:, j]):
            sizes[j] = left[j]
    return centred, means, sizes


def _project_out(kept: Array, rest: Array, sizes: Array, keep: Array) -> tuple[Array, Array]:
    """`rest` in the complement of the kept columns, and its coefficients on them."""
    from scipy.linalg import qr, solve_triangular
    from scipy.linalg.lapack import dormqr, zunmqr

    (reflectors, tau), R = qr(kept, mode="raw") if len(kept) else ((kept, None), kept)
    lengths = np.zeros(keep.size)
    lengths[: len(R)] = np.abs(R.diagonal())
    if (lost := lengths <= _rounding(len(kept)) * sizes).any():
        raise CannotKeep(int(keep[lost.argmax()]))
    apply, adjoint = (zunmqr, "C") if kept.dtype.kind == "c" else (dormqr, "T")
    rotated = apply("L", adjoint, reflectors, tau, rest, 64 * rest.shape[1])[0]
    return rotated[keep.size :], solve_triangular(R, rotated[: keep.size])


def reduce(
    A: Array, y: Array, intercept: bool, keep: Array | None, weights: Array | None = None
) -> Reduction:
    """Remove what is forced, and the columns of which it leaves only rounding."""
    (n, m), given, keep = A.shape, A, np.zeros(0, np.int64) if keep is None else keep
    free, roots = np.setdiff1d(np.arange(m), keep), None if weights is None else np.sqrt(weights)
    A, column_means, sizes = _prepared(A, intercept, roots)
    y, y_mean, y_size = _prepared(y[:, None], intercept, roots)
    y, means = y[:, 0], np.append(column_means, y_mean) if intercept else None
    kept_fit = np.zeros((0, free.size + 1), A.dtype)
    if keep.size:
        rest, kept_fit = _project_out(
            A[:, keep], np.column_stack([A[:, free], y]), sizes[keep], keep
        )
        A, y = rest[:, :-1], rest[:, -1].copy()
    before = np.append(sizes[free], y_size) + sizes[keep] @ np.abs(kept_fit)
    after = np.append(kernels.column_norms(A), norm(y))
    alive = after > _rounding(n) * before
    if not alive[-1]:  # What is left of y is rounding, and no column should be chosen to fit it.
        y, alive[-1] = np.zeros_like(y), True
    if not alive.all():
        A, free, kept_fit = A[:, alive[:-1]], free[alive[:-1]], kept_fit[:, alive]
    inflation = before[alive] / np.where(after[alive] > 0, after[alive], 1.0)
    A = A if A.flags.f_contiguous else np.ascontiguousarray(A)
    is_coarse = hides_a_unit(given, sizes if roots is None else sizes / roots.max())
    return Reduction(A, y, m, free, keep, kept_fit, means, inflation, is_coarse)
