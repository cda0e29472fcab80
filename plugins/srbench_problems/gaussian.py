from typing import Annotated, Any

import numpy as np

import srbench

from .signals import (
    Field,
    Noise,
    Positive,
    Signal,
    Size,
    Sparsity,
    check_signal,
    normal,
    plant,
    planting,
    unit_columns,
)


def sizes(
    *, m: int, n: int | None, k: int | None, delta: float | None, rho: float | None, **_: Any
) -> tuple[int, int]:
    """n and k, from themselves or from their ratios."""
    if (n is not None and delta is not None) or (k is None) == (rho is None):
        raise ValueError("Give one of k and rho, and at most one of n and delta.")
    n = n or max(1, round((delta or 1.0) * m))
    k = max(1, round(rho * n)) if rho is not None else k or 0
    srbench.check_size(n, m)
    if k > min(n, m):
        raise ValueError(f"k = {k} is impossible for {n} rows and {m} columns.")
    return n, k


@planting
def gaussian(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity | None = None,
    n: Size | None = None,
    delta: Positive | None = None,
    rho: Annotated[float, srbench.Range(above=0, at_most=1)] | None = None,
    noise: Noise = 0.0,
    dtype: Field = "real",
    signal: Signal,
) -> srbench.Problem:
    """Gaussian columns at unit norm. delta = n/m and rho = k/n may stand for n and k."""
    n, k = sizes(m=m, n=n, k=k, delta=delta, rho=rho)
    return plant(rng, unit_columns(normal(rng, (n, m), dtype)), k, noise, signal)


def check(**given: Any) -> None:
    check_signal(given["m"], sizes(**given)[1], given)
