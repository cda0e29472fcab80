"""The report: one HTML file that needs nothing else."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from .. import __version__
from ..analysis import summaries, wording
from ..analysis.findings import Findings
from ..analysis.ranking import Ranking, machine_notes
from ..analysis.reach import reaches
from ..analysis.statistics import ALPHA, Estimate
from ..analysis.study import Part
from ..store.atomic import replacing
from . import figures

_MOST_ROWS = 1500  # of one table; `srbench export` has the rest
_MOST_FAILURES = 200


def _cell_table(ranking: Ranking) -> tuple[list[str], list[list[str]], int]:
    part: Part = ranking.part
    keys = [*part.axes, *["hardware"] * (len(part.machines) > 1), "algorithm"]
    counts = part.table.groupby(keys, dropna=False).size()
    table = counts.iloc[:_MOST_ROWS].rename("~trials").reset_index()
    wanted = dict.fromkeys(["recovered", ranking.measure, *part.metrics, "seconds"])
    rows = [[wording.setting(value) for value in row] for row in table.itertuples(index=False)]
    measures = [measure for measure in wanted if measure in part.measures]
    for measure in measures:
        summary = table.merge(summaries.summarize(part, measure, keys), "left", on=keys)
        is_rate, show = (
            part.is_rate(measure),
            wording.duration if measure == "seconds" else wording.number,
        )
        ends = summary[["~value", "~low", "~high"]].to_numpy(float).tolist()
        for row, (value, low, high) in zip(rows, ends, strict=True):
            spread = (
                wording.NONE if value != value else f"{show(value)} [{show(low)}, {show(high)}]"
            )
            row.append(wording.rate(Estimate(value, low, high)) if is_rate else spread)
    labels = ["time" if m == "seconds" else wording.LABELS.get(m, m) for m in measures]
    return [*keys, "trials", *labels], rows, len(counts) - len(rows)


def _section(ranking: Ranking, pictures: list[figures.Picture]) -> dict[str, Any]:
    part = ranking.part
    duels = [
        [
            d.winner,
            d.loser,
            d.wins,
            d.losses,
            d.pairs,
            wording.p_value(d.p),
            "yes" if d.p < ALPHA else "no",
        ]
        for d in ranking.duels()
    ]
    return {
        "part": part,
        "setting": wording.setup(part),
        "findings": ranking.findings(),
        "reach": reaches(part),
        "pictures": [(p, base64.b64encode(p.png).decode()) for p in pictures],
        "ranking": ranking.table(spread=True),
        "duels": duels,
        "cells": _cell_table(ranking),
    }


def write_report(findings: Findings, path: Path, figures_folder: Path | None = None) -> None:
    study = findings.study
    pictures = figures.render(study, figures_folder)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        study=study,
        version=__version__,
        verdicts=findings.verdicts,
        notes=machine_notes(study),
        sections=[_section(ranking, pictures[ranking.part.name]) for ranking in findings.rankings],
        failures=study.failures[["status", "algorithm", "count", "row", "message"]]
        .head(_MOST_FAILURES)
        .to_numpy()
        .tolist(),
        more_failures=max(len(study.failures) - _MOST_FAILURES, 0),
    )
    with replacing(path) as file:
        file.write(page.encode(errors="backslashreplace"))
