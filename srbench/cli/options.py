"""Options and arguments that several commands share."""

from pathlib import Path

import click

from ..errors import InputError

FILE = click.Path(dir_okay=False, path_type=Path)

plugins = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load a plugin file. Repeatable."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def check_not_results(out: Path) -> None:
    """A slip of the hand must not put a report or a table in the place of hours of trials."""
    import h5py

    if out.is_file() and h5py.is_hdf5(out):
        raise InputError(f"{out} is an HDF5 file, and would be overwritten. Give another --out.")


def page_for(results: Path) -> Path:
    page = results.with_suffix(".html")
    return page if page != results else results.with_suffix(".report.html")
