"""The public columns of a results file, in order, made one at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .catalog import Catalog
from .rows import RESERVED, STATUSES, Array, Lookup, Rows, measures_of


class Text(NamedTuple):
    """A text column as its few distinct values, and each row's place among them."""

    values: list[str | None]
    places: Array


def parameter_column(name: str, rows: Rows) -> str:
    """A parameter's column has its name, unless another column has that already."""
    taken = (name in RESERVED or name in rows) and name not in ("n", "m", "k")
    return f"parameter_{name}" if taken else name


def _parameter(values: list[Any], index: Array) -> Array | Text:
    kinds = {type(value) for value in values}
    if kinds == {bool} or (kinds == {int} and max(map(abs, values)) < 2**63):
        return np.array(values)[index]
    if kinds <= {bool, int, float, type(None)}:
        return np.array(values, float)[index]
    return Text([None if value is None else str(value) for value in values], index)


def public_columns(rows: Rows, catalog: Catalog) -> Iterator[tuple[str, Array | Text]]:
    cells, methods = Lookup(rows["cell"], catalog.cells), Lookup(rows["method"], catalog.methods)
    for name in ("experiment", "problem"):
        yield name, Text([cell[name] for cell in cells.records], cells.index)
    yield "trial", rows["trial"]
    yield "algorithm", Text([method["algorithm"] for method in methods.records], methods.index)
    for name in "nmk":
        yield name, rows[name]
    parameters = [cell["parameters"] for cell in cells.records]
    for name in sorted(set().union(*parameters) - {"n", "m", "k"}):
        values = [given.get(name) for given in parameters]
        yield parameter_column(name, rows), _parameter(values, cells.index)
    yield "suite_seed", cells.spread(lambda cell: cell["suite_seed"], np.int64)
    yield "status", Text(list(STATUSES), rows["status"])
    yield "message", rows["message"]
    for name in measures_of(rows):
        yield name, rows[name]
    origins = Lookup(rows["origin"], catalog.origins)
    yield "machine", Text([f"{o['host']}: {o['cpu']}" for o in origins.records], origins.index)
    yield "provenance", Text([str(key) for key in origins.keys], origins.index)
    yield "superseded", rows["superseded"]
