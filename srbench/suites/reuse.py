"""Stored answers that a change of metrics has left as good as they were."""

from collections.abc import Iterator

import numpy as np

from ..store import snapshot
from ..store.catalog import Record, digest
from ..store.rows import CHOICE, FAULT, FAULTS, STATUSES, Array, Lookup, Outcome, measures_of
from ..store.snapshot import Snapshot
from .grids import Grid
from .identity import Task


def _problems_of(cell: Record) -> int:
    """What decides a cell's problems and their standard measures, whatever its metrics."""
    code = {name: value for name, value in cell["code"].items() if not name.startswith("metric:")}
    return digest([cell["identity"], code])


def _candidates(stored: Snapshot, grid: Grid) -> tuple[Array, Array, Array]:
    """The rows that hold an answer to a trial of the grid, oldest first, and their places in it."""
    rows = stored.rows
    points = {_problems_of(cell.record): at for at, cell in enumerate(grid.cells)}
    cell = Lookup(rows["cell"], stored.catalog.cells).spread(
        lambda record: points.get(_problems_of(record), -1), int
    )
    method = grid.locate(rows, stored.catalog)[2]
    answered = (rows["status"] == STATUSES.index("ok")) & (rows["trial"] < grid.trials)
    found = np.flatnonzero(answered & (cell >= 0) & (method >= 0))
    found = found[np.argsort(rows["serial"][found])]
    return found, cell[found], method[found]


class Answers:
    """Hands each task the answers that need scoring again, but no solving."""

    def __init__(self, stored: Snapshot | None, grids: list[Grid], missing: list[Array]) -> None:
        self._rows: dict[str, Array] = {}  # by experiment: the row of each trial, or -1
        for grid, wanted in zip(grids, missing, strict=True):
            if stored and wanted.any():
                found, cell, method = _candidates(stored, grid)
                if wanted[cell, (trial := stored.rows["trial"][found]), method].any():
                    self._rows[grid.name] = np.full(wanted.shape, -1)
                    self._rows[grid.name][cell, trial, method] = found
        if stored and self._rows:
            self._stored = stored
            self._support, self._values = snapshot.joined(list(stored.blocks()))

    def _outcome(self, row: int) -> Outcome:
        rows, cells = self._stored.rows, self._stored.catalog.cells
        metrics = cells[int(rows["cell"][row])]["metrics"]
        values = {name: float(rows[name][row]) for name in measures_of(rows) if name not in metrics}
        span = slice(rows["start"][row], rows["start"][row] + rows["size"][row])
        message = rows["message"][row]
        if FAULTS[rows[FAULT][row]] == "metric":
            message = message.partition("The metric ")[0].rstrip()
        n, m, k = (int(rows[name][row]) for name in "nmk")
        return Outcome(
            "ok",
            message,
            (n, m, k),
            {name: value for name, value in values.items() if value == value},
            self._support[span].astype(np.int32).tobytes(),
            self._values[span].tobytes(),
            self._values.dtype.kind == "c",
            choice=int(rows[CHOICE][row]),
            origin=int(rows["origin"][row]),
        )

    def tasks(self, grid: Grid, missing: Array) -> Iterator[Task]:
        if grid.name not in self._rows:
            yield from grid.tasks(missing)
            return
        places = {cell.key: at for at, cell in enumerate(grid.cells)}
        for task in grid.tasks(missing):
            at = places[task.cell.key], task.trial
            rows = np.where(missing[at], self._rows[grid.name][at], -1).tolist()
            pairs = zip(grid.methods, rows, strict=True)
            yield task._replace(solved={m.key: self._outcome(row) for m, row in pairs if row >= 0})
