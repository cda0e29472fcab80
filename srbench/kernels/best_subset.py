"""The best subset of each size, by whichever search suits the problem."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .arrays import as_system, binary_unit, reciprocals
from .cluster_search import ClusterSearch
from .compiler import Array
from .elimination import eliminate
from .factorization import factorize
from .forward import stepwise
from .gram_source import make_source, raw_gram
from .group_search import GroupSearch
from .norms import column_norms
from .operators import with_diagonal
from .parts import Part
from .proofs import Best
from .subsets import search_by_elimination
from .swaps import settle
from .tolerances import STACK_ENTRIES
from .watch import Limit, Watch

# Up to so many columns, the bound from R⁻¹ is the quicker whatever the problem.
_FEW_COLUMNS = 48
# With less curvature the relaxation bounds next to nothing, and its rounding begins to tell.
_LEAST_CURVATURE = 1e-7
_SMALL_GRAM = 1200  # Up to so many columns A*A takes 11 MB, and is formed on wide data too.
_SAFE_NORMS = 1e-100, 1e100  # Between these, no entry of A*A overflows or loses digits.


class Fit(NamedTuple):
    """`proven` and `bound` are as in `Best`. With a ridge they are of the objective's root."""

    x: Array
    proven: bool
    bound: float


class Fits(NamedTuple):
    by_size: dict[int, Fit]
    steps: int
    limit: Limit  # What stopped the search. If nothing did, only rounding leaves a fit unproven.


class _Problem(NamedTuple):
    A: Array
    y: Array
    groups: Array | None
    ridge: float
    norms: Array | None  # that the ridge is measured by, if not the columns' own

    def stacked(self, columns: Array | slice = slice(None)) -> "_Problem":
        """On these columns, with the ridge as further rows."""
        A, y = self.A[:, columns], self.y
        if self.ridge:
            norms = column_norms(A) if self.norms is None else self.norms[columns]
            A = np.vstack([A, np.diag(math.sqrt(self.ridge) * norms)])
            y = np.concatenate([y, np.zeros((len(norms), *y.shape[1:]))])
        return _Problem(A, y, None if self.groups is None else self.groups[columns], 0.0, None)

    def fit(self, best: Best) -> Fit:
        columns = (
            best.atoms if self.groups is None else np.flatnonzero(np.isin(self.groups, best.atoms))
        )
        x = np.zeros(self.A.shape[1:] + self.y.shape[1:], np.result_type(self.A, self.y))
        if not columns.size:
            return Fit(x, best.proven, best.bound)
        A, y, *_ = self.stacked(columns)
        # Rounding may make the search and this fit differ on whether the columns are independent.
        active = stepwise(A, y)
        is_whole = active.add_columns(np.arange(columns.size)) == columns.size
        x[columns] = active.coefficients()
        return Fit(x, best.proven and (is_whole or self.is_blocked), best.bound)

    @property
    def ridge_norms(self) -> Array:
        return column_norms(self.A) if self.norms is None else self.norms

    @property
    def is_blocked(self) -> bool:
        """Whether there are groups or several targets."""
        return self.groups is not None or self.y.ndim == 2


def _swapped(problem: _Problem, size: int, start: Array, watch: Watch) -> tuple[float, Array]:
    """The residual norm and the atoms after forward steps and swaps. There is no ridge."""
    active = stepwise(problem.A, problem.y, size + 1, problem.groups)
    active.add_columns(start)
    active.forward(size - active.size)
    atoms = settle(active, lambda: watch.has_time)
    return active.residual_norm, atoms


def _starts(problem: _Problem, sizes: Sequence[int], watch: Watch) -> dict[int, Array]:
    """The better of backward and of forward regression, each followed by swaps."""
    (n, m), A, y, groups = problem.A.shape, problem.A, problem.y, problem.groups
    rankings = []
    if n >= m:
        rankings.append(eliminate(factorize(A, y, groups=groups, warn=False), min(sizes)))
        if m <= _FEW_COLUMNS:  # The search itself is over sooner than the swaps would be.
            return {size: rankings[0][:size] for size in sizes}
    active = stepwise(A, y, max(sizes), groups)
    active.forward(max(sizes))
    rankings.append(active.atoms)
    starts = {}
    for size in sizes:
        if watch.has_time:
            tried = [_swapped(problem, size, ranking[:size], watch) for ranking in rankings]
            starts[size] = min(tried, key=lambda each: each[0])[1]
        else:
            starts[size] = rankings[0][:size]
    return starts


def _relaxed(problem: _Problem) -> tuple[Part, float] | None:
    """What the relaxation needs, and the unit of y there. None where it would be no use."""
    (n, m), ridge = problem.A.shape, float(problem.ridge)
    if problem.is_blocked or m <= _FEW_COLUMNS or (n <= m and ridge < _LEAST_CURVATURE):
        return None
    A, y = as_system(problem.A, problem.y)
    G = raw_gram(A) if n > m or m <= _SMALL_GRAM else None
    own = column_norms(A) if G is None else np.sqrt(G.diagonal().real)
    if not (((own > _SAFE_NORMS[0]) & (own < _SAFE_NORMS[1])).all() or _are_zero(A, own)):
        factors = [1 / binary_unit(size) for size in column_norms(A).tolist()]
        norms = None if problem.norms is None else problem.norms * factors
        return _relaxed(problem._replace(A=A * factors, norms=norms))
    scale = reciprocals(problem.norms if ridge and problem.norms is not None else own)
    unit = binary_unit(float(np.abs(y).max()))
    source = make_source(A, y / unit, scale, ridge, G)
    if source.d < _LEAST_CURVATURE:
        return None
    return Part(A, np.arange(m), source, np.square(own * scale)), unit


def _are_zero(A: Array, norms: Array) -> bool:
    """Whether all the columns whose norms are unsafe are zero, or count as that."""
    unsafe = ~((norms > _SAFE_NORMS[0]) & (norms < _SAFE_NORMS[1]))
    return not reciprocals(column_norms(A[:, unsafe])).any()


def _by_relaxation(
    problem: _Problem, whole: Part, unit: float, sizes: Sequence[int], watch: Watch
) -> dict[int, Best]:
    def swapped(size: int) -> Array:
        rows = with_diagonal(problem.A, math.sqrt(problem.ridge) * problem.ridge_norms)
        target = np.append(problem.y, np.zeros(problem.A.shape[1]))
        plain = _Problem(rows, target, None, 0.0, None) if problem.ridge else problem
        return _swapped(plain, size, start[:0], watch)[1]

    found, start = {}, np.zeros(0, np.int64)
    for size in sorted(sizes):
        found[size] = ClusterSearch(whole, unit, size, watch).best(start, partial(swapped, size))
        start = found[size].atoms
    return found


def _search(problem: _Problem, sizes: Sequence[int], watch: Watch) -> dict[int, Best]:
    if relaxed := _relaxed(problem):
        return _by_relaxation(problem, *relaxed, sizes, watch)
    if problem.ridge and problem.A.shape[1] ** 2 > STACK_ENTRIES:
        watch.limit = "memory"
        starts = _starts(problem._replace(ridge=0.0), sizes, watch)
        return {size: Best(atoms, False, 0.0) for size, atoms in starts.items()}
    plain = problem.stacked()
    starts = _starts(plain, sizes, watch)
    if not problem.is_blocked:
        return search_by_elimination(plain.A, plain.y, starts, watch)
    groups = GroupSearch(plain.A, plain.y, plain.groups)
    return {size: groups.best(size, starts[size], watch) for size in sorted(sizes)}


def best_fits(
    A: Array,
    y: Array,
    sizes: Sequence[int],
    budget: int,
    seconds: float = math.inf,
    *,
    groups: Array | None = None,
    ridge: float = 0.0,
    norms: Array | None = None,
) -> Fits:
    """For each size, the fit with the least ‖y - Ax‖² + ridge Σ ‖a_i‖² |x_i|² on so many atoms.

    The atoms are columns or `groups`, and y may be n by T. `norms` take the place of the ‖a_i‖. The
    search stops after `budget` steps or `seconds`.
    """
    problem = _Problem(np.asarray(A), np.asarray(y), groups, ridge, norms)
    with Watch(budget, seconds) as watch:
        watch.name = "objective" if ridge else "RSS"
        found = _search(problem, sizes, watch)
    return Fits({size: problem.fit(best) for size, best in found.items()}, watch.steps, watch.limit)
