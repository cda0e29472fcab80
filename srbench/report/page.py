"""The report: one HTML file that needs nothing else."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2

from .. import __version__
from ..analysis import wording
from ..analysis.findings import Findings
from ..analysis.ranking import Ranking
from ..analysis.reach import reaches
from ..analysis.sentences import sentences
from ..console import printable
from ..store.atomic import replacing
from . import figures, style, tables
from .typesetting import as_text

_MOST_FAILURES = 200
_SCREEN_DPI = 150  # A figure's size on the page. Its pixels are half as many again, for sharpness.


def _pictures(findings: Findings, folder: Path | None) -> dict[str, list[dict[str, Any]]]:
    """Each experiment's figures for the page. With a folder, also as PDF and PNG files in it."""
    pictures: dict[str, list[dict[str, Any]]] = {part.name: [] for part in findings.study.parts}
    with style.styled():
        for part, drawing in figures.drawings(findings.study):
            figure, png = drawing.figure, io.BytesIO()
            figure.savefig(png, format="png", dpi=1.5 * _SCREEN_DPI)
            pictures[part.name].append(
                {
                    "caption": as_text(drawing.caption),
                    "data": base64.b64encode(png.getvalue()).decode(),
                    "width": round(figure.get_figwidth() * _SCREEN_DPI),
                    "wide": figure.get_figwidth() > style.COLUMN,
                }
            )
            for kind in ("pdf", "png") if folder else ():
                with replacing(Path(folder or "", f"{drawing.name}.{kind}")) as file:
                    figure.savefig(file, format=kind, dpi=300)
    return pictures


def _section(ranking: Ranking, pictures: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "part": ranking.part,
        "setting": wording.setup(ranking.part),
        "findings": sentences(ranking),
        "reach": reaches(ranking.part),
        "pictures": pictures,
        "ranking": tables.standings(ranking),
        "duels": tables.duels(ranking),
        "points": tables.grid_points(ranking),
    }


def write_report(findings: Findings, path: Path, figures_folder: Path | None = None) -> None:
    study, pictures = findings.study, _pictures(findings, figures_folder)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["text"] = as_text
    failures = study.failures[["fault", "status", "algorithm", "count", "row", "message"]]
    page = environment.get_template("page.html").render(
        study=study,
        version=__version__,
        verdicts=findings.verdicts,
        sections=[_section(ranking, pictures[ranking.part.name]) for ranking in findings.rankings],
        failures=failures.head(_MOST_FAILURES).to_numpy().tolist(),
        more_failures=max(len(failures) - _MOST_FAILURES, 0),
    )
    with replacing(path) as file:
        file.write(page.encode())
