"""Subset selection as a scikit-learn regressor and feature selector."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..errors import InputError, unknown
from ..plugin.inputs import check_frame, checked_rows
from ..plugin.model import Array
from .account import default_algorithm
from .solving import Size, solve


def _merged(X: Array, y: Array, weights: Array | None) -> tuple[Array, Array, Array | None]:
    """Repeated rows as weights, where so few differ that some subset fits them all.

    A rule for k would take that fit for a perfect model, as in a bootstrap sample of wide data.
    """
    if np.unique(X[:, 0]).size > X.shape[1]:
        return X, y, weights
    rows, place = np.unique(np.column_stack([X, y]), axis=0, return_inverse=True)
    if len(rows) == len(y) or len(rows) > X.shape[1]:
        return X, y, weights
    return rows[:, :-1], rows[:, -1], np.bincount(place.ravel(), weights)


class SubsetRegressor(RegressorMixin, SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Least squares on a subset of the features. `transform` keeps that subset.

    Parameters
    ----------
    k : int, "bic", "aic", "cv" or "certified"
        How many features to choose, counting `keep`, or the rule that decides it.
    algorithm : str or None
        Any installed algorithm, such as "exact" or "srr[s=k]". None is br, or srr on wide data.
    fit_intercept : bool
    keep : sequence of int or str, or None
        Features that are always chosen, by index or by DataFrame column name.
    max_k : int or None
        The largest size that a rule for `k` tries.
    algorithm_params : dict or None
        Further parameters of the algorithm.

    Attributes
    ----------
    coef_ : all coefficients, zero outside the subset
    intercept_ : float
    support_ : boolean mask of the chosen features
    solution_ : the `srbench.Solution`
    """

    def __init__(
        self,
        k: Size = "bic",
        *,
        algorithm: str | None = None,
        fit_intercept: bool = True,
        keep: Sequence[int | str] | None = None,
        max_k: int | None = None,
        algorithm_params: Mapping[str, Any] | None = None,
    ) -> None:
        self.k = k
        self.algorithm = algorithm
        self.fit_intercept = fit_intercept
        self.keep = keep
        self.max_k = max_k
        self.algorithm_params = algorithm_params

    def _kept(self) -> list[Any]:
        names = list(getattr(self, "feature_names_in_", []))
        keep = [] if self.keep is None else [self.keep] if np.isscalar(self.keep) else self.keep
        for entry in keep:
            if isinstance(entry, str) and entry not in names:
                raise unknown("feature", entry, names, "in keep")
        return [names.index(entry) if isinstance(entry, str) else entry for entry in keep]

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """`sample_weight` multiplies the rows' squared residuals. BIC and AIC still count rows."""
        check_frame(X, "X")
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        n, m = X.shape
        if isinstance(self.k, int | np.integer) and self.k > min(n, m):
            raise InputError(
                f"k = {self.k} is impossible with n_samples = {n} and n_features = {m}."
            )
        X, y, sample_weight = checked_rows(X, y, sample_weight, None)
        if isinstance(self.k, str):
            X, y, sample_weight = _merged(X, y, sample_weight)
        rows = len(y)
        spec = self.algorithm or default_algorithm(rows, m, bool(self.fit_intercept))
        parameters = dict(self.algorithm_params or {})
        self.solution_ = solve(
            X,
            y,
            self.k,
            spec,
            intercept=self.fit_intercept,
            keep=self._kept(),
            max_k=self.max_k if isinstance(self.k, str) else None,
            **({} if sample_weight is None else {"weights": sample_weight}),
            **parameters,
        )
        self.coef_, self.intercept_ = self.solution_.x, self.solution_.intercept
        self.support_ = np.isin(np.arange(m), self.solution_.support)
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(X @ self.coef_ + self.intercept_)

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_
