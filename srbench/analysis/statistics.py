"""Intervals and paired tests."""

import bisect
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
    """Wilson's interval, for whole columns at once.

    Within four of none or all it misses up to 16% of the time, so there its outer end is at least
    as far out as the exact one-sided bound.
    """
    z, ends = _z(alpha), []
    with np.errstate(invalid="ignore", divide="ignore"):
        half = z * np.sqrt(successes * (count - successes) / count + z * z / 4)
        for few in (successes, count - successes):
            end = (few + z * z / 2 - half) / (count + z * z)
            exact = scipy.special.betaincinv(np.maximum(few, 1), count - few + 1, alpha)
            ends.append(np.where(few == 0, 0.0, np.where(few <= 4, np.minimum(end, exact), end)))
    return ends[0], 1 - ends[1]


def wilson(successes: int, count: int, alpha: float = ALPHA) -> Estimate:
    if count == 0:
        return UNKNOWN
    low, high = wilson_bounds(np.asarray(successes), np.asarray(count), alpha)
    return Estimate(successes / count, float(low), float(high))


def mcnemar(wins: int, losses: int) -> float:
    """The exact two-sided p-value, from the pairs in which only one side succeeded."""
    return min(1.0, 2 * float(scipy.special.bdtr(min(wins, losses), wins + losses, 0.5)))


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
    # The binomial quantile. Importing scipy.stats for it would add half a second to every run.
    rank = bisect.bisect_left(
        range(ordered.size), alpha / 2, key=lambda r: scipy.special.bdtr(r, ordered.size, 0.5)
    )
    low, high = (ordered[rank - 1], ordered[-rank]) if rank > 0 else UNKNOWN[1:]
    return Estimate(float(np.median(ordered)), float(low), float(high))


def mean(values: Array, alpha: float = ALPHA) -> Estimate:
    """With Student's interval, and on the side of a long tail, Hall's correction for skewness."""
    count, centre = values.size, float(values.mean()) if values.size else math.nan
    if count < 3 or not math.isfinite(centre):
        return Estimate(centre, *UNKNOWN[1:])
    if (spread := float(values.std(ddof=1))) == 0:
        return Estimate(centre, centre, centre)
    t = float(scipy.special.stdtrit(count - 1, 1 - alpha / 2))
    skew = float(np.mean(((values - centre) / spread) ** 3)) / math.sqrt(count)
    reach = t
    if abs(skew) > 1e-6:
        reach = 3 * (1 - math.cbrt(1 - abs(skew) * (t + abs(skew) / 6))) / abs(skew)
    below, above = (t, reach) if skew > 0 else (reach, t)
    error = spread / math.sqrt(count)
    return Estimate(centre, centre - below * error, centre + above * error)


def paired_t(differences: Array) -> float:
    """The two-sided p-value of a mean difference; of the signs, where all are the same."""
    count = differences.size
    if count < 2 or not np.isfinite(differences).all() or np.ptp(differences) == 0:
        return mcnemar(int((differences > 0).sum()), int((differences < 0).sum()))
    t = differences.mean() / differences.std(ddof=1) * math.sqrt(count)
    return 2 * float(scipy.special.stdtr(count - 1, -abs(t)))


def log_slope(x: Array, y: Array, alpha: float = ALPHA) -> Estimate:
    """The exponent of y in x: Theil and Sen's slope of the logarithms.

    Sen's interval takes the scatter to be the same at every x, which that of errors and times is
    not. It is widened by the variance of Kendall's statistic as the data themselves show it.
    """
    usable = (x > 0) & (y >= 0) & ~np.isnan(y)
    step = 1 + int(usable.sum()) // 2000  # The method looks at all pairs.
    x, y = np.log(x[usable])[::step], np.log(y[usable].clip(1e-300, 1e300))[::step]
    levels, index, count = np.unique(x, return_inverse=True, return_counts=True)
    if levels.size < 2 or x.size < 8:
        return UNKNOWN
    rest = y - scipy.stats.theilslopes(y, x).slope * x
    scores = (np.sign(x[:, None] - x) * np.sign(rest[:, None] - rest)).sum(axis=1)
    means = np.where(count > 1, np.bincount(index, scores) / count, 0.0)
    seen = np.sum((scores - means[index]) ** 2 * (count / np.maximum(count - 1, 1))[index])
    sizes = np.append(x.size, count)
    assumed = np.append(1, -np.ones(count.size)) @ (sizes * (sizes - 1) * (2 * sizes + 5)) / 18
    reach = scipy.stats.t.ppf(1 - alpha / 2, x.size / 2) * math.sqrt(max(seen / assumed, 1.0))
    fit = scipy.stats.theilslopes(y, x, max(2 * scipy.special.ndtr(-reach), 1e-300))
    return Estimate(float(fit.slope), float(fit.low_slope), float(fit.high_slope))


def suits_log(values: Array) -> bool:
    """Whether the distinct values of an axis are more evenly spaced on a log scale."""
    values = np.unique(values).astype(float)
    if values.size < 2 or values[0] <= 0 or values[-1] < 4 * values[0]:
        return False
    linear, log = np.diff(values), np.diff(np.log(values))
    return bool(values.size == 2 or log.std() / log.mean() < linear.std() / linear.mean())
