"""Drawing summaries as lines and points."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from .canvas import Axis, Canvas, Panel, Scale, Text
from .style import Look, Sheet
from .typesetting import as_text, for_figure

_DODGE = 0.45  # The share of the gap between grid points over which algorithms are spread,
_MOST_DODGE = 2.6  # and the most points of print between two of them.


class Cast(NamedTuple):
    """The algorithms of a figure, in the order of its legend."""

    looks: Mapping[str, Look]
    labels: Mapping[str, Text]
    flat: Sequence[str] = ()  # those that do not use the setting along x

    def among(self, panels: Sequence[Panel]) -> list[str]:
        present = {name for panel in panels for name in panel.rows["algorithm"]}
        return [name for name in self.labels if name in present]

    def pen(self, name: str) -> dict[str, Any]:
        """The first is drawn on top, but for a user's own."""
        look, place = self.looks[name], list(self.labels).index(name)
        return look.pen() | {"zorder": (4 if look.is_guest else 3) - place / len(self.labels)}

    def canvas(self, names: list[str], count: int, points: int, **options: Any) -> Canvas:
        labels = [self.labels[name] for name in names]
        crowded = len(names) * points > 70 or sum(len(as_text(label)) for label in labels) > 150
        return Canvas(count, labels, wide=crowded, **options)

    def handles(self, names: list[str]) -> list[Line2D]:
        return [Line2D([], [], **self.pen(name)) for name in names]


def _draw_lines(
    axes: Axes,
    rows: pd.DataFrame,
    x: str,
    axis: Axis,
    scale: Scale,
    cast: Cast,
    names: list[str],
    inches: float,
) -> None:
    """Each algorithm is moved a little sideways, so that no marker or whisker hides another."""
    axis.apply(axes, "x", inches)
    scale.apply(axes, "y")
    step = min(_DODGE * 72 * inches / len(axis.levels) / len(names), _MOST_DODGE)
    for place, name in enumerate(names):
        own = rows[rows["algorithm"] == name].set_index(x).reindex(axis.levels)
        at, (value, low, high), pen = axis.place(axis.levels), scale.ends(own), cast.pen(name)
        if name in cast.flat:
            pen["markevery"] = [place % len(at)]
            low, high = (
                np.where(np.arange(len(at)) == place % len(at), e, np.nan) for e in (low, high)
            )
        pen |= {} if axis.numeric else {"linestyle": "none"}
        [line] = axes.plot(at, value, label=as_text(cast.labels[name]), **pen)
        whiskers = axes.vlines(at, low, high, pen["color"], linewidth=0.5, alpha=0.7)
        shift = step * (place - (len(names) - 1) / 2) / 72
        for artist in (line, whiskers):
            artist.set_transform(
                axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
            )
    axes.margins(x=max(0.05, 0.5 * step * len(names) / 72 / inches + 0.02))
    axes.grid(True)


def lines(panels: list[Panel], x: str, axis: Axis, scales: list[Scale], cast: Cast) -> Sheet:
    """The panels share one scale. With several scales, the panels come in a row for each."""
    names, stacked = cast.among(panels), len(scales) > 1
    across = len(panels) // len(scales) if stacked else None
    canvas = cast.canvas(
        names, len(panels), len(axis.levels), across=across, share_y=not stacked,
        aspect=(0.8 if (across or len(panels)) > 2 else 0.66) * (0.62 if across == 1 else 1),
    )  # fmt: skip
    if stacked and canvas.across == 1 and canvas.inches > 4:
        canvas.figure.set_figheight(canvas.figure.get_figheight() - 0.9 * len(panels))
    for place, (axes, panel) in enumerate(zip(canvas.panels, panels, strict=True)):
        scale = scales[place // canvas.across if stacked else 0]
        if stacked and (column := place % canvas.across):
            axes.sharey(canvas.panels[place - column])
            axes.tick_params(labelleft=False)
        _draw_lines(axes, panel.rows, x, axis, scale, cast, names, canvas.inches)
        canvas.title(axes, panel.title)
        if place % canvas.across == 0:
            canvas.label_y(axes, scale.label)
    canvas.label(axis.label)
    return canvas.finish(cast.handles(names))


def _whiskers(rows: pd.DataFrame, scale: Scale) -> tuple[Any, Any]:
    value, low, high = scale.ends(rows)
    return value, np.nan_to_num(np.maximum([value - low, high - value], 0))


def points(panels: list[Panel], scale: Scale, cast: Cast) -> Sheet:
    """With no axis: a row for each algorithm."""
    names = cast.among(panels)
    texts = [for_figure(cast.labels[name], 22) for name in names]
    canvas = Canvas(len(panels))
    rows = len(names) * (0.08 + 0.13 * max(text.count("\n") + 1 for text in texts))
    canvas.figure.set_figheight(0.6 + (0.25 + rows) * -(-len(panels) // canvas.across))
    for axes, panel in zip(canvas.panels, panels, strict=True):
        for place, name in enumerate(names):
            value, reach = _whiskers(panel.rows[panel.rows["algorithm"] == name], scale)
            pen: dict[str, Any] = cast.pen(name) | {"linestyle": "none", "elinewidth": 0.8}
            axes.errorbar(value, [place] * len(value), xerr=reach, **pen)
        axes.set_yticks(range(len(names)), texts)
        axes.set_ylim(len(names) - 0.5, -0.5)
        scale.apply(axes, "x")
        axes.grid(True, axis="x")
        canvas.title(axes, panel.title)
    canvas.inches = min(canvas.inches, 2.0)
    canvas.label(scale.label)
    return canvas.finish()


def against_time(panels: list[Panel], clock: Scale, scale: Scale, cast: Cast) -> Sheet:
    """Rows have their times in "~time". An algorithm's rows, one for each setting, are joined."""
    names = cast.among(panels)
    canvas = cast.canvas(names, len(panels), 1, aspect=0.8 if len(panels) > 2 else 0.66)
    for axes, panel in zip(canvas.panels, panels, strict=True):
        for place, name in enumerate(names):
            rows, pen = panel.rows[panel.rows["algorithm"] == name], cast.pen(name)
            value, reach = _whiskers(rows, scale)
            axes.errorbar(
                rows["~time"], value, reach, fmt="none", color=pen["color"], linewidth=0.5
            )
            if len(rows) == 1:  # Of different sizes, so that points in one place show as rings.
                pen["markersize"] = 4.0 + 1.6 * (place % 3)
            axes.plot(rows["~time"], value, label=as_text(cast.labels[name]), **pen)
        clock.apply(axes, "x")
        scale.apply(axes, "y")
        axes.grid(True)
        canvas.title(axes, panel.title)
    canvas.label(clock.label, scale.label)
    return canvas.finish(cast.handles(names))
