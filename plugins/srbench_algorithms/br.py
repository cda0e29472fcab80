from srbench import kernels

from .notation import Array, Fitter
from .sharing import shared


def br(A: Array, y: Array, k: int) -> Array:
    """Backward Regression: from all atoms, delete the one that raises the residual least.

    The paper's Algorithm 1. Use it where A has full column rank, however ill-conditioned.
    """
    qr = kernels.factorize(A, y)  # lines 1 and 2
    ranking = kernels.eliminate(qr, k, "residual")  # lines 3 to 8: the least |x_i|² / γ_i goes
    return qr.solve(ranking[:k])


def br_path(A: Array, y: Array, max_k: int) -> list[Array]:
    qr = kernels.factorize(A, y)
    return qr.solve_nested(kernels.eliminate(qr, 1, "residual"), max_k)


def br_many(A: Array, k: int, targets: int) -> Fitter:
    return shared(A, k, lambda qr: qr.solve(kernels.eliminate(qr, k, "residual")[:k]))
