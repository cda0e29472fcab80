"""The best subset of each size, by branch and bound.

A node has fixed atoms and free ones. A subset that lacks the free atom i has a squared residual of
at least the node's own plus |x_i|² / γ_i (Furnival and Wilson's bound). With the free atoms sorted
by that cost, child j fixes the first j and drops the next, so the largest subtrees get the highest
bounds. Dropping projects the rows of R⁻¹, and fixing projects the columns of R: one Gram-Schmidt
step either way, and no Gram matrix.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .active_set import ActiveSet
from .compiler import Array, inner, jit
from .factorization import factorize, triangularize
from .norms import as_system, binary_unit, column_norms, reciprocals, square
from .tolerances import NEGLIGIBLE, TIE, dependence

# The entries that each of the two stacks may hold: 512 MB of float64, touched only as needed.
_STACK_ENTRIES = 2**26


class _Tree(NamedTuple):
    columns: Array  # by atoms fixed: the columns of R, then y, with the fixed ones projected out
    rows: Array  # by atoms dropped: the rows of R⁻¹, then z̄, with the dropped ones projected out
    free: Array  # by atoms dropped: the free atoms, dearest first
    cost: Array  # by atoms dropped: what dropping each would add to the squared residual
    fixed: Array
    best: Array  # by size: the least squared residual so far; -1 for sizes not wanted
    subsets: Array  # by size: its atoms
    tolerance: float  # of dependence
    slack: float  # the rounding that a bound on the residual norm may carry
    floor: float  # a squared residual that cannot be bettered


@inner
def _project(stack: Array, level: int, target: int, pivot: int, atoms: Array, gain: Array) -> float:
    """Write the vectors `atoms` and the last, less their part along `pivot`, to level `target`.

    gain[i] becomes the squared length of the last vector along atoms[i]. Returns the last vector's
    squared norm. A negative pivot projects nothing out.
    """
    last, width = stack.shape[1] - 1, stack.shape[2]
    along, rest = 0.0, 0.0
    source = max(pivot, 0)
    for t in range(width):
        along += square(stack[level, source, t])
    inverse = 1.0 / along if pivot >= 0 else 0.0
    for i in range(-1, atoms.size):
        atom = last if i < 0 else atoms[i]
        h = stack.dtype.type(0)
        for t in range(width):
            h += stack[level, source, t].conjugate() * stack[level, atom, t]
        h *= inverse
        for t in range(width):
            stack[target, atom, t] = stack[level, atom, t] - h * stack[level, source, t]
        length, overlap = 0.0, stack.dtype.type(0)
        for t in range(width):
            length += square(stack[target, atom, t])
            overlap += stack[target, atom, t].conjugate() * stack[target, last, t]
        if i < 0:
            rest = length
        else:
            gain[i] = square(overlap) / length if length > 0.0 else 0.0
    return rest


@inner
def _is_open(tree: _Tree, bound: float, size: int) -> bool:
    """Whether a subset of this size, bounded so from below, could beat the best one."""
    best = tree.best[size]
    return bool(best > tree.floor and math.sqrt(bound) - tree.slack < math.sqrt(best))


@inner
def _length(columns: Array, level: int, atom: int) -> float:
    total = 0.0
    for t in range(columns.shape[2]):
        total += square(columns[level, atom, t])
    return total


@inner
def _try_additions(tree: _Tree, count: int, atoms: Array, gain: Array, rss: float) -> None:
    """Try the `count` fixed atoms with each one of `atoms`."""
    size, last = count + 1, tree.columns.shape[1] - 1
    for i in range(atoms.size):
        # rss - gain cancels, so it only screens; the projection decides.
        if tree.best[size] > tree.floor and rss * (1.0 - 1e3 * TIE) - gain[i] < tree.best[size]:
            if _length(tree.columns, count, atoms[i]) <= tree.tolerance**2:
                continue
            _project(tree.columns, count, size, atoms[i], atoms[:0], gain)
            reached = _length(tree.columns, size, last)
            if reached < tree.best[size] * (1.0 - TIE):
                tree.best[size] = reached
                for l in range(count):
                    tree.subsets[size, l] = tree.fixed[l]
                tree.subsets[size, count] = atoms[i]


@inner
def _sort(atoms: Array, cost: Array) -> None:
    """Insertion sort, dearest first: the parent's order is nearly right."""
    for i in range(1, atoms.size):
        atom, value, j = atoms[i], cost[i], i
        while j > 0 and cost[j - 1] < value:
            atoms[j], cost[j] = atoms[j - 1], cost[j - 1]
            j -= 1
        atoms[j], cost[j] = atom, value


@inner
def _largest_open(tree: _Tree, depth: int, rss: float, base: int, low: int, high: int) -> int:
    """The largest size from `low` to `high` that this node could improve, or 0."""
    free = tree.free.shape[1] - depth - base
    for size in range(min(high, base + free), low - 1, -1):
        # A subset of this size lacks one of the dearest size - base + 1 free atoms.
        if _is_open(tree, rss + (tree.cost[depth, size - base] if size < base + free else 0), size):
            return size
    return 0


@jit
def _search(tree: _Tree, root: float, budget: int) -> tuple[int, bool]:
    """Search depth first. Return the steps taken, and whether the tree was exhausted."""
    m, bounded = tree.free.shape[1], tree.rows.shape[2] > 0
    free, cost, depths = tree.free, tree.cost, tree.free.shape[0]
    frames = np.empty((depths, 3), np.int64)  # atoms fixed on entry, next child, largest open size
    rss, gain = np.empty(depths, np.float64), np.empty(m, np.float64)
    # Typed, because numba would compile the callees again for a literal.
    depth: Any = np.int64(0)
    steps, complete, none = 0, True, depth - 1
    rest = _project(tree.columns, depth, depth, none, free[0], gain)
    _try_additions(tree, depth, free[0], gain, rest)
    if bounded:
        _project(tree.rows, depth, depth, none, free[0], cost[0])
        _sort(free[0], cost[0])
    rss[0], frames[0, 0], frames[0, 1], frames[0, 2] = root, 0, 0, tree.best.size - 1
    while depth >= 0:
        # Even turns visit child j. Odd turns fix atom j, and try all single additions to that.
        base, turn = frames[depth, 0], frames[depth, 1]
        j, width = turn // 2, m - depth - base
        count = base + j
        high = frames[depth, 2] = _largest_open(
            tree, depth, rss[depth], base, count + 2, frames[depth, 2]
        )
        if high == 0:
            depth -= 1
            continue
        if steps >= budget:
            return steps, False
        frames[depth, 1] += 1
        atom, others = free[depth, j], free[depth, j + 1 : width]
        if turn % 2:
            steps += 1
            if _length(tree.columns, count, atom) <= tree.tolerance**2:
                depth -= 1  # It adds nothing to the fixed atoms, and child j has covered the rest.
                continue
            tree.fixed[count] = atom
            rest = _project(tree.columns, count, count + 1, atom, others, gain)
            _try_additions(tree, count + 1, others, gain, rest)
            continue
        bound, top = rss[depth] + cost[depth, j], min(high, count + others.size)
        while top >= count + 2 and not _is_open(tree, bound, top):
            top -= 1
        if top < count + 2:
            continue
        if depth + 1 == depths:
            complete = False
            continue
        steps += 1
        depth += 1
        for i in range(others.size):
            free[depth, i] = others[i]
        if bounded:
            _project(tree.rows, depth - 1, depth, atom, others, cost[depth])
            _sort(free[depth, : others.size], cost[depth])
        rss[depth], frames[depth, 0], frames[depth, 1], frames[depth, 2] = bound, count, 0, top
    return steps, complete


def _plant(A: Array, y: Array, largest: int) -> tuple[_Tree, float] | None:
    """The root, and the squared residual of all atoms. None if the stacks would not fit."""
    n, m = A.shape
    if (largest + 1) * (m + 1) * min(n, m + 1) > _STACK_ENTRIES:
        return None
    factor = factorize(A, y, warn=False) if n >= m else None
    if factor is not None and factor.atoms.size == m:
        system = np.zeros((m + 1, m + 1), A.dtype)
        system[:m, :m], system[:m, m], system[m, m] = factor.R, factor.z, factor.remainder
        inverse, root = np.vstack([factor.W, factor.z.conj()]), float(factor.remainder) ** 2
        slack = dependence(n) * np.linalg.norm(factor.W) * np.linalg.norm(y)
    else:  # Without R⁻¹ there is no bound, and the search enumerates.
        system = np.column_stack([A * reciprocals(column_norms(A)), y])
        system = triangularize(system[:, :m], y) if n > m else system
        inverse, root, slack = np.empty((m + 1, 0), A.dtype), 0.0, np.float64(0.0)
    depths = max(1, min(m, _STACK_ENTRIES // max(inverse.size, 2 * m)))
    tree = _Tree(
        columns=np.empty((largest + 1, *system.T.shape), A.dtype),
        rows=np.empty((depths, *inverse.shape), A.dtype),
        free=np.empty((depths, m), np.int64),
        cost=np.zeros((depths, m)),
        fixed=np.empty(m, np.int64),
        best=np.full(largest + 1, -1.0),
        subsets=np.full((largest + 1, largest), -1, np.int64),
        tolerance=dependence(n),
        slack=float(slack),
        floor=float(NEGLIGIBLE * np.linalg.norm(y)) ** 2,
    )
    tree.columns[0], tree.rows[0], tree.free[0] = system.T, inverse, np.arange(m)
    return tree, root


def best_subsets(
    A: Array, y: Array, starts: Mapping[int, Sequence[int] | Array], budget: int
) -> tuple[dict[int, Array], bool, int]:
    """For each size in `starts`, the subset with the least residual, up to rounding.

    `starts` maps a size to a good subset of at most that size. The search stops after `budget`
    steps of O(m²) each. Returns the best subsets found, whether they are proven, and the steps.
    """
    A, y = as_system(A, y)
    y = y / binary_unit(float(np.abs(y).max()))
    if any(not len(atoms) <= size <= min(A.shape) for size, atoms in starts.items()):
        raise ValueError("Each size must be at most min(n, m), and its start no larger than it.")
    found = {size: np.array(atoms, np.int64) for size, atoms in starts.items()}
    if max(found, default=0) == 0:
        return found, True, 0
    planted = _plant(A, y, max(found))
    if planted is None:
        return found, False, 0
    tree, root = planted
    system = tree.columns[0].T
    for size, atoms in found.items():
        fit = ActiveSet(system[:, :-1], system[:, -1], size)
        fit.add_columns(atoms)
        tree.best[size] = fit.residual_norm**2
        tree.subsets[size, : fit.size] = fit.atoms
    steps, proven = _search(tree, root, int(budget))
    return (
        {size: np.sort(row[row >= 0]) for size in found for row in [tree.subsets[size]]},
        proven,
        steps,
    )
