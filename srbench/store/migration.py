"""What a file of an earlier format version lacks, worked out from what it has."""

import re
import tomllib
from typing import Any

import numpy as np

from .catalog import Catalog, Record
from .rows import (
    CHOICE,
    FAILURES,
    FAULT,
    FAULTS,
    REMARKS,
    STATUSES,
    TARGETS,
    Rows,
    plugins_measures,
)


def _values(given: Any) -> list[Any]:
    if isinstance(given, dict):
        [(spacing, (start, stop, count))] = given.items()
        spaced = (np.geomspace if spacing == "geomspace" else np.linspace)(start, stop, int(count))
        return [float(f"{value:.12g}") for value in spaced]
    return given if isinstance(given, list) else [given]


def _grid(last: Record, earlier: list[Record], catalog: Catalog) -> Record:
    axes = {name: _values(given) for name, given in last.get("parameters", {}).items()}
    edited = any(
        (before["problem"], before.get("parameters")) != (last["problem"], last.get("parameters"))
        for before in earlier
    )

    def stays(cell: Record) -> bool:
        values = cell["parameters"]
        return (
            cell["problem"] == last["problem"]
            and set(cell["given"]) <= set(axes)
            and all(name in cell["files"] or values.get(name) in axes[name] for name in axes)
        )

    cells = [cell for cell in catalog.cells.values() if cell["experiment"] == last["name"]]
    removed = {spec for before in earlier for spec in before["algorithms"]} - {*last["algorithms"]}
    return {
        "experiment": last["name"],
        "cells": sorted({cell["identity"] for cell in cells if not edited or stays(cell)}),
        "methods": sorted({method["algorithm"] for method in catalog.methods.values()} - removed),
        "trials": 2**62,
    }


def infer_asked(catalog: Catalog) -> None:
    """The file holds the text of every suite run into it, but not the options.

    So a trial counts as asked for unless an edit took its experiment, point or algorithm out.
    """
    seen: list[Record] = []
    for suite in catalog.suites:
        experiments = tomllib.loads(suite["text"])["experiments"]
        grids = [
            _grid(last, [before for before in seen if before["name"] == last["name"]], catalog)
            for last in experiments
        ]
        catalog.absorb(Catalog(asked={suite["name"]: grids}))
        seen += experiments


def complete_version_1(rows: Rows) -> None:
    """Nothing was tuned, and a failure's message begins by saying whose it is."""
    rows[CHOICE], rows[FAULT] = (np.zeros(rows["trial"].size, t) for t in (np.int32, np.uint8))
    for row in np.flatnonzero(rows["status"] >= STATUSES.index(FAILURES[0])):
        named = re.match(r"(?:The|In the|In a) (generator|metric)\b", rows["message"][row])
        rows[FAULT][row] = FAULTS.index(named[1] if named else "algorithm")


def complete_version_2(rows: Rows) -> None:
    """Every answer was a vector. What a message says of a failed metric begins with fixed words."""
    rows[TARGETS], rows[REMARKS] = np.zeros((2, rows["trial"].size), np.int32)
    for row in np.flatnonzero(rows[FAULT] == FAULTS.index("metric")):
        message = rows["message"][row]
        rows[REMARKS][row] = len(message) - len(message.partition("The metric ")[0].rstrip())


def infer_yes_or_no(rows: Rows, catalog: Catalog) -> None:
    """Before version 3 the type of a measure was not stored, so only its values can tell."""
    counts = {"iterations", "qr_updates", "heldout_error"}
    for cell in catalog.cells.values():
        counts.update(name for name, more in cell.get("higher_is_better", {}).items() if not more)
    for name in set(plugins_measures(rows)) - catalog.yes_or_no.keys():
        known = rows[name][~np.isnan(rows[name])]
        catalog.yes_or_no[name] = name not in counts and bool(np.isin(known, (0, 1)).all())
