"""Drawing summaries over two axes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from .canvas import Axis, Canvas, Panel, Scale, Text
from .style import Sheet
from .typesetting import for_figure

_PEN: dict[str, Any] = {
    "color": "white",
    "linewidth": 0.9,
    "path_effects": [patheffects.withStroke(linewidth=2.0, foreground="black")],
}


class Overlay(NamedTuple):
    """A line across the maps: y = slope · x, or for each panel, the rows of a curve."""

    label: Text
    slope: float = 0.0
    curves: list[pd.DataFrame] | None = None

    @property
    def pen(self) -> dict[str, Any]:
        return _PEN | {"linestyle": "-" if self.curves else (0, (3, 2))}


def _edges(axis: Axis, transform: Any) -> Any:
    """Halfway between the grid's values on the axis's own scale, so that a line stays straight."""
    at = transform.transform(np.asarray(axis.place(axis.levels), float))
    ends = [2 * at[0] - at[1], 2 * at[-1] - at[-2]] if at.size > 1 else [at[0] - 1, at[0] + 1]
    padded = np.concatenate([ends[:1], at, ends[1:]])
    return transform.inverted().transform((padded[1:] + padded[:-1]) / 2)


def heat_maps(
    panels: list[Panel],
    columns: tuple[str, str],
    sides: tuple[Axis, Axis],
    scale: Scale,
    overlays: list[Overlay],
    across: int | None,
) -> Sheet:
    """All on one colour scale, which runs from dark to light in grey too. No trials is hatched."""
    (x, y), (xs, ys) = columns, sides
    overlays = overlays if xs.numeric and ys.numeric else []
    canvas = Canvas(len(panels), [o.label for o in overlays], aspect=0.82, across=across)
    norm = (LogNorm if scale.log else Normalize)(scale.low, scale.high, clip=True)
    for place, (axes, (title, rows)) in enumerate(zip(canvas.panels, panels, strict=True)):
        xs.apply(axes, "x", canvas.inches)
        ys.apply(axes, "y", canvas.inches * 1.3)
        edges = _edges(xs, axes.xaxis.get_transform()), _edges(ys, axes.yaxis.get_transform())
        grid = np.full((len(ys.levels), len(xs.levels)), np.nan)
        grid[ys.levels.get_indexer(rows[y]), xs.levels.get_indexer(rows[x])] = scale.ends(rows)[0]
        mesh = axes.pcolormesh(*edges, grid, norm=norm, cmap="viridis", edgecolors="face", lw=0.2)
        if np.isnan(grid).any():
            axes.patch.set(hatch="////", edgecolor="#bbbbbb", linewidth=0)
        for overlay in overlays:
            if overlay.curves:
                axes.plot(overlay.curves[place][x], overlay.curves[place]["~value"], **overlay.pen)
            else:
                along = np.interp(
                    np.linspace(0, 1, 100), np.linspace(0, 1, edges[0].size), edges[0]
                )
                axes.plot(along, overlay.slope * along, **overlay.pen)
        axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
        canvas.title(axes, title)
    canvas.label(xs.label, ys.label)
    down = -(-len(panels) // canvas.across)
    label = for_figure(scale.label, int(17 * canvas.height * down))
    canvas.figure.colorbar(mesh, ax=canvas.panels, label=label, pad=0.02, aspect=16 * down)
    return canvas.finish([Line2D([], [], **overlay.pen) for overlay in overlays])
