"""Which figures an experiment gets, chosen from its axes unless its suite says otherwise."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..analysis import summaries, wording
from ..analysis.part import ENTRANT, Part
from ..analysis.study import Study, study
from ..store import snapshot
from ..store.snapshot import PathLike
from ..suites.labels import Label, as_label
from ..suites.mathematics import check_labels
from . import charts, style
from .canvas import Axis, Panel, Scale, is_numeric
from .charts import Cast
from .exports import file_stem
from .heat_maps import Overlay, heat_maps
from .pictures import pictures
from .style import Look, Sheet

_MOST_FACETS = 16
_MOST_MAPS = 36
_SPREAD = {"rate": "95% intervals", "mean": "95% intervals", "median": "quartiles"}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: Label
    figure: Sheet


def _without(label: Label, settings: Iterable[str]) -> Label:
    """An algorithm's label less the settings that it sweeps, which the axes show."""
    text = label.pieces[-1]
    for name in settings:
        text = re.sub(rf"\w+ ?= ?\{{{re.escape(name)}\}}(, ?)?", "", text)
    text = re.sub(r", ?(?=[)\]]$)| ?\(\)$|\[\]$", "", text) if text != label.pieces[-1] else text
    return Label((*label.pieces[:-1], text))


class _Plotter:
    """`x` and `y` are the columns along the axes, and all else that varies is in `facets`."""

    def __init__(self, part: Part, looks: Mapping[str, Look]) -> None:
        self.part, plot, table = part, part.spec.plot, part.table
        self.settings: list[str] = [c for c in part.settings.values() if table[c].nunique() > 1]
        self.is_timed = plot.x == "seconds" and "seconds" not in part.parameters
        axes = [*part.axes, *self.settings * (not self.is_timed)]
        known: dict[str, str] = {
            n: c for n, c in (part.parameters | part.settings).items() if c in axes
        }
        x: str | None = known.get(plot.x or "")
        y: str | None = known.get(plot.y or "")
        free: list[str] = [axis for axis in axes if axis not in (x, y)]
        free.sort(key=lambda axis: (axis not in self.settings, not is_numeric(table[axis])))
        if not self.is_timed:
            as_lines = x is not None or bool(self.settings)
            x = x or (free.pop(0) if free else None)
            y = y or (free.pop(0) if free and not as_lines else None)
        self.x: str | None = x or y
        self.y: str | None = y if x else None
        self.facets = free
        unused = table[self.x].isna() if self.x in self.settings else table[ENTRANT].isna()
        labels = {name: part.label(name) for name in part.algorithms}
        brief = {name: _without(label, part.settings) for name, label in labels.items()}
        labels = brief if len({*brief.values()}) == len(brief) else labels
        self.cast = Cast(looks, labels, list(table["algorithm"][unused].unique()))

    def _summary(self, measure: str, by: list[str], among: Any = None) -> pd.DataFrame:
        summary = summaries.summarize(self.part, measure, [*by, "algorithm"], among)
        return summaries.repeated(summary, [column for column in self.settings if column in by])

    def _panels(
        self, summaries: list[pd.DataFrame], by: list[str], most: int = _MOST_FACETS
    ) -> tuple[list[list[Panel]], str]:
        """Each summary's facets, all those of the first; and a remark if some are left out."""
        if not by:
            return [[Panel("", summary)] for summary in summaries], ""
        points, panels = summaries[0][by].drop_duplicates().sort_values(by), []
        titles = [
            sum(
                (
                    ", " * (at > 0) + self.part.label(c) + f" = {wording.setting(v)}"
                    for at, (c, v) in enumerate(zip(by, point, strict=True))
                ),
                as_label(""),
            )
            for point in points.head(most).itertuples(index=False)
        ]
        for summary in summaries:
            panels.append(
                [Panel(t, summary.merge(points.iloc[[at]])) for at, t in enumerate(titles)]
            )
        return panels, f" Only the first {most} of {len(points)} facets are drawn." * (
            len(points) > most
        )

    def _axis(self, summary: pd.DataFrame, column: str) -> Axis:
        return Axis.of(summary[column], self.part.label(column))

    def _lines(
        self, name: str, caption: Label, rows: list[tuple[pd.DataFrame, Scale]], facets: list[str]
    ) -> Drawing:
        assert self.x
        found, scales = zip(*rows, strict=True)
        panels, remark = self._panels(list(found), facets, _MOST_FACETS if len(rows) == 1 else 4)
        untitled = [panel._replace(title="") for row in panels[1:] for panel in row]
        axis = self._axis(found[0], self.x)
        figure = charts.lines(panels[0] + untitled, self.x, axis, list(scales), self.cast)
        shifted = " Algorithms are set slightly apart sideways." * (len(self.cast.labels) > 1)
        return Drawing(name, caption + shifted + remark, figure)

    def _maps(self, measure: str, facets: list[str]) -> Iterator[Drawing]:
        part, x, y, plot = self.part, self.x or "", self.y or "", self.part.spec.plot
        split = summaries.is_split(part, measure)
        whole = self._summary(measure, [*facets, x, y])
        shown = (
            self._summary(measure, [*facets, x, y], part.values("recovered") == 1)
            if split
            else whole
        )
        title = self.part.title(measure) + " where recovered" * split
        fitted = measure == "recovered" and plot.midpoint and is_numeric(part.table[y])
        curves = summaries.midpoints(part, x, y, facets) if fitted else whole.iloc[:0]
        names = self.cast.among([Panel("", whole)])
        (_, *groups), remark = self._panels(
            [whole, shown, curves], facets, max(_MOST_MAPS // len(names), 1)
        )
        panels, lines = (
            [
                Panel(
                    part.label(name) + ", " * bool(facets) + facet.title,
                    facet.rows[facet.rows["algorithm"] == name],
                )
                for facet in group
                for name in names
            ]
            for group in groups
        )
        overlays = [Overlay("50% recovery", curves=[line.rows for line in lines])] * (
            len(curves) > 0
        )
        if plot.boundary and part.measure(measure).is_rate:
            formula = part.label(y) + f" = {plot.boundary.slope:g} × " + part.label(x)
            overlays.append(Overlay(plot.boundary.label or formula, plot.boundary.slope))
        sides, scale = (
            (self._axis(whole, x), self._axis(whole, y)),
            Scale.of(shown, title, part.measure(measure).is_share),
        )
        across = len(names) if facets and 1 < len(names) <= 4 else None
        caption = "The " + title + "." + " Hatched cells have no such trial." * split + remark
        yield Drawing(measure, caption, heat_maps(panels, (x, y), sides, scale, overlays, across))
        if len(curves):
            label = part.label(y) + " at 50% recovery"
            caption = "The " + label + ", with 95% intervals. No point means no crossing."
            yield self._lines("midpoint", caption, [(curves, Scale.of(curves, label))], facets)

    def _two_groups(self, measure: str, facets: list[str]) -> Drawing:
        by, recovered = [*facets, self.x or ""], self.part.values("recovered")
        rate = self._summary("recovered", by)
        rows = [(rate, Scale.of(rate, self.part.label("recovered"), True))]
        for outcome, words in ((1, "error if recovered"), (0, "error if not")):
            summary = self._summary(measure, by, recovered == outcome)
            rows.append((summary, Scale.of(summary, words)))
        caption = (
            "Trials either recover the support or fail, so the "
            + self.part.title(measure)
            + (" is shown for each group, with quartiles, under the rate.")
        )
        return self._lines(measure, caption, rows, facets)

    def against_time(self, name: str, measure: str, facets: list[str]) -> Iterator[Drawing]:
        part, facets = self.part, [*facets, *["hardware"] * (len(self.part.machines) > 1)]
        keys = [*facets, "algorithm", ENTRANT]
        times = summaries.summarize(part, "seconds", keys)
        summary = summaries.summarize(part, measure, keys).merge(
            times[keys].assign(**{"~time": times["~value"]})
        )
        if len(summary) > 1:
            order = pd.Index(part.entrants).get_indexer(summary[ENTRANT]).argsort(kind="stable")
            [panels], remark = self._panels([summary.iloc[order]], facets)
            scale = Scale.of(summary, self.part.title(measure), part.measure(measure).is_share)
            clock = Scale.of(times, self.part.title("seconds"))._replace(log=True)
            caption = (
                "The "
                + scale.label
                + (
                    f" against time, with {_SPREAD[part.measure(measure).statistic]}"
                    + ", over all the experiment's trials" * (name == "trade-off")
                    + "."
                    + " A line joins an algorithm's settings." * bool(self.settings)
                    + remark
                )
            )
            yield Drawing(
                name, as_label(caption), charts.against_time(panels, clock, scale, self.cast)
            )

    def of_measure(self, measure: str) -> Iterator[Drawing]:
        part = self.part
        facets = self.facets + ["hardware"] * (measure == "seconds" and len(part.machines) > 1)
        if self.is_timed:
            yield from self.against_time(measure, measure, facets) if measure != "seconds" else ()
        elif self.x and self.y:
            yield from self._maps(measure, facets)
        elif self.x and summaries.is_split(part, measure):
            yield self._two_groups(measure, facets)
        elif len(summary := self._summary(measure, [*facets, *filter(None, [self.x])])):
            scale = Scale.of(summary, self.part.title(measure), part.measure(measure).is_share)
            scale = scale._replace(log=True) if measure == "seconds" else scale
            caption = (
                "The "
                + self.part.title(measure)
                + f", with {_SPREAD[part.measure(measure).statistic]}."
            )
            if self.x:
                yield self._lines(measure, caption, [(summary, scale)], facets)
            else:
                yield Drawing(
                    measure,
                    caption,
                    charts.points(self._panels([summary], facets)[0][0], scale, self.cast),
                )

    def excess(self, measure: str) -> Iterator[Drawing]:
        """For a risk that spans decades, on whose own scale the algorithms look alike."""
        part = self.part
        is_risk = (
            part.measure(measure).statistic == "mean" and not part.measure(measure).higher_is_better
        )
        if is_risk and self.x and not (self.y or self.settings) and len(part.entrants) > 1:
            summary = summaries.excess(part, measure, [*self.facets, self.x])
            summary[summaries.ENDS] *= 100
            label = part.label(measure) + " above the best (%)"
            caption = (
                "The mean "
                + part.label(measure)
                + " above the least at each point, with paired 95% intervals."
            )
            if len(summary):
                scale = Scale.of(summary, label, linear=True)
                yield self._lines(f"{measure}-excess", caption, [(summary, scale)], self.facets)


def _of_part(part: Part, looks: Mapping[str, Look], path: PathLike) -> Iterator[Drawing]:
    check_labels(part.labels)
    if part.spec.plot.pictures and (figure := pictures(part, path)):
        yield Drawing("pictures", as_label("The first trial at each point, reconstructed."), figure)
    plotter = _Plotter(part, looks)
    for measure in dict.fromkeys(part.spec.plot.metrics or [*part.shown, "seconds"]):
        if measure in part.measures:
            yield from plotter.of_measure(measure)
            yield from plotter.excess(measure) if measure == part.rank_by else ()
    if {part.key, "seconds"} <= {*part.measures} and not plotter.is_timed:
        yield from plotter.against_time("trade-off", part.key, [])


def drawings(whole: Study) -> Iterator[tuple[Part, Drawing]]:
    """Every figure, under a name that is its own and safe for a file. Use within `style.styled`."""
    looks, taken = style.looks(whole.algorithms), set[str]()
    for part in whole.parts:
        for drawing in _of_part(part, looks, whole.path):
            name = file_stem(f"{part.name}-{drawing.name}", taken)
            yield part, Drawing(name, drawing.caption, drawing.figure)


def figures(path: PathLike, *, all: bool = False) -> dict[str, Figure]:
    """The matplotlib figures of a results file's report, by name, to restyle or to show.

    Your backend and rcParams are left alone. `all` is `srbench report --all`.
    """
    whole, found = study(snapshot.read(path), everything=all), dict[str, Figure]()
    with style.styled():
        for _, drawing in drawings(whole):
            drawing.figure.draw_without_rendering()  # Ticks take their style when they are made.
            found[drawing.name] = drawing.figure
    return found
