"""What all charts share: panels, scales and the legend."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from ..analysis import wording
from ..analysis.statistics import suits_log
from ..suites.labels import Label
from .style import COLUMN, PAGE, Sheet
from .typesetting import as_text, for_figure

Text = Label | str
_CHARACTERS_AN_INCH = 16
_MOST_ACROSS = 4


class Panel(NamedTuple):
    title: Text
    rows: pd.DataFrame  # of a summary


def _tick(value: float, _: object) -> str:
    if value <= 0 or 1e-3 <= value < 1e4:
        return f"{value:g}"
    digits, power = f"{value:.2e}".split("e")
    return rf"${float(digits):g}{{\times}}10^{{{int(power)}}}$".replace(r"$1{\times}", "$")


class Scale(NamedTuple):
    """The scale of a measure."""

    label: Text
    low: float
    high: float
    log: bool
    is_rate: bool

    @staticmethod
    def of(
        summary: pd.DataFrame, label: Text, is_rate: bool = False, linear: bool = False
    ) -> "Scale":
        values = summary["~value"]
        if is_rate:
            return Scale(label, 0.0, 1.0, False, True)
        positive = values[values > 0]
        wide = positive.max() > 20 * positive.min() and len(positive) > 0.8 * len(values)
        log = bool(values.min() >= 0 and wide and not linear)
        if log and values.min() == 0:
            label = label + f" (0 is drawn at {wording.number(positive.min() / 2)})"
        return Scale(
            label, float((positive if log else values).min()), float(values.max()), log, False
        )

    def ends(self, rows: pd.DataFrame) -> Any:
        """Value, low and high. An interval that is open on a side is not drawn.

        On a log scale, a zero is drawn below the least positive value.
        """
        ends = rows[["~value", "~low", "~high"]].to_numpy(float, copy=True).T
        ends[1:, np.isinf(ends).any(axis=0)] = np.nan
        return np.where(ends <= 0, self.low / 2, ends) if self.log else ends

    def apply(self, axes: Axes, which: str) -> None:
        axis = getattr(axes, f"{which}axis")
        if self.log:
            axes.set(**{f"{which}scale": "log"})
            axis.set_minor_formatter(NullFormatter())
            if self.high < 30 * self.low:  # Too few powers of ten to tick by.
                narrow = self.high < 2.5 * self.low
                axis.set_major_locator(MaxNLocator(4) if narrow else LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter(FuncFormatter(_tick))
        elif self.is_rate:
            axes.set(**{f"{which}lim": (-0.05, 1.05), f"{which}ticks": np.linspace(0, 1, 5)})
        else:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            axes.ticklabel_format(
                axis="x" if which == "x" else "y",
                scilimits=(-3, 4),
                useOffset=False,
                useMathText=True,
            )


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isfinite(column).all())


class Axis(NamedTuple):
    """The axis of a parameter: its own values where they are numbers, and else places."""

    label: Text
    levels: pd.Index
    numeric: bool

    @staticmethod
    def of(column: pd.Series, label: Text) -> "Axis":
        levels = pd.Index(column.unique()).sort_values()
        return Axis(label, levels, is_numeric(column) and len(levels) > 1)

    def place(self, values: Any) -> Any:
        return np.asarray(values, float) if self.numeric else self.levels.get_indexer(values)

    def apply(self, axes: Axes, which: str, inches: float) -> None:
        axis, most = getattr(axes, f"{which}axis"), max(int(2.5 * inches), 3)
        if not self.numeric:
            width = max(int(_CHARACTERS_AN_INCH * inches / len(self.levels)), 6)
            names = [
                for_figure(wording.setting(v), width if which == "x" else 16) for v in self.levels
            ]
            axis.set_ticks(range(len(names)), names)
            return
        values, scale = self.levels.to_numpy(float), getattr(axes, f"set_{which}scale")
        spans = (
            values[0] > 0 and values[-1] >= 100 * values[0] and np.median(values) < values[-1] / 4
        )
        if values[0] == 0 and suits_log(values[1:]):
            scale("symlog", linthresh=values[1], linscale=0.5)
        elif suits_log(values) or spans:
            scale("log")
            axis.set_major_locator(LogLocator(numticks=most + 1))
        else:
            whole = bool((values % 1 == 0).all())
            axis.set_major_locator(MaxNLocator(most, integer=whole, steps=[1, 2, 4, 5, 10]))
            return
        axis.set_minor_locator(NullLocator())
        if values[-1] < 100 * values[values != 0][0]:  # Too few powers of ten to tick by.
            axis.set_ticks(values[:: math.ceil(values.size / most)])
            axis.set_major_formatter(
                FuncFormatter(lambda v, _: f"{v:.2g}" if v % 1 and v < 10 else f"{v:.0f}")
            )


class Canvas:
    """Panels with shared axes, on a sheet one or two columns wide, with room for one legend."""

    def __init__(
        self,
        count: int,
        legend: Sequence[Text] = (),
        *,
        wide: bool = False,
        aspect: float = 0.66,
        across: int | None = None,
        share_y: bool = True,
    ) -> None:
        self.across = across or math.ceil(count / math.ceil(count / _MOST_ACROSS))
        self.width = PAGE if wide or self.across > 1 else COLUMN
        self.inches, down = (self.width - 0.6) / self.across, math.ceil(count / self.across)
        room = int(_CHARACTERS_AN_INCH * self.width)
        self._names = [for_figure(name, min(room - 8, 46)) for name in legend]
        longest = min(max((len(as_text(name)) for name in legend), default=0), 46)
        rows = math.ceil(len(legend) / max(room // (longest + 7), 1))
        self._columns = math.ceil(len(legend) / max(rows, 1))
        lines = rows * max((name.count("\n") + 1 for name in self._names), default=0)
        self.height = min(aspect * self.inches, 2.3)
        total = down * (self.height + (0.22 if count > 1 else 0)) + 0.5 + 0.15 * lines
        self.figure = Sheet(figsize=(self.width, total), layout="constrained")
        grid = self.figure.subplots(down, self.across, sharex=True, sharey=share_y, squeeze=False)
        self.panels: list[Axes] = grid.ravel()[:count].tolist()
        for spare in grid.ravel()[count:]:
            spare.remove()

    def title(self, axes: Axes, text: Text) -> None:
        axes.set_title(for_figure(text, int(_CHARACTERS_AN_INCH * 0.95 * self.inches)))

    def label(self, x: Text, y: Text | None = None) -> None:
        """Name the outer axes."""
        for axes in self.panels[-self.across :]:
            axes.set_xlabel(for_figure(x, int(_CHARACTERS_AN_INCH * self.inches)))
            axes.tick_params(labelbottom=True)
        for axes in self.panels[:: self.across] if y is not None else ():
            self.label_y(axes, y or "")

    def label_y(self, axes: Axes, text: Text) -> None:
        axes.set_ylabel(for_figure(text, int(_CHARACTERS_AN_INCH * (self.height + 0.2))))

    def finish(self, handles: Sequence[Any] = ()) -> Sheet:
        if handles:
            legend = self.figure.legend(
                handles, [" "] * len(handles), loc="outside lower center", ncols=self._columns
            )
            # Set apart, because a legend drops any name that starts with an underscore.
            for text, name in zip(legend.get_texts(), self._names, strict=True):
                text.set_text(name)
        return self.figure
