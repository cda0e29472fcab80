"""What the asv benchmarks share."""

import importlib.util
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import srbench

if TYPE_CHECKING:
    from srbench.history import benchmarks as standard
else:
    # From this checkout, not from the commit under test, which must not set its own problems.
    _file = Path(__file__).parents[1] / "srbench" / "history" / "benchmarks.py"
    _spec = importlib.util.spec_from_file_location("standard", _file)
    standard = sys.modules["standard"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(standard)

__all__ = ["Array", "gaussian", "sizes", "standard", "warm_up"]

Array = NDArray[Any]


def sizes(*values: int) -> tuple[int, ...]:
    """All of them; or only the first, where the point is just to see that a benchmark runs."""
    return values[:1] if os.environ.get("SRBENCH_SMALLEST") else values


def gaussian(
    n: int, m: int, k: int, noise: float = 0.1, is_complex: bool = False
) -> tuple[Array, Array]:
    """Gaussian unit columns in row order, a ±1 signal, and noise of about the given norm."""
    rng = np.random.default_rng([n, m, k])
    A: Array = rng.standard_normal((n, m))
    A = A + 1j * rng.standard_normal((n, m)) if is_complex else A
    A /= np.linalg.norm(A, axis=0)
    signal = A[:, rng.choice(m, k, replace=False)] @ rng.choice([-1.0, 1.0], k)
    return A, signal + noise / np.sqrt(n) * rng.standard_normal(n)


def warm_up() -> None:
    """Load numba and the common kernels, so that the processes that asv forks start with them."""
    for algorithm in ("br", "fr", "srr", "sp", "ompr"):
        srbench.solve(*gaussian(8, 8, 2), 2, algorithm)
