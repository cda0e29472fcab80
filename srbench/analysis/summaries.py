"""A measure summarized at each point of a grid, with its interval."""

import numpy as np
import pandas as pd

from . import statistics
from .midpoints import midpoint
from .study import Part


def summarize(part: Part, measure: str, by: list[str]) -> pd.DataFrame:
    """Columns `by`, then value, low and high: a rate with Wilson's interval, or the quartiles."""
    is_rate = part.is_rate(measure)
    values = part.outcomes(measure) if is_rate else part.values(measure)
    groups = values.groupby([part.table[column] for column in by], dropna=False)
    if is_rate:
        hits, count = groups.sum(), groups.count()
        low, high = statistics.wilson_bounds(hits.to_numpy(), count.to_numpy())
        summary = pd.DataFrame({"value": hits / count, "low": low, "high": high})
    else:
        with np.errstate(invalid="ignore"):
            quartiles = {
                "value": groups.median(),
                "low": groups.quantile(0.25),
                "high": groups.quantile(0.75),
            }
        summary = pd.DataFrame(quartiles)
    # Prefixed, since a parameter may well be called "low".
    summary = summary.add_prefix("~").reset_index()
    return summary[np.isfinite(summary["~value"])]


def midpoints(part: Part, x: str, y: str, facets: list[str]) -> pd.DataFrame:
    """For each algorithm and x, the y at which recovery crosses 50%."""
    keys = [*facets, "algorithm", x]
    rows = part.table[[*keys, y, "recovered"]].dropna()
    found = [
        (*key, *midpoint(group[y].to_numpy(), group["recovered"].to_numpy(float)))
        for key, group in rows.groupby(keys)
    ]
    summary = pd.DataFrame(found, columns=[*keys, "~value", "~low", "~high"])
    span = rows[y].min(), rows[y].max()
    summary[["~low", "~high"]] = summary[["~low", "~high"]].clip(*span)
    return summary[summary["~value"].notna()]
