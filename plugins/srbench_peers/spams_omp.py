import numpy as np

from .adapting import Array, on_unit_problem


def spams_omp(A: Array, y: Array, k: int) -> Array:
    """SPAMS's omp on unit columns and one thread. Despite its name it is Forward Regression."""
    import spams

    def solver(A: Array, y: Array) -> Array:
        return np.ravel(spams.omp(np.asfortranarray(y[:, None]), A, L=k, numThreads=1).toarray())

    return on_unit_problem(A, y, k, solver)
