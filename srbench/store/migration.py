"""What a file of format version 1 lacks, worked out from what it has."""

import re
import tomllib
from typing import Any

import numpy as np

from .catalog import Catalog, Record
from .rows import CHOICE, FAILURES, FAULT, FAULTS, STATUSES, Rows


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


def complete_rows(rows: Rows) -> None:
    """Nothing was tuned, and a failure's message begins by saying whose it is."""
    rows[CHOICE], rows[FAULT] = (np.zeros(rows["trial"].size, t) for t in (np.int32, np.uint8))
    for row in np.flatnonzero(rows["status"] >= STATUSES.index(FAILURES[0])):
        named = re.match(r"(?:The|In the|In a) (generator|metric)\b", rows["message"][row])
        rows[FAULT][row] = FAULTS.index(named[1] if named else "algorithm")
