"""From a suite and the plugins to the trials that it asks for, and those still missing."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, describe, unknown
from ..plugin import inputs
from ..plugin.fingerprint import fingerprint
from ..plugin.model import Generator
from ..plugin.parameters import checked
from ..plugin.registry import KINDS, AlgorithmLike, PluginLike, Registry, as_algorithm
from ..store.catalog import Catalog, Record, digest
from ..store.rows import RESERVED, Array, Lookup, Rows, has_failed, identity_of
from ..tables.text import decode, read_bytes
from . import schema
from .axes import axis, check_cells, check_distinct
from .identity import Cell, Method, Task, file_fingerprint, in_turn
from .schema import Count, Experiment, Seed, SuiteFile

MAX_TRIALS = 10_000_000
_MAX_SUITE_BYTES = 2**22
# Raised when a standard measure is corrected, so that no resumed run keeps rows scored otherwise.
SCORING = {"srbench:scoring": "2"}
_SWEEP = 8  # Trials of one cell in a row: enough for a generator to reuse what it has cached.


@dataclass(frozen=True)
class Grid:
    """Every method on `trials` problems of every cell."""

    name: str
    cells: list[Cell]
    methods: list[Method]
    trials: int

    @property
    def record(self) -> Record:
        return {
            "experiment": self.name,
            "cells": sorted(cell.identity for cell in self.cells),
            "methods": sorted(identity_of(method.record) for method in self.methods),
            "trials": self.trials,
        }

    def locate(self, rows: Rows, catalog: Catalog) -> tuple[Array, Array, Array]:
        """Which rows are current trials of this grid, and each row's cell and method in it."""
        places = []
        for link, records, keys in (
            ("cell", catalog.cells, [cell.key for cell in self.cells]),
            ("method", catalog.methods, [method.key for method in self.methods]),
        ):
            lookup, place = Lookup(rows[link], records), {key: i for i, key in enumerate(keys)}
            places.append(np.array([place.get(key, -1) for key in lookup.keys], int)[lookup.index])
        cell, method = places
        inside = (cell >= 0) & (method >= 0) & (rows["trial"] < self.trials) & ~rows["superseded"]
        return inside, cell, method

    def missing(self, rows: Rows | None, catalog: Catalog) -> Array:
        """By cell, trial and method: whether the trial has no current result, or a failed one."""
        missing = np.ones((len(self.cells), self.trials, len(self.methods)), bool)
        if rows is not None:
            inside, cell, method = self.locate(rows, catalog)
            done = inside & ~has_failed(rows)
            missing[cell[done], rows["trial"][done], method[done]] = False
        return missing

    def tasks(self, missing: Array) -> Iterator[Task]:
        """In sweeps over the grid, so that a slow spell of the machine marks no one cell."""
        for start in range(0, self.trials, _SWEEP):
            sweep = missing[:, start : start + _SWEEP]
            for place, step in np.argwhere(sweep.any(axis=2)).tolist():
                methods = list(itertools.compress(self.methods, sweep[place, step].tolist()))
                yield in_turn(self.cells[place], start + step, methods)


@dataclass(frozen=True)
class Plan:
    suite: SuiteFile
    text: str
    registry: Registry
    grids: list[Grid]
    code: dict[str, str]  # the fingerprint of everything that it uses

    def news(self, stored: Catalog) -> Catalog:
        """What this plan adds to a catalog, with changes to code that it does not itself run."""
        code = dict(self.code)
        for entry in stored.current.keys() - code.keys():
            kind, _, name = entry.partition(":")
            if kind in KINDS:
                with suppress(InputError):  # A plugin that is not loaded now may well be unchanged.
                    code[entry] = fingerprint(self.registry, kind, name)
        asked = [grid.record for grid in self.grids]
        suite = {"name": self.suite.name, "text": self.text}
        cells = {cell.key: cell.record for grid in self.grids for cell in grid.cells}
        methods = {method.key: method.record for grid in self.grids for method in grid.methods}
        return Catalog(
            cells={key: cell for key, cell in cells.items() if stored.cells.get(key) != cell},
            methods={key: method for key, method in methods.items() if key not in stored.methods},
            suites=[] if stored.suites[-1:] == [suite] else [suite],
            current=stored.changes(code),
            asked={} if stored.asked.get(self.suite.name) == asked else {self.suite.name: asked},
        )


def _plain(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        return "nan"
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Path):
        return value.as_posix()
    return json.loads(
        json.dumps(value, default=lambda other: getattr(other, "__name__", str(other)))
    )


def _check_point(generator: Generator, values: dict[str, Any]) -> None:
    """An n of None stands for m, unless the generator has a check, which then knows better."""
    m, k = values.get("m"), values.get("k")
    n = m if values.get("n", 0) is None and not generator.check else values.get("n")
    if isinstance(m, int):
        inputs.check_size(n if isinstance(n, int) else 1, m)
        if isinstance(k, int):
            inputs.checked_k(k, n if isinstance(n, int) else m, m)
    if generator.check:
        try:
            generator.check(**values)
        except ValueError as error:
            raise InputError(str(error)) from None
        except Exception as error:
            raise InputError(f"The check of {generator.name!r} raised {describe(error)}") from None


class _Planner:
    def __init__(self, registry: Registry, folder: Path, seed: int) -> None:
        self.registry, self.folder, self.seed = registry, folder, seed
        self.code = dict(SCORING)
        self._fingerprint = cache(partial(fingerprint, registry))
        self._file_fingerprint = cache(file_fingerprint)

    def _uses(self, kind: str, name: str) -> dict[str, str]:
        if kind == "file":
            code = self._file_fingerprint(self.folder / Path(name).expanduser())
        else:
            code = self._fingerprint(kind, name)
        self.code[f"{kind}:{name}"] = code
        return {f"{kind}:{name}": code}

    def method(self, spec: str) -> Method:
        name = self.registry.algorithm(spec)[0].name
        return Method(spec, name, self._uses("algorithm", name))

    def cell(self, experiment: Experiment, generator: Generator, point: dict[str, Any]) -> Cell:
        given, defaults = generator.signature.bind(point), generator.signature.defaults
        values = defaults | given
        code, files = SCORING | self._uses("problem", generator.name), {}
        for name in experiment.metrics:
            code |= self._uses("metric", name)
        for name, value in values.items():
            if isinstance(value, Path):
                code |= self._uses("file", value.as_posix())
                files[name] = (self.folder / value.expanduser()).resolve()
        _check_point(generator, values | files)
        parameters = {name: _plain(values[name]) for name in generator.signature.parameters}
        telling = {
            name: parameters[name]
            for name in given
            if name not in defaults or _plain(defaults[name]) != parameters[name]
        }
        if defaults.get("n", 0) is None and telling.get("n") == parameters.get("m"):
            telling.pop("n", None)  # n defaults to m.
        return Cell(
            experiment=experiment.name,
            problem=generator.name,
            suite_seed=self.seed,
            parameters=parameters,
            given=sorted(given),
            files={name: str(file) for name, file in files.items()},
            metrics=sorted(experiment.metrics),
            entropy=digest([self.seed, generator.name, telling], 16),
            code=code,
        )

    def grid(self, experiment: Experiment, axes: dict[str, list[Any]]) -> Grid:
        generator = self.registry.get("problem", experiment.problem)
        if not experiment.algorithms:
            raise InputError("It lists no algorithms.")
        check_distinct(experiment.algorithms, "The algorithm")
        if taken := RESERVED.intersection(experiment.metrics):
            raise InputError(f"{min(taken)!r} is always recorded; take it out of `metrics`.")
        methods = [self.method(spec) for spec in experiment.algorithms]
        for name, values in axes.items():
            converted = [generator.signature.convert(name, value) for value in values]
            check_distinct(converted, f"For {name!r}, the value")
        points = (
            dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())
        )
        cells = [self.cell(experiment, generator, point) for point in points]
        return Grid(experiment.name, cells, methods, experiment.trials)


def read_suite(suite: str | os.PathLike[str], registry: Registry) -> tuple[SuiteFile, str, Path]:
    """A registered suite or a TOML file: what it says, its text, and its folder."""
    name = os.fspath(suite)
    if isinstance(suite, str) and name in registry.names("suite"):
        file = Path(registry.get("suite", name).path)
    elif (file := Path(name).expanduser()).is_file() or file.suffix == ".toml":
        name = file.stem
    else:
        raise unknown("suite", name, registry.names("suite"), "(and no file has that name)")
    text = decode(read_bytes(file, _MAX_SUITE_BYTES), file)
    try:
        return schema.parse(text, name), text, file.resolve().parent
    except InputError as error:
        raise InputError(f"Suite {os.fspath(suite)}: {error}") from None


def plan(
    suite: str | os.PathLike[str],
    algorithms: Sequence[AlgorithmLike] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    plugins: Iterable[PluginLike] = (),
) -> Plan:
    """Check everything that can be checked before a trial runs."""
    registry, changes = Registry(plugins), dict[str, Any]()
    if algorithms is not None:
        changes["algorithms"] = []
        entries: Any = algorithms
        for entry in entries if isinstance(entries, list | tuple) else [entries]:
            if isinstance(entry, str):
                registry.algorithm(entry)
                changes["algorithms"].append(entry)
            else:
                registry.add(algorithm := as_algorithm(entry))
                changes["algorithms"].append(algorithm.name)
    if trials is not None:
        changes["trials"] = checked("trials", trials, Count)
    parsed, text, folder = read_suite(suite, registry)
    seed = parsed.seed if seed is None else checked("seed", seed, Seed)
    planner, grids, cells, total = _Planner(registry, folder, seed), [], 0, 0
    for experiment in (replace(experiment, **changes) for experiment in parsed.experiments):
        try:
            axes = {name: axis(name, given) for name, given in experiment.parameters.items()}
            points = math.prod(map(len, axes.values()))
            check_cells(cells := cells + points)
            total += points * experiment.trials * len(experiment.algorithms)
            if total > MAX_TRIALS:
                raise InputError(
                    f"{total:,} trials are too many: the limit is {MAX_TRIALS:,} for one run."
                )
            grids.append(planner.grid(experiment, axes))
        except InputError as error:
            where = f"Suite {os.fspath(suite)}, experiment {experiment.name!r}"
            raise InputError(f"{where}: {error}") from None
    return Plan(parsed, text, registry, grids, planner.code)
