"""One QR of [A y], from which every subset's fit follows without A."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .active_set import ActiveSet
from .arrays import as_system, binary_unit, stored
from .compiler import Array, jit
from .diagnostics import DependentColumns
from .norms import robust_norm, squared_norm
from .tolerances import TINY_NORM, dependence

# A tall matrix is factored this many rows at a time (or 16 m), so that it is never copied whole.
_BAND = 8192
_TILE = 32


@jit
def _copy_band(M: Array, transposed: bool, start: int, count: int, out: Array, offset: int) -> None:
    """Copy rows of A into the columns `offset` onwards of `out`, by tiles that fit the cache."""
    m = M.shape[0] if transposed else M.shape[1]
    tile = count if transposed else _TILE
    for first in range(0, count, tile):
        for j in range(m):
            for i in range(first, min(first + tile, count)):
                out[j, offset + i] = M[j, start + i] if transposed else M[start + i, j]


@jit
def _copy_triangle(source: Array, out: Array) -> None:
    for j in range(source.shape[0]):
        for i in range(min(j + 1, source.shape[1])):
            out[j, i] = source[j, i]


@jit
def _normalize(columns: Array, scale: Array) -> None:
    """Bring the first columns of a triangle to unit norm, and write the factors to `scale`."""
    for j in range(scale.size):
        length = robust_norm(columns[j, : j + 1])
        scale[j] = 1.0 / length if length > TINY_NORM else 0.0
        for i in range(j + 1):
            columns[j, i] *= scale[j]


@jit
def _is_shorter(columns: Array, bound: float) -> bool:
    """Whether every column of a triangle has a norm below `bound`, and so none is NaN."""
    shorter = True
    for j in range(columns.shape[0]):
        shorter &= squared_norm(columns[j, : j + 1]) < bound * bound
    return shorter


def _block(rows: int, columns: int) -> int:
    return min(rows, columns, 8 if columns <= 96 else 32 if columns <= 384 else 128)


def triangularize(A: Array, y: Array) -> Array:
    """The upper triangle T, (m + 1) square, with [A y] = QT. Costs one QR, without forming Q."""
    n, m = A.shape
    M, transposed = stored(A)
    geqrt = lapack.zgeqrt if A.dtype.kind == "c" else lapack.dgeqrt
    band, T = max(_BAND, 16 * m), np.zeros((m + 1, m + 1), A.dtype)
    for start in range(0, n, band):
        count, offset = min(band, n - start), m + 1 if start else 0
        work = np.empty((m + 1, offset + count), A.dtype)
        if offset:
            work[:, :offset] = T
        _copy_band(M, transposed, start, count, work, offset)
        work[m, offset:] = y[start : start + count]
        block = _block(*work.T.shape)
        _copy_triangle(geqrt(block, work.T, overwrite_a=True)[0].T, T)
    return T.T


def invert(R: Array) -> Array | None:
    """The inverse of an upper triangle, in column order; None if a diagonal entry is zero."""
    if R.size == 0:
        return R.copy()
    W, singular = (lapack.ztrtri if R.dtype.kind == "c" else lapack.dtrtri)(R)
    return None if singular else W


@dataclass(frozen=True, eq=False)
class Factorization:
    """The p independent columns of A, at unit norm, as QR, with y = unit · (Qz + remainder).

    `atoms` are those columns' indices in A and `scale` the reciprocals of their norms. R is p
    square and W is its inverse. `remainder` is the norm of the full model's residual over `unit`.
    """

    m: int
    atoms: Array
    scale: Array
    R: Array
    W: Array
    z: Array
    remainder: float
    unit: float

    def solve(self, atoms: Iterable[int]) -> Array:
        """All m coefficients of the fit on `atoms`, from a fresh QR of them. O(p k²)."""
        chosen = np.array(sorted(atoms.tolist() if isinstance(atoms, np.ndarray) else atoms), int)
        return self._fits(chosen, [chosen.size])[0]

    def solve_nested(self, ranking: Array, count: int) -> list[Array]:
        """The fits on the first 1, ..., `count` atoms of `ranking` (or all of them), by one QR."""
        chosen = np.asarray(ranking)[:count]
        return self._fits(chosen, [min(size + 1, chosen.size) for size in range(count)])

    def expand(self, slots: Array, coefficients: Array) -> Array:
        """All m coefficients in the caller's scale, from those of the columns `slots` of R."""
        x = np.zeros(self.m, self.z.dtype)
        x[self.atoms[slots]] = coefficients * self.unit * self.scale[slots]
        return x

    def _fits(self, atoms: Array, sizes: list[int]) -> list[Array]:
        slots = np.searchsorted(self.atoms, atoms)
        if atoms.size == 0:
            return [self.expand(slots, self.z[:0]) for _ in sizes]
        if len(set(atoms.tolist()).intersection(self.atoms.tolist())) < atoms.size:
            raise ValueError(f"Atoms must be distinct and among the factored ones; got {atoms}.")
        T = triangularize(self.R[:, slots], self.z)
        trtrs = lapack.ztrtrs if T.dtype.kind == "c" else lapack.dtrtrs
        return [self.expand(slots[:k], trtrs(T[:k, :k], T[:k, -1])[0]) for k in sizes]


def factorize(A: Array, y: Array, *, warn: bool = True) -> Factorization:
    """Factor A (n by m) beside y, changing neither. Costs 2nm² - m³/3 flops.

    A column that is zero, or a combination of earlier ones, is set aside with a warning.
    """
    A, y = as_system(A, y)
    n, m = A.shape
    unit = binary_unit(float(abs(y).max()))
    T = triangularize(A, y / unit)
    scale = np.empty(m)
    _normalize(T.T, scale)
    atoms = np.arange(m)
    W = invert(T[:m, :m])
    if W is None or not _is_shorter(W.T, 1 / dependence(n)):
        atoms = _independent(T[:m, :m], n)
        T = triangularize(T[:, atoms], T[:, m].copy()) if atoms.size else _only_y(T)
        W = invert(T[:-1, :-1])
        assert W is not None
        if warn and atoms.size < m:
            warnings.warn(
                DependentColumns(np.setdiff1d(np.arange(m), atoms).tolist()), stacklevel=2
            )
    z = T[:-1, -1].copy()
    return Factorization(m, atoms, scale[atoms], T[:-1, :-1], W, z, abs(T[-1, -1]), unit)


def _only_y(T: Array) -> Array:
    return np.full((1, 1), np.linalg.norm(T[:, -1]), T.dtype)


def _independent(R: Array, n: int) -> Array:
    """Past a dependent column the diagonal of R says nothing, so meet the columns one by one."""
    basis = ActiveSet(R, R[:, 0], capacity=n)
    basis._state = basis._state._replace(tolerance=dependence(n))
    basis.add_columns(np.arange(R.shape[1]))
    return basis.atoms


def factorizer(A: Array) -> Callable[[Array], list[Factorization]]:
    """`factorize` for blocks of targets (n by t), from one QR of A. Each costs O(nm)."""
    (n, m), is_complex = A.shape, A.dtype.kind == "c"
    first = factorize(A, np.zeros(n))
    geqrt, gemqrt = (
        (lapack.zgeqrt, lapack.zgemqrt) if is_complex else (lapack.dgeqrt, lapack.dgemqrt)
    )
    # Just as `triangularize` does it, so that R is the same to the bit however ill-conditioned.
    stages, columns = [], A
    while True:
        work = np.column_stack([columns, np.zeros(len(columns))])
        V, T, _ = geqrt(_block(*work.shape), np.asfortranarray(work), overwrite_a=True)
        count = min(columns.shape)
        stages.append((V[:, :count], np.asfortranarray(T[:count, :count])))
        if columns.shape[1] == first.atoms.size or not first.atoms.size:
            break
        columns = np.zeros((m + 1, m), A.dtype)
        columns[:count] = np.triu(V[:count, :m])
        _normalize(rows := columns.T.copy(), np.empty(m))
        columns = rows.T[:, first.atoms]
    R = np.triu(stages[-1][0][: first.atoms.size, : first.atoms.size])
    _normalize(rows := R.T.copy(), np.empty(len(R)))
    shared = replace(first, R=rows.T, W=invert(rows.T))  # type: ignore[arg-type]

    def factor(Y: Array) -> list[Factorization]:
        units = [binary_unit(size) for size in np.abs(Y).max(axis=0).tolist()]
        Z = Y / units
        for V, T in stages:
            if V is not stages[0][0]:  # What is left of y past R, as one entry.
                Z = np.vstack(
                    [Z[:m], np.zeros((max(m - n, 0), Z.shape[1])), np.linalg.norm(Z[m:], axis=0)]
                )
            Z = gemqrt(V, T, Z, trans="C" if is_complex else "T")[0]
        p = first.atoms.size
        parts = zip(Z[:p].T.copy(), np.linalg.norm(Z[p:], axis=0).tolist(), units, strict=True)
        return [replace(shared, z=z, remainder=rest, unit=unit) for z, rest, unit in parts]

    return factor
