"""Numbers and users' text, as people read them."""

import math
from collections.abc import Iterable
from typing import Any

from .part import Part
from .statistics import Estimate

NAMES = {
    "recovered": "recovery",
    "error": "relative error of x",
    "seconds": "time",
    "residual_norm": "residual norm",
    "r2": "R²",
    "heldout_error": "held-out error",
}
NONE = "–"


def number(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return NONE if math.isnan(value) else f"{value:.3g}"


def setting(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def percent(rate: float) -> str:
    """Never rounded to 0% or 100% unless it is that."""
    if math.isnan(rate):
        return NONE
    if rate in (0, 1):
        return f"{rate:.0%}"
    return "<0.1%" if rate < 0.001 else ">99.9%" if rate > 0.999 else f"{rate:.1%}"


def rate(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return NONE
    low, high = math.floor(100 * estimate.low), math.ceil(100 * estimate.high)
    return f"{percent(estimate.value)} [{low}, {high}]"


def interval(estimate: Estimate) -> str:
    value, low, high = (number(float(end)) for end in estimate)
    return f"{value} [{low}, {high}]" if math.isfinite(estimate.high - estimate.low) else value


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return NONE
    unit, size = next(
        (u, s)
        for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
        if seconds >= 0.9995 * s or s < 1e-5
    )
    return f"{seconds / size:.3g} {unit}" if seconds < 999 else f"{seconds:,.0f} s"


def p_value(p: float) -> str:
    return "p < 1e-300" if p < 1e-300 else f"p = {p:.2g}"


def listing(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def setup(part: Part) -> str:
    """An experiment's problems in one line."""
    phrases = [f"{name} = {setting(value)}" for name, value in part.fixed.items()]
    for axis in [*part.axes, *part.settings.values()]:
        column = part.table[axis] if axis in part.axes else part.table[axis].dropna()
        values = column.drop_duplicates().sort_values().tolist()
        if len(values) > 3 and part.table[axis].dtype.kind in "iuf":
            phrases.append(f"{axis} from {setting(values[0])} to {setting(values[-1])}")
        else:
            shown = [*values[:12], "..."] if len(values) > 12 else values
            phrases.append(f"{axis} in ({', '.join(map(setting, shown))})")
    phrases += [f"{name} tuned on the validation rows" for name in part.spec.tune]
    if "problem" not in part.axes:
        phrases.insert(0, part.table["problem"].iloc[0])
    return ", ".join(phrases)


def point(names: Iterable[str], values: Iterable[Any]) -> str:
    return ", ".join(
        f"{name} = {setting(value)}" for name, value in zip(names, values, strict=True)
    )
