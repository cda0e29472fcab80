"""Making a stored trial's problem again."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import threadpoolctl

from ..errors import InputError
from ..kernels.arrays import norm
from ..plugin.fingerprint import fingerprint
from ..plugin.model import Problem
from ..plugin.registry import PluginLike, Registry
from ..store import snapshot
from ..store.rows import SOLUTION
from ..store.snapshot import PathLike
from ..suites.expansion import SCORING
from ..suites.identity import Cell, file_fingerprint
from . import problems


def _fits(path: PathLike, row: int, problem: Problem) -> bool:
    """Whether a row's answer leaves the residual on this problem that it left on its own."""
    rows = snapshot.read(path, solutions=True).rows
    support, values = (rows[name][row] for name in SOLUTION)
    if (support >= problem.A.shape[1]).any():
        return False
    residual = norm(problem.y - problem.A[:, support] @ values)
    return bool(abs(residual - rows["residual_norm"][row]) <= 1e-9 * norm(problem.y))


def replay(path: PathLike, row: int, *, plugins: Iterable[PluginLike] = ()) -> Problem:
    """The problem of one row of a results file, as `load` numbers them.

    A generator that is not installed must be among `plugins`: a results file never runs code.
    """
    stored = snapshot.read(path)
    count = stored.rows["trial"].size
    if isinstance(row, bool) or not isinstance(row, int | np.integer) or not 0 <= row < count:
        raise InputError(f"{path} has {count} rows, counted from 0, so there is no row {row!r}.")
    cell = Cell.from_record(stored.catalog.cells[int(stored.rows["cell"][row])])
    registry = Registry(plugins)
    if cell.problem not in registry.names("problem"):
        raise InputError(
            f"The generator {cell.problem!r} is not installed. Pass its file: plugins=['FILE.py']."
        )
    for name, file in cell.files.items():
        if file_fingerprint(file) != cell.code[f"file:{cell.parameters[name]}"]:
            raise InputError(f"{file} has changed since row {row} ran. Restore it to replay that.")
    with threadpoolctl.threadpool_limits(1):  # As in a worker, for the same rounding.
        generator = registry.get("problem", cell.problem)
        problem = problems.generate(generator, cell, int(stored.rows["trial"][row]))
    # The first release took fingerprints in another way, so there the stored answer must tell.
    is_same = fingerprint(registry, "problem", cell.problem) == cell.code[f"problem:{cell.problem}"]
    if not (is_same or (SCORING.keys().isdisjoint(cell.code) and _fits(path, row, problem))):
        warnings.warn(
            f"The code of the generator {cell.problem!r} has changed since row {row} ran, so this "
            "problem may differ from that one.",
            stacklevel=2,
        )
    arrays: dict[str, Any] = {
        name: a.copy("K") for name, a in vars(problem).items() if isinstance(a, np.ndarray)
    }
    return replace(problem, **arrays)
