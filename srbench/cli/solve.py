import json
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from . import options

if TYPE_CHECKING:
    from ..selection.explanation import Analysis


def _show(analysis: "Analysis", intercept: bool) -> None:
    from ..console import say, show_table

    for note in analysis.notes:
        say(("Note: ", "yellow"), note)
    rule = dict.fromkeys(["bic", "aic"], f"by {analysis.criterion}")
    rule |= {"certified": "by certificate", "cv": "by cross-validation", "own": "its own"}
    say(
        (f"{analysis.target}: {len(analysis.selected)} of {analysis.columns} columns", "bold"),
        f", chosen by {analysis.algorithm} (size {rule.get(analysis.rule, 'as given')}), ",
        f"on {analysis.rows_used:,} rows",
    )
    terms = list(analysis.coefficients.items())
    if intercept:
        terms.insert(0, ("(intercept)", analysis.intercept))
    show_table(["column", "coefficient"], [[name, f"{value:.6g}"] for name, value in terms])
    say(f"\nRSS {analysis.rss:.8g}, R² {analysis.r2:.4f}")
    say(
        (f"Proven the best subset of its size: {'yes' if analysis.optimal else 'no'}. ", "bold"),
        analysis.proof,
    )
    rows, before, is_cv = [], list[str](), analysis.rule == "cv"
    for step in analysis.path:
        change = [f"+{name}" for name in step.selected if name not in before]
        change += [f"-{name}" for name in before if name not in step.selected]
        mark = "*" if step.selected == analysis.selected else ""
        rows.append(
            [
                f"{mark}{step.k}",
                f"{step.rss:.8g}",
                f"{step.r2:.4f}",
                f"{step.cv_error:.5g} ± {step.cv_standard_error:.2g}"
                if is_cv
                else f"{step.criterion:.1f}",
                " ".join(change),
            ]
        )
        before = step.selected
    if rows:
        say(("\nPath", "bold"))
        show_table(
            ["k", "RSS", "R²", "CV error ± s.e." if is_cv else analysis.criterion, "change"],
            rows,
            (4,),
        )


@click.command("solve")
@click.argument("data", type=options.FILE)
@click.option("--target", metavar="COLUMN", help="The column to explain.  [default: the last]")
@click.option(
    "-k",
    "size",
    default="bic",
    metavar="N|bic|aic|cv|certified",
    show_default=True,
    help="How many columns, or the rule that decides it.",
)
@click.option("--algorithm", metavar="SPEC", help="[default: br, or srr where the data are wide]")
@click.option("--drop", multiple=True, metavar="COLUMN", help="Leave a column out. Repeatable.")
@click.option("--keep", multiple=True, metavar="COLUMN", help="Always choose it. Repeatable.")
@click.option("--no-intercept", is_flag=True, help="Fit through the origin.")
@click.option("--max-k", type=int, help="The largest size on the path.")
@click.option(
    "--categorical", multiple=True, metavar="COLUMN", help="Make dummies of it. Repeatable."
)
@click.option("--weights", metavar="COLUMN", help="The column that holds the rows' weights.")
@click.option(
    "--delimiter", metavar="TEXT", help="Between cells, if the guess is wrong; or tab, space."
)
@click.option("--no-header", is_flag=True, help="The first row is data. Columns are x0, x1, ...")
@click.option(
    "--missing",
    multiple=True,
    metavar="CODE",
    help="What means a missing value, in place of NA and the like. Repeatable.",
)
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if ambiguous.")
@click.option("--encoding", help="The text encoding, if the guess is wrong.")
@click.option("--sheet", help="The sheet of a workbook.")
@options.plugins
@options.as_json
def command(
    size: str,
    algorithm: str | None,
    no_intercept: bool,
    max_k: int | None,
    plugins: tuple[str, ...],
    as_json: bool,
    data: str,
    no_header: bool,
    missing: tuple[str, ...],
    **reading: Any,
) -> None:
    """Pick a subset of the columns of a CSV, TSV, xlsx, npz, mat or h5 file."""
    from ..console import say
    from ..selection.explanation import analyse
    from ..tables.dataset import read_data

    k = int(size) if size.removeprefix("-").isdecimal() else size.lower()
    read = partial(read_data, data, header=not no_header, missing=missing or None, **reading)
    analysis = analyse(read, k, algorithm, not no_intercept, max_k, list(plugins))
    if not as_json:
        return _show(analysis, not no_intercept)
    for note in analysis.notes:
        say(("Note: ", "yellow"), note, error=True)
    click.echo(json.dumps(asdict(analysis), indent=2, default=lambda z: [z.real, z.imag]))
