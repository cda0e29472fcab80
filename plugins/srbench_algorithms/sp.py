import srbench
from srbench import kernels

from .descent import descend
from .notation import Array, Count
from .thresholding import outside_largest


def sp(A: Array, y: Array, k: int, *, max_iterations: Count = 1000) -> srbench.Result:
    """Subspace Pursuit: add the k atoms most correlated with the residual, keep the k largest."""
    active = kernels.ActiveSet(A, y, capacity=2 * k)
    active.add_most_correlated(k)

    def replace() -> None:
        active.add_most_correlated(k)
        x = active.coefficients(normalized=True)
        active.remove_columns(outside_largest(x, k, among=active.atoms))

    return descend(active, replace, max_iterations)
