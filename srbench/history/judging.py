"""Telling a change from the noise of a shared machine.

Such a machine has slow spells, from a moment to minutes long. A short one cannot spoil a
benchmark's fastest sample, and a long one slows both commits of a round alike. So a change must
show in both ways: in the fastest samples of all, and within most rounds.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from typing import Literal, NamedTuple

Side = Literal["base", "head"]
Kind = Literal["time", "memory", "error", "other"]

ROUNDS = 7
FACTORS: dict[Kind, float] = {"time": 1.4, "memory": 1.25, "error": 10.0, "other": 1.2}
_ROUNDING = 1e-14  # An error that rises from nothing to this has not risen.


class Benchmark(NamedTuple):
    name: str  # with its parameters
    environment: str
    kind: Kind


Values = dict[Benchmark, float]  # infinite where it failed; missing where skipped or unknown


class Change(NamedTuple):
    benchmark: Benchmark
    old: float | None
    new: float | None
    verdict: Literal["worse", "fails", "vanished", "better", "new", "never ran"]

    @property
    def is_regression(self) -> bool:
        return self.verdict in ("worse", "fails", "vanished")


def _exceeds(benchmark: Benchmark, low: Values, high: Values, power: float = 1.0) -> bool:
    """Whether `high` is above `low` by the benchmark's factor to a power."""
    least = low.get(benchmark, math.inf)
    if benchmark.kind == "error":
        least = max(least, _ROUNDING)
    margin = float(FACTORS[benchmark.kind] ** power - 1) * abs(least)
    return high.get(benchmark, math.inf) > least + margin


def changes(
    measure: Callable[[Side, Collection[Benchmark] | None], Values],
) -> tuple[list[Change], int]:
    """What moved, and how many benchmarks were compared. None asks `measure` for all of them."""
    sides: list[Side] = ["head", "base"]
    best = {side: measure(side, None) for side in sides}
    old, new = best["base"], best["head"]
    ran = [benchmark for benchmark, value in old.items() if value < math.inf]
    # Each suspect, with its better side and its worse. For a regression the best values need differ
    # by only the factor's root: the base may have met a slow spell.
    suspects: dict[Benchmark, tuple[Side, Side]] = {}
    for benchmark in ran:
        if _exceeds(benchmark, old, new, 0.5):
            suspects[benchmark] = ("base", "head")
        elif _exceeds(benchmark, new, old):
            suspects[benchmark] = ("head", "base")
    votes, found = Counter[tuple[Benchmark, bool]](), []
    while suspects:
        sides.reverse()
        now = {side: measure(side, list(suspects)) for side in sides}
        for benchmark, (low, high) in list(suspects.items()):
            is_settled = benchmark.kind != "time" and all(
                now[side].get(benchmark) == best[side].get(benchmark) for side in sides
            )
            for side in sides:
                if benchmark in now[side]:
                    best[side][benchmark] = min(
                        now[side][benchmark], best[side].get(benchmark, math.inf)
                    )
            shows = _exceeds(benchmark, now[low], now[high])
            votes[benchmark, shows] += 1
            is_lost = new.get(benchmark, math.inf) == math.inf
            if not _exceeds(benchmark, best[low], best[high], 0.5):
                del suspects[benchmark]
            elif is_lost or is_settled or 2 * votes[benchmark, shows] > ROUNDS:
                del suspects[benchmark]
                if is_lost:
                    verdict: Literal["fails", "vanished"]
                    verdict = "fails" if benchmark in new else "vanished"
                    found.append(Change(benchmark, old[benchmark], None, verdict))
                elif shows:
                    moved: Literal["worse", "better"] = "worse" if high == "head" else "better"
                    found.append(Change(benchmark, old[benchmark], new[benchmark], moved))
    found += [
        Change(benchmark, None, value, "new")
        if value < math.inf
        else Change(benchmark, None, None, "never ran")
        for benchmark, value in new.items()
        if benchmark not in ran
    ]
    found.sort(key=lambda change: (not change.is_regression, change.verdict, change.benchmark))
    return found, len(ran)
