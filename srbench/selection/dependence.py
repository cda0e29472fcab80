"""Making columns exactly dependent again, once a projection has magnified their rounding.

An algorithm could otherwise take that rounding for a new direction, and fit it with huge
coefficients. `errors` bounds each column's rounding, and no column moves by more than that allows.
"""

import numpy as np

from .. import kernels
from ..plugin.contract import norm
from ..plugin.model import Array

# A term below this share of a dependent column is the noise of finding its combination.
_NO_TERM = 1e-9


def _restore(A: Array, column: int, terms: Array, sizes: Array, errors: Array) -> None:
    x = np.linalg.lstsq(A[:, terms] / sizes[terms], A[:, column])[0] / sizes[terms]
    combination = A[:, terms] @ x
    if norm(combination - A[:, column]) <= errors[column] + errors[terms] @ np.abs(x):
        A[:, column] = combination


def restore_combinations(A: Array, basis: Array, errors: Array) -> None:
    """Overwrite each column outside `basis` with the combination of those in it that it is."""
    sizes, others = kernels.column_norms(A), np.setdiff1d(np.arange(A.shape[1]), basis)
    if others.size:
        shares = np.linalg.lstsq(A[:, basis] / sizes[basis], A[:, others] / sizes[others])[0]
        for column, share in zip(others, shares.T, strict=True):
            _restore(A, column, basis[np.abs(share) > _NO_TERM], sizes, errors)


def restore_twins(A: Array, errors: Array) -> None:
    """The same for multiples of one column, which is all that a wide matrix lets one look for."""
    sizes, probe = kernels.column_norms(A), np.random.default_rng(0).standard_normal(len(A))
    shadows = np.abs(probe @ A) / sizes / norm(probe)  # Twins cast the same shadow.
    order = np.argsort(shadows, kind="stable")
    reach = (errors / sizes)[order]
    for at in np.flatnonzero(np.diff(shadows[order]) <= reach[1:] + reach[:-1]):
        _restore(A, order[at + 1], order[at : at + 1], sizes, errors)
