import warnings
from typing import Annotated

import numpy as np

import srbench

from .notation import Array, Count, NonNegative

_BLENDS = 10
_MOST_SWEEPS = 10_000


def _by_lars(A: Array, y: Array, path: Array, positive: bool) -> Array:
    """The path is linear between its knots, so this is exact."""
    from sklearn.linear_model import lars_path

    n, m = A.shape
    long = 1e4 * n / path[0]  # LARS stops at an absolute penalty of about 1e-7 n.
    knots, _, fits = lars_path(
        A,
        long * y,
        alpha_min=0.999 * path[-1] * long / n,
        method="lasso",
        max_iter=20 * min(n, m),
        positive=positive,
    )
    place = np.interp(-path * long / n, -knots, np.arange(knots.size))
    before = place.astype(int)
    after, share = np.minimum(before + 1, knots.size - 1), place - before
    fits[np.abs(fits) < 1e-12 * np.abs(fits).max(axis=0)] = 0.0  # Rounding, where an atom leaves.
    return np.asarray((fits[:, before] * (1 - share) + fits[:, after] * share) / long)


def _is_optimal(A: Array, y: Array, fits: Array, path: Array, positive: bool) -> bool:
    pull = A.T @ (y[:, None] - A @ fits)
    signs, felt = (1.0, pull) if positive else (np.sign(fits), np.abs(pull))
    excess = np.where(fits != 0, np.abs(pull - signs * path), felt - path)
    if positive and fits.min() < 0:
        return False
    return bool((excess <= 1e-6 * path + 1e-9 * np.abs(y @ A).max()).all())


def _fits(A: Array, y: Array, lam: float | None, penalties: int, positive: bool) -> Array:
    """On unit columns, for one penalty or a path of them, the sparsest first."""
    from sklearn.linear_model import lasso_path

    (n, m), largest = A.shape, (y @ A if positive else np.abs(y @ A)).max()
    if largest <= (lam or 0):
        return np.zeros((m, penalties if lam is None else 1))
    least = largest * (1e-4 if n >= m else 1e-2) if lam is None else max(lam, 1e-10 * largest)
    path = np.geomspace(largest, least, penalties if lam is None else 10)
    with warnings.catch_warnings(action="ignore"):  # Its answer is checked instead.
        fits = _by_lars(A, y, path, positive)
    if not _is_optimal(
        A, y, fits, path, positive
    ):  # LARS goes astray on columns that are much alike.
        with warnings.catch_warnings(action="ignore"):
            *_, fits, _, sweeps = lasso_path(
                A,
                y,
                alphas=path / n,
                tol=1e-9,
                max_iter=_MOST_SWEEPS,
                return_n_iter=True,
                positive=positive,
            )
        if max(sweeps) >= _MOST_SWEEPS:
            warnings.warn(
                "The lasso did not converge at its smallest penalties, where columns are too much "
                "alike. Give a larger lam.",
                stacklevel=2,
            )
    fits[:, path >= largest] = 0.0
    return fits if lam is None else fits[:, -1:]


def lasso(
    A: Array,
    y: Array,
    *,
    lam: NonNegative | None = None,
    penalties: Count = 50,
    nonnegative: bool = False,
    norms: Array | None = None,
) -> Array:
    """The lasso, by scikit-learn: the least ½‖y - Ax‖² + lam Σ ‖a_i‖ |x_i|.

    With no `lam`, it gives a candidate for each of `penalties`, spaced by ratio from the least
    that gives 0 down to 1e-4 of that (1e-2 on a wide matrix).
    """
    unit = np.abs(y).max() or 1.0
    norms = srbench.kernels.column_norms(A) if norms is None else norms
    scale = np.divide(1, norms, out=np.zeros(norms.size), where=norms > 1e-300)
    return _fits(A * scale, y / unit, lam and lam / unit, penalties, nonnegative) * (
        unit * scale[:, None]
    )


def relaxed_lasso(
    A: Array,
    y: Array,
    *,
    lam: NonNegative | None = None,
    blend: Annotated[float, srbench.Range(0, 1)] | None = None,
    penalties: Count = 50,
    norms: Array | None = None,
) -> Array:
    """Each lasso fit, moved a share `blend` of the way to least squares on its support.

    With no `blend`, it gives ten even blends of each, as Hastie, Tibshirani and Tibshirani do.
    """
    fits, refits = lasso(A, y, lam=lam, penalties=penalties, norms=norms).T, dict[bytes, Array]()
    shares, blends = np.linspace(0, 1, _BLENDS) if blend is None else np.array([blend]), []
    for fit in fits:
        if (key := (atoms := np.flatnonzero(fit)).tobytes()) not in refits:
            active = srbench.kernels.ActiveSet(A, y, capacity=atoms.size)
            active.add_columns(atoms)
            refits[key] = active.coefficients()
        blends.append(np.outer(fit, 1 - shares) + np.outer(refits[key], shares))
    return np.hstack(blends)
