import numpy as np

import srbench
from srbench import kernels

from .descent import descend
from .notation import Array, Count, Positive
from .thresholding import largest, move_to


def ompr(
    A: Array, y: Array, k: int, *, s: Count = 1, step: Positive = 1.0, max_iterations: Count = 1000
) -> srbench.Result:
    """OMP with Replacement: after a gradient step, swap in up to s atoms by magnitude."""
    active = kernels.ActiveSet(A, y, capacity=k)
    active.add_most_correlated(k)

    def replace() -> None:
        z = active.coefficients(normalized=True) + step * active.correlations()
        inactive = np.ones(z.size, bool)
        inactive[active.atoms] = False
        candidates = np.concatenate([active.atoms, largest(z, s, among=inactive.nonzero()[0])])
        move_to(active, largest(z, k, among=candidates))

    return descend(active, replace, max_iterations)
