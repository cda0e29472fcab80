from srbench import kernels

from .notation import Array, Fitter


def fr(A: Array, y: Array, k: int) -> Array:
    """Forward Regression: add the atom that lowers the residual most, k times."""
    return kernels.forward_fit(A, y, k, "residual")


def fr_path(A: Array, y: Array, max_k: int) -> list[Array]:
    active = kernels.ActiveSet(A, y, capacity=max_k)
    active.forward(max_k, "residual")
    return active.nested_coefficients(max_k)


def fr_many(A: Array, k: int, targets: int) -> Fitter | None:
    return kernels.forward_fitter(A, k, targets, "residual")
