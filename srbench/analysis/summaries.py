"""A measure summarized at each point of a grid, with its interval.

A summary has the columns that it is grouped by, and "~value", "~low", "~high" and "~count":
prefixed, since a parameter may well be called "low".
"""

import numpy as np
import pandas as pd

from . import statistics
from .measures import Measure
from .midpoints import midpoint
from .part import ENTRANT, PROBLEM, Part
from .statistics import Estimate

ENDS = ["~value", "~low", "~high"]
# Errors fall into two groups where those of the trials that recover are this much smaller.
_APART = 100


def estimate(values: pd.Series, measure: Measure) -> Estimate:
    known = values.dropna().to_numpy(float)
    if measure.is_rate:
        return statistics.wilson(int(known.sum()), known.size)
    if measure.statistic == "median":
        return statistics.median(known)
    return statistics.mean(known, low=measure.low, high=measure.high)


def _grouped(part: Part, values: pd.Series, measure: Measure, by: list[str]) -> pd.DataFrame:
    groups = values.groupby([part.table[column] for column in by], dropna=False)
    with np.errstate(invalid="ignore"):
        if measure.is_rate:
            hits, count = groups.sum(), groups.count()
            ends = [hits / count, *statistics.wilson_bounds(hits.to_numpy(), count.to_numpy())]
        elif measure.statistic == "median":
            ends = [groups.median(), groups.quantile(0.25), groups.quantile(0.75)]
        else:
            found = np.array([estimate(group, measure) for _, group in groups])
            ends = [groups.mean(), *found.T[1:]]
    columns = dict(zip(ENDS, ends, strict=True)) | {"~count": groups.count()}
    summary = pd.DataFrame(columns).reset_index()
    return summary[np.isfinite(summary["~value"])]


def summarize(
    part: Part, measure: str, by: list[str], among: pd.Series | None = None
) -> pd.DataFrame:
    """A rate or a mean with its 95% interval, or a median with the quartiles."""
    values = part.outcomes(measure)
    return _grouped(
        part, values if among is None else values.where(among), part.measure(measure), by
    )


def distribution(part: Part, measure: str, by: list[str]) -> pd.DataFrame:
    """The median and the quartiles, with "~least" and "~most"."""
    values = part.values(measure)
    groups = values.groupby([part.table[column] for column in by], dropna=False)
    extremes = pd.DataFrame({"~least": groups.min(), "~most": groups.max()}).reset_index()
    return _grouped(part, values, Measure("median"), by).merge(extremes)


def is_split(part: Part, measure: str) -> bool:
    """Whether a median would only say if most trials recover, and nothing of the error."""
    if measure != "error" or "recovered" not in part.measures:
        return False
    medians = part.values(measure).groupby(part.values("recovered")).median()
    return len(medians) == 2 and bool(medians[0] > _APART * medians[1])


def excess(part: Part, measure: str, by: list[str]) -> pd.DataFrame:
    """How far each algorithm's mean is above the least at each point, as a share of that.

    The intervals are paired, so they show differences that the means' own would hide. Only the
    problems count on which every algorithm that has any value has one.
    """
    values = part.values(measure)
    complete = part.spread(values).dropna(axis=1, how="all").dropna().index
    values = values.where(part.table[PROBLEM].isin(complete))
    table = part.table[[*by, ENTRANT, PROBLEM]].assign(**{"~value": values})
    means = table.groupby([*by, ENTRANT], dropna=False)["~value"].transform("mean")
    least = means.groupby([table[column] for column in by], dropna=False).transform("min")
    best = table[means == least].groupby(PROBLEM)["~value"].first()
    shares = (table["~value"] - table[PROBLEM].map(best)) / least.where(least > 0)
    return _grouped(part, shares, Measure("mean"), [*by, "algorithm"])


def midpoints(part: Part, rate: str, by: list[str], along: str) -> pd.DataFrame:
    """Where a yes or no crosses 50% along a parameter."""
    rows = part.table[[*by, along]].assign(**{"~yes": part.outcomes(rate)})
    rows = rows.dropna(subset=[along, "~yes"])
    found = [
        (*key, *midpoint(group[along].to_numpy(), group["~yes"].to_numpy(float)), len(group))
        for key, group in rows.groupby(by, dropna=False)
    ]
    summary = pd.DataFrame(found, columns=[*by, *ENDS, "~count"])
    summary[ENDS[1:]] = summary[ENDS[1:]].clip(rows[along].min(), rows[along].max())
    return summary[summary["~value"].notna()]


def repeated(summary: pd.DataFrame, settings: list[str]) -> pd.DataFrame:
    """With the rows of algorithms that do not use a setting repeated at each of its values."""
    for column in settings:
        unused = summary[column].isna()
        levels = summary.loc[~unused, [column]].drop_duplicates()
        copies = summary[unused].drop(columns=column).merge(levels, "cross")
        summary = (
            pd.concat([summary[~unused], copies], ignore_index=True) if len(levels) else summary
        )
    return summary
