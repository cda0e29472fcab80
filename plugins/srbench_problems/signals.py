"""The sparse signal and the noise that every generator plants on its matrix."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

import srbench

Array = NDArray[Any]
Size = Annotated[int, srbench.Range(1)]
Sparsity = Annotated[int, srbench.Range(0)]
Noise = Annotated[float, srbench.Range(0)]
Positive = Annotated[float, srbench.Range(above=0)]
Coefficients = Literal["sign", "gaussian", "decaying"]
Field = Literal["real", "complex"]


def normal(rng: np.random.Generator, shape: int | tuple[int, ...], dtype: Field = "real") -> Array:
    if dtype == "real":
        return rng.standard_normal(shape)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)  # type: ignore[no-any-return]


def unit_columns(A: Array) -> Array:
    norms = np.linalg.norm(A, axis=0)
    return A / np.where(norms > 0, norms, 1.0)


def sparse_signal(rng: np.random.Generator, m: int, k: int, coefficients: Coefficients) -> Array:
    """A uniform support with entries ±1, standard normal, or ±1, ±1/2, ±1/3, ..."""
    x = np.zeros(m)
    support = rng.choice(m, k, replace=False)
    values = rng.standard_normal(k)
    if coefficients != "gaussian":
        values = np.copysign(1.0 if coefficients == "sign" else 1 / np.arange(1, k + 1), values)
    x[support] = values
    return x


def noisy(rng: np.random.Generator, y: Array, noise: float) -> Array:
    """y + e, with e uniform on the sphere of radius `noise`."""
    e = normal(rng, y.shape, "complex" if y.dtype.kind == "c" else "real")
    return np.asarray(y + noise / np.linalg.norm(e) * e)


def plant(
    rng: np.random.Generator, A: Array, k: int, noise: float, coefficients: Coefficients
) -> srbench.Problem:
    """A sparse x, and a noisy y = Ax."""
    x = sparse_signal(rng, A.shape[1], k, coefficients)
    return srbench.Problem(A=A, y=noisy(rng, A @ x, noise), k=k, x=x)
