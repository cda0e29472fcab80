from srbench import kernels

from .limits import refuse_mixture
from .notation import Array, Fitter, Labels


def omp(A: Array, y: Array, k: int, *, groups: Labels = None, nonnegative: bool = False) -> Array:
    """Orthogonal Matching Pursuit: add the atom most correlated with the residual, k times."""
    refuse_mixture(y, groups, nonnegative)
    return kernels.forward_fit(A, y, k, "correlation", groups, nonnegative)


def omp_path(
    A: Array, y: Array, max_k: int, *, groups: Labels = None, nonnegative: bool = False
) -> list[Array]:
    refuse_mixture(y, groups, nonnegative)
    active = kernels.stepwise(A, y, max_k, groups, nonnegative)
    active.forward(max_k, "correlation")
    return active.nested_coefficients(max_k)


def omp_many(A: Array, k: int, targets: int) -> Fitter | None:
    return kernels.forward_fitter(A, k, targets, "correlation")
