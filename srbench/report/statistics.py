"""Intervals and paired tests."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from ..store.rows import Array

ALPHA = 0.05
ERROR_FLOOR = 1e-13  # Errors below it are rounding, and count as equal.


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, -math.inf, math.inf)


def _z(alpha: float) -> float:
    return float(scipy.special.ndtri(1 - alpha / 2))


def wilson_bounds(successes: Array, count: Array, alpha: float = ALPHA) -> tuple[Array, Array]:
    """For whole columns at once, which scipy's `binomtest` is too slow for on a large grid."""
    z = _z(alpha)
    with np.errstate(invalid="ignore", divide="ignore"):
        half = z * np.sqrt(successes * (count - successes) / count + z * z / 4)
        low, high = ((successes + z * z / 2 + sign * half) / (count + z * z) for sign in (-1, 1))
    return np.where(successes == 0, 0.0, low), np.where(successes == count, 1.0, high)


def wilson(successes: int, count: int, alpha: float = ALPHA) -> Estimate:
    if count == 0:
        return UNKNOWN
    low, high = wilson_bounds(np.asarray(successes), np.asarray(count), alpha)
    return Estimate(successes / count, float(low), float(high))


def mcnemar(wins: int, losses: int) -> float:
    """The exact two-sided p-value, from the pairs in which only one side succeeded."""
    return min(1.0, 2 * float(scipy.stats.binom.cdf(min(wins, losses), wins + losses, 0.5)))


def holm(p_values: list[float]) -> list[float]:
    """The p-values, adjusted for their number."""
    p = np.array(p_values, float)
    order = np.argsort(p)
    p[order] = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return np.minimum(p, 1.0).tolist()  # type: ignore[no-any-return]


def paired_difference(wins: int, losses: int, count: int, alpha: float = ALPHA) -> Estimate:
    """The difference of two paired rates, with Bonett and Price's adjusted Wald interval."""
    up, down = (wins + 1) / (count + 2), (losses + 1) / (count + 2)
    half = _z(alpha) * math.sqrt((up + down - (up - down) ** 2) / (count + 2))
    return Estimate((wins - losses) / count, max(up - down - half, -1), min(up - down + half, 1))


def median(values: Array, alpha: float = ALPHA) -> Estimate:
    """With the distribution-free interval between two order statistics; unbounded if too few."""
    ordered = np.sort(values)
    rank = int(scipy.stats.binom.ppf(alpha / 2, ordered.size, 0.5))
    low, high = (ordered[rank - 1], ordered[-rank]) if rank > 0 else UNKNOWN[1:]
    return Estimate(float(np.median(ordered)), float(low), float(high))


def log_slope(x: Array, y: Array, alpha: float = ALPHA) -> Estimate:
    """The exponent of y in x: Theil and Sen's slope of the logarithms."""
    usable = (x > 0) & (y > 0) & np.isfinite(y)
    step = 1 + int(usable.sum()) // 2000  # The method looks at all pairs.
    x, y = np.log(x[usable])[::step], np.log(y[usable])[::step]
    if np.unique(x).size < 2 or x.size < 8:
        return UNKNOWN
    fit = scipy.stats.theilslopes(y, x, 1 - alpha)
    return Estimate(float(fit.slope), float(fit.low_slope), float(fit.high_slope))


def suits_log(values: Array) -> bool:
    """Whether the distinct values of an axis are more evenly spaced on a log scale."""
    values = np.unique(values).astype(float)
    if values.size < 2 or values[0] <= 0 or values[-1] < 4 * values[0]:
        return False
    linear, log = np.diff(values), np.diff(np.log(values))
    return bool(values.size == 2 or log.std() / log.mean() < linear.std() / linear.mean())


def midpoint(x: Array, success: Array, alpha: float = ALPHA) -> Estimate:
    """Where a logistic fit crosses 50%, with a delta-method interval. Unknown outside the data.

    The fit is in log x where the values suit that. A slight ridge keeps a perfect step finite.
    """
    levels, index = np.unique(x.astype(float), return_inverse=True)
    count, hits = np.bincount(index), np.bincount(index, success.astype(float))
    if levels.size < 2 or not (hits / count).min() < 0.5 < (hits / count).max():
        return UNKNOWN
    logged = suits_log(levels)
    t = np.log(levels) if logged else levels
    centre, width = t.mean(), np.ptp(t)
    X, beta = np.column_stack([np.ones(t.size), (t - centre) / width]), np.zeros(2)
    ridge = np.diag([1e-9, 1e-4])
    for _ in range(100):
        p = scipy.special.expit(X @ beta)
        information = (X.T * count * p * (1 - p)) @ X + ridge
        step = np.linalg.solve(information, X.T @ (hits - count * p) - ridge @ beta)
        beta += step / max(1.0, np.abs(step).max() / 10)
    if beta[1] == 0 or not t[0] <= (at := centre - width * beta[0] / beta[1]) <= t[-1]:
        return UNKNOWN
    gradient = width * np.array([-1.0, beta[0] / beta[1]]) / beta[1]
    half = _z(alpha) * math.sqrt(gradient @ np.linalg.solve(information, gradient))
    ends = np.array([at, at - half, at + half])
    return Estimate(*(np.exp(np.minimum(ends, 700)) if logged else ends).tolist())
