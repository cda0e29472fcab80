"""What the asv benchmarks run on. The problems are made here, so no commit can change them."""

import os
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import srbench

Array = NDArray[Any]

ALGORITHMS = [name for name, entry in srbench.algorithms().items() if not entry.unavailable]


def sizes(*values: int) -> tuple[int, ...]:
    """All of them; or only the first, where the point is just to see that a benchmark runs."""
    return values[:1] if os.environ.get("SRBENCH_SMALLEST") else values


def problem(
    n: int, m: int, k: int, condition: float = 10.0, noise: float = 0.0, seed: int = 0
) -> tuple[Array, Array, Array]:
    """A, y and the true x, with singular values evenly spaced from 1 down to 1 / condition."""
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.standard_normal((size, min(n, m))))[0] for size in (n, m))
    A = (U * np.linspace(1, 1 / condition, min(n, m))) @ V.T
    x = np.zeros(m)
    x[rng.choice(m, k, replace=False)] = rng.choice([-1.0, 1.0], k)
    return A, A @ x + noise / np.sqrt(n) * rng.standard_normal(n), x


@cache
def prepared(algorithm: str, m: int) -> None:
    """Skip an algorithm that this commit lacks or that declines the size; else compile it."""
    entry = srbench.algorithms().get(algorithm)
    if entry is None or entry.objection(m, m, False):
        raise NotImplementedError  # which asv takes as "skip"
    srbench.solve(*problem(8, 8, 2, noise=0.1)[:2], 2, algorithm)


def warm_up() -> None:
    """Load numba and the common kernels, so that the processes that asv forks start with them."""
    for algorithm in ("br", "fr", "srr", "sp", "ompr"):
        srbench.solve(*problem(8, 8, 2, noise=0.1)[:2], 2, algorithm)


class Timed:
    """Short samples, many of them: on a noisy machine the least disturbed ones tell most."""

    timeout = 600
    rounds = 2
    repeat = (3, 15, 0.5)
    sample_time = 0.01
    warmup_time = 0.02
