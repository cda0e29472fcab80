"""Backward elimination in O(m³).

With W = R⁻¹, x = Wz and γ holds the squared row norms of W. Deleting atom j rotates row j of W
onto the last coordinate and drops both. W stays triangular, so a deletion touches a third of p²
entries on average, and x and γ downdate in O(p). The whole elimination takes 2m³/3 flops.
"""

import math
import operator
from typing import Literal

import numpy as np

from .compiler import Array, inner, jit
from .factorization import Factorization, invert, triangularize
from .givens import delete_from_inverse
from .norms import square
from .tolerances import STALE, TIE, WORN

# So many fresh factorizations come whenever needed. Later ones wait until the set has shrunk by
# an eighth, which keeps the total cubic.
_FREE_RESTARTS = 4


@inner
def least(scores: Array, size: int) -> int:
    """The first of the least scores."""
    best, bar = 0, np.inf
    for i in range(size):
        if scores[i] < bar:
            best, bar = i, scores[i] - TIE * abs(scores[i])
    return best


@inner
def retire(values: Array, size: int, j: int) -> None:
    """Move entry j behind the other `size` - 1, which keep their order."""
    leaving = values[j]
    for i in range(j, size - 1):
        values[i] = values[i + 1]
    values[size - 1] = leaving


@inner
def _rotations(W: Array, z: Array, size: int, j: int, cos: Array, sin: Array) -> None:
    """Find the rotations that gather row j of R⁻¹ in its last entry, and apply them to z."""
    for l in range(j, size - 1):  # Apart, so that the cache misses of this walk overlap.
        cos[l] = W[l + 1, j]
    a, total = W[j, j], square(W[j, j])
    for l in range(j, size - 1):
        total += square(cos[l])
        length = math.sqrt(total)
        c, s = cos[l].conjugate() / length, -a.conjugate() / length
        cos[l], sin[l], a = c, s, length
        u, v = z[l], z[l + 1]
        z[l] = c * u + s * v
        z[l + 1] = c.conjugate() * v - s.conjugate() * u


@jit
def _delete(
    W: Array, z: Array, slots: Array, weight: Array, k: int, by_residual: bool, restart_at: int
) -> int:
    """Delete atoms until k are left, or W is worn and at most `restart_at` are. Return how many.

    W[l] is column l of R⁻¹. Overwrites W and z; `slots` and `weight` are permuted, the deleted
    going to the back.
    """
    size = z.size
    vectors, reals = np.empty((4, size), z.dtype), np.empty((4, size), np.float64)
    x, cos, sin, carry = vectors[0], vectors[1], vectors[2], vectors[3]
    gamma, exact, first, scores = reals[0], reals[1], reals[2], reals[3]
    for l in range(size):
        x[l] = gamma[l] = 0.0
        for i in range(l + 1):
            x[i] += W[l, i] * z[l]
            gamma[i] += square(W[l, i])
    for i in range(size):
        exact[i] = first[i] = gamma[i]
    worn = False
    while size > k and not (worn and size <= restart_at):
        for i in range(size):
            scores[i] = square(x[i]) / gamma[i] if by_residual else abs(x[i]) * weight[i]
        j = least(scores, size)
        _rotations(W, z, size, j, cos, sin)
        delete_from_inverse(W, size, j, cos, sin, carry)
        retire(slots, size, j)
        retire(x, size, j)
        retire(weight, size, j)
        retire(gamma, size, j)
        retire(exact, size, j)
        retire(first, size, j)
        size -= 1
        for i in range(size):
            x[i] -= carry[i] * z[size]
            gamma[i] -= square(carry[i])
        for i in range(size):
            if gamma[i] < STALE * exact[i]:
                x[i] = gamma[i] = 0.0
                for l in range(i, size):
                    x[i] += W[l, i] * z[l]
                    gamma[i] += square(W[l, i])
                exact[i] = gamma[i]
                worn = worn or gamma[i] < WORN * first[i]
    return size


def checked_size(k: int) -> int:
    if operator.index(k) < 0:
        raise ValueError(f"k must be at least 0; got {k}.")
    return operator.index(k)


def eliminate(
    factorization: Factorization,
    k: int,
    rule: Literal["residual", "magnitude", "raw magnitude"] = "residual",
) -> Array:
    """Delete atoms one at a time until k remain, and return all atoms, the last deleted first.

    The first k are thus the survivors. Each step deletes the least |x|² / γ ("residual"), the
    least |x| for unit columns ("magnitude"), or the least |x| in the caller's scale.
    """
    if rule not in ("residual", "magnitude", "raw magnitude"):
        raise ValueError(f"rule must be 'residual', 'magnitude' or 'raw magnitude'; got {rule!r}.")
    k, size = checked_size(k), factorization.atoms.size
    slots = np.arange(size)
    weight = factorization.scale.copy() if rule == "raw magnitude" else np.ones(size)
    W, z = factorization.W.T.copy(), factorization.z.copy()
    restarts = 0
    while size > k:
        restart_at = size if restarts < _FREE_RESTARTS else size - size // 8
        size = _delete(W, z, slots, weight, k, rule == "residual", restart_at)
        if size > k:
            del W
            T = triangularize(factorization.R[:, slots[:size]], factorization.z)
            inverse = invert(T[:size, :size])
            assert inverse is not None  # A subset of independent columns is independent.
            W, z, restarts = inverse.T, T[:size, size].copy(), restarts + 1
    return factorization.atoms[slots]
