"""Which figures an experiment gets, chosen from its axes unless its suite says otherwise."""

import io
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from ..analysis import summaries, wording
from ..analysis.ranking import accuracy_measure
from ..analysis.study import Part, Study
from ..store.atomic import replacing
from . import charts, style
from .charts import Looks, Scale

_MOST_FACETS = 16


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes
    wide: bool


def _layout(part: Part) -> tuple[str | None, str | None, list[str]]:
    """The horizontal and vertical axes, and the axes to facet by."""
    x, y = (part.parameters.get(name or "") for name in (part.plot.x, part.plot.y))
    free = [axis for axis in part.axes if axis not in (x, y)]
    free.sort(key=lambda axis: not charts.is_numeric(part.table[axis]))
    only_x = x in part.axes and y is None
    x, y = (axis if axis in part.axes else None for axis in (x, y))
    x = x or (free.pop(0) if free else None)
    y = y or (free.pop(0) if free and not only_x else None)
    return (x, y, free) if x else (y, None, free)


def _facets(summary: pd.DataFrame, by: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each facet's title, a remark for its caption, and its rows."""
    if not by:
        yield "", "", summary
        return
    groups = summary.groupby(by, dropna=False)
    remark = f" Only the first {_MOST_FACETS} of {groups.ngroups} facets are drawn." * (
        groups.ngroups > _MOST_FACETS
    )
    for key, rows in itertools.islice(groups, _MOST_FACETS):
        yield wording.point(by, key), remark, rows


def _titled(name: str, caption: str, figure: Figure, title: str) -> Drawing:
    if title:
        figure.suptitle(style.literal(title, 80), fontsize=9)
    return Drawing(f"{name}-{title}", f"{caption} At {title}." if title else caption, figure)


def _curves(part: Part) -> pd.DataFrame | None:
    x, y, facets = _layout(part)
    if part.plot.midpoint and x and y and charts.is_numeric(part.table[y]):
        return summaries.midpoints(part, x, y, facets)
    return None


def _of_measure(part: Part, measure: str, looks: Looks) -> Iterator[Drawing]:
    x, y, facets = _layout(part)
    facets += ["hardware"] * (measure == "seconds" and len(part.machines) > 1)
    summary = summaries.summarize(part, measure, [*facets, "algorithm", *filter(None, (x, y))])
    if summary.empty:
        return
    is_rate, label = part.is_rate(measure), wording.LABELS.get(measure, measure)
    label = f"{label} rate" if is_rate and measure != "recovered" else label
    scale = Scale.of(summary, label, is_rate)
    caption = label if is_rate else f"median {label}"
    if not y:
        caption += ", with 95% Wilson intervals" if is_rate else ", with quartiles"
    caption = f"{caption[0].upper()}{caption[1:]}."
    curves = _curves(part) if measure == "recovered" else None
    curves_by_facet = {} if curves is None else {t: rows for t, _, rows in _facets(curves, facets)}
    for title, remark, rows in _facets(summary, facets):
        own = curves_by_facet.get(title)
        if x and y:
            figure = charts.heat_maps(
                rows, x, y, scale, looks, part.plot.boundary if is_rate else None, own
            )
        else:
            figure = charts.lines(rows, x, scale, looks) if x else charts.points(rows, scale, looks)
        yield _titled(measure, caption + remark, figure, title)
        if x and own is not None and not own.empty:
            figure = charts.lines(own, x, Scale.of(own, f"{y} at 50% recovery", False), looks)
            yield _titled(
                "midpoint",
                "Where recovery crosses 50%, with 95% intervals. No point means no crossing.",
                figure,
                title,
            )


def _trade_offs(part: Part, looks: Looks) -> Iterator[Drawing]:
    measure = "recovered" if "recovered" in part.measures else accuracy_measure(part)
    if len(part.algorithms) < 2 or "seconds" not in part.measures:
        return
    merit, label = summaries.summarize(part, measure, ["algorithm"]), wording.LABELS[measure]
    facets = ["hardware"] * (len(part.machines) > 1)
    for title, _, times in _facets(
        summaries.summarize(part, "seconds", [*facets, "algorithm"]), facets
    ):
        figure = charts.trade_off(
            times, merit, Scale.of(merit, label, measure == "recovered"), looks
        )
        yield _titled(
            "trade-off",
            f"The {label} against time, over all the experiment's trials.",
            figure,
            title,
        )


def drawings(part: Part, looks: Looks) -> Iterator[Drawing]:
    usual = ["recovered", accuracy_measure(part), *part.metrics, "seconds"]
    for measure in dict.fromkeys(part.plot.metrics or usual):
        if measure in part.measures:
            yield from _of_measure(part, measure, looks)
    yield from _trade_offs(part, looks)


def _file_stem(text: str, taken: set[str]) -> str:
    stem = re.sub(r"[^A-Za-z0-9_.]+", "-", text).strip(".-")[:120]
    names = itertools.chain([stem], (f"{stem}-{copy}" for copy in itertools.count(2)))
    taken.add((name := next(name for name in names if name.lower() not in taken)).lower())
    return name


def render(study: Study, folder: Path | None) -> dict[str, list[Picture]]:
    """Each experiment's figures for the page. With a folder, also as PDF and PNG files in it."""
    looks, taken = style.looks(study.algorithms), set[str]()
    pictures: dict[str, list[Picture]] = {part.name: [] for part in study.parts}
    with matplotlib.style.context(["default", style.SETTINGS]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of glyphs missing from the font, and of flat data.
        for part in study.parts:
            for drawing in drawings(part, looks):
                figure, png = drawing.figure, io.BytesIO()
                figure.savefig(png, format="png", dpi=150)
                wide = figure.get_figwidth() > 6
                pictures[part.name].append(Picture(drawing.caption, png.getvalue(), wide))
                if folder is not None:
                    stem = _file_stem(f"{part.name}-{drawing.name}", taken)
                    for kind in ("pdf", "png"):
                        with replacing(folder / f"{stem}.{kind}") as file:
                            figure.savefig(file, format=kind, dpi=300)
    return pictures
