from typing import Annotated, Literal

import numpy as np

import srbench

from .signals import (
    Array,
    Field,
    Noise,
    Signal,
    Size,
    Sparsity,
    normal,
    plant,
    planting,
    unit_columns,
)


def _haar(rng: np.random.Generator, rows: int, columns: int, dtype: Field) -> Array:
    Q, R = np.linalg.qr(normal(rng, (rows, columns), dtype))
    return Q * np.sign(R.diagonal())  # type: ignore[no-any-return]


@planting
def spectrum(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    sigma_min: Annotated[float, srbench.Range(0, 1)] = 1.0,
    noise: Noise = 0.0,
    decay: Literal["linear", "geometric"] = "linear",
    normalize: bool = False,
    dtype: Field = "real",
    signal: Signal,
) -> srbench.Problem:
    """A = U S V* with Haar U and V, and singular values from 1 down to sigma_min."""
    n = n or m
    rank = min(n, m)
    ramp = np.linspace(0, 1, rank)
    S = np.linspace(1, sigma_min, rank) if decay == "linear" else sigma_min**ramp
    A = (_haar(rng, n, rank, dtype) * S) @ _haar(rng, m, rank, dtype).conj().T
    return plant(rng, unit_columns(A) if normalize else A, k, noise, signal)
