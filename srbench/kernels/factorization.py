"""One QR of [A y], from which every subset's fit follows without A."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .active_set import ActiveSet
from .arrays import as_system, binary_unit
from .compiler import Array, jit
from .diagnostics import DependentColumns
from .householder import projector, triangularize
from .norms import robust_norm, squared_norm
from .tolerances import TINY_NORM, dependence

_SMALL = 96  # Up to so many columns, LAPACK's blocks cost more than they save.


@jit
def _normalize(columns: Array, scale: Array) -> None:
    """Bring the first columns of a triangle to unit norm, and write the factors to `scale`."""
    for j in range(scale.size):
        length = robust_norm(columns[j, : j + 1])
        scale[j] = 1.0 / length if length > TINY_NORM else 0.0
        for i in range(j + 1):
            columns[j, i] *= scale[j]


@jit
def _longest(columns: Array) -> float:
    """The greatest squared norm of a column of a triangle; NaN if any is."""
    most = 0.0
    for j in range(columns.shape[0]):
        length = squared_norm(columns[j, : j + 1])
        most = most if length <= most or most != most else length
    return most


@jit
def _invert_small(columns: Array, W: Array) -> None:
    """Columns are rows here. W holds zeros, so each loop may run on to the end of a vector."""
    for l in range(W.shape[0]):
        shrink, row = 1.0 / columns[l, l], W[l]
        for t in range(0, l - 3, 4):
            a, b = columns[l, t] * shrink, columns[l, t + 1] * shrink
            c, d = columns[l, t + 2] * shrink, columns[l, t + 3] * shrink
            for i in range(np.uint64(min(t + 16 - t % 16, row.size))):
                row[i] -= a * W[t, i] + b * W[t + 1, i] + c * W[t + 2, i] + d * W[t + 3, i]
        for t in range(l - l % 4, l):
            a = columns[l, t] * shrink
            for i in range(t + 1):
                row[i] -= a * W[t, i]
        row[l] = shrink


def invert(R: Array) -> Array | None:
    """The inverse of an upper triangle, in column order; None if a diagonal entry is zero."""
    if R.size == 0:
        return R.copy()
    if len(R) <= _SMALL and R.dtype.kind == "f" and R.diagonal().all():
        _invert_small(np.ascontiguousarray(R.T), W := np.zeros(R.shape))
        return W.T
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
        chosen = np.sort(atoms) if isinstance(atoms, np.ndarray) else np.array(sorted(atoms), int)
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
        slots = self.atoms.searchsorted(atoms)
        if atoms.size == 0:
            return [self.expand(slots, self.z[:0]) for _ in sizes]
        wanted = atoms.tolist()
        if (
            slots.size > self.atoms.size
            or self.atoms.take(slots, mode="clip").tolist() != wanted
            or len({*wanted}) < len(wanted)
        ):
            raise ValueError(f"Atoms must be distinct and among the factored ones; got {atoms}.")
        T = triangularize(self.R.T.take(slots, 0).T, self.z)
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
    if W is None or not _longest(W.T) * dependence(n) ** 2 < 1:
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
    first, (R, project) = factorize(A, np.zeros(len(A))), projector(A)
    stages, p = [project], first.atoms.size
    _normalize(R.T, np.empty(first.m))
    if 0 < p < first.m:
        R, project = projector(R[:, first.atoms])
        stages.append(project)
    shared = replace(first, R=R[:p, :p], W=invert(R[:p, :p]))  # type: ignore[arg-type]

    def factor(Y: Array) -> list[Factorization]:
        units = [binary_unit(size) for size in np.abs(Y).max(axis=0).tolist()]
        Z = Y / units
        for stage in stages:
            Z = stage(Z)
        parts = zip(Z[:p].T.copy(), np.linalg.norm(Z[p:], axis=0).tolist(), units, strict=True)
        return [replace(shared, z=z, remainder=rest, unit=unit) for z, rest, unit in parts]

    return factor
