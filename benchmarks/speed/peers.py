"""The peers, each called bare: its input is already in the form that it wants."""

import os
import shutil
import subprocess
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .race import SelfTimed, Unavailable

Array = NDArray[Any]


@cache
def _module(name: str, package: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise Unavailable(f"pip install {package}") from None


def leaps(A: Array, y: Array, method: str, largest: int) -> SelfTimed:
    """The subsets of each size, timed inside R."""
    if not shutil.which("Rscript"):
        raise Unavailable("apt install r-cran-leaps")
    with tempfile.TemporaryDirectory() as folder:
        np.vstack([A.T, y]).tofile(data := Path(folder, "data"))
        arguments = [Path(__file__).with_name("leaps.R"), data, *A.shape, method, largest]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            ["Rscript", *map(str, arguments)], capture_output=True, text=True, env=one_thread
        )
    if done.returncode == 3:
        raise Unavailable("apt install r-cran-leaps")
    if done.returncode:
        raise RuntimeError(f"leaps failed: {done.stderr}")
    seconds, *subsets = done.stdout.splitlines()
    return SelfTimed([list(map(int, line.split())) for line in subsets], float(seconds))


def spams_omp(A: Array, y: Array, k: int) -> Any:
    return _module("spams", "spams-bin").omp(y[:, None] if y.ndim == 1 else y, A, L=k, numThreads=1)


def spams_somp(A: Array, Y: Array, k: int) -> Any:
    """Which rows of X are not zero."""
    X = _module("spams", "spams-bin").somp(Y, A, np.zeros(1, np.int32), L=k, eps=0.0, numThreads=1)
    return X.getnnz(axis=1)


def pylops_omp(A: Any, y: Array, k: int) -> Any:
    """On unit columns, whose norms it would otherwise find at one product each."""
    pylops = _module("pylops", "pylops")
    unit = pylops.aslinearoperator(A) @ pylops.Diagonal(1 / A.column_norms)
    return pylops.optimization.sparsity.omp(unit, y, niter_outer=k, sigma=0)[0]


def sklearn_omp(A: Array, y: Array, k: int) -> Any:
    linear = _module("sklearn.linear_model", "scikit-learn")
    return linear.orthogonal_mp(A, y, n_nonzero_coefs=k)


def _least_squares() -> Any:
    return _module("sklearn.linear_model", "scikit-learn").LinearRegression(fit_intercept=False)


def sklearn_rfe(A: Array, y: Array, k: int) -> Any:
    """With least squares and one deletion a step, RFE is LACE."""
    selection = _module("sklearn.feature_selection", "scikit-learn")
    return selection.RFE(_least_squares(), n_features_to_select=k).fit(A, y).support_


def sklearn_sequential(A: Array, y: Array, k: int) -> Any:
    """Scored on its own training rows, with no cross-validation, it is BR."""
    rows = np.arange(len(y))
    selector = _module("sklearn.feature_selection", "scikit-learn").SequentialFeatureSelector(
        _least_squares(), n_features_to_select=k, direction="backward", cv=[(rows, rows)]
    )
    return selector.fit(A, y).support_
