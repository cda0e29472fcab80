"""A user's file as a regression problem."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import InputError, unknown
from ..plugin.model import Array
from . import arrays, bulk, delimited
from .design import design
from .header import Table, find_table
from .numerals import Missing
from .rows import MAX_BYTES
from .text import check_file, decode, read_bytes
from .variables import Variable, variables
from .workbooks import workbook


@dataclass(frozen=True, eq=False)
class Dataset:
    """A and y on the complete rows. `notes` say all that was done to get them."""

    A: Array
    y: Array
    names: list[str]
    target: str
    keep: list[int]
    rows_dropped: int
    notes: list[str]
    weights: Array | None = None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def _places(name: str, names: Sequence[str]) -> list[int]:
    """Where a name stands: as typed, or else in any letter case and spacing."""
    places = [at for at, known in enumerate(names) if known == name]
    places = places or [at for at, known in enumerate(names) if _folded(known) == _folded(name)]
    places = places or [
        at for at, known in enumerate(names) if known and known == name.lstrip("#% ")
    ]
    if not places:
        raise unknown("column", name, filter(None, names))
    if len(spellings := {names[at] for at in places}) > 1:
        options = " or ".join(map(repr, sorted(spellings)))
        raise InputError(f"{name!r} is ambiguous: it could be {options}. Match the letter case.")
    return places


def _all_places(wanted: Iterable[str], names: Sequence[str]) -> set[int]:
    return {place for name in wanted for place in _places(name, names)}


@dataclass(frozen=True)
class _Reading:
    """What the user has said of a table. `typed` are all the names that they gave."""

    target: str | None
    typed: list[str]
    categorical: list[str]
    sheet: str | None
    encoding: str | None
    delimiter: str | None
    header: bool
    missing: Missing

    def layout(self, text: str, notes: list[str]) -> tuple[Table, str]:
        found, delimiter = delimited.delimited(text, self.delimiter)
        return find_table(found, self.header, self.target, notes), delimiter

    def table(self, path: Path, notes: list[str]) -> tuple[Table, str]:
        if path.stat().st_size > bulk.LEAST_BYTES:
            as_text = partial(_all_places, self.categorical)
            with suppress(bulk.Irregular):
                return bulk.read_large(
                    path, self.encoding, self.typed, self.layout, as_text, self.missing, notes
                )
        data = read_bytes(path, MAX_BYTES)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                "It is an old .xls workbook, or has a password. Save it as xlsx or CSV."
            )
        if data.startswith(b"PK\x03\x04"):
            found = workbook(data, self.sheet, self.target, notes)
            return find_table(found, self.header, self.target, notes), ""
        if data[:1] == b"\x80" or path.suffix.lower() in (".pkl", ".pickle", ".npy"):
            raise InputError("Pickles and .npy files are not read. Save A and y with numpy.savez.")
        return self.layout(decode(data, path, self.encoding, self.typed, notes), notes)


def _target(found: dict[int, Variable], places: list[int], role: str = "target") -> Variable:
    """Take the target or the weights, and any column of the same name, out of `found`."""
    if any(place not in found for place in places):
        raise InputError(f"The {role} cannot be dropped, or serve as anything else.")
    target, *namesakes = (found.pop(place) for place in places)
    if any(other.values.tobytes() != target.values.tobytes() for other in namesakes):
        raise InputError(f"Two different columns are both named {target.name!r}. Rename one.")
    if target.levels is not None or target.useless:
        why = target.useless or "it holds text"
        raise InputError(
            f"The {role} {target.name!r} must be numeric, but {why}. Give another --{role}."
        )
    return target


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def read_data(
    path: str | os.PathLike[str],
    target: str | None = None,
    *,
    drop: Iterable[str] = (),
    keep: Iterable[str] = (),
    categorical: Iterable[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool = True,
    missing: Iterable[str | float] | None = None,
    weights: str | None = None,
) -> Dataset:
    """Read CSV, TSV or xlsx, or A and y from .npz, .mat or .h5, as `srbench solve` does.

    The target is the last column unless named. Columns of an array, or of a table with no
    `header`, are named x0, x1, ... `missing` replaces the words that mean a missing value; an empty
    cell always does. `weights` names the column that holds the rows' weights.
    """
    file, notes = Path(path).expanduser(), list[str]()
    drop, keep, categorical = _listed(drop), _listed(keep), _listed(categorical)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}.")
    holds_arrays = file.suffix.lower() in arrays.SUFFIXES
    check_file(file, arrays.MAX_BYTES if holds_arrays else bulk.MAX_BYTES)
    absent = Missing.of([missing] if isinstance(missing, str | int | float) else missing)
    delimiter = None if delimiter is None else delimited.named(delimiter)
    rows: Sequence[int] | Array
    try:
        if holds_arrays:
            if categorical:
                raise InputError("--categorical is for tables; an array's columns are numbers.")
            A, y = arrays.read_arrays(file)
            names, rows = [*(f"x{j}" for j in range(A.shape[1])), "y"], list(range(y.size))
            dropped = _all_places(drop, names)
            columns = enumerate([*A.T, y])
            found = {at: Variable(names[at], values) for at, values in columns if at not in dropped}
        else:
            typed = [*filter(None, [target, weights]), *drop, *keep, *categorical]
            reading = _Reading(
                target, typed, categorical, sheet, encoding, delimiter, header, absent
            )
            table, delimiter = reading.table(file, notes)
            names, rows = table.names, table.rows
            if target is not None:
                _places(target, names)
            dropped, forced = _all_places(drop, names), _all_places(categorical, names)
            found = variables(table, dropped, forced, decimal, delimiter, absent, notes)
        for at, variable in found.items() if absent.codes else ():
            if variable.levels is None:
                values = np.where(np.isin(variable.values, absent.codes), np.nan, variable.values)
                found[at] = replace(variable, values=values)
        weighing = None if weights is None else _target(found, _places(weights, names), "weights")
        if not found:
            raise InputError("Every column is dropped.")
        response = _target(found, [max(found)] if target is None else _places(target, names))
        if target is None and not holds_arrays:
            notes.append(
                f"The target is the last column, {response.name!r}. --target names another."
            )
        wanted = {}
        for name in keep:
            with suppress(InputError):  # It may name a dummy, which does not exist yet.
                wanted[name] = names[_places(name, names)[0]]
        built = design(list(found.values()), response, weighing, rows, wanted.values(), notes)
        kept = _all_places([name for name in keep if name not in wanted], built.names)
        for name in wanted.values():
            if name not in built.sources:
                raise InputError(
                    f"{name!r} cannot be kept: it is the target, dropped or set aside."
                )
            kept.update(at for at, source in enumerate(built.sources) if source == name)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(str(error) if str(file) in str(error) else f"{path}: {error}") from None
    lost = len(rows) - built.y.size
    return Dataset(
        built.A, built.y, built.names, response.name, sorted(kept), lost, notes, built.weights
    )
