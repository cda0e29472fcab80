"""How the algorithms of one experiment rank, and which differences are more than chance."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from . import statistics, wording
from .part import ENTRANT, FAILED, PROBLEM, RAN, Part
from .statistics import ALPHA, Estimate
from .summaries import estimate

_EXACT = 1e-12  # Errors below it do not separate algorithms in a ranking.


@dataclass(frozen=True)
class Standing:
    algorithm: str
    ran: int
    failed: int
    skipped: int
    estimates: dict[str, Estimate]  # by measure, with 95% intervals
    worst: float  # of the experiment's measure of accuracy
    seconds: dict[str, tuple[float, float, float]]  # quartiles, by hardware


@dataclass(frozen=True)
class Duel:
    """Two algorithms on the same problems. `p` is Holm-adjusted within the experiment."""

    winner: str
    loser: str
    wins: int
    losses: int
    pairs: int
    lead: Estimate  # the winner's value less the loser's
    p: float


class Ranking:
    """`standings` cover all trials. Their order comes from the problems that all algorithms met.

    `key` is the measure that decides the order, and `measures` are all that the standings show.
    """

    def __init__(self, part: Part) -> None:
        self.part, self.key, table = part, part.key, part.table
        self.measures = [m for m in part.shown if m in part.measures or m == part.accuracy]
        self._fair = own = self._standings(table.index)
        met = part.by_problem(table[RAN].astype(float)) == 1
        shared = met.index[met.loc[:, met.any()].all(axis=1)]
        self.partly_shared = 0 < shared.size < met.any(axis=1).sum()
        if self.partly_shared:
            self._fair = own | self._standings(table.index[table[PROBLEM].isin(shared)])
        order = sorted(part.entrants, key=lambda name: (not own[name].ran, self._merit(name)))
        self.standings = [own[name] for name in order]

    def _standings(self, index: pd.Index) -> dict[str, Standing]:
        part = self.part
        table = part.table.loc[index, [ENTRANT, RAN, FAILED, "hardware", "seconds", part.accuracy]]
        values = {m: (part.outcomes(m), part.statistic(m)) for m in self.measures}
        return {
            name: Standing(
                algorithm=name,
                ran=int(rows[RAN].sum()),
                failed=int(rows[FAILED].sum()),
                skipped=int((~rows[RAN]).sum()),
                estimates={m: estimate(v[rows.index], kind) for m, (v, kind) in values.items()},
                worst=float(rows[part.accuracy].max()),
                seconds={
                    machine: tuple(times.quantile([0.25, 0.5, 0.75]))
                    for machine, times in rows.dropna(subset="seconds").groupby("hardware")[
                        "seconds"
                    ]
                },
            )
            for name, rows in table.groupby(ENTRANT)
        }

    def _merit(self, name: str) -> tuple[float, ...]:
        """Less is better. A failure counts in a rate; elsewhere it has no value, and goes first."""
        standing, part = self._fair[name], self.part
        errors = [standing.estimates[part.accuracy].value, standing.worst]
        errors = [value if value > _EXACT or math.isnan(value) else _EXACT for value in errors]
        value = standing.estimates[self.key].value * (-1 if part.higher_is_better(self.key) else 1)
        values = [standing.failed, errors[0] if self.key == part.accuracy else value]
        values = values[::-1] if part.is_rate(self.key) else values
        values += [] if part.rank_by else errors
        return tuple(math.inf if math.isnan(value) else float(f"{value:.9g}") for value in values)

    @cached_property
    def best(self) -> list[str]:
        answered = [s.algorithm for s in self.standings if s.seconds]
        merits = {name: self._merit(name) for name in answered}
        return [name for name in answered if merits[name] == merits[answered[0]]]

    @property
    def test(self) -> str:
        names = {"rate": "exact McNemar test", "median": "sign test", "mean": "paired t-test"}
        return names[self.part.statistic(self.key)]

    @cached_property
    def duels(self) -> list[Duel]:
        part, kind, found = self.part, self.part.statistic(self.key), []
        values = part.outcomes(self.key)
        if self.key == "seconds" and len(part.machines) > 1:
            return []
        if self.key == part.accuracy:
            values = values.clip(lower=statistics.ERROR_FLOOR)
        grid, sign = part.by_problem(values), 1 if part.higher_is_better(self.key) else -1
        for first, second in itertools.combinations([s.algorithm for s in self.standings], 2):
            ours, theirs = grid[first].to_numpy(), grid[second].to_numpy()
            with np.errstate(invalid="ignore"):  # One answer, rounded two ways, ties.
                gains = np.where(np.isclose(ours, theirs, 1e-7, 0), 0.0, sign * (ours - theirs))
            if not (gains := gains[~np.isnan(gains)]).size:
                continue
            if (gains if kind == "mean" else np.sign(gains)).sum() < 0:
                first, second, gains = second, first, -gains
            wins, losses = int((gains > 0).sum()), int((gains < 0).sum())
            if kind == "rate":
                lead = statistics.paired_difference(wins, losses, gains.size)
            else:
                lead = estimate(pd.Series(sign * gains + 0.0), kind, paired=True)
            p = statistics.paired_t(gains) if kind == "mean" else statistics.mcnemar(wins, losses)
            found.append(((first, second, wins, losses, gains.size, lead), p))
        adjusted = statistics.holm([p for _, p in found])
        return [Duel(*facts, p) for (facts, _), p in zip(found, adjusted, strict=True)]

    @cached_property
    def level(self) -> list[str]:
        """The others that the paired test does not put behind the best."""
        close = {
            name
            for duel in self.duels
            if self.best and self.best[0] in (duel.winner, duel.loser)
            if duel.p >= ALPHA or duel.loser == self.best[0]
            for name in (duel.winner, duel.loser)
        }
        return [s.algorithm for s in self.standings if s.algorithm in close - {*self.best}]

    def _leaders(self) -> str:
        part, best, names = self.part, self._fair[self.best[0]], wording.listing(self.best)
        what = wording.NAMES.get(self.key, self.key)
        if part.rank_by:
            way = "more" if part.higher_is_better(self.key) else "less"
            value = wording.number(best.estimates[self.key].value)
            kind = part.statistic(self.key)
            text = f"Best by {kind} {what}, where {way} is better: {names} ({value})."
        else:
            error = max(self._fair[name].estimates[part.accuracy].value for name in self.best)
            facts = [f"median {wording.NAMES[part.accuracy]} {wording.number(error)}"]
            if self.key == "recovered":
                facts.insert(0, f"{wording.percent(best.estimates[self.key].value)} recovered")
            text = f"Most accurate: {names} ({', '.join(facts)})."
        differ = {
            n
            for d in self.duels
            if d.wins and self.best[0] in (d.winner, d.loser)
            for n in (d.winner, d.loser)
        }
        if close := [name for name in self.level if name in differ]:
            text += f" The lead in {what} over {wording.listing(close)} is not significant."
        return text

    def findings(self) -> list[str]:
        """Who is accurate and who is fast, in sentences."""
        fair = [self._fair[s.algorithm] for s in self.standings if s.seconds]
        if len(fair) < 2:
            return self._cuts()
        sentences = [self._leaders()]
        for machine in self.part.machines:
            times = {s.algorithm: s.seconds[machine][1] for s in fair if machine in s.seconds}
            if len(times) > 1:
                fastest, *_, slowest = sorted(times, key=times.__getitem__)
                where = f" on {machine}" if len(self.part.machines) > 1 else ""
                sentences.append(
                    f"Fastest{where}: {fastest} (median {wording.duration(times[fastest])}). "
                    f"Slowest: {slowest} ({wording.duration(times[slowest])})."
                )
        if self.partly_shared:
            sentences.append(
                "These, and the order, use only the problems that every algorithm met."
            )
        if self.part.entrants[self.best[0]] != self.best[0]:
            sentences.append(
                "The best value of a swept setting is picked with hindsight; `tune` picks it "
                "fairly."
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
