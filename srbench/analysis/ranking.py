"""How the algorithms of one experiment rank, and which differences are more than chance."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..store.rows import FAILURES
from . import statistics, wording
from .statistics import ALPHA, Estimate
from .study import Part, Study

_EXACT = 1e-12  # Errors below it do not separate algorithms in a ranking.


@dataclass(frozen=True)
class Standing:
    algorithm: str
    ran: int
    failed: int
    skipped: int
    recovered: Estimate
    median: float  # of the experiment's measure of accuracy
    worst: float
    seconds: dict[str, tuple[float, float, float]]  # quartiles, by hardware


@dataclass(frozen=True)
class Duel:
    winner: str
    loser: str
    wins: int
    losses: int
    pairs: int
    p: float  # exact McNemar, Holm-adjusted within the experiment


def accuracy_measure(part: Part) -> str:
    return next(
        (name for name in ("heldout_error", "error") if name in part.measures), "residual_norm"
    )


def _standing(algorithm: str, rows: pd.DataFrame, measure: str) -> Standing:
    recovered, skipped = rows["recovered"].dropna(), int((rows["status"] == "skipped").sum())
    timed = rows[rows["seconds"].notna()].groupby("hardware")["seconds"]
    return Standing(
        algorithm=algorithm,
        ran=len(rows) - skipped,
        failed=int(rows["status"].isin(FAILURES).sum()),
        skipped=skipped,
        recovered=statistics.wilson(int(recovered.sum()), recovered.size),
        median=float(rows[measure].dropna().median()),
        worst=float(rows[measure].max()),
        seconds={machine: tuple(times.quantile([0.25, 0.5, 0.75])) for machine, times in timed},
    )


def _standings(table: pd.DataFrame, measure: str) -> dict[str, Standing]:
    return {name: _standing(name, rows, measure) for name, rows in table.groupby("algorithm")}


def _merit(standing: Standing) -> tuple[float, ...]:
    """Less is better: by recovery, then by failures, then by the median and the worst error."""
    values = [-standing.recovered.value, standing.failed, standing.median, standing.worst]
    values[2:] = [value if value > _EXACT or math.isnan(value) else _EXACT for value in values[2:]]
    return tuple(math.inf if math.isnan(value) else float(f"{value:.9g}") for value in values)


class Ranking:
    """`standings` cover all trials. Their order comes from the problems that all algorithms met."""

    def __init__(self, part: Part) -> None:
        self.part, self.measure = part, accuracy_measure(part)
        columns = [
            "algorithm",
            "instance",
            "status",
            "recovered",
            "seconds",
            "hardware",
            self.measure,
        ]
        table = part.table[columns]
        own = _standings(table, self.measure)
        met = part.by_problem((table["status"] != "skipped").astype(float)) == 1
        shared = met.index[met.loc[:, met.any()].all(axis=1)]
        self.partly_shared = 0 < shared.size < met.any(axis=1).sum()
        self._fair = own
        if self.partly_shared:
            self._fair = own | _standings(table[table["instance"].isin(shared)], self.measure)
        order = sorted(
            part.algorithms, key=lambda name: (not own[name].ran, _merit(self._fair[name]))
        )
        self.standings = [own[name] for name in order]

    def duels(self) -> list[Duel]:
        return self._duels(self.part.outcomes("recovered"))

    def _duels(self, merits: pd.Series) -> list[Duel]:
        """Exact sign tests on the same problems. On a rate, that is McNemar's test."""
        grid, counts = self.part.by_problem(merits), []
        for first, second in itertools.combinations([s.algorithm for s in self.standings], 2):
            difference = (grid[first] - grid[second]).dropna()
            wins, losses = int((difference > 0).sum()), int((difference < 0).sum())
            if difference.size:
                sides = (
                    (first, second, wins, losses)
                    if wins >= losses
                    else (second, first, losses, wins)
                )
                counts.append((*sides, difference.size))
        adjusted = statistics.holm([statistics.mcnemar(count[2], count[3]) for count in counts])
        return [Duel(*count, p) for count, p in zip(counts, adjusted, strict=True)]

    def _caveat(self, leaders: list[str]) -> str:
        """Says so if the lead may be chance: in recovery, or in error where no truth is known."""
        if "recovered" in self.part.measures:
            what, duels = "recovery", self.duels()
        else:  # In single precision, so that one answer, rounded two ways, ties.
            errors = self.part.values(self.measure).astype(np.float32)
            what, duels = wording.LABELS[self.measure], self._duels(-errors)
        close = [
            other
            for duel in duels
            if duel.wins and leaders[0] in (duel.winner, duel.loser)
            if duel.p >= ALPHA or duel.loser == leaders[0]
            for other in {duel.winner, duel.loser}.difference(leaders)
        ]
        if not close:
            return ""
        return f" The lead in {what} over {wording.listing(close)} is not significant."

    def findings(self) -> list[str]:
        """Who is accurate and who is fast, in sentences."""
        fair = [self._fair[s.algorithm] for s in self.standings if s.seconds]
        if len(fair) < 2:
            return self._cuts()
        best = [standing for standing in fair if _merit(standing) == _merit(fair[0])]
        facts = [
            f"median {wording.LABELS[self.measure]} {wording.number(max(s.median for s in best))}"
        ]
        if not math.isnan(best[0].recovered.value):
            facts.insert(0, f"{wording.percent(best[0].recovered.value)} recovered")
        text = f"Most accurate: {wording.listing(s.algorithm for s in best)} ({', '.join(facts)})."
        text += self._caveat([standing.algorithm for standing in best])
        sentences = [text]
        for machine in self.part.machines:
            times = {s.algorithm: s.seconds[machine][1] for s in fair if machine in s.seconds}
            if len(times) > 1:
                fastest, slowest = (
                    min(times, key=times.__getitem__),
                    max(times, key=times.__getitem__),
                )
                where = f" on {machine}" if len(self.part.machines) > 1 else ""
                sentences.append(
                    f"Fastest{where}: {fastest} (median {wording.duration(times[fastest])}). "
                    f"Slowest: {slowest} ({wording.duration(times[slowest])})."
                )
        if self.partly_shared:
            sentences.append(
                "These, and the order, use only the problems that every algorithm met."
            )
        return sentences + self._cuts()

    def _cuts(self) -> list[str]:
        table, column = self.part.table, self.part.standard.get("cut")
        counts = table["algorithm"][table[column] > 0].value_counts() if column else {}
        return [
            f"{name} gave more than k non-zeros in {count:,} trial(s). Those answers are cut to "
            f"the k largest, with no refit (column `{column}`)."
            for name, count in counts.items()
        ]

    def table(self, spread: bool) -> tuple[list[str], list[list[str]]]:
        """A header and rows of text. `spread` adds the quartiles of time."""
        label = {"error": "error", "heldout_error": "held-out"}.get(self.measure, "residual")
        machines = self.part.machines
        columns = {"algorithm": [s.algorithm for s in self.standings]}
        if "recovered" in self.part.measures:
            columns["recovered [95%]"] = [wording.rate(s.recovered) for s in self.standings]
        columns[f"median {label}"] = [wording.number(s.median) for s in self.standings]
        columns[f"worst {label}"] = [wording.number(s.worst) for s in self.standings]
        for place, machine in enumerate(machines, 1):
            title = (
                "median time"
                + " [quartiles]" * spread
                + f" on machine {place}" * (len(machines) > 1)
            )
            columns[title] = []
            for standing in self.standings:
                low, middle, high = map(
                    wording.duration, standing.seconds.get(machine, [np.nan] * 3)
                )
                columns[title].append(
                    f"{middle} [{low}, {high}]"
                    if spread and machine in standing.seconds
                    else middle
                )
        columns["trials"] = [f"{s.ran:,}" for s in self.standings]
        for name in ("failed", "skipped"):
            if any(counts := [getattr(s, name) for s in self.standings]):
                columns[name] = [f"{count:,}" for count in counts]
        return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def machine_notes(study: Study) -> list[str]:
    notes = []
    for part in study.parts:
        if len(part.machines) > 1:
            legend = "; ".join(f"{at} is {name}" for at, name in enumerate(part.machines, 1))
            notes.append(
                f"{part.name} ran on different machines, whose times are kept apart: {legend}."
            )
        for kind, hosts in part.table.groupby("hardware")["machine"].nunique().items():
            if hosts > 1:
                notes.append(f"Times in {part.name} pool {hosts} machines of one kind: {kind}.")
    return notes
