"""The trials of one experiment, and what each of its measures means."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ..suites.labels import Label, label_of
from ..suites.schema import Experiment

# Columns that a study adds, under names that no parameter or measure can have.
PROBLEM = "~problem"  # equal in the rows that met the same problem
ENTRANT = "~entrant"  # the algorithm, with the values of the settings that it sweeps
RAN = "~ran"  # whether the algorithm was put to the problem
FAILED = "~failed"  # whether it then failed

_SKEWED = ("seconds", "error", "residual_norm", "r2", "heldout_error", "iterations")
_SHARES = ("precision", "recall", "f1")
_AMOUNTS = (*_SKEWED, *_SHARES, "cut", "nonzeros")
_HIGHER = ("recovered", "r2", *_SHARES)

Statistic = Literal["rate", "median", "mean"]


@dataclass(frozen=True)
class Part:
    spec: Experiment
    table: pd.DataFrame
    entrants: dict[str, str]  # the algorithm of each, in the suite's order
    parameters: dict[str, str]  # the column of each
    settings: dict[str, str]  # the column of each that is swept; empty where it is not used
    measures: list[str]  # the columns that have values
    standard: dict[str, str]  # the column of each standard measure whose name a user may take
    directions: dict[str, bool]  # whether more is better, for the metrics that say
    labels: dict[str, str]

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(self.entrants.values()))

    @property
    def metrics(self) -> list[str]:
        return [metric for metric in self.spec.metrics if metric in self.measures]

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

    @property
    def accuracy(self) -> str:
        """The most telling error that its trials have."""
        return next((m for m in ("heldout_error", "error") if m in self.measures), "residual_norm")

    @cached_property
    def rank_by(self) -> str | None:
        """The measure that the suite ranks by, if any trial records it."""
        return self.spec.rank_by if self.spec.rank_by in self.measures else None

    @cached_property
    def sizes_vary(self) -> bool:
        """Whether some algorithm gave more than k non-zeros, which one that is told k cannot."""
        column = self.standard.get("nonzeros")
        return column is not None and bool((self.table[column] > self.table["k"]).any())

    @property
    def key(self) -> str:
        """The measure that decides the order."""
        return self.rank_by or ("recovered" if "recovered" in self.measures else self.accuracy)

    @property
    def shown(self) -> list[str]:
        """The measures for rankings and figures, the key first. Some may have no values."""
        sizes = [self.standard.get(name, "") for name in ("f1", "nonzeros")] * self.sizes_vary
        return list(dict.fromkeys([self.key, "recovered", self.accuracy, *sizes, *self.metrics]))

    def is_rate(self, measure: str) -> bool:
        amount = measure.removeprefix("standard_") in _AMOUNTS and measure not in self.spec.metrics
        # Where less is better, to count a failed trial as a 0 would reward it.
        if amount or self.directions.get(measure) is False:
            return False
        return bool(self.values(measure).dropna().isin([0, 1]).all())

    def is_share(self, measure: str) -> bool:
        """Whether it lies from 0 to 1 by its nature."""
        return self.is_rate(measure) or measure in map(self.standard.get, _SHARES)

    def statistic(self, measure: str) -> Statistic:
        """What sums a measure up. A held-out error that is ranked by is a risk, and so a mean."""
        if self.is_rate(measure):
            return "rate"
        return (
            "median"
            if measure in _SKEWED and not measure == self.rank_by == "heldout_error"
            else "mean"
        )

    def higher_is_better(self, measure: str) -> bool:
        usual = measure.removeprefix("standard_") in _HIGHER or self.is_rate(measure)
        return self.directions.get(measure, usual)

    def label(self, column: str) -> Label:
        names = {c: name for name, c in (self.standard | self.parameters | self.settings).items()}
        name = names.get(column, column)
        return label_of(
            column if column in self.labels or name in ("n", "m", "k") else name, self.labels
        )

    def title(self, measure: str) -> Label:
        """Its label, after the statistic that sums it up."""
        statistic, label = self.statistic(measure), self.label(measure)
        return label if statistic == "rate" else f"{statistic} " + label

    def values(self, measure: str) -> pd.Series:
        return self.table[measure].astype(float)

    def outcomes(self, measure: str) -> pd.Series:
        """The values; but in a yes-or-no measure, a failed trial counts as a no."""
        values = self.values(measure)
        if measure == "recovered" or not self.is_rate(measure):  # The first is stored so.
            return values
        return values.mask(self.table[FAILED], 0.0)

    def by_problem(self, values: pd.Series) -> pd.DataFrame:
        """Problems down, entrants across."""
        rows = self.table.loc[values.index, [PROBLEM, ENTRANT]]
        down, problems = pd.factorize(rows[PROBLEM])
        across = pd.Index(self.entrants).get_indexer(rows[ENTRANT])
        grid = np.full((len(problems), len(self.entrants)), np.nan)
        grid[down, across] = values.to_numpy(float)
        return pd.DataFrame(grid, index=problems, columns=list(self.entrants))
