"""An intercept and forced columns, for any algorithm.

Projecting the forced columns out, and dropping the dimensions that they span, leaves a plain
problem in which every subset has the residual that it has beside them in the original.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..errors import InputError
from ..plugin.contract import norm
from ..plugin.model import Array, Solution
from .dependence import restore_combinations, restore_twins

# Rounding that a projection magnifies by less than this stays under the kernels' own tolerance.
_HARMLESS = 8.0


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

    def lift(self, solution: Solution) -> Solution:
        x = np.zeros(self.m, solution.x.dtype)
        x[self.free] = solution.x
        x[self.keep] = self.kept_fit[:, -1] - self.kept_fit[:, :-1] @ solution.x
        intercept = 0.0 if self.means is None else (self.means[-1] - self.means[:-1] @ x).item()
        support = np.union1d(self.free[solution.support], self.keep)
        return Solution(support, x, solution.residual_norm, intercept, solution.info)


def _rounding(n: int) -> float:
    """A projection leaves about this share of a column that lies wholly in what it removes."""
    return 4 * np.finfo(float).eps.item() * max(4.0, math.sqrt(n))


def _centred(A: Array, means: Array) -> Array:
    """The last n - 1 rows after the reflection that takes the constant column to the first row."""
    return A[1:] - (means + (A[0] - means) / (math.sqrt(len(A)) + 1))  # type: ignore[no-any-return]


def _means(A: Array) -> Array:
    """Taken about the first row, so that a constant column gives exactly its value."""
    step = max(1, 2**18 // max(1, A[0].size))
    total = sum((A[start : start + step] - A[0]).sum(axis=0) for start in range(0, len(A), step))
    return np.asarray(A[0] + total / len(A))


def _independent(A: Array, y: Array, intercept: bool, keep: Array, free: Array) -> Array:
    """Those of `free` outside the span of what precedes them, judged before any projection.

    Projection shrinks a column but not its rounding, which would then pass for a new direction.
    """
    order = np.concatenate([keep, free])
    design = np.ones((len(A), intercept + order.size), A.dtype)
    for start in range(0, len(A), 4096):
        design[start : start + 4096, intercept:] = A[start : start + 4096, order]
    atoms = kernels.factorize(design, y, warn=False).atoms - intercept - keep.size
    return free[atoms[atoms >= 0]]  # type: ignore[no-any-return]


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


def reduce(A: Array, y: Array, intercept: bool, keep: Array, full_rank: bool) -> Reduction:
    """Remove what is forced. With `full_rank`, set dependent columns aside too, with a warning."""
    (n, m), given = A.shape, (A, y)
    sizes, y_size = kernels.column_norms(A), norm(y)
    free = candidates = np.setdiff1d(np.arange(m), keep)
    means = np.append(_means(A), _means(y)) if intercept else None
    shrinks = means is not None and (np.abs(means[:-1]) * math.sqrt(n) >= 0.8 * sizes).any()
    if full_rank and n >= m + intercept and (keep.size or shrinks):
        free = _independent(A, y, intercept, keep, free)
    if means is not None:
        A, y = _centred(A, means[:-1]), _centred(y, means[-1])
    kept_fit = np.zeros((0, free.size + 1), A.dtype)
    if keep.size:
        rest, kept_fit = _project_out(
            A[:, keep], np.column_stack([A[:, free], y]), sizes[keep], keep
        )
        A, y = rest[:, :-1], rest[:, -1].copy()
    elif free.size < m:
        A = A[:, free]
    before = np.append(sizes[free], y_size) + sizes[keep] @ np.abs(kept_fit)
    after = np.append(kernels.column_norms(A), norm(y))
    alive = after > _rounding(n) * before
    if not alive[-1]:  # What is left of y is rounding, and no column should be chosen to fit it.
        y, alive[-1] = np.zeros_like(y), True
    if not alive.all():
        A, free, kept_fit = A[:, alive[:-1]], free[alive[:-1]], kept_fit[:, alive]
    inflation = before[alive] / np.where(after[alive] > 0, after[alive], 1.0)
    if not full_rank and (inflation[:-1] > _HARMLESS).any():
        errors = _rounding(n) * before[alive][:-1]
        if n < m + intercept:
            restore_twins(A, errors)
        else:
            basis = np.searchsorted(free, _independent(*given, intercept, keep, free))
            restore_combinations(A, basis, errors)
    if full_rank and (aside := np.setdiff1d(candidates, free)).size:
        warnings.warn(kernels.DependentColumns(aside.tolist()), stacklevel=4)
    A = A if A.flags.f_contiguous else np.ascontiguousarray(A)
    A.setflags(write=False)
    y.setflags(write=False)
    return Reduction(A, y, m, free, keep, kept_fit, means, inflation)
