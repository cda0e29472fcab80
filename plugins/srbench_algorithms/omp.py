from srbench import kernels

from .notation import Array, Fitter


def omp(A: Array, y: Array, k: int) -> Array:
    """Orthogonal Matching Pursuit: add the atom most correlated with the residual, k times."""
    return kernels.forward_fit(A, y, k, "correlation")


def omp_path(A: Array, y: Array, max_k: int) -> list[Array]:
    active = kernels.ActiveSet(A, y, capacity=max_k)
    active.forward(max_k, "correlation")
    return active.nested_coefficients(max_k)


def omp_many(A: Array, k: int, targets: int) -> Fitter | None:
    return kernels.forward_fitter(A, k, targets, "correlation")
