"""From variables to a design matrix: complete rows, dummies, and no column that says nothing."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..plugin.inputs import check_size
from ..plugin.model import Array
from .variables import Variable

_INDEX_NAME = re.compile(r"row[._ ]?(names?|id|number)|index|id|#", re.IGNORECASE)
_DATE_NAME = re.compile(r"(^|[\W_])(date|datum)($|[\W_])", re.IGNORECASE)
_DATE_CODES = ((20_000, 80_000), (1900_00_00, 2100_00_00))  # A spreadsheet's days, and 20240131.


class Design(NamedTuple):
    A: Array
    y: Array
    names: list[str]
    sources: list[str]  # the variable behind each column


def _is_constant(values: Array) -> bool:
    known = values[~np.isnan(values)]
    return bool((known == known[:1]).all())


def _as_label(variable: Variable) -> str | None:
    """What a column's numbers stand for, where both its name and its values say so."""
    known = variable.values[~np.isnan(variable.values)].real
    if _DATE_NAME.search(variable.name):
        coded = any(low < known.min() and known.max() < high for low, high in _DATE_CODES)
        return "dates" if coded else None
    if _INDEX_NAME.fullmatch(variable.name) and variable.levels is None:
        counts = not (known % 1).any() and np.unique(known).size == known.size > 1
        return "row labels" if counts else None
    return None


def _dummies(
    variable: Variable, values: Array, taken: set[str], notes: list[str]
) -> Iterator[tuple[str, Array]]:
    assert variable.levels is not None
    places = np.unique(values)
    base, *levels = (variable.levels[int(place)] for place in places)
    check_size(values.size, len(levels))
    names = [variable.name + level for level in levels]
    if not taken.isdisjoint(names):
        names = [f"{variable.name}={level}" for level in levels]
    taken.update(names)
    shown = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    notes.append(f"{variable.name!r} is text, so it became dummies against {base!r}: {shown}.")
    if len({level.casefold() for level in [base, *levels]}) <= len(levels):
        notes.append(
            f"Some levels of {variable.name!r} differ only in letter case; they stay apart."
        )
    return zip(names, ((values == place).astype(float) for place in places[1:]), strict=True)


def _complete_rows(variables: list[Variable], rows: list[int], notes: list[str]) -> Array:
    complete, gaps = np.ones(len(rows), bool), {}
    for variable in variables:
        if (infinite := np.isinf(variable.values)).any():
            raise InputError(
                f"Column {variable.name!r} is infinite in row {rows[infinite.argmax()]}."
            )
        if (missing := np.isnan(variable.values)).any():
            complete &= ~missing
            gaps[variable.name] = int(missing.sum())
    worst = ", ".join(f"{name}: {gaps[name]}" for name in sorted(gaps, key=lambda n: -gaps[n])[:5])
    if not complete.any():
        raise InputError(
            f"Every row has a missing value ({worst}). Give the worst columns to --drop."
        )
    if gaps:
        notes.append(
            f"Dropped {(~complete).sum()} of {len(rows)} rows with missing values ({worst})."
        )
    return complete


def _key(values: Array) -> bytes:
    return hashlib.blake2b((values + 0.0).tobytes()).digest()  # Adding 0 makes -0 equal to 0.


def design(
    predictors: list[Variable],
    target: Variable,
    rows: list[int],
    wanted: Collection[str],
    notes: list[str],
) -> Design:
    """A `wanted` variable is not set aside for being constant, or in favour of its duplicate."""

    def aside(name: str, why: str) -> None:
        notes.append(f"Set {name!r} aside: {why}.")

    usable = []
    for variable in predictors:  # First, so that a gap in a useless column costs no row.
        if variable.useless:
            aside(variable.name, variable.useless)
        elif variable.name not in wanted and (label := _as_label(variable)):
            aside(variable.name, f"its numbers are {label} (--keep uses it)")
        elif len(rows) > 1 and _is_constant(variable.values) and variable.name not in wanted:
            aside(variable.name, "it is constant")
        else:
            usable.append(variable)
    complete = _complete_rows([target, *usable], rows, notes)
    y, taken = target.values[complete], {variable.name for variable in predictors}
    columns: list[tuple[str, str, Array]] = []
    for variable in usable:
        values = variable.values[complete]
        exempt = variable.levels is None and (variable.name in wanted or y.size == 1)
        if _is_constant(values) and not exempt:
            aside(variable.name, "it is constant in the rows used")
        elif variable.levels is None:
            columns.append((variable.name, variable.name, values))
        else:
            columns += [(n, variable.name, v) for n, v in _dummies(variable, values, taken, notes)]
        check_size(y.size, len(columns))
    first, kept = {_key(y): target.name}, []
    for place in sorted(range(len(columns)), key=lambda place: columns[place][1] not in wanted):
        name, source, values = columns[place]
        twin = first.get(key := _key(values))
        if twin is None or source in wanted or y.size == 1:
            first.setdefault(key, name)
            kept.append(place)
        else:
            aside(name, f"it is a duplicate of {twin!r}")
    if not kept:
        raise InputError(" ".join([f"No column is left to explain {target.name!r}.", *notes]))
    names, sources, arrays = zip(*(columns[place] for place in sorted(kept)), strict=True)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Two different columns are both named {twice[0]!r}. Rename one.")
    return Design(np.array(arrays).T, y, list(names), list(sources))
