"""The boundary of the kernels: one dtype and layout, and norms that cannot overflow."""

import math
from typing import Any

import numpy as np

from .compiler import Array, inner, jit
from .tolerances import HUGE_NORM, TINY_NORM, dependence

# Between these norms no square overflows, and none that matters underflows.
_SAFE_LOW, _SAFE_HIGH = 1e-140, 1e140


def as_system(A: Array, y: Array) -> tuple[Array, Array]:
    """A and y in one dtype, float64 or complex128, with the shapes checked: kernels check none."""
    A, y = np.asarray(A), np.asarray(y)
    if A.ndim != 2 or y.shape != A.shape[:1] or A.size == 0:
        raise ValueError(f"A must be n by m and y of length n; got {A.shape} and {y.shape}.")
    dtype = np.complex128 if "c" in (A.dtype.kind, y.dtype.kind) else np.float64
    return np.asarray(A, dtype), np.ascontiguousarray(y, dtype)


def stored(A: Array) -> tuple[Array, bool]:
    """A read-only, C-ordered view of A or of its transpose, and whether it is the transpose.

    Kernels thus compile for one array type, and neither memory order costs a copy.
    """
    transposed = A.flags.f_contiguous and not A.flags.c_contiguous
    M = A.T if transposed else np.ascontiguousarray(A).view()
    M.setflags(write=False)
    return M, transposed


@inner
def square(value: Any) -> Any:
    return value.real * value.real + value.imag * value.imag


@inner
def squared_norm(v: Array) -> float:
    total = 0.0
    for i in range(v.size):
        total += square(v[i])
    return total


@inner
def _scaled_norm(v: Array) -> float:
    total = 0.0
    for i in range(v.size):
        total = math.hypot(total, abs(v[i]))
    if total > HUGE_NORM:
        raise ValueError("A column's norm is above 4e307, where sums overflow. Rescale it.")
    return total


@inner
def robust_norm(v: Array) -> float:
    length = math.sqrt(squared_norm(v))
    return length if _SAFE_LOW < length < _SAFE_HIGH else _scaled_norm(v)


@jit
def fill_norms(M: Array, transposed: bool, norms: Array) -> None:
    """Overwrite `norms`, which holds zeros, with the column norms. One pass over the matrix."""
    if transposed:
        for j in range(norms.size):
            norms[j] = robust_norm(M[j])
        return
    for i in range(M.shape[0]):
        for j in range(norms.size):
            norms[j] += square(M[i, j])
    for j in range(norms.size):
        norms[j] = math.sqrt(norms[j])
        if not _SAFE_LOW < norms[j] < _SAFE_HIGH:
            norms[j] = _scaled_norm(M[:, j])


def column_norms(A: Array) -> Array:
    """The m Euclidean norms of the columns of A (n by m), at any scale. O(nm)."""
    A = np.asarray(A, np.complex128 if np.iscomplexobj(A) else np.float64)
    if A.ndim != 2:
        raise ValueError(f"A must be n by m; got shape {A.shape}.")
    norms = np.zeros(A.shape[1])
    fill_norms(*stored(A), norms)
    return norms


def reciprocals(norms: Array) -> Array:
    """1 / norms, and 0 for a zero column."""
    return np.divide(1.0, norms, out=np.zeros(norms.size), where=norms > TINY_NORM)


def binary_unit(size: float) -> float:
    """A power of two near `size`. Dividing by it costs no rounding."""
    return math.ldexp(0.5, math.frexp(size)[1]) if size > TINY_NORM else 1.0


def is_whole(column: Array) -> bool:
    """Whether a column holds integers, which unlike decimals come with no rounding of their own."""
    return bool(np.abs(column).max() <= 2.0**53 and (column == column.round()).all())


def hides_a_unit(A: Array, sizes: Array) -> bool:
    """Whether some column of integers, worked on at `sizes`, has rounding that could hide a 1.

    Columns that seem dependent may then not be.
    """
    return any(is_whole(A[:, j]) for j in np.flatnonzero(sizes * dependence(len(A)) > 0.1))
