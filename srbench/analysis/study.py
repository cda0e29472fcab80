"""Stored trials, arranged by experiment for the summary, the claims and the figures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..store.catalog import Record
from ..store.columns import parameter_names, standard_names
from ..store.rows import FAILURES, IN_SUITE, STANDARD, Array, Lookup, measures_of
from ..store.snapshot import Snapshot
from ..store.table import frame
from ..suites.schema import Claim, Experiment, Plot, SuiteFile, parse


def hardware(origin: Record) -> str:
    """Times are pooled only among machines that agree in this."""
    return f"{origin['cpu']}, {origin['blas']}"


@dataclass(frozen=True)
class Part:
    """One experiment. In `table`, rows with the same `instance` met the same problem."""

    name: str
    description: str
    plot: Plot
    table: pd.DataFrame
    algorithms: list[str]
    parameters: dict[str, str]  # the column of each
    measures: list[str]  # the columns that have values
    metrics: list[str]  # those of them that the suite asked for
    standard: dict[str, str]  # the column of each standard measure whose name a user may take

    @cached_property
    def axes(self) -> list[str]:
        """The columns of the parameters that vary."""
        columns = [*self.parameters.values(), "problem"]
        return [column for column in columns if self.table[column].nunique(dropna=False) > 1]

    @cached_property
    def fixed(self) -> dict[str, object]:
        columns = [column for column in self.parameters.values() if column not in self.axes]
        values = {column: self.table[column].iloc[0] for column in columns}
        return {column: value for column, value in values.items() if pd.notna(value)}

    @cached_property
    def machines(self) -> list[str]:
        return sorted(self.table["hardware"].unique())

    def is_rate(self, measure: str) -> bool:
        known = self.values(measure).dropna()
        return measure not in _AMOUNTS and bool(known.isin([0, 1]).all())

    def values(self, measure: str) -> pd.Series:
        return self.table[measure].astype(float)

    def outcomes(self, measure: str) -> pd.Series:
        """A yes-or-no measure, in which a failed trial counts as a no."""
        values = self.values(measure)
        if measure == "recovered":  # Stored so already, and only where the truth is known.
            return values
        return values.mask(self.table["status"].isin(FAILURES), 0.0)

    def by_problem(self, values: pd.Series) -> pd.DataFrame:
        """Problems down, algorithms across."""
        rows = self.table.loc[values.index, ["instance", "algorithm"]]
        down, problems = pd.factorize(rows["instance"])
        across = pd.Index(self.algorithms).get_indexer(rows["algorithm"])
        grid = np.full((len(problems), len(self.algorithms)), np.nan)
        grid[down, across] = values.to_numpy(float)
        return pd.DataFrame(grid, index=problems, columns=self.algorithms)


_AMOUNTS = ("seconds", "error", "residual_norm", "r2", "heldout_error", "iterations", "gap")


@dataclass(frozen=True)
class Study:
    title: str
    description: str
    parts: list[Part]
    claims: list[Claim]
    suites: list[Record]
    origins: dict[int, Record]
    code: dict[str, str]
    failures: pd.DataFrame  # one row for each distinct algorithm, status and message
    trials: int
    left_out: int  # current trials in the file that are not part of this study

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts for name in part.algorithms))

    @property
    def omission(self) -> str:
        """What is left out, as a sentence, if anything is."""
        return bool(self.left_out) * (
            f"Left out: {self.left_out:,} older trials that the suite, as last run, does not ask "
            "for. `srbench report --all` takes them in."
        )

    @property
    def failed(self) -> int:
        return int(self.failures["count"][self.failures["status"].isin(FAILURES)].sum())


def _part(
    name: str, table: pd.DataFrame, spec: Experiment | None, stored: Snapshot, cells: Lookup
) -> Part:
    spec = spec or Experiment(name, "", [])
    present = list(table["algorithm"].unique())
    given = {key for cell in cells.records if cell["experiment"] == name for key in cell["given"]}
    names = [key for key in spec.parameters if key in given] + sorted(
        given - spec.parameters.keys()
    )
    columns = parameter_names(stored.rows, cells)
    standard = standard_names(stored.rows, stored.catalog)
    measures = [standard.get(key, key) for key in measures_of(stored.rows)]
    return Part(
        name=name,
        description=spec.description,
        plot=spec.plot,
        table=table,
        algorithms=[a for a in dict.fromkeys([*spec.algorithms, *sorted(present)]) if a in present],
        parameters={key: columns[key] for key in names},
        metrics=spec.metrics,
        measures=[measure for measure in measures if table[measure].notna().any()],
        standard={key.removeprefix(STANDARD): column for key, column in standard.items()},
    )


def _failures(table: pd.DataFrame) -> pd.DataFrame:
    keys = ["status", "algorithm", "message"]
    rows = table.loc[(table["status"] != "ok") | (table["message"] != ""), keys]
    rows = rows.assign(row=rows.index, rank=~rows["status"].isin(FAILURES))
    groups = rows.groupby(["rank", *keys])["row"].agg(count="size", row="min").reset_index()
    return groups.sort_values(["rank", "count"], ascending=[True, False], kind="stable")


def study(stored: Snapshot, which: Array | None = None, *, everything: bool = False) -> Study:
    """The trials of each suite as last run, or with `everything`, all current ones.

    `which` picks those of the very last run instead.
    """
    rows, catalog = stored.rows, stored.catalog
    current = int((~rows["superseded"]).sum())
    records = list({suite["name"]: suite for suite in catalog.suites}.values())
    if which is not None:
        records = catalog.suites[-1:]
    elif everything:
        which = ~rows["superseded"]
    else:
        which, records = rows[IN_SUITE], [r for r in records if catalog.asked.get(r["name"])]
    suites: list[SuiteFile] = [parse(record["text"], record["name"]) for record in records]
    table = frame(rows, catalog, which)
    cells, origins = Lookup(rows["cell"], catalog.cells), Lookup(rows["origin"], catalog.origins)
    table["instance"] = cells.spread(lambda cell: cell["identity"], np.uint64) + rows[
        "trial"
    ].astype(np.uint64)
    kinds = pd.Series([hardware(origin) for origin in origins.records] or [""])
    table["hardware"] = kinds.array.take(origins.index)
    table = table.drop(columns="provenance")
    specs = {experiment.name: experiment for suite in suites for experiment in suite.experiments}
    names = list(table["experiment"].unique())
    parts = []
    for name in dict.fromkeys([*specs, *names]):
        if name in names:  # Rows are in the order of their experiments, so a slice copies nothing.
            first, last = np.flatnonzero(table["experiment"] == name)[[0, -1]]
            parts.append(_part(name, table.iloc[first : last + 1], specs.get(name), stored, cells))
    used = [*cells.records, *Lookup(rows["method"], catalog.methods).records]
    return Study(
        title=", ".join(suite.name for suite in suites),
        description=" ".join(suite.description for suite in suites).strip(),
        parts=parts,
        claims=[claim for suite in suites for claim in suite.claims],
        suites=records,
        origins=dict(zip(origins.keys, origins.records, strict=True)),
        code=dict(sorted(entry for record in used for entry in record["code"].items())),
        failures=_failures(table),
        trials=len(table),
        left_out=current - len(table),
    )
