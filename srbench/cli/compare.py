from pathlib import Path

import click

from . import options


@click.command("compare")
@click.argument("old", type=options.FILE)
@click.argument("new", type=options.FILE)
@click.option(
    "--time-factor",
    type=click.FloatRange(1),
    default=1.5,
    show_default=True,
    help="The least slowdown that counts. 'inf' ignores time.",
)
def command(old: Path, new: Path, time_factor: float) -> None:
    """Compare two runs trial by trial. Exit with 1 on a significant regression."""
    from ..analysis.comparison import compare
    from ..analysis.study import study
    from ..analysis.wording import p_value
    from ..console import say, show_table
    from ..store.snapshot import read

    comparison = compare(study(read(old)), study(read(new)), time_factor)
    header = ["experiment", "algorithm", "measure", "old", "new", "pairs", "verdict"]
    rows = [
        [
            f"{c.experiment} {c.where}".strip(),
            c.algorithm,
            c.measure,
            c.old,
            c.new,
            f"{c.pairs:,}",
            c.verdict,
        ]
        for c in comparison.changes
    ]
    show_table(header, rows, (0, 1, 2, 6))
    for note in comparison.notes:
        say((note, "yellow"))
    for c in comparison.regressions:
        place = f"{c.experiment} at {c.where}" if c.where else c.experiment
        say(
            ("Regression: ", "red"),
            f"{c.measure} of {c.algorithm} in {place}, from {c.old} to {c.new} ",
            f"({c.worse} trials that it solved are now skipped)."
            if c.measure == "skipped"
            else f"({c.worse} pairs worse, {c.better} not, corrected {p_value(c.p)}).",
        )
    if comparison.regressions:
        raise SystemExit(1)
    say("Nothing is significantly worse.")
