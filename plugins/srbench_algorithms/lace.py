from srbench import kernels

from .notation import Array


def lace(A: Array, y: Array, k: int, *, normalize: bool = False) -> Array:
    """Least-Absolute Coefficient Elimination: from all atoms, delete the least |x_i|.

    Algorithm 1 with magnitude pruning in line 6. Column scale matters unless `normalize`.
    """
    qr = kernels.factorize(A, y)
    ranking = kernels.eliminate(qr, k, "magnitude" if normalize else "raw magnitude")
    return qr.solve(ranking[:k])


def lace_path(A: Array, y: Array, max_k: int, *, normalize: bool = False) -> list[Array]:
    qr = kernels.factorize(A, y)
    ranking = kernels.eliminate(qr, 1, "magnitude" if normalize else "raw magnitude")
    return qr.solve_nested(ranking, max_k)
