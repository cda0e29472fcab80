"""Drawing a summary from `cells` as lines, points or heat maps."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ..analysis import wording
from ..analysis.statistics import suits_log
from ..suites.schema import Boundary
from .style import Look, literal

Looks = Mapping[str, Look]


class Scale(NamedTuple):
    label: str
    low: float
    high: float
    log: bool
    is_rate: bool

    @staticmethod
    def of(summary: pd.DataFrame, label: str, is_rate: bool) -> "Scale":
        values = summary["~value"]
        if is_rate:
            return Scale(label, 0.0, 1.0, False, True)
        positive = values[values > 0]
        log = (
            values.min() >= 0
            and positive.max() > 20 * positive.min()
            and len(positive) > 0.8 * len(values)
        )
        return Scale(
            label,
            float(positive.min() if log else values.min()),
            float(values.max()),
            bool(log),
            False,
        )

    def shown(self, values: pd.Series) -> Any:
        """On a log scale, an exact zero is drawn just below the least positive value."""
        return values.mask(values <= 0, self.low / 2).to_numpy() if self.log else values.to_numpy()

    def apply(self, axes: Axes, which: str) -> None:
        axes.set(
            **{
                f"{which}label": literal(self.label),
                f"{which}scale": "log" if self.log else "linear",
            }
        )
        if self.is_rate:
            axes.set(**{f"{which}lim": (-0.04, 1.04)})


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isfinite(column).all())


def _levels(column: pd.Series) -> pd.Index:
    return pd.Index(column.unique()).sort_values()


def _by_algorithm(summary: pd.DataFrame, looks: Looks) -> list[tuple[str, pd.DataFrame]]:
    groups = dict(list(summary.groupby("algorithm")))
    return [(name, groups[name]) for name in looks if name in groups]


def _canvas(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def _legend(figure: Figure, handles: dict[str, Any]) -> None:
    labels = [literal(name, 28) for name in handles]
    figure.legend(
        list(handles.values()), labels, loc="outside right center", ncols=1 + len(labels) // 17
    )


def _x_axis(axes: Axes, name: str, levels: pd.Index, numeric: bool) -> None:
    axes.set_xlabel(literal(name))
    if not numeric:
        axes.set_xticks(range(len(levels)), [literal(wording.setting(v), 16) for v in levels])
        return
    values = levels.to_numpy(float)
    if values[0] == 0 and suits_log(values[1:]):
        axes.set_xscale("symlog", linthresh=values[1], linscale=0.5)
    elif suits_log(values):
        axes.set_xscale("log")
    if (
        len(values) <= 8
        and values[-1] < 1e4 * values[values != 0][0]
        and axes.get_xscale() != "linear"
    ):
        axes.set_xticks(values, [wording.number(v) if v % 1 else f"{v:.0f}" for v in values])
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    elif levels.dtype.kind in "iu" and axes.get_xscale() == "linear":
        axes.locator_params(axis="x", integer=True)


def lines(summary: pd.DataFrame, x: str, scale: Scale, looks: Looks) -> Figure:
    figure = _canvas(5.4, 3.2)
    axes, levels, handles = figure.subplots(), _levels(summary[x]), {}
    numeric = is_numeric(summary[x]) and len(levels) > 1
    for name, rows in _by_algorithm(summary, looks):
        at, look = rows[x].to_numpy() if numeric else levels.get_indexer(rows[x]), looks[name]
        low, value, high = (scale.shown(rows[f"~{end}"]) for end in ("low", "value", "high"))
        [handles[name]] = axes.plot(at, value, markerfacecolor="none", **look._asdict())
        axes.fill_between(at, low, high, color=look.color, alpha=0.13, linewidth=0)
    _x_axis(axes, x, levels, numeric)
    scale.apply(axes, "y")
    axes.grid(True)
    _legend(figure, handles)
    return figure


def _whiskers(rows: pd.DataFrame, scale: Scale) -> tuple[Any, Any]:
    low, value, high = (scale.shown(rows[f"~{end}"]) for end in ("low", "value", "high"))
    return value, np.maximum([value - low, high - value], 0)


def points(summary: pd.DataFrame, scale: Scale, looks: Looks) -> Figure:
    groups = _by_algorithm(summary, looks)
    figure = _canvas(5.4, 1.2 + 0.25 * len(groups))
    axes = figure.subplots()
    for place, (name, rows) in enumerate(groups):
        value, reach = _whiskers(rows, scale)
        axes.errorbar(
            value, [place], xerr=reach, color=looks[name].color, marker=looks[name].marker
        )
    axes.set_yticks(range(len(groups)), [literal(name, 28) for name, _ in groups])
    axes.set_ylim(len(groups) - 0.5, -0.5)
    scale.apply(axes, "x")
    axes.grid(True, axis="x")
    return figure


def trade_off(times: pd.DataFrame, merit: pd.DataFrame, scale: Scale, looks: Looks) -> Figure:
    figure = _canvas(5.4, 3.2)
    axes, handles, merits = figure.subplots(), {}, dict(_by_algorithm(merit, looks))
    clock = Scale.of(times, "median time (s)", False)
    for name, rows in _by_algorithm(times, looks):
        if name in merits:
            (x, across), (y, up) = _whiskers(rows, clock), _whiskers(merits[name], scale)
            axes.errorbar(x, y, up, across, color=looks[name].color, linewidth=0.8, alpha=0.5)
            [handles[name]] = axes.plot(
                x, y, looks[name].marker, color=looks[name].color, markersize=6
            )
    clock.apply(axes, "x")
    scale.apply(axes, "y")
    if not clock.log:
        axes.ticklabel_format(axis="x", scilimits=(-2, 3), useMathText=True)
    axes.grid(True)
    _legend(figure, handles)
    return figure


def _place(values: Any, levels: pd.Index) -> Any:
    """Where values fall among a heat map's cells, which are all drawn one size."""
    grid = levels.to_numpy(float)
    if suits_log(grid):
        values, grid = np.log(np.maximum(values, 1e-300)), np.log(grid)
    ends = np.concatenate([[1.5 * grid[0] - grid[1] / 2], grid, [1.5 * grid[-1] - grid[-2] / 2]])
    places = np.concatenate([[-0.5], np.arange(grid.size), [grid.size - 0.5]])
    return np.interp(values, ends, places, left=np.nan, right=np.nan)


def _ticks(axis: Any, levels: pd.Index) -> None:
    places = range(0, len(levels), math.ceil(len(levels) / 6))
    axis.set_ticks(places, [literal(wording.number(levels.tolist()[at]), 12) for at in places])


def heat_maps(
    summary: pd.DataFrame,
    x: str,
    y: str,
    scale: Scale,
    looks: Looks,
    boundary: Boundary | None,
    curves: pd.DataFrame | None,
) -> Figure:
    """One panel an algorithm, on one colour scale. A cell with no trials is grey."""
    groups, xs, ys = _by_algorithm(summary, looks), _levels(summary[x]), _levels(summary[y])
    rows_of_panels = math.ceil(len(groups) / 4)
    columns = math.ceil(len(groups) / rows_of_panels)
    figure = _canvas(1.3 + 2.2 * columns, 0.9 + 2.2 * rows_of_panels)
    panels = figure.subplots(rows_of_panels, columns, sharey=True, squeeze=False).ravel()
    norm = (LogNorm if scale.log else Normalize)(scale.low, scale.high, clip=True)
    drawable = is_numeric(summary[x]) and is_numeric(summary[y]) and min(len(xs), len(ys)) > 1
    pen: dict[str, Any] = {
        "color": "white",
        "path_effects": [patheffects.withStroke(linewidth=2.8, foreground="black")],
    }
    handles = {}
    for place, (axes, (name, rows)) in enumerate(zip(panels, groups, strict=False)):
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[ys.get_indexer(rows[y]), xs.get_indexer(rows[x])] = scale.shown(rows["~value"])
        mesh = axes.pcolormesh(
            range(len(xs)),
            range(len(ys)),
            grid,
            norm=norm,
            cmap="viridis",
            edgecolors="face",
            linewidth=0.2,
        )
        axes.set(title=literal(name, 28), xlabel=literal(x), facecolor="#d9d9d9")
        axes.set(
            xlim=(-0.5, len(xs) - 0.5),
            ylim=(-0.5, len(ys) - 0.5),
            ylabel=literal(y) * (place % columns == 0),
        )
        _ticks(axes.xaxis, xs)
        _ticks(axes.yaxis, ys)
        axes.tick_params(axis="x", labelrotation=45)
        if boundary and drawable:
            along = np.interp(np.linspace(0, len(xs) - 1, 200), np.arange(len(xs)), xs)
            label = boundary.label or f"{y} = {boundary.slope:g} {x}"
            [handles[label]] = axes.plot(
                _place(along, xs), _place(boundary.slope * along, ys), "--", **pen
            )
        if curves is not None and drawable:
            own = curves[curves["algorithm"] == name]
            [handles["50% recovery"]] = axes.plot(
                _place(own[x].to_numpy(float), xs), _place(own["~value"].to_numpy(float), ys), **pen
            )
    for axes in panels[len(groups) :]:
        axes.set_axis_off()
    figure.colorbar(
        mesh, ax=panels.tolist(), label=literal(scale.label), pad=0.02, aspect=20 * rows_of_panels
    )
    if handles:
        figure.legend(
            list(handles.values()),
            [literal(label, 90) for label in handles],
            loc="outside lower center",
            ncols=2 if columns > 2 else 1,
        )
    return figure
