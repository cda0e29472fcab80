"""Sharing a large deletion among as many threads as BLAS may use.

The rows of R⁻¹ rotate independently, so each thread takes a band of them. These
are Python's threads: numba's own do not survive a fork.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np
import threadpoolctl

from .compiler import Array, jit
from .givens import delete_from_inverse

# Waking a thread takes about as long as rotating this many entries.
_SHARE = 100_000
# A smaller triangle stays in the cache, where one thread is as good.
_LEAST_SIZE = 1200


@jit
def _band(W: Array, size: int, j: int, vectors: Array, low: int, high: int) -> None:
    delete_from_inverse(W, size, j, vectors[1], vectors[2], vectors[3], low, high)


@jit
def _seam(W: Array, size: int, j: int, vectors: Array, row: int, out: Array) -> None:
    """What `_band` would make of one row, into `out`. The next band overwrites its source."""
    cos, sin, source = vectors[1], vectors[2], row + (row >= j)
    u = W[j, row] if row < j else W.dtype.type(0)
    for l in range(max(j, row), size - 1):
        out[l] = W[l + 1, source]
    for l in range(max(j, row), size - 1):
        v = out[l]
        out[l] = cos[l].conjugate() * u + sin[l].conjugate() * v
        u = cos[l] * v - sin[l] * u
    vectors[3, row] = u


def _cut(size: int, j: int, share: float) -> int:
    """The row above which lies this share of the entries that deleting j touches."""
    entries, height = share * (size * size - j * j) / 2, size - j
    if entries <= j * height:
        return int(entries / height)
    return size - math.ceil(math.sqrt((1 - share) * (size * size - j * j)))


class Sweepers:
    def __init__(self, size: int) -> None:
        self._count = 1
        if size >= _LEAST_SIZE:
            pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
            self._count = min((pool["num_threads"] for pool in pools), default=1)
        self._pool = ThreadPoolExecutor(self._count - 1) if self._count > 1 else None
        self.shared_from = 2 * _SHARE if self._pool else 2**61

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def delete_from_inverse(self, W: Array, size: int, j: int, vectors: Array) -> None:
        """`vectors` holds cos, sin and carry as its rows 1 to 3."""
        assert self._pool is not None
        count = min(self._count, (size * size - j * j) // (2 * _SHARE))
        rows = sorted({min(_cut(size, j, band / count), size - 2) for band in range(1, count)})
        seams = np.empty((len(rows), size), W.dtype)
        for row, seam in zip(rows, seams, strict=True):
            _seam(W, size, j, vectors, row, seam)
        first, *others = zip([0, *(row + 1 for row in rows)], [*rows, size - 1], strict=True)
        running = [self._pool.submit(_band, W, size, j, vectors, *band) for band in others]
        _band(W, size, j, vectors, *first)
        for future in running:
            future.result()
        for row, seam in zip(rows, seams, strict=True):
            W[max(j, row) : size - 1, row] = seam[max(j, row) : size - 1]
