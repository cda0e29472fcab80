from srbench import kernels

from .notation import Array


def normal_br(A: Array, y: Array, k: int) -> Array:
    """Backward Regression on the normal equations (Reeves). A baseline: unstable by design."""
    return kernels.eliminate_by_normal_equations(kernels.factorize(A, y), k, k)[0]


def normal_br_path(A: Array, y: Array, max_k: int) -> list[Array]:
    return kernels.eliminate_by_normal_equations(kernels.factorize(A, y), 1, max_k)
