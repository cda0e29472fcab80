"""Judging a suite's claims against the stored trials.

Each claim is a statistic with a confidence interval, at a level corrected for the number of
claims. It holds if the interval lies within its bounds, and fails if it lies wholly outside.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..suites.schema import Claim
from . import statistics, wording
from .midpoints import midpoint, midpoint_slope
from .part import FAILED, PROBLEM, RAN, Part
from .statistics import ALPHA, Estimate
from .study import Study

Status = Literal["holds", "fails", "inconclusive"]


@dataclass(frozen=True)
class Verdict:
    text: str
    status: Status
    numbers: str


class _Undecided(Exception):
    pass


def _matches(column: pd.Series, condition: Any) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        return column.isin(condition if isinstance(condition, list) else [str(condition)])
    if isinstance(condition, dict):
        return column.between(condition.get("at_least", -np.inf), condition.get("at_most", np.inf))
    return column.astype(float).isin(condition if isinstance(condition, list) else [condition])


def _chosen(claim: Claim, part: Part) -> pd.DataFrame:
    names = [name for name in (claim.algorithm, claim.versus) if name is not None]
    table = part.table
    chosen = table["algorithm"].isin(names) & table[RAN]
    for name, condition in claim.where.items():
        column = (part.parameters | part.settings).get(name, name)
        if column not in table:
            raise _Undecided(f"no trial records {name}")
        # A failed trial has no metrics, and must not drop out of a rate for that reason.
        # Nor must an algorithm that has no use for a setting.
        unknown = table[column].isna() & (table[FAILED] | (name in part.settings))
        chosen &= _matches(table[column], condition) | unknown
    if missing := set(names) - set(table["algorithm"][chosen]):
        raise _Undecided(f"no trial of {wording.listing(sorted(missing))} meets its conditions")
    return table[chosen]


def _values(claim: Claim, part: Part, rows: pd.DataFrame, of_rate: bool) -> pd.Series:
    metric = claim.metric or "recovered"
    if metric not in part.measures:
        raise _Undecided(f"no trial records {metric}")
    broken = (rows[part.standard["fault"]] == "metric") & rows[metric].isna()
    if broken.any():
        raise _Undecided(f"the metric {metric} failed in {broken.sum()} of its trials")
    if of_rate:
        if not part.is_rate(metric):
            raise _Undecided(f"{metric} is not a yes-or-no metric")
        return part.outcomes(metric)[rows.index].dropna()
    if failed := int(rows[FAILED].sum()):
        raise _Undecided(f"{failed} of its trials failed, and so have no {metric}")
    if metric == "seconds" and rows["hardware"].nunique() > 1:
        raise _Undecided("its times come from different machines")
    return part.values(metric)[rows.index].dropna()


def _axis(part: Part, name: str | None, index: pd.Index) -> Any:
    column = part.table.get((part.parameters | part.settings).get(name or ""))
    if column is None or not pd.api.types.is_numeric_dtype(column):
        raise _Undecided(f"{name} is not a numeric parameter")
    return column[index].to_numpy(float)


def _pairs(claim: Claim, part: Part, values: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The values of the algorithm and its rival on the same problems, at the same settings.

    They are indexed by the rows of whichever has more, since that one has the settings' values.
    """
    rows = part.table.loc[values.index, ["algorithm", PROBLEM, *part.settings.values()]]
    rows = rows.assign(**{"~value": values, "~row": rows.index})
    ours, theirs = (rows[rows["algorithm"] == name] for name in (claim.algorithm, claim.versus))
    shared = [
        c for c in part.settings.values() if ours[c].notna().any() and theirs[c].notna().any()
    ]
    pairs = ours.merge(theirs, on=[PROBLEM, *shared], suffixes=("", "~theirs"))
    if pairs.empty:
        raise _Undecided("the two algorithms share no problem")
    pairs = pairs.set_index("~row" if pairs["~row"].is_unique else "~row~theirs")
    return pairs["~value"], pairs["~value~theirs"]


def _crossing(claim: Claim, part: Part, values: pd.Series, alpha: float) -> tuple[Estimate, str]:
    along, success = _axis(part, claim.along, values.index), values.to_numpy()
    if claim.statistic == "midpoint":
        if math.isnan((estimate := midpoint(along, success, alpha)).value):
            raise _Undecided(f"the rate never crosses 50% along {claim.along}")
        return estimate, f"{values.size} trials"
    across = _axis(part, claim.across, values.index)
    estimate, count = midpoint_slope(along, across, success, alpha)
    if math.isnan(estimate.value):
        raise _Undecided(f"the rate crosses 50% at fewer than three values of {claim.across}")
    rest = np.unique(across).size - count
    return estimate, f"{count} midpoints" + f"; at {rest} more it never crosses 50%" * (rest > 0)


def _estimate(claim: Claim, part: Part, alpha: float) -> tuple[Estimate, str]:
    if claim.metric in part.measures and claim.metric and part.is_rate(claim.metric):
        # The mean of a yes-or-no measure is a rate, which has intervals of its own.
        kind: Any = {"mean": "rate", "mean difference": "difference"}.get(claim.statistic)
        claim = replace(claim, statistic=kind or claim.statistic)
    of_rate = claim.statistic in ("rate", "difference", "midpoint", "midpoint slope")
    values = _values(claim, part, _chosen(claim, part), of_rate)
    if claim.statistic == "difference":
        first, second = _pairs(claim, part, values)
        wins, losses = int((first > second).sum()), int((first < second).sum())
        estimate, p = (
            statistics.paired_difference(wins, losses, first.size, alpha),
            statistics.mcnemar(wins, losses),
        )
        if p >= alpha:  # The exact test has the last word on the sign.
            estimate = estimate._replace(
                low=min(estimate.low, -1e-9), high=max(estimate.high, 1e-9)
            )
        return (
            estimate,
            f"{wins} wins and {losses} losses in {first.size} pairs, McNemar {wording.p_value(p)}",
        )
    if claim.versus is not None:
        first, second = _pairs(claim, part, values)
        ratios = (first / second).mask(first == second, 1.0)
        values = first - second if claim.statistic == "mean difference" else ratios.dropna()
    if values.empty:
        raise _Undecided("none of its trials has a value")
    basis = f"{values.size} {'pairs' if claim.versus else 'trials'}"
    if claim.statistic == "rate":
        return statistics.wilson(int(values.sum()), values.size, alpha), basis
    if claim.statistic in ("mean", "mean difference"):
        return statistics.mean(values.to_numpy(), alpha), basis
    if claim.statistic in ("median", "ratio"):
        return statistics.median(values.to_numpy(), alpha), basis
    if claim.statistic == "slope":
        along = _axis(part, claim.along, values.index)
        return statistics.log_slope(along, values.to_numpy(), alpha), basis
    return _crossing(claim, part, values, alpha)


def judge(claim: Claim, part: Part | None, alpha: float) -> Verdict:
    try:
        if part is None:
            raise _Undecided("its experiment has no trials")
        estimate, basis = _estimate(claim, part, alpha)
        if math.isnan(estimate.value):
            raise _Undecided(f"its {basis} do not determine the {claim.statistic}")
    except _Undecided as reason:
        return Verdict(claim.text, "inconclusive", str(reason))
    low, high = claim.bounds
    status: Status = "inconclusive"
    if low <= estimate.low and estimate.high <= high:
        status = "holds"
    elif estimate.high < low or high < estimate.low:
        status = "fails"
    bounds = [f"at least {low:g}"] * math.isfinite(low) + [f"at most {high:g}"] * math.isfinite(
        high
    )
    value, lower, upper = (wording.number(float(end)) for end in estimate)
    name = f"{claim.statistic} of {claim.metric}" if claim.metric else claim.statistic
    numbers = f"{name} {value} [{lower}, {upper}], claimed {' and '.join(bounds)}; {basis}"
    return Verdict(claim.text, status, numbers)


def verdicts(study: Study) -> list[Verdict]:
    parts = {part.name: part for part in study.parts}
    return [judge(c, parts.get(c.experiment), ALPHA / len(study.claims)) for c in study.claims]
