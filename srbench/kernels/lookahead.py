"""Moving the likeliest next deletions to the back of R⁻¹, all at once.

Deleting an atom costs in proportion to its distance from the back, in rotations that wait on
memory once R⁻¹ outgrows the cache. Moving many atoms takes the same rotations, but they can be
gathered into small matrices and applied as matrix products, on all of BLAS's threads. Only the
order of the atoms changes, so a wrong guess costs time and nothing else.
"""

import math
from typing import Any

import numpy as np

from .compiler import Array, jit
from .givens import copy, rotate
from .norms import square

_LEAST_WINDOW = 24  # columns; narrower matrix products run well below full speed


@jit
def _gather_rotations(
    W: Array, movers: Array, held: int, low: int, high: int, T: Array, G: Array
) -> int:
    """The unitary G that takes the `held` carried columns and columns low..high - 1 to new ones.

    A mover's column joins the carried ones. Any other is rotated against those until it is zero in
    the movers' rows, and is then finished. T[t] is carried column t in those rows, a triangle. The
    rows of G are the carried columns, then the finished. Returns how many are carried.
    """
    width, total = G.shape[0], held
    while total < movers.size and movers[total] < high:
        total += 1
    starts, column = np.empty(total, np.int64), np.empty(total, W.dtype)
    for a in range(width):
        for b in range(width):
            G[a, b] = 0.0
    for t in range(held):
        G[t, t], starts[t] = 1.0, t
    count, finished = held, total
    for l in range(low, high):
        end = held + l - low + 1
        if count < total and movers[count] == l:
            for t in range(count + 1):
                T[count, t] = W[l, movers[t]]
            G[count, end - 1], starts[count] = 1.0, end - 1
            count += 1
            continue
        for t in range(count):
            column[t] = W[l, movers[t]]
        G[finished, end - 1] = 1.0
        for t in range(count - 1, -1, -1):
            shrink = 1.0 / math.sqrt(square(T[t, t]) + square(column[t]))
            c, s = T[t, t].conjugate() * shrink, column[t].conjugate() * shrink
            rotate(T[t, : t + 1], column[: t + 1], c, s)
            rotate(G[t, starts[t] : end], G[finished, starts[t] : end], c, s)
        finished += 1
    return total


@jit
def move_to_back(W: Array, z: Array, movers: Array, stayers: Array) -> None:
    """Overwrite W and z with those of the order `stayers`, `movers`. Both are sorted positions.

    W[l] is column l of R⁻¹. Costs about 3 size² flops for each mover.
    """
    size, most = movers.size + stayers.size, 2 * movers.size + _LEAST_WINDOW
    T, small = np.empty((movers.size, movers.size), W.dtype), np.empty(most * most, W.dtype)
    buffers = np.empty((2, most * (size + 1)), W.dtype)
    low = done = movers[0]
    held: Any = np.int64(0)  # A literal 0 would compile the callee twice.
    # Entry 0 of a buffered column is z̄, which changes as a row of R⁻¹ does. The stayers follow.
    new = buffers[1, :0].reshape((0, 1))
    while low < size:
        high = min(size, low + max(held, _LEAST_WINDOW))
        width = held + high - low
        G = small[: width * width].reshape((width, width))
        total = _gather_rotations(W, movers, held, low, high, T, G)
        rows = high - total
        old = buffers[0, : width * (rows + 1)].reshape((width, rows + 1))
        for t in range(held):
            copy(new[t], old[t])
            for i in range(done + 1, rows + 1):
                old[t, i] = 0.0
        for l in range(low, high):
            source, target = W[l], old[held + l - low]
            target[0] = z[l].conjugate()
            for i in range(done):
                target[i + 1] = source[np.uint64(stayers[i])]
            for i in range(done, rows):
                target[i + 1] = source[stayers[i]] if stayers[i] <= l else 0.0
        new = buffers[1, : old.size].reshape(old.shape)
        np.dot(G, old, new)
        for l in range(done, rows):
            z[l] = new[total + l - done, 0].conjugate()
            copy(new[total + l - done, 1 : l + 2], W[l])
        low, held, done = high, total, rows
    for t in range(held):
        z[done + t] = new[t, 0].conjugate()
        copy(new[t, 1:], W[done + t])
        copy(T[t, : t + 1], W[done + t, done:])
