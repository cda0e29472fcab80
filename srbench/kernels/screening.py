"""Forward steps on a matrix too large for the cache, where a product waits on memory.

A 16-bit copy of the unit columns bounds every atom's score from above. Only the atoms whose bound
reaches an exact score are evaluated, in float64, so the picks are those of the plain steps.
"""

import math

import numpy as np

from .compiler import Array, inner, jit
from .norms import squared_norm
from .tolerances import TIE
from .updates import State, accept_column, stage_column

_LEVELS = 32767.0
_LEAST_SCALE = 1e-300  # Past it an entry times _LEVELS overflows, in whichever order it is scaled.
_FLOAT32_ROUNDING = 2.0**-24

# Evaluating one atom in this many costs about one float64 product, and screening stops paying.
_MOST_SURVIVORS = 128


def pays(M: Array, n: int, steps: int) -> bool:
    """The copy costs about three products, and the bounds loosen as n grows."""
    return M.dtype == np.float64 and M.size >= 2**19 and steps >= 10 and n <= 16384


@inner
def _quantize(state: State, S: Array) -> None:
    M, scale = state.M, state.scale
    for i in range(M.shape[0]):
        if state.transposed:
            factor = scale[i] * _LEVELS
            for j in range(M.shape[1]):
                S[i, j] = np.int32(np.rint(M[i, j] * factor))
        else:
            for j in range(M.shape[1]):
                S[i, j] = np.int32(np.rint(M[i, j] * scale[j] * _LEVELS))


@inner
def _product(S: Array, transposed: bool, vector: Array, v: Array, out: Array) -> float:
    """Overwrite `out` with the rough correlations of vector / ‖vector‖, and return that norm."""
    length = math.sqrt(squared_norm(vector))
    for i in range(v.size):
        v[i] = vector[i] / (length * _LEVELS)
    rows, width = S.shape
    for j in range(out.size):
        out[j] = 0.0
    # Four rows at a time quarter the traffic to the vector that they share. Far apart, each
    # continues a stream that the processor is already fetching.
    gap = rows // 4
    for i in range(gap):
        if transposed:
            a = b = c = d = np.float32(0.0)
            for j in range(width):
                a += np.float32(S[i, j]) * v[j]
                b += np.float32(S[i + gap, j]) * v[j]
                c += np.float32(S[i + 2 * gap, j]) * v[j]
                d += np.float32(S[i + 3 * gap, j]) * v[j]
            out[i], out[i + gap], out[i + 2 * gap], out[i + 3 * gap] = a, b, c, d
        else:
            a, b, c, d = v[i], v[i + gap], v[i + 2 * gap], v[i + 3 * gap]
            for j in range(width):
                out[j] += (a * np.float32(S[i, j]) + b * np.float32(S[i + gap, j])) + (
                    c * np.float32(S[i + 2 * gap, j]) + d * np.float32(S[i + 3 * gap, j])
                )
    for i in range(rows - rows % 4, rows):
        for j in range(width):
            if transposed:
                out[i] += np.float32(S[i, j]) * v[j]
            else:
                out[j] += np.float32(S[i, j]) * v[i]
    return length


@inner
def _exact_score(state: State, size: int, atom: int, by_residual: bool) -> float:
    length = stage_column(state, size, atom)
    if length == 0.0:
        return 0.0
    return float(abs(state.z[size]) * (1.0 if by_residual else length))


@inner
def _stage_winner(state: State, size: int, upper: Array, by_residual: bool) -> bool:
    """Stage the best atom, given upper bounds on all scores. False if they leave too many."""
    top = 0
    for j in range(upper.size):
        if upper[j] > upper[top]:
            top = j
    reached = _exact_score(state, size, top, by_residual)
    survivors = 0
    for j in range(upper.size):
        survivors += upper[j] >= reached
    if reached == 0.0 or survivors > 4 + upper.size // _MOST_SURVIVORS:
        return False
    best, bar, staged = top, 0.0, top
    for j in range(upper.size):
        if upper[j] >= reached:
            score = reached
            if j != top:
                score, staged = _exact_score(state, size, j, by_residual), j
            if score > bar:
                best, bar = j, score * (1.0 + TIE / 2)
    if staged != best:
        stage_column(state, size, best)
    return True


@jit
def screened_forward(state: State, S: Array, limit: int, by_residual: bool, floor: float) -> int:
    """From the empty set, add atoms while screening decides, and return how many.

    S is int16 scratch of M's shape. Real matrices only. A step reads a quarter of A's bytes.
    """
    n, m = state.r.size, state.scale.size
    for j in range(m):
        if 0.0 < state.scale[j] < _LEAST_SCALE:
            return 0
    _quantize(state, S)
    # Worst cases for unit vectors: a column's distance from its copy, and a float32 dot product.
    quantum = 0.51 * math.sqrt(n) / _LEVELS
    rounding = 1.1 * (n + 4) * _FLOAT32_ROUNDING
    v, product = np.empty(n, np.float32), np.empty(m, np.float32)
    c, covered, upper = np.empty(m, np.float64), np.empty(m, np.float64), np.empty(m, np.float64)
    for j in range(m):
        covered[j] = 0.0  # The squared norm of the copy's part in the span.
    drift = np.inf  # The summed norms of the vectors behind c, each of which brought rounding.
    for size in range(limit):
        residual = math.sqrt(squared_norm(state.r))
        if residual * residual <= floor:
            return size
        if not by_residual or drift > 16.0 * residual:
            drift = _product(S, state.transposed, state.r, v, product)
            for j in range(m):
                c[j] = drift * product[j]
        error = quantum * residual + rounding * drift
        reach = quantum + rounding * math.sqrt(size)
        for j in range(m):
            upper[j] = abs(c[j]) + error
            if by_residual:
                upper[j] /= math.sqrt(max(1.0 - (math.sqrt(covered[j]) + reach) ** 2, 0.0))
        for l in range(size):
            upper[state.atoms[l]] = 0.0
        if not _stage_winner(state, size, upper, by_residual) or state.z[size] ** 2 <= floor:
            return size
        accept_column(state, size)
        if by_residual and size + 1 < limit:
            _product(S, state.transposed, state.Q[size], v, product)
            z = state.z[size]
            drift += abs(z)
            for j in range(m):
                c[j] -= z * product[j]
                covered[j] += np.float64(product[j]) ** 2
    return limit
