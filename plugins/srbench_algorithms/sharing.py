"""One factorization for all the targets of a backward method."""

from collections.abc import Callable

import numpy as np

from srbench import kernels

from .notation import Array, Fitter


def shared(A: Array, k: int, method: Callable[["kernels.Factorization"], Array]) -> Fitter:
    factor = kernels.factorizer(A)

    def fit(Y: Array) -> tuple[Array, Array]:
        X = np.array([method(qr) for qr in factor(Y)])
        atoms = np.argsort(X == 0, axis=1, kind="stable")[:, :k]
        return atoms, np.take_along_axis(X, atoms, 1)

    return fit
