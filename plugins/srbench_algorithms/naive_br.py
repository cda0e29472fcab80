from srbench import kernels

from .notation import Array, Fitter
from .sharing import shared


def naive_br(A: Array, y: Array, k: int) -> Array:
    """Backward Regression that tries every deletion in turn. A baseline: O(m⁴) by design."""
    qr = kernels.factorize(A, y)
    return qr.solve(kernels.eliminate_by_trial(qr, k)[:k])


def naive_br_path(A: Array, y: Array, max_k: int) -> list[Array]:
    qr = kernels.factorize(A, y)
    return qr.solve_nested(kernels.eliminate_by_trial(qr, 1), max_k)


def naive_br_many(A: Array, k: int, targets: int) -> Fitter:
    return shared(A, k, lambda qr: qr.solve(kernels.eliminate_by_trial(qr, k)[:k]))
