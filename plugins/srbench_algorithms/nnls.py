from srbench import kernels

from .notation import Array


def nnls(A: Array, y: Array, *, nonnegative: bool = True) -> Array:
    """Non-negative least squares on all of A, by scipy. It chooses its own size.

    The constraint alone makes its answer sparse: it has no more non-zeros than A has rows.
    """
    return kernels.nonnegative_fit(A, y)
